// A box of values as the bytes that a file holds before any compression. docs/format-originals.md specifies it.
import { advanceIndex, copyOverlap, wholeBox } from "../array/selecting/box.js";
import { flipSigns, reverseBits, swapByteOrder, viewAs } from "../array/bytes.js";
import { type DType, dtypeInfo } from "../array/dtype.js";
import { swapFields } from "../array/records.js";
import { reverseAxes } from "../array/reverse-axes.js";
import { elementCount, type Shape, stridesOf } from "../array/shape.js";
import { undoRows } from "../codecs/strips.js";
import type { Recipe } from "../stream/runs.js";

export interface Form extends Omit<Recipe, "compression" | "mayDiffer" | "isInterlaced"> {
  member?: string;
  shape: Shape;
  padded?: Shape;
}

/** The most that one form may take in memory. */
export const MAX_FORM_BYTES = 2 ** 28;
const MAX_SWAPS = 2 ** 16;
const PAETH = 4;

const isWhole = (value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): boolean =>
  Number.isInteger(value) && (value as number) >= least && (value as number) <= most;

function areLengths(lengths: unknown, axes: number): lengths is Shape {
  return Array.isArray(lengths) && lengths.length === axes && lengths.every((length) => isWhole(length, 0));
}

const takenShapeOf = (shape: Shape, steps: readonly number[]): Shape =>
  shape.map((length, axis) => Math.ceil(length / steps[axis]));

export function storedCountOf({ shape, padded = shape, steps }: Pick<Form, "shape" | "padded" | "steps">): number {
  return elementCount(steps ? takenShapeOf(shape, steps) : padded);
}

/** Whether the steps can be taken on values of this type. A form may come from a damaged file, and be anything. */
export function isValidForm(form: Form, dtype: DType, dimensions: number): boolean {
  const { shape, padded = shape, axes, predictor, samples = 1, swaps = [], bits, steps, usedBits, shift } = form;
  const { itemSize } = dtypeInfo(dtype);
  if (!areLengths(shape, dimensions) || !areLengths(padded, dimensions)) return false;
  if (steps !== undefined && (!areLengths(steps, dimensions) || steps.includes(0) || form.padded || axes)) return false;
  const count = storedCountOf(form);
  const { rowLength = count } = form;
  const isWord = [1, 2, 4, 8].includes(itemSize);
  const predicts = predictor === "floating point" || (predictor === "horizontal" && isWord);
  return (
    padded.every((length, axis) => length >= shape[axis]) &&
    (axes === undefined || (areLengths(axes, dimensions) && shape.every((_, axis) => axes.includes(axis)))) &&
    isWhole(rowLength, 1) &&
    isWhole(count / rowLength, 1) &&
    isWhole(samples, 1) &&
    (predictor === undefined || predictor === "png" || predicts) &&
    (bits === undefined || (isWhole(bits, 1, 8 * itemSize) && !form.isShuffled)) &&
    (usedBits === undefined || (isWord && isWhole(usedBits, 1, 8 * itemSize))) &&
    (shift === undefined || (isWord && isWhole(shift, 0, 8 * itemSize - 1))) &&
    Array.isArray(swaps) &&
    swaps.length <= MAX_SWAPS &&
    swaps.every((swap) => isWhole(swap?.offset, 0) && isWhole(swap.length, 0, itemSize - swap.offset)) &&
    swaps.every(({ length, wordSize }) => isWhole(wordSize, 1) && length % wordSize === 0)
  );
}

/** The rows of a form, and the stored bytes of each. */
export function rowsOf(form: Form, dtype: DType): { rows: number; rowBytes: number } {
  const count = storedCountOf(form);
  const { rowLength = count, bits = 8 * dtypeInfo(dtype).itemSize, predictor } = form;
  return { rows: count / rowLength, rowBytes: Math.ceil((rowLength * bits) / 8) + Number(predictor === "png") };
}

/** Whether the bytes are the values as they are. */
export function isBare(form: Form): boolean {
  return Object.keys(form).every((key) => key === "member" || key === "shape");
}

