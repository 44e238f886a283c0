// Finds deflate data by its zlib, gzip or zip header, and walks it to its end. Nothing is written out, so a stream
// that expands a thousandfold takes no longer than another. What zlib would refuse is refused.
import { WINDOW } from "./window";

const enum Outcome {
  None,
  Ended,
  Suspended,
}

const QUICK_BITS = 10;
/** A code is a table for short codes, the number of codes of each length, and the symbols in the order of their codes. */
const COUNTS: usize = 2 << QUICK_BITS;
const SYMBOLS: usize = COUNTS + 32;
const CODE_BYTES: usize = SYMBOLS + 2 * 288;
/** More than the longest header of a block. */
const MARGIN = 640;
const NUMBER_BYTES: usize = 40;

/** All that a suspended walk needs, so that the caller can keep it: six numbers, then a block's two codes. */
const WALK = memory.data(<i32>(NUMBER_BYTES + 2 * CODE_BYTES), 16);
const START = WALK;
const BIT = WALK + 8;
const CONTENT_SIZE = WALK + 16;
const IS_ZLIB = WALK + 24;
const IS_LAST_BLOCK = WALK + 32;
const BLOCK_CODES = WALK + 36;
const OWN_CODES = WALK + NUMBER_BYTES;

const FIXED_CODES = memory.data(2 * <i32>CODE_BYTES, 16);
const LENGTHS = memory.data(512, 16);
const NEXT = memory.data(32, 16);
const LENGTH_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
/** For each of zlib's four levels, the second byte of a header by the window size in the first. */
const ZLIB_FLAGS = memory.data(64, 16);

let bit: i32 = 0;

for (let entry = 0; entry < 64; entry++) {
  const header = ((entry & 7) << 12) | 0x800 | ((entry >> 4) << 6);
  store<u8>(ZLIB_FLAGS + entry, header + 31 - (header % 31));
}
for (let symbol = 0; symbol < 320; symbol++) {
  store<u8>(LENGTHS + symbol, symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : symbol < 288 ? 8 : 5);
}
makeCode(FIXED_CODES, LENGTHS, 288);
makeCode(FIXED_CODES + CODE_BYTES, LENGTHS + 288, 32);

export function walkStart(): usize {
  return WALK;
}

export function walkLength(): usize {
  return NUMBER_BYTES + 2 * CODE_BYTES;
}

/** @inline */
function take(count: i32): i32 {
  const value = (load<u32>(WINDOW + (bit >> 3)) >> (bit & 7)) & ((1 << count) - 1);
  bit += count;
  return value;
}

/** False unless the code is complete, or has at most one symbol. */
function makeCode(code: usize, lengths: usize, count: i32): bool {
  memory.fill(code + COUNTS, 0, 32);
  for (let symbol = 0; symbol < count; symbol++) {
    const counter = code + COUNTS + 2 * <usize>load<u8>(lengths + symbol);
    store<u16>(counter, load<u16>(counter) + 1);
  }
  let free = 1;
  let used = 0;
  for (let length = 1; length < 16; length++) {
    store<u16>(NEXT + 2 * length, used);
    used += load<u16>(code + COUNTS + 2 * length);
    free = 2 * free - load<u16>(code + COUNTS + 2 * length);
  }
  if (free != 0 && !(used == 0 || (used == 1 && free == 1 << 14))) return false;
  for (let symbol = 0; symbol < count; symbol++) {
    const next = NEXT + 2 * <usize>load<u8>(lengths + symbol);
    if (next == NEXT) continue;
    store<u16>(code + SYMBOLS + 2 * <usize>load<u16>(next), symbol);
    store<u16>(next, load<u16>(next) + 1);
  }
  memory.fill(code, 0, COUNTS);
  return true;
}

/** Decodes bit by bit, and notes a short code in the table for next time. A code that stands for nothing gives 511. */
function takeNewSymbol(code: usize): i32 {
  const ahead = load<u32>(WINDOW + (bit >> 3)) >> (bit & 7);
  for (let length = 1, offset = 0, skipped = 0; length < 16; length++) {
    const count = <i32>load<u16>(code + COUNTS + 2 * length);
    offset = 2 * offset + take(1);
    if (offset < count) {
      const symbol = <i32>load<u16>(code + SYMBOLS + 2 * (skipped + offset));
      if (length <= QUICK_BITS) store<u16>(code + 2 * (ahead & ((1 << QUICK_BITS) - 1)), (symbol << 4) | length);
      return symbol;
    }
    offset -= count;
    skipped += count;
  }
  return 511;
}

/** @inline */
function takeSymbol(code: usize): i32 {
  const ahead = load<u32>(WINDOW + (bit >> 3)) >> (bit & 7);
  const entry = <i32>load<u16>(code + 2 * (ahead & ((1 << QUICK_BITS) - 1)));
  if (entry == 0) return takeNewSymbol(code);
  bit += entry & 15;
  return entry >> 4;
}

function takeOwnCodes(): bool {
  const literals = 257 + take(5);
  const total = literals + 1 + take(5);
  if (literals > 286 || total - literals > 30) return false;
  memory.fill(LENGTHS, 0, 19);
  for (let at = 0, count = 4 + take(4); at < count; at++) store<u8>(LENGTHS + load<u8>(LENGTH_ORDER + at), take(3));
  if (!makeCode(OWN_CODES, LENGTHS, 19)) return false;
  for (let at = 0; at < total;) {
    const symbol = takeSymbol(OWN_CODES);
    if (symbol > 18 || (symbol == 16 && at == 0)) return false;
    const times = symbol < 16 ? 1 : symbol == 16 ? 3 + take(2) : symbol == 17 ? 3 + take(3) : 11 + take(7);
    if (at + times > total) return false;
    memory.fill(LENGTHS + at, symbol < 16 ? <u8>symbol : symbol == 16 ? load<u8>(LENGTHS + at - 1) : 0, times);
    at += times;
  }
  return (
    load<u8>(LENGTHS + 256) > 0 &&
    makeCode(OWN_CODES, LENGTHS, literals) &&
    makeCode(OWN_CODES + CODE_BYTES, LENGTHS + literals, total - literals)
  );
}

