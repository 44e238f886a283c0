// What lies around the eight samples of a step, read through cursors into strips.
import { shiftLanesDown, shiftLanesUp } from "../vectors";
import { ERRORS, SAMPLES, SAMPLES_ABOVE, SKEW, STEP_BYTES } from "./strips";

/** How many steps ahead the strip above is, where it adjoins this one. */
export const STRIP_LAG = 8 * SKEW;
/** Cursors trail this many steps behind, because only offsets from 0 up fold into a load. */
export const TRAIL = 5;

/** Like SAMPLES_ABOVE, but needed only while a strip is coded. */
export const SAMPLES_2_ABOVE: usize = 0;
export const SAMPLES_3_ABOVE: usize = 16;
export const ERRORS_ABOVE: usize = 32;
export const ERRORS_2_ABOVE: usize = 48;
export const RECENT_BYTES: usize = 64;

/** A vector of a strip, `steps` from the current one. @inline */
export function at(cursor: usize, vector: usize, steps: i32): v128 {
  return v128.load(cursor + ((TRAIL + steps) * STEP_BYTES + vector));
}

/** @inline */
function recentAt(cursor: usize, vector: usize, steps: i32): v128 {
  return v128.load(cursor + ((TRAIL + steps) * RECENT_BYTES + vector));
}

/** The row above, `columns` to the right. @inline */
export function north(cursor: usize, columns: i32): v128 {
  return at(cursor, SAMPLES_ABOVE, columns - 2);
}

/** One of the vectors in `recent`, `columns` to the right. @inline */
export function further(cursor: usize, vector: usize, columns: i32): v128 {
  return recentAt(cursor, vector, columns - 2);
}

/** The row below in a finished plane, or the last row itself. @inline */
export function south(cursor: usize, below: usize, vector: usize, isLastRow: v128): v128 {
  const next = shiftLanesDown(at(cursor, vector, SKEW), at(below - (STRIP_LAG - SKEW) * STEP_BYTES, vector, 0));
  return v128.bitselect(at(cursor, vector, 0), next, isLastRow);
}

/** Passes what each row has just learnt down to the lanes below it. @inline */
export function handDown(own: usize, above: usize, recent: usize, west: v128, westError: v128): void {
  const twoAbove = shiftLanesUp(i64x2.shl(at(above, SAMPLES, -1), 16), at(own, SAMPLES_ABOVE, -SKEW));
  const threeAbove = shiftLanesUp(
    i64x2.shl(at(above - 3 * STEP_BYTES, SAMPLES, -1), 32),
    recentAt(recent, SAMPLES_2_ABOVE, -SKEW),
  );
  const errorsTwoAbove = shiftLanesUp(i64x2.shl(at(above, ERRORS, -1), 16), recentAt(recent, ERRORS_ABOVE, -SKEW));
  v128.store(own + (TRAIL * STEP_BYTES + SAMPLES_ABOVE), shiftLanesUp(at(above, SAMPLES, 2), west));
  v128.store(recent + (TRAIL * RECENT_BYTES + SAMPLES_2_ABOVE), twoAbove);
  v128.store(recent + (TRAIL * RECENT_BYTES + SAMPLES_3_ABOVE), threeAbove);
  v128.store(recent + (TRAIL * RECENT_BYTES + ERRORS_ABOVE), shiftLanesUp(at(above, ERRORS, 2), westError));
  v128.store(recent + (TRAIL * RECENT_BYTES + ERRORS_2_ABOVE), errorsTwoAbove);
}
