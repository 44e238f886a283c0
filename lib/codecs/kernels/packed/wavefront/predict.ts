// The prediction for eight samples: each lane's class, and the sum of its taps with that class's weights.
import { reserve } from "../../shared/arena";
import { roleCount } from "../layout";
import { largestSample } from "../values/map";
import { interleaveHigh, interleaveLow, isAtMost, settled } from "../vectors";
import { at, further, north, SAMPLES_2_ABOVE, SAMPLES_3_ABOVE } from "./neighbours";
import { ALL_CALM, BIAS_OFFSET, calmLimit, classByParity, ONE, WEIGHT_BITS, weightsOf } from "./plan";
import { SAMPLES, SIGN_BIT } from "./strips";

/** The weights are laid out for each of the 256 ways to give four lanes their classes, so that lanes just load them. */
const COMBINATION_BYTES: usize = 256;
const ROLE_BYTES: usize = 256 * COMBINATION_BYTES;

let combinations: usize = 0;
let calmLimits: v128 = i16x8.splat(0);
let lowestSums: v128 = i16x8.splat(0);
let highestSums: v128 = i16x8.splat(0);

function combineWeights(role: i32): void {
  const count = calmLimit == ALL_CALM && !classByParity ? 1 : 256;
  for (let combination = 0; combination < count; combination++) {
    const classes = i32x4(combination & 3, (combination >> 2) & 3, (combination >> 4) & 3, combination >> 6);
    const selector = i32x4.add(i32x4.mul(classes, i32x4.splat(0x04040404)), i32x4.splat(0x03020100));
    const target = combinedWeightsOf(role) + combination * COMBINATION_BYTES;
    for (let offset: usize = 0; offset <= <usize>BIAS_OFFSET; offset += 16) {
      v128.store(target + offset, i8x16.swizzle(v128.load(weightsOf(role) + offset), selector));
    }
  }
}

export function preparePrediction(): void {
  combinations = reserve(roleCount() * ROLE_BYTES);
  for (let role = 0; role < roleCount(); role++) combineWeights(role);
  calmLimits = i16x8.splat(<i16>calmLimit);
  // At either bound the fraction leans inwards, so that both give residuals of one sign.
  lowestSums = i32x4.splat(<i32>SIGN_BIT * ONE + ONE / 2);
  highestSums = i32x4.splat((<i32>largestSample + SIGN_BIT) * ONE + ONE / 2 - 1);
}

export function combinedWeightsOf(role: i32): usize {
  return combinations + role * ROLE_BYTES;
}

/** @inline */
function distance(a: v128, b: v128): v128 {
  return i16x8.sub(i16x8.max_s(a, b), i16x8.min_s(a, b));
}

/** @inline */
export function slopesAcross(own: usize, west: v128): v128 {
  const above = i16x8.add_sat_u(distance(north(own, 0), north(own, -1)), distance(north(own, 0), north(own, 1)));
  return i16x8.add_sat_u(above, distance(west, at(own, SAMPLES, -2)));
}

/** @inline */
export function slopesDown(own: usize, recent: usize, west: v128): v128 {
  const straight = distance(north(own, 0), further(recent, SAMPLES_2_ABOVE, 0));
  const ahead = distance(north(own, 1), further(recent, SAMPLES_2_ABOVE, 1));
  return i16x8.add_sat_u(i16x8.add_sat_u(straight, ahead), distance(west, north(own, -1)));
}

/** @inline */
export function calmLanes(across: v128, down: v128): v128 {
  return isAtMost(i16x8.add_sat_u(across, down), calmLimits);
}

/** Two bits a lane: 0 where calm, 1 where the picture changes most along the row, 2 down the column, else 3. @inline */
export function classesBySlopes(across: v128, down: v128, isCalm: v128): i32 {
  const notAcross = isAtMost(across, i16x8.add_sat_u(down, i16x8.shr_u(down, 1)));
  const notDown = isAtMost(down, i16x8.add_sat_u(across, i16x8.shr_u(across, 1)));
  return i8x16.bitmask(v128.andnot(v128.or(i16x8.shl(notAcross, 8), i16x8.shr_u(notDown, 8)), isCalm));
}

