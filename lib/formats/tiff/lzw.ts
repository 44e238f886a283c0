import { RawArrayError } from "../../array/errors.js";

const CLEAR = 256;
const END = 257;
const FIRST_FREE = 258;
const TABLE_SIZE = 4096;
const PIECE_BYTES = 2 ** 16;

/** A code takes more than a byte, and its string is shorter than the table. */
export const MAX_LZW_RATIO = TABLE_SIZE;

/** TIFF's LZW: codes of 9 to 12 bits, highest bit first, that widen one code early. */
class LzwDecoder {
  readonly output: Uint8Array;
  filled = 0;
  hasEnded = false;
  /** Each string is an earlier one and one more byte. */
  readonly #prefixes = new Uint16Array(TABLE_SIZE);
  readonly #lastBytes = new Uint8Array(TABLE_SIZE);
  readonly #lengths = new Uint16Array(TABLE_SIZE).fill(1, 0, CLEAR);
  #free = FIRST_FREE;
  #previous = CLEAR;
  #held = 0;
  #heldBits = 0;

  constructor(pieceBytes: number) {
    this.output = new Uint8Array(pieceBytes + TABLE_SIZE);
  }

  /** Decodes until `wanted` bytes are filled or the input runs out, and returns how far into it that was. */
  decode(input: Uint8Array, from: number, wanted: number): number {
    let at = from;
    while (this.filled < wanted && !this.hasEnded) {
      const width = Math.min(12, 32 - Math.clz32(this.#free + 1));
      for (; this.#heldBits < width && at < input.length; this.#heldBits += 8)
        this.#held = (this.#held << 8) | input[at++];
      if (this.#heldBits < width) break;
      this.#heldBits -= width;
      const code = (this.#held >>> this.#heldBits) & ((1 << width) - 1);
      if (code === END) this.hasEnded = true;
      else if (code === CLEAR) this.#free = FIRST_FREE;
      else this.#expand(code);
      this.#previous = code;
    }
    return at;
  }

  #expand(code: number): void {
    const { output, filled } = this;
    const previous = this.#previous;
    // A code may name the very entry that it completes: the previous string and that string's first byte.
    const isNew = code === this.#free && previous !== CLEAR;
    if (code >= this.#free && !isNew)
      throw new RawArrayError("CORRUPT", "the LZW data is damaged: it has an unknown code");
    let link = isNew ? previous : code;
    let end = filled + this.#lengths[link];
    for (let at = end - 1; at > filled; at--, link = this.#prefixes[link]) output[at] = this.#lastBytes[link];
    output[filled] = link;
    if (isNew) output[end++] = link;
    this.filled = end;
    if (previous === CLEAR || this.#free === TABLE_SIZE) return;
    this.#prefixes[this.#free] = previous;
    this.#lastBytes[this.#free] = link;
    this.#lengths[this.#free++] = this.#lengths[previous] + 1;
  }
}

/** Stops after `size` bytes, as libtiff does, because many writers get the end code wrong or leave it out. */
export async function* decodeLzw(input: AsyncIterable<Uint8Array>, size: number): AsyncGenerator<Uint8Array> {
  const decoder = new LzwDecoder(Math.min(size, PIECE_BYTES));
  let missing = size;
  let isFirst = true;
  for await (const piece of input) {
    if (isFirst && piece[0] === 0 && piece[1] & 1) {
      throw new RawArrayError(
        "UNSUPPORTED",
        "has LZW in the bit order of before TIFF 6; rewrite it first: tiffcp -c zip IN out.tif",
      );
    }
    isFirst = false;
    for (let at = 0; at < piece.length;) {
      at = decoder.decode(piece, at, Math.min(missing, PIECE_BYTES));
      yield decoder.output.subarray(0, decoder.filled);
      missing -= decoder.filled;
      decoder.filled = 0;
      if (missing <= 0 || decoder.hasEnded) return;
    }
  }
}
