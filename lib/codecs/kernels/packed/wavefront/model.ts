// Predicts and codes one strip. Encoder and decoder run the same steps, and differ only in where residuals come from.
import { reserve } from "../../shared/arena";
import { height, width } from "../layout";
import { largestSample } from "../values/map";
import {
  FLOAT_BITS_OF_ONE,
  floatBits,
  interleaveHigh,
  interleaveLow,
  shiftLanesDown,
  shiftLanesUp,
  unzigzagLanes,
  zigzagLanes,
} from "../vectors";
import { BIAS_OFFSET, calmLimit, classByParity, WEIGHT_BITS } from "./plan";
import { putCodes, takeCodes, translateLanes } from "./residuals";
import { ERRORS, SAMPLES, SAMPLES_ABOVE, SIGN_BIT, SKEW, STEP_BYTES, stepCount } from "./strips";

/** Context 0 is for lanes outside the plane. The others pair a kind of neighbourhood with a level of error. */
const LEVELS: i16 = 40;
export const CONTEXTS = 1 + 4 * LEVELS;
/** The first rows have too little above them for the weights. */
export const MEDIAN_ROWS: i16 = 3;

/** Steps before and after the plane that fill in the borders which predictions read. */
const LEAD_IN = 5;
const LEAD_OUT = 2;
/** How many steps ahead the strip above is, where it adjoins this one. */
const STRIP_LAG = 8 * SKEW;
/** Cursors trail this many steps behind, because only offsets from 0 up fold into a load. */
const TRAIL = 5;

/** Like SAMPLES_ABOVE, but needed only while a strip is coded. */
const SAMPLES_2_ABOVE: usize = 0;
const SAMPLES_3_ABOVE: usize = 16;
const ERRORS_ABOVE: usize = 32;
const ERRORS_2_ABOVE: usize = 48;
const RECENT_BYTES: usize = 64;

let recentSteps: usize = 0;
/** Applied to each residual code, or 0. */
let translation: usize = 0;

export function prepareModel(codeTranslation: usize): void {
  recentSteps = reserve(RECENT_BYTES * (stepCount() + TRAIL + LEAD_IN + LEAD_OUT));
  translation = codeTranslation;
}

/** A vector of a strip, `steps` from the current one. @inline */
function at(cursor: usize, vector: usize, steps: i32): v128 {
  return v128.load(cursor + ((TRAIL + steps) * STEP_BYTES + vector));
}

/** @inline */
function recentAt(cursor: usize, vector: usize, steps: i32): v128 {
  return v128.load(cursor + ((TRAIL + steps) * RECENT_BYTES + vector));
}

/** The row above, `columns` to the right. @inline */
function north(cursor: usize, columns: i32): v128 {
  return at(cursor, SAMPLES_ABOVE, columns - 2);
}

/** @inline */
function further(cursor: usize, vector: usize, columns: i32): v128 {
  return recentAt(cursor, vector, columns - 2);
}

/** The row below in a finished plane, or the last row itself. @inline */
function south(cursor: usize, below: usize, vector: usize, isLastRow: v128): v128 {
  const next = shiftLanesDown(at(cursor, vector, SKEW), at(below - (STRIP_LAG - SKEW) * STEP_BYTES, vector, 0));
  return v128.bitselect(at(cursor, vector, 0), next, isLastRow);
}

/** Passes what each row has just learnt down to the lanes below it. @inline */
function handDown(own: usize, above: usize, recent: usize, west: v128, westError: v128): void {
  const twoAbove = shiftLanesUp(i64x2.shl(at(above, SAMPLES, -1), 16), at(own, SAMPLES_ABOVE, -SKEW));
  const threeAbove = shiftLanesUp(
    i64x2.shl(at(above - 3 * STEP_BYTES, SAMPLES, -1), 32),
    recentAt(recent, SAMPLES_2_ABOVE, -SKEW),
  );
  const errorsTwoAbove = shiftLanesUp(i64x2.shl(at(above, ERRORS, -1), 16), recentAt(recent, ERRORS_ABOVE, -SKEW));
  v128.store(own + (TRAIL * STEP_BYTES + SAMPLES_ABOVE), shiftLanesUp(at(above, SAMPLES, 2), west));
  v128.store(recent + (TRAIL * RECENT_BYTES + SAMPLES_2_ABOVE), twoAbove);
  v128.store(recent + (TRAIL * RECENT_BYTES + SAMPLES_3_ABOVE), threeAbove);
  v128.store(recent + (TRAIL * RECENT_BYTES + ERRORS_ABOVE), shiftLanesUp(at(above, ERRORS, 2), westError));
  v128.store(recent + (TRAIL * RECENT_BYTES + ERRORS_2_ABOVE), errorsTwoAbove);
}

