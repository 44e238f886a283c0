// Inflates one segment, and keeps every choice that its writer made.
import { assignCodes, get, MAX_BITS, set } from "./huffman";
import {
  CONTENT,
  endsStream,
  FIXED,
  GOES_ON,
  IS_CUT_OFF,
  IS_LAST,
  IS_OPEN,
  KIND_MASK,
  LITERAL,
  LONGEST,
  MAX_SEGMENT,
  OWN_TABLES,
  Segment,
  STORED,
  STREAM,
  TOKENS,
} from "./segment";
import {
  END_OF_BLOCK,
  extraBitsOf,
  Header,
  HEADER_ORDER,
  HEADER_SYMBOLS,
  headerLengths,
  lengths,
  LITERAL_SYMBOLS,
  REPEAT_SYMBOL,
  REPEATS,
  steps,
  useFixedLengths,
} from "./tables";

const FIRST_BITS = 10;
const LATER_BITS = MAX_BITS - FIRST_BITS;
const TABLE_BYTES = 2 * ((1 << FIRST_BITS) + (LITERAL_SYMBOLS << LATER_BITS));
const NO_SYMBOL = 511;

/** An entry has a symbol above four bits of its length. A negative one says where the table for the later bits is. */
const literalTable = memory.data(TABLE_BYTES, 2);
const distanceTable = memory.data(TABLE_BYTES, 2);
const codes = memory.data(4 * LITERAL_SYMBOLS, 4);

/** Of the segment's matches. */
export class Seen {
  static shortest: i32 = 0;
  static farthest: i32 = 0;
}

/** At least 57 bits. @inline */
function bitsAt(bit: i32): u64 {
  return load<u64>(bit >> 3, STREAM) >> (bit & 7);
}

function take(count: i32): i32 {
  Segment.bit += count;
  return (<i32>bitsAt(Segment.bit - count)) & ((1 << count) - 1);
}

function fillEvery(table: usize, first: i32, step: i32, end: i32, entry: i32): void {
  for (let at = first; at < end; at += step) store<i16>(table + 2 * at, entry);
}

function buildTable(codeLengths: usize, symbols: i32, table: usize): bool {
  if (!assignCodes(codeLengths, symbols, codes)) return false;
  let size = 1 << FIRST_BITS;
  fillEvery(table, 0, 1, size, NO_SYMBOL << 4);
  for (let symbol = 0; symbol < symbols; symbol++) {
    const code = get(codes, symbol) >> 4;
    const length = get(codes, symbol) & 15;
    const entry = (symbol << 4) | length;
    if (length > FIRST_BITS) {
      const link = table + 2 * (code & ((1 << FIRST_BITS) - 1));
      if (load<i16>(link) >= 0) {
        store<i16>(link, -size);
        fillEvery(table, size, 1, (size += 1 << LATER_BITS), NO_SYMBOL << 4);
      }
      fillEvery(table - 2 * load<i16>(link), code >> FIRST_BITS, 1 << (length - FIRST_BITS), 1 << LATER_BITS, entry);
    } else if (length > 0) fillEvery(table, code, 1 << length, 1 << FIRST_BITS, entry);
  }
  return true;
}

/** @inline */
function entryOf(table: usize, bits: i32): i32 {
  const entry = <i32>load<i16>(table + 2 * (bits & ((1 << FIRST_BITS) - 1)));
  return entry >= 0 ? entry : load<i16>(table + 2 * (((bits >> FIRST_BITS) & ((1 << LATER_BITS) - 1)) - entry));
}

function readHeader(): bool {
  Header.literalCount = 257 + take(5);
  Header.distanceCount = 1 + take(5);
  Header.headerCount = 4 + take(4);
  for (let place = 0; place < HEADER_SYMBOLS; place++)
    store<u8>(headerLengths + load<u8>(HEADER_ORDER + place), place < Header.headerCount ? take(3) : 0);
  if (!buildTable(headerLengths, HEADER_SYMBOLS, literalTable)) return false;
  const total = Header.literalCount + Header.distanceCount;
  for (let place = 0; place < total;) {
    const entry = entryOf(literalTable, <i32>bitsAt(Segment.bit));
    const symbol = entry >> 4;
    Segment.bit += entry & 15;
    const isRepeat = symbol == REPEAT_SYMBOL;
    const count = symbol < REPEAT_SYMBOL ? 1 : isRepeat ? 3 + take(2) : symbol == 17 ? 3 + take(3) : 11 + take(7);
    if (symbol == NO_SYMBOL || place + count > total || (isRepeat && place == 0)) return false;
    memory.fill(lengths + place, isRepeat ? load<u8>(lengths + place - 1) : count == 1 ? <u8>symbol : 0, count);
    set(steps, place, isRepeat ? REPEATS + count : count);
    place += count;
  }
  return true;
}

