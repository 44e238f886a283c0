// The questions of the regions method. Each is answered with a tally that learns how often its answer is yes.
import { reserveZeroed } from "../../shared/arena";
import { codeShare } from "../entropy/answers";
import { largestSample } from "../values/map";

/** A tally is an i16 and a u16: the share of yes less one half, and the answers seen, up to MOST_SEEN. */
const TALLY_BYTES = 4;
const HALF = 0x8000;
const MOST_SEEN = 126;
/** By answers seen, one i32: the part of the way, out of 2^15, that the next answer moves the share. */
const STEPS = memory.data(4 * (MOST_SEEN + 1));
for (let seen = 0; seen <= MOST_SEEN; seen++) store<i32>(STEPS + 4 * seen, 0x10000 / (2 * seen + 3));

const PATTERN_BITS = 15;
const COARSE_BITS = 7;
/** Later candidates are asked too seldom to fill a tally for every pattern. */
const FINE_TURNS = 3;
/** A fine tally starts from its coarse one, as if it had seen this many answers. */
const HEAD_START = 2;
const LENGTH_BITS = 32;

let fine: usize = 0;
let coarse: usize = 0;
let stretches: usize = 0;
let sizes: usize = 0;
let digits: usize = 0;
let prefixes: usize = 0;
let numberBits: i32 = 0;

export function prepareQuestions(turns: i32): void {
  numberBits = 32 - clz(<i32>largestSample);
  fine = reserveZeroed((TALLY_BYTES * FINE_TURNS) << PATTERN_BITS);
  coarse = reserveZeroed((TALLY_BYTES * turns) << COARSE_BITS);
  stretches = reserveZeroed(TALLY_BYTES * LENGTH_BITS * 16);
  sizes = reserveZeroed(TALLY_BYTES * LENGTH_BITS * LENGTH_BITS);
  digits = reserveZeroed(TALLY_BYTES * LENGTH_BITS * LENGTH_BITS);
  prefixes = reserveZeroed(TALLY_BYTES << numberBits);
}

/** @inline */
function learn(tally: usize, answer: bool): void {
  const lean = <i32>load<i16>(tally);
  const seen = <i32>load<u16>(tally, 2);
  const step = load<i32>(STEPS + 4 * seen);
  store<i16>(tally, answer ? lean + (((HALF - 1 - lean) * step) >> 15) : lean - (((HALF - 1 + lean) * step) >> 15));
  store<u16>(tally, min(seen + 1, MOST_SEEN), 2);
}

/** @inline */
function ask(answer: bool, tally: usize): bool {
  answer = codeShare(answer, HALF + <i32>load<i16>(tally));
  learn(tally, answer);
  return answer;
}

/** Whether the sample is the candidate of this turn. @inline */
export function askCandidate(answer: bool, turn: i32, pattern: i32): bool {
  const rough = coarse + TALLY_BYTES * ((turn << COARSE_BITS) | (pattern & ((1 << COARSE_BITS) - 1)));
  const tally = turn < FINE_TURNS ? fine + TALLY_BYTES * ((turn << PATTERN_BITS) | pattern) : rough;
  const isNew = turn < FINE_TURNS && load<u16>(tally, 2) == 0;
  if (isNew) store<u32>(tally, (<u32>load<u16>(rough)) | (HEAD_START << 16));
  answer = ask(answer, tally);
  if (isNew) learn(rough, answer);
  return answer;
}

/** Whether a whole stretch has the value to its west. @inline */
export function askStretch(answer: bool, length: i32, clues: i32): bool {
  return ask(answer, stretches + TALLY_BYTES * (16 * (31 - clz(length)) + clues));
}

/** How much of a stretch is left where the value changes, from 1 to `length`: its size in bits, then its digits. */
export function codeRemainder(remainder: i32, length: i32): i32 {
  const largestSize = 31 - clz(length);
  let size = 0;
  while (
    size < largestSize &&
    ask(remainder >> (size + 1) > 0, sizes + TALLY_BYTES * (LENGTH_BITS * largestSize + size))
  )
    size++;
  let known = 1;
  for (let digit = size - 1; digit >= 0; digit--) {
    known = 2 * known + <i32>ask(((remainder >> digit) & 1) == 1, digits + TALLY_BYTES * (LENGTH_BITS * size + digit));
  }
  return known;
}

/** Spells out a sample, from its highest bit down. */
export function codeNumber(sample: i32): i32 {
  let prefix = 1;
  for (let digit = numberBits - 1; digit >= 0; digit--) {
    prefix = 2 * prefix + <i32>ask(((sample >> digit) & 1) == 1, prefixes + TALLY_BYTES * prefix);
  }
  return prefix - (1 << numberBits);
}
