// A binary arithmetic coder that works in either direction, so that one model serves both.

export let isDecoding = false;

let payload: usize = 0;
let room: i32 = 0;
let used: i32 = 0;
let low: u32 = 0;
let high: u32 = 0;
let code: u32 = 0;

function shiftIn(): void {
  code = (code << 8) | (used < room ? load<u8>(payload + used) : 0);
  used++;
}

function shiftOut(byte: u32): void {
  if (used < room) store<u8>(payload + used, byte);
  used++;
}

export function startCoding(start: usize, length: i32, decoding: bool): void {
  payload = start;
  room = length;
  isDecoding = decoding;
  used = low = code = 0;
  high = u32.MAX_VALUE;
  for (let byte = 0; decoding && byte < 4; byte++) shiftIn();
}

/** `chance` is that of a one, out of 4096. A decoder ignores `bit`. Returns the bit. @inline */
export function codeBit(bit: i32, chance: i32): i32 {
  const middle = low + <u32>((<u64>(high - low) * chance) >> 12);
  if (isDecoding) bit = <i32>(code <= middle);
  high = select(middle, high, bit);
  low = select(low, middle + 1, bit);
  while ((low ^ high) >>> 24 == 0) {
    if (isDecoding) shiftIn();
    else shiftOut(low >>> 24);
    low <<= 8;
    high = (high << 8) | 255;
  }
  return bit;
}

/** One more byte, with the zeros that a decoder reads past the end, lies within the range. */
export function finishEncoding(): i32 {
  shiftOut(high >>> 24);
  return used;
}
