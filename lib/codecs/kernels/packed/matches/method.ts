// Copies of earlier items, with literals coded a byte position at a time: for masks, sparse and repeating data, records.
import { reserve } from "../../shared/arena";
import { readIntegers, writeIntegers } from "../entropy/integers";
import { NEAREST_CONTEXT, NO_CONTEXT, readSymbols, writeSymbols } from "../entropy/symbols";
import { demand, readBounded, writeVarint } from "../stream";
import {
  copyCount,
  copyLengths,
  DISTANCES,
  FIXED_DISTANCES,
  literalRuns,
  NEW_DISTANCE,
  parseItems,
  sources,
} from "./parse";

export const LARGEST_ITEM = 64;

function copyStrided(from: usize, fromStep: usize, to: usize, toStep: usize, count: i32): void {
  for (; count > 0; count--, from += fromStep, to += toStep) store<u8>(to, load<u8>(from));
}

/** Joins the literals in `literals` and returns how many there are. */
function gatherLiterals(items: usize, count: i32, size: i32, literals: usize): i32 {
  let gathered = 0;
  for (let copy = 0, position = 0; copy <= copyCount; copy++) {
    const run = copy < copyCount ? load<i32>(literalRuns + 4 * copy) : count - position;
    if (run > 0) memory.copy(literals + gathered * size, items + position * size, run * size);
    gathered += run;
    position += run + load<i32>(copyLengths + 4 * copy) + 1;
  }
  return gathered;
}

/** `rowLength` and `planeLength` are in items. */
export function writeMatches(items: usize, count: i32, size: i32, rowLength: i32, planeLength: i32): void {
  store<i32>(DISTANCES, 1);
  store<i32>(DISTANCES, rowLength, 4);
  store<i32>(DISTANCES, planeLength, 8);
  store<i32>(DISTANCES, 1, 12);
  parseItems(items, count, size);
  writeVarint(size);
  writeVarint(rowLength);
  writeVarint(planeLength);
  writeVarint(copyCount);
  writeIntegers<u32>(literalRuns, copyCount);
  writeIntegers<u32>(copyLengths, copyCount);
  writeIntegers<u32>(sources, copyCount);
  const literals = reserve(count * size);
  const literalCount = gatherLiterals(items, count, size, literals);
  const symbols = reserve(literalCount);
  for (let byte = 0; byte < size; byte++) {
    copyStrided(literals + byte, size, symbols, 1, literalCount);
    writeSymbols(symbols, literalCount, NO_CONTEXT, NEAREST_CONTEXT);
  }
}

/** Doubles what it copies at a time, since the source may run into the target. */
export function copyEarlier(to: usize, distance: usize, length: usize): void {
  for (let done: usize = 0; done < length;) {
    const part = min(length - done, distance + done);
    memory.copy(to + done, to - distance, part);
    done += part;
  }
}

function readLiterals(count: i32, size: i32): usize {
  const literals = reserve(count * size);
  for (let byte = 0; byte < size; byte++) copyStrided(readSymbols(count), 1, literals + byte, size, count);
  return literals;
}

export function readMatches(byteLength: i32): usize {
  const size = readBounded(LARGEST_ITEM);
  demand(byteLength % size == 0);
  const count = byteLength / size;
  store<i32>(DISTANCES, 1);
  store<i32>(DISTANCES, readBounded(count), 4);
  store<i32>(DISTANCES, readBounded(count), 8);
  store<i32>(DISTANCES, 1, 12);
  const copies = readBounded(count);
  const runs = readIntegers<u32>(copies);
  const lengths = readIntegers<u32>(copies);
  const choices = readIntegers<u32>(copies);
  let literalCount = <i64>count;
  for (let copy = 0; copy < copies; copy++) literalCount -= <i64>load<u32>(lengths + 4 * copy) + 1;
  demand(literalCount >= 0);
  let literals = readLiterals(<i32>literalCount, size);
  const items = reserve(byteLength);
  let position: u32 = 0;
  for (let copy = 0; copy < copies; copy++) {
    const run = load<u32>(runs + 4 * copy);
    demand((literalCount -= run) >= 0);
    if (run > 0) memory.copy(items + position * size, literals, run * size);
    literals += run * size;
    position += run;
    const source = load<u32>(choices + 4 * copy);
    if (source >= <u32>NEW_DISTANCE) store<u32>(DISTANCES + 4 * FIXED_DISTANCES, source - FIXED_DISTANCES);
    const distance = load<u32>(DISTANCES + 4 * min(source, FIXED_DISTANCES));
    const length = load<u32>(lengths + 4 * copy) + 1;
    demand(distance > 0 && distance <= position);
    copyEarlier(items + position * size, distance * size, length * size);
    position += length;
  }
  memory.copy(items + position * size, literals, <usize>literalCount * size);
  return items;
}
