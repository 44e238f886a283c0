// Small operations on eight 16-bit lanes.

const SCRATCH = memory.data(4);

/** For a constant in a hot loop. Hidden from the optimizer it takes one load; V8 would build it anew in three steps. */
export function wordLanes(value: i32): v128 {
  store<i32>(SCRATCH, value);
  return v128.load32_splat(SCRATCH);
}

export function shortLanes(value: i32): v128 {
  return wordLanes((value & 0xffff) * 0x10001);
}

const SINK = memory.data(16, 16);

/** The store makes V8 finish a value here. Otherwise it loads all inputs early and runs out of registers. @inline */
export function settled(value: v128): v128 {
  v128.store(SINK, value);
  return value;
}

/** Adding 2^23 to a float32 leaves the nearest integer in its low bits. */
export const ROUNDERS = wordLanes(0x4b000000);

const ONE_PER_BYTE = wordLanes(0x01010101);
const EIGHT_IN_HIGH_BYTES = shortLanes(0x0800);
const POWERS = v128.load(memory.data<u8>([1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0]));
const HIGH_BYTES = shortLanes(0xff00);

/** @inline */
export function zigzagLanes(values: v128): v128 {
  return v128.xor(i16x8.add(values, values), i16x8.shr_s(values, 15));
}

/** @inline */
export function unzigzagLanes(codes: v128): v128 {
  return v128.xor(i16x8.shr_u(codes, 1), i16x8.shr_s(i16x8.shl(codes, 15), 15));
}

/** For unsigned lanes. @inline */
export function isAtMost(values: v128, bounds: v128): v128 {
  return i16x8.eq(i16x8.min_u(values, bounds), values);
}

/** Each lane plus all lanes before it. @inline */
export function runningSum(values: v128): v128 {
  const pairs = i16x8.add(values, i64x2.shl(values, 16));
  const halves = i16x8.add(pairs, i64x2.shl(pairs, 32));
  return i16x8.add(
    halves,
    v128.shuffle<u64>(i16x8.splat(0), v128.shuffle<u16>(halves, halves, 3, 3, 3, 3, 4, 5, 6, 7), 0, 2),
  );
}

/** The last lane of `before`, then the first seven of `values`. @inline */
export function shiftLanesUp(before: v128, values: v128): v128 {
  return v128.shuffle<u16>(before, values, 7, 8, 9, 10, 11, 12, 13, 14);
}

/** The last seven lanes of `values`, then the first of `after`. @inline */
export function shiftLanesDown(values: v128, after: v128): v128 {
  return v128.shuffle<u16>(values, after, 1, 2, 3, 4, 5, 6, 7, 8);
}

/** @inline */
export function interleaveLow(a: v128, b: v128): v128 {
  return v128.shuffle<u16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

/** @inline */
export function interleaveHigh(a: v128, b: v128): v128 {
  return v128.shuffle<u16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

/** The top half of each unsigned lane as a float32: its exponent and seven more bits, so about 128 log2. @inline */
export function floatBits(values: v128): v128 {
  const low = f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(values));
  const high = f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(values));
  return i16x8.narrow_i32x4_s(i32x4.shr_u(low, 16), i32x4.shr_u(high, 16));
}

/** What `floatBits` gives for 1. */
export const FLOAT_BITS_OF_ONE: i16 = 127 << 7;

/** 2 to the power of each lane, for lanes from 0 to 15. @inline */
export function powersOfTwo(exponents: v128): v128 {
  const byteIndices = v128.xor(v128.or(exponents, i16x8.shl(exponents, 8)), EIGHT_IN_HIGH_BYTES);
  return i8x16.swizzle(POWERS, byteIndices);
}

/**
 * Sixteen bits per lane from the 16 bytes of `window`. WebAssembly cannot shift lanes by different amounts, so a lane
 * takes the bytes at `byteIndices` and is multiplied by 2^(8 - bit offset) instead. @inline
 */
export function extractBits(window: v128, byteIndices: v128, multipliers: v128): v128 {
  const low = i16x8.mul(i8x16.swizzle(window, byteIndices), multipliers);
  const high = i16x8.mul(i8x16.swizzle(window, i8x16.add(byteIndices, ONE_PER_BYTE)), multipliers);
  return v128.or(i16x8.shr_u(low, 8), v128.and(high, HIGH_BYTES));
}

/** @inline */
export function sumOfLanes(values: v128): i32 {
  const halves = i32x4.add(values, v128.shuffle<u32>(values, values, 2, 3, 0, 1));
  return i32x4.extract_lane(halves, 0) + i32x4.extract_lane(halves, 1);
}

/** @inline */
export function sumOfFloats(values: v128): f32 {
  const halves = f32x4.add(values, v128.shuffle<u32>(values, values, 2, 3, 0, 1));
  return f32x4.extract_lane(halves, 0) + f32x4.extract_lane(halves, 1);
}

/** Unlike a cast, this leaves the arithmetic of its argument in integers. @inline */
export function toFloat(value: i32): f32 {
  return <f32>value;
}

/** Flags as type arguments, so that each case is compiled on its own. */
export type Yes = u8;
export type No = i8;

/** @inline */
export function isYes<Flag>(): bool {
  return !isSigned<Flag>();
}
