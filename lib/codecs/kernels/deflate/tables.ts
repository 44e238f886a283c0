// A block's header as numbers, and their prediction from the block's tokens.
import { CODE_LENGTHS, correct, OTHERS } from "./coder";
import { add, chooseLengths, get, MAX_BITS, set } from "./huffman";
import { log2, LONGEST, spanOf } from "./segment";

export const END_OF_BLOCK = 256;
export const LITERAL_SYMBOLS = 288;
export const DISTANCE_SYMBOLS = 32;
export const HEADER_SYMBOLS = 19;
export const REPEAT_SYMBOL = 16;
/** A step covers one length, or so many zeros. With this added, it repeats the last length so many times. */
export const REPEATS = 256;
const ALL_SYMBOLS = LITERAL_SYMBOLS + DISTANCE_SYMBOLS;

export const HEADER_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
/** Those of the distances follow those of the literals directly, as in the stream. */
export const lengths = memory.data(ALL_SYMBOLS);
export const headerLengths = memory.data(HEADER_SYMBOLS);
/** How the lengths are written. Each step is at the place of the first length that it covers. */
export const steps = memory.data(4 * ALL_SYMBOLS, 4);
const counts = memory.data(4 * ALL_SYMBOLS, 4);
const predicted = memory.data(LITERAL_SYMBOLS);

export class Header {
  static literalCount: i32 = 0;
  static distanceCount: i32 = 0;
  static headerCount: i32 = 0;
}

/** Lengths and distances are written as a group and a place in it. `1 << fineness` groups share a size. @inline */
export function groupOf(value: i32, fineness: i32): i32 {
  const bits = max(0, log2(value | 1) - fineness);
  return (bits << fineness) + (value >> bits);
}

/** @inline */
export function extraBitsOf(group: i32, fineness: i32): i32 {
  return max(0, (group >> fineness) - 1);
}

/** @inline */
export function lengthSymbolOf(token: i32): i32 {
  return 257 + groupOf(spanOf(token) - 3, 2) + <i32>(token >> 16 == LONGEST);
}

export function symbolOfStep(place: i32): i32 {
  const step = get(steps, place);
  if (step == 1) return load<u8>(lengths + place);
  return step > REPEATS ? REPEAT_SYMBOL : step <= 10 ? 17 : 18;
}

export function useFixedLengths(): void {
  Header.literalCount = LITERAL_SYMBOLS;
  Header.distanceCount = DISTANCE_SYMBOLS;
  memory.fill(lengths, 8, LITERAL_SYMBOLS);
  memory.fill(lengths + 144, 9, 112);
  memory.fill(lengths + 256, 7, 24);
  memory.fill(lengths + LITERAL_SYMBOLS, 5, DISTANCE_SYMBOLS);
}

export function startCounting(): void {
  memory.fill(counts, 0, 4 * ALL_SYMBOLS);
  set(counts, END_OF_BLOCK, 1);
}

/** @inline */
export function countLiteral(byte: i32): void {
  add(counts, byte, 1);
}

/** @inline */
export function countMatch(token: i32): void {
  add(counts, lengthSymbolOf(token), 1);
  add(counts, LITERAL_SYMBOLS + groupOf((token & 0xffff) - 1, 1), 1);
}

function correctLength(at: usize, expected: i32, most: i32): void {
  store<u8>(at, correct(CODE_LENGTHS + expected, expected, load<u8>(at), most));
}

/** Gives the number of lengths. */
function correctLengths(symbolCounts: usize, symbols: i32, target: usize, trueCount: i32): i32 {
  chooseLengths(symbolCounts, symbols, MAX_BITS, predicted);
  let count = symbols;
  while (load<u8>(predicted + count - 1) == 0) count--;
  count = correct(OTHERS, count, trueCount, symbols);
  for (let symbol = 0; symbol < count; symbol++) correctLength(target + symbol, load<u8>(predicted + symbol), MAX_BITS);
  return count;
}

function predictStep(place: i32): i32 {
  const end = Header.literalCount + (place < Header.literalCount ? 0 : Header.distanceCount);
  const length = load<u8>(lengths + place);
  let run = 1;
  while (place + run < end && load<u8>(lengths + place + run) == length) run++;
  if (run < 3) return 1;
  if (length == 0) return min(run, 138);
  const isRepeat = place > 0 && place != Header.literalCount && load<u8>(lengths + place - 1) == length;
  return isRepeat ? REPEATS + min(run, 6) : 1;
}

export function correctHeader(): void {
  Header.literalCount = correctLengths(counts, LITERAL_SYMBOLS, lengths, Header.literalCount);
  const distanceLengths = lengths + Header.literalCount;
  Header.distanceCount = correctLengths(
    counts + 4 * LITERAL_SYMBOLS,
    DISTANCE_SYMBOLS,
    distanceLengths,
    Header.distanceCount,
  );

  memory.fill(counts, 0, 4 * HEADER_SYMBOLS);
  for (let place = 0; place < Header.literalCount + Header.distanceCount; place += get(steps, place) % REPEATS) {
    set(steps, place, correct(OTHERS, predictStep(place), get(steps, place), REPEATS + 6));
    if (get(steps, place) % REPEATS == 0) unreachable();
    add(counts, symbolOfStep(place), 1);
  }

  chooseLengths(counts, HEADER_SYMBOLS, 7, predicted);
  let count = 4;
  for (let place = 0; place < HEADER_SYMBOLS; place++) {
    const symbol = load<u8>(HEADER_ORDER + place);
    correctLength(headerLengths + symbol, load<u8>(predicted + symbol), 7);
    if (load<u8>(headerLengths + symbol)) count = max(count, place + 1);
  }
  Header.headerCount = correct(OTHERS, count, Header.headerCount, HEADER_SYMBOLS);
}
