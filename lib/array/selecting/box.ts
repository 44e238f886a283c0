import { elementCount, type Shape, stridesOf } from "../shape.js";

/** A rectangular part of an array. */
export interface Box {
  start: readonly number[];
  shape: Shape;
}

export function wholeBox(shape: Shape): Box {
  return { start: shape.map(() => 0), shape };
}

export function intersectBoxes(a: Box, b: Box): Box {
  const start = a.start.map((from, axis) => Math.max(from, b.start[axis]));
  const end = a.start.map((from, axis) => Math.min(from + a.shape[axis], b.start[axis] + b.shape[axis]));
  return { start, shape: end.map((to, axis) => Math.max(0, to - start[axis])) };
}

/** Steps `index` to the next row-major position in `shape`; false after the last. */
export function advanceIndex(index: number[], shape: Shape): boolean {
  for (let axis = index.length - 1; axis >= 0; axis--) {
    if (++index[axis] < shape[axis]) return true;
    index[axis] = 0;
  }
  return false;
}

/** The first of the axes along which `part` is one unbroken run within every one of `wholes`. */
function firstRunAxis(part: Shape, ...wholes: Shape[]): number {
  let axis = Math.max(0, part.length - 1);
  while (axis > 0 && wholes.every((whole) => whole[axis] === part[axis])) axis--;
  return axis;
}

function* runStarts(part: Box, whole: Box, runAxis: number): Generator<number, void> {
  if (elementCount(part.shape) === 0) return;
  const strides = stridesOf(whole.shape);
  const first = part.start.reduce((sum, from, axis) => sum + (from - whole.start[axis]) * strides[axis], 0);
  const index = new Array<number>(runAxis).fill(0);
  do {
    let start = first;
    for (let axis = 0; axis < runAxis; axis++) start += index[axis] * strides[axis];
    yield start;
  } while (advanceIndex(index, part.shape));
}

/** The unbroken row-major runs that make up `box`: their common length and their rising starts, in elements. */
export function runsOf(box: Box, shape: Shape): { length: number; starts: Iterable<number> } {
  const runAxis = firstRunAxis(box.shape, shape);
  return { length: elementCount(box.shape.slice(runAxis)), starts: runStarts(box, wholeBox(shape), runAxis) };
}

export function copyRun(from: Uint8Array, source: number, to: Uint8Array, target: number, length: number): void {
  if (length > 32) to.set(from.subarray(source, source + length), target);
  else for (let byte = 0; byte < length; byte++) to[target + byte] = from[source + byte];
}

/** Copies the elements that two boxes of one array share. Each buffer holds just its own box. */
export function copyOverlap(from: Uint8Array, fromBox: Box, to: Uint8Array, toBox: Box, itemSize: number): void {
  const shared = intersectBoxes(fromBox, toBox);
  const runAxis = firstRunAxis(shared.shape, fromBox.shape, toBox.shape);
  const runBytes = elementCount(shared.shape.slice(runAxis)) * itemSize;
  const targets = runStarts(shared, toBox, runAxis);
  for (const start of runStarts(shared, fromBox, runAxis)) {
    copyRun(from, start * itemSize, to, (targets.next().value as number) * itemSize, runBytes);
  }
}

/** Cuts `box` into boxes of at most `maxElements` whose values, one after another, are its values in order. */
export function* splitBox(box: Box, maxElements: number): Generator<Box> {
  if (elementCount(box.shape) === 0) return;
  if (box.shape.length === 0) return yield box;
  const strides = stridesOf(box.shape);
  const cutAxis = strides.findIndex((stride) => stride <= Math.max(1, maxElements));
  const step = Math.max(1, Math.floor(maxElements / strides[cutAxis]));
  const index = new Array<number>(cutAxis).fill(0);
  do {
    for (let from = 0; from < box.shape[cutAxis]; from += step) {
      yield {
        start: box.start.map((origin, axis) => origin + (axis < cutAxis ? index[axis] : axis === cutAxis ? from : 0)),
        shape: box.shape.map((length, axis) =>
          axis < cutAxis ? 1 : axis === cutAxis ? Math.min(step, length - from) : length,
        ),
      };
    }
  } while (advanceIndex(index, box.shape));
}

/** As NumPy would index it: `[0:4, 512:1024]`. */
export function formatBox({ start, shape }: Box): string {
  return `[${start.map((from, axis) => `${from}:${from + shape[axis]}`).join(", ")}]`;
}
