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

let chainedHash = -1;
let chainedUpTo = 0;
let floor = 0;
let zlibShift = 0;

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
  if (chainedHash != Settings.hash) {
    memory.fill(HEADS, 0, HEAD_BYTES);
    chainedUpTo = 0;
  }
  chainedHash = Settings.hash;
  chainedUpTo = max(chainedUpTo, max(Segment.origin, Segment.start - WINDOW));
  floor = Segment.flags & IS_CUT_OFF ? Segment.flushed + 1 : Segment.origin;
  zlibShift = (Settings.hash + 2) / 3;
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
function headOfThree(word: u32): usize {
  if (Settings.hash <= LIBDEFLATE) return HEADS + ((((word & 0xffffff) * LIBDEFLATE_FACTOR) >> 17) << 2);
  const mixed = ((((word & 255) << zlibShift) ^ ((word >> 8) & 255)) << zlibShift) ^ ((word >> 16) & 255);
  return HEADS + ((mixed & ((1 << Settings.hash) - 1)) << 2);
}

/** Each of the positions before `end` must have four bytes. @inline */
function chainUpTo(end: i32): void {
  let position = chainedUpTo;
  for (; position < end; position++) {
    if (load<u8>(position, SKIPPED)) continue;
    const word = wordAt(position);
    const slot = slotOf(position);
    const three = headOfThree(word);
    const hash = Settings.hash == CHROMIUM ? ((word + 1) * CHROMIUM_FACTOR) & 0x7fffffff : word * LIBDEFLATE_FACTOR;
    const four = HEADS_OF_FOUR + ((hash >> 16) << 2);
    const before = load<i32>(three);
    store<u16>(slot, min(position - before, RING - 1), LINKS);
    store<u16>(slot, load<u16>(slotOf(before), ORDINALS) + 1, ORDINALS);
    store<u16>(slot, min(position - load<i32>(four), RING - 1), LINKS_OF_FOUR);
    store<i32>(three, position);
    store<i32>(four, position);
  }
  chainedUpTo = position;
}

/** Leaves all of a match but its first position out of the chains. */
export function skipMatch(position: i32, length: i32): void {
  chainUpTo(position + 1);
  memory.fill(SKIPPED + position + 1, 1, length - 1);
  chainedUpTo = position + length;
}

/** Brings the chains up to date, and gives the nearest position in the chain of three. @inline */
function enter(position: i32): i32 {
  const hasFour = position + 4 <= Segment.end;
  chainUpTo(position + <i32>hasFour);
  return hasFour ? position - load<u16>(slotOf(position), LINKS) : load<i32>(headOfThree(wordAt(position)));
}

/** @inline */
function commonLength(earlier: i32, position: i32, most: i32): i32 {
  for (let length = 0; length < most; length += 8) {
    const difference = load<u64>(earlier + length, CONTENT) ^ load<u64>(position + length, CONTENT);
    if (difference) return min(most, length + ((<i32>ctz(difference)) >> 3));
  }
  return most;
}

/** The token of a match that is longer than `best`, or 0. */
export function search(position: i32, best: i32, depth: i32): i32 {
  const room = min(LONGEST, Segment.end - position);
  if (best >= room) return 0;
  let candidate = enter(position);
  const lowest = max(floor, position - Settings.reach);
  const word = wordAt(position);
  const isZlib = Settings.hash > LIBDEFLATE;
  let found = 0;
  if (best < 3 && Settings.hash != CHROMIUM) {
    for (let left = isZlib ? depth : 1; left > 0 && candidate >= lowest; left--) {
      if ((wordAt(candidate) ^ word) << 8 == 0) {
        best = 3;
        found = (3 << 16) | (position - candidate);
        break;
      }
      candidate -= load<u16>(slotOf(candidate), LINKS);
    }
    if (isZlib && !found) return 0;
  }
  if (room == 3) return found;
  const ordinal = <i32>load<u16>(slotOf(position), ORDINALS);
  const nice = min(Settings.nice, room);
  candidate = position;
  while ((candidate -= load<u16>(slotOf(candidate), LINKS_OF_FOUR)) >= lowest) {
    if (isZlib && wordAt(candidate) != word) continue;
    if (isZlib ? ((ordinal - load<u16>(slotOf(candidate), ORDINALS)) & 0xffff) > depth : depth-- == 0) break;
    if (load<u16>(candidate + best - 1, CONTENT) != load<u16>(position + best - 1, CONTENT)) continue;
    const length = commonLength(candidate, position, room);
    if (length <= best) continue;
    best = length;
    found = (length << 16) | (position - candidate);
    if (length >= nice) break;
  }
  return found;
}

/**
 * Goes through the matches of this length, the nearest first. Given a distance, it gives that one's rank, from 1 on.
 * Given a rank instead, it gives the distance. It gives 0 where it finds none.
 */
export function walkMatches(position: i32, length: i32, distance: i32, rank: i32): i32 {
  const links = length == 3 ? LINKS : LINKS_OF_FOUR;
  const lowest = max(Segment.origin, position - WINDOW);
  let candidate = enter(position);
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
