// Estimates of size and time, from small samples.
import { splitBox } from "../../array/selecting/box.js";
import { itemSizeOf } from "../../array/dtype.js";
import { byteLengthOf } from "../../array/shape.js";
import { decodeBytes, encodeBytes } from "../../codecs/bytes.js";
import { decodeChunk, encodeChunk } from "../../codecs/chunk.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import type { PackedCodec } from "../../codecs/tiling.js";
import type { ByteSource } from "../../io/source.js";
import type { ArrayReader } from "../../stream/reader.js";
import { copiesOf } from "../catalogue/own-parity.js";
import type { Entry } from "../entry.js";

/** With the codec max, less than this is done in some seconds. */
const LARGE_BYTES = 2 ** 24;
const PROBE_BYTES = 2 ** 18;
const PROBE_SIDE = 512;
const TEXT_SAMPLES = 16;
const TEXT_SAMPLE_BYTES = 2 ** 14;

/** For each byte that goes in: the bytes that come out, and the seconds of one thread each way. */
export interface Rates {
  size: number;
  packing: number;
  restoring: number;
}

function timed<Result>(work: () => Result): { result: Result; seconds: number } {
  const started = performance.now();
  return { result: work(), seconds: (performance.now() - started) / 1000 };
}

/** Packs a box from the middle of an array, which must not be empty. */
export async function probeArray(reader: ArrayReader, codec: PackedCodec): Promise<Rates> {
  const { dtype, shape } = reader.header;
  const isSignal = shape.filter((length) => length > 4).length < 2;
  const middle = shape.map((length) => (isSignal ? length : Math.min(length, PROBE_SIDE)));
  const [{ shape: lengths }] = splitBox({ start: shape.map(() => 0), shape: middle }, PROBE_BYTES / itemSizeOf(dtype));
  const values = await reader.readBox({
    start: shape.map((length, axis) => (length - lengths[axis]) >> 1),
    shape: lengths,
  });
  const tile = { dtype, shape: lengths };
  // The first calls also compile the kernels.
  const { method, payload } = encodeChunk(values, tile, codec);
  const chunk = { method, payload: payload.slice() };
  const packing = timed(() => encodeChunk(values, tile, codec)).seconds;
  const restoring = Math.min(...[0, 1].map(() => timed(() => decodeChunk(chunk, tile)).seconds));
  return {
    size: chunk.payload.length / values.length,
    packing: packing / values.length,
    restoring: restoring / values.length,
  };
}

/** How long the codec max will take over many bytes. */
export async function secondsForMax(
  reader: ArrayReader,
  total: number,
  { threads }: { threads?: number },
): Promise<number | undefined> {
  if (total < LARGE_BYTES || byteLengthOf(reader.header) === 0) return undefined;
  return ((await probeArray(reader, "max")).packing * total) / sharedPool(threads).threads;
}

/** Packs pieces from even steps through bytes that are no pixels, and closes their source. */
export async function probeBytes(source: ByteSource): Promise<Rates> {
  const sample = new Uint8Array(Math.min(source.size, TEXT_SAMPLES * TEXT_SAMPLE_BYTES));
  const step = sample.length < source.size ? Math.floor(source.size / TEXT_SAMPLES) : TEXT_SAMPLE_BYTES;
  for (let number = 0; number * TEXT_SAMPLE_BYTES < sample.length; number++)
    await source.readInto(sample.subarray(number * TEXT_SAMPLE_BYTES, (number + 1) * TEXT_SAMPLE_BYTES), number * step);
  await source.close();
  const { result, seconds } = timed(() => encodeBytes(sample));
  const chunk = { method: result.method, payload: result.payload.slice() };
  const restoring = timed(() => decodeBytes(chunk, sample.length)).seconds;
  const length = sample.length || 1;
  return { size: chunk.payload.length / length, packing: seconds / length, restoring: restoring / length };
}

/** About how many bytes of these plain copies `all` would save. */
export async function savingOfAll(
  root: string,
  copies: readonly Entry[],
  options: { signal?: AbortSignal },
): Promise<number> {
  const source = copiesOf(root, copies, options);
  return source.size === 0 ? 0 : Math.round(source.size * (1 - (await probeBytes(source)).size));
}
