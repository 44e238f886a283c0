// The entry of the module that decodes LZMA chunks. It is apart from the encoder so that a reader ships less.
import * as lzma from "./model";

export { resetModel } from "./model";

const INPUT = memory.data(1 << 16, 16);
/** A copy may write this far past its end. */
const COPY_BYTES = 16;

let cursor: usize = 0;
let range: u32 = 0;
let code: u32 = 0;

export function inputStart(): usize {
  return INPUT;
}

/** The byte before it stays 0. */
export function windowStart(): usize {
  return (__heap_base + 16) & ~15;
}

/** Makes the window at least this long, if there is the memory. */
export function growWindow(length: usize): bool {
  const missingPages = <i32>((windowStart() + length + COPY_BYTES) >> 16) + 1 - memory.size();
  return missingPages <= 0 || memory.grow(missingPages) >= 0;
}

/** @inline */
function refill(): void {
  if (range >= 1 << 24) return;
  range <<= 8;
  code = (code << 8) | load<u8>(cursor++);
}

/** It has no branch on the bit, which no processor could foresee. @inline */
function readBit(index: i32): i32 {
  const odds = lzma.oddsAt(index);
  const bound = (range >> lzma.ODDS_BITS) * odds;
  const bit = <i32>(code >= bound);
  range = select(range - bound, bound, bit);
  code -= bound & -bit;
  lzma.learn(index, odds, bit);
  refill();
  return bit;
}

function readTree(base: i32, bits: i32): i32 {
  let node = 1;
  while (node < 1 << bits) node = (node << 1) | readBit(base + node);
  return node - (1 << bits);
}

function readReverseTree(base: i32, bits: i32): i32 {
  let value = 0;
  for (let done = 0, node = 1; done < bits; done++) {
    node = (node << 1) | readBit(base + node);
    value |= (node & 1) << done;
  }
  return value;
}

function readDirectBits(bits: i32): i32 {
  let value = 0;
  for (let done = 0; done < bits; done++) {
    range >>= 1;
    const bit = <i32>(code >= range);
    code -= range & -bit;
    value = (value << 1) | bit;
    refill();
  }
  return value;
}

function readLiteral(at: usize): void {
  const base = lzma.literalOdds(at);
  // After a match, the byte that would have continued it is a hint, up to the first bit that differs.
  let hinted = lzma.state < lzma.LITERAL_STATES ? 0 : 0x100;
  let hint: i32 = hinted ? load<u8>(lzma.sourceOf(at, lzma.recent)) : 0;
  let node = 1;
  while (node < 0x100) {
    hint <<= 1;
    const bit = readBit(base + hinted + (hint & hinted) + node);
    node = (node << 1) | bit;
    hinted &= ~(hint ^ (bit << 8));
  }
  store<u8>(at, node);
  lzma.setHistory(lzma.afterLiteral(lzma.state), lzma.recent);
}

function readLength(base: i32, phase: i32): i32 {
  if (!readBit(base)) return lzma.MIN_MATCH + readTree(base + lzma.SHORT_LENGTHS + phase * 8, 3);
  if (!readBit(base + 1)) return lzma.MIN_MATCH + 8 + readTree(base + lzma.MIDDLE_LENGTHS + phase * 8, 3);
  return lzma.MIN_MATCH + 16 + readTree(base + lzma.LONG_LENGTHS, 8);
}

function readDistance(length: i32): i32 {
  const slot = readTree(lzma.SLOTS + 64 * lzma.lengthClass(length), 6);
  if (slot < 4) return slot;
  const bits = (slot >> 1) - 1;
  const top = (2 | (slot & 1)) << bits;
  if (slot < lzma.FIRST_DIRECT_SLOT) return top + readReverseTree(lzma.NEAR_DISTANCES + top - slot, bits);
  return top + readDirectBits(bits - 4) * 16 + readReverseTree(lzma.ALIGNMENT, 4);
}

/** Returns the length, and leaves the distance as the newest. */
function readCopy(phase: i32): i32 {
  const state = lzma.state;
  if (!readBit(lzma.IS_REPEAT + state)) {
    const length = readLength(lzma.MATCH_LENGTHS, phase);
    lzma.setHistory(lzma.afterMatch(state), lzma.withNew(lzma.recent, readDistance(length)));
    return length;
  }
  let age = readBit(lzma.IS_OLDER_THAN_0 + state);
  if (age && readBit(lzma.IS_OLDER_THAN_1 + state)) age = 2 + readBit(lzma.IS_OLDER_THAN_2 + state);
  const isLong = age || readBit(lzma.IS_LONG_REPEAT + state * 16 + phase);
  const length = isLong ? readLength(lzma.REPEAT_LENGTHS, phase) : 1;
  lzma.setHistory(lzma.afterRepeat(state, length), lzma.withRepeated(lzma.recent, age));
  return length;
}

/** Fills the window from `start` to `end` out of one chunk. What lies before `start` is the dictionary. */
export function decode(codedLength: i32, start: usize, end: usize): void {
  if (codedLength < 5 || load<u8>(INPUT) != 0) unreachable();
  range = u32.MAX_VALUE;
  code = bswap(load<u32>(INPUT + 1));
  cursor = INPUT + 5;
  const window = windowStart();
  for (let at = window + start; at < window + end;) {
    const phase = (<i32>at) & lzma.phaseMask;
    if (!readBit(lzma.IS_MATCH + lzma.state * 16 + phase)) {
      readLiteral(at++);
      continue;
    }
    const stop = at + readCopy(phase);
    const distance = <usize>i32x4.extract_lane(lzma.recent, 0);
    if (distance >= at - window || stop > window + end) unreachable();
    if (distance < <usize>COPY_BYTES) for (; at < stop; at++) store<u8>(at, load<u8>(at - distance - 1));
    else for (; at < stop; at += COPY_BYTES) v128.store(at, v128.load(at - distance - 1));
    at = stop;
  }
  if (cursor != INPUT + codedLength || code != 0) unreachable();
}
