// FITS has unsigned bytes and signed wider integers. An offset of half the range stands for the other kind.
import { type DType, dtypeInfo } from "../../array/dtype.js";

/** By BITPIX: the stored type, and the type that it holds with the offset. */
export const TYPES: Record<number, DType[] | undefined> = {
  8: ["uint8", "int8"],
  16: ["int16", "uint16"],
  32: ["int32", "uint32"],
  64: ["int64", "uint64"],
  [-32]: ["float32"],
  [-64]: ["float64"],
};

/** The BZERO with which FITS holds this type. */
export function offsetOf(dtype: DType): bigint {
  const { kind, itemSize } = dtypeInfo(dtype);
  if (dtype === "int8") return -128n;
  return kind === "uint" && itemSize > 1 ? 1n << BigInt(8 * itemSize - 1) : 0n;
}
