import { RawArrayError } from "../array/errors.js";
import { selectedRuns } from "../array/selecting/gather.js";
import type { Block } from "../array/values/blocks.js";
import { resolveSelection } from "../array/selecting/selection.js";
import { elementCount, formatShape, type Shape, stridesOf } from "../array/shape.js";

const PIECE_BYTES = 2 ** 20;

/** The values' shape with as many axes as `target`, if NumPy would spread them over it. */
export function alignedShape({ shape, isBare }: Block, target: Shape): Shape {
  if (isBare && shape[0] === elementCount(target)) return target;
  const padded = [...target.map(() => 1), ...shape];
  const extra = padded.slice(0, shape.length);
  const aligned = padded.slice(shape.length);
  const fits = aligned.every((length, axis) => length === 1 || length === target[axis]);
  if (fits && extra.every((length) => length === 1)) return aligned;
  const message = `values of shape ${formatShape(shape)} cannot be spread over a selection of shape ${formatShape(target)}`;
  throw new RawArrayError("MISMATCH", message);
}

function* repeated(bytes: Uint8Array, total: number): Generator<Uint8Array> {
  let tile = bytes;
  if (bytes.length < Math.min(total, PIECE_BYTES)) {
    tile = new Uint8Array(Math.min(total, Math.ceil(PIECE_BYTES / bytes.length) * bytes.length));
    tile.set(bytes);
    for (let filled = bytes.length; filled < tile.length; filled *= 2) tile.copyWithin(filled, 0, filled);
  }
  for (let done = 0; done < total; done += tile.length) yield tile.subarray(0, total - done);
}

/** The values spread over `target`, piece by piece. A piece is valid until the next is asked for. */
export function* spreadValues(values: Block, target: Shape, itemSize: number): Generator<Uint8Array> {
  const bytes = values.bytes;
  const shape = alignedShape(values, target);
  const total = elementCount(target) * itemSize;
  if (total === 0) return;
  const first = shape.findIndex((length) => length !== 1);
  if (first < 0 || elementCount(shape) === elementCount(target.slice(first))) return yield* repeated(bytes, total);
  const strides = stridesOf(shape).map((stride, axis) => (shape[axis] === 1 ? 0 : stride * itemSize));
  const runs = selectedRuns(resolveSelection([], [...target, itemSize]), [...strides, 1]);
  const piece = new Uint8Array(Math.min(total, Math.ceil(PIECE_BYTES / runs.length) * runs.length));
  let filled = 0;
  for (const start of runs.starts) {
    piece.set(bytes.subarray(start, start + runs.length), filled);
    filled = (filled + runs.length) % piece.length;
    if (filled === 0) yield piece;
  }
  if (filled > 0) yield piece.subarray(0, filled);
}
