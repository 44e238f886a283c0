// Finds earlier copies of the bytes at a position. Positions whose first four bytes hash alike form a binary tree,
// sorted by the bytes that follow and with the newest at its root, so one descent both searches and inserts.
import { reserve, reserveZeroed } from "../shared/arena";
import { MAX_MATCH } from "./model";

/** A link is an address, or 0. Three bytes hold it, as the input lies within the first 16 MiB. */
const LINK_BYTES = 3;
const MOST_ROOT_BITS = 20;
const MOST_SHORT_BITS = 16;
export const HASH_FACTOR: u32 = 0x9e3779b1;

/** What the last search found: pairs of a length and a distance less one, with rising lengths. */
export const MATCHES = memory.data(8 * (MAX_MATCH + 1), 8);
/** A search looks at no more earlier positions than this. */
let depth = 0;
let inputEnd: usize = 0;
/** Less the place that the input's address would take, so that addresses index it. */
let links: usize = 0;
let roots: usize = 0;
let rootShift = 0;
/** The newest position for each hash of two bytes, and of three. */
let pairs: usize = 0;
let triples: usize = 0;
let shortShift = 0;

/** The tables follow the input's length, so that a short one has little to clear. */
export function startMatches(input: usize, length: i32, steps: i32): void {
  const bits = 32 - clz(length | 255);
  depth = steps;
  inputEnd = input + length;
  rootShift = 32 - min(bits, MOST_ROOT_BITS);
  shortShift = 32 - min(bits, MOST_SHORT_BITS);
  roots = reserveZeroed(4 << (32 - rootShift));
  pairs = reserveZeroed(4 << (32 - shortShift));
  triples = reserveZeroed(4 << (32 - shortShift));
  links = reserve(2 * LINK_BYTES * length) - 2 * LINK_BYTES * input;
}

/** How many bytes, up to `limit`, are the same at both places. The first `known` are. @inline */
export function commonLength(earlier: usize, at: usize, known: i32, limit: i32): i32 {
  let length = known;
  let difference = load<u64>(earlier + length) ^ load<u64>(at + length);
  while (difference == 0 && length < limit) {
    length += 8;
    difference = load<u64>(earlier + length) ^ load<u64>(at + length);
  }
  return min(limit, length + ((<i32>ctz(difference)) >> 3));
}

/** @inline */
function loadLink(link: usize): usize {
  return load<u32>(link) & 0xffffff;
}

/** @inline */
function storeLink(link: usize, to: usize): void {
  store<u16>(link, to);
  store<u8>(link, to >> 16, 2);
}

/** Puts `at` in the table, and returns the position whose place it takes. @inline */
function exchange(table: usize, bytes: u32, shift: i32, at: usize): usize {
  const entry = table + 4 * ((bytes * HASH_FACTOR) >> shift);
  const earlier = load<u32>(entry);
  store<u32>(entry, at);
  return earlier;
}

/** @inline */
function note(found: usize, length: i32, distance: usize): usize {
  store<i32>(found, length);
  store<i32>(found, distance - 1, 4);
  return found + 8;
}

/** Enters the position, and lists its matches in MATCHES. Returns the end of that list. */
export function findMatches(at: usize): usize {
  const limit = min(MAX_MATCH, <i32>(inputEnd - at));
  let found = MATCHES;
  if (limit < 4) return found;
  const word = load<u32>(at);
  let candidate = exchange(roots, word, rootShift, at);
  const pair = exchange(pairs, word << 16, shortShift, at);
  const triple = exchange(triples, word << 8, shortShift, at);
  let best = 1;
  if (pair && (load<u32>(pair) ^ word) << 16 == 0) {
    best = commonLength(pair, at, 2, limit);
    found = note(found, best, at - pair);
  }
  if (best < 3 && triple && (load<u32>(triple) ^ word) << 8 == 0) {
    best = commonLength(triple, at, 3, limit);
    found = note(found, best, at - triple);
  }
  // The links that still wait for a position that sorts before this one, and after it.
  let before = links + 2 * LINK_BYTES * at;
  let after = before + LINK_BYTES;
  let sharedBefore = 0;
  let sharedAfter = 0;
  for (let steps = depth; steps > 0 && candidate; steps--) {
    const node = links + 2 * LINK_BYTES * candidate;
    const earlierChild = loadLink(node);
    const laterChild = loadLink(node + LINK_BYTES);
    const length = commonLength(candidate, at, min(sharedBefore, sharedAfter), limit);
    if (length > best) {
      best = length;
      found = note(found, length, at - candidate);
    }
    if (length == limit) {
      storeLink(before, earlierChild);
      storeLink(after, laterChild);
      return found;
    }
    if (load<u8>(candidate + length) < load<u8>(at + length)) {
      storeLink(before, candidate);
      before = node + LINK_BYTES;
      sharedBefore = length;
      candidate = laterChild;
    } else {
      storeLink(after, candidate);
      after = node;
      sharedAfter = length;
      candidate = earlierChild;
    }
  }
  storeLink(before, 0);
  storeLink(after, 0);
  return found;
}
