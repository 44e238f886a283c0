// Symbol frequencies for each context: chosen from counts, stored compactly, and expanded for the coder.
import { reserve, reserveZeroed } from "../../shared/arena";
import { demand, unzigzag, zigzag } from "../stream";
import { beginBits, closeBits, openBits, putGamma, takeGamma, writeBits } from "./bits";

export const PRECISION = 12;
export const TOTAL = 1 << PRECISION;
export const SYMBOLS = 256;
/** Counts and entries take one u32 per symbol. */
export const ROW_BYTES = SYMBOLS * 4;

/** A weight is stored as its square root, whose sampling error is the same for common and rare symbols. */
const ROOTS = memory.data(SYMBOLS * 4);
const MAX_ROOT: u32 = 1023;
/** About what a symbol adds to a stored table, beyond what a shared table would spend on it. */
const BITS_PER_TABLE_ENTRY: f32 = 2.75;

/** By context and symbol: frequency - 1 in bits 20 to 31, the first slot in bits 8 to 19, and the symbol. */
export let entries: usize = 0;
/** By context and slot: the symbol. */
export let slots: usize = 0;

/** Turns the first `symbolCount` ROOTS into entries whose frequencies add up to TOTAL. */
function fillEntries(row: usize, symbolCount: i32): void {
  let totalWeight: u64 = 0;
  let used = 0;
  let commonest = 0;
  for (let symbol = 0; symbol < symbolCount; symbol++) {
    const root = load<u32>(ROOTS + 4 * symbol);
    totalWeight += root * root;
    used += root > 0 ? 1 : 0;
    if (root > load<u32>(ROOTS + 4 * commonest)) commonest = symbol;
  }
  let unassigned = TOTAL;
  for (let symbol = 0; symbol < symbolCount; symbol++) {
    const root = <u64>load<u32>(ROOTS + 4 * symbol);
    const frequency = root > 0 ? 1 + <i32>((root * root * (TOTAL - used)) / totalWeight) : 0;
    store<i32>(row + 4 * symbol, frequency);
    unassigned -= frequency;
  }
  for (let symbol = 0, firstSlot = 0; symbol < symbolCount; symbol++) {
    const frequency = load<i32>(row + 4 * symbol) + (symbol == commonest ? unassigned : 0);
    store<i32>(row + 4 * symbol, ((frequency - 1) << 20) | (firstSlot << 8) | symbol);
    firstSlot += frequency;
  }
}

function usedLength(counts: usize): i32 {
  let length = SYMBOLS;
  while (length > 0 && !v128.any_true(v128.load(counts + 4 * length - 16))) length -= 4;
  while (length > 0 && load<u32>(counts + 4 * length - 4) == 0) length--;
  return length;
}

function sumOf(counts: usize, length: i32): f32 {
  let sum: u32 = 0;
  for (let symbol = 0; symbol < length; symbol++) sum += load<u32>(counts + 4 * symbol);
  return <f32>sum;
}

/** Whether one table for both sets of counts costs less than two. Chi-squared stands in for the lost bits. */
function isWorthSharing(first: usize, second: usize): bool {
  const secondLength = usedLength(second);
  if (secondLength == 0) return true;
  const length = max(usedLength(first), secondLength);
  const firstSum = sumOf(first, length);
  const secondSum = sumOf(second, length);
  if (firstSum == 0) return true;
  let chiSquared: f32 = 0;
  for (let symbol = 0; symbol < length; symbol++) {
    const a = <f32>load<u32>(first + 4 * symbol);
    const b = <f32>load<u32>(second + 4 * symbol);
    const imbalance = a * secondSum - b * firstSum;
    if (a + b > 0) chiSquared += (imbalance * imbalance) / (a + b);
  }
  return (0.72 * chiSquared) / (firstSum * secondSum) < BITS_PER_TABLE_ENTRY * <f32>secondLength;
}

function putTable(counts: usize, row: usize): i32 {
  const length = max(1, usedLength(counts));
  const scale = min<f32>(0.27, (16 * <f32>TOTAL) / sumOf(counts, length));
  putGamma(length - 1);
  for (let symbol = 0, previous = 0; symbol < length; symbol++) {
    const count = load<u32>(counts + 4 * symbol);
    const root = count > 0 || length == 1 ? max(1, <i32>nearest(sqrt(<f32>count * scale))) : 0;
    store<i32>(ROOTS + 4 * symbol, root);
    putGamma(<u32>zigzag(root - previous));
    previous = root;
  }
  fillEntries(row, length);
  return length;
}

export function reserveCounts(contextCount: i32): usize {
  return reserveZeroed(contextCount * ROW_BYTES);
}

/** Writes tables for these counts, which it uses up, and sets `entries`. Neighbouring contexts share where it pays. */
export function writeTables(counts: usize, contextCount: i32): void {
  entries = reserve(contextCount * ROW_BYTES);
  beginBits(contextCount * ROW_BYTES);
  for (let first = 0, next = 1; first < contextCount; first = next++) {
    const shared = counts + first * ROW_BYTES;
    for (; next < contextCount && isWorthSharing(shared, counts + next * ROW_BYTES); next++) {
      for (let at: usize = 0; at < <usize>ROW_BYTES; at += 16) {
        v128.store(shared + at, i32x4.add(v128.load(shared + at), v128.load(counts + next * ROW_BYTES + at)));
      }
    }
    putGamma(next - first - 1);
    const length = putTable(shared, entries + first * ROW_BYTES);
    for (let context = first + 1; context < next; context++) {
      memory.copy(entries + context * ROW_BYTES, entries + first * ROW_BYTES, 4 * length);
    }
  }
  writeBits();
}

function takeTable(context: i32): i32 {
  const length = <i32>takeGamma() + 1;
  demand(length <= SYMBOLS);
  let root: u32 = 0;
  for (let symbol = 0; symbol < length; symbol++) {
    root += <u32>unzigzag(takeGamma());
    demand(root <= MAX_ROOT);
    store<u32>(ROOTS + 4 * symbol, root);
  }
  demand(root > 0);
  const row = entries + context * ROW_BYTES;
  fillEntries(row, length);
  for (let symbol = 0; symbol < length; symbol++) {
    if (load<u32>(ROOTS + 4 * symbol) == 0) continue;
    const entry = load<u32>(row + 4 * symbol);
    memory.fill(slots + context * TOTAL + ((entry >> 8) & (TOTAL - 1)), <u8>symbol, (entry >> 20) + 1);
  }
  return length;
}

/** Sets `entries` and `slots`. */
export function readTables(contextCount: i32): void {
  entries = reserve(contextCount * ROW_BYTES);
  slots = reserve(contextCount * TOTAL);
  openBits();
  for (let first = 0; first < contextCount;) {
    const next = first + 1 + <i32>takeGamma();
    demand(next <= contextCount);
    const length = takeTable(first);
    for (let context = first + 1; context < next; context++) {
      memory.copy(entries + context * ROW_BYTES, entries + first * ROW_BYTES, 4 * length);
      memory.copy(slots + context * TOTAL, slots + first * TOTAL, TOTAL);
    }
    first = next;
  }
  closeBits();
}
