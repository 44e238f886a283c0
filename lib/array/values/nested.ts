// Values as a caller writes them by hand, and bytes in that form.
import { itemSizeOf, type TypedArray } from "../dtype.js";
import { type Scalar, scalarsFromBytes } from "./elements.js";
import { fromNdArray, type NdArray } from "../ndarray.js";
import { isNumeric } from "./numbers.js";
import { type ElementType, extractField } from "../records.js";
import { elementCount, type Shape } from "../shape.js";

/** A value, a record by its fields' names, or lists of them. */
export type Nested = Scalar | Uint8Array | Nested[] | { [field: string]: Nested };

/** What can be written to an array. */
export type Values =
  Scalar | TypedArray | Uint8ClampedArray | NdArray | readonly Values[] | { readonly [field: string]: Values };

function nest(elements: Nested[], shape: Shape): Nested[] {
  return shape.slice(1).reduceRight((items, length, axis) => {
    const count = elementCount(shape.slice(0, axis + 1));
    return Array.from({ length: count }, (_, index) => items.slice(index * length, (index + 1) * length));
  }, elements);
}

/** @internal */
export function elementsOf({ dtype, fields }: ElementType, bytes: Uint8Array): Nested[] {
  if (isNumeric(dtype)) return scalarsFromBytes(dtype, bytes);
  const itemSize = itemSizeOf(dtype);
  const length = bytes.length / itemSize;
  if (!fields) return Array.from({ length }, (_, index) => bytes.slice(index * itemSize, (index + 1) * itemSize));
  const columns = fields.map((field) =>
    nest(elementsOf(field, extractField(bytes, itemSize, field)), [length, ...(field.shape ?? [])]),
  );
  return Array.from({ length }, (_, row) => Object.fromEntries(fields.map(({ name }, at) => [name, columns[at][row]])));
}

/**
 * An array's values as nested lists, or the one value of a 0-d array. 64-bit integers become bigints, complex values
 * `{ re, im }`, and records objects.
 */
export function toNested(array: NdArray): Nested {
  const { header, bytes } = fromNdArray(array);
  const nested = nest(elementsOf(header, bytes), header.shape);
  return header.shape.length === 0 ? nested[0] : nested;
}
