// LEB128, with zigzag for signed values, for widths of 1, 2, 3, 4, 8 and 16 bytes.
/* eslint-disable no-loss-of-precision -- AssemblyScript reads these literals as exact 64-bit integers. */

import { reserve } from "../shared/arena";
import { narrowValues, widenValues } from "./varint-narrow";
import { decodeQuads, encodeQuads, quadsReadEnd } from "./varint-quads";
import { decodeBytes, decodeWords, encodeBytes, encodeWords, vectorReadEnd } from "./varint-vector";

const WINDOW_BYTES = 16384;
const INPUT = reserve(WINDOW_BYTES);
const OUTPUT = reserve(16 * WINDOW_BYTES);
const NARROWED = reserve(2 * WINDOW_BYTES);
const MARKS: u64 = 0x8080808080808080;
const OVERLONG = -1;
const OVERFLOW = -2;

let readEnd: usize = 0;

export function varintInput(): usize {
  return INPUT;
}

export function varintOutput(): usize {
  return OUTPUT;
}

export function varintBytesRead(): usize {
  return readEnd - INPUT;
}

/** A varint ends at each byte whose top bit is clear. */
export function countVarints(length: usize): usize {
  v128.store(INPUT + length, i8x16.splat(0));
  let continued: usize = 0;
  for (let at = INPUT; at < INPUT + length; at += 16) continued += popcnt(i8x16.bitmask(v128.load(at)));
  return length - continued;
}

/** The low 56 bits, seven to a byte. @inline */
function spread(value: u64): u64 {
  value = (value & 0xfffffff) | ((value & 0xfffffff0000000) << 4);
  value = (value & 0x00003fff00003fff) | ((value & 0x0fffc0000fffc000) << 2);
  return value + (value & 0x3f803f803f803f80);
}

/** @inline */
function gather(bytes: u64): u64 {
  bytes = (bytes & 0x007f007f007f007f) | ((bytes & 0x7f007f007f007f00) >> 1);
  bytes = (bytes & 0x00003fff00003fff) | ((bytes & 0x3fff00003fff0000) >> 2);
  return (bytes & 0xfffffff) | ((bytes & 0x0fffffff00000000) >> 4);
}

function encodeScalars(from: usize, end: usize, to: usize, width: usize, signed: bool): usize {
  const unusedBits = <u64>(64 - 8 * width);
  for (; from < end; from += width) {
    const raised = load<u64>(from) << unusedBits;
    const value = (signed ? (raised << 1) ^ (<u64>((<i64>raised) >> 63)) : raised) >> unusedBits;
    if (value >> 56) {
      store<u64>(to, spread(value) | MARKS);
      store<u16>(to, (<u16>(value >> 56)) | 0x100, 8);
      to += 9 + <usize>(value >> 63);
    } else {
      const groups = spread(value);
      const lastByte = (63 - clz(groups | 1)) >> 3;
      store<u64>(to, groups | (MARKS & (((<u64>1) << (lastByte << 3)) - 1)));
      to += <usize>lastByte + 1;
    }
  }
  return to;
}

function encodeWide(from: usize, end: usize, to: usize, signed: bool): usize {
  for (; from < end; from += 16) {
    let low = load<u64>(from);
    let high = load<u64>(from, 8);
    if (signed) {
      const sign = <u64>((<i64>high) >> 63);
      high = ((high << 1) | (low >> 63)) ^ sign;
      low = (low << 1) ^ sign;
    }
    for (; high != 0 || low > 127; high >>= 7) {
      store<u8>(to++, (<u8>low) | 128);
      low = (low >> 7) | (high << 57);
    }
    store<u8>(to++, <u8>low);
  }
  return to;
}

