// LEB128 for 32-bit values, four at a time, for as long as each takes at most four bytes.
import { KEEP_WORDS } from "./varint-vector";

/** Shuffles by the low bits of four lengths less one, and above them the high bits. */
const JOIN_QUADS = memory.data(256 * 16, 16);
for (let code: usize = 0; code < 256; code++) {
  let to = JOIN_QUADS + code * 16;
  for (let lane: usize = 0; lane < 4; lane++) {
    const last = ((code >> lane) & 1) + ((code >> (lane + 3)) & 2);
    for (let byte: usize = 0; byte <= last; byte++) store<u8>(to++, 4 * lane + byte);
  }
}

/** Where the last call stopped reading. */
export let quadsReadEnd: usize = 0;

/** Returns the end of the output. */
export function encodeQuads(from: usize, end: usize, to: usize, signed: bool): usize {
  for (; from + 16 <= end; from += 16) {
    let values = v128.load(from);
    if (signed) values = v128.xor(i32x4.shl(values, 1), i32x4.shr_s(values, 31));
    if (v128.any_true(i32x4.shr_u(values, 28))) break;
    const hasSecond = i32x4.gt_s(values, i32x4.splat(0x7f));
    const hasThird = i32x4.gt_s(values, i32x4.splat(0x3fff));
    const hasFourth = i32x4.gt_s(values, i32x4.splat(0x1fffff));
    const halves = v128.or(v128.and(values, i32x4.splat(0x3fff)), i32x4.shl(i32x4.shr_u(values, 14), 16));
    const groups = i16x8.add(halves, v128.and(halves, i16x8.splat(0x3f80)));
    const continued = v128.or(
      v128.or(i32x4.shr_u(hasSecond, 24), i32x4.shr_u(hasThird, 16)),
      i32x4.shr_u(hasFourth, 8),
    );
    const bytes = v128.or(groups, v128.and(continued, i8x16.splat(-128)));
    const code = i16x8.bitmask(i16x8.narrow_i32x4_s(v128.xor(v128.xor(hasSecond, hasThird), hasFourth), hasThird));
    v128.store(to, i8x16.swizzle(bytes, v128.load(JOIN_QUADS + (code << 4))));
    to += 4 + popcnt(code) + popcnt(code >> 4);
  }
  quadsReadEnd = from;
  return to;
}

/** Lists, as u16 offsets, where the values start. Returns the address of the last offset, which starts no whole value. */
function listStarts(from: usize, end: usize, starts: usize): usize {
  let offsets = i16x8(1, 2, 3, 4, 5, 6, 7, 8);
  store<u16>(starts, 0);
  for (; from + 8 <= end; from += 8) {
    const ends = i8x16.bitmask(v128.load64_zero(from)) ^ 255;
    v128.store(starts, i8x16.swizzle(offsets, v128.load(KEEP_WORDS + (ends << 4))), 2);
    starts += 2 * popcnt(ends);
    offsets = i16x8.add(offsets, i16x8.splat(8));
  }
  return starts;
}

/** Stops before a longer or an overlong value. `starts` is scratch memory. Returns the end of the output. */
export function decodeQuads(from: usize, end: usize, to: usize, toEnd: usize, signed: bool, starts: usize): usize {
  const zero = i32x4.splat(0);
  const lastStart = listStarts(from, end, starts);
  for (; starts + 8 <= lastStart && to + 16 <= toEnd; starts += 8, to += 16) {
    let bytes = v128.load32_zero(from + <usize>load<u16>(starts));
    bytes = v128.load32_lane(from + <usize>load<u16>(starts, 2), bytes, 1);
    bytes = v128.load32_lane(from + <usize>load<u16>(starts, 4), bytes, 2);
    bytes = v128.load32_lane(from + <usize>load<u16>(starts, 6), bytes, 3);
    const ends = v128.andnot(i8x16.splat(-128), bytes);
    const own = v128.xor(ends, i32x4.add(ends, i32x4.splat(-1)));
    const allButLast = i32x4.shr_u(own, 8);
    const groups = v128.and(v128.and(bytes, own), i8x16.splat(0x7f));
    const isOverlong = v128.and(i32x4.eq(v128.andnot(groups, allButLast), zero), allButLast);
    if (v128.any_true(v128.or(i32x4.eq(ends, zero), isOverlong))) break;
    const halves = i16x8.sub(groups, i16x8.shl(i16x8.shr_u(groups, 8), 7));
    const values = i32x4.dot_i16x8_s(halves, i32x4.splat(0x40000001));
    v128.store(to, signed ? v128.xor(i32x4.shr_u(values, 1), i32x4.shr_s(i32x4.shl(values, 31), 31)) : values);
  }
  quadsReadEnd = from + <usize>load<u16>(starts);
  return to;
}
