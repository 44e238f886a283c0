// Fits the weights of each class. It mirrors the taps of predict.ts, one probe at a time.
import { arenaMark, releaseTo, reserve, reserveZeroed } from "../../shared/arena";
import { roughLog2Lanes } from "../estimate";
import { channels, firstReference, MAX_CHANNELS, planeSize, roleCount, secondReference, width } from "../layout";
import { sumOfFloats, toFloat } from "../vectors";
import { chooseClassRule, classOf, slopeAcross, slopeDown } from "./classify";
import { computeResiduals, solveLeastSquares } from "../least-squares";
import {
  ALL_TAPS,
  biasAddress,
  CLASSES,
  clearWeights,
  useConstant,
  useMedian,
  MEDIAN_TAP,
  NORTH_TAP,
  NORTH_WEST_TAP,
  setDictionary,
  tapCount,
  ONE,
  weightAddress,
  WEST_TAP,
} from "./plan";
import { gatherProbes, planesWithRole, probeAt, probeCount, sampleAt, samplesPerProbe } from "./probes";

const SAMPLES_PER_PROBE = 48;
const FEWEST_PROBES = 5000;
const FEWEST_BAND_PROBES = 2500;
const MOST_PROBES = 16000;
const BITS_PER_WEIGHT: f32 = 14;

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
const SOLUTION = memory.data(8 * (ALL_TAPS + 1));

function placeTaps(role: i32): void {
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

/** Columns: one per tap, a constant, and the target. */
function fillColumns(
  samples: usize,
  positions: usize,
  rowCount: i32,
  taps: i32,
  mean: i32,
  columns: usize,
  pitch: usize,
): void {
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
}

/** False if a weight does not fit in 16 bits. */
function storeSolution(role: i32, sampleClass: i32, mean: i32): bool {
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

/** @inline */
function bitsOfFour(residuals: v128, noise: v128): v128 {
  return roughLog2Lanes(f32x4.add(f32x4.abs(f32x4.add(residuals, residuals)), noise));
}

/** Fits one class, or leaves it the median predictor where that is no worse. */
function fitClass(
  samples: usize,
  role: i32,
  sampleClass: i32,
  positions: usize,
  calmness: usize,
  count: i32,
  mean: i32,
): void {
  const taps = tapCount(role);
  const rowCount = count & ~3;
  useMedian(role, sampleClass);
  if (rowCount < 3 * taps) return;
  const pitch = (<usize>(4 * rowCount)) | 16;
  const columns = reserve((taps + 5) * pitch);
  const importance = reserve(pitch);
  const residuals = reserve(pitch);
  fillColumns(samples, positions, rowCount, taps, mean, columns, pitch);
  // Bits grow with the logarithm of an error, so a second pass lets large ones count less.
  for (let pass = 0; pass < 2; pass++) {
    for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
      const calm = v128.load(calmness + at);
      const size = f32x4.add(
        f32x4.abs(v128.load(residuals + at)),
        f32x4.add(f32x4.splat(0.4), f32x4.div(f32x4.splat(0.05), calm)),
      );
      v128.store(importance + at, pass == 0 ? f32x4.mul(calm, f32x4.sqrt(calm)) : f32x4.div(f32x4.sqrt(calm), size));
    }
    solveLeastSquares(columns, pitch, taps + 1, rowCount, importance, SOLUTION);
    computeResiduals(columns, pitch, taps + 1, rowCount, SOLUTION, residuals);
  }
  const targets = columns + (taps + 1) * pitch;
  let saved = f32x4.splat(0);
  let fittedSquares = saved;
  let constantSquares = saved;
  for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
    const noise = f32x4.add(f32x4.splat(1), f32x4.div(f32x4.splat(0.25), v128.load(calmness + at)));
    const residual = v128.load(residuals + at);
    const fromMean = f32x4.add(v128.load(targets + at), v128.load(columns + WEST_TAP * pitch + at));
    const fromMedian = f32x4.sub(v128.load(targets + at), v128.load(columns + MEDIAN_TAP * pitch + at));
    saved = f32x4.add(saved, f32x4.sub(bitsOfFour(fromMedian, noise), bitsOfFour(f32x4.nearest(residual), noise)));
    fittedSquares = f32x4.add(fittedSquares, f32x4.mul(residual, residual));
    constantSquares = f32x4.add(constantSquares, f32x4.mul(fromMean, fromMean));
  }
  if (sumOfFloats(saved) <= <f32>taps * (1 + BITS_PER_WEIGHT / samplesPerProbe)) return;
  // In pure noise, the weights only fit the probes.
  if (sumOfFloats(constantSquares) < sumOfFloats(fittedSquares) * (1 + (2 * <f32>taps) / <f32>rowCount))
    useConstant(role, sampleClass, mean);
  else if (!storeSolution(role, sampleClass, mean)) useMedian(role, sampleClass);
}

function fitRole(samples: usize, role: i32): void {
  placeTaps(role);
  const wanted = min((planesWithRole(role) * planeSize()) / SAMPLES_PER_PROBE, MOST_PROBES);
  const fewest = channels > MAX_CHANNELS ? FEWEST_BAND_PROBES : FEWEST_PROBES;
  gatherProbes(samples, role, max(fewest, wanted));
  const positions = reserve(4 * CLASSES * probeCount);
  const calmness = reserve(4 * CLASSES * probeCount);
  const counts = reserveZeroed(4 * CLASSES);
  let sum = 0;
  for (let probe = 0; probe < probeCount; probe++) {
    sum += sampleAt(samples, probeAt(probe));
    const across = slopeAcross(samples, probeAt(probe));
    const down = slopeDown(samples, probeAt(probe));
    const sampleClass = classOf(probeAt(probe), across, down);
    const count = load<i32>(counts + 4 * sampleClass);
    store<i32>(positions + 4 * (sampleClass * probeCount + count), probeAt(probe));
    store<f32>(calmness + 4 * (sampleClass * probeCount + count), 6 / toFloat(6 + across + down));
    store<i32>(counts + 4 * sampleClass, count + 1);
  }
  for (let sampleClass = 0; sampleClass < CLASSES; sampleClass++) {
    const mark = arenaMark();
    fitClass(
      samples,
      role,
      sampleClass,
      positions + 4 * sampleClass * probeCount,
      calmness + 4 * sampleClass * probeCount,
      load<i32>(counts + 4 * sampleClass),
      sum / max(1, probeCount),
    );
    releaseTo(mark);
  }
}

export function fitPlan(samples: usize): void {
  const mark = arenaMark();
  setDictionary(0, 0);
  chooseClassRule(samples);
  for (let role = 0; role < roleCount(); role++) fitRole(samples, role);
  releaseTo(mark);
}
