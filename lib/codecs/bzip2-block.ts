// Undoes a bzip2 block's stages in turn: Huffman codes, move-to-front, the Burrows-Wheeler transform and short runs.
import { hasSignature } from "../array/bytes.js";
import { corrupt, RawArrayError } from "../array/errors.js";

const BLOCK_MARK = 0x314159265359;
const END_MARK = 0x177245385090;
const MAX_CODE_BITS = 20;
const SYMBOLS_PER_GROUP = 50;
const OUTPUT_PIECE_BYTES = 2 ** 18;
const MAX_RUN = 255;

const damaged = (flaw: string): RawArrayError => corrupt(`is damaged: ${flaw}; restore it from another copy`);

/** Reads up to 24 bits at a time, highest first. */
export class BitReader {
  constructor(
    private readonly bytes: Uint8Array,
    public position: number,
  ) {}

  peek(count: number): number {
    const { bytes } = this;
    const at = this.position >> 3;
    const word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    return (word << (this.position & 7)) >>> (32 - count);
  }

  take(count: number): number {
    const value = this.peek(count);
    this.position += count;
    if (this.position > this.bytes.length * 8) {
      throw new RawArrayError("TRUNCATED", "is cut short: its compressed data ends early; copy it again");
    }
    return value;
  }
}

/** A canonical Huffman code. */
class Code {
  private readonly symbols: number[] = [];
  /** By length: the first code that is too large for it, and what to add to a code to find its symbol. */
  private readonly ends = new Int32Array(MAX_CODE_BITS + 1);
  private readonly offsets = new Int32Array(MAX_CODE_BITS + 1);

  constructor(lengths: number[]) {
    for (let length = 1, code = 0; length <= MAX_CODE_BITS; length++, code *= 2) {
      this.offsets[length] = this.symbols.length - code;
      lengths.forEach((own, symbol) => own === length && this.symbols.push(symbol));
      code = this.ends[length] = this.symbols.length - this.offsets[length];
    }
  }

  decode(bits: BitReader): number {
    const ahead = bits.peek(MAX_CODE_BITS);
    for (let length = 1; length <= MAX_CODE_BITS; length++) {
      if (ahead >> (MAX_CODE_BITS - length) < this.ends[length])
        return this.symbols[bits.take(length) + this.offsets[length]];
    }
    throw damaged("a bzip2 code stands for nothing");
  }
}

function moveToFront(list: Uint8Array, position: number): number {
  const item = list[position];
  for (let at = position; at > 0; at--) list[at] = list[at - 1];
  return (list[0] = item);
}

function takeUsedBytes(bits: BitReader): Uint8Array {
  const used: number[] = [];
  const usedRanges = bits.take(16);
  for (let range = 0; range < 16; range++) {
    if (usedRanges & (0x8000 >> range))
      for (let low = 0; low < 16; low++) if (bits.take(1)) used.push(range * 16 + low);
  }
  return Uint8Array.from(used);
}

function takeCode(bits: BitReader, symbolCount: number): Code {
  let length = bits.take(5);
  return new Code(
    Array.from({ length: symbolCount }, () => {
      while (bits.take(1)) length += bits.take(1) ? -1 : 1;
      if (length < 1 || length > MAX_CODE_BITS) throw damaged("a bzip2 code has an impossible length");
      return length;
    }),
  );
}

/** The code of each group of symbols. */
function takeGroupCodes(bits: BitReader, symbolCount: number): Code[] {
  const order = Uint8Array.from({ length: bits.take(3) }, (_, code) => code);
  const selectors = Array.from({ length: bits.take(15) }, () => {
    let position = 0;
    while (bits.take(1)) position++;
    if (position >= order.length) throw damaged("a bzip2 group has no code");
    return moveToFront(order, position);
  });
  const codes = Array.from(order, () => takeCode(bits, symbolCount));
  return selectors.map((selector) => codes[selector]);
}

