// Fits a filter by least squares. Its inputs are differences of two samples, which keeps float32 sums accurate.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { scattered } from "../estimate";
import { computeResiduals, solveLeastSquares } from "../least-squares";
import { sampleAt } from "../samples";
import { addBias, addWeight, anchor, MOST_TAPS, period, WEIGHT_BITS } from "./filter";

const ONE = 1 << WEIGHT_BITS;
const PROBES_PER_INPUT = 64;
/** With fewer samples for each input, its weight would cost more than it saves. */
const SAMPLES_PER_INPUT = 48;

/** For each input, two i32: the distances of a sample and of the one subtracted from it, or 0 to subtract its mean. */
const INPUTS = memory.data(8 * MOST_TAPS);
const SOLUTION = memory.data(8 * (MOST_TAPS + 1));
/** For each input without a second sample, the u64 that stands in for its mean. */
const LEVELS = memory.data(8 * MOST_TAPS);

let inputCount: i32 = 0;
let farthest: i32 = 0;

export function clearInputs(): void {
  inputCount = farthest = 0;
}

/** The most useful must come first. Together they may name at most MOST_TAPS distances. */
export function addInput(distance: i32, lessDistance: i32): void {
  store<i32>(INPUTS + 8 * inputCount, distance);
  store<i32>(INPUTS + 8 * inputCount++, lessDistance, 4);
  farthest = max(farthest, max(distance, lessDistance));
}

function fillColumn<Sample>(samples: usize, positions: usize, rowCount: i32, input: i32, column: usize): void {
  const distance = load<i32>(INPUTS + 8 * input);
  const less = load<i32>(INPUTS + 8 * input, 4);
  const level = sampleAt<Sample>(samples, load<i32>(positions) - distance);
  store<u64>(LEVELS + 8 * input, level);
  for (let row = 0; row < rowCount; row++) {
    const position = load<i32>(positions + 4 * row);
    const subtracted = less ? sampleAt<Sample>(samples, position - less) : level;
    store<f32>(column + 4 * row, <f32>(<i64>(sampleAt<Sample>(samples, position - distance) - subtracted)));
  }
}

/** The geometric mean of the sizes, which outliers barely move. */
function typicalSize(values: usize, count: i32): f32 {
  let sum: u64 = 0;
  for (let index = 0; index < count; index++) sum += reinterpret<u32>(abs(load<f32>(values + 4 * index)) + <f32>0.5);
  return reinterpret<f32>(<u32>(sum / count));
}

/** By row, a tenth of its largest input: a fit should not bend to the rows beside a jump. */
function measureJumps(columns: usize, pitch: usize, inputs: i32, rowCount: i32, jumps: usize): void {
  memory.fill(jumps, 0, 4 * rowCount);
  for (let input = 0; input < inputs; input++) {
    if (!load<i32>(INPUTS + 8 * input, 4)) continue;
    for (let at: usize = 0; at < <usize>(4 * rowCount); at += 16) {
      const size = f32x4.mul(f32x4.abs(v128.load(columns + input * pitch + at)), f32x4.splat(0.1));
      v128.store(jumps + at, f32x4.pmax(v128.load(jumps + at), size));
    }
  }
}

/** Columns: the inputs, a constant, and the target. Each pass lets the rows with large errors count less. */
function solveRobustly(columns: usize, pitch: usize, inputs: i32, rowCount: i32, passes: i32): void {
  const importance = reserve(pitch);
  const residuals = reserve(pitch);
  const jumps = reserve(pitch);
  measureJumps(columns, pitch, inputs, rowCount, jumps);
  const usualJump = typicalSize(jumps, rowCount) * 2;
  memory.copy(residuals, columns + (inputs + 1) * pitch, 4 * rowCount);
  for (let pass = 0; pass < passes; pass++) {
    const usual = typicalSize(residuals, rowCount) * 2;
    for (let at: usize = 0; at < <usize>(4 * rowCount); at += 4) {
      const miss = abs(load<f32>(residuals + at)) / usual;
      const jump = load<f32>(jumps + at) / usualJump;
      store<f32>(importance + at, <f32>1 / (miss * miss + jump * jump + 2));
    }
    solveLeastSquares(columns, pitch, inputs + 1, rowCount, importance, SOLUTION);
    if (pass + 1 < passes) computeResiduals(columns, pitch, inputs + 1, rowCount, SOLUTION, residuals);
  }
}

function storeSolution(phase: i32, inputs: i32): void {
  for (let input = 0; input < inputs; input++) if (!(abs(load<f64>(SOLUTION + 8 * input)) < 1024)) return;
  const constant = load<f64>(SOLUTION + 8 * inputs) * ONE;
  if (!(abs(constant) < 1e18)) return;
  addBias(phase, <i64>constant);
  for (let input = 0; input < inputs; input++) {
    const weight = <i32>nearest(load<f64>(SOLUTION + 8 * input) * ONE);
    const less = load<i32>(INPUTS + 8 * input, 4);
    if (weight == 0) continue;
    addWeight(phase, load<i32>(INPUTS + 8 * input), weight);
    if (less) addWeight(phase, less, -weight);
    else addBias(phase, -(<i64>weight) * load<i64>(LEVELS + 8 * input));
  }
}

/** Sets the filter of `phase` for the samples from `start` to `end`. The inputs must be listed. */
export function fitFilter<Sample>(samples: usize, start: i32, end: i32, phase: i32, isThorough: bool): void {
  addBias(phase, <i64>ONE / 2);
  const first = ((max(start, max(farthest, anchor)) + period - 1) / period) * period + phase;
  const available = (end - first) / period;
  const inputs = min(inputCount, available / SAMPLES_PER_INPUT);
  if (inputs < 1) return;
  const mark = arenaMark();
  const rowCount = min(available, (PROBES_PER_INPUT * max(inputs, 16)) << (isThorough ? 1 : 0)) & ~3;
  const positions = reserve(4 * rowCount);
  const pitch = (<usize>(4 * rowCount)) | 16;
  const columns = reserve((inputs + 5) * pitch);
  const spacing = available / rowCount;
  for (let row = 0; row < rowCount; row++) {
    const position = first + period * (<i32>((<i64>row * available) / rowCount) + scattered(row, spacing));
    const target = <i64>(sampleAt<Sample>(samples, position) - sampleAt<Sample>(samples, position - anchor));
    store<i32>(positions + 4 * row, position);
    store<f32>(columns + inputs * pitch + 4 * row, 1);
    store<f32>(columns + (inputs + 1) * pitch + 4 * row, <f32>target);
  }
  for (let input = 0; input < inputs; input++) {
    fillColumn<Sample>(samples, positions, rowCount, input, columns + input * pitch);
  }
  solveRobustly(columns, pitch, inputs, rowCount, isThorough ? 3 : 2);
  storeSolution(phase, inputs);
  releaseTo(mark);
}
