// Blocks of bits, lowest first. One is open at a time.
import { reserve } from "../../shared/arena";
import { cursor, demand, moveCursor, takeBlock, writeBlock } from "../stream";

let start: usize = 0;
let end: usize = 0;
let position: u32 = 0;

export function beginBits(mostBytes: usize): void {
  start = reserve(mostBytes);
  position = 0;
  store<u8>(start, 0);
}

/** `value` must fit in `count` bits, at most 56. @inline */
export function putBits(value: u64, count: u32): void {
  const at = start + (position >> 3);
  store<u64>(at, (<u64>load<u8>(at)) | (value << (position & 7)));
  position += count;
}

/** Elias gamma, for numbers from 0 up. */
export function putGamma(value: u32): void {
  const length = 31 - clz(value + 1);
  putBits((<u64>1) << length, length + 1);
  putBits(value + 1 - (1 << length), length);
}

export function writeBits(): void {
  writeBlock(start, (position + 7) >> 3);
}

export function openBits(): void {
  start = takeBlock();
  end = cursor;
  position = 0;
}

/** Steps over a block that is needed only after later ones, and returns its place for `openBitsAt`. */
export function skipBitBlock(): usize {
  const place = cursor;
  takeBlock();
  return place;
}

export function openBitsAt(place: usize): void {
  const resumeAt = cursor;
  moveCursor(place);
  openBits();
  moveCursor(resumeAt);
}

/** @inline */
export function nextByteAddress(): usize {
  return start + (position >> 3);
}

/** @inline */
export function nextBitOffset(): u32 {
  return position & 7;
}

/** @inline */
export function skipBits(count: u32): void {
  position += count;
}

/** At most 56 bits. @inline */
export function takeBits(count: u32): u64 {
  const window = load<u64>(nextByteAddress()) >> nextBitOffset();
  position += count;
  return window & (((<u64>1) << count) - 1);
}

export function takeGamma(): u32 {
  const length = <u32>ctz(load<u64>(nextByteAddress()) >> nextBitOffset());
  demand(length <= 20);
  position += length + 1;
  return (1 << length) + <u32>takeBits(length) - 1;
}

export function closeBits(): void {
  demand(start + ((position + 7) >> 3) == end);
}

/** Like `putBits`, for up to 64 bits. @inline */
export function putLongBits(value: u64, count: u32): void {
  if (count > 32) putBits(<u32>value, 32);
  putBits(count > 32 ? value >> 32 : value, count > 32 ? count - 32 : count);
}

/** @inline */
export function takeLongBits(count: u32): u64 {
  const low = takeBits(min(count, 32));
  return count > 32 ? low | (takeBits(count - 32) << 32) : low;
}
