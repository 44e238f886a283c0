// Prediction by repeated differences along the array's axes: for signals, counters and numbers wider than 16 bits.
import { reserve } from "../shared/arena";
import { readIntegers, writeIntegers } from "./entropy/integers";
import { NEAREST_CONTEXT } from "./entropy/symbols";
import { roughLog2, scattered } from "./estimate";
import { channels, height, interleaved, pixelStep, planeSize, sampleCount, width } from "./layout";
import { sampleAt, signedOf } from "./samples";
import { demand, readBounded, readVarint, unzigzag, writeByte, writeVarint, zigzag } from "./stream";

const MOST_PASSES = 8;
const PROBES = 512;
const BATCH = 4096;
const STRIDES = memory.data(4 * MOST_PASSES);

/** How many pixels apart like samples are: 2 under a colour filter. */
let spacing: i32 = 1;

/** What the sample at `index` would become after the passes from `pass` up to `passCount`. */
function differenced<Sample>(samples: usize, index: i32, pass: i32, passCount: i32): u64 {
  if (pass == passCount) return sampleAt<Sample>(samples, index);
  const earlier = index - load<i32>(STRIDES + 4 * pass);
  const own = differenced<Sample>(samples, index, pass + 1, passCount);
  return earlier < 0 ? own : own - differenced<Sample>(samples, earlier, pass + 1, passCount);
}

function estimateBits<Sample>(samples: usize, passCount: i32, centre: u64): f32 {
  let bits: f32 = 0;
  for (let probe = 0; probe < min(PROBES, sampleCount); probe++) {
    const residual = differenced<Sample>(samples, scattered(probe, sampleCount), 0, passCount) - centre;
    bits += roughLog2(<f32>zigzag(signedOf<Sample>(residual)) + 1);
  }
  return bits;
}

/** The probed sample nearest to the others, for data that no difference helps. */
function typicalSample<Sample>(samples: usize): u64 {
  let best: u64 = 0;
  let bestBits = estimateBits<Sample>(samples, 0, best);
  for (let candidate = 1; candidate <= 8; candidate++) {
    const centre = sampleAt<Sample>(samples, scattered(PROBES + candidate, sampleCount));
    const bits = estimateBits<Sample>(samples, 0, centre);
    if (bits >= bestBits) continue;
    best = centre;
    bestBits = bits;
  }
  return best;
}

function strideOfAxis(axis: i32): i32 {
  const pixel = pixelStep() * spacing;
  if (axis == 0) return pixel;
  if (axis == 1) return pixel * width;
  if (axis == 2) return planeSize() * channels;
  return interleaved ? 1 : planeSize();
}

/** Adds the most helpful pass until none helps. Returns how many there are. */
function chooseStrides<Sample>(samples: usize, centre: u64): i32 {
  let bestBits = estimateBits<Sample>(samples, 0, centre);
  for (let passCount = 0; passCount < MOST_PASSES - 2; passCount++) {
    let bestStride = 0;
    for (let axis = 0; axis < 4; axis++) {
      if (strideOfAxis(axis) >= sampleCount) continue;
      store<i32>(STRIDES + 4 * passCount, strideOfAxis(axis));
      const bits = estimateBits<Sample>(samples, passCount + 1, 0);
      if (bits >= bestBits) continue;
      bestBits = bits;
      bestStride = strideOfAxis(axis);
    }
    if (bestStride == 0) return passCount;
    store<i32>(STRIDES + 4 * passCount, bestStride);
  }
  return MOST_PASSES - 2;
}

function subtractEarlier<Sample>(samples: usize, stride: i32, from: i32, to: i32): void {
  for (let index = to - 1; index >= from; index--) {
    const difference = sampleAt<Sample>(samples, index) - sampleAt<Sample>(samples, index - stride);
    store<Sample>(samples + index * sizeof<Sample>(), <Sample>difference);
  }
}

function addEarlier<Sample>(samples: usize, stride: i32, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    const sum = sampleAt<Sample>(samples, index) + sampleAt<Sample>(samples, index - stride);
    store<Sample>(samples + index * sizeof<Sample>(), <Sample>sum);
  }
}

function toCodes<Sample>(samples: usize, centre: u64, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    const code = zigzag(signedOf<Sample>(sampleAt<Sample>(samples, index) - centre));
    store<Sample>(samples + index * sizeof<Sample>(), <Sample>code);
  }
}

function fromCodes<Sample>(samples: usize, centre: u64, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    store<Sample>(samples + index * sizeof<Sample>(), <Sample>(unzigzag(sampleAt<Sample>(samples, index)) + centre));
  }
}

/** The nearest earlier sample of the same column, or else of the same channel, that can be a context. */
function contextDistance(): i32 {
  const stride = strideOfAxis(height > 1 ? 1 : 0);
  return ((NEAREST_CONTEXT + stride - 1) / stride) * stride;
}

export function writeDifferences<Sample>(samples: usize, isMosaic: bool): void {
  spacing = isMosaic ? 2 : 1;
  const count = sampleCount;
  const typical = typicalSample<Sample>(samples);
  const passCount = chooseStrides<Sample>(samples, typical);
  const centre = passCount > 0 ? 0 : typical;
  const codes = reserve(count * sizeof<Sample>());
  memory.copy(codes, samples, count * sizeof<Sample>());
  writeByte(passCount);
  for (let pass = 0; pass < passCount; pass++) {
    const stride = load<i32>(STRIDES + 4 * pass);
    writeVarint(stride);
    for (let to = count; to > stride; to -= BATCH) subtractEarlier<Sample>(codes, stride, max(to - BATCH, stride), to);
  }
  writeVarint(centre);
  for (let from = 0; from < count; from += BATCH) toCodes<Sample>(codes, centre, from, min(from + BATCH, count));
  writeIntegers<Sample>(codes, count, contextDistance());
}

export function readDifferences<Sample>(count: i32): usize {
  const passCount = readBounded(MOST_PASSES);
  for (let pass = 0; pass < passCount; pass++) store<i32>(STRIDES + 4 * pass, readBounded(count));
  const centre = readVarint();
  const samples = readIntegers<Sample>(count);
  for (let from = 0; from < count; from += BATCH) fromCodes<Sample>(samples, centre, from, min(from + BATCH, count));
  for (let pass = 0; pass < passCount; pass++) {
    const stride = load<i32>(STRIDES + 4 * pass);
    demand(stride > 0);
    for (let from = stride; from < count; from += BATCH)
      addEarlier<Sample>(samples, stride, from, min(from + BATCH, count));
  }
  return samples;
}
