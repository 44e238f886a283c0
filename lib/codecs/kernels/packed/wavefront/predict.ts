// The prediction for eight samples: each lane's class, and the sum of its taps with that class's weights.
import { largestSample } from "../values/map";
import { interleaveHigh, interleaveLow } from "../vectors";
import { at, further, north, SAMPLES_2_ABOVE, SAMPLES_3_ABOVE } from "./neighbours";
import { BIAS_OFFSET, calmLimit, WEIGHT_BITS } from "./plan";
import { SAMPLES, SIGN_BIT } from "./strips";

/** @inline */
function distance(a: v128, b: v128): v128 {
  return i16x8.sub(i16x8.max_s(a, b), i16x8.min_s(a, b));
}

/** 0 where calm, 1 where the picture changes most along the row, 2 down the column, and 3 otherwise. @inline */
export function classBySlopes(own: usize, recent: usize, west: v128): v128 {
  const across = i16x8.add_sat_u(
    i16x8.add_sat_u(distance(north(own, 0), north(own, -1)), distance(north(own, 0), north(own, 1))),
    distance(west, at(own, SAMPLES, -2)),
  );
  const down = i16x8.add_sat_u(
    i16x8.add_sat_u(
      distance(north(own, 0), further(recent, SAMPLES_2_ABOVE, 0)),
      distance(north(own, 1), further(recent, SAMPLES_2_ABOVE, 1)),
    ),
    distance(west, north(own, -1)),
  );
  const zero = i16x8.splat(0);
  const isCalm = i16x8.eq(i16x8.sub_sat_u(i16x8.add_sat_u(across, down), i16x8.splat(<i16>calmLimit)), zero);
  const notAcross = i16x8.eq(i16x8.sub_sat_u(i16x8.sub_sat_u(across, down), i16x8.shr_u(down, 1)), zero);
  const notDown = i16x8.eq(i16x8.sub_sat_u(i16x8.sub_sat_u(down, across), i16x8.shr_u(across, 1)), zero);
  return v128.andnot(v128.or(v128.and(notAcross, i16x8.splat(2)), v128.and(notDown, i16x8.splat(1))), isCalm);
}

/** @inline */
export function medianEdge(west: v128, above: v128, corner: v128): v128 {
  const low = i16x8.min_s(west, above);
  const high = i16x8.max_s(west, above);
  return i16x8.sub(i16x8.add(low, high), i16x8.min_s(high, i16x8.max_s(low, corner)));
}

/** One pair of taps times their weights, for the low or the high four lanes. @inline */
function weigh(isHigh: bool, weights: usize, selector: v128, pair: i32, a: v128, b: v128): v128 {
  const taps = isHigh ? interleaveHigh(a, b) : interleaveLow(a, b);
  return i32x4.dot_i16x8_s(taps, i8x16.swizzle(v128.load(weights + 16 * pair), selector));
}

/** @inline */
function add3(a: v128, b: v128, c: v128): v128 {
  return i32x4.add(i32x4.add(a, b), c);
}

/** 1 for an odd column, plus 2 for an odd row. @inline */
export function classByPlace(step: i32): v128 {
  return v128.xor(i16x8(0, 3, 0, 3, 0, 3, 0, 3), i16x8.splat(<i16>(step & 1)));
}

/** The swizzle that picks each lane's four bytes of weights by its class. @inline */
export function selectorOf(isHigh: bool, classes: v128): v128 {
  const firstBytes = i16x8.mul(classes, i16x8.splat(0x0404));
  const spread = isHigh ? interleaveHigh(firstBytes, firstBytes) : interleaveLow(firstBytes, firstBytes);
  return i8x16.add(spread, i32x4.splat(0x03020100));
}

/** @inline */
export function weighOwnPlane(
  isHigh: bool,
  weights: usize,
  selector: v128,
  own: usize,
  recent: usize,
  west: v128,
  median: v128,
): v128 {
  const near = add3(
    weigh(isHigh, weights, selector, 0, west, north(own, 0)),
    weigh(isHigh, weights, selector, 1, north(own, -1), median),
    weigh(isHigh, weights, selector, 2, north(own, 1), north(own, 2)),
  );
  const middle = add3(
    weigh(isHigh, weights, selector, 3, at(own, SAMPLES, -2), further(recent, SAMPLES_2_ABOVE, 0)),
    weigh(isHigh, weights, selector, 4, north(own, -2), further(recent, SAMPLES_2_ABOVE, -1)),
    weigh(isHigh, weights, selector, 5, further(recent, SAMPLES_2_ABOVE, 1), further(recent, SAMPLES_2_ABOVE, -2)),
  );
  const far = add3(
    weigh(isHigh, weights, selector, 6, further(recent, SAMPLES_2_ABOVE, 2), at(own, SAMPLES, -3)),
    weigh(isHigh, weights, selector, 7, further(recent, SAMPLES_3_ABOVE, 0), at(own, SAMPLES, -4)),
    weigh(isHigh, weights, selector, 8, further(recent, SAMPLES_3_ABOVE, -1), further(recent, SAMPLES_3_ABOVE, 1)),
  );
  return i32x4.add(add3(far, middle, i8x16.swizzle(v128.load(weights + BIAS_OFFSET), selector)), near);
}

/** @inline */
export function weighReferences(
  isHigh: bool,
  weights: usize,
  selector: v128,
  first: usize,
  firstSouth: v128,
  second: usize,
): v128 {
  return add3(
    add3(
      weigh(isHigh, weights, selector, 9, at(first, SAMPLES, 0), at(first, SAMPLES, -1)),
      weigh(isHigh, weights, selector, 10, north(first, 0), at(first, SAMPLES, 1)),
      weigh(isHigh, weights, selector, 11, firstSouth, north(first, -1)),
    ),
    weigh(isHigh, weights, selector, 12, north(first, 1), at(second, SAMPLES, 0)),
    weigh(isHigh, weights, selector, 13, at(second, SAMPLES, -1), north(second, 0)),
  );
}

/** At either bound the fraction leans inwards, so that both give residuals of one sign. @inline */
export function clampSums(sums: v128): v128 {
  const half = 1 << (WEIGHT_BITS - 1);
  const lowest = i32x4.splat(((<i32>SIGN_BIT) << WEIGHT_BITS) + half);
  const highest = i32x4.splat(((<i32>largestSample + SIGN_BIT) << WEIGHT_BITS) + half - 1);
  return i32x4.max_s(i32x4.min_s(sums, highest), lowest);
}

/** @inline */
export function wholeParts(low: v128, high: v128): v128 {
  return i16x8.narrow_i32x4_s(i32x4.shr_s(low, WEIGHT_BITS), i32x4.shr_s(high, WEIGHT_BITS));
}

/** Where the exact prediction lies below the rounded one. Negating those residuals makes all lean one way. @inline */
export function wasRoundedUp(low: v128, high: v128): v128 {
  const half = i32x4.splat(1 << (WEIGHT_BITS - 1));
  return i16x8.eq(i16x8.narrow_i32x4_s(v128.and(low, half), v128.and(high, half)), i16x8.splat(0));
}
