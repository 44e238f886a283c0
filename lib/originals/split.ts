// Joins a reader's runs into few, and splits them into forms that fit in memory.
import { type Box, splitBox, wholeBox } from "../array/selecting/box.js";
import { type DType, itemSizeOf } from "../array/dtype.js";
import { elementCount, sameShape } from "../array/shape.js";
import { BLOCK_BYTES } from "../stream/reader.js";
import type { Run } from "../stream/runs.js";
import { type Form, isReversed, rowsOf } from "./form.js";

/** Each form of an array in another axis order may cost a pass over the archive, so they are larger. */
const REORDERED_BYTES = 8 * BLOCK_BYTES;

/** The run as one form, without the steps that change nothing. */
export function formOf({ member, box: { shape }, padded, recipe }: Run, dtype: DType): Form {
  const { axes, flipsSign, predictor, samples, bigEndian, swaps, lowBitsFirst, isBitReversed } = recipe;
  const isWhole = recipe.bits === 8 * itemSizeOf(dtype);
  const bits = isWhole ? undefined : recipe.bits;
  const isShuffled = recipe.isShuffled && itemSizeOf(dtype) > 1;
  return {
    member,
    shape,
    padded: padded && !sameShape(padded, shape) ? padded : undefined,
    steps: recipe.steps,
    isTop: recipe.isTop || undefined,
    axes: axes?.some((axis, place) => axis !== place) ? axes : undefined,
    rowLength: predictor || bits || isShuffled ? recipe.rowLength : undefined,
    flipsSign: flipsSign || undefined,
    usedBits: recipe.usedBits,
    shift: recipe.shift || undefined,
    predictor,
    samples: predictor && samples,
    bigEndian: ((isWhole ? !lowBitsFirst : bigEndian) && itemSizeOf(dtype) > 1) || undefined,
    swaps: swaps?.length ? swaps : undefined,
    bits,
    lowBitsFirst: (bits !== undefined && lowBitsFirst) || undefined,
    isShuffled: isShuffled || undefined,
    isBitReversed: isBitReversed || undefined,
  };
}

export function storedLengthOf(form: Form, dtype: DType): number {
  const { rows, rowBytes } = rowsOf(form, dtype);
  return rows * rowBytes;
}

/** The most values in one part of a form. Parts are whole rows, or else end on a byte. */
export function partLengthOf(form: Form, dtype: DType): number {
  const { shape, padded = shape, axes = [...shape.keys()], predictor, bits, rowLength, isShuffled } = form;
  const usual = Math.ceil((form.axes && !isReversed(form) ? REORDERED_BYTES : BLOCK_BYTES) / itemSizeOf(dtype));
  const count = elementCount(padded);
  if (rowLength !== undefined || (!predictor && !bits && !isShuffled)) return Math.max(usual, rowLength ?? 1);
  if (predictor || isShuffled) return count;
  const eightSteps = (8 * count) / (axes.map((axis) => padded[axis]).find((length) => length > 1) ?? 1);
  return Math.min(count, Math.max(1, Math.floor(usual / eightSteps)) * eightSteps);
}

/** The forms whose bytes, one after another, are those of `form`, each with the start of its box. */
export function* splitForm(form: Form, start: Box["start"], dtype: DType): Generator<[Form, Box["start"]]> {
  const { shape, padded = shape, axes = [...shape.keys()] } = form;
  const most = partLengthOf(form, dtype);
  if (elementCount(padded) <= most || form.steps) return yield [form, start];
  for (const stored of splitBox(wholeBox(axes.map((axis) => padded[axis])), most)) {
    const [from, lengths] = [stored.start, stored.shape].map((list) =>
      shape.map((_, axis) => list[axes.indexOf(axis)]),
    );
    const within = lengths.map((length, axis) => Math.max(0, Math.min(length, shape[axis] - from[axis])));
    const part = { ...form, shape: within, padded: sameShape(within, lengths) ? undefined : lengths };
    yield [part, start.map((origin, axis) => origin + Math.min(from[axis], shape[axis]))];
  }
}

/** One run for two, where the second goes on from the first both in the file and in the array. */
export function joinRuns(first: Run, second: Run): Run | undefined {
  const { recipe, box } = first;
  const { axes = [...box.shape.keys()], compression, predictor, bits, rowLength } = recipe;
  const isPadded = [first, second].some(({ padded, box }) => padded && !sameShape(padded, box.shape));
  if (second.recipe !== recipe || second.member !== first.member || second.position !== first.position + first.length)
    return undefined;
  if (isPadded || compression || predictor || recipe.isShuffled || (bits && !rowLength)) return undefined;
  const place = axes.findIndex((axis) => second.box.start[axis] !== box.start[axis]);
  const along = axes[place];
  const fits = axes.every((axis, at) =>
    at === place
      ? second.box.start[axis] === box.start[axis] + box.shape[axis]
      : second.box.start[axis] === box.start[axis] &&
        second.box.shape[axis] === box.shape[axis] &&
        (at > place || box.shape[axis] === 1),
  );
  if (place < 0 || !fits) return undefined;
  const shape = box.shape.with(along, box.shape[along] + second.box.shape[along]);
  return { ...first, length: first.length + second.length, box: { start: box.start, shape }, padded: undefined };
}
