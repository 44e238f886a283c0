const CLEAR: u32 = 256;
const END: u32 = 257;
const FIRST_FREE: u32 = 258;
const TABLE_SIZE: u32 = 4096;
const SLOT_BITS: u32 = 14;
const SLOTS: u32 = 1 << SLOT_BITS;

/** Each slot holds a string's prefix code, its last byte and its own code, in 12, 8 and 12 bits. Zero is empty. */
const slots = memory.data(4 * SLOTS, 16);

let bytesRead: u32 = 0;
let stretches: u32 = 0;
let output: usize = 0;
let bitCount: u32 = 0;
let held: u32 = 0;

export function lzwBytesRead(): u32 {
  return bytesRead;
}

export function lzwCountsRead(): u32 {
  return stretches;
}

/** `codes` is how many have been written since the table was cleared. */
function put(code: u32, codes: u32): void {
  const width = min<u32>(12, 32 - clz(FIRST_FREE + max<u32>(codes, 1)));
  const heldBits = (bitCount & 7) + width;
  held = (held << width) | code;
  store<u32>(output + (bitCount >> 3), bswap(held << (32 - heldBits)));
  bitCount += width;
}

/**
 * Codes the longest known string each time. The table is cleared after each of the `counts` of codes, which are 16-bit.
 * Unless the input `isLast`, it stops after the last clear code. The output starts with `startBits` bits that the
 * caller has put there. Gives its length in bits.
 */
export function encodeLzw(
  input: usize,
  length: u32,
  isLast: bool,
  counts: usize,
  countsLength: u32,
  target: usize,
  startBits: u32,
): u32 {
  output = target;
  bitCount = startBits;
  held = (<u32>load<u8>(target)) >> (8 - startBits);
  bytesRead = 0;
  stretches = 0;
  let clearedBits = startBits;
  let at: u32 = 0;
  for (let stretch: u32 = 0; ; stretch++) {
    const count: u32 = stretch < countsLength ? load<u16>(counts + 2 * stretch) : u32.MAX_VALUE;
    if (count > 0) memory.fill(slots, 0, 4 * SLOTS);
    let codes: u32 = 0;
    while (codes < count && at < length) {
      let code: u32 = load<u8>(input + at++);
      for (; at < length; at++) {
        const key = (code << 8) | load<u8>(input + at);
        let slot = (key * 0x9e3779b1) >> (32 - SLOT_BITS);
        let entry = load<u32>(slots + 4 * slot);
        while (entry != 0 && entry >> 12 != key) {
          slot = (slot + 1) & (SLOTS - 1);
          entry = load<u32>(slots + 4 * slot);
        }
        if (entry == 0) {
          if (FIRST_FREE + codes < TABLE_SIZE) store<u32>(slots + 4 * slot, (key << 12) | (FIRST_FREE + codes));
          break;
        }
        code = entry & (TABLE_SIZE - 1);
      }
      put(code, codes++);
    }
    if (at == length && !isLast) break;
    if (codes < count) {
      put(END, codes);
      return bitCount;
    }
    put(CLEAR, codes);
    bytesRead = at;
    clearedBits = bitCount;
    stretches = stretch + 1;
  }
  return clearedBits;
}
