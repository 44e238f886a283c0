// Codes to and from groups of eight that share a width, a batch of eight groups at a time.
import { demand } from "../stream";
import { extractBits, floatBits, interleaveHigh, interleaveLow, powersOfTwo, shortLanes, wordLanes } from "../vectors";

/** The samples in a batch. */
export const BATCH = 64;
const WIDEST = 16;
/** Groups up to this wide fit in 64 bits, and take a shorter way. */
const WIDEST_SHORT = 8;

/** By width, four vectors: the byte indices, multipliers and mask that unpack a group, and the factors that pack it. */
const RECIPES = memory.data(64 * (WIDEST + 1), 64);
for (let bits = 0; bits <= WIDEST; bits++) {
  for (let lane = 0; lane < 8; lane++) {
    const at = RECIPES + 64 * bits + 2 * lane;
    store<u16>(at, 0x0100 + 0x0101 * ((lane * bits) >> 3));
    const multiplier = 256 >> ((lane * bits) & 7);
    const mask = (1 << bits) - 1;
    store<u16>(at, multiplier, 16);
    // A signed lane holds -2^15 but not 2^15.
    const negatedFactor = lane & 1 ? -(1 << bits) : -1;
    store<u16>(at, mask, 32);
    store<i16>(at, negatedFactor, 48);
  }
}

const LOW_WORDS = i64x2.shr_u(wordLanes(-1), 32);
const EXPONENTS_OF_HALF = shortLanes(126);
const WIDEST_SHORTS = shortLanes(WIDEST_SHORT);
const BYTE_FACTORS = shortLanes(256);
/** For each group, two u32 with four packed codes each. */
const HALVES = memory.data(64, 16);

/** The bits that any code has, for two groups, in alternate lanes. @inline */
function bitsOfTwo(codes: usize): v128 {
  const first = v128.load(codes);
  const second = v128.load(codes, 16);
  return v128.or(interleaveLow(first, second), interleaveHigh(first, second));
}

/** @inline */
function bitsOfFour(codes: usize): v128 {
  const first = bitsOfTwo(codes);
  const second = bitsOfTwo(codes + 32);
  return v128.or(v128.shuffle<u32>(first, second, 0, 4, 1, 5), v128.shuffle<u32>(first, second, 2, 6, 3, 7));
}

/** @inline */
function widthsOfBatch(codes: usize): v128 {
  const first = bitsOfFour(codes);
  const second = bitsOfFour(codes + 64);
  const bits = v128.or(v128.shuffle<u64>(first, second, 0, 2), v128.shuffle<u64>(first, second, 1, 3));
  return i16x8.sub_sat_u(i16x8.shr_u(floatBits(bits), 7), EXPONENTS_OF_HALF);
}

/** Closes the gaps in two groups by subtracting what each upper half has too much. @inline */
function squeezeTwo(codes: usize, halves: usize, byteExcess: v128, pairExcess: v128): void {
  const bytes = i8x16.narrow_i16x8_u(v128.load(codes), v128.load(codes, 16));
  const pairs = i16x8.sub(bytes, i16x8.mul(i16x8.shr_u(bytes, 8), byteExcess));
  v128.store(halves, i32x4.sub(pairs, i32x4.mul(i32x4.shr_u(pairs, 16), pairExcess)));
}

/** The excesses are of four groups, in two lanes each. @inline */
function squeezeFour(codes: usize, halves: usize, byteExcess: v128, pairExcess: v128): void {
  squeezeTwo(codes, halves, interleaveLow(byteExcess, byteExcess), i32x4.extend_low_i16x8_u(pairExcess));
  squeezeTwo(codes + 32, halves + 16, interleaveHigh(byteExcess, byteExcess), i32x4.extend_high_i16x8_u(pairExcess));
}

/** @inline */
function joinHalves(group: usize, widths: usize, to: usize): usize {
  const bits = <usize>load<u8>(widths + group);
  store<u64>(to, (<u64>load<u32>(HALVES + 8 * group)) | ((<u64>load<u32>(HALVES + 8 * group, 4)) << (4 * bits)));
  return to + bits;
}

