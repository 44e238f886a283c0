// Which table codes each residual: a kind of neighbourhood, and a level of the errors nearby.
import { floatBits, settled, shortLanes, wordLanes } from "../vectors";
import { at, ERRORS_2_ABOVE, ERRORS_ABOVE, further, north, south } from "./neighbours";
import { ERRORS, SAMPLES, SIGN_BIT } from "./strips";

const KINDS = 7;
const LEVELS = 36;
/** Context 0 is for lanes outside the plane. */
export const CONTEXTS = 1 + KINDS * LEVELS;

/** Kinds are held times LEVELS, and the highest that applies wins. Kinds 0 to 2 place the median predictor. */
const ONE_KIND = shortLanes(LEVELS);
const CALM = shortLanes(3 * LEVELS);
const BESIDE_ZERO = shortLanes(4 * LEVELS);
const PREDICTED_ZERO = shortLanes(5 * LEVELS);
const FLAT = shortLanes(6 * LEVELS);
const KINDS_AT_EVEN_STEPS = v128.and(CALM, wordLanes(0xffff0000));
const KINDS_AT_ODD_STEPS = wordLanes(LEVELS | ((2 * LEVELS) << 16));
const ZERO_SAMPLES = shortLanes(SIGN_BIT);
/** Keeps the levels below LEVELS. */
const LARGEST_ERRORS = shortLanes(3500);
const ERROR_UNITS = shortLanes(8);
const LEVELS_PER_FLOAT_BIT = shortLanes(3 << 8);
/** An error of 0 gives the float 8, whose exponent is stored as 130. */
const FIRST_CONTEXTS = shortLanes(1 - 3 * 130);

/** Three more bits keep means of small errors apart. @inline */
export function errorSizes(residuals: v128): v128 {
  return i16x8.shl(i16x8.min_u(i16x8.abs(residuals), LARGEST_ERRORS), 3);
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

/** The lanes with samples of 0 to the west and north. @inline */
export function backgroundLanes(own: usize, west: v128): v128 {
  return i16x8.eq(i16x8.max_s(west, north(own, 0)), ZERO_SAMPLES);
}

/** @inline */
export function kindsBySurroundings(own: usize, west: v128, isCalm: v128, isFlat: v128): v128 {
  const isBesideZero = i16x8.eq(i16x8.min_s(i16x8.min_s(north(own, 0), north(own, 1)), west), ZERO_SAMPLES);
  return i16x8.max_s(i16x8.max_s(v128.and(isCalm, CALM), v128.and(isBesideZero, BESIDE_ZERO)), v128.and(isFlat, FLAT));
}

/** Where the median itself is the prediction, the kind does not depend on the weights. @inline */
export function kindsByMedian(median: v128, takesMedian: v128): v128 {
  return v128.and(i16x8.eq(median, ZERO_SAMPLES), v128.and(takesMedian, PREDICTED_ZERO));
}

/**
 * Raises the `known` kinds in the lanes of `isWeighed`. A decoder waits for this, so few steps follow the prediction. @inline
 */
export function kindsByWeighing(known: v128, median: v128, weighed: v128, isRoundedDown: v128, isWeighed: v128): v128 {
  const oneKind = v128.and(ONE_KIND, isWeighed);
  const extra = v128.andnot(oneKind, v128.xor(i16x8.gt_s(median, weighed), isRoundedDown));
  const sides = v128.andnot(i16x8.add(oneKind, extra), i16x8.eq(median, weighed));
  const zeros = v128.and(i16x8.eq(weighed, ZERO_SAMPLES), v128.and(PREDICTED_ZERO, isWeighed));
  return i16x8.max_s(sides, i16x8.max_s(known, zeros));
}

/** Predictions of 0 are rare in noise. The processor guesses the branch, so a decoder does not wait for the prediction. @inline */
export function calmKindsByPrediction(known: v128, prediction: v128): v128 {
  const isZero = i16x8.eq(prediction, ZERO_SAMPLES);
  if (v128.any_true(isZero)) known = settled(i16x8.max_s(known, v128.and(isZero, PREDICTED_ZERO)));
  return known;
}

/** The kinds are the classes by place. @inline */
export function kindsByPlace(step: i32): v128 {
  return step & 1 ? KINDS_AT_ODD_STEPS : KINDS_AT_EVEN_STEPS;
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
export function contextsOfFirstKind(error: v128): v128 {
  const levels = i16x8.q15mulr_sat_s(floatBits(i16x8.add_sat_u(error, ERROR_UNITS)), LEVELS_PER_FLOAT_BIT);
  return i16x8.add(levels, FIRST_CONTEXTS);
}
