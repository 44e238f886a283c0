import { invalid } from "./errors.js";

/**
 * The typed array that holds each dtype. Complex values are interleaved, 16-bit floats are their bits,
 * and widths with no typed array are little-endian bytes.
 */
export interface DataByDType {
  bool: Uint8Array;
  int8: Int8Array;
  uint8: Uint8Array;
  int16: Int16Array;
  uint16: Uint16Array;
  int32: Int32Array;
  uint32: Uint32Array;
  int64: BigInt64Array;
  uint64: BigUint64Array;
  float16: Uint16Array;
  bfloat16: Uint16Array;
  float32: Float32Array;
  float64: Float64Array;
  complex32: Uint16Array;
  complex64: Float32Array;
  complex128: Float64Array;
  int24: Uint8Array;
  uint24: Uint8Array;
  int128: Uint8Array;
  uint128: Uint8Array;
  float128: Uint8Array;
  complex256: Uint8Array;
}

/** A record, under NumPy's name for it: "void" and its width in bits. Its data is bytes. */
export type RecordDType = `void${number}`;
export type DType = keyof DataByDType | RecordDType;
export type DataOf<T extends DType> = T extends keyof DataByDType ? DataByDType[T] : Uint8Array;
export type TypedArray = DataOf<DType>;
export type DTypeKind = "bool" | "int" | "uint" | "float" | "complex" | "record";

/** One named part of a record. Its bytes are little-endian. */
export interface RecordField {
  name: string;
  dtype: DType;
  /** Bytes from the start of the record. */
  offset: number;
  /** Present when the field is itself a small array. */
  shape?: readonly number[];
}

interface Container {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): TypedArray;
  readonly BYTES_PER_ELEMENT: number;
}

export interface DTypeInfo {
  kind: DTypeKind;
  /** Bytes per element; a complex pair is one element. */
  itemSize: number;
  /** Bytes that a change of byte order reverses together. */
  wordSize: number;
  container: Container;
  /** True where the container holds bytes rather than values, so that arithmetic is not offered. */
  opaque: boolean;
}

function entry(kind: DTypeKind, itemSize: number, container: Container): DTypeInfo {
  const wordSize = kind === "record" ? 1 : kind === "complex" ? itemSize / 2 : itemSize;
  return { kind, itemSize, wordSize, container, opaque: kind === "record" || wordSize !== container.BYTES_PER_ELEMENT };
}

const NAMED: Record<keyof DataByDType, DTypeInfo> = {
  bool: entry("bool", 1, Uint8Array),
  int8: entry("int", 1, Int8Array),
  uint8: entry("uint", 1, Uint8Array),
  int16: entry("int", 2, Int16Array),
  uint16: entry("uint", 2, Uint16Array),
  int32: entry("int", 4, Int32Array),
  uint32: entry("uint", 4, Uint32Array),
  int64: entry("int", 8, BigInt64Array),
  uint64: entry("uint", 8, BigUint64Array),
  float16: entry("float", 2, Uint16Array),
  bfloat16: entry("float", 2, Uint16Array),
  float32: entry("float", 4, Float32Array),
  float64: entry("float", 8, Float64Array),
  complex32: entry("complex", 4, Uint16Array),
  complex64: entry("complex", 8, Float32Array),
  complex128: entry("complex", 16, Float64Array),
  int24: entry("int", 3, Uint8Array),
  uint24: entry("uint", 3, Uint8Array),
  int128: entry("int", 16, Uint8Array),
  uint128: entry("uint", 16, Uint8Array),
  float128: entry("float", 16, Uint8Array),
  complex256: entry("complex", 32, Uint8Array),
};

export const NAMED_DTYPES = Object.keys(NAMED) as (keyof DataByDType)[];

function lookUp(name: unknown): DTypeInfo | undefined {
  if (typeof name !== "string") return undefined;
  if (Object.hasOwn(NAMED, name)) return NAMED[name as keyof DataByDType];
  const bytes = Number(/^void([1-9]\d{0,14})$/.exec(name)?.[1]) / 8;
  return Number.isInteger(bytes) ? entry("record", bytes, Uint8Array) : undefined;
}

export function isDType(name: unknown): name is DType {
  return lookUp(name) !== undefined;
}

export function dtypeInfo(dtype: DType): DTypeInfo {
  const info = lookUp(dtype);
  if (info) return info;
  const choices = `${NAMED_DTYPES.join(", ")}, or voidN for a record of N bits`;
  throw invalid(`unknown dtype "${String(dtype)}"; use one of ${choices}`);
}

export function itemSizeOf(dtype: DType): number {
  return dtypeInfo(dtype).itemSize;
}

export function recordDType(itemSize: number): RecordDType {
  return `void${itemSize * 8}`;
}

/** The dtype of this kind and width, if there is one. Two-byte floats give float16. */
export function findDType(kind: DTypeKind, itemSize: number): DType | undefined {
  if (kind === "record") return itemSize > 0 ? recordDType(itemSize) : undefined;
  return NAMED_DTYPES.find((name) => NAMED[name].kind === kind && NAMED[name].itemSize === itemSize);
}
