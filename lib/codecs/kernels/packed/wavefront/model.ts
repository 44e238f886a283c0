// Predicts and codes one strip. Encoder and decoder run the same steps, and differ only in where residuals come from.
import { reserve } from "../../shared/arena";
import { height, width } from "../layout";
import { isYes, settled } from "../vectors";
import { STRETCH_STEPS, takeMark } from "./blanks";
import {
  backgroundLanes,
  calmKindsByPrediction,
  contextsOfFirstKind,
  errorSizes,
  nearbyError,
  kindsByMedian,
  kindsByWeighing,
  kindsBySurroundings,
  kindsByPlace,
  referenceUnevenness,
  unevenness,
  withReferenceError,
} from "./contexts";
import { at, ERRORS_ABOVE, further, handDown, north, RECENT_BYTES, south, STRIP_LAG, TRAIL } from "./neighbours";
import { weighsReferences } from "./plan";
import {
  calmLanes,
  clampSums,
  combinedWeightsOf,
  classesByPlace,
  classesBySlopes,
  medianEdge,
  slopesAcross,
  slopesDown,
  wasRoundedDown,
  weighOwnPlane,
  weighReferences,
  weightsFor,
  wholeParts,
} from "./predict";
import { putResiduals, takeResiduals } from "./residuals";
import { ERRORS, insideLanes, leftLanes, SAMPLES, SIGN_BIT, SKEW, STEP_BYTES, stepCount } from "./strips";

/** The first rows have too little above them for the weights. */
const MEDIAN_ROWS: i16 = 3;
/** Steps before and after the plane that fill in the borders which predictions read. */
const LEAD_IN = 5;
const LEAD_OUT = 2;

let recentSteps: usize = 0;
/** Masks of the current strip's lanes. As locals, V8 would work them out anew in every step. */
let isRow: v128 = i16x8.splat(0);
let isLastRow: v128 = i16x8.splat(0);
let isTopRow: v128 = i16x8.splat(0);

export function prepareModel(): void {
  recentSteps = reserve(RECENT_BYTES * (stepCount() + TRAIL + LEAD_IN + LEAD_OUT));
}

/** Whether planes without references have a loop of their own. Each loop adds to what a browser must load. @inline */
export function hasOwnLoop<ByParity, AllCalm>(): bool {
  return !isYes<ByParity>() && !isYes<AllCalm>();
}

/** @inline */
function negateWhere(values: v128, mask: v128): v128 {
  return i16x8.sub(v128.xor(values, mask), mask);
}

/** `first` and `second` are the same strip of the reference planes, or 0. Without `Referring` they must be 0. */
export function codeStrip<Encoding, ByParity, AllCalm, Referring>(
  topRow: i32,
  role: i32,
  own: usize,
  above: usize,
  first: usize,
  belowFirst: usize,
  second: usize,
): void {
  const weights = combinedWeightsOf(role);
  const areReferencesWeighed = weighsReferences(role);
  const isReferring = isYes<Referring>() && (hasOwnLoop<ByParity, AllCalm>() || first != 0);
  const none = i16x8.splat(0);
  const lanes = i16x8(0, 1, 2, 3, 4, 5, 6, 7);
  const rowCount = min(height - topRow, 8);
  isRow = i16x8.lt_s(lanes, i16x8.splat(<i16>rowCount));
  isLastRow = i16x8.eq(lanes, i16x8.splat(<i16>min(height - topRow - 1, 8)));
  isTopRow = i16x8.lt_s(lanes, i16x8.splat(topRow == 0 ? MEDIAN_ROWS : 0));
  const start = (LEAD_IN + TRAIL) * STEP_BYTES;
  own -= start;
  above += (STRIP_LAG - SKEW) * STEP_BYTES - start;
  first -= start;
  belowFirst -= start;
  second -= start;
  let recent = recentSteps;
  let west = none;
  let westError = none;
  let filling = 0;
  const innerSteps = <u32>max(0, width - 7 * SKEW);
  for (let step = -LEAD_IN, end = stepCount() + LEAD_OUT; step < end; step++) {
    handDown(own, above, recent, west, westError);
    const isAtEdge = <u32>(step - 7 * SKEW) >= innerSteps;
    let isInside = isRow;
    if (isAtEdge) isInside = insideLanes(step, rowCount);
    if (<u32>step >= <u32>(end - LEAD_OUT)) filling = 0;
    else if (!(step & (STRETCH_STEPS - 1))) filling = takeMark();
    let samples = i16x8.splat(<i16>(filling + SIGN_BIT));
    let errors = none;
    if (filling < 0) {
      let error = nearbyError(own, recent, westError);
      if (isReferring) error = withReferenceError(error, first, belowFirst, isLastRow);
      const levels = settled(contextsOfFirstKind(error));

      let uneven = unevenness(own, west);
      if (isReferring) uneven = v128.or(uneven, referenceUnevenness(first));
      const isFlat = i16x8.eq(uneven, none);
      const takesMedian = settled(v128.or(v128.or(isFlat, isTopRow), backgroundLanes(own, west)));
      let classes: i32;
      let kinds: v128;
      if (isYes<ByParity>()) {
        classes = classesByPlace(step);
        kinds = kindsByPlace(step);
      } else if (isYes<AllCalm>()) {
        classes = 0;
        kinds = kindsBySurroundings(own, west, i16x8.splat(-1), isFlat);
      } else {
        const across = slopesAcross(own, west);
        const down = slopesDown(own, recent, west);
        const isCalm = calmLanes(across, down);
        classes = classesBySlopes(across, down, isCalm);
        kinds = settled(kindsBySurroundings(own, west, isCalm, isFlat));
      }

      const median = medianEdge(west, north(own, 0), north(own, -1));
      const lowWeights = weightsFor(weights, classes);
      const highWeights = weightsFor(weights, classes >> 8);
      let low = weighOwnPlane(false, lowWeights, own, recent, west, median);
      let high = weighOwnPlane(true, highWeights, own, recent, west, median);
      if (isYes<Referring>() && (hasOwnLoop<ByParity, AllCalm>() || areReferencesWeighed)) {
        const firstSouth = south(first, belowFirst, SAMPLES, isLastRow);
        low = weighReferences(false, lowWeights, low, first, firstSouth, second);
        high = weighReferences(true, highWeights, high, first, firstSouth, second);
      }
      low = clampSums(low);
      high = clampSums(high);
      const weighed = wholeParts(low, high);
      const isRoundedDown = wasRoundedDown(low, high);
      const prediction = v128.bitselect(median, weighed, takesMedian);
      if (isYes<AllCalm>()) {
        kinds = calmKindsByPrediction(kinds, prediction);
      } else if (!isYes<ByParity>()) {
        kinds = i16x8.max_s(kinds, kindsByMedian(median, takesMedian));
        kinds = kindsByWeighing(kinds, median, weighed, isRoundedDown, v128.not(takesMedian));
      }
      const contexts = settled(v128.and(i16x8.add(levels, kinds), isInside));
      const isFlipped = v128.not(v128.or(isRoundedDown, takesMedian));
      const decoded = isYes<Encoding>() ? none : takeResiduals(contexts);
      samples = isYes<Encoding>() ? at(own, SAMPLES, 0) : i16x8.add(prediction, negateWhere(decoded, isFlipped));
      const residuals = isYes<Encoding>() ? i16x8.sub(samples, prediction) : decoded;
      if (isYes<Encoding>()) putResiduals(negateWhere(residuals, isFlipped), contexts, isInside);
      errors = errorSizes(residuals);
    }
    if (isAtEdge) {
      const isLeft = leftLanes(step);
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
