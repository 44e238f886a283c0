import { splitBox } from "../../array/selecting/box.js";
import { itemSizeOf } from "../../array/dtype.js";
import { byteLengthOf } from "../../array/shape.js";
import { encodeChunk } from "../../codecs/chunk.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import type { ArrayReader } from "../../stream/reader.js";

/** Less than this is done in some seconds. */
const LARGE_BYTES = 2 ** 24;
const PROBE_BYTES = 2 ** 18;
const PROBE_SIDE = 512;

/** How long the codec max will take over many bytes, going by a probe from the middle of an array. */
export async function estimateSeconds(
  reader: ArrayReader,
  total: number,
  { threads }: { threads?: number },
): Promise<number | undefined> {
  if (total < LARGE_BYTES || byteLengthOf(reader.header) === 0) return undefined;
  const { dtype, shape } = reader.header;
  const isSignal = shape.filter((length) => length > 4).length < 2;
  const middle = shape.map((length) => (isSignal ? length : Math.min(length, PROBE_SIDE)));
  const [{ shape: lengths }] = splitBox({ start: shape.map(() => 0), shape: middle }, PROBE_BYTES / itemSizeOf(dtype));
  const values = await reader.readBox({
    start: shape.map((length, axis) => (length - lengths[axis]) >> 1),
    shape: lengths,
  });
  // The first call also compiles the kernel.
  const [, milliseconds] = [0, 1].map(() => {
    const started = performance.now();
    encodeChunk(values, { dtype, shape: lengths }, "max");
    return performance.now() - started;
  });
  return ((milliseconds / 1000) * total) / values.length / sharedPool(threads).threads;
}
