// Predictors that can be undone eight samples at a time. Each segment of the samples has its own.
import { scattered } from "../estimate";
import { channels, height, MAX_CHANNELS, planeSize, width } from "../layout";
import {
  FLOAT_BITS_OF_ONE,
  floatBits,
  runningSum,
  shiftLanesUp,
  sumOfLanes,
  unzigzagLanes,
  zigzagLanes,
} from "../vectors";
import { BATCH } from "./pack";

/** A predictor is one byte. Its two low bits say what is taken from the rows above. */
export const ABOVE_MASK = 3;
export const NOTHING_ABOVE = 0;
export const NORTH = 1;
export const BLURRED_NORTH = 2;
/** The residual of the sample before is subtracted too. */
const SUBTRACT_WEST = 4;
/** The bits from here up count the planes back to a sample whose residual is subtracted too. */
const REFERENCE_SHIFT = 3;

/** In narrower rows, the samples above would be among the eight being decoded. */
export const NARROWEST_ROW = 9;
const PROBES = 48;

/** Whether the predictor reads only samples that are known when a segment starts at `start`. */
export function isUsable(predictor: i32, start: i32): bool {
  const above = predictor & ABOVE_MASK;
  const reach = <i64>(predictor >> REFERENCE_SHIFT) * planeSize();
  if (above > BLURRED_NORTH || (above != NOTHING_ABOVE && (width < NARROWEST_ROW || height == 1))) return false;
  return reach == 0 || (reach >= 8 && reach <= start);
}

/** @inline */
function fromAbove(at: usize, above: i32, rowBytes: usize): v128 {
  if (above == NOTHING_ABOVE) return i16x8.splat(0);
  const north = at - rowBytes;
  if (above == NORTH) return v128.load(north);
  const diagonals = i16x8.avgr_u(v128.load(north - 2), v128.load(north + 2));
  return i16x8.avgr_u(diagonals, v128.load(north));
}

/** @inline */
function predictEight(at: usize, above: i32, rowBytes: usize, referenceBytes: usize): v128 {
  const own = fromAbove(at, above, rowBytes);
  if (!referenceBytes) return own;
  return i16x8.add(own, i16x8.sub(v128.load(at - referenceBytes), fromAbove(at - referenceBytes, above, rowBytes)));
}

/** @inline */
function referenceBytesOf(predictor: i32): usize {
  return 2 * (predictor >> REFERENCE_SHIFT) * planeSize();
}

/** Only a predictor that takes nothing from any other sample needs a centre. @inline */
export function hasCentre(predictor: i32): bool {
  return predictor == NOTHING_ABOVE;
}

export function probeMean(segment: usize, count: i32): i32 {
  let sum = 0;
  for (let probe = 0; probe < 4 * PROBES; probe++) sum += <i32>load<u16>(segment + 2 * scattered(probe, count));
  return sum / (4 * PROBES);
}

/** Grows with the bits that the widest of a few groups need. */
function probeCost(segment: usize, count: i32, predictor: i32, centre: i32): i32 {
  const above = predictor & ABOVE_MASK;
  const rowBytes = <usize>(2 * width);
  const referenceBytes = referenceBytesOf(predictor);
  let cost = i32x4.splat(0);
  for (let probe = 0; probe < PROBES; probe++) {
    const at = segment + 2 + 2 * scattered(probe, count - 9);
    let residuals = i16x8.sub(v128.load(at), predictEight(at, above, rowBytes, referenceBytes));
    if (predictor & SUBTRACT_WEST) {
      residuals = i16x8.sub(
        residuals,
        i16x8.sub(v128.load(at - 2), predictEight(at - 2, above, rowBytes, referenceBytes)),
      );
    }
    let codes = zigzagLanes(i16x8.sub(residuals, i16x8.splat(<i16>centre)));
    codes = i16x8.max_u(codes, v128.shuffle<u32>(codes, codes, 2, 3, 0, 1));
    codes = i16x8.max_u(codes, v128.shuffle<u32>(codes, codes, 1, 0, 3, 2));
    const bits = i16x8.sub(floatBits(i16x8.add_sat_u(codes, i16x8.splat(1))), i16x8.splat(FLOAT_BITS_OF_ONE));
    cost = i32x4.add(cost, i32x4.extadd_pairwise_i16x8_u(bits));
  }
  return sumOfLanes(cost);
}

export function choosePredictor(segment: usize, start: i32, count: i32, centre: i32): i32 {
  let best = SUBTRACT_WEST;
  if (count < 16) return best;
  let bestCost = i32.MAX_VALUE;
  for (let predictor = 0; predictor < (min(channels, MAX_CHANNELS) + 1) << REFERENCE_SHIFT; predictor++) {
    if (!isUsable(predictor, start)) continue;
    const cost = probeCost(segment, count, predictor, hasCentre(predictor) ? centre : 0);
    if (cost >= bestCost) continue;
    best = predictor;
    bestCost = cost;
  }
  return best;
}

/** @inline */
function subtractPredictions(segment: usize, count: i32, predictor: i32, above: i32, centre: i32, codes: usize): void {
  const rowBytes = <usize>(2 * width);
  const referenceBytes = referenceBytesOf(predictor);
  const centres = i16x8.splat(<i16>centre);
  let before = i16x8.splat(0);
  for (let at = segment; at < segment + 2 * count; at += 16, codes += 16) {
    const residuals = i16x8.sub(v128.load(at), predictEight(at, above, rowBytes, referenceBytes));
    const subtracted = predictor & SUBTRACT_WEST ? shiftLanesUp(before, residuals) : centres;
    v128.store(codes, zigzagLanes(i16x8.sub(residuals, subtracted)));
    before = residuals;
  }
}

/** Writes the segment's residuals, zigzagged, to `codes`. Each case is compiled as a loop of its own. */
export function toCodes(segment: usize, count: i32, predictor: i32, centre: i32, codes: usize): void {
  const above = predictor & ABOVE_MASK;
  if (above == NORTH) subtractPredictions(segment, count, predictor, NORTH, centre, codes);
  else if (above == BLURRED_NORTH) subtractPredictions(segment, count, predictor, BLURRED_NORTH, centre, codes);
  else subtractPredictions(segment, count, predictor, NOTHING_ABOVE, centre, codes);
}

/** Makes a batch of samples. `carried` is the centre or the running sum, and is returned for the next batch. @inline */
export function addPredictions(samples: usize, predictor: i32, above: i32, carried: v128, codes: usize): v128 {
  const rowBytes = <usize>(2 * width);
  const referenceBytes = referenceBytesOf(predictor);
  for (let offset: usize = 0; offset < <usize>(2 * BATCH); offset += 16) {
    const own = unzigzagLanes(v128.load(codes + offset));
    let residuals = carried;
    if (predictor & SUBTRACT_WEST) {
      const sums = runningSum(own);
      residuals = i16x8.add(residuals, sums);
      carried = i16x8.add(carried, v128.shuffle<u16>(sums, sums, 7, 7, 7, 7, 7, 7, 7, 7));
    } else {
      residuals = i16x8.add(residuals, own);
    }
    v128.store(samples + offset, i16x8.add(residuals, predictEight(samples + offset, above, rowBytes, referenceBytes)));
  }
  return carried;
}