/** Two bits a lane: 1 for an odd column, plus 2 for an odd row. @inline */
export function classesByPlace(step: i32): i32 {
  return step & 1 ? 0x9999 : 0xcccc;
}

/** @inline */
export function medianEdge(west: v128, above: v128, corner: v128): v128 {
  const low = i16x8.min_s(west, above);
  const high = i16x8.max_s(west, above);
  return i16x8.sub(i16x8.add(low, high), i16x8.min_s(high, i16x8.max_s(low, corner)));
}

/** The weights for the low four lanes; shift `classes` by 8 for the others. @inline */
export function weightsFor(combined: usize, classes: i32): usize {
  return combined + (classes & 255) * COMBINATION_BYTES;
}

/** One pair of taps times their weights, for the low or the high four lanes. @inline */
function weigh(isHigh: bool, weights: usize, pair: i32, a: v128, b: v128): v128 {
  return i32x4.dot_i16x8_s(isHigh ? interleaveHigh(a, b) : interleaveLow(a, b), v128.load(weights + 16 * pair));
}

/** @inline */
function addUp(sum: v128, a: v128, b: v128, c: v128): v128 {
  return settled(i32x4.add(i32x4.add(sum, a), i32x4.add(b, c)));
}

/** @inline */
export function weighOwnPlane(isHigh: bool, weights: usize, own: usize, recent: usize, west: v128, median: v128): v128 {
  const far = addUp(
    v128.load(weights + BIAS_OFFSET),
    weigh(isHigh, weights, 6, further(recent, SAMPLES_2_ABOVE, 2), at(own, SAMPLES, -3)),
    weigh(isHigh, weights, 7, further(recent, SAMPLES_3_ABOVE, 0), at(own, SAMPLES, -4)),
    weigh(isHigh, weights, 8, further(recent, SAMPLES_3_ABOVE, -1), further(recent, SAMPLES_3_ABOVE, 1)),
  );
  const middle = addUp(
    far,
    weigh(isHigh, weights, 3, at(own, SAMPLES, -2), further(recent, SAMPLES_2_ABOVE, 0)),
    weigh(isHigh, weights, 4, north(own, -2), further(recent, SAMPLES_2_ABOVE, -1)),
    weigh(isHigh, weights, 5, further(recent, SAMPLES_2_ABOVE, 1), further(recent, SAMPLES_2_ABOVE, -2)),
  );
  return addUp(
    middle,
    weigh(isHigh, weights, 0, west, north(own, 0)),
    weigh(isHigh, weights, 1, north(own, -1), median),
    weigh(isHigh, weights, 2, north(own, 1), north(own, 2)),
  );
}

/** @inline */
export function weighReferences(
  isHigh: bool,
  weights: usize,
  sum: v128,
  first: usize,
  firstSouth: v128,
  second: usize,
): v128 {
  const nearest = addUp(
    sum,
    weigh(isHigh, weights, 9, at(first, SAMPLES, 0), at(first, SAMPLES, -1)),
    weigh(isHigh, weights, 10, north(first, 0), at(first, SAMPLES, 1)),
    weigh(isHigh, weights, 11, firstSouth, north(first, -1)),
  );
  return addUp(
    nearest,
    weigh(isHigh, weights, 12, north(first, 1), at(second, SAMPLES, 0)),
    weigh(isHigh, weights, 13, at(second, SAMPLES, -1), north(second, 0)),
    i32x4.splat(0),
  );
}

/** @inline */
export function clampSums(sums: v128): v128 {
  return i32x4.max_s(i32x4.min_s(sums, highestSums), lowestSums);
}

/** @inline */
export function wholeParts(low: v128, high: v128): v128 {
  return i16x8.narrow_i32x4_s(i32x4.shr_s(low, WEIGHT_BITS), i32x4.shr_s(high, WEIGHT_BITS));
}

/** Where the exact prediction lies above the rounded one. Negating the other residuals makes all lean one way. @inline */
export function wasRoundedDown(low: v128, high: v128): v128 {
  return i16x8.shr_s(i16x8.narrow_i32x4_s(i32x4.shl(low, 32 - WEIGHT_BITS), i32x4.shl(high, 32 - WEIGHT_BITS)), 15);
}