/** Whether the values are stored as those of the array with its axes reversed, as in Fortran. */
export function isReversed({ axes, padded }: Form): boolean {
  return !padded && axes !== undefined && axes.every((axis, place) => axis === axes.length - 1 - place);
}

function inAxisOrder(values: Uint8Array, shape: Shape, axes: readonly number[], itemSize: number): Uint8Array {
  const long = axes.filter((axis) => shape[axis] > 1);
  if (long.every((axis, place) => place === 0 || axis > long[place - 1])) return values;
  if (long.every((axis, place) => place === 0 || axis < long[place - 1])) return reverseAxes(values, shape, itemSize);
  return gather(values, shape, stridesOf(shape), long, itemSize);
}

function takeEvery(values: Uint8Array, shape: Shape, steps: readonly number[], itemSize: number): Uint8Array {
  const strides = stridesOf(shape).map((stride, axis) => stride * steps[axis]);
  return gather(values, takenShapeOf(shape, steps), strides, [...shape.keys()], itemSize);
}

/** Goes along `axes`, the last fastest. The strides count values. */
function gather(values: Uint8Array, shape: Shape, strides: Shape, axes: number[], itemSize: number): Uint8Array {
  if (axes.length === 0) return values;
  const outer = axes.slice(0, -1);
  const last = axes[axes.length - 1];
  const lengths = outer.map((axis) => shape[axis]);
  const index = outer.map(() => 0);
  const result = new Uint8Array(elementCount(shape) * itemSize);
  let to = 0;
  do {
    let from = itemSize * outer.reduce((sum, axis, place) => sum + index[place] * strides[axis], 0);
    for (let item = 0; item < shape[last]; item++, from += itemSize * strides[last]) {
      for (let byte = 0; byte < itemSize; byte++) result[to++] = values[from + byte];
    }
  } while (advanceIndex(index, lengths));
  return result;
}

function placeBits(bytes: Uint8Array, itemSize: number, { usedBits = 8 * itemSize, shift = 0 }: Form): void {
  const asItem = itemSize === 8 ? BigInt : Number;
  // The same operators serve bigints, which the types cannot say.
  const mask = asItem(2n ** BigInt(usedBits) - 1n) as number;
  const by = asItem(shift) as number;
  const values = viewAs(`uint${8 * itemSize}` as "uint32", bytes);
  for (let at = 0; at < values.length; at++) values[at] = (values[at] & mask) << by;
}

/** Takes from each value the one `step` before it in its row. The typed array wraps around. */
function takeDifferences(bytes: Uint8Array, itemSize: number, rowLength: number, step: number): void {
  // The same subtraction serves bigints, which the types cannot say.
  const values = viewAs(`uint${8 * itemSize}` as "uint32", bytes);
  for (let row = 0; row < values.length; row += rowLength) {
    for (let at = row + rowLength - 1; at >= row + step; at--) values[at] -= values[at - step];
  }
}

/** Sorts each row's bytes by their place in a value. */
function splitBytePlanes(values: Uint8Array, itemSize: number, rowBytes: number, lastFirst: boolean): Uint8Array {
  const planes = new Uint8Array(values.length);
  for (let row = 0, to = 0; row < values.length; row += rowBytes) {
    for (let plane = 0; plane < itemSize; plane++) {
      const byte = lastFirst ? itemSize - 1 - plane : plane;
      for (let from = row + byte; from < row + rowBytes; from += itemSize) planes[to++] = values[from];
    }
  }
  return planes;
}

function keepBits(
  values: Uint8Array,
  itemSize: number,
  rowLength: number,
  bits: number,
  lowFirst?: boolean,
): Uint8Array {
  const packed = new Uint8Array((values.length / itemSize / rowLength) * Math.ceil((rowLength * bits) / 8));
  const top = (bits - 1) >> 3;
  for (let from = 0, to = 0; from < values.length;) {
    let held = 0;
    let heldBits = 0;
    for (const end = from + rowLength * itemSize; from < end; from += itemSize) {
      for (let step = 0; step <= top; step++) {
        const byte = lowFirst ? step : top - step;
        const width = byte === top ? bits - 8 * top : 8;
        const part = values[from + byte] & ((1 << width) - 1);
        held = lowFirst ? held | (part << heldBits) : (held << width) | part;
        if ((heldBits += width) < 8) continue;
        heldBits -= 8;
        packed[to++] = lowFirst ? held : held >> heldBits;
        if (lowFirst) held >>= 8;
      }
    }
    if (heldBits > 0) packed[to++] = lowFirst ? held : held << (8 - heldBits);
  }
  return packed;
}

