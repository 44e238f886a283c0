// Comparing codecs on what may not fit in memory: a sample of a huge array, and a total over many.
import { type Box, intersectBoxes, splitBox, wholeBox } from "../../array/selecting/box.js";
import { itemSizeOf } from "../../array/dtype.js";
import { asRawArrayError } from "../../array/errors.js";
import { type ArrayHeader, toNdArray } from "../../array/ndarray.js";
import { byteLengthOf, elementCount, unravelIndex } from "../../array/shape.js";
import { chooseTileShape } from "../../codecs/tiling.js";
import type { ArrayReader } from "../../stream/reader.js";
import { type CodecResult, compareCodecs, type CompareOptions, type Comparison, resultOf } from "./compare.js";
import type { Progress } from "../../stream/progress.js";

/** The slowest codec needs some tens of seconds for this much. */
export const SAMPLE_BYTES = 2 ** 24;

const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** The whole array, or tiles from all over it. Packing codes each tile by itself, so they pack as the whole would. */
export function sampleBoxes({ dtype, shape }: ArrayHeader, sampleBytes: number): Box[] {
  if (byteLengthOf({ dtype, shape }) <= sampleBytes) return [wholeBox(shape)];
  const [{ shape: tile }] = splitBox(wholeBox(chooseTileShape(dtype, shape)), sampleBytes / itemSizeOf(dtype));
  const grid = shape.map((length, axis) => Math.ceil(length / tile[axis]));
  const count = Math.max(1, Math.floor(sampleBytes / byteLengthOf({ dtype, shape: tile })));
  return Array.from({ length: count }, (_, number) => {
    const [first, end] = [number, number + 1].map((part) => Math.floor((part * elementCount(grid)) / count));
    // Even steps could land on the same corner of every plane.
    const position = first + Math.floor(((0.5 + number * GOLDEN_RATIO) % 1) * (end - first));
    const start = unravelIndex(position, grid).map((index, axis) => index * tile[axis]);
    return intersectBoxes({ start, shape: tile }, wholeBox(shape));
  });
}

/** As if the parts were one array. A codec that skipped any of them is skipped. */
export function sumComparisons(parts: readonly Comparison[]): Comparison {
  const sum = (amountOf: (part: Comparison) => number): number =>
    parts.reduce((total, part) => total + amountOf(part), 0);
  const size = { values: sum((part) => part.values), rawBytes: sum((part) => part.rawBytes) };
  const skipped = new Map(parts.flatMap((part) => part.skipped).map((skip) => [skip.codec, skip]));
  const results = parts[0].results
    .filter(({ codec }) => !skipped.has(codec))
    .map(({ codec }) => {
      const own = (part: Comparison): CodecResult => part.results.filter((result) => result.codec === codec)[0];
      const bytes = sum((part) => own(part).bytes);
      const encodeSeconds = sum((part) => part.rawBytes / own(part).encodeSpeed);
      const decodeSeconds = sum((part) => part.rawBytes / own(part).decodeSpeed);
      return resultOf(codec, size, bytes, encodeSeconds, decodeSeconds);
    });
  const errors = parts.flatMap((part) => part.maxError ?? []);
  const maxError = errors.length > 0 ? errors.reduce((a, b) => Math.max(a, b)) : undefined;
  const notes = [...new Set(parts.flatMap((part) => part.notes ?? []))];
  return { ...size, results, skipped: [...skipped.values()], maxError, ...(notes.length > 0 && { notes }) };
}

/** Compares on at most `sampleBytes` of the reader's values. */
export async function compareOnSample(
  reader: ArrayReader,
  sampleBytes: number,
  options: CompareOptions,
): Promise<Comparison> {
  const { name: file, header } = reader;
  const boxes = sampleBoxes(header, sampleBytes);
  const total = boxes.reduce((sum, { shape }) => sum + byteLengthOf({ dtype: header.dtype, shape }), 0);
  const parts: Comparison[] = [];
  let before = 0;
  const onProgress = ({ stage, done }: Progress): void =>
    options.onProgress?.({ stage, file, done: before + done, total });
  for (const box of boxes) {
    const array = toNdArray({ ...header, shape: box.shape }, await reader.readBox(box));
    // An index in a message counts from the box's corner, so the message says where that is.
    const place = boxes.length > 1 ? `${file}, in the part that starts at [${box.start.join(", ")}]` : file;
    const part = await compareCodecs(array, { ...options, onProgress }).catch((error: unknown) => {
      throw asRawArrayError(error, place);
    });
    parts.push(part);
    before += part.rawBytes;
  }
  return sumComparisons(parts);
}
