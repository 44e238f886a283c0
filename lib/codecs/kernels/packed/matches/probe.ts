// A quick look for repeated stretches, which prediction does not exploit.
import { arenaMark, releaseTo, reserveZeroed } from "../../shared/arena";
import { mixBits, scattered } from "../estimate";
import { wordMask } from "../values/keys";

const HASH_BITS = 13;
const MOST_PROBES = 1 << HASH_BITS;
const FEWEST_PROBES = 3072;
/** More probes would take a noticeable part of the time that `fast` needs for the whole chunk. */
const ITEMS_PER_HASTY_PROBE = 256;
/** For each byte of a window, where its item starts. */
const ITEM_STARTS = memory.data(16);

/** The share, in percent, of probed items that equal the next. */
export function runShare(bytes: usize, byteLength: i32, itemSize: i32): i32 {
  const mask = wordMask(min(itemSize, 8));
  let equal = 0;
  for (let probe = 0; probe < 400; probe++) {
    const at = bytes + itemSize * scattered(probe, byteLength / itemSize - 1);
    if (((load<u64>(at) ^ load<u64>(at + itemSize)) & mask) == 0) equal++;
  }
  return equal / 4;
}

/** The share, in percent, of probed 16-byte windows that were seen before. Runs of one item are left out. */
export function repeatedShare(bytes: usize, byteLength: i32, itemSize: i32, inHaste: bool): i32 {
  const mark = arenaMark();
  const seen = reserveZeroed(4 << HASH_BITS);
  const items = byteLength / itemSize;
  const probes = inHaste ? max(FEWEST_PROBES, min(items / ITEMS_PER_HASTY_PROBE, MOST_PROBES)) : MOST_PROBES;
  const step = max(3, (items / probes) | 1) * itemSize;
  for (let byte = 0; byte < 16; byte++) store<u8>(ITEM_STARTS + byte, byte - (byte % itemSize));
  let varied = 0;
  let repeated = 0;
  for (let at = bytes; at + 16 + itemSize <= bytes + byteLength; at += step) {
    const differs = i8x16.bitmask(i8x16.ne(v128.load(at), v128.load(at + itemSize)));
    if (!differs) continue;
    // Starting just before a change lets windows agree although the probes fell at different places.
    const start = at + <usize>load<u8>(ITEM_STARTS + ctz(differs));
    if (start + 16 > bytes + byteLength) break;
    const hash = mixBits(mixBits(load<u64>(start)) + load<u64>(start, 8));
    const slot = seen + 4 * <usize>(hash >> (64 - HASH_BITS));
    varied++;
    if (load<u32>(slot) == <u32>(hash >> 16)) repeated++;
    store<u32>(slot, <u32>(hash >> 16));
  }
  releaseTo(mark);
  return varied > 0 ? (100 * repeated) / varied : 100;
}
