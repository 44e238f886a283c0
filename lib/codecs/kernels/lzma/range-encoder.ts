// Writes binary decisions, or says what they would cost.
import { learn, ODDS_BITS, oddsAt } from "./model";

/** Prices are in these parts of a bit. */
export const BIT_PRICE = 64;
const PRICES = memory.data(2 << ODDS_BITS, 2);

/** After the last byte written. */
export let output: usize = 0;
let low: u64 = 0;
let range: u32 = 0;

/** Squaring a number doubles its logarithm, which so gives up one binary digit after another. */
export function preparePrices(): void {
  if (load<u16>(PRICES + 2)) return;
  for (let odds = 1; odds < 1 << ODDS_BITS; odds++) {
    let logarithm = 31 - clz(odds);
    let rest = (<u32>odds) << (15 - logarithm);
    for (let unit = 1; unit < BIT_PRICE; unit *= 2) {
      rest = (rest * rest) >> 15;
      logarithm = 2 * logarithm + (rest >> 16);
      rest >>= rest >> 16;
    }
    store<u16>(2 * odds, ODDS_BITS * BIT_PRICE - logarithm, PRICES);
  }
}

/** @inline */
export function priceOfBit(index: i32, bit: i32): i32 {
  const odds = oddsAt(index);
  return load<u16>(2 * select((1 << ODDS_BITS) - odds, odds, bit), PRICES);
}

export function startBits(start: usize): void {
  store<u8>(start, 0);
  output = start + 1;
  low = 0;
  range = u32.MAX_VALUE;
}

function shiftOut(): void {
  // A carry runs back through the bytes already written.
  for (let at = output - 1, carry = <u32>(low >> 32); carry; at--) {
    carry += load<u8>(at);
    store<u8>(at, carry);
    carry >>= 8;
  }
  store<u8>(output++, low >> 24);
  low = (low & 0xffffff) << 8;
  range <<= 8;
}

export function finishBits(): void {
  for (let byte = 0; byte < 4; byte++) shiftOut();
}

export function writeBit(index: i32, bit: i32): void {
  const odds = oddsAt(index);
  const bound = (range >> ODDS_BITS) * odds;
  low += bound & -bit;
  range = select(range - bound, bound, bit);
  learn(index, odds, bit);
  if (range < 1 << 24) shiftOut();
}

export function writeDirectBit(bit: i32): void {
  range >>= 1;
  low += range & -bit;
  if (range < 1 << 24) shiftOut();
}
