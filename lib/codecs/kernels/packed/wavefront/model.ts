// Predicts and codes one strip. Encoder and decoder run the same steps, and differ only in where residuals come from.
import { reserve } from "../../shared/arena";
import { height, width } from "../layout";
import { unzigzagLanes, zigzagLanes } from "../vectors";
import {
  contextsOf,
  errorSizes,
  FLAT,
  kindsOf,
  nearbyError,
  referenceUnevenness,
  unevenness,
  withReferenceError,
} from "./contexts";
import { at, ERRORS_ABOVE, further, handDown, north, RECENT_BYTES, south, STRIP_LAG, TRAIL } from "./neighbours";
import { classByParity } from "./plan";
import {
  clampSums,
  classByPlace,
  classBySlopes,
  medianEdge,
  selectorOf,
  wasRoundedUp,
  weighOwnPlane,
  weighReferences,
  wholeParts,
} from "./predict";
import { putCodes, takeCodes, translateLanes } from "./residuals";
import { ERRORS, SAMPLES, SIGN_BIT, SKEW, STEP_BYTES, stepCount } from "./strips";

/** Flags as type arguments, so that each case is compiled on its own. */
export type Yes = u8;
export type No = i8;

/** The first rows have too little above them for the weights. */
const MEDIAN_ROWS: i16 = 3;
/** Steps before and after the plane that fill in the borders which predictions read. */
const LEAD_IN = 5;
const LEAD_OUT = 2;

let recentSteps: usize = 0;
/** Applied to each residual code, or 0. */
let translation: usize = 0;

export function prepareModel(codeTranslation: usize): void {
  recentSteps = reserve(RECENT_BYTES * (stepCount() + TRAIL + LEAD_IN + LEAD_OUT));
  translation = codeTranslation;
}

/** @inline */
export function isYes<Flag>(): bool {
  return !isSigned<Flag>();
}

/** @inline */
function negateWhere(values: v128, mask: v128): v128 {
  return i16x8.sub(v128.xor(values, mask), mask);
}

/** Returns the residuals. The encoder knows them, and the decoder reads them. @inline */
function codeResiduals<Encoding>(known: v128, isFlipped: v128, contexts: v128, isInside: v128): v128 {
  let codes = isYes<Encoding>() ? zigzagLanes(negateWhere(known, isFlipped)) : takeCodes(contexts);
  if (translation) codes = translateLanes(codes, translation);
  if (!isYes<Encoding>()) return negateWhere(unzigzagLanes(codes), isFlipped);
  putCodes(v128.and(codes, isInside), contexts);
  return known;
}

/** `first` and `second` are the same strip of the reference planes, used only if `Referring`. */
export function codeStrip<Encoding, Referring>(
  topRow: i32,
  weights: usize,
  own: usize,
  above: usize,
  first: usize,
  belowFirst: usize,
  second: usize,
): void {
  const none = i16x8.splat(0);
  const lanes = i16x8(0, 1, 2, 3, 4, 5, 6, 7);
  const rowsLeft = i16x8.sub(i16x8.splat(<i16>min(height - topRow, 9)), lanes);
  const isRow = i16x8.gt_s(rowsLeft, none);
  const isLastRow = i16x8.eq(rowsLeft, i16x8.splat(1));
  const isTopRow = i16x8.lt_s(lanes, i16x8.splat(topRow == 0 ? MEDIAN_ROWS : 0));
  const steps = stepCount();
  const columns = width;
  const start = (LEAD_IN + TRAIL) * STEP_BYTES;
  own -= start;
  above += (STRIP_LAG - SKEW) * STEP_BYTES - start;
  first -= start;
  belowFirst -= start;
  second -= start;
  let recent = recentSteps;
  let west = none;
  let westError = none;
  for (let step = -LEAD_IN; step < steps + LEAD_OUT; step++) {
    handDown(own, above, recent, west, westError);
    const isAtEdge = step < 7 * SKEW || step >= columns;
    let isInside = isRow;
    let isLeft = none;
    if (isAtEdge) {
      const lag = i16x8.mul(lanes, i16x8.splat(<i16>SKEW));
      isLeft = i16x8.gt_s(lag, i16x8.splat(<i16>min(step, 7 * SKEW)));
      isInside = v128.andnot(v128.and(isRow, i16x8.gt_s(lag, i16x8.splat(<i16>max(step - columns, -1)))), isLeft);
    }
    let samples = west;
    let errors = westError;
    if (<u32>step < <u32>steps) {
      const median = medianEdge(west, north(own, 0), north(own, -1));
      const isFlat = i16x8.eq(
        isYes<Referring>() ? v128.or(unevenness(own, west), referenceUnevenness(first)) : unevenness(own, west),
        none,
      );
      let prediction = median;
      let isFlipped = none;
      let kinds = i16x8.splat(FLAT);
      if (v128.any_true(v128.andnot(isInside, isFlat))) {
        const classes = classByParity ? classByPlace(step) : classBySlopes(own, recent, west);
        const lowSelector = selectorOf(false, classes);
        const highSelector = selectorOf(true, classes);
        let low = weighOwnPlane(false, weights, lowSelector, own, recent, west, median);
        let high = weighOwnPlane(true, weights, highSelector, own, recent, west, median);
        if (isYes<Referring>()) {
          const firstSouth = south(first, belowFirst, SAMPLES, isLastRow);
          low = i32x4.add(low, weighReferences(false, weights, lowSelector, first, firstSouth, second));
          high = i32x4.add(high, weighReferences(true, weights, highSelector, first, firstSouth, second));
        }
        low = clampSums(low);
        high = clampSums(high);
        const isBackground = i16x8.eq(i16x8.max_s(west, north(own, 0)), i16x8.splat(SIGN_BIT));
        const takesMedian = v128.or(v128.or(isFlat, isTopRow), isBackground);
        prediction = v128.bitselect(median, wholeParts(low, high), takesMedian);
        isFlipped = v128.andnot(wasRoundedUp(low, high), takesMedian);
        kinds = i16x8.max_s(kindsOf(own, west, median, prediction, isFlipped), v128.and(isFlat, kinds));
      }
      if (classByParity) kinds = classByPlace(step);
      let error = nearbyError(own, recent, westError);
      if (isYes<Referring>()) error = withReferenceError(error, first, belowFirst, isLastRow);
      const contexts = v128.and(contextsOf(kinds, error), isInside);
      const known = isYes<Encoding>() ? i16x8.sub(at(own, SAMPLES, 0), prediction) : none;
      const residuals = codeResiduals<Encoding>(known, isFlipped, contexts, isInside);
      samples = isYes<Encoding>() ? at(own, SAMPLES, 0) : i16x8.add(prediction, residuals);
      errors = errorSizes(residuals);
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
