// Samples as positions in a sorted list of the distinct values, for wide numbers and for whole pixels.
import { reserve, reserveZeroed } from "../../shared/arena";
import { mixBits } from "../estimate";
import { wordMask } from "./keys";

const BATCH = 4096;

/** The distinct values, one u64 each. */
export let palette: usize = 0;
export let paletteLength: i32 = 0;

let hashBits: i32 = 0;
/** Open addressing: a position in the palette plus one, or 0. */
let positions: usize = 0;

function collect(values: usize, size: i32, samples: usize, from: i32, to: i32, most: i32): bool {
  const mask = wordMask(size);
  const lastSlot: usize = (1 << hashBits) - 1;
  let previous = ~load<u64>(values + from * size);
  let position = 0;
  for (let index = from; index < to; index++) {
    const value = load<u64>(values + index * size) & mask;
    if (value != previous) {
      let slot = <usize>(mixBits(value) >> (64 - hashBits));
      for (; (position = load<i32>(positions + 4 * slot)) > 0; slot = (slot + 1) & lastSlot) {
        if (load<u64>(palette + 8 * position - 8) == value) break;
      }
      if (position == 0) {
        if (paletteLength == most) return false;
        store<u64>(palette + 8 * paletteLength, value);
        store<i32>(positions + 4 * slot, (position = ++paletteLength));
      }
      previous = value;
    }
    store<u16>(samples + 2 * index, position - 1);
  }
  return true;
}

/** Greys come first, so that a mostly grey picture stays smooth; then by brightness. */
function pixelOrder(pixel: u64, channelCount: i32, channelSize: i32): u64 {
  const first = pixel & wordMask(channelSize);
  let brightness: u64 = 0;
  let isGrey = true;
  for (let channel = 0; channel < channelCount; channel++) {
    const value = (pixel >> (8 * channelSize * channel)) & wordMask(channelSize);
    brightness += value;
    if (channel < 3 && value != first) isGrey = false;
  }
  return isGrey ? brightness : brightness | ((<u64>1) << 40);
}

/** The positions 0 to count - 1 in the order of their u64 keys: a stable radix sort. */
export function sortedPositions(keys: usize, count: i32): usize {
  let order = reserve(4 * count);
  let spare = reserve(4 * count);
  const starts = reserve(4 * 257);
  for (let index = 0; index < count; index++) store<i32>(order + 4 * index, index);
  for (let byte = 0; byte < 8; byte++) {
    memory.fill(starts, 0, 4 * 257);
    for (let index = 0; index < count; index++) {
      const tally = starts + 4 + 4 * <usize>load<u8>(keys + 8 * index + byte);
      store<i32>(tally, load<i32>(tally) + 1);
    }
    for (let at = starts + 4; at < starts + 4 * 257; at += 4) store<i32>(at, load<i32>(at) + load<i32>(at - 4));
    for (let index = 0; index < count; index++) {
      const position = load<i32>(order + 4 * index);
      const start = starts + 4 * <usize>load<u8>(keys + 8 * position + byte);
      store<i32>(spare + 4 * load<i32>(start), position);
      store<i32>(start, load<i32>(start) + 1);
    }
    const sorted = spare;
    spare = order;
    order = sorted;
  }
  return order;
}

function translateBatch(samples: usize, translation: usize, from: i32, to: i32): void {
  for (let at = samples + 2 * from; at < samples + 2 * to; at += 2) {
    store<u16>(at, load<u16>(translation + 2 * <usize>load<u16>(at)));
  }
}

export function translateSamples(samples: usize, count: i32, translation: usize): void {
  for (let from = 0; from < count; from += BATCH) translateBatch(samples, translation, from, min(from + BATCH, count));
}

/** Fills `samples` and sets the palette, unless there are more than `most` distinct values. */
export function buildPalette(values: usize, count: i32, size: i32, channelCount: i32, most: i32, samples: usize): bool {
  hashBits = 34 - clz(most);
  positions = reserveZeroed(4 << hashBits);
  palette = reserve(8 * most);
  paletteLength = 0;
  for (let from = 0; from < count; from += BATCH) {
    if (!collect(values, size, samples, from, min(from + BATCH, count), most)) return false;
  }
  const keys = reserve(8 * paletteLength);
  for (let index = 0; index < paletteLength; index++) {
    const value = load<u64>(palette + 8 * index);
    store<u64>(keys + 8 * index, channelCount > 1 ? pixelOrder(value, channelCount, size / channelCount) : value);
  }
  const order = sortedPositions(keys, paletteLength);
  const ranks = reserve(2 * paletteLength);
  for (let rank = 0; rank < paletteLength; rank++) {
    const position = load<i32>(order + 4 * rank);
    store<u16>(ranks + 2 * position, rank);
    store<u64>(keys + 8 * rank, load<u64>(palette + 8 * position));
  }
  palette = keys;
  translateSamples(samples, count, ranks);
  return true;
}