/** The last column of the sorted rotations. */
function takeColumn(bits: BitReader, capacity: number): Uint8Array {
  const recent = takeUsedBytes(bits);
  const groups = takeGroupCodes(bits, recent.length + 2);
  const column = new Uint8Array(capacity);
  let length = 0;
  let weight = 1;
  for (let seen = 0; seen < groups.length * SYMBOLS_PER_GROUP && length <= capacity; seen++) {
    const symbol = groups[Math.floor(seen / SYMBOLS_PER_GROUP)].decode(bits);
    if (symbol === recent.length + 1) return column.subarray(0, length);
    if (symbol < 2) {
      // Symbols 0 and 1 are the digits of a run's length, lowest first.
      column.fill(recent[0], length, (length += weight << symbol));
      weight *= 2;
    } else {
      column[length++] = moveToFront(recent, symbol - 1);
      weight = 1;
    }
  }
  throw damaged("a bzip2 block does not end");
}

function unsort(column: Uint8Array, firstRow: number): Uint8Array {
  const starts = new Int32Array(257);
  for (let row = 0; row < column.length; row++) starts[column[row] + 1]++;
  for (let byte = 1; byte < 256; byte++) starts[byte] += starts[byte - 1];
  // Each link holds the next row and its byte, which halves the cache misses.
  const links = new Int32Array(column.length);
  for (let row = 0; row < column.length; row++) links[starts[column[row]]++] = (row << 8) | column[row];
  const text = new Uint8Array(column.length);
  for (let at = 0, link = firstRow << 8; at < text.length; at++) text[at] = link = links[link >> 8];
  return text;
}

/** Four equal bytes are followed by a count of more. A block can grow fiftyfold, so it comes in pieces. */
function* expandRuns(text: Uint8Array): Generator<Uint8Array> {
  for (let at = 0, previous = -1, run = 0; at < text.length;) {
    const piece = new Uint8Array(OUTPUT_PIECE_BYTES + MAX_RUN);
    let length = 0;
    while (at < text.length && length < OUTPUT_PIECE_BYTES) {
      const byte = text[at++];
      if (run === 4) {
        piece.fill(previous, length, (length += byte));
        run = 0;
      } else {
        run = byte === previous ? run + 1 : 1;
        piece[length++] = previous = byte;
      }
    }
    yield piece.subarray(0, length);
  }
}

let crcTable: Int32Array | undefined;

/** The CRC-32 of zlib, but with the highest bit first. */
function updateCrc(checksum: number, bytes: Uint8Array): number {
  const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, byte) => {
    let entry = byte << 24;
    for (let bit = 0; bit < 8; bit++) entry = (entry << 1) ^ (entry < 0 ? 0x04c11db7 : 0);
    return entry;
  }));
  let state = ~checksum;
  for (let at = 0; at < bytes.length; at++) state = (state << 8) ^ table[(state >>> 24) ^ bytes[at]];
  return ~state;
}

/** How long the blocks of the stream with this header can be. */
export function blockCapacity(header: Uint8Array): number {
  const digit = String.fromCharCode(header[3]);
  if (!hasSignature(header, "BZh") || !/[1-9]/.test(digit)) throw damaged("its bzip2 header is wrong");
  return Number(digit) * 100_000;
}

/**
 * Expands the next block in new buffers. It takes the combined checksum of the blocks before, and returns that with
 * its own, or nothing at the stream's end.
 */
export function* takeBlock(
  bits: BitReader,
  capacity: number,
  combined: number,
): Generator<Uint8Array, number | undefined> {
  const mark = bits.take(24) * 2 ** 24 + bits.take(24);
  const expected = (bits.take(16) << 16) | bits.take(16);
  if (mark === END_MARK && expected === combined) return undefined;
  if (mark !== BLOCK_MARK) throw damaged("a bzip2 block or the final checksum is wrong");
  if (bits.take(1)) throw damaged("a bzip2 block is randomised, as none has been since 1999");
  const firstRow = bits.take(24);
  const column = takeColumn(bits, capacity);
  if (firstRow >= column.length) throw damaged("a bzip2 block starts outside itself");
  let checksum = 0;
  for (const piece of expandRuns(unsort(column, firstRow))) {
    checksum = updateCrc(checksum, piece);
    yield piece;
  }
  if (checksum !== expected) throw damaged("a bzip2 checksum is wrong");
  return ((combined << 1) | (combined >>> 31)) ^ checksum;
}
