const LONGEST: u32 = 128;
const NO_OPERATION: u32 = 128;

// Writers differ in what they make of two equal bytes. In style 1, they are a run only at the start of a packet.
const PAIRS_AS_LIBTIFF: u32 = 0;
const PAIRS_ARE_RUNS: u32 = 2;
const PAIRS_ARE_LITERAL: u32 = 3;

let bytesRead: u32 = 0;
let packets: u32 = 0;

export function packBitsBytesRead(): u32 {
  return bytesRead;
}

export function packBitsPackets(): u32 {
  return packets;
}

function runLength(at: usize, end: usize, longest: u32): u32 {
  let length: u32 = 1;
  while (length < longest && at + length < end && load<u8>(at + length) == load<u8>(at)) length++;
  return length;
}

/** The first byte of the packet that a writer of this style would start at `at`. */
function expectedControl(at: usize, end: usize, style: u32): u32 {
  const run = runLength(at, end, LONGEST);
  if (run > (style == PAIRS_ARE_LITERAL ? 2 : 1)) return 257 - run;
  let length: u32 = 1;
  while (length < LONGEST && at + length < end) {
    const next = runLength(at + length, end, 3);
    if (next == 3 || (next == 2 && style == PAIRS_ARE_RUNS)) break;
    if (next == 2 && style == PAIRS_AS_LIBTIFF) {
      const after = at + length + 2;
      if (length > LONGEST - 2 || after == end || runLength(after, end, 2) > 1) break;
      length++;
    }
    length++;
  }
  return length - 1;
}

/**
 * Writes a packet for each of the `hintCount` hints, or until the input has fewer than `spare` bytes left.
 * A hint is the packet's first byte XOR the expected one. When `isLearning`, it is the first byte itself, and is
 * replaced by the hint. The first row has `rowLeft` bytes. Gives the output's length.
 */
export function encodePackBits(
  input: usize,
  length: u32,
  spare: u32,
  hints: usize,
  hintCount: u32,
  isLearning: bool,
  style: u32,
  rowBytes: u32,
  rowLeft: u32,
  target: usize,
): u32 {
  let at: u32 = 0;
  let written: u32 = 0;
  let rowEnd = rowLeft;
  for (packets = 0; packets < hintCount && at + spare < length; packets++) {
    while (rowEnd <= at) rowEnd += rowBytes;
    const expected = expectedControl(input + at, input + min(rowEnd, length), style);
    const control: u32 = isLearning ? load<u8>(hints + packets) : expected ^ load<u8>(hints + packets);
    store<u8>(hints + packets, control ^ expected);
    store<u8>(target + written++, control);
    if (control == NO_OPERATION) continue;
    const taken = min(length - at, control < NO_OPERATION ? control + 1 : 257 - control);
    const copied = control < NO_OPERATION ? taken : 1;
    memory.copy(target + written, input + at, copied);
    written += copied;
    at += taken;
  }
  bytesRead = at;
  return written;
}
