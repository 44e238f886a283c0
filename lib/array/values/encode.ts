// From the values that a caller writes by hand to bytes: numbers, nested lists, typed arrays and records.
import { bytesOf, dataViewOf } from "../bytes.js";
import { type DType, dtypeInfo, itemSizeOf, type RecordField, type TypedArray } from "../dtype.js";
import { type Block, dtypeOfTypedArray, isPacked, unpack } from "./blocks.js";
import { isComplex, realOf, scalarWriter } from "./elements.js";
import { invalid, RawArrayError } from "../errors.js";
import { checkLimit, DEFAULT_LIMITS } from "../limits.js";
import { elementsOf } from "./nested.js";
import { isNumeric } from "./numbers.js";
import { type ElementType, sameFields } from "../records.js";
import { elementCount, formatShape, sameShape, type Shape, unravelIndex } from "../shape.js";

const CONVERTED_AT_ONCE = 2 ** 13;

function shapeOf(values: unknown, dtype: DType): number[] {
  const shape: number[] = [];
  let first = values;
  for (; Array.isArray(first); first = first[0]) {
    if (shape.push(first.length) > DEFAULT_LIMITS.maxDimensions) throw invalid("the lists are nested too deeply");
  }
  return isPacked(first) ? [...shape, ...unpack(first, dtype).shape] : shape;
}

function collectTypes(values: unknown, found: Map<DType, ElementType>, depth: number): void {
  if (Array.isArray(values) && depth < DEFAULT_LIMITS.maxDimensions) {
    for (const item of values) collectTypes(item, found, depth + 1);
  } else if (isPacked(values)) {
    const { dtype, fields } = unpack(values);
    found.set(dtype, { dtype, fields });
  } else {
    const isWide = typeof realOf(values) === "bigint";
    const dtype =
      typeof values === "boolean" ? "bool" : isComplex(values) ? "complex128" : isWide ? "int64" : "float64";
    if (!found.has(dtype)) found.set(dtype, { dtype });
  }
}

/** @internal Numbers are float64, bigints int64 and booleans bool; typed arrays that agree keep their type. */
export function inferType(values: unknown): ElementType {
  const found = new Map<DType, ElementType>();
  collectTypes(values, found, 0);
  if (found.size === 1) return [...found.values()][0];
  const hasComplex = [...found.keys()].some((dtype) => dtypeInfo(dtype).kind === "complex");
  return { dtype: hasComplex ? "complex128" : found.has("int64") ? "int64" : "float64" };
}

function misfit(value: unknown, dtype: DType, place: string): RawArrayError {
  if (realOf(isComplex(value) ? value.re : value) !== undefined) {
    const text = isComplex(value) ? `{ re: ${value.re}, im: ${value.im} }` : String(value);
    const message = `${text}${place} does not fit in ${dtype}; change it, or use a dtype that holds it`;
    return new RawArrayError("LOSSY", message);
  }
  if (Array.isArray(value) || isPacked(value)) return invalid(`the lists are uneven: there is one too many${place}`);
  const isObject = typeof value === "object" && value !== null;
  const what = isObject ? "an object" : typeof value === "string" ? JSON.stringify(value) : String(value);
  return invalid(`${what}${place} is not a number${isObject ? "; records need a dtype with fields" : ""}`);
}

/** Writes values of one shape and type one after another. */
class Encoder {
  #written = 0;
  readonly #itemSize: number;

  constructor(
    readonly type: ElementType & { shape?: Shape; name?: string },
    readonly shape: Shape,
    readonly view: DataView,
    readonly start: number,
  ) {
    this.#itemSize = itemSizeOf(type.dtype);
  }

  write(values: unknown, axis = 0): void {
    if (isPacked(values)) return this.#writePacked(unpack(values, this.type.dtype), axis);
    if (axis === this.shape.length) return this.#writeElement(values);
    if (!Array.isArray(values) || values.length !== this.shape[axis]) throw this.#uneven(axis);
    for (let index = 0; index < values.length; index++) this.write(values[index], axis + 1);
  }

