// The value map: how small samples stand for words. key = base + (entry << shift), where the entry is the sample
// itself or, with a table, the table's entry for it.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { readIntegers, writeIntegers } from "../entropy/integers";
import { demand, readBounded, readByte, readVarint, unzigzag, writeByte, writeVarint, zigzag } from "../stream";
import { setWords, wordKind, WordKind, wordOf, wordSize } from "./keys";

/** Samples up to this are held in 16 bits, and larger ones in 64. */
export const LARGEST_NARROW: u64 = 0xffff;
const HAS_TABLE = 0x40;
const BATCH = 8192;

export let base: u64 = 0;
export let shift: u32 = 0;
export let largestSample: u64 = 0;
/** One u64 per sample, or 0 for no table. */
export let table: usize = 0;

export function setOffset(lowestKey: u64, highestKey: u64, varyingBits: u64): void {
  base = lowestKey;
  shift = varyingBits ? <u32>ctz(varyingBits) : 0;
  largestSample = (highestKey - lowestKey) >> shift;
  table = 0;
}

/** Samples become the numbers of `count` bins, which count from a key of 0 so that they line up with a float's fields. */
export function setBinned(count: i32): void {
  base &= ((<u64>1) << shift) - 1;
  largestSample = count - 1;
}

export function setTable(entries: usize, count: i32): void {
  table = entries;
  largestSample = count - 1;
}

/** @inline */
export function isNarrow(): bool {
  return largestSample <= LARGEST_NARROW;
}

export function writeMap(): void {
  writeByte((table ? HAS_TABLE : 0) | (wordKind << 4) | wordSize);
  writeVarint(base);
  writeByte(shift);
  writeVarint(largestSample);
  if (!table) return;
  const mark = arenaMark();
  const count = <i32>largestSample + 1;
  const steps = reserve(8 * count);
  let previous: u64 = 0;
  for (let index = 0; index < count; index++) {
    store<u64>(steps + 8 * index, zigzag(load<u64>(table + 8 * index) - previous));
    previous = load<u64>(table + 8 * index);
  }
  writeIntegers<u64>(steps, count);
  releaseTo(mark);
}

/** Returns how many samples make up `byteLength` bytes. */
export function readMap(byteLength: i32): i32 {
  const flags = <i32>readByte();
  setWords((flags >> 4) & 3, flags & 15);
  demand(flags < 2 * HAS_TABLE && wordSize <= 8 && byteLength % wordSize == 0);
  demand(wordKind != WordKind.WholeFloat || wordSize == 4 || wordSize == 8);
  base = readVarint();
  shift = readBounded(63);
  largestSample = readVarint();
  table = 0;
  if (flags & HAS_TABLE) {
    demand(isNarrow());
    table = readIntegers<u64>(<i32>largestSample + 1);
    let entry: u64 = 0;
    for (let at = table; at <= table + 8 * <usize>largestSample; at += 8)
      store<u64>(at, (entry += unzigzag(load<u64>(at))));
  }
  return byteLength / wordSize;
}

function expandByOffset(samples: usize, words: usize, from: i32, to: i32): void {
  const offset = i16x8.splat(<i16>wordOf(base, wordKind, wordSize));
  const bits = shift;
  if (wordSize == 2) {
    for (let at = <usize>(2 * from); at < <usize>(2 * to); at += 16) {
      v128.store(words + at, i16x8.add(i16x8.shl(v128.load(samples + at), bits), offset));
    }
    return;
  }
  for (let index = from; index < to; index += 16) {
    const low = v128.and(v128.load(samples + 2 * index), i16x8.splat(255));
    const high = v128.and(v128.load(samples + 2 * index, 16), i16x8.splat(255));
    const bytes = i8x16.narrow_i16x8_u(low, high);
    v128.store(
      words + index,
      i8x16.add(bits ? i8x16.shl(bytes, bits) : bytes, i8x16.splat(i8x16.extract_lane_s(offset, 0))),
    );
  }
}

/** Each store spills into the next word, which the next store mends. */
function expandByLookup(samples: usize, lookup: usize, words: usize, from: i32, to: i32): void {
  const size = wordSize;
  const largest = <u32>largestSample;
  for (let index = from; index < to; index++) {
    const sample = <u32>load<u16>(samples + 2 * index);
    demand(sample <= largest);
    store<u64>(words + index * size, load<u64>(lookup + 8 * sample));
  }
}

function expandWide(samples: usize, words: usize, from: i32, to: i32): void {
  const size = wordSize;
  const kind = wordKind;
  for (let index = from; index < to; index++) {
    store<u64>(words + index * size, wordOf(base + (load<u64>(samples + 8 * index) << shift), kind, size));
  }
}

function buildLookup(): usize {
  const lookup = reserve(8 * <usize>largestSample + 8);
  for (let sample: usize = 0; sample <= <usize>largestSample; sample++) {
    const entry = table ? load<u64>(table + 8 * sample) : <u64>sample;
    store<u64>(lookup + 8 * sample, wordOf(base + (entry << shift), wordKind, wordSize));
  }
  return lookup;
}

/** Turns entries of 64 bits back into words. */
export function expandEntries(entries: usize, count: i32): usize {
  const words = reserve(count * wordSize);
  for (let from = 0; from < count; from += BATCH) expandWide(entries, words, from, min(from + BATCH, count));
  return words;
}

/** Turns samples back into words. */
export function expandSamples(samples: usize, count: i32): usize {
  if (!isNarrow()) return expandEntries(samples, count);
  const isPlainOffset = !table && wordSize <= 2 && wordKind <= WordKind.Signed && shift < <u32>(8 * wordSize);
  if (isPlainOffset && wordSize == 2 && shift == 0 && <u16>wordOf(base, wordKind, 2) == 0) return samples;
  const lookup = isPlainOffset ? 0 : buildLookup();
  const words = isPlainOffset ? samples : reserve(count * wordSize);
  for (let from = 0; from < count; from += BATCH) {
    const to = min(from + BATCH, count);
    if (lookup) expandByLookup(samples, lookup, words, from, to);
    else expandByOffset(samples, words, from, to);
  }
  return words;
}
