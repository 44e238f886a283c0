// float32 arithmetic that every machine repeats exactly: no library function, and sums in a fixed order.
import { sumOfFloats } from "../vectors";

/** @inline */
export function splat(value: f32): v128 {
  return f32x4.splat(value);
}

/** a + b c, rounded twice. @inline */
export function addProduct(a: v128, b: v128, c: v128): v128 {
  return f32x4.add(a, f32x4.mul(b, c));
}

/** @inline */
export function clampLanes(values: v128, bound: f32): v128 {
  return f32x4.pmin(f32x4.pmax(values, splat(-bound)), splat(bound));
}

/** Zero at whole numbers: what a straight line between powers of two misses. @inline */
function bow(values: v128): v128 {
  const fraction = f32x4.sub(values, f32x4.floor(values));
  return f32x4.mul(f32x4.mul(fraction, splat(0.34375)), f32x4.sub(splat(1), fraction));
}

/** Close to log2, for positive lanes. @inline */
export function logLanes(values: v128): v128 {
  const line = f32x4.mul(f32x4.convert_i32x4_s(i32x4.sub(values, splat(1))), splat(1.0 / 0x800000));
  return f32x4.add(line, bow(line));
}

/** Close to 1 / (1 + 2^-x): the probability for odds given as their logarithm. @inline */
export function squashLanes(logOdds: v128): v128 {
  const exponent = f32x4.neg(clampLanes(logOdds, 20));
  // Adding 256 + 127 leaves 15 bits of fraction, which shift into a float's exponent and mantissa.
  const fixedPoint = f32x4.add(f32x4.sub(exponent, bow(exponent)), splat(383));
  return f32x4.div(splat(1), f32x4.add(splat(1), i32x4.shl(v128.and(fixedPoint, i32x4.splat(0x7fffff)), 8)));
}

/** Over a multiple of four floats. @inline */
export function dotProduct(a: usize, b: usize, count: i32): f32 {
  let sums = f32x4.mul(v128.load(a), v128.load(b));
  for (let at: usize = 16; at < <usize>(4 * count); at += 16)
    sums = addProduct(sums, v128.load(a + at), v128.load(b + at));
  return sumOfFloats(sums);
}

/** target += factor source, over a multiple of four floats. @inline */
export function addScaled(target: usize, source: usize, factor: v128, count: i32): void {
  for (let at: usize = 0; at < <usize>(4 * count); at += 16) {
    v128.store(target + at, addProduct(v128.load(target + at), factor, v128.load(source + at)));
  }
}

export function fillFloats(start: usize, count: i32, value: f32): void {
  for (let index = 0; index < count; index++) store<f32>(start + 4 * index, value);
}
