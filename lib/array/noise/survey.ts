// One pass over an array that keeps a fixed amount of it: small patches from all over, and each channel's extremes.
import { elementCount, type Shape, stridesOf } from "../shape.js";

export const SIDE = 8;
export const PATCH = SIDE * SIDE;

const PATCHES_PER_CHANNEL = 4096;
const MOST_PATCHES = 8192;
const MOST_CHANNELS = 64;
/** A last axis this short holds a pixel's colours. One of up to `MOST_BANDS` does if the axis before is much longer. */
const MOST_COLOURS = 4;
const MOST_BANDS = 32;
/** An axis this short before the picture may hold channels. If it does not, they turn out alike and are joined again. */
const MOST_PLANES = 16;
/** Noise never repeats a value so often in a row. */
const SHORTEST_RUN = 16;
const MOST_MARKS = 2 ** 16;
const EXTREMES_KEPT = 8;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Which axes of a shape are channels, which the picture, and which tells one frame from the next. */
export class Layout {
  readonly channelAxes: number[];
  readonly channelCount: number;
  /** Values to a pixel. */
  readonly depth: number;
  /** A signal is folded into a picture that is one patch wide. */
  readonly width: number;
  readonly height: number;
  /** The values in one picture or signal. */
  readonly planeLength: number;
  readonly frameAxis?: number;
  readonly #strides: number[];

  constructor(readonly shape: Shape) {
    const axes = [...shape.keys()].filter((axis) => shape[axis] > 1);
    const lengthOf = (fromEnd: number): number => shape[axes[axes.length - fromEnd]] ?? 1;
    const hasBands = lengthOf(1) <= MOST_BANDS && lengthOf(2) >= 2 * lengthOf(1);
    const isInterleaved = axes.length > 1 && (lengthOf(1) <= MOST_COLOURS || hasBands);
    this.depth = isInterleaved ? lengthOf(1) : 1;
    const channelAxes = isInterleaved ? axes.splice(-1) : [];
    const areTraces = lengthOf(2) <= MOST_PLANES && lengthOf(1) >= MOST_PLANES * lengthOf(2);
    const isPicture = Math.min(lengthOf(1), lengthOf(2)) >= SIDE && !areTraces;
    this.width = isPicture ? lengthOf(1) : SIDE;
    this.height = isPicture ? lengthOf(2) : Math.floor(lengthOf(1) / SIDE);
    this.planeLength = this.depth * elementCount(axes.splice(isPicture ? -2 : -1).map((axis) => shape[axis]));
    this.channelCount = this.depth;
    for (const axis of axes.toSorted((a, b) => shape[a] - shape[b])) {
      if (shape[axis] > MOST_PLANES || this.channelCount * shape[axis] > MOST_CHANNELS) break;
      channelAxes.push(axis);
      this.channelCount *= shape[axis];
    }
    this.channelAxes = channelAxes.sort((a, b) => a - b);
    this.frameAxis = axes.findLast((axis) => !channelAxes.includes(axis)) ?? axes.at(-1);
    this.#strides = stridesOf(shape);
  }

  #indexAlong(axis: number, position: number): number {
    return Math.floor(position / this.#strides[axis]) % this.shape[axis];
  }

  channelAt(position: number): number {
    return this.channelAxes.reduce((channel, axis) => channel * this.shape[axis] + this.#indexAlong(axis, position), 0);
  }

  /** The same place in the next frame, or for the last frame in the one before. */
  inOtherFrame(position: number): number | undefined {
    const axis = this.frameAxis;
    if (axis === undefined) return undefined;
    const isLast = this.#indexAlong(axis, position) === this.shape[axis] - 1;
    return position + (isLast ? -1 : 1) * this.#strides[axis];
  }

  /** Of `count` values from position `start`, the stretches in which every `depth`th value is of one channel. */
  *stretches(start: number, count: number): Generator<{ channel: number; first: number; end: number }> {
    const span = this.channelCount > this.depth ? this.planeLength : Number.MAX_SAFE_INTEGER;
    for (let from = 0, end; from < count; from = end) {
      end = Math.min(count, from + span - ((start + from) % span));
      for (let first = from; first < Math.min(end, from + this.depth); first++)
        yield { channel: this.channelAt(start + first), first, end };
    }
  }
}

export interface Patch {
  values: Float64Array;
  /** The same pixels in a neighbouring frame. */
  other?: Float64Array;
}

function noteLowest(lowest: number[], value: number): void {
  if (lowest.includes(value) || value === -Infinity) return;
  lowest.push(value);
  lowest.sort((a, b) => a - b).splice(EXTREMES_KEPT);
}

export class ChannelSurvey {
  readonly patches: Patch[] = [];
  /** The values that are known to be marks, and those that fill a stretch, as a mask, a label or a gap does. */
  readonly marks = new Set<number>();
  readonly #lowest: number[] = [];
  readonly #lowestNegated: number[] = [];
  #previous = NaN;
  #run = 0;

