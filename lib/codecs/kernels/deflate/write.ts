// Writes one segment's bits from its tokens and header.
import { assignCodes, get } from "./huffman";
import {
  CONTENT,
  endsStream,
  FIXED,
  GOES_ON,
  IS_LAST,
  IS_OPEN,
  KIND_MASK,
  LITERAL,
  LONGEST,
  Segment,
  spanOf,
  STORED,
  STREAM,
  TOKENS,
} from "./segment";
import {
  DISTANCE_SYMBOLS,
  END_OF_BLOCK,
  extraBitsOf,
  groupOf,
  Header,
  HEADER_ORDER,
  HEADER_SYMBOLS,
  headerLengths,
  lengths,
  lengthSymbolOf,
  LITERAL_SYMBOLS,
  REPEAT_SYMBOL,
  REPEATS,
  steps,
  symbolOfStep,
  useFixedLengths,
} from "./tables";

const literalCodes = memory.data(4 * LITERAL_SYMBOLS, 4);
const distanceCodes = memory.data(4 * DISTANCE_SYMBOLS, 4);

/** The bits of the byte that is not yet full. */
let held: u32 = 0;

/** @inline */
function lowBits(value: i32, count: i32): u64 {
  return <u32>(value & ((1 << count) - 1));
}

/** Writes the low `count` bits, which are at most 16. */
function put(value: i32, count: i32): void {
  const used = Segment.bit & 7;
  const bits = held | ((<u32>lowBits(value, count)) << used);
  store<u32>(Segment.bit >> 3, bits, STREAM);
  held = bits >> ((used + count) & ~7);
  Segment.bit += count;
}

function putCode(codes: usize, symbol: i32): void {
  const code = get(codes, symbol);
  put(code >> 4, code & 15);
}

function writeHeader(): void {
  put(Header.literalCount - 257, 5);
  put(Header.distanceCount - 1, 5);
  put(Header.headerCount - 4, 4);
  for (let place = 0; place < Header.headerCount; place++)
    put(load<u8>(headerLengths + load<u8>(HEADER_ORDER + place)), 3);
  if (!assignCodes(headerLengths, HEADER_SYMBOLS, literalCodes)) unreachable();
  for (let place = 0; place < Header.literalCount + Header.distanceCount;) {
    const symbol = symbolOfStep(place);
    const count = get(steps, place) % REPEATS;
    putCode(literalCodes, symbol);
    if (symbol == 18) put(count - 11, 7);
    else if (symbol >= REPEAT_SYMBOL) put(count - 3, symbol == REPEAT_SYMBOL ? 2 : 3);
    place += count;
  }
}

function writeTokens(): void {
  let bit = Segment.bit;
  let bits = <u64>held;
  let position = Segment.start;
  for (let at = TOKENS, end = at + 4 * Segment.tokenCount; at < end; at += 4) {
    const token = load<i32>(at);
    let count = bit & 7;
    bit -= count;
    const code = get(literalCodes, token == LITERAL ? load<u8>(position++, CONTENT) : lengthSymbolOf(token));
    bits |= (code >> 4) << count;
    count += code & 15;
    if (token != LITERAL) {
      const lengthBits = token >> 16 == LONGEST ? 0 : extraBitsOf(groupOf(spanOf(token) - 3, 2), 2);
      bits |= lowBits(spanOf(token) - 3, lengthBits) << count;
      count += lengthBits;
      const group = groupOf((token & 0xffff) - 1, 1);
      const distanceCode = get(distanceCodes, group);
      bits |= (<u64>(distanceCode >> 4)) << count;
      count += distanceCode & 15;
      bits |= lowBits((token & 0xffff) - 1, extraBitsOf(group, 1)) << count;
      count += extraBitsOf(group, 1);
      position += spanOf(token);
    }
    store<u64>(bit >> 3, bits, STREAM);
    bits >>= count & ~7;
    bit += count;
  }
  Segment.bit = bit;
  held = <u32>bits;
  if (!(Segment.flags & IS_OPEN)) putCode(literalCodes, END_OF_BLOCK);
}

function writeStored(): void {
  const length = Segment.end - Segment.start;
  put(Segment.firstPadding, -Segment.bit & 7);
  put(length, 16);
  put(~length, 16);
  memory.copy(STREAM + (Segment.bit >> 3), CONTENT + Segment.start, length);
  Segment.bit += 8 * length;
}

/** Gives the number of whole bytes at STREAM. The rest of the bits come first in the next segment's. */
export function writeSegment(): i32 {
  const kind = Segment.flags & KIND_MASK;
  Segment.bit &= 7;
  if (Segment.bit == 0) held = 0;
  if (kind != GOES_ON) put(2 * kind + (Segment.flags & IS_LAST ? 1 : 0), 3);
  if (kind != GOES_ON && kind != STORED) {
    if (kind == FIXED) useFixedLengths();
    else writeHeader();
    if (!assignCodes(lengths, Header.literalCount, literalCodes)) unreachable();
    if (!assignCodes(lengths + Header.literalCount, Header.distanceCount, distanceCodes)) unreachable();
  }
  if (kind == STORED) writeStored();
  else writeTokens();
  if (endsStream()) put(Segment.lastPadding, -Segment.bit & 7);
  return Segment.bit >> 3;
}
