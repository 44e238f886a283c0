// rANS on eight interleaved states, so that eight symbols are coded at a time.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { cursor, demand, takeBlock, writeBlock } from "../stream";
import { ROUNDERS, wordLanes } from "../vectors";
import { entries, PRECISION, readTables, reserveCounts, slots, TOTAL, writeTables } from "./tables";

const LOWEST_STATE = 1 << 15;
const STATE_BYTES = 32;
const STATES = memory.data(STATE_BYTES, 16);
/** Vectors per call. A runtime optimizes a function between calls, never during one. */
const BATCH_BYTES: usize = 16384;

/** By the mask of four states that move a word: the swizzles that spread words over them, and gather words from them. */
const SPREAD = memory.data(16 * 16, 16);
const GATHER = memory.data(16 * 16, 16);
memory.fill(SPREAD, 0xff, 16 * 16);
for (let mask = 0; mask < 16; mask++) {
  for (let lane = 0, word = 0; lane < 4; lane++) {
    if (!((mask >> lane) & 1)) continue;
    store<u16>(SPREAD + 16 * mask + 4 * lane, 0x0100 + 0x0202 * word);
    store<u16>(GATHER + 16 * mask + 8 - 2 * (popcnt(mask) - word), 0x0100 + 0x0404 * lane);
    word++;
  }
}

const ONES = wordLanes(1);
const SLOT_MASKS = wordLanes(TOTAL - 1);
const TOTALS = wordLanes(TOTAL);
const FLOAT_ONES = wordLanes(0x3f800000);
const LOWEST_STATES = wordLanes(LOWEST_STATE);

let slotTables: v128 = i32x4.splat(0);
let entryTables: v128 = i32x4.splat(0);
let words: usize = 0;
let wordsEnd: usize = 0;

/** @inline */
function countOne(counts: usize, pair: usize): void {
  store<u32>(counts + 4 * pair, load<u32>(counts + 4 * pair) + 1);
}

function countPairs(from: usize, to: usize, counts: usize): void {
  for (; from < to; from += 16) {
    const first = <usize>load<u16>(from);
    // Flat areas would otherwise wait on one counter eight times over.
    if (!v128.any_true(v128.xor(v128.load(from), v128.load16_splat(from)))) {
      store<u32>(counts + 4 * first, load<u32>(counts + 4 * first) + 8);
      continue;
    }
    countOne(counts, first);
    countOne(counts, load<u16>(from, 2));
    countOne(counts, load<u16>(from, 4));
    countOne(counts, load<u16>(from, 6));
    countOne(counts, load<u16>(from, 8));
    countOne(counts, load<u16>(from, 10));
    countOne(counts, load<u16>(from, 12));
    countOne(counts, load<u16>(from, 14));
  }
}

/** @inline */
function entriesOfPairs(table: usize, pairs: usize): v128 {
  let found = v128.load32_zero(table + 4 * <usize>load<u16>(pairs));
  found = v128.load32_lane(table + 4 * <usize>load<u16>(pairs, 2), found, 1);
  found = v128.load32_lane(table + 4 * <usize>load<u16>(pairs, 4), found, 2);
  return v128.load32_lane(table + 4 * <usize>load<u16>(pairs, 6), found, 3);
}

/** @inline */
function frequenciesOf(found: v128): v128 {
  return i32x4.add(i32x4.shr_u(found, 20), ONES);
}

/** @inline */
function firstSlotsOf(found: v128): v128 {
  return v128.and(i32x4.shr_u(found, 8), SLOT_MASKS);
}

/** Each state waits for the one before it, so all that does not need the state is worked out beside that chain. @inline */
function encodeFour(states: v128, found: v128): v128 {
  const frequencies = frequenciesOf(found);
  const isFull = i32x4.gt_s(states, i32x4.sub(i32x4.shl(frequencies, 31 - PRECISION), ONES));
  const mask = i32x4.bitmask(isFull);
  v128.store64_lane(words - 8, i8x16.swizzle(states, v128.load(GATHER + 16 * mask)), 0);
  words -= 2 * popcnt(mask);
  states = v128.bitselect(i32x4.shr_u(states, 16), states, isFull);
  // A quotient is under 2^19, so rounding a float32 estimate gives it or one more.
  const estimate = f32x4.mul(f32x4.convert_i32x4_s(states), f32x4.div(FLOAT_ONES, f32x4.convert_i32x4_s(frequencies)));
  const quotients = i32x4.sub(f32x4.add(estimate, ROUNDERS), ROUNDERS);
  const others = i32x4.sub(TOTALS, frequencies);
  const excess = v128.and(i32x4.lt_s(i32x4.sub(states, i32x4.mul(quotients, frequencies)), i32x4.splat(0)), others);
  return i32x4.sub(i32x4.add(i32x4.add(states, firstSlotsOf(found)), i32x4.mul(quotients, others)), excess);
}

