// What the encoders share for judging a choice on a few samples.
import { toFloat } from "./vectors";

/** Within 0.01 of the true logarithm, and the same on every machine. @inline */
export function roughLog2(value: f32): f32 {
  const linear = toFloat(reinterpret<i32>(value) - 0x3f800000) * (1 / toFloat(1 << 23));
  const fraction = linear - floor(linear);
  return linear + <f32>0.346 * fraction * (1 - fraction);
}

/** @inline */
export function roughLog2Lanes(values: v128): v128 {
  const linear = f32x4.mul(f32x4.convert_i32x4_s(i32x4.sub(values, f32x4.splat(1))), f32x4.splat(1.0 / 0x800000));
  const fraction = f32x4.sub(linear, f32x4.floor(linear));
  return f32x4.add(linear, f32x4.mul(f32x4.mul(f32x4.splat(0.346), fraction), f32x4.sub(f32x4.splat(1), fraction)));
}

/** About the bits that an adaptive coder spends on a residual. @inline */
export function residualBits(residual: i32): f32 {
  return roughLog2(toFloat(2 * abs(residual) + 1));
}

/** The `turn`th of a sequence that spreads evenly over 0 to `count` - 1 and lines up with no row length. @inline */
export function scattered(turn: i32, count: i32): i32 {
  return <i32>((<u64>(<u32>turn * 0x9e3779b9) * <u64>count) >> 32);
}

/** A hash whose top bits are the best. @inline */
export function mixBits(word: u64): u64 {
  return (word ^ (word >> 29)) * (((<u64>0x9e3779b9) << 32) | 0x7f4a7c15);
}

/** The median edge predictor: west or north beside an edge, and the plane through the three elsewhere. @inline */
export function medianEdge(west: i32, north: i32, northWest: i32): i32 {
  return max(min(west, north), min(max(west, north), west + north - northWest));
}
