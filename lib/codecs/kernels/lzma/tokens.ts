// Spells literals and copies as binary decisions. One spelling serves to write them and to price them.
import * as lzma from "./model";
import { BIT_PRICE, priceOfBit, writeBit, writeDirectBit } from "./range-encoder";

/** A copy's source is the age of a recent distance, or this plus a new distance. */
export const NEW_DISTANCE = 4;
/** The values of `writes`. A function that writes returns 0. */
export const PRICE = false;
const WRITE = true;

const NEAR = 128;
/** The tables of prices are made again after this many copies. */
const COPIES_PER_TABLE = 128;
/** The encoder never chooses more. */
const PHASES = 4;
const LENGTH_ROW = 4 * 288;
const LENGTH_PRICES = memory.data(2 * PHASES * LENGTH_ROW, 16);
/** For each slot, near distance and alignment, a vector of its price in the four classes of length. */
const SLOT_PRICES = memory.data(16 * 64, 16);
const NEAR_PRICES = memory.data(16 * NEAR, 16);
const ALIGNMENT_PRICES = memory.data(4 * 16, 4);
let copiesSinceTables = 0;

/** @inline */
function bit(writes: bool, index: i32, value: i32): i32 {
  if (!writes) return priceOfBit(index, value);
  writeBit(index, value);
  return 0;
}

function tree(writes: bool, base: i32, bits: i32, value: i32): i32 {
  const path = (1 << bits) | value;
  let price = 0;
  for (let left = bits; left > 0; left--) price += bit(writes, base + (path >> left), (path >> (left - 1)) & 1);
  return price;
}

function reverseTree(writes: bool, base: i32, bits: i32, value: i32): i32 {
  let reversed = 0;
  for (let shift = 0; shift < bits; shift++) reversed = (reversed << 1) | ((value >> shift) & 1);
  return tree(writes, base, bits, reversed);
}

/** After a copy, the byte at `source` is a hint, up to the first bit that differs. @inline */
export function literal(writes: bool, at: usize, state: i32, source: usize): i32 {
  let price = bit(writes, lzma.IS_MATCH + state * 16 + ((<i32>at) & lzma.phaseMask), 0);
  const base = lzma.literalOdds(at);
  let hinted = select(0, 0x100, state < lzma.LITERAL_STATES);
  let hint = <i32>load<u8>(source);
  for (let path = 0x100 | (<i32>load<u8>(at)); path < 0x10000;) {
    hint <<= 1;
    price += bit(writes, base + hinted + (hint & hinted) + (path >> 8), (path >> 7) & 1);
    path <<= 1;
    hinted &= ~(hint ^ path);
  }
  return price;
}

/** All of a copy but its length and its distance. @inline */
export function copyKind(writes: bool, at: usize, state: i32, source: i32, isLong: bool): i32 {
  const context = state * 16 + ((<i32>at) & lzma.phaseMask);
  let price = bit(writes, lzma.IS_MATCH + context, 1);
  price += bit(writes, lzma.IS_REPEAT + state, <i32>(source < NEW_DISTANCE));
  if (source >= NEW_DISTANCE) return price;
  price += bit(writes, lzma.IS_OLDER_THAN_0 + state, <i32>(source > 0));
  if (source == 0) return price + bit(writes, lzma.IS_LONG_REPEAT + context, <i32>isLong);
  price += bit(writes, lzma.IS_OLDER_THAN_1 + state, <i32>(source > 1));
  return source == 1 ? price : price + bit(writes, lzma.IS_OLDER_THAN_2 + state, source - 2);
}

function copyLength(writes: bool, base: i32, phase: i32, length: i32): i32 {
  const excess = length - lzma.MIN_MATCH;
  let price = bit(writes, base, <i32>(excess >= 8));
  if (excess < 8) return price + tree(writes, base + lzma.SHORT_LENGTHS + phase * 8, 3, excess);
  price += bit(writes, base + 1, <i32>(excess >= 16));
  if (excess < 16) return price + tree(writes, base + lzma.MIDDLE_LENGTHS + phase * 8, 3, excess - 8);
  return price + tree(writes, base + lzma.LONG_LENGTHS, 8, excess - 16);
}

/** @inline */
function slotOf(distance: i32): i32 {
  const bits = 30 - clz(distance);
  return distance < 4 ? distance : 2 * bits + (distance >> bits);
}

