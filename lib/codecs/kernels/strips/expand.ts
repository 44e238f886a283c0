// LZW and PackBits. Neither keeps state between calls: each notes the last place from which it could start afresh.
// Both stop once `room` is filled, and may write up to 4,112 bytes past it.

const CLEAR: u32 = 256;
const END: u32 = 257;
const FIRST_FREE: u32 = 258;
const TABLE_SIZE: u32 = 4096;
/** For each code, where its string can be found and its length. All but single bytes are found in the output. */
const STRINGS = memory.data(8 * 4097, 8);
const SINGLE_BYTES = memory.data(256 + 16);

for (let code: u32 = 0; code < CLEAR; code++) {
  store<u8>(SINGLE_BYTES + code, code);
  store<u32>(STRINGS + code * 8, SINGLE_BYTES + code);
  store<u32>(STRINGS + code * 8, 1, 4);
}

let lastRestartBit: usize = 0;
let lastRestartLength: usize = 0;
let sawEnd = false;

/** Where in the input a later call can go on. */
export function restartBit(): usize {
  return lastRestartBit;
}

/** The output that came before that place. */
export function restartLength(): usize {
  return lastRestartLength;
}

export function hasEnded(): bool {
  return sawEnd;
}

/** TIFF's LZW: codes of 9 to 12 bits, highest bit first, that widen one code early. Traps on an unknown code. */
export function expandLzw(input: usize, length: usize, bit: usize, output: usize, room: usize): usize {
  lastRestartBit = bit;
  lastRestartLength = 0;
  sawEnd = false;
  const inputBits = length * 8;
  const end = output + room;
  let at = output;
  let next = FIRST_FREE;
  while (at < end) {
    const width = <usize>(32 - clz(min(next, TABLE_SIZE - 1)));
    if (bit + width > inputBits) break;
    const from = input + (bit >> 3);
    const held = ((<u32>load<u8>(from)) << 24) | ((<u32>load<u8>(from, 1)) << 16) | ((<u32>load<u8>(from, 2)) << 8);
    const code = (held << ((<u32>bit) & 7)) >> (32 - <u32>width);
    bit += width;
    if (code - CLEAR < 2) {
      sawEnd = code == END;
      if (sawEnd) break;
      next = FIRST_FREE;
      lastRestartBit = bit;
      lastRestartLength = at - output;
      continue;
    }
    if (code >= next) unreachable();
    const string = <usize>load<u32>(STRINGS + code * 8);
    const last = <usize>load<u32>(STRINGS + code * 8, 4) - 1;
    store<u64>(at, load<u64>(string));
    for (let done: usize = 8; done < last; done += 16) v128.store(at + done, v128.load(string + done));
    // The newest string ends in the byte that it starts with here, so that one is read last.
    store<u8>(at + last, load<u8>(string + last));
    store<u32>(STRINGS + next * 8, at);
    store<u32>(STRINGS + next * 8, last + 2, 4);
    next += <u32>(next < TABLE_SIZE);
    at += last + 1;
  }
  return at - output;
}

export function expandPackBits(input: usize, length: usize, bit: usize, output: usize, room: usize): usize {
  sawEnd = false;
  const inputEnd = input + length;
  let from = input + (bit >> 3);
  let at = output;
  let ofCutPacket: usize = 0;
  while (at < output + room && from + 1 < inputEnd) {
    const head = <usize>load<u8>(from);
    if (head < 128) {
      for (let done: usize = 0; done <= head; done += 16) v128.store(at + done, v128.load(from + 1 + done));
      if (from + head + 2 > inputEnd) {
        ofCutPacket = inputEnd - from - 1;
        break;
      }
      at += head + 1;
      from += head + 2;
    } else if (head > 128) {
      const repeated = v128.load8_splat(from + 1);
      for (let done: usize = 0; done + head < 257; done += 16) v128.store(at + done, repeated);
      at = at + 257 - head;
      from += 2;
    } else {
      from++;
    }
  }
  lastRestartBit = (from - input) * 8;
  lastRestartLength = at - output;
  return at - output + ofCutPacket;
}
