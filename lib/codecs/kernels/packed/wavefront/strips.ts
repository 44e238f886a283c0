// Eight rows are coded together, one per lane, each SKEW columns behind the row above so that its neighbours are known.
// A strip holds what is known at each step of that wavefront.
import { reserve } from "../../shared/arena";
import { height, width } from "../layout";
import { interleaveHigh, interleaveLow } from "../vectors";

export const SKEW = 3;
const LAGS = i16x8(0, 3, 6, 9, 12, 15, 18, 21);
/** Samples are held less 32768, because lanes multiply and compare as signed numbers. */
export const SIGN_BIT: i16 = -0x8000;
/** Steps of room on either side, for the borders and for reading the strips above and below. */
const MARGIN = 40;

/** The vectors of one step: the samples, the sizes of their errors, and the samples a row up and two columns ahead. */
export const SAMPLES: usize = 0;
export const ERRORS: usize = 16;
export const SAMPLES_ABOVE: usize = 32;
export const STEP_BYTES: usize = 48;

let skewedRows: usize = 0;

/** @inline */
export function stepCount(): i32 {
  return width + 7 * SKEW;
}

export function stripCount(): i32 {
  return (height + 7) >> 3;
}

/** @inline */
export function stripBytes(): usize {
  return STEP_BYTES * (stepCount() + 2 * MARGIN);
}

/** The lanes that have not yet reached the first column. @inline */
export function leftLanes(step: i32): v128 {
  return i16x8.gt_s(LAGS, i16x8.splat(<i16>min(step, 7 * SKEW)));
}

/** The lanes that are in one of `rowCount` rows and within the columns. @inline */
export function insideLanes(step: i32, rowCount: i32): v128 {
  const notPast = i16x8.gt_s(LAGS, i16x8.splat(<i16>max(step - width, -1)));
  return v128.andnot(notPast, leftLanes(min(step, SKEW * rowCount - 1)));
}

/** Room for `count` strips. Returns step 0 of the first. */
export function reserveStrips(count: i32): usize {
  return reserve(count * stripBytes()) + STEP_BYTES * MARGIN;
}

/** What lies above a plane: samples of 0, with no errors. */
export function reserveBlankStrip(): usize {
  const strip = reserveStrips(1);
  for (let step = -MARGIN; step < stepCount() + MARGIN; step++) {
    v128.store(strip + STEP_BYTES * step + SAMPLES, i16x8.splat(SIGN_BIT));
    v128.store(strip + STEP_BYTES * step + ERRORS, i16x8.splat(0));
  }
  return strip;
}

function skewedRowBytes(): usize {
  return 2 * (stepCount() + 8);
}

export function prepareSkewing(): void {
  skewedRows = reserve(8 * skewedRowBytes());
}

/** @inline */
function storeQuarter(to: usize, toStep: usize, upper: v128, lower: v128): void {
  const signs = i16x8.splat(SIGN_BIT);
  v128.store(to, v128.xor(v128.shuffle<u64>(upper, lower, 0, 2), signs));
  v128.store(to + toStep, v128.xor(v128.shuffle<u64>(upper, lower, 1, 3), signs));
}

/** @inline */
function storeHalf(to: usize, toStep: usize, a: v128, b: v128, c: v128, d: v128): void {
  storeQuarter(to, toStep, v128.shuffle<u32>(a, b, 0, 4, 1, 5), v128.shuffle<u32>(c, d, 0, 4, 1, 5));
  storeQuarter(to + 2 * toStep, toStep, v128.shuffle<u32>(a, b, 2, 6, 3, 7), v128.shuffle<u32>(c, d, 2, 6, 3, 7));
}

/** Transposes 8 x 8 samples and flips their sign bits. @inline */
function transposeSquare(from: usize, fromStep: usize, to: usize, toStep: usize): void {
  const row0 = v128.load(from);
  const row1 = v128.load(from + fromStep);
  const row2 = v128.load(from + 2 * fromStep);
  const row3 = v128.load(from + 3 * fromStep);
  const row4 = v128.load(from + 4 * fromStep);
  const row5 = v128.load(from + 5 * fromStep);
  const row6 = v128.load(from + 6 * fromStep);
  const row7 = v128.load(from + 7 * fromStep);
  storeHalf(
    to,
    toStep,
    interleaveLow(row0, row1),
    interleaveLow(row2, row3),
    interleaveLow(row4, row5),
    interleaveLow(row6, row7),
  );
  storeHalf(
    to + 4 * toStep,
    toStep,
    interleaveHigh(row0, row1),
    interleaveHigh(row2, row3),
    interleaveHigh(row4, row5),
    interleaveHigh(row6, row7),
  );
}

export function rowsToStrip(rows: usize, rowCount: i32, strip: usize): void {
  const pitch = skewedRowBytes();
  for (let lane = 0; lane < rowCount; lane++) {
    memory.copy(skewedRows + lane * (pitch + 2 * SKEW), rows + 2 * lane * width, 2 * width);
  }
  for (let step = 0; step < stepCount(); step += 8)
    transposeSquare(skewedRows + 2 * step, pitch, strip + STEP_BYTES * step, STEP_BYTES);
}

export function stripToRows(strip: usize, rows: usize, rowCount: i32): void {
  const pitch = skewedRowBytes();
  for (let step = 0; step < stepCount(); step += 8)
    transposeSquare(strip + STEP_BYTES * step, STEP_BYTES, skewedRows + 2 * step, pitch);
  for (let lane = 0; lane < rowCount; lane++) {
    memory.copy(rows + 2 * lane * width, skewedRows + lane * (pitch + 2 * SKEW), 2 * width);
  }
}
