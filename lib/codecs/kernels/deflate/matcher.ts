// Finds the match that a writer with these settings would find.
import { CONTENT, HEAD_BYTES, HEADS, IS_CUT_OFF, LINKS, LONGEST, RING, Segment, SKIPPED, WINDOW } from "./segment";

/** Any other hash is zlib's, with so many bits. */
const CHROMIUM = 0;
export const LIBDEFLATE = 1;
const LIBDEFLATE_FACTOR: u32 = 0x1e35a7bd;
const CHROMIUM_FACTOR: u32 = 66521;
/** A match that takes longer to find is given by its distance. */
const MAX_RANK_STEPS = 1024;

// Each position is in a chain by its first three bytes, and in one by its first four.
const HEADS_OF_FOUR = HEADS + HEAD_BYTES / 2;
const LINKS_OF_FOUR = LINKS + 2 * RING;
/** Counts along a chain of three. It tells how deep zlib would have to go for a match that the shorter chain finds. */
const ORDINALS = LINKS + 4 * RING;

export class Settings {
  static hash: i32 = 0;
  static lookAhead: i32 = 0;
  static depth: i32 = 0;
  static good: i32 = 0;
  static lazy: i32 = 0;
  static nice: i32 = 0;
  static shortest: i32 = 0;
  static reachOfThree: i32 = 0;
  static reach: i32 = 0;
}

/** How a search goes. With few candidates, zlib's own chain is the quickest. */
export const SHALLOW = 0;
export const DEEP = 1;
export const BY_FOUR = 2;
const MAX_SHALLOW_DEPTH = 16;
/** Where no position is left out, so many are chained at once, which hides the time that memory takes. */
const BATCH = 2048;

export let way = 0;
let chainedHash = -1;
let chainedUpTo = 0;
let floor = 0;

/** Makes the next segment build the chains anew. */
export function dropChains(): void {
  chainedHash = -1;
}

export function slideChains(slide: i32): void {
  for (let at = HEADS; at < HEADS + HEAD_BYTES; at += 16)
    v128.store(at, i32x4.max_s(i32x4.sub(v128.load(at), i32x4.splat(slide)), i32x4.splat(0)));
  chainedUpTo = max(0, chainedUpTo - slide);
}

export function startMatching(): void {
  const wanted = Settings.hash <= LIBDEFLATE ? BY_FOUR : Settings.depth > MAX_SHALLOW_DEPTH ? DEEP : SHALLOW;
  if (chainedHash != Settings.hash || way != wanted) {
    memory.fill(HEADS, 0, HEAD_BYTES);
    chainedUpTo = 0;
  }
  way = wanted;
  chainedHash = Settings.hash;
  chainedUpTo = max(chainedUpTo, max(Segment.origin, Segment.start - WINDOW));
  floor = Segment.flags & IS_CUT_OFF ? Segment.flushed + 1 : Segment.origin;
}

/** @inline */
function wordAt(position: i32): u32 {
  return load<u32>(position, CONTENT);
}

/** @inline */
function slotOf(position: i32): usize {
  return (position & (RING - 1)) << 1;
}

/** @inline */
function headOfThree(way: i32, word: u32, hashBits: i32): usize {
  if (way == BY_FOUR) return (((word & 0xffffff) * LIBDEFLATE_FACTOR) >> 17) << 2;
  const shift = ((hashBits + 2) * 43) >> 7;
  const mixed = ((((word & 255) << shift) ^ ((word >> 8) & 255)) << shift) ^ ((word >> 16) & 255);
  return (mixed & ((1 << hashBits) - 1)) << 2;
}

/** Each of the positions before `end` must have four bytes. @inline */
function chain(way: i32, end: i32): void {
  const hash = Settings.hash;
  let position = chainedUpTo;
  for (; position < end; position++) {
    if (load<u8>(position, SKIPPED)) continue;
    const word = wordAt(position);
    const slot = slotOf(position);
    const three = headOfThree(way, word, hash);
    const before = load<i32>(three, HEADS);
    store<i32>(three, position, HEADS);
    store<u16>(slot, min(position - before, RING - 1), LINKS);
    if (way == DEEP) store<u16>(slot, load<u16>(slotOf(before), ORDINALS) + 1, ORDINALS);
    if (way == SHALLOW) continue;
    const isChromium = way == BY_FOUR && hash == CHROMIUM;
    const four = ((isChromium ? ((word + 1) * CHROMIUM_FACTOR) & 0x7fffffff : word * LIBDEFLATE_FACTOR) >> 16) << 2;
    store<u16>(slot, min(position - load<i32>(four, HEADS_OF_FOUR), RING - 1), LINKS_OF_FOUR);
    store<i32>(four, position, HEADS_OF_FOUR);
  }
  chainedUpTo = position;
}

