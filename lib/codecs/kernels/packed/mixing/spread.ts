// How far from the blend the sample is expected to lie: a learnt, weighted sum of clues.
import { sumOfFloats } from "../vectors";
import { columnMeansAt, first, own, residualAt, rowMeans, sampleAt, second } from "./canvas";
import { blend, predictions } from "./experts";
import { addProduct, dotProduct, fillFloats, splat } from "./floats";

export const CLUES = 16;
export const CLUE_VALUES = memory.data(4 * CLUES, 16);
const CLUE_WEIGHTS = memory.data(4 * CLUES, 16);
const LEARNING_RATE: f32 = 0.0005;

export let expectedError: f32 = 0;

export function prepareSpread(): void {
  fillFloats(CLUE_WEIGHTS, CLUES, 0.0625);
}

/** @inline */
function errorAt(cell: usize, up: i32, right: i32): f32 {
  return abs(residualAt(cell, up, right));
}

/** @inline */
function slope(up: i32, right: i32, otherUp: i32, otherRight: i32): f32 {
  return abs(sampleAt(own, up, right) - sampleAt(own, otherUp, otherRight));
}

export function estimateSpread(): void {
  const toTheLeft = (errorAt(own, 0, -2) + errorAt(own, 1, -2) + errorAt(own, 0, -3)) * 0.5;
  const higherUp = (errorAt(own, 2, 0) + errorAt(own, 2, -1) + errorAt(own, 2, 1) + errorAt(own, 1, 2)) * 0.25;
  const columnSums = f32x4.add(
    f32x4.add(columnMeansAt(-1), columnMeansAt(0)),
    f32x4.add(columnMeansAt(1), columnMeansAt(2)),
  );
  const columns = f32x4.mul(columnSums, splat(0.25));
  const disagreement = sumOfFloats(f32x4.abs(f32x4.sub(predictions, splat(blend)))) * 0.5;
  const slopes = (slope(0, -1, 1, -1) + slope(1, 0, 1, -1) + slope(1, 0, 1, 1) + slope(0, -1, 1, 0)) * 0.125;
  const ahead = (errorAt(first, 0, 1) + errorAt(first, -1, 0) + errorAt(first, -1, 1) + errorAt(first, -1, -1)) * 0.25;
  const shotNoise = sqrt(blend) * 0.125;
  v128.store(CLUE_VALUES, f32x4(errorAt(own, 0, -1), errorAt(own, 1, 0), errorAt(own, 1, -1), errorAt(own, 1, 1)));
  v128.store(
    CLUE_VALUES,
    f32x4(toTheLeft, higherUp, f32x4.extract_lane(rowMeans, 1), f32x4.extract_lane(columns, 1)),
    16,
  );
  v128.store(CLUE_VALUES, f32x4(f32x4.extract_lane(columns, 2), disagreement, slopes, errorAt(first, 0, 0)), 32);
  v128.store(CLUE_VALUES, f32x4(ahead, errorAt(second, 0, 0), shotNoise, 0.5), 48);
  expectedError = dotProduct(CLUE_WEIGHTS, CLUE_VALUES, CLUES) + 0.125;
}

export function teachSpread(error: f32): void {
  const surprise = splat((min<f32>(error / expectedError, 4) - 1) * LEARNING_RATE);
  for (let at: usize = 0; at < <usize>(4 * CLUES); at += 16) {
    const share = f32x4.pmin(f32x4.div(v128.load(CLUE_VALUES + at), splat(expectedError)), splat(4));
    v128.store(CLUE_WEIGHTS + at, f32x4.pmax(addProduct(v128.load(CLUE_WEIGHTS + at), surprise, share), splat(0)));
  }
}