  /** The few lowest and highest finite values, in no order. */
  get extremes(): number[] {
    return [...this.#lowest, ...this.#lowestNegated.map((value) => -value)];
  }

  add(values: Float64Array, first: number, end: number, stride: number): void {
    for (let index = first; index < end; index += stride) {
      const value = values[index];
      if (value === this.#previous) {
        if (++this.#run === SHORTEST_RUN && this.marks.size < MOST_MARKS) this.marks.add(value);
        continue;
      }
      this.#previous = value;
      this.#run = 1;
      if (value < (this.#lowest.at(EXTREMES_KEPT - 1) ?? Infinity)) noteLowest(this.#lowest, value);
      if (-value < (this.#lowestNegated.at(EXTREMES_KEPT - 1) ?? Infinity)) noteLowest(this.#lowestNegated, -value);
    }
  }
}

/** The positions of the first values of patches that are spread over the whole array. */
function* patchCorners({ shape, width, height, depth, planeLength, channelCount }: Layout): Generator<number> {
  const across = Math.floor(width / SIDE);
  const perPlane = across * Math.floor(height / SIDE);
  const total = (elementCount(shape) / planeLength) * perPlane;
  const count = Math.min(total, Math.floor(Math.min(PATCHES_PER_CHANNEL * channelCount, MOST_PATCHES) / depth));
  for (let number = 0; number < count; number++) {
    const first = Math.floor((number * total) / count);
    const end = Math.floor(((number + 1) * total) / count);
    // Even steps could land on the same column of every row.
    const site = first + Math.floor(((number * GOLDEN_RATIO) % 1) * (end - first));
    const row = Math.floor((site % perPlane) / across);
    yield Math.floor(site / perPlane) * planeLength + (row * width + (site % across)) * SIDE * depth;
  }
}

/** It is given all of an array's values, in order. */
export class Survey {
  readonly layout: Layout;
  readonly channels: ChannelSurvey[];
  /** The rows of patches that are not yet filled, the earliest last. */
  readonly #wanted: { start: number; target: Float64Array; at: number }[] = [];
  #position = 0;

  constructor(shape: Shape, noData?: number) {
    const layout = (this.layout = new Layout(shape));
    this.channels = Array.from({ length: layout.channelCount }, () => new ChannelSurvey());
    if (noData !== undefined) for (const { marks } of this.channels) marks.add(noData);
    for (const corner of patchCorners(layout)) {
      for (let start = corner; start < corner + layout.depth; start++) {
        const other = layout.inOtherFrame(start);
        const patch = { values: this.#want(start), other: other === undefined ? undefined : this.#want(other) };
        this.channels[layout.channelAt(start)].patches.push(patch);
      }
    }
    this.#wanted.sort((a, b) => b.start - a.start);
  }

  #want(corner: number): Float64Array {
    const { width, depth } = this.layout;
    const target = new Float64Array(PATCH);
    for (let row = 0; row < SIDE; row++)
      this.#wanted.push({ start: corner + row * width * depth, target, at: row * SIDE });
    return target;
  }

  add(values: Float64Array): void {
    const { depth } = this.layout;
    const wanted = this.#wanted;
    for (const { channel, first, end } of this.layout.stretches(this.#position, values.length))
      this.channels[channel].add(values, first, end, depth);
    const end = this.#position + values.length;
    for (let number = wanted.length - 1; number >= 0 && wanted[number].start < end; number--) {
      const { start, target, at } = wanted[number];
      for (let column = 0; column < SIDE; column++) {
        const index = start + column * depth - this.#position;
        if (index >= 0 && index < values.length) target[at + column] = values[index];
      }
      if (start + (SIDE - 1) * depth < end) wanted.pop();
    }
    this.#position = end;
  }
}
