import { bytesOf, viewAs } from "./bytes.js";
import { type DataOf, type DType, dtypeInfo, type RecordField } from "./dtype.js";
import { invalid } from "./errors.js";
import type { LimitOptions } from "./limits.js";
import { copyMetadata, hasEntries, type Metadata } from "./metadata.js";
import { byteLengthOf, checkedShape, formatShape, type Shape } from "./shape.js";

export type FloatDType = "float16" | "bfloat16" | "float32" | "float64";

/** Says that an array's integers stand for floats: each is a count of steps. */
export interface Quantization {
  step: number;
  /** Present when the step was given as decimals. Values are then divided by 10^decimals, which rounds only once. */
  decimals?: number;
  /** The type of the floats. */
  dtype: FloatDType;
}

/** All that is known of an array besides its values. */
export interface ArrayHeader<T extends DType = DType> {
  dtype: T;
  shape: Shape;
  metadata?: Metadata;
  /** The named parts of a record dtype. */
  fields?: readonly RecordField[];
  quantization?: Quantization;
  /** Bytes that another program left after the data of an RA file. They are written back to RA. */
  trailingBytes?: Uint8Array;
}

/** An array in memory. Checking `dtype` narrows `data`. */
export type NdArray<T extends DType = DType> = T extends DType ? ArrayHeader<T> & { data: DataOf<T> } : never;

/** Wraps row-major little-endian bytes, leaving out the header's empty parts. */
export function toNdArray(header: ArrayHeader, bytes: Uint8Array): NdArray {
  const { dtype, shape, metadata, fields, quantization, trailingBytes } = header;
  return {
    dtype,
    shape: [...shape],
    data: viewAs(dtype, bytes),
    ...(hasEntries(metadata) && { metadata }),
    ...(fields && { fields }),
    ...(quantization && { quantization }),
    ...(trailingBytes?.length && { trailingBytes }),
  } as NdArray;
}

/** Checks a caller's array and splits it into a header of its own and a view of its bytes. */
export function fromNdArray(array: NdArray, options?: LimitOptions): { header: ArrayHeader; bytes: Uint8Array } {
  if (typeof array !== "object" || array === null || !ArrayBuffer.isView(array.data)) {
    throw invalid("expected an array as { dtype, shape, data }, with a typed array as data");
  }
  const { dtype, data, fields, quantization, trailingBytes } = array;
  const expected = (dtypeInfo(dtype).container as unknown as { name: string }).name;
  const actual = data[Symbol.toStringTag].replace("Clamped", "");
  if (actual !== expected && !((actual as string) === "Float16Array" && dtype === "float16")) {
    throw invalid(`data of dtype ${dtype} must be a ${expected}, not a ${actual}`);
  }
  const shape = checkedShape(array.shape, dtype, options);
  const needed = byteLengthOf({ dtype, shape }) / data.BYTES_PER_ELEMENT;
  if (data.length !== needed) {
    const message = `${dtype} of shape ${formatShape(shape)} needs data of length ${needed}, not ${data.length}`;
    throw invalid(message);
  }
  const metadata = array.metadata === undefined ? undefined : copyMetadata(array.metadata, options);
  return { header: { dtype, shape, metadata, fields, quantization, trailingBytes }, bytes: bytesOf(data) };
}
