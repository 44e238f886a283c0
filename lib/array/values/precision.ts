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

/** A camera's figures, as its data sheet gives them. */
export interface Camera {
  /** Electrons per count. */
  gain: number;
  /** The count that no light gives. By default 0. */
  offset?: number;
  /** In electrons. By default 0. */
  readNoise?: number;
}

export interface NoiseOptions {
  /** Lossy: rounds integers or floats to steps of this many standard deviations of their noise. 1 adds 4% to it. */
  noise?: number;
  /** With `noise`: takes the noise from these figures, and does not measure it. */
  camera?: Camera;
}

/** Refuses ways of rounding that do not go together, and figures that no camera has. */
export function checkRounding({ decimals, step, noise, camera }: Precision & NoiseOptions): void {
  if (decimals !== undefined && step !== undefined) throw invalid("give either decimals or step, not both");
  if (noise === undefined) {
    // A program may have a key of its own by this name.
    if (camera?.gain !== undefined) throw invalid("camera needs noise, such as noise: 1");
    return;
  }
  if ((decimals ?? step) !== undefined) throw invalid("give either noise, or decimals or step, not both");
  if (!(Number.isFinite(noise) && noise > 0)) throw invalid(`noise must be a number above 0, such as 1, not ${noise}`);
  if (camera === undefined) return;
  const { gain, offset = 0, readNoise = 0 } = { ...camera };
  if (![gain, offset, readNoise].every(Number.isFinite) || gain <= 0 || readNoise < 0)
    throw invalid("camera must be { gain, offset, readNoise }, with a gain above 0 and a read noise of 0 or more");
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
