// Chooses a chunk's method: one that predicts, by the codec and the layout, and matches if they are smaller.
import { arenaMark, releaseTo, reserve } from "../shared/arena";
import { splitIntoPlanes } from "./channels";
import { writeDifferences } from "./differences";
import { writeGroups } from "./groups/method";
import { channels, interleaved, planeSize, width, writeLayout } from "./layout";
import { LARGEST_ITEM, writeMatches } from "./matches/method";
import { repeatedShare, runShare } from "./matches/probe";
import { Method } from "./methods";
import { writeMixing } from "./mixing/method";
import { cursor, moveCursor } from "./stream";
import { chooseSamples, closeGaps } from "./values/choose";
import { isNarrow, table, writeMap } from "./values/map";
import { fitPlan } from "./wavefront/fit";
import { liesOnLattice, planLattice } from "./wavefront/lattice";
import { suitsWavefront, writeWavefront } from "./wavefront/method";

/** In the order of PACKED_CODECS. */
export enum Codec {
  Fast,
  Balanced,
  Max,
}

/** Room for the tables of a payload that turns out larger than its values. */
const SPARE_BYTES = 1 << 19;
/** Up to this many bytes, tables cost so much that the simpler methods often win. */
const SMALL_CHUNK = 1 << 13;

export let bestMethod: Method = Method.Stored;
export let bestPayload: usize = 0;
export let bestLength: i32 = 0;

let byteLength: i32 = 0;
let attempt: usize = 0;

function beginAttempt(): void {
  attempt = reserve(3 * byteLength + SPARE_BYTES);
  moveCursor(attempt);
}

function keepIfSmaller(method: Method): void {
  if (<i32>(cursor - attempt) >= bestLength) return;
  bestMethod = method;
  bestPayload = attempt;
  bestLength = <i32>(cursor - attempt);
}

function tryDifferences(samples: usize): void {
  beginAttempt();
  writeMap();
  if (isNarrow()) writeDifferences<u16>(samples);
  else writeDifferences<u64>(samples);
  keepIfSmaller(Method.Differences);
}

function tryPlanes(method: Method, planes: usize, onLattice: bool): void {
  beginAttempt();
  const mark = arenaMark();
  writeMap();
  writeLayout();
  if (method == Method.Groups) {
    writeGroups(planes);
  } else if (method == Method.Mixing) {
    writeMixing(planes, onLattice, bestLength);
  } else {
    if (onLattice) planLattice(planes);
    else fitPlan(planes);
    writeWavefront(planes);
  }
  releaseTo(mark);
  keepIfSmaller(method);
}

function tryPrediction(words: usize, codec: Codec): void {
  const samples = chooseSamples(words);
  if (!isNarrow()) return tryDifferences(samples);
  if (!table) closeGaps(samples, codec == Codec.Fast);
  if (codec == Codec.Fast) return tryPlanes(Method.Groups, splitIntoPlanes(samples), false);
  if (!suitsWavefront() || byteLength <= SMALL_CHUNK) tryDifferences(samples);
  if (!suitsWavefront()) return;
  const planes = splitIntoPlanes(samples);
  const onLattice = liesOnLattice(planes);
  tryPlanes(Method.Wavefront, planes, onLattice);
  if (codec == Codec.Max) tryPlanes(Method.Mixing, planes, onLattice);
}

function isConstant(items: usize, itemSize: i32): bool {
  const last = items + byteLength - itemSize;
  let at = items;
  while (at + 8 <= last && load<u64>(at) == load<u64>(at + itemSize)) at += 8;
  while (at < last && load<u8>(at) == load<u8>(at + itemSize)) at++;
  return at == last;
}

/** Matching takes longer than predicting, so the quicker codecs try it only where it is likely to win. */
function mayMatchWell(items: usize, itemSize: i32, codec: Codec): bool {
  if (codec == Codec.Max || bestMethod == Method.Stored) return true;
  // Wide numbers that prediction barely shrinks may still have bytes that repeat, such as exponents.
  if (!isNarrow() && bestLength > byteLength - (byteLength >> 2)) return true;
  if (codec == Codec.Balanced && (byteLength <= SMALL_CHUNK || bestMethod == Method.Differences)) return true;
  if (runShare(items, byteLength, itemSize) >= 85) return true;
  return repeatedShare(items, byteLength, itemSize) >= (codec == Codec.Fast ? 60 : 35);
}

/** The layout must be set, and the words too if they are numbers. An item is an element, or a pixel if interleaved. */
export function encodeBest(values: usize, length: i32, itemSize: i32, areNumbers: bool, codec: Codec): void {
  byteLength = bestLength = length;
  bestMethod = Method.Stored;
  bestPayload = values;
  if (length > itemSize && isConstant(values, itemSize)) {
    bestMethod = Method.Constant;
    bestLength = itemSize;
    return;
  }
  const rowLength = width;
  const planeLength = interleaved ? planeSize() : planeSize() * channels;
  if (areNumbers) tryPrediction(values, codec);
  if (!mayMatchWell(values, itemSize, codec)) return;
  beginAttempt();
  if (itemSize <= LARGEST_ITEM) writeMatches(values, length / itemSize, itemSize, rowLength, planeLength);
  else writeMatches(values, length, 1, itemSize, rowLength * itemSize);
  keepIfSmaller(Method.Matches);
}
