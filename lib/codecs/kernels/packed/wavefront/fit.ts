// Fits the weights of each class.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { roughLog2Lanes } from "../estimate";
import { channels, MAX_CHANNELS, planeSize, roleCount } from "../layout";
import { computeResiduals, solveLeastSquares } from "../least-squares";
import { sumOfFloats } from "../vectors";
import { calmnessOf, chooseClassRule, Classes, positionsOf, sizeOf, sortIntoClasses } from "./classify";
import { columnsOf, importanceOf, pitchOf, placeTaps, SOLUTION, storeSolution } from "./columns";
import { fitOneClass } from "./one-class";
import { classByParity, CLASSES, MEDIAN_TAP, setDictionary, tapCount, useConstant, useMedian, WEST_TAP } from "./plan";
import { gatherProbes, planesWithRole, samplesPerProbe } from "./probes";

const SAMPLES_PER_PROBE = 48;
const FEWEST_PROBES = 5000;
const FEWEST_BAND_PROBES = 2500;
const MOST_PROBES = 16000;
const FEWEST_PROBES_PER_TAP = 3;
/** What a weight takes in the payload. */
const BITS_PER_WEIGHT: f32 = 14;
/** Pure noise: each weight seems to save up to this, because it fits the probes and nothing else. */
const CHANCE_BITS_PER_WEIGHT: f32 = 1.5;

/** @inline */
function bitsOfFour(residuals: v128, noise: v128): v128 {
  return roughLog2Lanes(f32x4.add(f32x4.abs(f32x4.add(residuals, residuals)), noise));
}

/** Bits grow with the logarithm of an error, so a second pass lets large ones count less. */
function discountLargeErrors(importance: usize, residuals: usize, calmness: usize, rowCount: i32): void {
  for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
    const calm = v128.load(calmness + at);
    const least = f32x4.add(f32x4.splat(0.4), f32x4.div(f32x4.splat(0.05), calm));
    v128.store(importance + at, f32x4.div(f32x4.sqrt(calm), f32x4.add(f32x4.abs(v128.load(residuals + at)), least)));
  }
}

/** Fits one class, or leaves it the median predictor where that is no worse. */
function fitClass(samples: usize, role: i32, sampleClass: i32, classes: Classes): void {
  const taps = tapCount(role);
  const rowCount = sizeOf(classes, sampleClass);
  const calmness = calmnessOf(classes, sampleClass);
  useMedian(role, sampleClass);
  if (rowCount < FEWEST_PROBES_PER_TAP * taps) return;
  const pitch = pitchOf(rowCount);
  const columns = columnsOf(samples, positionsOf(classes, sampleClass), rowCount, taps, classes.mean);
  const importance = importanceOf(columns, taps, rowCount, calmness);
  const residuals = reserve(pitch);
  for (let pass = 0; pass < 2; pass++) {
    if (pass > 0) discountLargeErrors(importance, residuals, calmness, rowCount);
    solveLeastSquares(columns, pitch, taps + 1, rowCount, importance, SOLUTION);
    computeResiduals(columns, pitch, taps + 1, rowCount, SOLUTION, residuals);
  }
  const targets = columns + (taps + 1) * pitch;
  let saved = f32x4.splat(0);
  let savedOnConstant = saved;
  for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
    const noise = f32x4.add(f32x4.splat(1), f32x4.div(f32x4.splat(0.25), v128.load(calmness + at)));
    const residual = v128.load(residuals + at);
    const fromMean = f32x4.add(v128.load(targets + at), v128.load(columns + WEST_TAP * pitch + at));
    const fromMedian = f32x4.sub(v128.load(targets + at), v128.load(columns + MEDIAN_TAP * pitch + at));
    saved = f32x4.add(saved, f32x4.sub(bitsOfFour(fromMedian, noise), bitsOfFour(f32x4.nearest(residual), noise)));
    savedOnConstant = f32x4.add(savedOnConstant, f32x4.sub(bitsOfFour(fromMean, noise), bitsOfFour(residual, noise)));
  }
  if (sumOfFloats(saved) <= <f32>taps * (1 + BITS_PER_WEIGHT / samplesPerProbe)) return;
  if (sumOfFloats(savedOnConstant) < <f32>taps * CHANCE_BITS_PER_WEIGHT) useConstant(role, sampleClass, classes.mean);
  else if (!storeSolution(role, sampleClass, classes.mean)) useMedian(role, sampleClass);
}

function fitRole(samples: usize, role: i32): void {
  placeTaps(role);
  const wanted = min((planesWithRole(role) * planeSize()) / SAMPLES_PER_PROBE, MOST_PROBES);
  const fewest = channels > MAX_CHANNELS ? FEWEST_BAND_PROBES : FEWEST_PROBES;
  gatherProbes(samples, role, max(fewest, wanted));
  const classes = sortIntoClasses(samples);
  for (let sampleClass = 0; sampleClass < CLASSES; sampleClass++) {
    const mark = arenaMark();
    fitClass(samples, role, sampleClass, classes);
    releaseTo(mark);
  }
}

/** Grain is tried with one class first, which is quicker to fit, to code and to decode. */
export function fitPlan(samples: usize, isGrainy: bool): void {
  const mark = arenaMark();
  setDictionary(0, 0);
  chooseClassRule(samples, isGrainy);
  if (!isGrainy || classByParity || !fitOneClass(samples)) {
    for (let role = 0; role < roleCount(); role++) fitRole(samples, role);
  }
  releaseTo(mark);
}
