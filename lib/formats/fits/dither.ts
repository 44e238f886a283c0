// Floats that were rounded to integers after a known noise was added.

const NOISE_LENGTH = 10_000;
const EXACT_ZERO = -2147483646;

let seed = 1;
const NOISE = Float32Array.from({ length: NOISE_LENGTH }, () => (seed = (seed * 16807) % 2147483647) / 2147483647);

export interface Rounding {
  /** ZQUANTIZ. */
  method: string;
  scale: number;
  zero: number;
  /** The integer that stands for NaN. */
  blank?: number;
  /** The tile's number plus the image's seed, both counted from 0. */
  draw: number;
}

export function restoreFloats(
  integers: ArrayLike<number>,
  floats: Float32Array | Float64Array,
  rounding: Rounding,
): void {
  const { method, scale, zero, blank } = rounding;
  const isDithered = method.startsWith("SUBTRACTIVE_DITHER");
  const keepsZeros = method === "SUBTRACTIVE_DITHER_2";
  let draw = (rounding.draw + NOISE_LENGTH) % NOISE_LENGTH;
  let next = Math.floor(NOISE[draw] * 500);
  for (let index = 0; index < floats.length; index++) {
    const integer = integers[index];
    if (integer === blank) floats[index] = NaN;
    else if (keepsZeros && integer === EXACT_ZERO) floats[index] = 0;
    else floats[index] = (isDithered ? integer - NOISE[next] + 0.5 : integer) * scale + zero;
    if (++next < NOISE_LENGTH) continue;
    draw = (draw + 1) % NOISE_LENGTH;
    next = Math.floor(NOISE[draw] * 500);
  }
}
