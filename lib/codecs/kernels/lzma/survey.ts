// A quick look at each block of the input: whether it is worth coding, and whether it holds words or text.
import { reserve, reserveZeroed } from "../shared/arena";
import { commonLength } from "./matches";

const BLOCK_BITS = 14;
const BLOCK_BYTES = 1 << BLOCK_BITS;
/** It is odd, so that the samples fall on every byte of a word. */
const SAMPLE_STEP = 7;
/** Coding noise adds about 1.3%, and counts that are less uneven than this do not win that back. */
const WORTH_CODING_UNEVENNESS: f32 = 1.15;
/** Places that hold this byte are looked up, so both of two copies choose the same ones. Any rare byte would do. */
const ANCHOR: u8 = 0xa7;
const LEAST_REPEAT = 24;
const BLOCKS_AHEAD = 24;

const BYTE_COUNTS = memory.data(2 * 256 * 4, 16);
const PAIR_COUNTS = BYTE_COUNTS + 256 * 4;

/** For each block, whether it is worth coding. */
let verdicts: usize = 0;
/** For each block, whether it seems to hold words of two or four bytes. */
let wordy: usize = 0;
let blocks = 0;

/** How much likelier two samples are to be equal than in noise. */
function unevenness(counts: usize, samples: i32): f32 {
  let equalPairs = -samples;
  for (let at = counts; at < counts + 256 * 4; at += 4) equalPairs += load<i32>(at) * load<i32>(at);
  return (256 * <f32>equalPairs) / <f32>(samples * (samples - 1));
}

/** @inline */
function count(counts: usize, value: u32): void {
  store<i32>(counts + 4 * value, load<i32>(counts + 4 * value) + 1);
}

/** Looks at single bytes, and at the high halves of neighbours. */
function isUneven(start: usize, end: usize): bool {
  memory.fill(BYTE_COUNTS, 0, 2 * 256 * 4);
  let samples = 0;
  for (let at = start; at + 1 < end; at += SAMPLE_STEP, samples++) {
    const pair = <u32>load<u16>(at);
    count(BYTE_COUNTS, pair & 0xff);
    count(PAIR_COUNTS, (pair & 0xf0) | (pair >> 12));
  }
  if (samples < 256) return true;
  return max(unevenness(BYTE_COUNTS, samples), unevenness(PAIR_COUNTS, samples)) > WORTH_CODING_UNEVENNESS;
}

/** @inline */
function alikeBytes(at: usize, distance: i32): i32 {
  const differences = v128.xor(v128.load(at), v128.load(at + distance));
  return popcnt(i8x16.bitmask(i8x16.lt_u(differences, i8x16.splat(16))));
}

/** Among words, bytes four apart have the same high half more often than those three apart. */
function holdsWords(start: usize, end: usize): bool {
  let excess = 0;
  for (let at = start; at + 20 <= end; at += 64) excess += alikeBytes(at, 4) - alikeBytes(at, 3);
  return excess > <i32>(end - start) / 64;
}

/** The share of the next blocks that hold words. */
export function wordShare(offset: i32): f32 {
  const first = offset >> BLOCK_BITS;
  const ahead = min(BLOCKS_AHEAD, blocks - first);
  let total = 0;
  for (let block = first; block < first + ahead; block++) total += load<u8>(wordy + block);
  return <f32>total / <f32>ahead;
}

/** Noise that occurs twice, such as two copies of a photograph, is worth coding in both places. */
function markRepeats(input: usize, length: i32): void {
  const bits = max(8, 26 - clz(length));
  const anchors = reserveZeroed(4 << bits);
  for (let offset = 0; offset + 16 + LEAST_REPEAT <= length; offset += 16) {
    const places = i8x16.bitmask(i8x16.eq(v128.load(input + offset), i8x16.splat(ANCHOR)));
    if (!places) continue;
    const at = input + offset + ctz(places);
    const entry = anchors + 4 * <usize>((load<u64>(at) * 0x9e3779b97f4a7c15) >> (64 - bits));
    const earlier = load<u32>(entry);
    store<u32>(entry, at);
    if (!earlier || commonLength(earlier, at, 0, LEAST_REPEAT) < LEAST_REPEAT) continue;
    store<bool>(verdicts + ((at - input) >> BLOCK_BITS), true);
    store<bool>(verdicts + ((earlier - input) >> BLOCK_BITS), true);
  }
}

/** Returns whether any block is worth coding. */
export function survey(input: usize, length: i32): bool {
  blocks = (length + BLOCK_BYTES - 1) >> BLOCK_BITS;
  verdicts = reserve(blocks);
  wordy = reserve(blocks);
  for (let block = 0; block < blocks; block++) {
    const start = input + block * BLOCK_BYTES;
    const end = min(start + BLOCK_BYTES, input + length);
    store<bool>(verdicts + block, isUneven(start, end));
    store<bool>(wordy + block, holdsWords(start, end));
  }
  markRepeats(input, length);
  return runEnd(0, length, false) < length;
}

/** Where the blocks with that verdict end, from `offset` on and at most at `limit`. */
export function runEnd(offset: i32, limit: i32, isWorthCoding: bool): i32 {
  let end = offset;
  while (end < limit && load<bool>(verdicts + (end >> BLOCK_BITS)) == isWorthCoding)
    end = (end | (BLOCK_BYTES - 1)) + 1;
  return min(end, limit);
}
