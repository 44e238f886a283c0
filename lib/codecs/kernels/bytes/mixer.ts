// Joins several counters' opinions of the next bit, codes it, and lets them all learn.
import { codeBit } from "./coder";

export const INPUTS = 8;
/** The address of each input's counter: a chance of 22 bits above a count of 10. */
export const COUNTERS = memory.data(4 * INPUTS);
export const NEW_COUNTER: u32 = 1 << 31;

const WEIGHT_SETS = 4;
/** An input has a weight for each of the first few counts, so that a counter that has seen little counts for little. */
const COUNT_LEVELS = 4;
const MAX_COUNT: u32 = 255;
const MAX_WEIGHT = 1 << 19;

/** 4096 / (1 + e^-x), for x from -8 to 8 in steps of a half. */
const CURVE = memory.data<i16>([
  1, 2, 4, 6, 10, 17, 27, 45, 74, 120, 194, 311, 488, 747, 1102, 1546, 2048, 2550, 2994, 3349, 3608, 3785, 3902, 3976,
  4022, 4051, 4069, 4079, 4086, 4090, 4092, 4094, 4095,
]);
const STRETCHED = memory.data(2 * 4096);
const RATES = memory.data(4 * 256);
const WEIGHTS = memory.data(4 * WEIGHT_SETS * INPUTS * COUNT_LEVELS);
const OPINIONS = memory.data(4 * INPUTS);
const CHOSEN_WEIGHTS = memory.data(4 * INPUTS);

/** From -2047 to 2047, to a chance out of 4096. @inline */
function squash(logit: i32): i32 {
  const knot = CURVE + 2 * ((logit + 2048) >> 7);
  const share = logit & 127;
  return (load<i16>(knot) * (128 - share) + load<i16>(knot, 2) * share + 64) >> 7;
}

export function startMixer(): void {
  for (let chance = 0, logit = -2047; chance < 4096; chance++) {
    while (logit < 2047 && squash(logit) < chance) logit++;
    store<i16>(STRETCHED + 2 * chance, logit);
  }
  for (let count = 0; count < 256; count++) store<i32>(RATES + 4 * count, 131072 / (2 * count + 3));
  for (let at = 0; at < WEIGHT_SETS * INPUTS * COUNT_LEVELS; at++) store<i32>(WEIGHTS + 4 * at, 1 << 14);
}

export function ask(given: i32, weightSet: i32): i32 {
  let sum = 0;
  for (let input = 0; input < INPUTS; input++) {
    const counter = load<u32>(load<u32>(COUNTERS + 4 * input));
    const opinion = <i32>load<i16>(STRETCHED + 2 * (counter >>> 20));
    const weight =
      WEIGHTS + 4 * ((weightSet * INPUTS + input) * COUNT_LEVELS + min<i32>(counter & 1023, COUNT_LEVELS - 1));
    store<i32>(OPINIONS + 4 * input, opinion);
    store<u32>(CHOSEN_WEIGHTS + 4 * input, weight);
    sum += (opinion * load<i32>(weight)) >> 8;
  }
  const chance = squash(max(-2047, min(2047, sum >> 8)));
  const bit = codeBit(given, chance);
  const error = (bit << 12) - chance;
  for (let input = 0; input < INPUTS; input++) {
    const weight = load<u32>(CHOSEN_WEIGHTS + 4 * input);
    const moved = load<i32>(weight) + ((load<i32>(OPINIONS + 4 * input) * error + 1024) >> 11);
    store<i32>(weight, max(-MAX_WEIGHT, min(MAX_WEIGHT, moved)));
    const address = load<u32>(COUNTERS + 4 * input);
    const counter = load<u32>(address);
    const count = counter & 1023;
    const gap = ((-bit & 0x3fffff) - <i32>(counter >>> 10)) as i64;
    const step = <i32>((gap * load<i32>(RATES + 4 * count)) >> 16);
    store<u32>(address, counter + (step << 10) + <u32>(count < MAX_COUNT));
  }
  return bit;
}
