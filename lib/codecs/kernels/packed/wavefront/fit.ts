// Fits the weights of each class. It mirrors the taps of predict.ts, one probe at a time.
import { arenaMark, releaseTo, reserve, reserveZeroed } from "../../shared/arena";
import { roughLog2 } from "../estimate";
import { channels, firstReference, MAX_CHANNELS, planeSize, roleCount, secondReference, width } from "../layout";
import { toFloat } from "../vectors";
import { chooseClassRule, classOf, medianAt, slopeAcross, slopeDown } from "./classify";
import { computeResiduals, solveLeastSquares } from "../least-squares";
import {
  ALL_TAPS,
  biasAddress,
  CLASSES,
  clearWeights,
  useConstant,
  useMedian,
  MEDIAN_TAP,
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
  for (let row = 0; row < rowCount; row++) {
    const position = load<i32>(positions + 4 * row);
    const cell = columns + 4 * row;
    const west = sampleAt(samples, position - 1);
    let anchor = west;
    for (let tap = 1; tap < taps; tap++) {
      const value = sampleAt(samples, position + load<i32>(TAP_OFFSETS + 4 * tap));
      store<i32>(cell + tap * pitch, value - anchor);
      if (tap == REFERENCE_TAP) anchor = value;
    }
    store<i32>(cell + WEST_TAP * pitch, west - mean);
    store<i32>(cell + MEDIAN_TAP * pitch, medianAt(samples, position) - west);
    store<i32>(cell + taps * pitch, 1);
    store<i32>(cell + (taps + 1) * pitch, sampleAt(samples, position) - west);
  }
  for (let at = columns; at < columns + (taps + 2) * pitch; at += 16)
    v128.store(at, f32x4.convert_i32x4_s(v128.load(at)));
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

/** Fits one class, or leaves it the median predictor where that is no worse. */
function fitClass(samples: usize, role: i32, sampleClass: i32, positions: usize, count: i32, mean: i32): void {
  const taps = tapCount(role);
  const rowCount = count & ~3;
  useMedian(role, sampleClass);
  if (rowCount < 3 * taps) return;
  const pitch = (<usize>(4 * rowCount)) | 16;
  const columns = reserve((taps + 5) * pitch);
  const calmness = reserve(pitch);
  const importance = reserve(pitch);
  const residuals = reserve(pitch);
  for (let row = 0; row < rowCount; row++) {
    const position = load<i32>(positions + 4 * row);
    store<f32>(calmness + 4 * row, 6 / toFloat(6 + slopeAcross(samples, position) + slopeDown(samples, position)));
  }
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
  let fittedBits = <f32>taps * (1 + BITS_PER_WEIGHT / samplesPerProbe);
  let medianBits: f32 = 0;
  let fittedSquares: f32 = 0;
  let constantSquares: f32 = 0;
  for (let at: usize = 0; at < <usize>(4 * rowCount); at += 4) {
    const noise: f32 = 1 + 0.25 / load<f32>(calmness + at);
    const residual = load<f32>(residuals + at);
    const fromMean = load<f32>(targets + at) + load<f32>(columns + WEST_TAP * pitch + at);
    medianBits += roughLog2(2 * abs(load<f32>(targets + at) - load<f32>(columns + MEDIAN_TAP * pitch + at)) + noise);
    fittedBits += roughLog2(2 * abs(nearest(residual)) + noise);
    fittedSquares += residual * residual;
    constantSquares += fromMean * fromMean;
  }
  if (fittedBits >= medianBits) return;
  // In pure noise, the weights only fit the probes.
  if (constantSquares < fittedSquares * (1 + (2 * <f32>taps) / <f32>rowCount)) useConstant(role, sampleClass, mean);
  else if (!storeSolution(role, sampleClass, mean)) useMedian(role, sampleClass);
}

function fitRole(samples: usize, role: i32): void {
  placeTaps(role);
  const wanted = min((planesWithRole(role) * planeSize()) / SAMPLES_PER_PROBE, MOST_PROBES);
  const fewest = channels > MAX_CHANNELS ? FEWEST_BAND_PROBES : FEWEST_PROBES;
  gatherProbes(samples, role, max(fewest, wanted));
  const positions = reserve(4 * CLASSES * probeCount);
  const counts = reserveZeroed(4 * CLASSES);
  let sum = 0;
  for (let probe = 0; probe < probeCount; probe++) {
    sum += sampleAt(samples, probeAt(probe));
    const sampleClass = classOf(samples, probeAt(probe));
    const count = load<i32>(counts + 4 * sampleClass);
    store<i32>(positions + 4 * (sampleClass * probeCount + count), probeAt(probe));
    store<i32>(counts + 4 * sampleClass, count + 1);
  }
  for (let sampleClass = 0; sampleClass < CLASSES; sampleClass++) {
    const mark = arenaMark();
    fitClass(
      samples,
      role,
      sampleClass,
      positions + 4 * sampleClass * probeCount,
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
