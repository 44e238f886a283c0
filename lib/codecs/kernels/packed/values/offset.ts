// Samples as keys less the lowest, without the low bits that never change.
import { reserve } from "../../shared/arena";
import { interleaved, reserveSamples, sampleCount } from "../layout";
import { areWholeFloats, keyOf, setWords, wordKind, WordKind, wordMask, wordOf, wordSize } from "./keys";
import { base, isNarrow, setOffset, shift } from "./map";

const BATCH = 8192;
/** Per lane: the lowest key, the highest, and the bits that differ from the first key. */
const EXTREMES = memory.data(48, 16);

let lowestKey: u64 = 0;
let highestKey: u64 = 0;
let varyingBits: u64 = 0;

/** Room for the chunk's words. Those of 16 bits may become its samples where they lie, which spares the cache. */
export function reserveWords(): usize {
  return wordSize == 2 ? reserveSamples() : reserve(sampleCount * wordSize);
}

/** Takes in two vectors at a time, so that the running extremes are not the bottleneck. */
function scanIntegers<Word>(words: usize, from: usize, to: usize): void {
  const flip = v128.splat<Word>(<Word>keyOf(0, wordKind, sizeof<Word>()));
  const first = v128.splat<Word>(load<Word>(words));
  let lowest = v128.load(EXTREMES);
  let highest = v128.load(EXTREMES, 16);
  let varying = v128.load(EXTREMES, 32);
  for (let at = words + from; at < words + to; at += 32) {
    const early = v128.xor(v128.load(at), flip);
    const late = v128.xor(v128.load(at, 16), flip);
    lowest = v128.min<Word>(lowest, v128.min<Word>(early, late));
    highest = v128.max<Word>(highest, v128.max<Word>(early, late));
    varying = v128.or(varying, v128.or(v128.xor(v128.load(at), first), v128.xor(early, late)));
  }
  v128.store(EXTREMES, lowest);
  v128.store(EXTREMES, highest, 16);
  v128.store(EXTREMES, varying, 32);
}

/** @inline */
function offsetEight<Word>(at: usize, lowest: v128, bits: i32): v128 {
  const first = v128.sub<Word>(sizeof<Word>() == 1 ? v128.load64_zero(at) : v128.load(at), lowest);
  if (sizeof<Word>() < 4) return i16x8.shr_u(sizeof<Word>() == 1 ? i16x8.extend_low_i8x16_u(first) : first, bits);
  return i16x8.narrow_i32x4_u(i32x4.shr_u(first, bits), i32x4.shr_u(i32x4.sub(v128.load(at, 16), lowest), bits));
}

function offsetIntegers<Word>(words: usize, samples: usize, from: i32, to: i32): void {
  const bits = shift;
  const lowest = v128.splat<Word>(<Word>wordOf(base, wordKind, sizeof<Word>()));
  for (let index = from; index < to; index += 16) {
    const at = words + index * sizeof<Word>();
    v128.store(samples + 2 * index, offsetEight<Word>(at, lowest, bits));
    v128.store(samples + 2 * index, offsetEight<Word>(at + 8 * sizeof<Word>(), lowest, bits), 16);
  }
}

/** For integers of 1, 2 or 4 bytes. Returns 0 if the samples are not narrow. */
function sampleIntegers<Word>(words: usize): usize {
  const bytes = <usize>sampleCount * sizeof<Word>();
  // The last vectors read past the end, where copies of the first word change nothing.
  v128.store(words + bytes, v128.splat<Word>(load<Word>(words)));
  v128.store(words + bytes, v128.splat<Word>(load<Word>(words)), 16);
  v128.store(EXTREMES, i16x8.splat(-1));
  memory.fill(EXTREMES + 16, 0, 32);
  for (let from: usize = 0; from < bytes; from += BATCH)
    scanIntegers<Word>(words, from, min<usize>(from + BATCH, bytes));
  for (let lane = EXTREMES; lane < EXTREMES + 16; lane += sizeof<Word>()) {
    lowestKey = min(lowestKey, <u64>load<Word>(lane));
    highestKey = max(highestKey, <u64>load<Word>(lane, 16));
    varyingBits |= <u64>load<Word>(lane, 32);
  }
  setOffset(lowestKey, highestKey, varyingBits);
  if (!isNarrow()) return 0;
  const samples = sizeof<Word>() == 2 && !interleaved ? words : reserveSamples();
  for (let from = 0; from < sampleCount; from += BATCH)
    offsetIntegers<Word>(words, samples, from, min(from + BATCH, sampleCount));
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

/** Sets the map and returns the samples: u16 if the map is narrow, else u64. They may have replaced the words. */
export function sampleByOffset(words: usize): usize {
  lowestKey = <u64>-1;
  highestKey = varyingBits = 0;
  if (wordSize <= 2 && wordKind <= WordKind.Signed)
    return wordSize == 1 ? sampleIntegers<u8>(words) : sampleIntegers<u16>(words);
  const narrowed = wordSize == 4 && wordKind <= WordKind.Signed ? sampleIntegers<u32>(words) : 0;
  if (narrowed) return narrowed;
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
