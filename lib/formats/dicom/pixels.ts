// Reading one file's pixels, and saying where they lie.
import { wholeBox } from "../../array/selecting/box.js";
import { swapByteOrder } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { checkLimit } from "../../array/limits.js";
import { reverseAxes } from "../../array/reverse-axes.js";
import { byteLengthOf, elementCount } from "../../array/shape.js";
import { type ByteSource, readBytes, sliceSource } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { bareRun, type Extent, type Run } from "../../stream/runs.js";
import { readingTiles } from "../shared/tiles.js";
import { decodeFrame, findFrames } from "./fragments.js";
import { inflatedSource } from "./header.js";
import type { PixelLayout } from "./layout.js";

export type Pixels = Pick<ArrayReader, "readBox" | "blocks" | "close">;

export const isCompressed = ({ storage }: PixelLayout): boolean => storage === "RLE" || storage.startsWith("JPEG");

/** Little-endian bytes from `start` on, counted within the pixels. */
async function readStored(source: ByteSource, layout: PixelLayout, start: number, length: number): Promise<Uint8Array> {
  const lead = layout.isSwapped ? start % 2 : 0;
  const bytes = await readBytes(
    source,
    layout.offset + start - lead,
    lead + length + (layout.isSwapped ? (lead + length) % 2 : 0),
  );
  if (layout.bigEndian) swapByteOrder(bytes, layout.isSwapped ? 2 : itemSizeOf(layout.dtype));
  return bytes.subarray(lead, lead + length);
}

/** Two brightnesses and their colour become two whole pixels. */
function spreadPairs(pairs: Uint8Array, itemSize: number): Uint8Array {
  const sources = [0, 2, 3, 1, 2, 3].flatMap((item) =>
    Array.from({ length: itemSize }, (_, byte) => item * itemSize + byte),
  );
  return new Uint8Array(1.5 * pairs.length).map(
    (_, at) => pairs[Math.floor(at / sources.length) * 4 * itemSize + sources[at % sources.length]],
  );
}

async function readPlainFrame(source: ByteSource, layout: PixelLayout, frame: number): Promise<Uint8Array> {
  const { storage, rows, columns, samples } = layout;
  const [count, itemSize] = [rows * columns * samples, itemSizeOf(layout.dtype)];
  if (storage === "bits") {
    // A frame may start within a byte.
    const lead = (frame * count) % 8;
    const packed = await readStored(source, layout, (frame * count - lead) / 8, Math.ceil((lead + count) / 8));
    return new Uint8Array(count).map((_, at) => (packed[(lead + at) >>> 3] >> ((lead + at) & 7)) & 1);
  }
  const length = (storage === "pairs" ? (2 * count) / 3 : count) * itemSize;
  const stored = await readStored(source, layout, frame * length, length);
  if (storage === "pairs") return spreadPairs(stored, itemSize);
  return storage === "planar" ? reverseAxes(stored, [samples, rows * columns], itemSize) : stored;
}

/** Closing them leaves `file` open. */
export async function openPixels(file: ByteSource, layout: PixelLayout, options: ReaderOptions): Promise<Pixels> {
  const { dtype, shape, frames, offset, bigEndian, deflatedAt } = layout;
  const source =
    deflatedAt === undefined ? sliceSource(file, 0, file.size) : await inflatedSource(file, deflatedAt, options);
  const header = { dtype, shape };
  if (layout.storage === "interleaved" && !layout.isSwapped)
    return contiguousReader(source, { format: "dicom", header, offset, bigEndian }, options);
  let found: Promise<Extent[][]> | undefined;
  async function decode(frame: number): Promise<Uint8Array> {
    checkLimit("maxDecompressedBytes", byteLengthOf(header), "the pixels' size in bytes", options);
    checkLimit("maxArrayBytes", byteLengthOf(header) / frames, "a frame's size in bytes", options);
    if (!isCompressed(layout)) return readPlainFrame(source, layout, frame);
    return decodeFrame(source, (await (found ??= findFrames(source, layout)))[frame], layout);
  }
  const tileShape = frames > 1 ? shape.with(0, 1) : shape;
  return { ...readingTiles({ name: file.name, header, tileShape, decode }, options), close: () => source.close() };
}

/** None where no recipe gives the stored bytes, which then stay in the original's remainder. */
export function runsOfPixels(layout: PixelLayout, fileSize: number): Run[] {
  const { shape, storage, offset, deflatedAt } = layout;
  if (isCompressed(layout))
    return [{ position: offset, length: fileSize - offset, box: wholeBox(shape), recipe: { compression: storage } }];
  if (storage === "pairs" || layout.isSwapped) return [];
  const axes = layout.frames > 1 ? [0, 3, 1, 2] : [2, 0, 1];
  const run =
    storage === "bits"
      ? { ...bareRun(layout, { offset }, { bits: 1, lowBitsFirst: true }), length: Math.ceil(elementCount(shape) / 8) }
      : bareRun(layout, layout, storage === "planar" ? { axes } : {});
  if (deflatedAt === undefined) return [run];
  return [
    {
      ...run,
      position: deflatedAt,
      length: fileSize - deflatedAt,
      skip: offset,
      recipe: { ...run.recipe, compression: "deflate" },
    },
  ];
}