/** Encodes `length` bytes of values, and returns the length of the output. */
export function encodeVarints(length: usize, width: usize, signed: bool): usize {
  const end = INPUT + length;
  if (width == 16) return encodeWide(INPUT, end, OUTPUT, signed) - OUTPUT;
  if (width > 2) {
    const count = width == 3 ? 0 : narrowValues(INPUT, length / width, width, signed, NARROWED);
    const afterSmall = encodeWords(NARROWED, NARROWED + 2 * count, OUTPUT, false);
    if (width != 4) return encodeScalars(INPUT + count * width, end, afterSmall, width, signed) - OUTPUT;
    const afterQuads = encodeQuads(INPUT + 4 * count, end, afterSmall, signed);
    return encodeScalars(quadsReadEnd, end, afterQuads, width, signed) - OUTPUT;
  }
  const rest = INPUT + (length & ~15);
  const to = width == 1 ? encodeBytes(INPUT, rest, OUTPUT, signed) : encodeWords(INPUT, rest, OUTPUT, signed);
  return encodeScalars(rest, end, to, width, signed) - OUTPUT;
}

function decodeScalars(from: usize, end: usize, to: usize, toEnd: usize, width: usize, signed: bool): i32 {
  const largest = u64.MAX_VALUE >> (<u64>(64 - 8 * width));
  for (; to < toEnd; to += width) {
    const bytes = load<u64>(from);
    const ends = ~bytes & MARKS;
    let value = gather(bytes & (ends ^ (ends - 1)));
    let next = from + <usize>(ctz(ends) >> 3) + 1;
    if (ends == 0) {
      value |= (<u64>load<u8>(from, 8)) << 56;
      if (load<i8>(from, 8) < 0 && load<u8>(next++) > 1) return OVERFLOW;
    }
    if (next > end) break;
    if (value > largest) return OVERFLOW;
    if ((<i32>(load<u8>(next - 1) == 0)) & (<i32>(next - from > 1))) return OVERLONG;
    store<u64>(to, signed ? (value >> 1) ^ (0 - (value & 1)) : value);
    from = next;
  }
  readEnd = from;
  return <i32>(to - OUTPUT);
}

function decodeWide(from: usize, end: usize, to: usize, toEnd: usize, signed: bool): i32 {
  for (; to < toEnd; to += 16) {
    let low: u64 = 0;
    let high: u64 = 0;
    let next = from;
    let byte: u64 = 128;
    for (let shift: u64 = 0; byte > 127; shift += 7) {
      byte = load<u8>(next++);
      if (shift == 126 && byte > 3) return OVERFLOW;
      if (shift < 64) low |= (byte & 127) << shift;
      if (shift == 63) high = (byte & 127) >> 1;
      if (shift > 63) high |= (byte & 127) << (shift - 64);
    }
    if (next > end) break;
    if (byte == 0 && next - from > 1) return OVERLONG;
    const sign = 0 - (low & 1);
    store<u64>(to, signed ? ((low >> 1) | (high << 63)) ^ sign : low);
    store<u64>(to, signed ? (high >> 1) ^ sign : high, 8);
    from = next;
  }
  readEnd = from;
  return <i32>(to - OUTPUT);
}

/** Decodes the whole values among `length` bytes into at most `room` bytes. Returns their length, or a fault. */
export function decodeVarints(length: usize, room: usize, width: usize, signed: bool): i32 {
  const end = INPUT + length;
  const toEnd = OUTPUT + room;
  // A value that is cut off ends on this zero, and is left for the next window.
  store<u8>(end, 0);
  if (width == 16) return decodeWide(INPUT, end, OUTPUT, toEnd, signed);
  if (width == 3) return decodeScalars(INPUT, end, OUTPUT, toEnd, width, signed);
  if (width > 2) {
    const narrowEnd = decodeWords(INPUT, end, NARROWED, NARROWED + 2 * (room / width), signed);
    const afterSmall = widenValues(NARROWED, narrowEnd, width, signed, OUTPUT);
    if (width != 4) return decodeScalars(vectorReadEnd, end, afterSmall, toEnd, width, signed);
    const afterQuads = decodeQuads(vectorReadEnd, end, afterSmall, toEnd, signed, NARROWED);
    return decodeScalars(quadsReadEnd, end, afterQuads, toEnd, width, signed);
  }
  const to =
    width == 1 ? decodeBytes(INPUT, end, OUTPUT, toEnd, signed) : decodeWords(INPUT, end, OUTPUT, toEnd, signed);
  return decodeScalars(vectorReadEnd, end, to, toEnd, width, signed);
}
