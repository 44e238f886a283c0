// Where the sample is likely to be: four experts' predictions, and their blend by how well each did nearby.
import { medianEdge } from "../estimate";
import { largestSample } from "../values/map";
import { sumOfFloats } from "../vectors";
import {
  cellOffset,
  columnMeansAt,
  expertErrorsAt,
  first,
  own,
  rowMeans,
  sampleAt,
  second,
  trace,
  traceAbove,
  traceTwoAbove,
} from "./canvas";
import { addProduct, splat } from "./floats";
import { Regression } from "./regression";

const TAP_COUNT = 29;
/** For each tap: its plane (own, first or second reference), rows up, and columns right. The most useful come first. */
// prettier-ignore
const TAPS_ALONE = memory.data<i8>([
  0,0,-1, 0,1,-1, 0,1,1, 0,0,-2, 0,2,0, 0,2,1, 0,1,-2, 0,1,2, 0,2,-1, 0,2,-2, 0,2,2, 0,0,-3, 0,3,0, 0,1,-3, 0,3,1,
  0,3,-1, 0,1,3, 0,0,-4, 0,4,0, 0,2,-3, 0,3,-2, 0,3,2, 0,2,3, 0,1,-4, 0,4,-1, 0,4,1, 0,1,4, 0,3,-3, 0,3,3,
]);
// prettier-ignore
const TAPS_REFERRING = memory.data<i8>([
  0,0,-1, 0,1,-1, 0,1,1, 1,0,0, 1,0,-1, 1,1,-1, 2,0,0, 0,0,-2, 0,2,0, 1,1,1, 1,0,1, 1,-1,0, 2,0,-1, 0,1,-2, 0,2,1,
  0,1,2, 0,2,-1, 1,0,-2, 1,2,0, 1,-1,1, 1,-1,-1, 2,1,-1, 2,1,1, 2,0,1, 2,-1,0, 0,0,-3, 0,3,0, 0,2,-2, 0,2,2,
]);
/** For each tap: the bytes from the sample's cell to its own, and the address of its plane's origin. */
const TAP_PLACES = memory.data(8 * TAP_COUNT);
const ORIGINS = memory.data(3 * 4);

/** The target, the taps, and the fading means of the row and the column. */
const OBSERVATION_SIZE = TAP_COUNT + 3;
const OBSERVATION = memory.data(4 * OBSERVATION_SIZE, 16);

let wide!: Regression;
let local!: Regression;

export let predictions: v128 = splat(0);
export let expertErrors: v128 = splat(0);
export let blend: f32 = 0;

export function prepareExperts(): void {
  wide = Regression.create(OBSERVATION_SIZE, 32, 0.92, 0.35, 0.15);
  local = Regression.create(16, 4, 0.65, 0.5, 1.0 / 256);
}

/** Call once the canvas has begun the row. */
export function beginExpertRow(hasReference: bool): void {
  const taps = hasReference ? TAPS_REFERRING : TAPS_ALONE;
  for (let tap = 0; tap < TAP_COUNT; tap++) {
    const plane = <i32>load<i8>(taps + 3 * tap);
    const toPlane = <i32>(plane == 0 ? own : plane == 1 ? first : second) - <i32>own;
    store<i32>(TAP_PLACES + 8 * tap, toPlane + cellOffset(load<i8>(taps + 3 * tap, 1), load<i8>(taps + 3 * tap, 2)));
    store<usize>(TAP_PLACES + 8 * tap, ORIGINS + 4 * plane, 4);
  }
  wide.leaveBlock();
  local.leaveBlock();
}

/** A tap is measured from the mean of west and north in its own plane. @inline */
function originOf(cell: usize): f32 {
  return (sampleAt(cell, 0, -1) + sampleAt(cell, 1, 0)) * 0.5;
}

/** @inline */
function tapValue(cell: usize, place: usize): f32 {
  return load<f32>(cell + load<i32>(place)) - load<f32>(load<usize>(place, 4));
}

function observeInputs(origin: f32): void {
  const cell = own;
  store<f32>(ORIGINS, origin);
  store<f32>(ORIGINS, originOf(first), 4);
  store<f32>(ORIGINS, originOf(second), 8);
  store<f32>(OBSERVATION, 0);
  for (let tap = 0; tap < TAP_COUNT; tap++) store<f32>(OBSERVATION + 4 + 4 * tap, tapValue(cell, TAP_PLACES + 8 * tap));
  store<f32>(OBSERVATION + 4 * (TAP_COUNT + 1), f32x4.extract_lane(rowMeans, 0) - origin);
  store<f32>(OBSERVATION + 4 * (TAP_COUNT + 2), f32x4.extract_lane(columnMeansAt(0), 0) - origin);
}

/** A failed solve gives NaN, which takes the last branch. @inline */
function withinRange(prediction: f32): f32 {
  const largest = <f32>(<i32>largestSample);
  return prediction > largest ? largest : prediction > 0 ? prediction : 0;
}

/** @inline */
function nearbyExpertErrors(): v128 {
  const beside = f32x4.add(expertErrorsAt(trace, -1), expertErrorsAt(traceAbove, 0));
  const diagonal = f32x4.add(expertErrorsAt(traceAbove, -1), expertErrorsAt(traceAbove, 1));
  const twoAway = f32x4.add(expertErrorsAt(trace, -2), expertErrorsAt(traceTwoAbove, 0));
  const knights = f32x4.add(expertErrorsAt(traceAbove, 2), expertErrorsAt(traceTwoAbove, 1));
  const sum = f32x4.add(addProduct(diagonal, beside, splat(2)), f32x4.add(twoAway, knights));
  return addProduct(splat(0.125), splat(0.1), sum);
}

export function consultExperts(column: i32): void {
  const origin = originOf(own);
  observeInputs(origin);
  predictions = f32x4(
    withinRange(origin + wide.predict(OBSERVATION, column)),
    withinRange(origin + local.predict(OBSERVATION, column)),
    origin,
    <f32>medianEdge(<i32>sampleAt(own, 0, -1), <i32>sampleAt(own, 1, 0), <i32>sampleAt(own, 1, -1)),
  );
  expertErrors = nearbyExpertErrors();
  const squared = f32x4.mul(expertErrors, expertErrors);
  const trust = f32x4.div(f32x4(1.5, 1, 0.03125, 0.03125), f32x4.mul(squared, squared));
  blend = sumOfFloats(f32x4.mul(trust, predictions)) / sumOfFloats(trust);
}

/** Samples in noisy places, and outliers, count for less. */
export function teachExperts(sample: f32, expectedError: f32): void {
  store<f32>(OBSERVATION, sample - load<f32>(ORIGINS));
  const spread = expectedError + 0.25 * abs(sample - blend) + 1;
  const importance: f32 = 1 / (spread * spread);
  wide.observe(OBSERVATION, importance);
  local.observe(OBSERVATION, importance);
}
