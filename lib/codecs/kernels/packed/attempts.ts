// Writes a chunk with one method after another, and keeps the shortest payload.
import { arenaMark, releaseTo, reserve } from "../shared/arena";
import { writeDifferences } from "./differences";
import { writeFiltered, writeUnfiltered } from "./filters/method";
import { writeGroups } from "./groups/method";
import { channels, MAX_CHANNELS, writeLayout } from "./layout";
import { writeMatches } from "./matches/method";
import { Method } from "./methods";
import { writeMixing } from "./mixing/method";
import { writeRegions } from "./regions/method";
import { cursor, moveCursor, writeByte } from "./stream";
import { binnedSamples, writeBins } from "./values/choose-bins";
import { writeMap } from "./values/map";
import { fitPlan } from "./wavefront/fit";
import { planLattice } from "./wavefront/lattice";
import { writeWavefront } from "./wavefront/method";

/** Room for the tables of a payload that turns out larger than its values. */
const SPARE_BYTES = 1 << 19;

export let bestMethod: Method = Method.Stored;
export let bestPayload: usize = 0;
export let bestLength: i32 = 0;

/** Two blocks take turns: one holds the best payload while the next is tried in the other. */
let attempt: usize = 0;
let otherBlock: usize = 0;
let attemptMethod: Method = Method.Stored;
let attemptMark: usize = 0;

export function setBest(method: Method, payload: usize, length: i32): void {
  bestMethod = method;
  bestPayload = payload;
  bestLength = length;
}

export function reserveAttempts(byteLength: i32): void {
  attempt = reserve(3 * byteLength + SPARE_BYTES);
  otherBlock = reserve(3 * byteLength + SPARE_BYTES);
}

function beginAttempt(method: Method): void {
  attemptMethod = method;
  attemptMark = arenaMark();
  moveCursor(attempt);
}

/** Writes all that comes before the method's own part. */
function beginMapped(method: Method): void {
  const hasLayout = method != Method.Differences && method != Method.Filters;
  const isExtended = binnedSamples != 0 || (hasLayout && channels > MAX_CHANNELS);
  beginAttempt(isExtended ? Method.Extended : method);
  writeMap();
  if (isExtended) {
    writeByte(method);
    writeByte(<u32>(binnedSamples != 0));
    if (binnedSamples) writeBins();
  }
  if (hasLayout) writeLayout(isExtended);
}

function keepIfSmaller(): void {
  releaseTo(attemptMark);
  if (<i32>(cursor - attempt) >= bestLength) return;
  setBest(attemptMethod, attempt, <i32>(cursor - attempt));
  attempt = otherBlock;
  otherBlock = bestPayload;
}

export function tryMatches(items: usize, count: i32, size: i32, rowLength: i32, planeLength: i32): void {
  beginAttempt(Method.Matches);
  writeMatches(items, count, size, rowLength, planeLength);
  keepIfSmaller();
}

export function tryDifferences<Sample>(samples: usize, isMosaic: bool = false): void {
  beginMapped(Method.Differences);
  writeDifferences<Sample>(samples, isMosaic);
  keepIfSmaller();
}

/** Longer filters, fitted more often, do not always repay their weights, so the short ones are always tried. */
export function tryFilters<Sample>(samples: usize, isThorough: bool): void {
  for (let areLong = 0; areLong <= <i32>isThorough; areLong++) {
    beginMapped(Method.Filters);
    writeFiltered<Sample>(samples, areLong == 1, isThorough);
    keepIfSmaller();
  }
}

export function tryUnfiltered(samples: usize, isThorough: bool): void {
  beginMapped(Method.Filters);
  writeUnfiltered(samples, isThorough);
  keepIfSmaller();
}

export function tryPlanes(method: Method, planes: usize, onLattice: bool = false, isGrainy: bool = false): void {
  beginMapped(method);
  if (method == Method.Groups) {
    writeGroups(planes);
  } else if (method == Method.Regions) {
    writeRegions(planes, bestLength);
  } else if (method == Method.Mixing) {
    writeMixing(planes, onLattice, bestLength);
  } else {
    if (onLattice) planLattice(planes);
    else fitPlan(planes, isGrainy);
    writeWavefront(planes);
  }
  keepIfSmaller();
}
