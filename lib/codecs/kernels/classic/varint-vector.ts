// LEB128 for 8- and 16-bit values, a vector at a time: bytes are made in fixed places, and a shuffle closes the gaps.

/** Shuffles by a mask of eight lanes: the lanes to keep, as bytes and as 16-bit words. */
const KEEP_BYTES = memory.data(256 * 8 + 16, 16);
export const KEEP_WORDS = memory.data(256 * 16, 16);
/** Shuffles by which values have a second byte (eight words), or a second and a third (four double words). */
const JOIN_PAIRS = memory.data(256 * 16, 16);
const JOIN_TRIPLES = memory.data(256 * 16, 16);

for (let mask: usize = 0; mask < 256; mask++) {
  let kept: usize = 0;
  let pair = JOIN_PAIRS + mask * 16;
  let triple = JOIN_TRIPLES + mask * 16;
  for (let lane: usize = 0; lane < 8; lane++) {
    store<u8>(pair++, 2 * lane);
    if (!((mask >> lane) & 1)) continue;
    store<u8>(pair++, 2 * lane + 1);
    store<u8>(KEEP_BYTES + mask * 8 + kept, lane);
    store<u16>(KEEP_WORDS + mask * 16 + 2 * kept++, 0x0202 * lane + 0x0100);
  }
  for (let lane: usize = 0; lane < 4; lane++) {
    store<u8>(triple++, 4 * lane);
    if ((mask >> lane) & 1) store<u8>(triple++, 4 * lane + 1);
    if ((mask >> lane) & 16) store<u8>(triple++, 4 * lane + 2);
  }
}

/** Where the last vector decode stopped reading: the start of a value. */
export let vectorReadEnd: usize = 0;

/** Eight words under 2^14. @inline */
function putPairs(words: v128, to: usize): usize {
  const isLong = i16x8.gt_s(words, i16x8.splat(127));
  const high = v128.and(words, i16x8.splat(0x3f80));
  const bytes = v128.or(i16x8.add(words, high), v128.and(isLong, i16x8.splat(128)));
  const mask = i16x8.bitmask(isLong);
  v128.store(to, i8x16.swizzle(bytes, v128.load(JOIN_PAIRS + (mask << 4))));
  return to + 8 + popcnt(mask);
}

/** Four double words under 2^16. @inline */
function putTriples(values: v128, to: usize): usize {
  const hasSecond = i32x4.gt_s(values, i32x4.splat(127));
  const hasThird = i32x4.gt_s(values, i32x4.splat(16383));
  const spreadOnce = i32x4.add(values, v128.and(values, i32x4.splat(0xff80)));
  const spread = i32x4.add(spreadOnce, v128.and(spreadOnce, i32x4.splat(0x18000)));
  const marks = v128.or(v128.and(hasSecond, i32x4.splat(0x80)), v128.and(hasThird, i32x4.splat(0x8000)));
  const mask = i16x8.bitmask(i16x8.narrow_i32x4_s(hasSecond, hasThird));
  v128.store(to, i8x16.swizzle(v128.or(spread, marks), v128.load(JOIN_TRIPLES + (mask << 4))));
  return to + 4 + popcnt(mask);
}

