// The `fast` method: residuals in groups of eight, each group in as many bytes as its widest residual has bits.
import { reserve } from "../../shared/arena";
import { closeSymbols, decodeSymbolsAt, NEAREST_CONTEXT, openSymbols, writeSymbols } from "../entropy/symbols";
import { channels, height, planeSize, reserveSamples, sampleCount, width } from "../layout";
import { cursor, demand, moveCursor, readBounded, readByte, takeBytes, writeByte, writeVarint } from "../stream";
import { BATCH, packGroups, unpackBatch } from "./pack";
import {
  ABOVE_MASK,
  addPredictions,
  BLURRED_NORTH,
  choosePredictor,
  hasCentre,
  isUsable,
  NORTH,
  NOTHING_ABOVE,
  probeMean,
  toCodes,
} from "./predict";

const SEGMENT = 16384;
/** Choosing a predictor costs as much as using it on a segment, so it is kept for up to this many samples. */
const LONGEST_RUN = 4 * SEGMENT;
/** The residuals of one segment, which stay in the processor's cache. */
const CODES = memory.data(2 * (SEGMENT + BATCH), 16);

/** Where planes begin that are predicted in another way than the one at `start`: another channel, or the second plane. */
function nextRoleStart(start: i32): i32 {
  const plane = start / planeSize();
  return channels > 1 || plane == 0 ? (plane + 1) * planeSize() : sampleCount;
}

export function writeGroups(samples: usize): void {
  const groupCount = (sampleCount + 7) >> 3;
  const widths = reserve(groupCount);
  const lengthAt = cursor;
  moveCursor(lengthAt + 4);
  for (let start = 0, predictor = 0, mean = 0, keptUntil = 0; start < sampleCount; start += SEGMENT) {
    const segment = samples + 2 * start;
    const count = min(SEGMENT, sampleCount - start);
    if (start >= keptUntil) {
      keptUntil = min(start + LONGEST_RUN, nextRoleStart(start));
      const probed = min(max(SEGMENT, keptUntil - start), sampleCount - start);
      mean = probeMean(segment, probed);
      predictor = choosePredictor(segment, start, probed, mean);
    }
    writeByte(predictor);
    if (hasCentre(predictor)) writeVarint(mean);
    toCodes(segment, count, predictor, hasCentre(predictor) ? mean : 0, CODES);
    memory.fill(CODES + 2 * count, 0, 2 * BATCH);
    moveCursor(packGroups(CODES, count, widths + (start >> 3), cursor));
  }
  store<u32>(lengthAt, cursor - lengthAt - 4);
  writeSymbols(widths, groupCount, 0, groupsToRowAbove());
}

/** The group above, or the nearest one in about the same column that can be a context. */
function groupsToRowAbove(): i32 {
  if (height == 1) return NEAREST_CONTEXT;
  const rows = (8 * NEAREST_CONTEXT + width - 1) / width;
  return (rows * width + 4) >> 3;
}

/** Decoding a batch's widths is one long chain of steps, so it is done a batch ahead, while the samples are made. @inline */
function readSegment(samples: usize, widths: usize, start: i32, predictor: i32, above: i32, centre: i32): void {
  const end = min(start + SEGMENT, sampleCount);
  let carried = i16x8.splat(<i16>centre);
  let from = cursor;
  for (let index = start; index < end; index += BATCH) {
    if (index + BATCH < sampleCount) decodeSymbolsAt(widths, (index + BATCH) >> 3);
    from = unpackBatch(widths + (index >> 3), CODES, from);
    carried = addPredictions(samples + 2 * index, predictor, above, carried, CODES);
  }
  takeBytes(from - cursor);
}

export function readGroups(): usize {
  const samples = reserveSamples(BATCH);
  const segmentsAt = takeBytes(load<u32>(takeBytes(4)));
  const widthsAt = cursor;
  const widths = openSymbols((sampleCount + 7) >> 3);
  const end = cursor;
  moveCursor(segmentsAt);
  decodeSymbolsAt(widths, 0);
  for (let start = 0; start < sampleCount; start += SEGMENT) {
    const predictor = <i32>readByte();
    demand(isUsable(predictor, start));
    const centre = hasCentre(predictor) ? readBounded(0xffff) : 0;
    // Each case is compiled as a loop of its own.
    const above = predictor & ABOVE_MASK;
    if (above == NORTH) readSegment(samples, widths, start, predictor, NORTH, centre);
    else if (above == BLURRED_NORTH) readSegment(samples, widths, start, predictor, BLURRED_NORTH, centre);
    else readSegment(samples, widths, start, predictor, NOTHING_ABOVE, centre);
  }
  closeSymbols();
  demand(cursor == widthsAt);
  moveCursor(end);
  return samples;
}
