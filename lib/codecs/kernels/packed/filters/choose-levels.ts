// Chooses how the mean that picks a token's table is formed.
import { reserveZeroed } from "../../shared/arena";
import { scattered } from "../estimate";
import { pixelStep, planeSize, sampleCount, width } from "../layout";
import { cursor, moveCursor } from "../stream";
import { LARGEST_MEAN, setFading, setSizes, SLOWEST, writeLevelled } from "./levels";
import { isPicture } from "./plan";

const PROBES = 1024;
/** Sizes of up to 15 then fill the range of the mean. */
const FINEST_SCALE = 11;

/** The token below which lie this many of the tallied ones. */
function quantile(tallies: usize, first: i32, rank: i32): i32 {
  let token = first;
  while (token < 255 && (rank -= load<i32>(tallies + 4 * token)) >= 0) token++;
  return token;
}

/** Spreads the levels over the tokens that occur, and returns a likely slowness: the lower the counts, the slower. */
function chooseSizes(tokens: usize, isMasked: bool): i32 {
  const tallies = reserveZeroed(4 * 256);
  for (let probe = 0; probe < PROBES; probe++) {
    const tally = tallies + 4 * <usize>load<u8>(tokens + scattered(probe, sampleCount));
    store<i32>(tally, load<i32>(tally) + 1);
  }
  const first = <i32>isMasked;
  const count = PROBES - first * load<i32>(tallies);
  const lowest = quantile(tallies, first, count / 32);
  const highest = quantile(tallies, first, count - 1 - count / 128);
  let scale = FINEST_SCALE;
  while ((highest - lowest) << scale > LARGEST_MEAN) scale--;
  setSizes(lowest, scale);
  if (!isPicture()) return 4;
  return highest < 8 ? 5 : highest < 16 ? 3 : 2;
}

/** The mean trails the samples by some rows, so it is taken from further down in the earlier frame. */
function distanceBack(slowness: i32): i32 {
  const frame = planeSize() * pixelStep();
  if (!isPicture() || frame == sampleCount) return 0;
  return max(8, frame - (1 << (slowness - 1)) * width * pixelStep());
}

/** How far the probed tokens are from those `distance` before them, all told. */
function unlikeness(tokens: usize, distance: i32): i32 {
  let sum = 0;
  for (let probe = 0; probe < 2 * PROBES && distance < sampleCount; probe++) {
    const at = tokens + max(distance, scattered(probe, sampleCount));
    sum += min(abs(<i32>load<u8>(at) - <i32>load<u8>(at - distance)), 8);
  }
  return sum;
}

function writeWith(tokens: usize, isMasked: bool, slowness: i32, looksBack: bool): void {
  setFading(slowness, looksBack ? distanceBack(slowness) : 0);
  writeLevelled(tokens, sampleCount, isMasked);
}

function lengthWith(tokens: usize, isMasked: bool, slowness: i32, looksBack: bool): i32 {
  const start = cursor;
  writeWith(tokens, isMasked, slowness, looksBack);
  const length = <i32>(cursor - start);
  moveCursor(start);
  return length;
}

/** Walks from a guess for as long as the payload gets shorter. */
function writeAfterSearch(tokens: usize, isMasked: bool, guess: i32, looksBack: bool): void {
  let best = lengthWith(tokens, isMasked, guess, looksBack);
  const otherwise = distanceBack(guess) > 0 ? lengthWith(tokens, isMasked, guess, !looksBack) : best;
  if (otherwise < best) looksBack = !looksBack;
  best = min(best, otherwise);
  let slowness = guess;
  for (let step = 1; step >= -1 && slowness == guess; step -= 2) {
    for (; slowness + step >= 1 && slowness + step <= SLOWEST; slowness += step) {
      const length = lengthWith(tokens, isMasked, slowness + step, looksBack);
      if (length >= best) break;
      best = length;
    }
  }
  writeWith(tokens, isMasked, slowness, looksBack);
}

export function writeTokens(tokens: usize, isMasked: bool, isThorough: bool): void {
  let slowness = chooseSizes(tokens, isMasked);
  let looksBack = false;
  if (isPicture()) {
    const row = width * pixelStep();
    const nearby = unlikeness(tokens, row);
    // Sharp features leave a slow mean behind.
    if (slowness < 4 && 8 * unlikeness(tokens, 4 * row) > 9 * nearby) slowness = 1;
    else looksBack = distanceBack(slowness) > 0 && 16 * unlikeness(tokens, planeSize() * pixelStep()) <= 17 * nearby;
  }
  if (isThorough) writeAfterSearch(tokens, isMasked, slowness, looksBack);
  else writeWith(tokens, isMasked, slowness, looksBack);
}