/** Brings the chains up to and past this position, as far as the segment has the bytes. */
function chainPast(position: i32): void {
  const end = min(position + (Settings.lookAhead ? BATCH : 1), Segment.end - 3);
  if (way == SHALLOW) chain(SHALLOW, end);
  else if (way == DEEP) chain(DEEP, end);
  else chain(BY_FOUR, end);
}

/** Leaves all of a match but its first position out of the chains. @inline */
export function skipMatch(position: i32, length: i32): void {
  if (chainedUpTo <= position) chainPast(position);
  for (let at = 1; at < length; at += 16) v128.store(position + at, i8x16.splat(1), SKIPPED);
  v128.store(position + length, i8x16.splat(0), SKIPPED);
  chainedUpTo = position + length;
}

/** The nearest earlier position in the chain of three. @inline */
function enter(way: i32, position: i32): i32 {
  if (chainedUpTo <= position) {
    if (way == SHALLOW && !Settings.lookAhead) chain(SHALLOW, min(position + 1, Segment.end - 3));
    else chainPast(position);
    if (chainedUpTo == position) return load<i32>(headOfThree(way, wordAt(position), Settings.hash), HEADS);
  }
  return position - load<u16>(slotOf(position), LINKS);
}

/** @inline */
function commonLength(earlier: i32, position: i32, most: i32): i32 {
  for (let length = 0; length < most; length += 8) {
    const difference = load<u64>(earlier + length, CONTENT) ^ load<u64>(position + length, CONTENT);
    if (difference) return min(most, length + ((<i32>ctz(difference)) >> 3));
  }
  return most;
}

/** The token of a match that is longer than `best`, or 0. @inline */
export function search(way: i32, position: i32, best: i32, depth: i32): i32 {
  const room = min(LONGEST, Segment.end - position);
  if (best >= room) return 0;
  let candidate = enter(way, position);
  const lowest = max(floor, position - Settings.reach);
  const word = wordAt(position);
  let found = 0;
  if (way != SHALLOW) {
    if (best < 3 && Settings.hash != CHROMIUM) {
      // For zlib, this is the first search at a position, where a far match of three would be dropped.
      const nearest = way == DEEP ? max(lowest, position - Settings.reachOfThree) : lowest;
      for (let left = way == DEEP ? depth : 1; left > 0 && candidate >= nearest; left--) {
        if ((wordAt(candidate) ^ word) << 8 == 0) {
          best = 3;
          found = (3 << 16) | (position - candidate);
          break;
        }
        candidate -= load<u16>(slotOf(candidate), LINKS);
      }
    }
    if (room == 3) return found;
    candidate = position - load<u16>(slotOf(position), LINKS_OF_FOUR);
  }
  const ordinal = way == DEEP ? <i32>load<u16>(slotOf(position), ORDINALS) : 0;
  let ending = load<u16>(position + best - 1, CONTENT);
  for (; candidate >= lowest; candidate -= load<u16>(slotOf(candidate) + (way == SHALLOW ? LINKS : LINKS_OF_FOUR))) {
    if (way == DEEP && wordAt(candidate) != word) continue;
    if (way == DEEP ? ((ordinal - load<u16>(slotOf(candidate), ORDINALS)) & 0xffff) > depth : depth-- == 0) break;
    if (load<u16>(candidate + best - 1, CONTENT) != ending) continue;
    const length = commonLength(candidate, position, room);
    if (length <= best) continue;
    best = length;
    found = (length << 16) | (position - candidate);
    if (length >= min(Settings.nice, room)) break;
    ending = load<u16>(position + best - 1, CONTENT);
  }
  return found;
}

/**
 * Goes through the matches of this length, the nearest first. Given a distance, it gives that one's rank, from 1 on.
 * Given a rank instead, it gives the distance. It gives 0 where it finds none.
 */
export function walkMatches(position: i32, length: i32, distance: i32, rank: i32): i32 {
  const links = length == 3 || way == SHALLOW ? LINKS : LINKS_OF_FOUR;
  const lowest = max(Segment.origin, position - WINDOW);
  let candidate = enter(way, position);
  if (length > 3) candidate = position - load<u16>(links + slotOf(position));
  for (let count = 0, steps = 0; candidate >= lowest && (rank > 0 || steps < MAX_RANK_STEPS); steps++) {
    if (commonLength(candidate, position, length) == length) {
      if (++count == rank) return position - candidate;
      if (position - candidate == distance) return count;
    }
    candidate -= load<u16>(links + slotOf(candidate));
  }
  return 0;
}
