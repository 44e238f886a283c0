import { type DType, itemSizeOf } from "./dtype.js";
import { RawArrayError } from "./errors.js";
import { checkLimit, type LimitOptions } from "./limits.js";

/** Row-major: the last axis varies fastest. */
export type Shape = readonly number[];

/** A caller may give one length for a shape of one axis. */
export const asShape = (shape: Shape | number): Shape =>
  typeof shape === "number" || typeof shape === "bigint" ? [shape] : shape;

/** @internal */
export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

export function elementCount(shape: Shape): number {
  return shape.includes(0) ? 0 : shape.reduce((count, length) => count * length, 1);
}

export function byteLengthOf({ dtype, shape }: { dtype: DType; shape: Shape }): number {
  return elementCount(shape) * itemSizeOf(dtype);
}

/** Elements between neighbours along each axis. */
export function stridesOf(shape: Shape): number[] {
  const strides = shape.map(() => 1);
  for (let axis = shape.length - 2; axis >= 0; axis--) strides[axis] = strides[axis + 1] * shape[axis + 1];
  return strides;
}

/** The index along each axis of the element at a row-major position. */
export function unravelIndex(position: number, shape: Shape): number[] {
  return stridesOf(shape).map((stride, axis) => Math.floor(position / stride) % (shape[axis] || Infinity));
}

export function sameShape(a: Shape, b: Shape): boolean {
  return a.length === b.length && a.every((length, axis) => length === b[axis]);
}

export function formatShape(shape: readonly (number | bigint)[]): string {
  return `[${shape.join(", ")}]`;
}

/** Checks a shape that a file (when `file` is given) or a caller claims, so that arithmetic on it is exact. */
export function checkedShape(claimed: unknown, dtype: DType, options?: LimitOptions, file?: string): number[] {
  const code = file === undefined ? "INVALID_ARGUMENT" : "CORRUPT";
  if (!Array.isArray(claimed)) throw new RawArrayError(code, "the shape must be a list of lengths", { file });
  checkLimit("maxDimensions", claimed.length, "the number of dimensions", options, file);
  const shape = claimed.map((length: unknown) => (typeof length === "bigint" ? Number(length) : length));
  if (!shape.every((length): length is number => Number.isInteger(length) && (length as number) >= 0)) {
    throw new RawArrayError(code, `the shape ${formatShape(claimed)} must hold whole numbers from 0 up`, { file });
  }
  if (!shape.every(Number.isSafeInteger) || !Number.isSafeInteger(byteLengthOf({ dtype, shape }))) {
    throw new RawArrayError(code, `the size of shape ${formatShape(claimed)} overflows: it is past 2^53 bytes`, {
      file,
    });
  }
  return shape;
}
