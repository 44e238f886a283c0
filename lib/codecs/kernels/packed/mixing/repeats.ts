// Two hash tables that tell which sample last followed a neighbourhood: this finds text and other repeated shapes.
import { reserveZeroed } from "../../shared/arena";
import { sampleCount } from "../layout";

/** An entry holds the sample in 16 bits, how often in a row it followed in 2, and a check of the hash in 14. */
const LONGEST_STREAK = 3;

let tables: usize = 0;
let tableBits: i32 = 0;

export function prepareRepeats(): void {
  tableBits = min(33 - clz(sampleCount), 20);
  tables = reserveZeroed(8 << tableBits);
}

/** @inline */
function entryAddress(table: i32, hash: u32): usize {
  return tables + 4 * ((table << tableBits) + ((hash * 0x2c1b3c6d) >> (32 - tableBits)));
}

/** The entry if its check agrees, else 0. @inline */
export function lookUpRepeat(table: i32, hash: u32): u32 {
  const entry = load<u32>(entryAddress(table, hash));
  return entry >> 18 == (hash & 0x3fff) ? entry : 0;
}

/** 0 where nothing is known. @inline */
export function streakOf(entry: u32): i32 {
  return (entry >> 16) & 3;
}

/** -1 where nothing is known. @inline */
export function repeatedSample(entry: u32): i32 {
  return streakOf(entry) > 0 ? entry & 0xffff : -1;
}

/** @inline */
export function noteRepeat(table: i32, hash: u32, sample: i32): void {
  const entry = lookUpRepeat(table, hash);
  const streak = repeatedSample(entry) == sample ? min(streakOf(entry) + 1, LONGEST_STREAK) : 1;
  store<u32>(entryAddress(table, hash), (hash << 18) | (streak << 16) | sample);
}
