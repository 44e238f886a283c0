// CRC-32 as in zlib, sixteen bytes a step.

const POLYNOMIAL: u32 = 0xedb88320;
/** Table k holds the remainder of each byte followed by k zero bytes. */
const TABLES = memory.data(16 * 1024, 64);
const WINDOW_BYTES = 16384;
const WINDOW = memory.data(WINDOW_BYTES, 64);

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

/** Continues `checksum` over the first `length` bytes of the window. */
export function update(checksum: u32, length: usize): u32 {
  let remainder = ~checksum;
  let at = WINDOW;
  const end = WINDOW + length;
  for (; at + 16 <= end; at += 16) {
    const later =
      remainderOfWord(load<u32>(at, 4), TABLES + 8192) ^
      remainderOfWord(load<u32>(at, 8), TABLES + 4096) ^
      remainderOfWord(load<u32>(at, 12), TABLES);
    remainder = later ^ remainderOfWord(load<u32>(at) ^ remainder, TABLES + 12288);
  }
  for (; at < end; at++) remainder = (remainder >> 8) ^ load<u32>(TABLES + (((remainder ^ load<u8>(at)) & 255) << 2));
  return ~remainder;
}
