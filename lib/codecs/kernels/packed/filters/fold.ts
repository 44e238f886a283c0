// Codes for samples that are not predicted: their distance from a centre, with code 0 kept for a masked sample.
import { isAtMost, shortLanes, unzigzagLanes, zigzagLanes } from "../vectors";

const BATCH = 8192;
export const LARGEST_CENTRE = 0x7fff;

export let centre: i32 = 0;
/** The folded sample that fills a detector's gaps or saturates, or -1. */
export let mask: i32 = -1;

export function setFold(newCentre: i32, newMask: i32): void {
  centre = newCentre;
  mask = newMask;
}

/** Samples take turns on either side of the centre until those below run out. */
export function folded(sample: i32): i32 {
  return sample > 2 * centre ? sample : sample >= centre ? 2 * (sample - centre) : 2 * (centre - sample) - 1;
}

function foldBatch(samples: usize, codes: usize, from: i32, to: i32): void {
  const centres = shortLanes(centre);
  const masks = shortLanes(max(mask, 0));
  for (let at = <usize>(2 * from); at < <usize>(2 * to); at += 16) {
    const eight = v128.load(samples + at);
    const isNear = isAtMost(eight, i16x8.add(centres, centres));
    const folds = v128.bitselect(zigzagLanes(i16x8.sub(eight, centres)), eight, isNear);
    v128.store(codes + at, v128.andnot(i16x8.sub(folds, isAtMost(folds, masks)), i16x8.eq(folds, masks)));
  }
}

function unfoldBatch(codes: usize, from: i32, to: i32): void {
  const centres = shortLanes(centre);
  const masks = shortLanes(max(mask, 0));
  for (let at = codes + 2 * from; at < codes + 2 * to; at += 16) {
    const eight = v128.load(at);
    const folds = v128.bitselect(masks, i16x8.add(eight, isAtMost(eight, masks)), i16x8.eq(eight, i16x8.splat(0)));
    const isNear = isAtMost(folds, i16x8.add(centres, centres));
    v128.store(at, v128.bitselect(i16x8.add(unzigzagLanes(folds), centres), folds, isNear));
  }
}

export function foldSamples(samples: usize, count: i32, codes: usize): void {
  for (let from = 0; from < count; from += BATCH) foldBatch(samples, codes, from, min(from + BATCH, count));
}

export function unfoldInPlace(codes: usize, count: i32): void {
  for (let from = 0; from < count; from += BATCH) unfoldBatch(codes, from, min(from + BATCH, count));
}