/** @inline */
function packShort(codes: usize, bits: v128, widths: usize, to: usize): usize {
  const powers = powersOfTwo(bits);
  const byteExcess = i16x8.sub(BYTE_FACTORS, powers);
  const pairExcess = i16x8.neg(i16x8.mul(powers, powers));
  squeezeFour(codes, HALVES, interleaveLow(byteExcess, byteExcess), interleaveLow(pairExcess, pairExcess));
  squeezeFour(codes + 64, HALVES + 32, interleaveHigh(byteExcess, byteExcess), interleaveHigh(pairExcess, pairExcess));
  to = joinHalves(3, widths, joinHalves(2, widths, joinHalves(1, widths, joinHalves(0, widths, to))));
  return joinHalves(7, widths, joinHalves(6, widths, joinHalves(5, widths, joinHalves(4, widths, to))));
}

/** @inline */
function packAny(codes: v128, bits: i32, to: usize): void {
  if (bits == WIDEST) return v128.store(to, codes);
  const pairs = i32x4.neg(i32x4.dot_i16x8_s(codes, v128.load(RECIPES + 64 * bits, 48)));
  const fours = v128.or(v128.and(pairs, LOW_WORDS), i64x2.shl(i64x2.shr_u(pairs, 32), 2 * bits));
  const second = <u64>i64x2.extract_lane(fours, 1);
  store<u64>(to, (<u64>i64x2.extract_lane(fours, 0)) | (second << (4 * bits)));
  store<u64>(to, second >> (64 - 4 * bits), 8);
}

/** Packs `count` codes, which zeros must follow to the end of their batch, and returns the end of the groups. */
export function packGroups(codes: usize, count: i32, widths: usize, to: usize): usize {
  for (const end = codes + 2 * count; codes < end; codes += 2 * BATCH, widths += 8) {
    const bits = widthsOfBatch(codes);
    v128.store64_lane(widths, i8x16.narrow_i16x8_u(bits, bits), 0);
    if (!v128.any_true(bits)) continue;
    if (!v128.any_true(i16x8.gt_s(bits, WIDEST_SHORTS))) {
      to = packShort(codes, bits, widths, to);
      continue;
    }
    for (let group = 0; group < 8; group++) {
      const width = <i32>load<u8>(widths + group);
      packAny(v128.load(codes + 16 * group), width, to);
      to += width;
    }
  }
  return to;
}

/** @inline */
function unpackShort(group: usize, widths: usize, codes: usize, from: usize): usize {
  const bits = <usize>load<u8>(widths + group);
  const recipe = RECIPES + 64 * bits;
  const moved = i16x8.mul(i8x16.swizzle(v128.load(from), v128.load(recipe)), v128.load(recipe, 16));
  v128.store(codes + 16 * group, v128.and(i16x8.shr_u(moved, 8), v128.load(recipe, 32)));
  return from + bits;
}

/** @inline */
function unpackFourShort(widths: usize, codes: usize, from: usize): usize {
  from = unpackShort(1, widths, codes, unpackShort(0, widths, codes, from));
  return unpackShort(3, widths, codes, unpackShort(2, widths, codes, from));
}

/** Returns the end of the batch's groups. @inline */
export function unpackBatch(widths: usize, codes: usize, from: usize): usize {
  if (!v128.any_true(i16x8.gt_s(v128.load8x8_u(widths), WIDEST_SHORTS))) {
    return unpackFourShort(widths + 4, codes + 64, unpackFourShort(widths, codes, from));
  }
  for (let group = 0; group < 8; group++) {
    const bits = <usize>load<u8>(widths + group);
    demand(bits <= <usize>WIDEST);
    const recipe = RECIPES + 64 * bits;
    const unmasked = extractBits(v128.load(from), v128.load(recipe), v128.load(recipe, 16));
    v128.store(codes + 16 * group, v128.and(unmasked, v128.load(recipe, 32)));
    from += bits;
  }
  return from;
}
