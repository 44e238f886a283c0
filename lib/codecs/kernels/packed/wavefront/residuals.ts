// Eight residual codes at a time, as the tokens and raw bits of entropy/integers.
import { reserve } from "../../shared/arena";
import { nextBitOffset, nextByteAddress, putBits, skipBits } from "../entropy/bits";
import { DIRECT_TOKENS } from "../entropy/integers";
import { decodeEight } from "../entropy/rans";
import {
  extractBits,
  FLOAT_BITS_OF_ONE,
  floatBits,
  powersOfTwo,
  runningSum,
  shortLanes,
  unzigzagLanes,
  zigzagLanes,
} from "../vectors";
import { dictionary, dictionaryLength } from "./plan";

const LANES = memory.data(16, 16);
const ONES = shortLanes(1);
const TWOS = shortLanes(2);
const THREES = shortLanes(3);
const FOURS = shortLanes(4);
const SEVENS = shortLanes(7);
const EIGHTS = shortLanes(8);
const ONE_IN_HIGH_BYTES = shortLanes(0x0100);
const BITS_OF_ONES = shortLanes(FLOAT_BITS_OF_ONE);
const FIRST_LARGE_CODES = shortLanes(<i16>DIRECT_TOKENS);
const LAST_DIRECT_TOKENS = shortLanes(<i16>(DIRECT_TOKENS - 1));

/** Where the encoder puts the next eight pairs of context and token. */
export let nextPairs: usize = 0;

/** By residual code, one u16: what it is sent as, or the reverse. */
let translation: usize = 0;

export function beginPairs(pairs: usize): void {
  nextPairs = pairs;
}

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
function putCodes(codes: v128, contexts: v128): void {
  let tokens = codes;
  if (v128.any_true(i16x8.shr_u(codes, 4))) {
    const isLarge = i16x8.ge_u(codes, FIRST_LARGE_CODES);
    tokens = v128.bitselect(i16x8.shr_u(i16x8.sub(floatBits(codes), BITS_OF_ONES), 5), codes, isLarge);
    putRawBits(codes, rawBitCounts(tokens, isLarge));
  }
  v128.store(nextPairs, v128.or(i16x8.shl(contexts, 8), tokens));
  nextPairs += 16;
}

/** @inline */
function takeCodes(contexts: v128): v128 {
  const tokens = decodeEight(contexts);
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

/** Listed codes come first, and the others follow in their own order. */
export function prepareTranslation(encoding: bool): void {
  if (dictionaryLength == 0) return;
  translation = reserve(2 << 16);
  for (let code = 0; code < 1 << 16; code++) {
    store<u16>(translation + 2 * code, encoding ? code + dictionaryLength : code - dictionaryLength);
  }
  for (let position = 0; position < dictionaryLength; position++) {
    const code = load<u16>(dictionary + 2 * position);
    if (encoding) store<u16>(translation + 2 * <usize>code, position);
    else store<u16>(translation + 2 * position, code);
  }
}

/** @inline */
function translateLanes(codes: v128): v128 {
  v128.store(LANES, codes);
  for (let lane = 0; lane < 8; lane++) {
    const translated = v128.load16_splat(translation + 2 * <usize>load<u16>(LANES + 2 * lane));
    codes = v128.shuffle<u16>(codes, translated, 1, 2, 3, 4, 5, 6, 7, 8);
  }
  return codes;
}

/** @inline */
export function putResiduals(residuals: v128, contexts: v128, isInside: v128): void {
  const codes = zigzagLanes(residuals);
  putCodes(v128.and(dictionaryLength > 0 ? translateLanes(codes) : codes, isInside), contexts);
}

/** @inline */
export function takeResiduals(contexts: v128): v128 {
  const codes = takeCodes(contexts);
  return unzigzagLanes(dictionaryLength > 0 ? translateLanes(codes) : codes);
}
