// Writes a bzip2 stream. It shares the LZMA encoder's module, so that both use the same memory.
import { arenaMark, releaseTo, reserve, reserveZeroed } from "../../shared/arena";
import { moveToFront, output, startBits, writeBits, writeSymbols } from "./codes";
import { item, setItem, sortRotations, wrapped } from "./rotations";

/** "BZh9" */
const SIGNATURE = 0x425a6839;
const BLOCK_MARK: u64 = 0x314159265359;
const END_MARK: u64 = 0x177245385090;
/** After runs are shortened. It leaves room for one more run within the format's 900,000. */
const FULL_BLOCK_BYTES = 899_970;
const MAX_RUN = 255;
const CRC_TABLE = memory.data(4 * 256, 4);
const RECENT_BYTES = memory.data(256);

/** The CRC-32 of zlib, but with the highest bit first. */
function checksumOf(start: usize, end: usize): u32 {
  for (let byte = 0; byte < 256; byte++) {
    let entry = byte << 24;
    for (let bit = 0; bit < 8; bit++) entry = (entry << 1) ^ (entry < 0 ? 0x04c11db7 : 0);
    setItem(CRC_TABLE, byte, entry);
  }
  let state = -1;
  for (let at = start; at < end; at++) state = (state << 8) ^ item(CRC_TABLE, (state >>> 24) ^ load<u8>(at));
  return ~state;
}

/** Also lists them in RECENT_BYTES, and returns their number. */
function writeUsedBytes(text: usize, length: i32): i32 {
  const isUsed = reserveZeroed(256);
  for (let at = 0; at < length; at++) store<bool>(isUsed + load<u8>(text + at), true);
  for (let byte = 0; byte < 256; byte += 16) writeBits(1, <u64>v128.any_true(v128.load(isUsed + byte)));
  let count = 0;
  for (let byte = 0; byte < 256; byte++) {
    if (v128.any_true(v128.load(isUsed + (byte & ~15)))) writeBits(1, load<u8>(isUsed + byte));
    if (load<bool>(isUsed + byte)) store<u8>(RECENT_BYTES + count++, byte);
  }
  return count;
}

function writeSorted(text: usize, length: i32): void {
  const order = sortRotations(text, length);
  let firstRow = 0;
  while (item(order, firstRow) != 0) firstRow++;
  writeBits(1 + 24, firstRow);
  const used = writeUsedBytes(text, length);
  const symbols = reserve(4 * (length + 1));
  let count = 0;
  for (let row = 0, run = 0; row <= length; row++) {
    // The place after the last ends the block.
    const place =
      row < length ? moveToFront(RECENT_BYTES, load<u8>(text + wrapped(item(order, row) - 1, length))) : used;
    if (place == 0) {
      run++;
      continue;
    }
    // Symbols 0 and 1 are the digits of a run's length, lowest first.
    for (; run > 0; run = (run - 1) >> 1) setItem(symbols, count++, (run - 1) & 1);
    setItem(symbols, count++, place + 1);
  }
  writeSymbols(symbols, count, used + 2);
}

/** Returns the end of what it writes at `target`, which needs room for twice the input and 4 KiB. */
export function writeBzip2(input: usize, end: usize, target: usize): usize {
  const text = reserve(FULL_BLOCK_BYTES + 8);
  const mark = arenaMark();
  let combined: u32 = 0;
  startBits(target);
  writeBits(32, SIGNATURE);
  for (let at = input, start = input; at < end; start = at) {
    let length = 0;
    // Four equal bytes are followed by a count of more.
    while (at < end && length < FULL_BLOCK_BYTES) {
      const byte = load<u8>(at);
      let run = 0;
      for (; at < end && run < MAX_RUN && load<u8>(at) == byte; at++) if (run++ < 4) store<u8>(text + length++, byte);
      if (run >= 4) store<u8>(text + length++, run - 4);
    }
    const checksum = checksumOf(start, at);
    combined = rotl(combined, 1) ^ checksum;
    writeBits(48, BLOCK_MARK);
    writeBits(32, checksum);
    writeSorted(text, length);
    releaseTo(mark);
  }
  writeBits(48, END_MARK);
  writeBits(32, combined);
  writeBits(7, 0);
  return output;
}
