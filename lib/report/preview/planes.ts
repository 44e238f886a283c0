// Finding an array's planes, and reading one at reduced size in bounded memory.
import { splitBox } from "../../array/selecting/box.js";
import { type DType, dtypeInfo } from "../../array/dtype.js";
import { throwIfAborted } from "../../array/errors.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { numbersFromBytes } from "../../array/values/numbers.js";
import { elementCount, type Shape, unravelIndex } from "../../array/shape.js";
import { FORMATS } from "../../formats/all.js";
import { displayOf } from "../../formats/tags.js";
import type { ArrayReader } from "../../stream/reader.js";

export interface Planes {
  /** The axes ahead of the rows. */
  stack: Shape;
  count: number;
  height: number;
  width: number;
  /** The length of the axis after the columns, or 1. */
  samples: number;
}

/** A plane at reduced size, with 1 or 3 numbers for each pixel. NaN stands for no value. */
export interface Tile {
  height: number;
  width: number;
  values: Float64Array;
}

interface Shrinking {
  /** Pixels along each side of the square that becomes one. */
  factor: number;
  channels: number;
  /** With a palette, the tile holds its colours, since a mean of indices means nothing. */
  palette?: number[][];
  noData?: number;
  signal?: AbortSignal;
}

const ELEMENTS_AT_ONCE = 2 ** 21;
const MAX_GUESSED_SAMPLES = 4;

export function findPlanes(header: ArrayHeader): Planes {
  const known = displayOf(FORMATS, header).samples;
  const shape = header.shape.filter((length) => length !== 1);
  const last = shape[shape.length - 1];
  const hasSamples = shape.length > 2 && (known === undefined ? last <= MAX_GUESSED_SAMPLES : known === last);
  const [height = 1, width = 1, samples = 1] = shape.slice(hasSamples ? -3 : -2);
  const stack = shape.slice(0, hasSamples ? -3 : -2);
  return { stack, count: elementCount(stack), height, width, samples };
}

/** One number for each element: the magnitude, where it is complex. */
export function magnitudes(dtype: DType, bytes: Uint8Array): Float64Array {
  const numbers = numbersFromBytes(dtype, bytes);
  if (dtypeInfo(dtype).kind !== "complex") return numbers;
  return numbers
    .subarray(0, numbers.length / 2)
    .map((_, index) => Math.hypot(numbers[2 * index], numbers[2 * index + 1]));
}

/** The plane's numbers in order, a part at a time. */
async function* readPlane(reader: ArrayReader, { stack }: Planes, plane: number): AsyncGenerator<Float64Array> {
  const { dtype, shape } = reader.header;
  const index = unravelIndex(plane, stack);
  const fixed = shape.map((length) => (length === 1 ? 0 : index.shift()));
  const box = {
    start: fixed.map((at) => at ?? 0),
    shape: shape.map((length, axis) => (fixed[axis] === undefined ? length : 1)),
  };
  for (const part of splitBox(box, ELEMENTS_AT_ONCE)) yield magnitudes(dtype, await reader.readBox(part));
}

/** Each pixel of the tile is the mean of the finite values in its square. */
export async function shrinkPlane(
  reader: ArrayReader,
  planes: Planes,
  plane: number,
  shrinking: Shrinking,
): Promise<Tile> {
  const { factor, channels, palette, noData, signal } = shrinking;
  const height = Math.ceil(planes.height / factor);
  const width = Math.ceil(planes.width / factor);
  const sums = new Float64Array(height * width * channels);
  const counts = new Uint32Array(sums.length);
  const add = (at: number, value: number): void => {
    if (!Number.isFinite(value)) return;
    sums[at] += value;
    counts[at]++;
  };
  let row = 0;
  let column = 0;
  let sample = 0;
  for await (const numbers of readPlane(reader, planes, plane)) {
    throwIfAborted(signal, reader.name);
    for (let index = 0; index < numbers.length; index++) {
      const value = numbers[index] === noData ? NaN : numbers[index];
      const at = (Math.floor(row / factor) * width + Math.floor(column / factor)) * channels;
      if (!palette && sample < channels) add(at + sample, value);
      else if (palette && sample === 0) palette[value]?.forEach((level, part) => add(at + part, level));
      if (++sample < planes.samples) continue;
      sample = 0;
      if (++column < planes.width) continue;
      column = 0;
      row++;
    }
  }
  for (let at = 0; at < sums.length; at++) sums[at] /= counts[at];
  return { height, width, values: sums };
}
