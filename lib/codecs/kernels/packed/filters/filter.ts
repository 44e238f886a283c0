// The filters of one block. Each predicts a sample from earlier ones; they share their distances and take turns, so
// that channels which lie together have a filter each.
import { reserve } from "../../shared/arena";
import { demand, readBounded, readVarint, unzigzag, writeVarint, zigzag } from "../stream";

export const WEIGHT_BITS = 14;
export const MOST_TAPS = 96;
export const LONGEST_PERIOD = 512;
/** A row of weights starts over after the last phase, so that this many phases can be loaded from any one. */
export const LANES = 4;

export let period: i32 = 0;
/** The sample this far back is the prediction to which the taps and the bias add. */
export let anchor: i32 = 0;
export let tapCount: i32 = 0;
/** One i32 for each tap. */
export const DISTANCES = memory.data(4 * MOST_TAPS);
/** For each tap a row of `rowBytes`, with an i32 for each phase. */
export let weights: usize = 0;
export let rowBytes: usize = 0;
/** An i64 for each phase. */
export let biases: usize = 0;

export function reserveFilters(phases: i32): void {
  period = phases;
  rowBytes = 4 * (period + LANES);
  weights = reserve(MOST_TAPS * rowBytes);
  biases = reserve(8 * period);
}

export function beginBlock(anchorDistance: i32): void {
  anchor = anchorDistance;
  tapCount = 0;
  memory.fill(biases, 0, 8 * period);
}

export function addBias(phase: i32, bias: i64): void {
  store<i64>(biases + 8 * phase, load<i64>(biases + 8 * phase) + bias);
}

/** The row of weights for this distance, which is added if it is new. */
function rowOf(distance: i32): usize {
  let tap = 0;
  while (tap < tapCount && load<i32>(DISTANCES + 4 * tap) != distance) tap++;
  if (tap == tapCount) {
    store<i32>(DISTANCES + 4 * tapCount++, distance);
    memory.fill(weights + tap * rowBytes, 0, rowBytes);
  }
  return weights + tap * rowBytes;
}

export function addWeight(phase: i32, distance: i32, weight: i32): void {
  const row = rowOf(distance);
  for (let at = row + 4 * phase; at < row + rowBytes; at += 4 * period) store<i32>(at, load<i32>(at) + weight);
}

export function writeFilters(): void {
  writeVarint(anchor);
  for (let phase = 0; phase < period; phase++) writeVarint(zigzag(load<i64>(biases + 8 * phase)));
  writeVarint(tapCount);
  for (let tap = 0; tap < tapCount; tap++) {
    writeVarint(load<i32>(DISTANCES + 4 * tap));
    for (let phase = 0; phase < period; phase++) writeVarint(zigzag(load<i32>(weights + tap * rowBytes + 4 * phase)));
  }
}

function readDistance(count: i32): i32 {
  const distance = readBounded(count);
  demand(distance > 0);
  return distance;
}

export function readBlockFilters(count: i32): void {
  beginBlock(readDistance(count));
  for (let phase = 0; phase < period; phase++) addBias(phase, unzigzag(readVarint()));
  for (let left = readBounded(MOST_TAPS); left > 0; left--) {
    const distance = readDistance(count);
    for (let phase = 0; phase < period; phase++) addWeight(phase, distance, <i32>unzigzag(readVarint()));
  }
}