/** The bits of a distance that its slot leaves open. */
function withinSlot(writes: bool, distance: i32): i32 {
  const slot = slotOf(distance);
  const bits = (slot >> 1) - 1;
  if (slot < 4) return 0;
  if (distance < NEAR)
    return reverseTree(writes, lzma.NEAR_DISTANCES + (distance & (-1 << bits)) - slot, bits, distance);
  for (let shift = bits - 1; writes && shift >= 4; shift--) writeDirectBit((distance >> shift) & 1);
  return reverseTree(writes, lzma.ALIGNMENT, 4, distance);
}

export function writeLiteral(at: usize): void {
  literal(WRITE, at, lzma.state, lzma.sourceOf(at, lzma.recent));
  lzma.setHistory(lzma.afterLiteral(lzma.state), lzma.recent);
}

export function writeCopy(at: usize, source: i32, length: i32): void {
  const phase = (<i32>at) & lzma.phaseMask;
  copyKind(WRITE, at, lzma.state, source, length > 1);
  if (length > 1) copiesSinceTables++;
  if (source < NEW_DISTANCE) {
    if (length > 1) copyLength(WRITE, lzma.REPEAT_LENGTHS, phase, length);
    return lzma.setHistory(lzma.afterRepeat(lzma.state, length), lzma.withRepeated(lzma.recent, source));
  }
  const distance = source - NEW_DISTANCE;
  copyLength(WRITE, lzma.MATCH_LENGTHS, phase, length);
  tree(WRITE, lzma.SLOTS + 64 * lzma.lengthClass(length), 6, slotOf(distance));
  withinSlot(WRITE, distance);
  lzma.setHistory(lzma.afterMatch(lzma.state), lzma.withNew(lzma.recent, distance));
}

/** Where the prices of a copy's lengths are, as an i32 for each length. @inline */
export function lengthPrices(at: usize, isRepeat: bool): usize {
  return LENGTH_PRICES + LENGTH_ROW * (2 * ((<i32>at) & lzma.phaseMask) + <i32>isRepeat);
}

/** For each class of length. @inline */
export function distancePrices(distance: i32): v128 {
  if (distance < NEAR) return v128.load(16 * distance, NEAR_PRICES);
  const alignment = v128.load32_splat(4 * (distance & 15), ALIGNMENT_PRICES);
  return i32x4.add(v128.load(16 * slotOf(distance), SLOT_PRICES), alignment);
}

function makeLengthPrices(base: i32, isRepeat: bool): void {
  for (let phase = 0; phase <= lzma.phaseMask; phase++) {
    const row = lengthPrices(phase, isRepeat);
    // Only the 16 shortest lengths depend on the phase.
    if (phase > 0) memory.copy(row, lengthPrices(0, isRepeat), LENGTH_ROW);
    for (let length = phase > 0 ? lzma.MIN_MATCH + 15 : lzma.MAX_MATCH; length >= lzma.MIN_MATCH; length--) {
      store<i32>(row + 4 * length, copyLength(PRICE, base, phase, length));
    }
  }
}

export function makePriceTables(): void {
  copiesSinceTables = 0;
  makeLengthPrices(lzma.MATCH_LENGTHS, false);
  makeLengthPrices(lzma.REPEAT_LENGTHS, true);
  for (let entry = 0; entry < 4 * 48; entry++) {
    const slot = entry >> 2;
    const directPrice = slot < lzma.FIRST_DIRECT_SLOT ? 0 : ((slot >> 1) - 5) * BIT_PRICE;
    store<i32>(4 * entry, tree(PRICE, lzma.SLOTS + 64 * (entry & 3), 6, slot) + directPrice, SLOT_PRICES);
  }
  for (let distance = 0; distance < NEAR; distance++) {
    const rest = i32x4.splat(withinSlot(PRICE, distance));
    v128.store(16 * distance, i32x4.add(v128.load(16 * slotOf(distance), SLOT_PRICES), rest), NEAR_PRICES);
  }
  for (let low = 0; low < 16; low++) store<i32>(4 * low, withinSlot(PRICE, NEAR + low), ALIGNMENT_PRICES);
}

/** @inline */
export function arePricesStale(): bool {
  return copiesSinceTables >= COPIES_PER_TABLE;
}
