// Predicts a byte from the bytes just before it, and from the last place where they occurred.
import { reserveZeroed } from "../shared/arena";
import { ask, COUNTERS, INPUTS, NEW_COUNTER, startMixer } from "./mixer";

const CONTEXTS = INPUTS - 1;
/** A slot is one cache line: the hash that owns it, and a counter for each way that half a byte can start. */
const SLOT_BYTES = 64;
const MAX_SLOT_BITS = 19;
/** From this length on, a match is followed with one question for each byte instead of eight. */
const LONG_MATCH = 32;
const HASHED_BYTES = 6;

const HASHES = memory.data(4 * CONTEXTS);
const SLOTS = memory.data(4 * CONTEXTS);
/** By a short match's length and the bit that it expects; then one for no match, and one for a long one. */
const MATCH_COUNTERS = memory.data(4 * (2 * LONG_MATCH + 2));

let bytes: usize = 0;
let table: usize = 0;
let lastPlaces: usize = 0;
let slotBits: i32 = 0;
/** The last eight bytes, the latest lowest. */
let history: u64 = 0;
let word: u32 = 0;
let lineStart: i32 = 0;
/** Of the line before, so that a table in text can be predicted from the row above. */
let lineLength: i32 = 0;
/** Where the expected byte lies, or 0. */
let matchAt: i32 = 0;
let matchLength: i32 = 0;

/** @inline */
function hash(value: u64, salt: i32): u32 {
  return <u32>((((value << 16) | salt) * (((<u64>0x9e3779b9) << 32) | 0x7f4a7c15)) >>> 32);
}

export function startModel(start: usize, length: i32): void {
  bytes = start;
  slotBits = min(MAX_SLOT_BITS, 36 - clz(length));
  table = reserveZeroed(SLOT_BYTES << slotBits);
  lastPlaces = reserveZeroed(16 << slotBits);
  history = word = lineStart = lineLength = matchAt = matchLength = 0;
  for (let at = 0; at < 2 * LONG_MATCH + 2; at++) store<u32>(MATCH_COUNTERS + 4 * at, NEW_COUNTER);
  startMixer();
}

/** @inline */
function lastBytes(count: i32): u64 {
  return history & (((<u64>1) << (8 * count)) - 1);
}

function hashContexts(position: i32): void {
  const column = position - lineStart;
  const place =
    column < min(lineLength, 128) ? 256 * (column + 1) + load<u8>(bytes + position - lineLength) : position & 3;
  store<u32>(HASHES, hash(place, 0));
  for (let order = 1; order <= 4; order++) store<u32>(HASHES + 4 * order, hash(lastBytes(order), order));
  store<u32>(HASHES, hash(lastBytes(HASHED_BYTES), 5), 20);
  store<u32>(HASHES, hash(((<u64>word) << 8) | lastBytes(1), 6), 24);
}

/** A slot that another context owns is taken over, and starts afresh. */
function findSlots(topic: i32): void {
  for (let context = 0; context < CONTEXTS; context++) {
    const owner = hash(load<u32>(HASHES + 4 * context), topic);
    const slot = table + SLOT_BYTES * (owner >>> (32 - slotBits));
    store<u32>(SLOTS + 4 * context, slot);
    if (load<u32>(slot) == (owner | 1)) continue;
    for (let at = 0; at < SLOT_BYTES; at += 16) v128.store(slot + at, i32x4.splat(NEW_COUNTER));
    store<u32>(slot, owner | 1);
  }
}

/** @inline */
function askAt(node: i32, matchCounter: i32, given: i32, weightSet: i32): i32 {
  for (let context = 0; context < CONTEXTS; context++) {
    store<u32>(COUNTERS + 4 * context, load<u32>(SLOTS + 4 * context) + 4 * node);
  }
  store<u32>(COUNTERS + 4 * CONTEXTS, MATCH_COUNTERS + 4 * matchCounter);
  return ask(given, weightSet);
}

/** `expected` is 256 plus the expected byte, or 0. */
function codeBits(given: i32, expected: i32): i32 {
  let known = 1;
  for (let shift = 7, node = 1; shift >= 0; shift--) {
    if ((shift & 3) == 3) {
      findSlots(known);
      node = 1;
    }
    const agrees = expected >> (shift + 1) == known;
    const counter = agrees ? 2 * matchLength + ((expected >> shift) & 1) : 2 * LONG_MATCH;
    const bit = askAt(node, counter, (given >> shift) & 1, agrees ? 1 + <i32>(matchLength >= 12) : 0);
    known = 2 * known + bit;
    node = 2 * node + bit;
  }
  return known & 255;
}

/** Takes up the last place that the latest bytes came before, if more of them agree there than in the present match. */
function findMatch(position: i32): void {
  const entry = lastPlaces + 4 * (hash(lastBytes(HASHED_BYTES), 7) >>> (30 - slotBits));
  const place = load<i32>(entry);
  store<i32>(entry, position);
  if (matchLength >= LONG_MATCH) return;
  let length = 0;
  const most = min(place, LONG_MATCH);
  while (length < most && load<u8>(bytes + place - 1 - length) == load<u8>(bytes + position - 1 - length)) length++;
  if (length < HASHED_BYTES || length <= matchLength) return;
  matchAt = place;
  matchLength = length;
}

/** The bytes before `position` are in place. A decoder ignores `given`. Returns the byte. */
export function codeByte(position: i32, given: i32): i32 {
  findMatch(position);
  hashContexts(position);
  const expected = matchAt > 0 ? 256 + load<u8>(bytes + matchAt) : 0;
  let byte = expected & 255;
  if (matchLength < LONG_MATCH) {
    byte = codeBits(given, expected);
  } else {
    findSlots(expected);
    if (!askAt(1, 2 * LONG_MATCH + 1, <i32>(given == byte), 3)) byte = codeBits(given, 0);
  }
  // A match outlives a wrong byte, since headers that repeat differ in a digit here and there.
  matchLength = 256 + byte == expected ? min(matchLength + 1, LONG_MATCH) : 0;
  if (matchAt > 0) matchAt++;
  history = (history << 8) | byte;
  word = <u32>((byte | 32) - 97) < 26 ? hash(word, byte) : 0;
  if (byte == 10) {
    lineLength = position + 1 - lineStart;
    lineStart = position + 1;
  }
  return byte;
}
