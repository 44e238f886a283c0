// TIFF's sample formats, to and from our dtypes.
import { type DType, dtypeInfo, type DTypeKind, findDType } from "../../array/dtype.js";
import type { ArrayHeader } from "../../array/ndarray.js";

const KINDS: Record<number, DTypeKind | undefined> = { 1: "uint", 2: "int", 3: "float", 4: "uint", 6: "complex" };
const MAX_SIDE = 2 ** 32 - 1;

/** The smallest dtype that holds such samples, if one does. */
export function dtypeOfSamples(sampleFormat: number, bits: number): DType | undefined {
  const kind = KINDS[sampleFormat];
  if (kind === "float") return [16, 32, 64].includes(bits) ? findDType(kind, bits / 8) : undefined;
  if (kind === "complex") return [64, 128].includes(bits) ? findDType(kind, bits / 8) : undefined;
  const itemSize = [1, 2, 4, 8].find((size) => bits <= 8 * size);
  return kind && itemSize && bits > 0 ? findDType(kind, itemSize) : undefined;
}

export function sampleFormatOf(dtype: DType): number {
  const { kind } = dtypeInfo(dtype);
  return Number(Object.keys(KINDS).find((format) => KINDS[Number(format)] === kind) ?? 1);
}

/** What stops an array from being written as TIFF, if anything does. */
export function whyNotTiff({ dtype, shape }: ArrayHeader): string | undefined {
  const { kind, itemSize } = dtypeInfo(dtype);
  if (kind === "record") return "records";
  if (dtype !== "bool" && dtypeOfSamples(sampleFormatOf(dtype), 8 * itemSize) !== dtype) return `${dtype} values`;
  if (shape.includes(0)) return "an empty array";
  return shape.some((length) => length > MAX_SIDE) ? `an axis longer than ${MAX_SIDE}` : undefined;
}
