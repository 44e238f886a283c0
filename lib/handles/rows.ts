import { RawArrayError } from "../array/errors.js";
import { encodeValues } from "../array/values/encode.js";
import type { ElementType } from "../array/records.js";
import { elementCount, formatShape, type Shape } from "../array/shape.js";
import type { Rows } from "../edit/local.js";

/** Counts the rows in values of `shape`. `isBare` is for a typed array, which has no shape of its own. */
export function countRows(shape: Shape, rowShape: Shape, isBare: boolean): number {
  const extraAxes = shape.length - rowShape.length;
  if ((extraAxes === 0 || extraAxes === 1) && rowShape.every((length, axis) => length === shape[axis + extraAxes])) {
    return extraAxes === 0 ? 1 : shape[0];
  }
  if (shape.length === 1 && shape[0] === 0) return 0;
  if (isBare && shape[0] % elementCount(rowShape) === 0) return shape[0] / elementCount(rowShape);
  const rows = `[${["n", ...rowShape].join(", ")}]`;
  const needed = `a row has shape ${formatShape(rowShape)}, and n rows have ${rows}`;
  throw new RawArrayError("MISMATCH", `values of shape ${formatShape(shape)} are not whole rows: ${needed}`);
}

/** A copy of one row or of several. */
export function encodeRows(values: unknown, type: ElementType, rowShape: Shape): Rows {
  const { shape, bytes } = encodeValues(values, type);
  return { count: countRows(shape, rowShape, ArrayBuffer.isView(values)), bytes };
}

export function isIterable(value: unknown): value is Iterable<unknown> | AsyncIterable<unknown> {
  return typeof value === "object" && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

/** Waits only when there is something to wait for, because waiting costs more than a small row does. */
export async function forEachItem(
  items: Iterable<unknown> | AsyncIterable<unknown>,
  visit: (item: unknown) => Promise<void> | undefined,
): Promise<void> {
  if (Symbol.asyncIterator in items) {
    for await (const item of items) await visit(item);
    return;
  }
  for (const item of items) {
    const visiting = visit(item);
    if (visiting) await visiting;
  }
}
