import { swapByteOrder } from "./bytes.js";
import { type DType, dtypeInfo, itemSizeOf, recordDType, type RecordField } from "./dtype.js";
import { invalid } from "./errors.js";
import { byteLengthOf, checkedShape, type Shape } from "./shape.js";

/**
 * A record's fields, packed in the order given: `{ id: "uint32", position: { dtype: "float32", shape: [3] } }`.
 * As a list, each may also state its offset.
 */
export type RecordLayout =
  | { readonly [name: string]: DType | { dtype: DType; shape?: Shape } }
  | readonly { name: string; dtype: DType; shape?: Shape; offset?: number }[];

export interface ElementType {
  dtype: DType;
  fields?: readonly RecordField[];
}

type FieldRequest = Omit<RecordField, "offset"> & { offset?: number };

export function fieldBytes({ dtype, shape = [] }: Pick<RecordField, "dtype" | "shape">): number {
  return byteLengthOf({ dtype, shape });
}

function requestsOf(layout: RecordLayout): FieldRequest[] {
  if (Array.isArray(layout)) return layout;
  return Object.entries(layout).map(([name, type]) =>
    typeof type === "string" ? { name, dtype: type } : { ...type, name },
  );
}

/** @internal Checks what a caller gave as `dtype`. */
export function elementTypeOf(type: DType | RecordLayout): ElementType {
  if (typeof type !== "object" || type === null) {
    itemSizeOf(type);
    return { dtype: type };
  }
  const fields: RecordField[] = [];
  let end = 0;
  for (const { name, dtype, shape, offset = end } of requestsOf(type)) {
    if (typeof name !== "string" || fields.some((field) => field.name === name)) {
      throw invalid(`each field needs a name of its own, and "${name}" is not one`);
    }
    if (!Number.isSafeInteger(offset) || offset < end) {
      throw invalid(`the offset of field "${name}" must be a whole number from ${end} up`);
    }
    fields.push({ name, dtype, offset, ...(shape?.length && { shape: checkedShape(shape, dtype) }) });
    end = offset + fieldBytes({ dtype, shape });
  }
  if (end === 0) throw invalid("a record needs at least one field that holds a value");
  return { dtype: recordDType(end), fields };
}

export function findField({ dtype, fields = [] }: ElementType, name: string): RecordField {
  const field = fields.find((candidate) => candidate.name === name);
  if (field) return field;
  const choices =
    fields.length > 0 ? `the fields are ${fields.map((f) => f.name).join(", ")}` : `${dtype} has no fields`;
  throw invalid(`there is no field "${name}"; ${choices}`);
}

/** @internal One field of every record, as new bytes. */
export function extractField(records: Uint8Array, itemSize: number, field: RecordField): Uint8Array {
  const length = fieldBytes(field);
  const values = new Uint8Array((records.length / itemSize) * length);
  for (let from = field.offset, to = 0; to < values.length; from += itemSize) {
    for (let byte = 0; byte < length; byte++) values[to++] = records[from + byte];
  }
  return values;
}

/** @internal Whether records of the two types can be copied byte for byte. One with no field names fits any. */
export function sameFields(a: ElementType["fields"], b: ElementType["fields"]): boolean {
  const describe = (fields: readonly RecordField[]): string =>
    JSON.stringify(fields.map(({ name, dtype, offset, shape = [] }) => [name, dtype, offset, shape]));
  return !a || !b || a === b || describe(a) === describe(b);
}

/** Bytes of each record that are words of one size. */
export interface Swap {
  offset: number;
  length: number;
  wordSize: number;
}

/** @internal */
export function swapsOf(fields: readonly RecordField[] = []): Swap[] {
  return fields.map((field) => ({
    offset: field.offset,
    length: fieldBytes(field),
    wordSize: dtypeInfo(field.dtype).wordSize,
  }));
}

/** @internal Changes the byte order of those parts of each record, in place. */
export function swapFields(records: Uint8Array, itemSize: number, swaps: readonly Swap[]): Uint8Array {
  for (const { offset, length, wordSize } of swaps) {
    for (let at = offset; at < records.length; at += itemSize)
      swapByteOrder(records.subarray(at, at + length), wordSize);
  }
  return records;
}

/** @internal Changes the byte order of whole elements in place; of records, field by field. */
export function swapElements(bytes: Uint8Array, { dtype, fields }: ElementType): Uint8Array {
  const { itemSize, wordSize } = dtypeInfo(dtype);
  swapByteOrder(bytes, wordSize);
  return swapFields(bytes, itemSize, swapsOf(fields));
}
