// Finds the LZ4 sequences of one window. The caller writes the first token and its literals, because that run
// of literals began in an earlier window.

import { reserve } from "../shared/arena";

const WINDOW_BYTES = 1 << 20;
const HASH_BITS = 14;
const WINDOW = reserve(WINDOW_BYTES);
const SEQUENCES = reserve(WINDOW_BYTES + WINDOW_BYTES / 128);
const POSITIONS = reserve(4 << HASH_BITS);
const MIN_MATCH = 4;
const MAX_OFFSET: usize = 65535;
/** A block's last five bytes are literals, and no match starts in its last twelve. */
const END_LITERALS = 5;
const END_WITHOUT_MATCH = 12;

let firstLiterals: usize = 0;
let firstMatch: usize = 0;
let lastLiterals: usize = 0;

export function lz4Window(): usize {
  return WINDOW;
}

export function lz4Sequences(): usize {
  return SEQUENCES;
}

export function lz4FirstLiterals(): usize {
  return firstLiterals;
}

/** The low half of the first token. */
export function lz4FirstMatch(): usize {
  return firstMatch;
}

export function lz4LastLiterals(): usize {
  return lastLiterals;
}

/** @inline */
function putLongLength(length: usize, to: usize): usize {
  if (length < 15) return to;
  for (length -= 15; length >= 255; length -= 255) store<u8>(to++, 255);
  store<u8>(to, length);
  return to + 1;
}

/** @inline */
function endOfMatch(at: usize, offset: usize, limit: usize): usize {
  let difference: u64 = 0;
  for (; at < limit && difference == 0; at += <usize>(ctz(difference) >> 3)) {
    difference = load<u64>(at) ^ load<u64>(at - offset);
  }
  return min(at, limit);
}

/** Returns the length of the sequences. Unless `thorough`, the search speeds up while it finds nothing. */
export function compressLz4(length: usize, thorough: bool): usize {
  memory.fill(POSITIONS, 0, 4 << HASH_BITS);
  const end = WINDOW + length;
  const speedUp = thorough ? 31 : 6;
  let to = SEQUENCES;
  let anchor = WINDOW;
  let misses: usize = 0;
  for (let at = WINDOW + 1; at + END_WITHOUT_MATCH <= end;) {
    const word = load<u32>(at);
    const slot = POSITIONS + (((word * 2654435761) >> (32 - HASH_BITS)) << 2);
    const offset = at - WINDOW - load<u32>(slot);
    store<u32>(slot, at - WINDOW);
    if (offset > MAX_OFFSET || load<u32>(at - offset) != word) {
      at += 1 + (misses++ >> speedUp);
      continue;
    }
    const matchEnd = endOfMatch(at + MIN_MATCH, offset, end - END_LITERALS);
    while (at > anchor && at - offset > WINDOW && load<u8>(at - 1) == load<u8>(at - offset - 1)) at--;
    const literals = at - anchor;
    const extra = matchEnd - at - MIN_MATCH;
    if (to == SEQUENCES) {
      firstLiterals = literals;
      firstMatch = min(extra, 15);
    } else {
      store<u8>(to, (min(literals, 15) << 4) | min(extra, 15));
      to = putLongLength(literals, to + 1);
      for (let done: usize = 0; done < literals; done += 16) v128.store(to + done, v128.load(anchor + done));
      to += literals;
    }
    store<u16>(to, offset);
    to = putLongLength(extra, to + 2);
    anchor = at = matchEnd;
    misses = 0;
  }
  lastLiterals = end - anchor;
  return to - SEQUENCES;
}
