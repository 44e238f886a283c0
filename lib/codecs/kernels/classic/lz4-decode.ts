// Expands an LZ4 block a window at a time. It can stop at any byte: all it remembers lies from STATE to OUTPUT.

import { reserve } from "../shared/arena";

const WINDOW_BYTES = 1 << 18;
const HISTORY_BYTES: usize = 65536;
const INPUT = reserve(WINDOW_BYTES);
const STATE = reserve(64 + HISTORY_BYTES + WINDOW_BYTES);
const HISTORY = STATE + 64;
const OUTPUT = HISTORY + HISTORY_BYTES;
const MIN_MATCH = 4;
const BAD_OFFSET = -1;

// Fields of the state.
const STEP = 0;
const OFFSET = 4;
const REMEMBERED = 8;
const LITERALS = 16;
const MATCH = 24;

// What comes next.
const TOKEN = 0;
const LITERAL_LENGTH = 1;
const LITERAL_BYTES = 2;
const OFFSET_LOW = 3;
const OFFSET_HIGH = 4;
const MATCH_LENGTH = 5;
const MATCH_BYTES = 6;

let bytesRead: usize = 0;

export function lz4State(): usize {
  return STATE;
}

export function lz4Input(): usize {
  return INPUT;
}

export function lz4Output(): usize {
  return OUTPUT;
}

export function lz4BytesRead(): usize {
  return bytesRead;
}

/** A block ends just after a run of literals. */
export function lz4IsComplete(): bool {
  return load<i32>(STATE, STEP) == OFFSET_LOW;
}

/** May write up to 15 bytes too many. @inline */
function copyMatch(to: usize, offset: usize, length: usize): void {
  let done: usize = 0;
  if (offset < 16) {
    // The pattern also repeats at multiples of its period, which are far enough back for whole vectors.
    for (; done < min(length, 32); done++) store<u8>(to + done, load<u8>(to + done - offset));
    while (offset < 16) offset <<= 1;
  }
  for (; done < length; done += 16) v128.store(to + done, v128.load(to + done - offset));
}

/** Expands `length` bytes into at most `room`. Returns how many it made, or BAD_OFFSET. */
export function expandLz4(length: usize, room: usize): i32 {
  const end = INPUT + length;
  const toEnd = OUTPUT + room;
  const oldest = OUTPUT - load<u32>(STATE, REMEMBERED);
  let step = load<i32>(STATE, STEP);
  let offset = <usize>load<u32>(STATE, OFFSET);
  let literals = load<u64>(STATE, LITERALS);
  let match = load<u64>(STATE, MATCH);
  let from = INPUT;
  let to = OUTPUT;
  while (true) {
    if (step == TOKEN) {
      if (from == end) break;
      const token = load<u8>(from++);
      literals = token >> 4;
      match = (token & 15) + MIN_MATCH;
      step = literals == 15 ? LITERAL_LENGTH : LITERAL_BYTES;
    }
    for (; step == LITERAL_LENGTH && from < end; from++) {
      literals += load<u8>(from);
      if (load<u8>(from) != 255) step = LITERAL_BYTES;
    }
    if (step == LITERAL_BYTES) {
      const count = <usize>min<u64>(literals, min(end - from, toEnd - to));
      if (count <= 16) v128.store(to, v128.load(from));
      else memory.copy(to, from, count);
      from += count;
      to += count;
      literals -= count;
      if (literals == 0) step = OFFSET_LOW;
    }
    if (step == OFFSET_LOW && from < end) {
      offset = load<u8>(from++);
      step = OFFSET_HIGH;
    }
    if (step == OFFSET_HIGH && from < end) {
      offset |= (<usize>load<u8>(from++)) << 8;
      if (offset == 0 || offset > to - oldest) return BAD_OFFSET;
      step = match == 15 + MIN_MATCH ? MATCH_LENGTH : MATCH_BYTES;
    }
    for (; step == MATCH_LENGTH && from < end; from++) {
      match += load<u8>(from);
      if (load<u8>(from) != 255) step = MATCH_BYTES;
    }
    if (step != MATCH_BYTES) break;
    const count = <usize>min<u64>(match, toEnd - to);
    copyMatch(to, offset, count);
    to += count;
    match -= count;
    if (match != 0) break;
    step = TOKEN;
  }
  const remembered = min(to - oldest, HISTORY_BYTES);
  memory.copy(OUTPUT - remembered, to - remembered, remembered);
  store<u32>(STATE, remembered, REMEMBERED);
  store<i32>(STATE, step, STEP);
  store<u32>(STATE, offset, OFFSET);
  store<u64>(STATE, literals, LITERALS);
  store<u64>(STATE, match, MATCH);
  bytesRead = from - INPUT;
  return <i32>(to - OUTPUT);
}
