// Samples as keys less the lowest, without the low bits that never change.
import { reserve } from "../../shared/arena";
import { reserveSamples, sampleCount } from "../layout";
import { areWholeFloats, keyOf, setWords, wordKind, WordKind, wordMask, wordSize } from "./keys";
import { base, isNarrow, setOffset, shift } from "./map";

const BATCH = 8192;
/** Per lane: the lowest key, the highest, and the bits that differ from the first key. */
const EXTREMES = memory.data(48, 16);

let lowestKey: u64 = 0;
let highestKey: u64 = 0;
let varyingBits: u64 = 0;

/** @inline */
function loadEight(words: usize, index: i32, size: i32): v128 {
  return size == 1 ? v128.load8x8_u(words + index) : v128.load(words + 2 * index);
}

function scanShortWords(words: usize, from: i32, to: i32): void {
  const size = wordSize;
  const flip = i16x8.splat(<i16>keyOf(0, wordKind, size));
  const first = i16x8.splat(<i16>(load<u64>(words) & wordMask(size)));
  let lowest = v128.load(EXTREMES);
  let highest = v128.load(EXTREMES, 16);
  let varying = v128.load(EXTREMES, 32);
  for (let index = from; index < to; index += 8) {
    const eight = loadEight(words, index, size);
    lowest = i16x8.min_u(lowest, v128.xor(eight, flip));
    highest = i16x8.max_u(highest, v128.xor(eight, flip));
    varying = v128.or(varying, v128.xor(eight, first));
  }
  v128.store(EXTREMES, lowest);
  v128.store(EXTREMES, highest, 16);
  v128.store(EXTREMES, varying, 32);
}

function offsetShortWords(words: usize, samples: usize, from: i32, to: i32): void {
  const size = wordSize;
  const bits = shift;
  const flip = i16x8.splat(<i16>keyOf(0, wordKind, size));
  const lowest = i16x8.splat(<i16>base);
  for (let index = from; index < to; index += 8) {
    v128.store(
      samples + 2 * index,
      i16x8.shr_u(i16x8.sub(v128.xor(loadEight(words, index, size), flip), lowest), bits),
    );
  }
}

function sampleShortIntegers(words: usize): usize {
  // The last vector reads past the end, where copies of the first word change nothing.
  for (let spare = 0; spare < 8; spare++) store<u16>(words + (sampleCount + spare) * wordSize, load<u16>(words));
  v128.store(EXTREMES, i16x8.splat(-1));
  memory.fill(EXTREMES + 16, 0, 32);
  for (let from = 0; from < sampleCount; from += BATCH) scanShortWords(words, from, min(from + BATCH, sampleCount));
  for (let lane = 0; lane < 8; lane++) {
    lowestKey = min(lowestKey, <u64>load<u16>(EXTREMES + 2 * lane));
    highestKey = max(highestKey, <u64>load<u16>(EXTREMES + 2 * lane, 16));
    varyingBits |= <u64>load<u16>(EXTREMES + 2 * lane, 32);
  }
  setOffset(lowestKey, highestKey, varyingBits);
  const samples = reserveSamples();
  for (let from = 0; from < sampleCount; from += BATCH)
    offsetShortWords(words, samples, from, min(from + BATCH, sampleCount));
  return samples;
}

function keyWords(words: usize, keys: usize, from: i32, to: i32): void {
  const size = wordSize;
  const kind = wordKind;
  const first = keyOf(load<u64>(words) & wordMask(size), kind, size);
  let lowest = lowestKey;
  let highest = highestKey;
  let varying = varyingBits;
  for (let index = from; index < to; index++) {
    const key = keyOf(load<u64>(words + index * size) & wordMask(size), kind, size);
    store<u64>(keys + 8 * index, key);
    lowest = min(lowest, key);
    highest = max(highest, key);
    varying |= key ^ first;
  }
  lowestKey = lowest;
  highestKey = highest;
  varyingBits = varying;
}

function offsetKeys<Sample>(keys: usize, samples: usize, from: i32, to: i32): void {
  const lowest = base;
  const bits = <u64>shift;
  for (let index = from; index < to; index++) {
    store<Sample>(samples + index * sizeof<Sample>(), <Sample>((load<u64>(keys + 8 * index) - lowest) >> bits));
  }
}

/** Sets the map and returns the samples: u16 if the map is narrow, else u64. */
export function sampleByOffset(words: usize): usize {
  lowestKey = <u64>-1;
  highestKey = varyingBits = 0;
  if (wordSize <= 2 && wordKind <= WordKind.Signed) return sampleShortIntegers(words);
  if (wordKind == WordKind.Float && wordSize >= 4 && areWholeFloats(words, sampleCount)) {
    setWords(WordKind.WholeFloat, wordSize);
  }
  const keys = reserve(8 * sampleCount);
  for (let from = 0; from < sampleCount; from += BATCH) keyWords(words, keys, from, min(from + BATCH, sampleCount));
  setOffset(lowestKey, highestKey, varyingBits);
  const samples = isNarrow() ? reserveSamples() : keys;
  for (let from = 0; from < sampleCount; from += BATCH) {
    if (isNarrow()) offsetKeys<u16>(keys, samples, from, min(from + BATCH, sampleCount));
    else offsetKeys<u64>(keys, samples, from, min(from + BATCH, sampleCount));
  }
  return samples;
}
