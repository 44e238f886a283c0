// Probes as the columns of a least-squares problem, and its solution as weights. It mirrors the taps of predict.ts.
import { reserve } from "../../shared/arena";
import { firstReference, planeSize, secondReference, width } from "../layout";
import { HALF_CALM_SLOPES } from "./classify";
import {
  ALL_TAPS,
  biasAddress,
  clearWeights,
  MEDIAN_TAP,
  NORTH_TAP,
  NORTH_WEST_TAP,
  ONE,
  tapCount,
  weightAddress,
  WEST_TAP,
} from "./plan";

/** For each tap: which reference it reads (0 for its own plane), rows up, and columns to the right. */
// prettier-ignore
const TAPS = memory.data<i8>([
  0, 0, -1,  0, 1, 0,  0, 1, -1,  0, 0, -1,  0, 1, 1,  0, 1, 2,  0, 0, -2,  0, 2, 0,  0, 1, -2,
  0, 2, -1,  0, 2, 1,  0, 2, -2,  0, 2, 2,  0, 0, -3,  0, 3, 0,  0, 0, -4,  0, 3, -1,  0, 3, 1,
  1, 0, 0,  1, 0, -1,  1, 1, 0,  1, 0, 1,  1, -1, 0,  1, 1, -1,  1, 1, 1,  2, 0, 0,  2, 0, -1,  2, 1, 0,
]);
/** The first tap of the references. Theirs are fitted as differences from it, as the others are from west. */
const REFERENCE_TAP = 18;
const TAP_OFFSETS = memory.data(4 * ALL_TAPS);
export const SOLUTION = memory.data(8 * (ALL_TAPS + 1));

export function placeTaps(role: i32): void {
  for (let tap = 0; tap < tapCount(role); tap++) {
    const reference = load<i8>(TAPS + 3 * tap);
    const plane = reference == 0 ? role : reference == 1 ? firstReference(role) : secondReference(role);
    const offset = (plane - role) * planeSize() - load<i8>(TAPS + 3 * tap + 1) * width + load<i8>(TAPS + 3 * tap + 2);
    store<i32>(TAP_OFFSETS + 4 * tap, offset);
  }
}

/** The tap that this one is fitted as a difference from. West itself is a difference from the mean. @inline */
function anchorOf(tap: i32): i32 {
  return tap > REFERENCE_TAP ? REFERENCE_TAP : WEST_TAP;
}

/** The samples `offset` from four places. @inline */
function gatherFour(a: usize, b: usize, c: usize, d: usize, offset: usize): v128 {
  const two = v128.load16_lane(b + offset, v128.load16_lane(a + offset, i32x4.splat(0), 0), 2);
  return f32x4.convert_i32x4_s(v128.load16_lane(d + offset, v128.load16_lane(c + offset, two, 4), 6));
}

/** @inline */
export function pitchOf(rowCount: i32): usize {
  return (4 * rowCount) | 16;
}

/** Columns that lie `pitchOf(rowCount)` apart: one per tap, a constant, and the target. */
export function columnsOf(samples: usize, positions: usize, rowCount: i32, taps: i32, mean: i32): usize {
  const pitch = pitchOf(rowCount);
  const columns = reserve((taps + 5) * pitch);
  const means = f32x4.splat(<f32>mean);
  for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
    const a = samples + 2 * load<i32>(positions + at);
    const b = samples + 2 * load<i32>(positions + at, 4);
    const c = samples + 2 * load<i32>(positions + at, 8);
    const d = samples + 2 * load<i32>(positions + at, 12);
    const cells = columns + at;
    const west = gatherFour(a, b, c, d, -2);
    let anchor = west;
    for (let tap = 1; tap < taps; tap++) {
      const values = gatherFour(a, b, c, d, 2 * load<i32>(TAP_OFFSETS + 4 * tap));
      v128.store(cells + tap * pitch, f32x4.sub(values, anchor));
      if (tap == REFERENCE_TAP) anchor = values;
    }
    const north = v128.load(cells + NORTH_TAP * pitch);
    const gradient = f32x4.sub(north, v128.load(cells + NORTH_WEST_TAP * pitch));
    const none = f32x4.splat(0);
    v128.store(cells + WEST_TAP * pitch, f32x4.sub(west, means));
    v128.store(
      cells + MEDIAN_TAP * pitch,
      f32x4.pmax(f32x4.pmin(none, north), f32x4.pmin(f32x4.pmax(none, north), gradient)),
    );
    v128.store(cells + taps * pitch, f32x4.splat(1));
    v128.store(cells + (taps + 1) * pitch, f32x4.sub(gatherFour(a, b, c, d, 0), west));
  }
  return columns;
}

/** Calm probes count most. One that is farther from the median predictor than its slopes, as a hot pixel is, counts less. */
export function importanceOf(columns: usize, taps: i32, rowCount: i32, calmness: usize): usize {
  const pitch = pitchOf(rowCount);
  const importance = reserve(pitch);
  for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
    const calm = v128.load(calmness + at);
    const fromMedian = f32x4.sub(
      v128.load(columns + (taps + 1) * pitch + at),
      v128.load(columns + MEDIAN_TAP * pitch + at),
    );
    const surprise = f32x4.mul(f32x4.mul(fromMedian, calm), f32x4.splat(1 / <f32>HALF_CALM_SLOPES));
    const doubt = f32x4.pmax(f32x4.mul(surprise, surprise), f32x4.splat(1));
    v128.store(importance + at, f32x4.div(f32x4.mul(calm, f32x4.sqrt(calm)), doubt));
  }
  return importance;
}

/** False if a weight does not fit in 16 bits. */
export function storeSolution(role: i32, sampleClass: i32, mean: i32): bool {
  const taps = tapCount(role);
  clearWeights(role, sampleClass);
  let level = 0;
  for (let tap = taps - 1; tap >= 0; tap--) {
    const scaled = nearest(load<f64>(SOLUTION + 8 * tap) * ONE);
    if (!(abs(scaled) < 0x8000)) return false;
    level = <i32>scaled;
    const weight = level + load<i16>(weightAddress(role, sampleClass, tap)) + (tap == WEST_TAP ? ONE : 0);
    store<i16>(weightAddress(role, sampleClass, tap), weight);
    if (weight != <i16>weight) return false;
    if (tap == WEST_TAP) break;
    const anchor = weightAddress(role, sampleClass, anchorOf(tap));
    const anchorWeight = load<i16>(anchor) - level;
    if (anchorWeight != <i16>anchorWeight) return false;
    store<i16>(anchor, anchorWeight);
  }
  const constant = load<f64>(SOLUTION + 8 * taps) * ONE;
  if (!(abs(constant) < 0x40000000)) return false;
  store<i32>(biasAddress(role, sampleClass), <i32>nearest(constant) + ONE / 2 - level * (mean - 0x8000));
  return true;
}
