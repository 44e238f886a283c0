import { dataViewOf } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { encodeBzip2 } from "../../codecs/lzma2.js";
import { inPiecesOf, type Pieces } from "../../stream/bytes/pieces.js";

/** One block holds this much, even where its first step turns each four bytes into five. */
const BLOCK_BYTES = 719_000;
const SIGNATURE = "BZh9";
const END_MARK = 0x177245385090n;
/** The end mark and the checksum. */
const END_BITS = 80;

/** Blocks do not end on whole bytes. */
class BitJoiner {
  #held = 0;
  #heldBits = 0;

  /** Adds the first `bits` of `bytes`, and gives the bytes that are then complete. */
  add(bytes: Uint8Array, bits = 8 * bytes.length): Uint8Array {
    const joined = new Uint8Array((this.#heldBits + bits) >> 3);
    for (let at = 0, filled = 0; bits > 0; at++, bits -= 8) {
      const taken = Math.min(8, bits);
      this.#held = (this.#held << taken) | (bytes[at] >> (8 - taken));
      this.#heldBits += taken;
      if (this.#heldBits >= 8) joined[filled++] = this.#held >> (this.#heldBits -= 8);
    }
    return joined;
  }
}

const streamEnd = (checksum: number): bigint => (END_MARK << 32n) | BigInt(checksum >>> 0);

/** The block in a stream that has only one. */
function blockOf(stream: Uint8Array): { bytes: Uint8Array; bits: number; checksum: number } {
  const bytes = stream.subarray(SIGNATURE.length);
  const checksum = dataViewOf(bytes).getUint32(6);
  const last = bytes.subarray(-11).reduce((number, byte) => (number << 8n) | BigInt(byte), 0n);
  for (let padding = 0; padding < 8; padding++) {
    const bits = 8 * bytes.length - padding - END_BITS;
    if (BigInt.asUintN(END_BITS, last >> BigInt(padding)) === streamEnd(checksum)) return { bytes, bits, checksum };
  }
  throw new RawArrayError("IO", "bzip2 failed (its stream has no end); use xz or gz");
}

/**
 * The kernel makes a whole stream of each piece. Their blocks are joined into one stream, because some readers, such
 * as Python's tarfile on a pipe, stop after the first. Each piece is a new buffer.
 */
export async function* bzip2(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const joiner = new BitJoiner();
  let combined = 0;
  yield new TextEncoder().encode(SIGNATURE);
  for await (const piece of inPiecesOf(BLOCK_BYTES, pieces)) {
    const { bytes, bits, checksum } = blockOf(encodeBzip2(piece));
    combined = ((combined << 1) | (combined >>> 31)) ^ checksum;
    yield joiner.add(bytes, bits);
  }
  // Seven more bits complete the last byte.
  yield joiner.add(Buffer.from(`${streamEnd(combined).toString(16)}00`, "hex"), END_BITS + 7);
}
