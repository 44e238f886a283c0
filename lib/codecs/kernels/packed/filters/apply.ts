// Runs a block's filters, to make codes of samples or the reverse.
import { arenaMark, releaseTo, reserve, reserveZeroed } from "../../shared/arena";
import { sampleAt, signedOf } from "../samples";
import { unzigzag, zigzag } from "../stream";
import { isYes, No, Yes } from "../vectors";
import {
  anchor,
  biases,
  DISTANCES,
  LANES,
  MOST_TAPS,
  period,
  rowBytes,
  tapCount,
  WEIGHT_BITS,
  weights,
} from "./filter";

const BATCH = 2048;
/** For each tap at least LANES back, two u32: its distance in bytes, and its row of weights. */
const FAR_TAPS = memory.data(8 * (MOST_TAPS + 1));
/** The rows of weights for the distances from 1 to LANES - 1. */
const NEAR_ROWS = memory.data(4 * LANES);
const SUMS = memory.data(16, 16);

let farTapsEnd: usize = 0;
/** The low halves of the biases, laid out like a row of weights. */
let biasRow: usize = 0;

/** Turns the sample at `index` into its code, or the reverse, and returns the sample. @inline */
function settle<Sample, Encoding>(samples: usize, codes: usize, index: i32, prediction: u64): u64 {
  const offset = index * sizeof<Sample>();
  if (isYes<Encoding>()) {
    const sample = sampleAt<Sample>(samples, index);
    store<Sample>(codes + offset, <Sample>zigzag(signedOf<Sample>(sample - prediction)));
    return sample;
  }
  const decoded = <Sample>(prediction + unzigzag(sampleAt<Sample>(codes, index)));
  store<Sample>(samples + offset, decoded);
  return <u64>decoded;
}

/** @inline */
function earlierSample<Sample, NearStart>(samples: usize, index: i32, distance: i32): u64 {
  return isYes<NearStart>() && distance > index ? 0 : sampleAt<Sample>(samples, index - distance);
}

function filterSingly<Sample, Encoding, NearStart>(samples: usize, codes: usize, from: i32, to: i32): void {
  const step = rowBytes;
  const lastTap = DISTANCES + 4 * tapCount;
  for (let index = from, phase = from % period; index < to; index++) {
    let sum = load<i64>(biases + 8 * phase);
    for (let tap = DISTANCES, weight = weights + 4 * phase; tap < lastTap; tap += 4, weight += step) {
      sum += <i64>load<i32>(weight) * earlierSample<Sample, NearStart>(samples, index, load<i32>(tap));
    }
    const prediction = earlierSample<Sample, NearStart>(samples, index, anchor) + (sum >> WEIGHT_BITS);
    settle<Sample, Encoding>(samples, codes, index, prediction);
    if (++phase == period) phase = 0;
  }
}

/** @inline */
function nearWeight(distance: i32, phaseBytes: usize): i32 {
  return load<i32>(load<usize>(NEAR_ROWS + 4 * distance) + phaseBytes);
}

/** A narrow prediction needs only the low 32 bits of its sum, so the far taps of four samples fit in a vector. */
function filterInFours<Encoding>(samples: usize, codes: usize, from: i32, to: i32): void {
  const end = farTapsEnd;
  let last = <i32>load<u16>(samples + 2 * from - 2);
  let second = <i32>load<u16>(samples + 2 * from - 4);
  let third = <i32>load<u16>(samples + 2 * from - 6);
  const advance = <usize>(4 * (LANES % period));
  const cycle = <usize>(4 * period);
  for (let index = from, phaseBytes = <usize>(4 * (from % period)); index < to; index += LANES) {
    let sums = v128.load(biasRow + phaseBytes);
    for (let tap = FAR_TAPS; tap < end; tap += 8) {
      const four = v128.load16x4_u(samples + 2 * index - load<usize>(tap));
      sums = i32x4.add(sums, i32x4.mul(four, v128.load(load<usize>(tap, 4) + phaseBytes)));
    }
    v128.store(SUMS, sums);
    for (let lane = 0; lane < LANES; lane++) {
      const at = phaseBytes + 4 * lane;
      const sum =
        load<i32>(SUMS + 4 * lane) + third * nearWeight(3, at) + second * nearWeight(2, at) + last * nearWeight(1, at);
      third = second;
      second = last;
      last = <i32>settle<u16, Encoding>(samples, codes, index + lane, <u64>(sum >> WEIGHT_BITS));
    }
    phaseBytes += advance;
    if (phaseBytes >= cycle) phaseBytes -= cycle;
  }
}

function listTap(distance: i32, row: usize): void {
  if (distance < LANES) return store<usize>(NEAR_ROWS + 4 * distance, row);
  store<usize>(farTapsEnd, 2 * distance);
  store<usize>(farTapsEnd, row, 4);
  farTapsEnd += 8;
}

/** For narrow samples the anchor is a weight of one, so it joins the taps. */
function prepareFours(): void {
  const zeros = reserveZeroed(rowBytes);
  const anchorRow = reserveZeroed(rowBytes);
  biasRow = reserve(rowBytes);
  farTapsEnd = FAR_TAPS;
  for (let distance = 1; distance < LANES; distance++) listTap(distance, zeros);
  for (let tap = tapCount - 1; tap >= 0; tap--) {
    const distance = load<i32>(DISTANCES + 4 * tap);
    if (distance == anchor) memory.copy(anchorRow, weights + tap * rowBytes, rowBytes);
    else listTap(distance, weights + tap * rowBytes);
  }
  listTap(anchor, anchorRow);
  for (let lane = 0; lane < period + LANES; lane++) {
    store<i32>(anchorRow + 4 * lane, load<i32>(anchorRow + 4 * lane) + (1 << WEIGHT_BITS));
    store<i32>(biasRow + 4 * lane, load<i32>(biases + 8 * (lane % period)));
  }
}

export function applyFilters<Sample, Encoding>(samples: usize, codes: usize, start: i32, end: i32): void {
  let reach = max(anchor, LANES);
  for (let tap = 0; tap < tapCount; tap++) reach = max(reach, load<i32>(DISTANCES + 4 * tap));
  const first = max(start, min(reach, end));
  filterSingly<Sample, Encoding, Yes>(samples, codes, start, first);
  const mark = arenaMark();
  if (sizeof<Sample>() == 2) prepareFours();
  for (let from = first; from < end; from += BATCH) {
    const to = min(from + BATCH, end);
    const rest = sizeof<Sample>() == 2 ? to - ((to - from) % LANES) : from;
    if (sizeof<Sample>() == 2) filterInFours<Encoding>(samples, codes, from, rest);
    filterSingly<Sample, Encoding, No>(samples, codes, rest, to);
  }
  releaseTo(mark);
}
