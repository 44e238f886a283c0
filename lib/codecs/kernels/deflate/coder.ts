// The range coder for corrections. The same calls write and read: each takes what is true, if that is known, and gives it.
import { CORRECTION_BYTES, CORRECTIONS, log2, ODDS, ODDS_BYTES } from "./segment";

/** Sets of contexts, of 256 each. */
export const RUNS = 0;
export const OTHERS = 1;
export const DISTANCES = 2;
export const RANKS = 3;
export const LENGTHS = 6;
export const CODE_LENGTHS = 15;
export const KINDS = 31;
export const CHOICES = 34;

const MAX_EXPONENT = 24;
const SLOWEST_SHIFT = 7;
/** After so many right predictions in a row, the rest are only counted. */
const STREAK = 256;

export class Coder {
  static isWriting: bool = false;
  /** The bytes that have been written or read. */
  static length: i32 = 0;
}

let available = 0;
let low: u32 = 0;
let high: u32 = 0;
let code: u32 = 0;
let streak = 0;
/** The right predictions so far in a run that is written, or what is left of one that is read. */
let run = 0;

function nextByte(): u32 {
  return Coder.length < available ? load<u8>(CORRECTIONS + Coder.length++) : 0;
}

function putByte(byte: u32): void {
  if (Coder.length == CORRECTION_BYTES) unreachable();
  store<u8>(CORRECTIONS + Coder.length++, byte);
}

export function forgetOdds(): void {
  memory.fill(ODDS, 0, ODDS_BYTES);
}

/** `length` is that of the corrections to read. */
export function startCoding(isWriting: bool, length: i32): void {
  Coder.isWriting = isWriting;
  available = length;
  Coder.length = run = 0;
  low = 0;
  high = u32.MAX_VALUE;
  streak = STREAK;
  for (let count = 0; count < 4; count++) code = (code << 8) | nextByte();
}

/** A reader takes missing bytes as zeros, so a segment that was all predicted needs none. */
export function finishWriting(): void {
  if (streak >= STREAK && run > 0) codeNumber(RUNS, 0);
  if (low > 0) putByte(((low - 1) >> 24) + 1);
  while (Coder.length > 0 && load<u8>(CORRECTIONS + Coder.length - 1) == 0) Coder.length--;
}

export function codeBit(context: i32, truth: bool): bool {
  // Both are 0 at first: the chance of a 0 is kept as its distance from a half.
  const at = ODDS + 4 * context;
  const chance = 32768 + load<i16>(at);
  const uses = <i32>load<u16>(at, 2);
  const middle = low + <u32>((<u64>(high - low) * chance) >> 16);
  const bit = Coder.isWriting ? truth : code > middle;
  if (bit) low = middle + 1;
  else high = middle;
  const shift = log2(uses + 2);
  store<i16>(at, (bit ? chance - (chance >> shift) : chance + ((65536 - chance) >> shift)) - 32768);
  if (shift < SLOWEST_SHIFT) store<u16>(at, uses + 1, 2);
  for (; (low ^ high) >> 24 == 0; high = (high << 8) | 255) {
    if (Coder.isWriting) putByte(low >> 24);
    else code = (code << 8) | nextByte();
    low <<= 8;
  }
  return bit;
}

export function codeNumber(set: i32, truth: i32): i32 {
  let exponent = 0;
  while (exponent < MAX_EXPONENT && codeBit(256 * set + exponent, exponent < log2(truth + 1))) exponent++;
  let value = 1;
  for (let place = exponent - 1; place >= 0; place--) {
    const context = 256 * set + MAX_EXPONENT + 8 * exponent + (value < 8 ? value : 0);
    value = 2 * value + <i32>codeBit(context, (((truth + 1) >> place) & 1) != 0);
  }
  return value - 1;
}

export function codeDifference(set: i32, from: i32, truth: i32): i32 {
  const folded = codeNumber(set, ((truth - from) << 1) ^ ((truth - from) >> 31));
  return from + ((folded >> 1) ^ -(folded & 1));
}

/** Whether a run of right predictions covers the next one. If not, the caller codes the truth and calls `note`. @inline */
export function isInRun(isRight: bool): bool {
  if (streak < STREAK) return false;
  if (Coder.isWriting) {
    if (isRight) return ++run > 0;
    codeNumber(RUNS, run + 1);
  } else {
    if (run == 0) run = codeNumber(RUNS, 0);
    if (run == 0) run = i32.MAX_VALUE;
    if (--run > 0) return true;
  }
  streak = run = 0;
  return false;
}

export function note(wasRight: bool): void {
  streak = wasRight ? streak + 1 : 0;
}

/** Codes a number from 0 to `most`. */
export function correct(set: i32, predicted: i32, truth: i32, most: i32): i32 {
  const value = isInRun(truth == predicted) ? predicted : codeDifference(set, predicted, truth);
  if (streak < STREAK) note(value == predicted);
  if (<u32>value > <u32>most) unreachable();
  return value;
}