function predictionOf(filter: number, left: number, up: number, corner: number): number {
  if (filter !== PAETH) return filter === 1 ? left : filter === 2 ? up : filter === 3 ? (left + up) >> 1 : 0;
  const toLeft = Math.abs(up - corner);
  const toUp = Math.abs(left - corner);
  const toCorner = Math.abs(left + up - 2 * corner);
  return toLeft <= toUp && toLeft <= toCorner ? left : toUp <= toCorner ? up : corner;
}

/** Makes the bytes of the forms of one file or one compressed stream, in their order. */
export class FormMaker {
  /** A PNG filter looks at the row above, which may belong to the form before. */
  #above: Uint8Array = new Uint8Array(0);

  /** `values` is a buffer of its own, which may be changed and returned. `filters` has PNG's filter for each row. */
  bytesOf(values: Uint8Array, form: Form, dtype: DType, filters: Uint8Array): Uint8Array {
    const { shape, padded, axes, predictor, samples = 1, swaps, bits } = form;
    const { itemSize, wordSize } = dtypeInfo(dtype);
    const { rowLength = storedCountOf(form) } = form;
    let bytes = padded ? new Uint8Array(elementCount(padded) * itemSize) : values;
    if (padded) copyOverlap(values, wholeBox(shape), bytes, wholeBox(padded), itemSize);
    if (form.steps) bytes = takeEvery(bytes, shape, form.steps, itemSize);
    if (axes) bytes = inAxisOrder(bytes, padded ?? shape, axes, itemSize);
    if (form.flipsSign) flipSigns(bytes, itemSize);
    if (form.usedBits || form.shift) placeBits(bytes, itemSize, form);
    if (predictor === "horizontal") takeDifferences(bytes, itemSize, rowLength, samples);
    if (predictor === "floating point") {
      bytes = splitBytePlanes(bytes, itemSize, rowLength * itemSize, true);
      takeDifferences(bytes, 1, rowLength * itemSize, samples);
    } else if (bits !== undefined) {
      bytes = keepBits(bytes, itemSize, rowLength, bits, form.lowBitsFirst);
    } else if (form.bigEndian) {
      if ([2, 4, 8].includes(wordSize)) undoRows(bytes, { rowBytes: 0, itemSize, samples: 1, swappedBytes: wordSize });
      else swapByteOrder(bytes, wordSize);
    }
    if (swaps) swapFields(bytes, itemSize, swaps);
    if (form.isShuffled) bytes = splitBytePlanes(bytes, itemSize, rowLength * itemSize, false);
    if (form.isTop) this.#above = new Uint8Array(0);
    if (predictor === "png") bytes = this.#filtered(bytes, filters, Math.ceil((samples * (bits ?? 8 * itemSize)) / 8));
    if (form.isBitReversed) reverseBits(bytes);
    return bytes;
  }

  #filtered(bytes: Uint8Array, filters: Uint8Array, step: number): Uint8Array {
    const rowBytes = bytes.length / filters.length;
    const result = new Uint8Array(bytes.length + filters.length);
    let above = this.#above.length === rowBytes ? this.#above : new Uint8Array(rowBytes);
    for (let number = 0, to = 0; number < filters.length; number++) {
      const row = bytes.subarray(number * rowBytes, (number + 1) * rowBytes);
      const filter = (result[to++] = filters[number]);
      for (let at = 0; at < rowBytes; at++) {
        const hasLeft = at >= step;
        result[to++] =
          row[at] - predictionOf(filter, hasLeft ? row[at - step] : 0, above[at], hasLeft ? above[at - step] : 0);
      }
      above = row;
    }
    this.#above = above.slice();
    return result;
  }
}
