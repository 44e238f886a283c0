// Measures of the window as bytes of no type.
import { reserve } from "../shared/arena";
import { WINDOW } from "./window";

const HASH_BITS = 13;
const LAST_SEEN = memory.data(4 << HASH_BITS, 16);
const COUNTS = memory.data(4 * 256, 16);
/** For each hash of six bytes: where they were last, how far before that, and how often that far. */
const REPEATS = reserve(12 << 19);
const MIXER: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;
const MATCH_BITS: f32 = 20;

export function forgetMatches(): void {
  memory.fill(LAST_SEEN, 0, 4 << HASH_BITS);
}

/** Within 0.01. */
function roughLog2(value: f32): f32 {
  const linear = <f32>(reinterpret<i32>(value) - 0x3f800000) / <f32>(1 << 23);
  const part = linear - floor(linear);
  return linear + 0.345 * part * (1 - part);
}

function bitsPerByte(from: usize, length: usize): f32 {
  memory.fill(COUNTS, 0, 4 * 256);
  for (let at = from; at < from + length; at++) {
    const counter = COUNTS + 4 * <usize>load<u8>(at);
    store<u32>(counter, load<u32>(counter) + 1);
  }
  let saved: f32 = 0;
  for (let counter = COUNTS; counter < COUNTS + 4 * 256; counter += 4) {
    const count = <f32>load<u32>(counter);
    // A short sample looks less even than its source, by about 0.7 bits for each value that occurs.
    if (count > 0) saved += count * roughLog2(count) - 0.7;
  }
  return roughLog2(<f32>length) - saved / <f32>length;
}

/** About how many bits a general compressor needs for these bytes, having seen those since `forgetMatches`. */
export function generalBits(offset: usize, length: usize): f32 {
  const end = WINDOW + offset + length;
  const perByte = bitsPerByte(WINDOW + offset, length);
  let bits = perByte * <f32>length;
  for (let at = WINDOW + offset; at + 4 <= end;) {
    const slot = LAST_SEEN + 4 * ((load<u32>(at) * 0x9e3779b1) >> (32 - HASH_BITS));
    const earlier = <usize>load<u32>(slot);
    store<u32>(slot, at);
    let same: usize = 0;
    if (earlier != 0 && earlier < at && load<u32>(earlier) == load<u32>(at)) {
      while (at + same < end && load<u8>(earlier + same) == load<u8>(at + same)) same++;
      bits -= max(0, perByte * <f32>same - MATCH_BITS);
    }
    at += max(same, 1);
  }
  return bits;
}

/** The distance, up to `most`, at which bytes differ least. A longer one must be clearly better. */
export function likestDistance(offset: usize, length: usize, most: usize): usize {
  let best: usize = 1;
  let least = i32.MAX_VALUE;
  for (let distance: usize = 1; distance <= most; distance++) {
    let sums = i16x8.splat(0);
    for (let at = WINDOW + offset; at + 16 <= WINDOW + offset + length; at += 16) {
      const step = i8x16.abs(i8x16.sub(v128.load(at), v128.load(at - distance)));
      sums = i16x8.add(sums, i16x8.extadd_pairwise_i8x16_u(i8x16.min_u(step, i8x16.splat(12))));
    }
    const pairs = i32x4.extadd_pairwise_i16x8_u(sums);
    const halves = i32x4.add(pairs, i32x4.shuffle(pairs, pairs, 2, 3, 0, 1));
    const total = i32x4.extract_lane(halves, 0) + i32x4.extract_lane(halves, 1);
    if (total + (total >> 5) >= least) continue;
    least = total;
    best = distance;
  }
  return best;
}

/** The distance, from `least` on, at which the same six bytes come again and again through the window, or 0. */
export function steadiestRepeat(length: u32, least: u32): u32 {
  const hashBits = min<u32>(19, 31 - clz(length));
  memory.fill(REPEATS, 0, 12 << hashBits);
  let best: u32 = 0;
  let most: u32 = 1;
  let streak = 0;
  for (let at: u32 = 1; at + 6 <= length; at++) {
    const six = load<u64>(WINDOW + at) << 16;
    // A run of one byte counts where it starts.
    if (six == load<u64>(WINDOW + at - 1) << 16) continue;
    const slot = REPEATS + 12 * <usize>((six * MIXER) >> (64 - hashBits));
    const earlier = load<u32>(slot);
    const distance = at - earlier;
    const isRepeat = load<u64>(WINDOW + earlier) << 16 == six;
    // Bytes that have come again keep their place while they are due.
    if (!isRepeat && distance < load<u32>(slot, 4)) continue;
    const times: u32 = !isRepeat ? 0 : distance == load<u32>(slot, 4) ? load<u32>(slot, 8) + 1 : 1;
    store<u32>(slot, at);
    store<u32>(slot, isRepeat ? distance : 0, 4);
    store<u32>(slot, times, 8);
    // A few bytes come three times by chance.
    streak = times > 1 && distance >= least ? streak + 1 : 0;
    if (times == 2 && streak < 12) continue;
    if (times <= most || distance < least || (times + 1) * distance < length / 2) continue;
    most = times;
    best = distance;
  }
  return best;
}

/** The share of the window that is a copy of bytes at least `least` before. It looks at one place in a thousand. */
export function copiedShare(length: u32, least: u32): f32 {
  forgetMatches();
  let places: f32 = 1;
  let copies: f32 = 0;
  for (let at: u32 = 0; at + 256 <= length; at++) {
    const hash = load<u64>(WINDOW + at) * MIXER;
    if (hash >> 54 != 1) continue;
    const slot = LAST_SEEN + 4 * <usize>((hash >> 32) & ((1 << HASH_BITS) - 1));
    const earlier = load<u32>(slot);
    store<u32>(slot, at);
    places++;
    if (at - earlier >= least && memory.compare(WINDOW + at, WINDOW + earlier, 256) == 0) copies++;
  }
  return copies / places;
}
