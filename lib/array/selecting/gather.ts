// Turns a selection into boxes worth reading, and picks its values out of them.
import { advanceIndex, type Box, copyRun } from "./box.js";
import type { Points, Range, ResolvedSelection } from "./selection.js";
import { elementCount, type Shape, stridesOf } from "../shape.js";

/** Part of one axis of the result, put in the order in which its values are stored. */
interface Walk {
  axes: number[];
  /** Where entry `entry` lies on `axes[k]`. */
  coordinate(k: number, entry: number): number;
  /** Where it goes in the result, in elements. */
  target(entry: number): number;
  isRange: boolean;
  from: number;
  to: number;
}

/** A box to read, and the entries that it holds. */
export interface Piece {
  box: Box;
  walks: Walk[];
}

/** In elements. */
export interface PieceSizes {
  maxBox: number;
  /** Values that lie further apart than this are read apart. */
  maxGap: number;
}

function walkRange({ axis, start, step }: Range, from: number, length: number, stride: number): Walk {
  const lowest = start + step * (step > 0 ? from : from + length - 1);
  return {
    axes: [axis],
    coordinate: (_, entry) => lowest + entry * Math.abs(step),
    target: (entry) => (step > 0 ? entry : length - 1 - entry) * stride,
    isRange: true,
    from: 0,
    to: length,
  };
}

function walkPoints({ axes, coordinates }: Points, from: number, length: number, stride: number): Walk {
  const order = Uint32Array.from({ length }, (_, entry) => entry).sort((a, b) => {
    for (const list of coordinates) if (list[from + a] !== list[from + b]) return list[from + a] - list[from + b];
    return 0;
  });
  return {
    axes,
    coordinate: (k, entry) => coordinates[k][from + order[entry]],
    target: (entry) => order[entry] * stride,
    isRange: false,
    from: 0,
    to: length,
  };
}

function boundingBox(walks: Walk[], origin: readonly number[]): Box {
  const start = [...origin];
  const shape = origin.map(() => 1);
  for (const { axes, coordinate, from, to } of walks) {
    axes.forEach((axis, k) => {
      let low = coordinate(k, from);
      let high = coordinate(k, to - 1);
      // Entries are sorted by their first axis only.
      for (let entry = from; k > 0 && entry < to; entry++) {
        low = Math.min(low, coordinate(k, entry));
        high = Math.max(high, coordinate(k, entry));
      }
      start[axis] = low;
      shape[axis] = high - low + 1;
    });
  }
  return { start, shape };
}

function offsetOf({ axes, coordinate }: Walk, entry: number, strides: number[]): number {
  let offset = 0;
  for (let k = 0; k < axes.length; k++) offset += coordinate(k, entry) * strides[axes[k]];
  return offset;
}

function meanGap(walk: Walk, strides: number[]): number {
  const steps = walk.to - walk.from - 1;
  if (steps === 0) return 0;
  const span = offsetOf(walk, walk.to - 1, strides) - offsetOf(walk, walk.from, strides);
  return span / steps - strides[walk.axes[walk.axes.length - 1]];
}

/** Covers `part`, a box of the selection's result, with boxes of the array, halving those too large or too empty. */
export function* piecesOf(selection: ResolvedSelection, part: Box, shape: Shape, sizes: PieceSizes): Generator<Piece> {
  if (elementCount(part.shape) === 0) return;
  const strides = stridesOf(shape);
  const targetStrides = stridesOf(part.shape);
  const whole = selection.picks.map((pick, at) => {
    const extent = [part.start[at], part.shape[at], targetStrides[at]] as const;
    return "axis" in pick ? walkRange(pick, ...extent) : walkPoints(pick, ...extent);
  });
  const pending = [whole.sort((a, b) => a.axes[0] - b.axes[0])];
  for (let walks = pending.pop(); walks; walks = pending.pop()) {
    const box = boundingBox(walks, selection.origin);
    const cut = walks.findIndex(({ from, to }) => to - from > 1);
    const isCheap = elementCount(box.shape) <= sizes.maxBox && walks.every((w) => meanGap(w, strides) <= sizes.maxGap);
    if (isCheap || cut < 0) {
      yield { box, walks };
    } else {
      const middle = Math.floor((walks[cut].from + walks[cut].to) / 2);
      pending.push(walks.with(cut, { ...walks[cut], from: middle }), walks.with(cut, { ...walks[cut], to: middle }));
    }
  }
}

