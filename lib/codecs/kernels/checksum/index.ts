// CRC-32 as in zlib. Long input is first folded into its own last few kilobytes, which then go through tables.

const POLYNOMIAL: u32 = 0xedb88320;
/** Table k holds the remainder of each byte followed by k zero bytes. */
const TABLES = memory.data(16 * 1024, 64);
/**
 * x^300 + x^155 + x^117 + x^89 + 1 is a multiple of the polynomial, and stays one with x^128 for x. So a vector can be
 * dropped once it is added to those 145, 183, 211 and 300 vectors later.
 */
const REACH: usize = 16 * 300;
const WINDOW_BYTES = 1 << 17;
/** Zeros lie before it. */
const WINDOW = memory.data(<i32>REACH + WINDOW_BYTES, 64) + REACH;
const FOLDED = memory.data(<i32>REACH + 16, 64);

for (let entry: u32 = 0; entry < 16 * 256; entry++) {
  let remainder = entry < 256 ? entry : load<u32>(TABLES + (entry - 256) * 4);
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
  store<u32>(TABLES + entry * 4, remainder);
}

/** @inline */
function remainderOfWord(word: u32, tables: usize): u32 {
  return (
    load<u32>(tables + 3072 + ((word & 255) << 2)) ^
    load<u32>(tables + 2048 + ((word >> 6) & 1020)) ^
    load<u32>(tables + 1024 + ((word >> 14) & 1020)) ^
    load<u32>(tables + ((word >> 22) & 1020))
  );
}

export function windowStart(): usize {
  return WINDOW;
}

export function windowLength(): i32 {
  return WINDOW_BYTES;
}

function divide(remainder: u32, at: usize, end: usize): u32 {
  for (; at + 16 <= end; at += 16) {
    const later =
      remainderOfWord(load<u32>(at, 4), TABLES + 8192) ^
      remainderOfWord(load<u32>(at, 8), TABLES + 4096) ^
      remainderOfWord(load<u32>(at, 12), TABLES);
    remainder = later ^ remainderOfWord(load<u32>(at) ^ remainder, TABLES + 12288);
  }
  for (; at < end; at++) remainder = (remainder >> 8) ^ load<u32>(TABLES + (((remainder ^ load<u8>(at)) & 255) << 2));
  return remainder;
}

/** Adds to each vector at `target` the four that are folded into its place, which is REACH after `earliest`. */
function fold(earliest: usize, target: usize, length: usize): void {
  for (const end = target + length; target < end; target += 16, earliest += 16) {
    const far = v128.xor(v128.load(earliest), v128.load(earliest, 16 * 89));
    const near = v128.xor(v128.load(earliest, 16 * 117), v128.load(earliest, 16 * 155));
    v128.store(target, v128.xor(v128.load(target), v128.xor(far, near)));
  }
}

/** Continues `checksum` over the first `length` bytes of the window, which it uses up. */
export function update(checksum: u32, length: usize): u32 {
  if (length < 2 * REACH) return ~divide(~checksum, WINDOW, WINDOW + length);
  store<u32>(WINDOW, load<u32>(WINDOW) ^ ~checksum);
  const dropped = (length - REACH) & ~15;
  fold(WINDOW - REACH, WINDOW, dropped);
  memory.copy(FOLDED, WINDOW + dropped, length - dropped);
  memory.fill(WINDOW + dropped, 0, REACH);
  fold(WINDOW + dropped - REACH, FOLDED, REACH);
  return ~divide(0, FOLDED, FOLDED + length - dropped);
}

/** Replaces the window's first bytes by the checksum of each cell in its first `length` bytes. */
export function checksumCells(length: usize, cellBytes: usize): void {
  for (let at: usize = 0, to = WINDOW; at < length; at += cellBytes, to += 4) {
    store<u32>(to, ~divide(~0, WINDOW + at, WINDOW + min(length, at + cellBytes)));
  }
}
