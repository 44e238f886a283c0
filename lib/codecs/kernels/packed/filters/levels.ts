// Tokens in the context of a fading mean of earlier ones. The mean spreads sideways from row to row, so it covers
// enough samples to tell apart rates of a fraction of a count.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { closeCoded, decodeEight, openCoded, writeCoded } from "../entropy/rans";
import { NEAREST_CONTEXT } from "../entropy/symbols";
import { demand, readBounded, writeVarint } from "../stream";
import { isYes, No, ROUNDERS, shortLanes, Yes } from "../vectors";

const BATCH = 4096;
const LEVELS = 64;
/** The largest mean, whose level is LEVELS - 1. */
export const LARGEST_MEAN = 31744;
export const SLOWEST = 7;
export const LARGEST_SCALE = 14;
const AFTER_MASK = shortLanes(LEVELS);
const AT_MASK_EDGE = shortLanes(2 * LEVELS);

/** The distance to the sample above, to those beside that, and to a like place in an earlier plane or 0. */
let row: i32 = 0;
let side: i32 = 0;
let back: i32 = 0;
/** A token counts for 1 / 2^slowness of the mean. */
let slowness: i32 = 0;
/** A token's size is its excess over `lowest`, times 2^scale. */
let lowest: i32 = 0;
let scale: i32 = 0;

export function setDistances(toRowAbove: i32, toSide: i32): void {
  row = toRowAbove;
  side = toSide;
}

export function setFading(newSlowness: i32, toEarlierPlane: i32): void {
  slowness = newSlowness;
  back = toEarlierPlane;
}

export function setSizes(lowestToken: i32, newScale: i32): void {
  lowest = lowestToken;
  scale = newScale;
}

/** Room for `count` items, after zeros for all that the first ones look back at. */
function reserveAfterZeros(count: i32, itemBytes: i32): usize {
  const margin = (itemBytes * (max(row + side, back) + 8) + 15) & ~15;
  const start = reserve(margin + itemBytes * count);
  memory.fill(start, 0, margin);
  return start + margin;
}

/** @inline */
function roundedRoots(values: v128): v128 {
  return i32x4.sub(f32x4.add(f32x4.sqrt(f32x4.convert_i32x4_s(values)), ROUNDERS), ROUNDERS);
}

/** The encoder leaves each token's context and the token in `pairs`. With a mask, token 0 stands for it. */
function codeBatch<Encoding, Masked>(tokens: usize, means: usize, pairs: usize, from: i32, to: i32): void {
  const none = i16x8.splat(0);
  const lowestTokens = shortLanes(lowest);
  const largestExcess = shortLanes(LARGEST_MEAN >> scale);
  const factors = shortLanes(1 << scale);
  const shares = shortLanes(0x8000 >> slowness);
  const up = row;
  const sideBytes = 2 * side;
  const earlier = back;
  let latest = v128.load8x8_u(tokens + from - 8);
  for (let index = from; index < to; index += 8) {
    const north = means + 2 * (index - up);
    const above = i16x8.avgr_u(
      i16x8.avgr_u(v128.load(north - sideBytes), v128.load(north + sideBytes)),
      v128.load(north),
    );
    const expected = i16x8.shr_u(earlier ? i16x8.avgr_u(above, v128.load(means + 2 * (index - earlier))) : above, 3);
    let contexts = i16x8.narrow_i32x4_s(
      roundedRoots(i32x4.extend_low_i16x8_u(expected)),
      roundedRoots(i32x4.extend_high_i16x8_u(expected)),
    );
    if (isYes<Masked>()) {
      const isBelowMask = i16x8.eq(v128.load8x8_u(tokens + index - up), none);
      const isAtEdge = v128.xor(i16x8.eq(v128.load8x8_u(tokens + index - up - 8), none), i16x8.eq(latest, none));
      contexts = v128.or(v128.or(contexts, v128.and(isBelowMask, AFTER_MASK)), v128.and(isAtEdge, AT_MASK_EDGE));
    }
    if (isYes<Encoding>()) {
      latest = v128.load8x8_u(tokens + index);
      v128.store(pairs + 2 * index, v128.or(i16x8.shl(contexts, 8), latest));
    } else {
      latest = decodeEight(contexts);
      v128.store64_lane(tokens + index, i8x16.narrow_i16x8_u(latest, latest), 0);
    }
    const sizes = i16x8.mul(i16x8.min_s(i16x8.sub_sat_u(latest, lowestTokens), largestExcess), factors);
    let change = i16x8.q15mulr_sat_s(i16x8.sub(sizes, above), shares);
    if (isYes<Masked>()) change = v128.andnot(change, i16x8.eq(latest, none));
    v128.store(means + 2 * index, i16x8.add(above, change));
  }
}

function codeTokens<Encoding>(tokens: usize, count: i32, isMasked: bool, pairs: usize): void {
  const means = reserveAfterZeros(count, 2);
  for (let from = 0; from < count; from += BATCH) {
    if (isMasked) codeBatch<Encoding, Yes>(tokens, means, pairs, from, min(from + BATCH, count));
    else codeBatch<Encoding, No>(tokens, means, pairs, from, min(from + BATCH, count));
  }
}

/** The distances must be set. */
export function reserveTokens(count: i32): usize {
  back = 0;
  return reserveAfterZeros(count, 1);
}

export function writeLevelled(tokens: usize, count: i32, isMasked: bool): void {
  const mark = arenaMark();
  writeVarint(row);
  writeVarint(side);
  writeVarint(back);
  writeVarint(slowness);
  writeVarint(lowest);
  writeVarint(scale);
  const pairs = reserve(2 * count);
  store<u64>(tokens + count, 0);
  codeTokens<Yes>(tokens, count, isMasked, pairs);
  writeCoded(pairs, (count + 7) >> 3, isMasked ? 4 * LEVELS : LEVELS);
  releaseTo(mark);
}

export function readLevelled(count: i32, isMasked: bool): usize {
  row = readBounded(count + 64);
  side = readBounded(count + 64);
  back = readBounded(count);
  slowness = readBounded(SLOWEST);
  lowest = readBounded(255);
  scale = readBounded(LARGEST_SCALE);
  demand(row - side >= NEAREST_CONTEXT && (back == 0 || back >= NEAREST_CONTEXT) && slowness > 0);
  const tokens = reserveAfterZeros(count, 1);
  openCoded(isMasked ? 4 * LEVELS : LEVELS);
  codeTokens<No>(tokens, count, isMasked, 0);
  closeCoded();
  return tokens;
}
