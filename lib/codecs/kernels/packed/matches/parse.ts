// Cuts a sequence of items into literals and copies of earlier items.
import { reserve, reserveZeroed } from "../../shared/arena";
import { mixBits } from "../estimate";

/** Sources 0 to 3 are the distances of the item before, above and in the previous plane, and the last other one. */
export const FIXED_DISTANCES = 3;
export const NEW_DISTANCE = FIXED_DISTANCES + 1;
export const DISTANCES = memory.data(4 * NEW_DISTANCE);

const BATCH = 4096;
const SEARCH_DEPTH = 4;
/** About what a copy costs, in bytes of literals that are themselves compressed. */
const COPY_COST = 3;
const NEW_DISTANCE_COST = 4;

/** One u32 per copy: the literals before it, its length less one, and its source. */
export let literalRuns: usize = 0;
export let copyLengths: usize = 0;
export let sources: usize = 0;
export let copyCount: i32 = 0;

let items: usize = 0;
let itemSize: i32 = 0;
let itemCount: i32 = 0;
let hashBits: i32 = 0;
/** By hash: the latest SEARCH_DEPTH positions, plus one. */
let recent: usize = 0;
let literalStart: i32 = 0;

/** Whole items that agree from `position` on with those `distance` before. */
function matchLength(position: i32, distance: i32): i32 {
  const here = items + position * itemSize;
  const there = here - distance * itemSize;
  const most = (itemCount - position) * itemSize;
  for (let length = 0; length < most; length += 16) {
    const differs = i8x16.bitmask(i8x16.ne(v128.load(here + length), v128.load(there + length)));
    if (differs) return min(most, length + ctz(differs)) / itemSize;
  }
  return itemCount - position;
}

/** Notes `position` and returns the earlier positions with its hash. @inline */
function remember(position: i32): v128 {
  const hash = mixBits(load<u64>(items + position * itemSize));
  const bucket = recent + 4 * SEARCH_DEPTH * <usize>(hash >> (64 - hashBits));
  const earlier = v128.load(bucket);
  v128.store(bucket, v128.shuffle<u32>(i32x4.splat(position + 1), earlier, 3, 4, 5, 6));
  return earlier;
}

function addCopy(position: i32, length: i32, source: i32): void {
  store<i32>(literalRuns + 4 * copyCount, position - literalStart);
  store<i32>(copyLengths + 4 * copyCount, length - 1);
  store<i32>(sources + 4 * copyCount++, source);
  if (source >= NEW_DISTANCE) store<i32>(DISTANCES + 4 * FIXED_DISTANCES, source - FIXED_DISTANCES);
  literalStart = position + length;
}

/** Takes the best copy at `position`, if any pays. Returns how far to move on. */
function tryCopy(position: i32): i32 {
  let bestGain = 0;
  let bestLength = 0;
  let bestSource = 0;
  let earlier = remember(position);
  for (let choice = 0; choice < NEW_DISTANCE + SEARCH_DEPTH; choice++) {
    const isNew = choice >= NEW_DISTANCE;
    const distance = isNew ? position + 1 - i32x4.extract_lane(earlier, 0) : load<i32>(DISTANCES + 4 * choice);
    if (isNew) earlier = v128.shuffle<u32>(earlier, earlier, 1, 2, 3, 0);
    if (distance > position) continue;
    const length = matchLength(position, distance);
    const gain = length * itemSize - COPY_COST - (isNew ? NEW_DISTANCE_COST + (bestLength * itemSize) / 2 : 0);
    if (gain <= bestGain) continue;
    bestGain = gain;
    bestLength = length;
    bestSource = isNew ? FIXED_DISTANCES + distance : choice;
  }
  // Searching thins out where nothing matches, so that noise passes quickly.
  if (bestLength == 0) return 1 + ((position - literalStart) >> 7);
  addCopy(position, bestLength, bestSource);
  return bestLength;
}

function parseBatch(position: i32): i32 {
  const end = min(position + BATCH, itemCount);
  while (position < end) position += tryCopy(position);
  return position;
}

/** DISTANCES must be set. */
export function parseItems(start: usize, count: i32, size: i32): void {
  items = start;
  itemCount = count;
  itemSize = size;
  store<u64>(start + count * size, 0);
  hashBits = min(15, 32 - clz(count));
  recent = reserveZeroed((4 * SEARCH_DEPTH) << hashBits);
  const mostCopies = min(count, (count * size) / (COPY_COST + 1));
  literalRuns = reserve(4 * mostCopies);
  copyLengths = reserve(4 * mostCopies);
  sources = reserve(4 * mostCopies);
  copyCount = literalStart = 0;
  for (let position = 0; position < count;) position = parseBatch(position);
}