/** @inline */
function distance(a: v128, b: v128): v128 {
  return i16x8.sub(i16x8.max_s(a, b), i16x8.min_s(a, b));
}

/** 0 where calm, 1 where the picture changes most along the row, 2 down the column, and 3 otherwise. @inline */
function classBySlopes(own: usize, recent: usize, west: v128): v128 {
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
function medianEdge(west: v128, above: v128, corner: v128): v128 {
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

/** The swizzle that picks each lane's four bytes of weights by its class. @inline */
function selectorOf(isHigh: bool, classes: v128): v128 {
  const firstBytes = i16x8.mul(classes, i16x8.splat(0x0404));
  const spread = isHigh ? interleaveHigh(firstBytes, firstBytes) : interleaveLow(firstBytes, firstBytes);
  return i8x16.add(spread, i32x4.splat(0x03020100));
}

/** @inline */
function weighOwnPlane(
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
function weighReferences(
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
function clampSums(sums: v128): v128 {
  const half = 1 << (WEIGHT_BITS - 1);
  const lowest = i32x4.splat(((<i32>SIGN_BIT) << WEIGHT_BITS) + half);
  const highest = i32x4.splat(((<i32>largestSample + SIGN_BIT) << WEIGHT_BITS) + half - 1);
  return i32x4.max_s(i32x4.min_s(sums, highest), lowest);
}

/** A weighted mean of the errors around the sample in its own plane. @inline */
function nearbyError(own: usize, recent: usize, westError: v128): v128 {
  const diagonal = i16x8.avgr_u(further(recent, ERRORS_ABOVE, -1), further(recent, ERRORS_ABOVE, 1));
  const twoAway = i16x8.avgr_u(at(own, ERRORS, -2), further(recent, ERRORS_2_ABOVE, 0));
  const knights = i16x8.avgr_u(
    i16x8.avgr_u(further(recent, ERRORS_ABOVE, -2), further(recent, ERRORS_ABOVE, 2)),
    i16x8.avgr_u(further(recent, ERRORS_2_ABOVE, -1), further(recent, ERRORS_2_ABOVE, 1)),
  );
  const beside = i16x8.avgr_u(westError, further(recent, ERRORS_ABOVE, 0));
  return i16x8.avgr_u(i16x8.avgr_u(beside, diagonal), i16x8.avgr_u(beside, i16x8.avgr_u(twoAway, knights)));
}

/** Three levels to each doubling of the error. @inline */
function levelOf(error: v128): v128 {
  const logarithm = i16x8.sub(
    floatBits(i16x8.add_sat_u(error, i16x8.splat(8))),
    i16x8.splat(FLOAT_BITS_OF_ONE + 3 * 128),
  );
  return i16x8.shr_u(i16x8.mul(logarithm, i16x8.splat(3)), 7);
}

/** The type arguments are flags, so that each case is compiled on its own: u8 for yes, i8 for no. */
export function codeStrip<Encoding, Referring>(
  topRow: i32,
  weights: usize,
  own: usize,
  above: usize,
  first: usize,
  belowFirst: usize,
  second: usize,
): void {
  const zero = i16x8.splat(0);
  const lanes = i16x8(0, 1, 2, 3, 4, 5, 6, 7);
  const rowsLeft = i16x8.sub(i16x8.splat(<i16>min(height - topRow, 9)), lanes);
  const isRow = i16x8.gt_s(rowsLeft, zero);
  const isLastRow = i16x8.eq(rowsLeft, i16x8.splat(1));
  const isTopRow = i16x8.lt_s(lanes, i16x8.splat(topRow == 0 ? MEDIAN_ROWS : 0));
  const start = (LEAD_IN + TRAIL) * STEP_BYTES;
  own -= start;
  above += (STRIP_LAG - SKEW) * STEP_BYTES - start;
  first -= start;
  belowFirst -= start;
  second -= start;
  let recent = recentSteps;
  let west = zero;
  let westError = zero;
  const steps = stepCount();
  const columns = width;
  for (let step = -LEAD_IN; step < steps + LEAD_OUT; step++) {
    handDown(own, above, recent, west, westError);
    const isAtEdge = step < 7 * SKEW || step >= columns;
    let isInside = isRow;
    let isLeft = zero;
    if (isAtEdge) {
      const lag = i16x8.mul(lanes, i16x8.splat(<i16>SKEW));
      isLeft = i16x8.gt_s(lag, i16x8.splat(<i16>min(step, 99)));
      isInside = v128.andnot(v128.and(isRow, i16x8.gt_s(lag, i16x8.splat(<i16>max(step - columns, -1)))), isLeft);
    }
    let samples = west;
    let errors = westError;
    if (<u32>step < <u32>steps) {
      const above0 = north(own, 0);
      const median = medianEdge(west, above0, north(own, -1));
      let unevenness = v128.or(
        v128.or(v128.xor(west, above0), v128.xor(above0, north(own, -1))),
        v128.xor(above0, north(own, 1)),
      );
      let error = nearbyError(own, recent, westError);
      if (!isSigned<Referring>()) {
        const centre = at(first, SAMPLES, 0);
        unevenness = v128.or(
          unevenness,
          v128.or(v128.xor(centre, at(first, SAMPLES, -1)), v128.xor(centre, north(first, 0))),
        );
        const ahead = i16x8.avgr_u(at(first, ERRORS, 1), south(first, belowFirst, ERRORS, isLastRow));
        error = i16x8.avgr_u(error, i16x8.avgr_u(error, i16x8.avgr_u(at(first, ERRORS, 0), ahead)));
      }
      const isFlat = i16x8.eq(unevenness, zero);
      const takesMedian = v128.or(isFlat, isTopRow);
      let prediction = median;
      let isFlipped = zero;
      let kinds = i16x8.splat(3);
      const parity = v128.or(
        v128.and(i16x8.add(lanes, i16x8.splat(<i16>step)), i16x8.splat(1)),
        i16x8(0, 2, 0, 2, 0, 2, 0, 2),
      );
      if (v128.any_true(v128.andnot(isInside, isFlat))) {
        const classes = classByParity ? parity : classBySlopes(own, recent, west);
        const lowSelector = selectorOf(false, classes);
        const highSelector = selectorOf(true, classes);
        let low = weighOwnPlane(false, weights, lowSelector, own, recent, west, median);
        let high = weighOwnPlane(true, weights, highSelector, own, recent, west, median);
        if (!isSigned<Referring>()) {
          const firstSouth = south(first, belowFirst, SAMPLES, isLastRow);
          low = i32x4.add(low, weighReferences(false, weights, lowSelector, first, firstSouth, second));
          high = i32x4.add(high, weighReferences(true, weights, highSelector, first, firstSouth, second));
        }
        low = clampSums(low);
        high = clampSums(high);
        const whole = i16x8.narrow_i32x4_s(i32x4.shr_s(low, WEIGHT_BITS), i32x4.shr_s(high, WEIGHT_BITS));
        const fraction = i16x8.narrow_i32x4_s(v128.and(low, i32x4.splat(4095)), v128.and(high, i32x4.splat(4095)));
        prediction = v128.bitselect(median, whole, takesMedian);
        isFlipped = v128.andnot(i16x8.lt_s(fraction, i16x8.splat(2048)), takesMedian);
        const lowest = i16x8.min_s(i16x8.min_s(west, above0), north(own, 1));
        const touchesZero = i16x8.eq(lowest, i16x8.splat(SIGN_BIT));
        const predictsZero = i16x8.eq(prediction, i16x8.splat(SIGN_BIT));
        kinds = v128.or(
          v128.bitselect(i16x8.splat(2), v128.and(touchesZero, i16x8.splat(1)), predictsZero),
          v128.and(isFlat, kinds),
        );
      }
      if (classByParity) kinds = parity;
      const contexts = v128.and(
        i16x8.add(i16x8.add(i16x8.mul(kinds, i16x8.splat(LEVELS)), i16x8.splat(1)), levelOf(error)),
        isInside,
      );
      let residuals: v128;
      if (!isSigned<Encoding>()) {
        samples = at(own, SAMPLES, 0);
        residuals = i16x8.sub(samples, prediction);
        let codes = zigzagLanes(i16x8.sub(v128.xor(residuals, isFlipped), isFlipped));
        if (translation) codes = translateLanes(codes, translation);
        putCodes(v128.and(codes, isInside), contexts);
      } else {
        let codes = takeCodes(contexts);
        if (translation) codes = translateLanes(codes, translation);
        residuals = unzigzagLanes(codes);
        samples = i16x8.add(prediction, i16x8.sub(v128.xor(residuals, isFlipped), isFlipped));
      }
      errors = i16x8.shl(i16x8.min_u(i16x8.abs(residuals), i16x8.splat(8191)), 3);
    }
    if (isAtEdge) {
      samples = v128.bitselect(samples, v128.bitselect(north(own, 1), west, isLeft), isInside);
      errors = v128.bitselect(errors, v128.bitselect(further(recent, ERRORS_ABOVE, 1), westError, isLeft), isInside);
    }
    v128.store(own + (TRAIL * STEP_BYTES + SAMPLES), (west = samples));
    v128.store(own + (TRAIL * STEP_BYTES + ERRORS), (westError = errors));
    own += STEP_BYTES;
    above += STEP_BYTES;
    first += STEP_BYTES;
    belowFirst += STEP_BYTES;
    second += STEP_BYTES;
    recent += RECENT_BYTES;
  }
}