/** Encodes whole vectors of bytes, and returns the end of the output. */
export function encodeBytes(from: usize, end: usize, to: usize, signed: bool): usize {
  for (; from < end; from += 16) {
    let bytes = v128.load(from);
    if (signed) bytes = v128.xor(i8x16.add(bytes, bytes), i8x16.lt_s(bytes, i8x16.splat(0)));
    // A byte with its top bit set is its own first byte, and its second is 1.
    const mask = i8x16.bitmask(bytes);
    const low = i8x16.shuffle(bytes, i8x16.splat(1), 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    const high = i8x16.shuffle(bytes, i8x16.splat(1), 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
    v128.store(to, i8x16.swizzle(low, v128.load(JOIN_PAIRS + ((mask & 255) << 4))));
    v128.store(to + popcnt(mask & 255), i8x16.swizzle(high, v128.load(JOIN_PAIRS + ((mask >> 8) << 4))), 8);
    to += 16 + popcnt(mask);
  }
  return to;
}

/** Encodes whole vectors of words, and returns the end of the output. */
export function encodeWords(from: usize, end: usize, to: usize, signed: bool): usize {
  for (; from < end; from += 16) {
    let words = v128.load(from);
    if (signed) words = v128.xor(i16x8.add(words, words), i16x8.shr_s(words, 15));
    if (v128.any_true(i16x8.shr_u(words, 14))) {
      to = putTriples(i32x4.extend_low_i16x8_u(words), to);
      to = putTriples(i32x4.extend_high_i16x8_u(words), to);
    } else {
      to = putPairs(words, to);
    }
  }
  return to;
}

/** @inline */
function startOfValue(at: usize): usize {
  while (load<i8>(at - 1) < 0) at--;
  return at;
}

// The decoders work out a value at every position as if one ended there, then keep those that do. They stop before
// a vector with a fault in it, for the scalar code to name. The two bytes before `from` must be zero.

export function decodeBytes(from: usize, end: usize, to: usize, toEnd: usize, signed: bool): usize {
  const zero = i8x16.splat(0);
  const one = i8x16.splat(1);
  for (; from + 16 <= end && to + 16 <= toEnd; from += 16) {
    const last = v128.load(from);
    const previous = v128.load(from - 1);
    const isSecond = i8x16.lt_s(previous, zero);
    if (v128.any_true(v128.and(isSecond, v128.xor(last, one)))) break;
    let values = v128.bitselect(previous, last, isSecond);
    if (signed) values = v128.xor(i8x16.shr_u(values, 1), i8x16.sub(zero, v128.and(values, one)));
    const ends = i8x16.bitmask(last) ^ 0xffff;
    const highLanes = i8x16.add(v128.load(KEEP_BYTES + ((ends >> 8) << 3)), i8x16.splat(8));
    v128.store(to, i8x16.swizzle(values, v128.load(KEEP_BYTES + ((ends & 255) << 3))));
    v128.store(to + popcnt(ends & 255), i8x16.swizzle(values, highLanes));
    to += popcnt(ends);
  }
  vectorReadEnd = startOfValue(from);
  return to;
}

/** `groups` holds each value's low two groups of seven bits, and `thirds` its third. @inline */
function putWords(groups: v128, thirds: v128, ends: i32, to: usize, signed: bool): usize {
  const low = v128.and(groups, i16x8.splat(0x7f));
  const middle = i16x8.shr_u(v128.and(groups, i16x8.splat(0x7f00)), 1);
  let words = v128.or(v128.or(low, middle), i16x8.shl(thirds, 14));
  if (signed) words = v128.xor(i16x8.shr_u(words, 1), i16x8.shr_s(i16x8.shl(words, 15), 15));
  v128.store(to, i8x16.swizzle(words, v128.load(KEEP_WORDS + (ends << 4))));
  return to + (popcnt(ends) << 1);
}

export function decodeWords(from: usize, end: usize, to: usize, toEnd: usize, signed: bool): usize {
  const zero = i8x16.splat(0);
  for (; from + 16 <= end && to + 32 <= toEnd; from += 16) {
    const last = v128.load(from);
    const previous = v128.load(from - 1);
    const earlier = v128.load(from - 2);
    const isLater = i8x16.lt_s(previous, zero);
    const isThird = i8x16.lt_s(v128.and(previous, earlier), zero);
    const third = v128.and(last, isThird);
    const faults = v128.or(v128.and(isLater, i8x16.eq(last, zero)), i8x16.sub_sat_u(third, i8x16.splat(3)));
    if (v128.any_true(faults)) break;
    const first = v128.bitselect(earlier, v128.bitselect(previous, last, isLater), isThird);
    const second = v128.bitselect(previous, v128.and(last, isLater), isThird);
    const ends = i8x16.bitmask(last) ^ 0xffff;
    const low = i8x16.shuffle(first, second, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    const high = i8x16.shuffle(first, second, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
    to = putWords(low, i16x8.extend_low_i8x16_u(third), ends & 255, to, signed);
    to = putWords(high, i16x8.extend_high_i8x16_u(third), ends >> 8, to, signed);
  }
  vectorReadEnd = startOfValue(from);
  return to;
}