/** Copies the selected values from `values`, which holds the piece's box, to their places in `result`. */
export function gather({ box, walks }: Piece, values: Uint8Array, result: Uint8Array, itemSize: number): void {
  const strides = stridesOf(box.shape);
  const outer = [...walks];
  let firstSource = 0;
  let firstTarget = 0;
  let run = 1;
  for (const { axes } of walks) for (const axis of axes) firstSource -= box.start[axis] * strides[axis];
  for (let last = outer.at(-1); last?.isRange; last = outer.at(-1)) {
    const source = offsetOf(last, last.from, strides);
    const target = last.target(last.from);
    const next = last.from + 1;
    if (offsetOf(last, next, strides) - source !== run || last.target(next) - target !== run) break;
    firstSource += source;
    firstTarget += target;
    run *= last.to - last.from;
    outer.pop();
  }
  const inner = outer.pop();
  if (!inner) return copyRun(values, firstSource * itemSize, result, firstTarget * itemSize, run * itemSize);
  const counts = outer.map(({ from, to }) => to - from);
  const index = counts.map(() => 0);
  do {
    const source = outer.reduce((sum, walk, at) => sum + offsetOf(walk, walk.from + index[at], strides), firstSource);
    const target = outer.reduce((sum, walk, at) => sum + walk.target(walk.from + index[at]), firstTarget);
    for (let entry = inner.from; entry < inner.to; entry++) {
      const from = source + offsetOf(inner, entry, strides);
      copyRun(values, from * itemSize, result, (target + inner.target(entry)) * itemSize, run * itemSize);
    }
  } while (advanceIndex(index, counts));
}

/** The box of the array whose values, in order, are `part` of the selection, if there is one. */
export function asBox({ picks, origin }: ResolvedSelection, part: Box): Box | undefined {
  const start = [...origin];
  const shape = origin.map(() => 1);
  for (const [at, pick] of picks.entries()) {
    if (!("axis" in pick) || pick.step !== 1) return undefined;
    start[pick.axis] = pick.start + part.start[at];
    shape[pick.axis] = part.shape[at];
  }
  return { start, shape };
}

/**
 * The runs of a selection in the order of its result: their common length and their starts, in elements.
 * `strides` are those of the stored array, so any axis order serves.
 */
export function selectedRuns(
  { picks, origin, shape }: ResolvedSelection,
  strides: readonly number[],
): { length: number; starts: Iterable<number> } {
  const offsetAt = (pick: Range | Points, entry: number): number =>
    "axis" in pick
      ? (pick.start + entry * pick.step) * strides[pick.axis]
      : pick.axes.reduce((sum, axis, k) => sum + pick.coordinates[k][entry] * strides[axis], 0);
  let outer = picks.length;
  let length = 1;
  for (let last = picks[outer - 1]; last && "axis" in last; last = picks[--outer - 1]) {
    if (last.length > 1 && last.step * strides[last.axis] !== length) break;
    length *= last.length;
  }
  function* starts(): Generator<number> {
    if (elementCount(shape) === 0) return;
    const base = origin.reduce((sum, position, axis) => sum + position * strides[axis], 0);
    const index = new Array<number>(outer).fill(0);
    do yield picks.reduce((sum, pick, at) => sum + offsetAt(pick, index[at] ?? 0), base);
    while (advanceIndex(index, shape));
  }
  return { length, starts: starts() };
}
