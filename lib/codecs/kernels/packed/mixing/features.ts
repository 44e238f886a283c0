// What the network sees of a sample's surroundings, mostly in units of the expected error.
import { height, width } from "../layout";
import { largestSample } from "../values/map";
import { first, own, residualAt, sampleAt, second } from "./canvas";
import { blend, predictions } from "./experts";
import { logLanes, splat } from "./floats";
import { FEATURE_VALUES } from "./network";
import { CLUE_VALUES, CLUES, expectedError } from "./spread";

/** Grows ever more slowly, and stays within 2 either way. @inline */
function soften(values: v128): v128 {
  return f32x4.div(values, f32x4.add(splat(expectedError), f32x4.mul(f32x4.abs(values), splat(0.5))));
}

/** @inline */
function setFour(group: i32, values: v128): void {
  v128.store(FEATURE_VALUES + 16 * group, values);
}

/** From -1 at the start to 1 at the end. @inline */
function placeWithin(index: i32, length: i32): f32 {
  return 2 * (<f32>index / <f32>length) - 1;
}

export function describeSample(row: i32, column: i32, centre: i32): void {
  const near = f32x4(sampleAt(own, 0, -1), sampleAt(own, 1, 0), sampleAt(own, 1, -1), sampleAt(own, 1, 1));
  const far = f32x4(sampleAt(own, 0, -2), sampleAt(own, 2, 0), sampleAt(own, 1, 2), sampleAt(first, 0, 0));
  const residuals = f32x4(residualAt(own, 0, -1), residualAt(own, 1, 0), residualAt(own, 1, -1), residualAt(own, 1, 1));
  const headroom = <f32>(<i32>largestSample) - blend;
  const logarithms = logLanes(f32x4(expectedError, blend + 1, 1, 1));
  const noisiness = f32x4.extract_lane(logarithms, 0) * 0.5 - 0.5;
  const brightness = f32x4.extract_lane(logarithms, 1) * 0.25 - 1;
  const lean = min<f32>(max<f32>(blend - <f32>centre, -1), 1) * 2;
  for (let group = 0; group < CLUES / 4; group++) {
    setFour(group, f32x4.sub(soften(v128.load(CLUE_VALUES + 16 * group)), splat(0.5)));
  }
  setFour(4, soften(f32x4.sub(predictions, splat(blend))));
  setFour(5, soften(f32x4.sub(near, splat(blend))));
  setFour(6, soften(residuals));
  setFour(7, soften(f32x4.sub(far, splat(blend))));
  setFour(8, soften(f32x4(residualAt(first, 0, 0), residualAt(second, 0, 0), blend, headroom)));
  setFour(9, v128.and(f32x4.eq(near, splat(0)), splat(1)));
  setFour(10, f32x4(noisiness, brightness, lean, 1));
  setFour(
    11,
    f32x4(placeWithin(column, width), placeWithin(row, height), column & 1 ? 0.5 : -0.5, row & 1 ? 0.5 : -0.5),
  );
}