function walk(end: i32, isEndOfFile: bool): Outcome {
  const stop = 8 * (isEndOfFile ? end : end - MARGIN);
  let size = <i64>load<f64>(CONTENT_SIZE);
  let codes = <usize>load<u32>(BLOCK_CODES);
  while (bit <= stop && (codes != 0 || !load<u32>(IS_LAST_BLOCK))) {
    if (codes == 0) {
      store<u32>(IS_LAST_BLOCK, take(1));
      const type = take(2);
      if (type == 3 || (type == 2 && !takeOwnCodes())) return Outcome.None;
      codes = type == 0 ? 0 : type == 1 ? FIXED_CODES : OWN_CODES;
      if (type != 0) continue;
      bit = (bit + 7) & ~7;
      const length = take(16);
      if ((length ^ take(16)) != 0xffff) return Outcome.None;
      bit += 8 * length;
      size += length;
      continue;
    }
    const symbol = takeSymbol(codes);
    if (symbol < 256) size++;
    else if (symbol == 256) codes = 0;
    else {
      if (symbol > 285) return Outcome.None;
      const step = symbol - 257;
      const more = step < 8 || step == 28 ? 0 : (step >> 2) - 1;
      const length = step < 8 ? 3 + step : step == 28 ? 258 : 3 + ((4 + (step & 3)) << more) + take(more);
      const far = takeSymbol(codes + CODE_BYTES);
      if (far > 29) return Outcome.None;
      const back = far < 4 ? far : ((2 + (far & 1)) << ((far >> 1) - 1)) + take((far >> 1) - 1);
      if (back >= size) return Outcome.None;
      size += length;
    }
  }
  store<f64>(CONTENT_SIZE, <f64>size);
  store<u32>(BLOCK_CODES, codes);
  return bit <= stop ? Outcome.Ended : isEndOfFile ? Outcome.None : Outcome.Suspended;
}

/** Goes on from BIT, and leaves there how far it came. */
export function walkOn(end: i32, isEndOfFile: bool): Outcome {
  bit = <i32>load<f64>(BIT);
  const outcome = walk(end, isEndOfFile);
  store<f64>(BIT, bit);
  return outcome;
}

/** Where the data starts after the gzip or zip header at `at`, or 0 if there is none. */
function afterHeader(at: i32, end: i32): i32 {
  const header = WINDOW + at;
  if (at + 18 > end) return 0;
  if (load<u32>(header) == 0x04034b50 && load<u16>(header, 8) == 8 && at + 30 <= end) {
    return at + 30 + load<u16>(header, 26) + load<u16>(header, 28);
  }
  if ((load<u32>(header) & 0xe0ffffff) != 0x088b1f) return 0;
  const flags = load<u8>(header, 3);
  at += flags & 4 ? 12 + load<u16>(header, 10) : 10;
  const limit = min(end, at + 1024);
  for (let texts = popcnt(flags & 24); texts > 0 && at < limit; at++) texts -= <u8>(load<u8>(WINDOW + at) == 0);
  return at + (flags & 2);
}

/** @inline */
function zlibHeaders(first: v128, second: v128): v128 {
  const size = i8x16.shr_u(first, 4);
  let fits = i8x16.splat(0);
  for (let level = 0; level < 64; level += 16) {
    fits = v128.or(fits, i8x16.eq(second, i8x16.swizzle(v128.load(ZLIB_FLAGS + level), size)));
  }
  return v128.and(fits, i8x16.eq(v128.and(first, i8x16.splat(<i8>0x8f)), i8x16.splat(8)));
}

/** Walks the first sound stream whose header starts from `from` on and before `to`. The window's bytes end at `end`. */
export function findStream(from: i32, to: i32, end: i32, isEndOfFile: bool): Outcome {
  while (from < to) {
    const first = v128.load(WINDOW + from);
    const second = v128.load(WINDOW + from, 1);
    const zlib = zlibHeaders(first, second);
    const gzip = v128.and(i8x16.eq(first, i8x16.splat(0x1f)), i8x16.eq(second, i8x16.splat(<i8>0x8b)));
    const zip = v128.and(i8x16.eq(first, i8x16.splat(0x50)), i8x16.eq(second, i8x16.splat(0x4b)));
    const headers = i8x16.bitmask(v128.or(zlib, v128.or(gzip, zip)));
    if (headers == 0) {
      from += 16;
      continue;
    }
    const at = from + ctz(headers);
    const isZlib = (i8x16.bitmask(zlib) >> ctz(headers)) & 1;
    const start = at >= to ? 0 : isZlib ? at + 2 : afterHeader(at, end);
    from = at + 1;
    if (start == 0) continue;
    memory.fill(WALK, 0, NUMBER_BYTES);
    store<f64>(START, start);
    store<f64>(BIT, 8 * start);
    store<f64>(IS_ZLIB, isZlib);
    const outcome = walkOn(end, isEndOfFile);
    if (outcome != Outcome.None) return outcome;
    // Starting again inside a long walk that failed could take quadratic time.
    if ((bit >> 3) - start > 256 && bit < 8 * end) from = bit >> 3;
  }
  return Outcome.None;
}