  #place(): string {
    const index = elementCount(this.shape) > 1 ? ` at ${formatShape(unravelIndex(this.#written, this.shape))}` : "";
    return this.type.name === undefined ? index : `${index} of field "${this.type.name}"`;
  }

  #uneven(axis: number): RawArrayError {
    const wanted = `values of shape ${formatShape(this.shape.slice(axis))} are needed${this.#place()}`;
    return invalid(`the lists are uneven: ${wanted}; for rows of different lengths, make a ragged array`);
  }

  #writeElement(value: unknown): void {
    const { dtype, fields } = this.type;
    const at = this.start + this.#written * this.#itemSize;
    if (fields) this.#writeRecord(value, fields, at);
    else if (!scalarWriter(dtype)(this.view, at, value)) throw misfit(value, dtype, this.#place());
    this.#written++;
  }

  #writeRecord(record: unknown, fields: readonly RecordField[], at: number): void {
    const names = typeof record === "object" && record !== null ? Object.keys(record) : [];
    for (const field of fields) {
      if (names.length !== fields.length || !Object.hasOwn(record as object, field.name)) {
        throw invalid(`a record${this.#place()} must be an object with just ${fields.map((f) => f.name).join(", ")}`);
      }
      const value = (record as Record<string, unknown>)[field.name];
      const isPlain = typeof value === "number" && !field.shape;
      if (isPlain && scalarWriter(field.dtype)(this.view, at + field.offset, value)) continue;
      new Encoder(field, field.shape ?? [], this.view, at + field.offset).write(value);
    }
  }

  #writePacked({ dtype, fields, shape, bytes }: ElementType & Block, axis: number): void {
    const isOneOpaque = axis === this.shape.length && elementCount(shape) === 1 && !isNumeric(dtype);
    if (!isOneOpaque && !sameShape(shape, this.shape.slice(axis))) throw this.#uneven(axis);
    if (dtype === this.type.dtype && sameFields(fields, this.type.fields)) {
      bytesOf(this.view).set(bytes, this.start + this.#written * this.#itemSize);
      this.#written += elementCount(shape);
      return;
    }
    const step = CONVERTED_AT_ONCE * itemSizeOf(dtype);
    for (let at = 0; at < bytes.length; at += step) {
      for (const value of elementsOf({ dtype, fields }, bytes.subarray(at, at + step))) this.#writeElement(value);
    }
  }
}

const SLAB_BYTES = 2 ** 16;
let slab = { view: /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(0)), used: 0 };

/** Large copies that are done with. A new one for each camera frame would keep the garbage collector busy. */
const spare: WeakRef<ArrayBufferLike>[] = [];
const SPARE_BYTES = 2 ** 20;
const MOST_SPARE = 64;

/** @internal Takes back bytes that `encodeValues` gave, and that nothing refers to any more. */
export function recycle({ buffer, length }: Uint8Array): void {
  if (length >= SPARE_BYTES && length === buffer.byteLength && spare.length < MOST_SPARE)
    spare.push(new WeakRef(buffer));
}

/** Zeroed memory. Small amounts share a buffer, because making one costs more than encoding a row. */
function reserve(length: number): { view: DataView; start: number } {
  if (length > SLAB_BYTES / 8) {
    checkLimit("maxArrayBytes", length, "the values' size in bytes");
    return { view: dataViewOf(new Uint8Array(length)), start: 0 };
  }
  if (slab.used + length > slab.view.byteLength) slab = { view: new DataView(new ArrayBuffer(SLAB_BYTES)), used: 0 };
  const start = slab.used;
  slab.used += Math.ceil(length / 8) * 8;
  return { view: slab.view, start };
}

/** @internal A copy of a caller's values as `type`. Floats may round; any other change is refused. */
export function encodeValues(values: unknown, type: ElementType): Block {
  const shape = shapeOf(values, type.dtype);
  const length = elementCount(shape) * itemSizeOf(type.dtype);
  const isOwnType = ArrayBuffer.isView(values) && dtypeOfTypedArray(values as TypedArray, type.dtype) === type.dtype;
  const used = isOwnType && length >= SPARE_BYTES ? spare.pop()?.deref() : undefined;
  const { view, start } = used?.byteLength === length ? { view: new DataView(used), start: 0 } : reserve(length);
  const bytes = new Uint8Array(view.buffer, start, length);
  if (isOwnType) bytes.set(bytesOf(values));
  else new Encoder(type, shape, view, start).write(values);
  return { shape, bytes };
}
