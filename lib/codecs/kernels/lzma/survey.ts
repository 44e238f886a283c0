// A quick look at the input: which of it is worth coding, and where it holds words rather than text.
import { reserve, reserveZeroed } from "../shared/arena";
import { commonLength, HASH_FACTOR } from "./matches";

/** Counts are taken over blocks, and verdicts are given for cells. */
const BLOCK_BYTES = 1 << 14;
const CELL_BITS = 5;
const CELL_BYTES = 1 << CELL_BITS;
/** It is odd, so that the samples fall on every byte of a word. */
const SAMPLE_STEP = 7;
const LEAST_SAMPLES = 256;
/** Coding noise adds about 1.3%, and counts that are less uneven than this do not win that back. */
const WORTH_CODING_UNEVENNESS: f32 = 1.15;
/** A cell with no more bytes than this from 128 up is text or small numbers. One in eight million cells of noise is. */
const MOST_HIGH_BYTES = 2;
/** Less noise than this does not repay the heads of two more chunks. */
const LEAST_NOISE_BYTES = 256;
/** Places that hold this byte are looked up, so both of two copies choose the same ones. Any rare byte would do. */
const ANCHOR: u8 = 0xa7;
const LEAST_REPEAT = 32;
const BLOCKS_AHEAD = 24;

const BYTE_COUNTS = memory.data(2 * 256 * 4, 16);
const PAIR_COUNTS = BYTE_COUNTS + 256 * 4;

let input: usize = 0;
let inputLength = 0;
/** For each cell, whether it is worth coding. */
let verdicts: usize = 0;
/** For each block, whether it seems to hold words of two or four bytes. */
let wordy: usize = 0;

/** Says that the bytes between these offsets are worth coding. */
function mark(start: i32, end: i32): void {
  const first = max(start, 0) >> CELL_BITS;
  memory.fill(verdicts + first, 1, ((min(end, inputLength) - 1) >> CELL_BITS) - first + 1);
}

/** Finds text and headers, even short ones between compressed streams. */
function markLowCells(start: i32, end: i32): void {
  for (let offset = start, lastEnd = start; offset + CELL_BYTES <= end; offset += CELL_BYTES) {
    const highBits = i8x16.bitmask(v128.load(input + offset)) | (i8x16.bitmask(v128.load(input + offset, 16)) << 16);
    if (popcnt(highBits) > MOST_HIGH_BYTES) continue;
    mark(offset - lastEnd < LEAST_NOISE_BYTES ? lastEnd - 1 : offset - 1, offset + CELL_BYTES + 1);
    lastEnd = offset + CELL_BYTES;
  }
}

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

/** Of the cells that are not yet marked. It looks at single bytes, and at the high halves of neighbours. */
function isUneven(start: i32, end: i32): bool {
  memory.fill(BYTE_COUNTS, 0, 2 * 256 * 4);
  let samples = 0;
  for (let offset = start; offset + 1 < end; offset += SAMPLE_STEP) {
    if (load<bool>(verdicts + (offset >> CELL_BITS))) continue;
    const pair = <u32>load<u16>(input + offset);
    count(BYTE_COUNTS, pair & 0xff);
    count(PAIR_COUNTS, (pair & 0xf0) | (pair >> 12));
    samples++;
  }
  if (samples < LEAST_SAMPLES) return true;
  return max(unevenness(BYTE_COUNTS, samples), unevenness(PAIR_COUNTS, samples)) > WORTH_CODING_UNEVENNESS;
}

/** @inline */
function alikeBytes(at: usize, distance: i32): i32 {
  const differences = v128.xor(v128.load(at), v128.load(at + distance));
  return popcnt(i8x16.bitmask(i8x16.lt_u(differences, i8x16.splat(16))));
}

/** Among words, bytes four apart have the same high half more often than those three apart. */
function holdsWords(start: i32, end: i32): bool {
  let excess = 0;
  for (let at = input + start; at + 20 <= input + end; at += 64) excess += alikeBytes(at, 4) - alikeBytes(at, 3);
  return excess > (end - start) / 64;
}

/** Noise that occurs twice, such as two copies of a photograph, is worth coding in both places. */
function markRepeats(): void {
  const bits = max(8, 26 - clz(inputLength));
  const anchors = reserveZeroed(4 << bits);
  for (let offset = 0, repeatEnd = 0; offset + 16 + LEAST_REPEAT <= inputLength; offset += 16) {
    const places = i8x16.bitmask(i8x16.eq(v128.load(input + offset), i8x16.splat(ANCHOR)));
    if (!places) continue;
    const here = offset + ctz(places);
    const entry = anchors + 4 * ((load<u32>(input + here, 1) * HASH_FACTOR) >> (32 - bits));
    const there = load<i32>(entry);
    store<i32>(entry, here);
    if (!there || here < repeatEnd) continue;
    const ahead = commonLength(input + there, input + here, 0, inputLength - here);
    const mostBack = min(there, here - repeatEnd);
    let back = 0;
    while (back < mostBack && load<u8>(input + there - back - 1) == load<u8>(input + here - back - 1)) back++;
    if (back + ahead < LEAST_REPEAT) continue;
    repeatEnd = here + ahead;
    mark(there - back, there + ahead);
    mark(here - back, repeatEnd);
  }
}

/** Returns about how many bytes are worth coding. */
export function survey(bytes: usize, length: i32): i32 {
  input = bytes;
  inputLength = length;
  verdicts = reserveZeroed((length >> CELL_BITS) + 1);
  wordy = reserve(length / BLOCK_BYTES + 1);
  for (let start = 0; start < length; start += BLOCK_BYTES) {
    const end = min(start + BLOCK_BYTES, length);
    markLowCells(start, end);
    if (isUneven(start, end)) mark(start, end);
    store<bool>(wordy + start / BLOCK_BYTES, holdsWords(start, end));
  }
  markRepeats();
  let cells = 0;
  for (let cell = 0; cell <= length >> CELL_BITS; cell++) cells += load<u8>(verdicts + cell);
  return cells * CELL_BYTES;
}

/** Where the cells with that verdict end, from `offset` on and at most at `limit`. */
export function runEnd(offset: i32, limit: i32, isWorthCoding: bool): i32 {
  let end = offset;
  while (end < limit && load<bool>(verdicts + (end >> CELL_BITS)) == isWorthCoding) end = (end | (CELL_BYTES - 1)) + 1;
  return min(end, limit);
}

/** The share of the next blocks that hold words. */
export function wordShare(offset: i32): f32 {
  const first = offset / BLOCK_BYTES;
  const ahead = min(BLOCKS_AHEAD, (inputLength - 1) / BLOCK_BYTES + 1 - first);
  let total = 0;
  for (let block = first; block < first + ahead; block++) total += load<u8>(wordy + block);
  return <f32>total / <f32>ahead;
}