/** @inline */
function valueOf(group: i32, fineness: i32, bits: i32): i32 {
  const extraBits = extraBitsOf(group, fineness);
  return ((group - (extraBits << fineness)) << extraBits) + (bits & ((1 << extraBits) - 1));
}

/** It may write a few bytes too many. @inline */
function copyMatch(position: i32, length: i32, distance: i32): void {
  const end = position + length;
  if (distance >= 8)
    for (; position < end; position += 8) store<u64>(position, load<u64>(position - distance, CONTENT), CONTENT);
  else for (; position < end; position++) store<u8>(position, load<u8>(position - distance, CONTENT), CONTENT);
}

function readTokens(endBit: i32): bool {
  const full = Segment.start + MAX_SEGMENT - LONGEST;
  let position = Segment.start;
  let bit = Segment.bit;
  let earliest = position + MAX_SEGMENT;
  Seen.shortest = LONGEST + 1;
  Seen.farthest = 0;
  for (let at = TOKENS; bit <= endBit; at += 4) {
    if (position >= full) {
      Segment.flags |= IS_OPEN;
      break;
    }
    let entry = entryOf(literalTable, <i32>bitsAt(bit));
    const symbol = entry >> 4;
    bit += entry & 15;
    if (symbol < END_OF_BLOCK) {
      store<u8>(position++, symbol, CONTENT);
      store<i32>(at, LITERAL);
      continue;
    }
    if (symbol == END_OF_BLOCK) break;
    if (symbol > 285) return false;
    const length = symbol == 285 ? LONGEST : 3 + valueOf(symbol - 257, 2, <i32>bitsAt(bit));
    if (symbol < 285) bit += extraBitsOf(symbol - 257, 2);
    entry = entryOf(distanceTable, <i32>bitsAt(bit));
    bit += entry & 15;
    const distance = 1 + valueOf(entry >> 4, 1, <i32>bitsAt(bit));
    if (entry >> 4 >= 30 || position - distance < Segment.origin) return false;
    bit += extraBitsOf(entry >> 4, 1);
    store<i32>(at, ((length + <i32>(length == LONGEST && symbol < 285)) << 16) | distance);
    copyMatch(position, length, distance);
    earliest = min(earliest, position - distance);
    Seen.shortest = min(Seen.shortest, length);
    Seen.farthest = max(Seen.farthest, distance);
    position += length;
  }
  if (earliest > Segment.flushed) Segment.flags |= IS_CUT_OFF;
  Segment.end = position;
  Segment.bit = bit;
  return true;
}

function readStored(endBit: i32): bool {
  Segment.firstPadding = take(-Segment.bit & 7);
  const length = take(16);
  if (take(16) != (length ^ 0xffff) || Segment.bit + 8 * length > endBit) return false;
  memory.copy(CONTENT + Segment.start, STREAM + (Segment.bit >> 3), length);
  Segment.end += length;
  Segment.bit += 8 * length;
  return true;
}

function startBlock(): bool {
  Segment.flags = take(1) * IS_LAST + take(2);
  const kind = Segment.flags & KIND_MASK;
  if (kind == STORED) return true;
  if (kind == FIXED) useFixedLengths();
  else if (kind != OWN_TABLES || !readHeader()) return false;
  return (
    buildTable(lengths, Header.literalCount, literalTable) &&
    buildTable(lengths + Header.literalCount, Header.distanceCount, distanceTable)
  );
}

/** False if the data is not valid, or goes on past `endBit`. */
export function inflateSegment(endBit: i32): bool {
  if (Segment.flags & IS_OPEN) Segment.flags = GOES_ON | (Segment.flags & IS_LAST);
  else if (!startBlock()) return false;
  if (!((Segment.flags & KIND_MASK) == STORED ? readStored(endBit) : readTokens(endBit))) return false;
  if (endsStream()) Segment.lastPadding = take(-Segment.bit & 7);
  return Segment.bit <= endBit;
}
