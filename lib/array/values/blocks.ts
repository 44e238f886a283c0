// A caller's typed arrays and NdArrays as bytes, without a copy.
import { bytesOf } from "../bytes.js";
import { type DType, dtypeInfo, itemSizeOf, type TypedArray } from "../dtype.js";
import { invalid } from "../errors.js";
import { fromNdArray, type NdArray } from "../ndarray.js";
import { isNumeric } from "./numbers.js";
import { dequantize } from "./quantize.js";
import { type ElementType } from "../records.js";
import { type Shape } from "../shape.js";

/** Values as row-major little-endian bytes. */
export interface Block {
  shape: Shape;
  bytes: Uint8Array;
  /** They came as a typed array, so any shape of their size suits them. */
  isBare?: boolean;
}

const DTYPES_OF_TYPED_ARRAYS: Record<string, DType | undefined> = {
  Int8Array: "int8",
  Uint8Array: "uint8",
  Uint8ClampedArray: "uint8",
  Int16Array: "int16",
  Uint16Array: "uint16",
  Int32Array: "int32",
  Uint32Array: "uint32",
  BigInt64Array: "int64",
  BigUint64Array: "uint64",
  Float16Array: "float16",
  Float32Array: "float32",
  Float64Array: "float64",
};

export function isNdArray(value: unknown): value is NdArray {
  return typeof value === "object" && value !== null && "data" in value && typeof (value as NdArray).dtype === "string";
}

/** @internal Whether the value is a typed array or an NdArray. */
export function isPacked(value: unknown): value is TypedArray | NdArray {
  return typeof value === "object" && (ArrayBuffer.isView(value) || isNdArray(value));
}

/** @internal A bare typed array holds numbers of its own type, or else the `data` of complex values or of records. */
export function dtypeOfTypedArray(data: TypedArray, wanted?: DType): DType {
  const own = DTYPES_OF_TYPED_ARRAYS[data[Symbol.toStringTag]];
  if (!own) throw invalid("a DataView has no dtype; give a typed array");
  if (wanted === undefined || wanted === own) return own;
  const { container, kind, itemSize } = dtypeInfo(wanted);
  if (container !== dtypeInfo(own).container || kind === "bool" || own === "float16" || wanted === "uint16") return own;
  if (wanted === "complex64" || wanted === "complex128" || !isNumeric(wanted)) {
    if (data.byteLength % itemSize === 0) return wanted;
    throw invalid(`${data.length} entries of a ${data[Symbol.toStringTag]} are no whole number of ${wanted} values`);
  }
  const wayOut = "say which by giving { dtype, shape, data }";
  throw invalid(`a ${data[Symbol.toStringTag]} could hold ${own} numbers or the bits of ${wanted}; ${wayOut}`);
}

/**
 * @internal A view of a typed array or an NdArray. `wanted` is the dtype that it is meant for.
 * A quantized array gives the floats that it stands for, unless integers are wanted.
 */
export function unpack(value: TypedArray | NdArray, wanted?: DType): ElementType & Block {
  if (ArrayBuffer.isView(value)) {
    const dtype = dtypeOfTypedArray(value, wanted);
    return { dtype, shape: [value.byteLength / itemSizeOf(dtype)], bytes: bytesOf(value) };
  }
  const { header, bytes } = fromNdArray({ ...value, metadata: undefined });
  const { dtype, fields, shape, quantization } = header;
  if (!quantization || (wanted && dtypeInfo(wanted).kind.endsWith("int"))) return { dtype, fields, shape, bytes };
  return unpack(dequantize(value as NdArray<"int64">));
}
