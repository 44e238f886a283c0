// Eight 16-bit codes at a time, as tokens for their top three bits, with their other bits in the open bit block.
import { extractBits, FLOAT_BITS_OF_ONE, floatBits, powersOfTwo, runningSum, shortLanes } from "../vectors";
import { nextBitOffset, nextByteAddress, putBits, skipBits } from "./bits";

/** Codes below this are their own token. */
export const DIRECT_TOKENS = 16;

const ONES = shortLanes(1);
const TWOS = shortLanes(2);
const THREES = shortLanes(3);
const FOURS = shortLanes(4);
const SEVENS = shortLanes(7);
const EIGHTS = shortLanes(8);
const ONE_IN_HIGH_BYTES = shortLanes(0x0100);
const BITS_OF_ONES = shortLanes(FLOAT_BITS_OF_ONE);
const FIRST_LARGE_CODES = shortLanes(DIRECT_TOKENS);
const LAST_DIRECT_TOKENS = shortLanes(DIRECT_TOKENS - 1);

/** @inline */
function rawBitCounts(tokens: v128, isLarge: v128): v128 {
  return v128.and(i16x8.sub(i16x8.shr_u(tokens, 2), TWOS), isLarge);
}

/** @inline */
function putRawBits(codes: v128, counts: v128): void {
  const powers = powersOfTwo(counts);
  const raw = v128.and(codes, i16x8.sub(powers, ONES));
  const pairs = i32x4.dot_i16x8_s(raw, v128.or(i32x4.shl(powers, 16), i32x4.splat(1)));
  const pairCounts = i32x4.extadd_pairwise_i16x8_s(counts);
  const first = <u32>i32x4.extract_lane(pairCounts, 0);
  const third = <u32>i32x4.extract_lane(pairCounts, 2);
  const lowHalf = (<u64>i32x4.extract_lane(pairs, 0)) | ((<u64>i32x4.extract_lane(pairs, 1)) << first);
  const highHalf = (<u64>i32x4.extract_lane(pairs, 2)) | ((<u64>i32x4.extract_lane(pairs, 3)) << third);
  putBits(lowHalf, first + i32x4.extract_lane(pairCounts, 1));
  putBits(highHalf, third + i32x4.extract_lane(pairCounts, 3));
}

/** @inline */
export function tokensOfCodes(codes: v128): v128 {
  let tokens = codes;
  if (v128.any_true(i16x8.shr_u(codes, 4))) {
    const isLarge = i16x8.ge_u(codes, FIRST_LARGE_CODES);
    tokens = v128.bitselect(i16x8.shr_u(i16x8.sub(floatBits(codes), BITS_OF_ONES), 5), codes, isLarge);
    putRawBits(codes, rawBitCounts(tokens, isLarge));
  }
  return tokens;
}

/** @inline */
export function codesOfTokens(tokens: v128): v128 {
  const isLarge = i16x8.gt_s(tokens, LAST_DIRECT_TOKENS);
  if (!v128.any_true(isLarge)) return tokens;
  const counts = rawBitCounts(tokens, isLarge);
  const ends = runningSum(counts);
  const starts = i16x8.add(i16x8.sub(ends, counts), i16x8.splat(<i16>nextBitOffset()));
  const firstBytes = i16x8.shr_u(starts, 3);
  const byteIndices = i16x8.add(v128.or(firstBytes, i16x8.shl(firstBytes, 8)), ONE_IN_HIGH_BYTES);
  const multipliers = powersOfTwo(i16x8.sub(EIGHTS, v128.and(starts, SEVENS)));
  const raw = extractBits(v128.load(nextByteAddress()), byteIndices, multipliers);
  skipBits(i16x8.extract_lane_u(ends, 7));
  const powers = powersOfTwo(counts);
  const leading = v128.bitselect(v128.or(v128.and(tokens, THREES), FOURS), tokens, isLarge);
  return v128.or(i16x8.mul(leading, powers), v128.and(raw, i16x8.sub(powers, ONES)));
}
