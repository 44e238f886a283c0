// Reading one file's pixels, and saying where they lie.
import { wholeBox } from "../../array/selecting/box.js";
import { bytesOf, swapByteOrder, viewAs } from "../../array/bytes.js";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { checkLimit } from "../../array/limits.js";
import { reverseAxes } from "../../array/reverse-axes.js";
import { byteLengthOf, elementCount } from "../../array/shape.js";
import { type ByteSource, readBytes, sliceSource } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { bareRun, type Recipe, type Run } from "../../stream/runs.js";
import { readingTiles } from "../shared/tiles.js";
import { decodeFrame } from "./fragments.js";
import { inflatedSource } from "./header.js";
import type { PixelLayout, UsedBits } from "./layout.js";

export type Pixels = Pick<ArrayReader, "readBox" | "blocks" | "close">;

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
  const count = rows * columns * samples;
  const itemSize = itemSizeOf(layout.dtype);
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

async function openStored(file: ByteSource, layout: PixelLayout, options: ReaderOptions): Promise<Pixels> {
  const { dtype, shape, frames, offset, bigEndian, deflatedAt, fragments } = layout;
  const source =
    deflatedAt === undefined ? sliceSource(file, 0, file.size) : await inflatedSource(file, deflatedAt, options);
  const header = { dtype, shape };
  if (layout.storage === "interleaved" && !layout.isSwapped)
    return contiguousReader(source, { format: "dicom", header, offset, bigEndian }, options);
  async function decode(frame: number): Promise<Uint8Array> {
    checkLimit("maxDecompressedBytes", byteLengthOf(header), "the pixels' size in bytes", options);
    checkLimit("maxArrayBytes", byteLengthOf(header) / frames, "a frame's size in bytes", options);
    return fragments ? decodeFrame(source, fragments[frame], layout) : readPlainFrame(source, layout, frame);
  }
  const tileShape = frames > 1 ? shape.with(0, 1) : shape;
  return { ...readingTiles({ name: file.name, header, tileShape, decode }, options), close: () => source.close() };
}

/**
 * Turns stored samples into their values, where they lie. The unused bits may hold an overlay or anything else, and
 * `onLoss` hears if that was more than zeros or the sign.
 */
function keepUsedBits(bytes: Uint8Array, dtype: DType, { count, shift }: UsedBits, onLoss: () => void): Uint8Array {
  // The same operators serve bigints, which the types cannot say.
  const asItem = (itemSizeOf(dtype) === 8 ? BigInt : Number) as (value: bigint | number) => number;
  const samples = viewAs(dtype as "int32", bytes);
  const mask = asItem(2n ** BigInt(count) - 1n);
  const sign = asItem(dtype.startsWith("int") ? 2 ** (count - 1) : 0);
  const by = asItem(shift);
  let isLossy = false;
  for (let at = 0; at < samples.length; at++) {
    const stored = samples[at];
    const digits = (stored >> by) & mask;
    const value = (digits ^ sign) - sign;
    samples[at] = value;
    if (stored ^ (value << by) && stored ^ (digits << by)) isLossy = true;
  }
  if (isLossy) onLoss();
  return bytesOf(samples);
}

/** Closing them leaves `file` open. `onLoss` hears of unused bits that hold something. */
export async function openPixels(
  file: ByteSource,
  layout: PixelLayout,
  options: ReaderOptions,
  onLoss: () => void,
): Promise<Pixels> {
  const stored = await openStored(file, layout, options);
  const { dtype, usedBits } = layout;
  if (!usedBits) return stored;
  return {
    readBox: async (box) => keepUsedBits(await stored.readBox(box), dtype, usedBits, onLoss),
    async *blocks() {
      // Both kinds of reader fill each block anew, so it can be changed where it lies.
      for await (const block of stored.blocks()) yield keepUsedBits(block, dtype, usedBits, onLoss);
    },
    close: stored.close,
  };
}

function stepsToBits({ dtype, usedBits }: PixelLayout): Recipe {
  if (!usedBits) return {};
  return { mayDiffer: true, shift: usedBits.shift, usedBits: dtype.startsWith("int") ? usedBits.count : undefined };
}

/** None where no recipe gives the stored bytes, which then stay in the original's remainder. */
export function runsOfPixels(layout: PixelLayout, fileSize: number): Run[] {
  const { shape, storage, offset, deflatedAt } = layout;
  const last = layout.fragments?.at(-1)?.at(-1);
  if (last) {
    const length = last.position + last.length - offset;
    return [{ position: offset, length, box: wholeBox(shape), recipe: { compression: storage } }];
  }
  if (storage === "pairs" || layout.isSwapped) return [];
  const axes = layout.frames > 1 ? [0, 3, 1, 2] : [2, 0, 1];
  const run =
    storage === "bits"
      ? { ...bareRun(layout, { offset }, { bits: 1, lowBitsFirst: true }), length: Math.ceil(elementCount(shape) / 8) }
      : bareRun(layout, layout, { ...stepsToBits(layout), ...(storage === "planar" && { axes }) });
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
