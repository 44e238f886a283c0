// A small neural network, learnt while coding, that weighs the experts' odds for each question about a sample.
import { reserveZeroed } from "../../shared/arena";
import { addProduct, addScaled, clampLanes, dotProduct, splat } from "./floats";

export const FEATURES = 48;
export const FEATURE_VALUES = memory.data(4 * FEATURES, 16);
const HIDDEN = 16;
/** An answer is a weighted sum of the hidden units, the eight distributions' odds and the eight candidates' votes. */
const SIGNALS = HIDDEN + 16;
const SIGNAL_VALUES = memory.data(4 * SIGNALS, 16);
const HIDDEN_ERRORS = memory.data(4 * HIDDEN, 16);
/** One row of HIDDEN weights per feature. */
const FEATURE_WEIGHTS = memory.data(4 * HIDDEN * FEATURES, 16);

const FEATURE_RATE: f32 = 0.004;
const HIDDEN_RATE: f32 = 0.002;
const ODDS_RATE: f32 = 0.00025;
const VOTE_RATE: f32 = 0.0015;

let questionWeights: usize = 0;
let samplesSeen: f32 = 0;
/** Multiplies the learning rates: from 5 at the start down towards 1. */
let rate: f32 = 0;

export function prepareNetwork(questionCount: i32): void {
  for (let index = 0, state: u32 = 1; index < HIDDEN * FEATURES; index++) {
    state = state * 1664525 + 1013904223;
    const level = (<i32>state) >> 24;
    store<f32>(FEATURE_WEIGHTS + 4 * index, <f32>level * (1.0 / 512));
  }
  questionWeights = reserveZeroed(4 * SIGNALS * questionCount);
  for (let question = 0; question < questionCount; question++) {
    v128.store(questionWeights + 4 * (SIGNALS * question + HIDDEN), f32x4(0.0625, 0.0625, 0.0625, 0.0625));
    v128.store(questionWeights + 4 * (SIGNALS * question + HIDDEN + 4), f32x4(0.5, 0.125, 0.125, 0));
  }
  samplesSeen = 0;
}

/** Call once FEATURE_VALUES are set. */
export function activateNetwork(): void {
  for (let unit: usize = 0; unit < <usize>(4 * HIDDEN); unit += 64) {
    let first = splat(0);
    let second = first;
    let third = first;
    let fourth = first;
    for (let feature = 0; feature < FEATURES; feature++) {
      const value = v128.load32_splat(FEATURE_VALUES + 4 * feature);
      const weights = FEATURE_WEIGHTS + 4 * HIDDEN * feature + unit;
      first = addProduct(first, value, v128.load(weights));
      second = addProduct(second, value, v128.load(weights, 16));
      third = addProduct(third, value, v128.load(weights, 32));
      fourth = addProduct(fourth, value, v128.load(weights, 48));
    }
    v128.store(SIGNAL_VALUES + unit, rectify(first));
    v128.store(SIGNAL_VALUES + unit, rectify(second), 16);
    v128.store(SIGNAL_VALUES + unit, rectify(third), 32);
    v128.store(SIGNAL_VALUES + unit, rectify(fourth), 48);
  }
  store<f32>(SIGNAL_VALUES, 1);
  memory.fill(HIDDEN_ERRORS, 0, 4 * HIDDEN);
  samplesSeen += 1;
  rate = 1 + 4 / (1 + samplesSeen * (1.0 / 32768));
}

/** @inline */
function rectify(sums: v128): v128 {
  return f32x4.pmin(f32x4.pmax(sums, splat(0)), splat(8));
}

/** The logarithm of the odds for yes. @inline */
export function askNetwork(question: i32, heavyOdds: v128, lightOdds: v128, lowVotes: v128, highVotes: v128): f32 {
  v128.store(SIGNAL_VALUES + 4 * HIDDEN, heavyOdds);
  v128.store(SIGNAL_VALUES + 4 * HIDDEN, lightOdds, 16);
  v128.store(SIGNAL_VALUES + 4 * HIDDEN, lowVotes, 32);
  v128.store(SIGNAL_VALUES + 4 * HIDDEN, highVotes, 48);
  return dotProduct(questionWeights + 4 * SIGNALS * question, SIGNAL_VALUES, SIGNALS);
}

/** @inline */
export function teachQuestion(question: i32, error: f32): void {
  const weights = questionWeights + 4 * SIGNALS * question;
  addScaled(HIDDEN_ERRORS, weights, splat(error), HIDDEN);
  addScaled(weights, SIGNAL_VALUES, splat(error * rate * HIDDEN_RATE), HIDDEN);
  addScaled(weights + 4 * HIDDEN, SIGNAL_VALUES + 4 * HIDDEN, splat(error * rate * ODDS_RATE), 8);
  addScaled(weights + 4 * HIDDEN + 32, SIGNAL_VALUES + 4 * HIDDEN + 32, splat(error * rate * VOTE_RATE), 8);
}

/** Call after a sample's last question. */
export function teachNetwork(): void {
  const step = splat(rate * FEATURE_RATE);
  for (let unit: usize = 0; unit < <usize>(4 * HIDDEN); unit += 64) {
    const first = stepOfUnits(unit, step);
    const second = stepOfUnits(unit + 16, step);
    const third = stepOfUnits(unit + 32, step);
    const fourth = stepOfUnits(unit + 48, step);
    for (let feature = 0; feature < FEATURES; feature++) {
      const value = v128.load32_splat(FEATURE_VALUES + 4 * feature);
      const weights = FEATURE_WEIGHTS + 4 * HIDDEN * feature + unit;
      v128.store(weights, addProduct(v128.load(weights), value, first));
      v128.store(weights, addProduct(v128.load(weights, 16), value, second), 16);
      v128.store(weights, addProduct(v128.load(weights, 32), value, third), 32);
      v128.store(weights, addProduct(v128.load(weights, 48), value, fourth), 48);
    }
  }
}

/** @inline */
function stepOfUnits(unit: usize, step: v128): v128 {
  const isActive = f32x4.gt(v128.load(SIGNAL_VALUES + unit), splat(0));
  return v128.and(f32x4.mul(clampLanes(v128.load(HIDDEN_ERRORS + unit), 4), step), isActive);
}
