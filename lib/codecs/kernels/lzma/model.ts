// What LZMA's encoder and decoder must agree on: the odds of each binary decision, and the recent history.

export const ODDS_BITS = 11;
export const MIN_MATCH = 2;
export const MAX_MATCH = 273;
/** From this slot on, a distance's middle bits are not modelled. */
export const FIRST_DIRECT_SLOT = 14;
/** States below this follow a literal. */
export const LITERAL_STATES = 7;
const EVEN_ODDS: u16 = 1024;
const ADAPT_SHIFT = 5;

// Within a group of lengths, after its two choices.
export const SHORT_LENGTHS = 2;
export const MIDDLE_LENGTHS = SHORT_LENGTHS + 16 * 8;
export const LONG_LENGTHS = MIDDLE_LENGTHS + 16 * 8;

// Where each group of odds starts.
export const IS_MATCH = 0;
export const IS_REPEAT = IS_MATCH + 12 * 16;
export const IS_OLDER_THAN_0 = IS_REPEAT + 12;
export const IS_OLDER_THAN_1 = IS_OLDER_THAN_0 + 12;
export const IS_OLDER_THAN_2 = IS_OLDER_THAN_1 + 12;
export const IS_LONG_REPEAT = IS_OLDER_THAN_2 + 12;
export const SLOTS = IS_LONG_REPEAT + 12 * 16;
export const NEAR_DISTANCES = SLOTS + 4 * 64;
export const ALIGNMENT = NEAR_DISTANCES + 128;
export const MATCH_LENGTHS = ALIGNMENT + 16;
export const REPEAT_LENGTHS = MATCH_LENGTHS + LONG_LENGTHS + 256;
const LITERALS = REPEAT_LENGTHS + LONG_LENGTHS + 256;

export const ODDS_BYTES = 2 * (LITERALS + 16 * 0x300);
export const ODDS = memory.data(ODDS_BYTES, 16);

export let state = 0;
/** The last four distances, newest first, each less one. */
export let recent = i32x4.splat(0);
/** A position's phase is its address under this mask, so the bytes must start at a multiple of 16. */
export let phaseMask = 0;
let literalPhaseMask = 0;
let contextBits = 0;

/** `properties` is the format's byte, (pb * 5 + lp) * 9 + lc. */
export function resetModel(properties: i32): void {
  const literalPhaseBits = (properties / 9) % 5;
  contextBits = properties % 9;
  if (<u32>properties >= 9 * 5 * 5 || contextBits + literalPhaseBits > 4) unreachable();
  literalPhaseMask = (1 << literalPhaseBits) - 1;
  phaseMask = (1 << (properties / 45)) - 1;
  const count = LITERALS + (0x300 << (contextBits + literalPhaseBits));
  for (let index = 0; index < count; index++) store<u16>(2 * index, EVEN_ODDS, ODDS);
  setHistory(0, i32x4.splat(0));
}

/** @inline */
export function setHistory(newState: i32, distances: v128): void {
  state = newState;
  recent = distances;
}

/** Of a zero. @inline */
export function oddsAt(index: i32): u32 {
  return load<u16>(2 * index, ODDS);
}

/** @inline */
export function learn(index: i32, odds: u32, bit: i32): void {
  const raised = odds + (((1 << ODDS_BITS) - odds) >> ADAPT_SHIFT);
  store<u16>(2 * index, select(odds - (odds >> ADAPT_SHIFT), raised, bit), ODDS);
}

/** The byte before the first must be 0. @inline */
export function literalOdds(at: usize): i32 {
  const context = (((<i32>at) & literalPhaseMask) << contextBits) + ((<i32>load<u8>(at - 1)) >> (8 - contextBits));
  return LITERALS + 0x300 * context;
}

/** Short matches have odds of their own for their distance. @inline */
export function lengthClass(length: i32): i32 {
  return min(3, length - MIN_MATCH);
}

/** @inline */
export function afterLiteral(before: i32): i32 {
  return max(0, before - select(3, 6, before < 10));
}

/** @inline */
export function afterMatch(before: i32): i32 {
  return select(7, 10, before < LITERAL_STATES);
}

/** @inline */
export function afterRepeat(before: i32, length: i32): i32 {
  return select(select(9, 8, length == 1), 11, before < LITERAL_STATES);
}

/** @inline */
export function withNew(distances: v128, distance: i32): v128 {
  return i32x4.replace_lane(i32x4.shuffle(distances, distances, 3, 0, 1, 2), 0, distance);
}

/** Moves the distance of that age to the front. @inline */
export function withRepeated(distances: v128, age: i32): v128 {
  if (age == 0) return distances;
  if (age == 1) return i32x4.shuffle(distances, distances, 1, 0, 2, 3);
  if (age == 2) return i32x4.shuffle(distances, distances, 2, 0, 1, 3);
  return i32x4.shuffle(distances, distances, 3, 0, 1, 2);
}

/** Where a repeat of the newest distance would copy from. @inline */
export function sourceOf(at: usize, distances: v128): usize {
  return at - i32x4.extract_lane(distances, 0) - 1;
}
