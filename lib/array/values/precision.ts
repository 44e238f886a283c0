import type { DType } from "../dtype.js";
import { invalid } from "../errors.js";
import type { FloatDType, Quantization } from "../ndarray.js";

/** How finely floats are kept. Give one of the two. */
export interface Precision {
  /** Digits after the point: 3 keeps thousandths, and -2 keeps hundreds. */
  decimals?: number;
  /** The distance between neighbouring values that are kept. */
  step?: number;
}

const MAX_DECIMALS = 300;

/** The least magnitude that each type rounds to infinity. */
export const OVERFLOWS_AT: Record<FloatDType, number> = {
  float16: 65520,
  bfloat16: 3.39617752923046e38,
  float32: 3.4028235677973366e38,
  float64: Infinity,
};

// Parsing is exact on every engine, which `**` need not be.
const powerOfTen = (exponent: number): number => Number(`1e${exponent}`);

export function isQuantizable(dtype: DType): dtype is FloatDType {
  return Object.hasOwn(OVERFLOWS_AT, dtype);
}

/** Checks a caller's choice of precision for floats of `dtype`. */
export function quantizationFor(dtype: DType, { decimals, step }: Precision = {}, file?: string): Quantization {
  if ((decimals === undefined) === (step === undefined)) throw invalid("give either decimals or step", file);
  if (!isQuantizable(dtype)) {
    throw invalid(`decimals and step are for ${Object.keys(OVERFLOWS_AT).join(", ")}, not for ${dtype}`, file);
  }
  if (decimals !== undefined) {
    if (Number.isInteger(decimals) && Math.abs(decimals) <= MAX_DECIMALS) {
      return { step: powerOfTen(-decimals), decimals, dtype };
    }
    throw invalid(`decimals must be a whole number from -${MAX_DECIMALS} to ${MAX_DECIMALS}, not ${decimals}`, file);
  }
  if (step !== undefined && Number.isFinite(step) && step > 0) return { step, dtype };
  throw invalid(`step must be a finite number above 0, not ${step}`, file);
}

/** A value is its code times `step`, over `divisor`. One of them is 1, so that there is a single rounding. */
export function scaleOf({ step, decimals = 0 }: Quantization): { step: number; divisor: number } {
  return decimals > 0 ? { step: 1, divisor: powerOfTen(decimals) } : { step, divisor: 1 };
}
