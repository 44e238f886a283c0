// Which table codes each residual: a kind of neighbourhood, and a level of the errors nearby.
import { FLOAT_BITS_OF_ONE, floatBits } from "../vectors";
import { at, ERRORS_2_ABOVE, ERRORS_ABOVE, further, north, south } from "./neighbours";
import { ERRORS, SAMPLES, SIGN_BIT } from "./strips";

/** Kinds 0 to 2 say where the median predictor lies: at the prediction, or on either side of it. */
const BESIDE_ZERO: i16 = 3;
const PREDICTED_ZERO: i16 = 4;
export const FLAT: i16 = 5;
const LEVELS: i16 = 40;
/** Context 0 is for lanes outside the plane. */
export const CONTEXTS = 1 + (FLAT + 1) * LEVELS;

/** Three more bits keep means of small errors apart. @inline */
export function errorSizes(residuals: v128): v128 {
  return i16x8.shl(i16x8.min_u(i16x8.abs(residuals), i16x8.splat(8191)), 3);
}

/** Zero in the lanes whose four nearest neighbours agree. @inline */
export function unevenness(own: usize, west: v128): v128 {
  const above = north(own, 0);
  return v128.or(v128.or(v128.xor(above, north(own, -1)), v128.xor(above, north(own, 1))), v128.xor(above, west));
}

/** @inline */
export function referenceUnevenness(first: usize): v128 {
  const centre = at(first, SAMPLES, 0);
  return v128.or(v128.xor(centre, at(first, SAMPLES, -1)), v128.xor(centre, north(first, 0)));
}

/** @inline */
export function kindsOf(own: usize, west: v128, median: v128, prediction: v128, isFlipped: v128): v128 {
  const zero = i16x8.splat(SIGN_BIT);
  const side = i16x8.sub(i16x8.splat(1), v128.xor(i16x8.gt_s(median, prediction), isFlipped));
  const isBesideZero = i16x8.eq(i16x8.min_s(i16x8.min_s(north(own, 0), north(own, 1)), west), zero);
  const byZero = i16x8.max_s(
    v128.and(isBesideZero, i16x8.splat(BESIDE_ZERO)),
    v128.and(i16x8.eq(prediction, zero), i16x8.splat(PREDICTED_ZERO)),
  );
  return i16x8.max_s(v128.andnot(side, i16x8.eq(median, prediction)), byZero);
}

/** A weighted mean of the errors around the sample in its own plane. @inline */
export function nearbyError(own: usize, recent: usize, westError: v128): v128 {
  const diagonal = i16x8.avgr_u(further(recent, ERRORS_ABOVE, -1), further(recent, ERRORS_ABOVE, 1));
  const twoAway = i16x8.avgr_u(at(own, ERRORS, -2), further(recent, ERRORS_2_ABOVE, 0));
  const knights = i16x8.avgr_u(
    i16x8.avgr_u(further(recent, ERRORS_ABOVE, -2), further(recent, ERRORS_ABOVE, 2)),
    i16x8.avgr_u(further(recent, ERRORS_2_ABOVE, -1), further(recent, ERRORS_2_ABOVE, 1)),
  );
  const beside = i16x8.avgr_u(westError, further(recent, ERRORS_ABOVE, 0));
  return i16x8.avgr_u(i16x8.avgr_u(beside, diagonal), i16x8.avgr_u(i16x8.avgr_u(beside, knights), twoAway));
}

/** Gives a quarter of the weight to the errors at and after the same place in the first reference. @inline */
export function withReferenceError(error: v128, first: usize, belowFirst: usize, isLastRow: v128): v128 {
  const ahead = i16x8.avgr_u(at(first, ERRORS, 1), south(first, belowFirst, ERRORS, isLastRow));
  return i16x8.avgr_u(error, i16x8.avgr_u(error, i16x8.avgr_u(at(first, ERRORS, 0), ahead)));
}

/** There are three levels to each doubling of the error. @inline */
export function contextsOf(kinds: v128, error: v128): v128 {
  const logarithm = i16x8.sub(
    floatBits(i16x8.add_sat_u(error, i16x8.splat(8))),
    i16x8.splat(FLOAT_BITS_OF_ONE + 3 * 128),
  );
  const levels = i16x8.shr_u(i16x8.mul(logarithm, i16x8.splat(3)), 7);
  return i16x8.add(i16x8.add(i16x8.mul(kinds, i16x8.splat(LEVELS)), i16x8.splat(1)), levels);
}