function encodeBackwards(from: usize, to: usize): void {
  const table = entries;
  let low = v128.load(STATES);
  let high = v128.load(STATES, 16);
  for (; to > from; to -= 16) {
    high = encodeFour(high, entriesOfPairs(table, to - 8));
    low = encodeFour(low, entriesOfPairs(table, to - 16));
  }
  v128.store(STATES, low);
  v128.store(STATES, high, 16);
}

/** Writes tables and coded data for vectors of eight u16 pairs, each 256 x context + symbol. */
export function writeCoded(pairs: usize, vectorCount: i32, contextCount: i32): void {
  const mark = arenaMark();
  const length = <usize>vectorCount * 16;
  const counts = reserveCounts(contextCount);
  for (let at: usize = 0; at < length; at += BATCH_BYTES) {
    countPairs(pairs + at, pairs + min(at + BATCH_BYTES, length), counts);
  }
  writeTables(counts, contextCount);
  words = wordsEnd = reserve(length + STATE_BYTES) + length + STATE_BYTES;
  v128.store(STATES, LOWEST_STATES);
  v128.store(STATES, LOWEST_STATES, 16);
  for (let left = length; left > 0; left -= min(left, BATCH_BYTES)) {
    encodeBackwards(pairs + left - min(left, BATCH_BYTES), pairs + left);
  }
  words -= STATE_BYTES;
  memory.copy(words, STATES, STATE_BYTES);
  writeBlock(words, wordsEnd - words);
  releaseTo(mark);
}

export function openCoded(contextCount: i32): void {
  readTables(contextCount);
  slotTables = i32x4.splat(<i32>slots);
  entryTables = i32x4.splat(<i32>entries);
  const start = takeBlock();
  memory.copy(STATES, start, STATE_BYTES);
  words = start + STATE_BYTES;
  wordsEnd = cursor;
  demand(words <= wordsEnd);
}

/** Returns the symbols in the four quarters of a u64. They are ready well before the states are. @inline */
function decodeFour(state: usize, contexts: v128): u64 {
  const states = v128.load(state);
  const slot = v128.and(states, SLOT_MASKS);
  const places = i32x4.add(i32x4.shl(contexts, PRECISION), i32x4.add(slot, slotTables));
  const first = <u32>load<u8>(i32x4.extract_lane(places, 0));
  const second = <u32>load<u8>(i32x4.extract_lane(places, 1));
  const third = <u32>load<u8>(i32x4.extract_lane(places, 2));
  const fourth = <u32>load<u8>(i32x4.extract_lane(places, 3));
  const rows = i32x4.add(i32x4.shl(contexts, 10), entryTables);
  let found = v128.load32_zero(i32x4.extract_lane(rows, 0) + 4 * first);
  found = v128.load32_lane(i32x4.extract_lane(rows, 1) + 4 * second, found, 1);
  found = v128.load32_lane(i32x4.extract_lane(rows, 2) + 4 * third, found, 2);
  found = v128.load32_lane(i32x4.extract_lane(rows, 3) + 4 * fourth, found, 3);
  const scaled = i32x4.mul(frequenciesOf(found), i32x4.shr_u(states, PRECISION));
  const next = i32x4.add(scaled, i32x4.sub(slot, firstSlotsOf(found)));
  const isLow = i32x4.lt_s(next, LOWEST_STATES);
  const mask = i32x4.bitmask(isLow);
  const refill = i8x16.swizzle(v128.load64_zero(words), v128.load(SPREAD + 16 * mask));
  words += 2 * popcnt(mask);
  v128.store(state, v128.or(v128.bitselect(i32x4.shl(next, 16), next, isLow), refill));
  return (<u64>(first | (second << 16))) | ((<u64>(third | (fourth << 16))) << 32);
}

/** The next eight symbols, for eight 16-bit contexts. @inline */
export function decodeEight(contexts: v128): v128 {
  const low = decodeFour(STATES, i32x4.extend_low_i16x8_u(contexts));
  return i64x2(low, decodeFour(STATES + 16, i32x4.extend_high_i16x8_u(contexts)));
}

export function closeCoded(): void {
  demand(words == wordsEnd);
  for (let lane = 0; lane < 8; lane++) demand(load<i32>(STATES + 4 * lane) == LOWEST_STATE);
}
