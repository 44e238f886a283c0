import { itemSizeOf } from "../../../array/dtype.js";
import { byteLengthOf } from "../../../array/shape.js";
import type { ByteSource } from "../../../io/source.js";
import { contiguousReader } from "../../../stream/readers/contiguous.js";
import { type ArrayReader, BLOCK_BYTES, type ReaderOptions } from "../../../stream/reader.js";
import { sequentialReader } from "../../../stream/readers/sequential.js";
import { bitSource } from "./bits.js";
import type { Dialect } from "./dialect.js";
import { Expander } from "./expander.js";
import { BIG_ENDIAN, BITS, dataOffsetOf, type RaHeader } from "../header.js";
import { readFromSource } from "../reading.js";

/** The values of a raw, varint or LZ4 file. */
export function classicValues(
  source: ByteSource,
  header: RaHeader,
  { codec, end }: Dialect,
  options: ReaderOptions,
): ArrayReader {
  const offset = dataOffsetOf(header);
  const total = byteLengthOf(header);
  const bigEndian = (header.flags & BIG_ENDIAN) !== 0;
  const layout = { format: "ra", header };
  if (header.flags & BITS) {
    return contiguousReader(bitSource(source, offset, total, bigEndian), { ...layout, offset: 0 }, options);
  }
  if (codec === "raw") return contiguousReader(source, { ...layout, offset, bigEndian }, options);

  const step = codec === "lz4" ? BLOCK_BYTES : BLOCK_BYTES - (BLOCK_BYTES % itemSizeOf(header.dtype));
  const pieces = async function* (): AsyncGenerator<Uint8Array> {
    const expander = new Expander(source, header, codec, end);
    const buffer = new Uint8Array(Math.min(total, step));
    for (let done = 0; done < total; done += step) {
      const piece = buffer.subarray(0, total - done);
      await readFromSource(source, expander.fill(piece), options.signal);
      yield piece;
    }
    await readFromSource(source, expander.finish(), options.signal);
  };
  // A varint is a number, not bytes, so it has no byte order.
  const isSwapped = bigEndian && codec === "lz4";
  const stream = { name: source.name, pieces, close: () => source.close() };
  return sequentialReader(stream, { ...layout, bigEndian: isSwapped }, options);
}
