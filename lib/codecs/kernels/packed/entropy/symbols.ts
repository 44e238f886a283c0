// A sequence of bytes, each coded in the context of an earlier one.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import {
  cursor,
  demand,
  moveCursor,
  readBounded,
  readByte,
  takeBytes,
  writeByte,
  writeBytes,
  writeVarint,
} from "../stream";
import { closeCoded, decodeEight, openCoded, writeCoded } from "./rans";

/** Eight symbols are decoded together, so none can be the context of another. */
export const NEAREST_CONTEXT = 8;
const BATCH = 4096;

/** The first byte says how many low bits of the earlier symbol the context drops, or that nothing is coded. */
export const NO_CONTEXT = 8;
const UNCODED = 9;

/** The eight symbols `distance` before `position`, with zeros before the start. @inline */
function earlierSymbols(symbols: usize, position: i32, distance: i32): v128 {
  return v128.load8x8_u(symbols + max(position - distance, -8));
}

function pairWithContexts(symbols: usize, from: i32, to: i32, distance: i32, shift: i32, pairs: usize): v128 {
  let highest = i16x8.splat(0);
  for (let position = from; position < to; position += 8) {
    const contexts = i16x8.shr_u(earlierSymbols(symbols, position, distance), shift);
    highest = i16x8.max_s(highest, contexts);
    v128.store(pairs + 2 * position, v128.or(i16x8.shl(contexts, 8), v128.load8x8_u(symbols + position)));
  }
  return highest;
}

/** `symbols` must be a block of its own: the eight bytes on either side are overwritten. */
export function writeSymbols(symbols: usize, count: i32, shift: i32, distance: i32): void {
  const start = cursor;
  const mark = arenaMark();
  const vectorCount = (count + 7) >> 3;
  const pairs = reserve(16 * vectorCount);
  store<u64>(symbols - 8, 0);
  store<u64>(symbols + count, 0);
  let highest = i16x8.splat(0);
  for (let from = 0; from < count; from += BATCH) {
    highest = i16x8.max_s(highest, pairWithContexts(symbols, from, min(from + BATCH, count), distance, shift, pairs));
  }
  let contextCount = 1;
  while (v128.any_true(i16x8.ge_s(highest, i16x8.splat(<i16>contextCount)))) contextCount++;
  writeByte(shift);
  writeVarint(distance);
  writeByte(contextCount - 1);
  writeCoded(pairs, vectorCount, contextCount);
  releaseTo(mark);
  if (cursor - start <= <usize>count) return;
  moveCursor(start);
  writeByte(UNCODED);
  writeBytes(symbols, count);
}

let isCoded: bool = false;
let contextShift: i32 = 0;
let contextDistance: i32 = 0;
let lastContexts: v128 = i16x8.splat(0);

/** Returns where the symbols will be, with zeros after them. The cursor is then at their end. */
export function openSymbols(count: i32): usize {
  const symbols = reserve(count);
  store<u64>(symbols - 8, 0);
  store<u64>(symbols + count, 0);
  contextShift = <i32>readByte();
  isCoded = contextShift != UNCODED;
  if (!isCoded) {
    memory.copy(symbols, takeBytes(count), count);
    return symbols;
  }
  contextDistance = readBounded(1 << 30);
  demand(contextShift <= NO_CONTEXT && contextDistance >= NEAREST_CONTEXT);
  const lastContext = <i32>readByte();
  lastContexts = i16x8.splat(<i16>lastContext);
  openCoded(lastContext + 1);
  return symbols;
}

/** Decodes the next eight symbols, which start at `position`. @inline */
export function decodeSymbolsAt(symbols: usize, position: i32): void {
  if (!isCoded) return;
  const contexts = i16x8.shr_u(earlierSymbols(symbols, position, contextDistance), contextShift);
  const decoded = decodeEight(i16x8.min_s(contexts, lastContexts));
  v128.store64_lane(symbols + position, i8x16.narrow_i16x8_u(decoded, decoded), 0);
}

export function closeSymbols(): void {
  if (isCoded) closeCoded();
}

function decodeBatch(symbols: usize, from: i32, to: i32): void {
  for (let position = from; position < to; position += 8) decodeSymbolsAt(symbols, position);
}

export function readSymbols(count: i32): usize {
  const symbols = openSymbols(count);
  for (let from = 0; from < count; from += BATCH) decodeBatch(symbols, from, min(from + BATCH, count));
  closeSymbols();
  return symbols;
}
