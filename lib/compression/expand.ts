// LZW and PackBits as streams, so that one huge strip needs no more memory than a small one.
import { concatBytes } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { type ByteScheme, expand, isOldLzw } from "../codecs/strips.js";
import type { Pieces } from "../stream/bytes/pieces.js";

/** An LZW code takes more than a byte, and its string is shorter than the table. */
export const MAX_RATIOS: Record<ByteScheme, number> = { lzw: 4096, packbits: 64 };
const FIRST_ROOM = 2 ** 22;

/** Stops after `size` bytes, as libtiff does, because many writers get LZW's end code wrong or leave it out. */
export async function* expandPieces(scheme: ByteScheme, input: Pieces, size: number): AsyncGenerator<Uint8Array> {
  let held: Uint8Array = new Uint8Array(0);
  let firstBit = 0;
  let missing = size;
  let room = FIRST_ROOM;
  let isFirst = true;
  for await (const piece of input) {
    if (isFirst && scheme === "lzw" && isOldLzw(piece))
      throw new RawArrayError("UNSUPPORTED", "has LZW in the bit order of before TIFF 6, which rawarray does not read");
    held = concatBytes([held, piece]);
    isFirst = false;
    for (let isFull = true; isFull;) {
      const { output, hasEnded, restartBit, restartLength } = expand(scheme, held, firstBit, Math.min(room, missing));
      if (hasEnded || output.length >= missing) return yield output.slice(0, missing);
      isFull = output.length >= room;
      // LZW starts afresh only where its table is cleared, and that may be further on.
      if (isFull && restartLength === 0) room *= 2;
      held = held.subarray(restartBit >> 3);
      firstBit = restartBit & 7;
      missing -= restartLength;
      yield output.slice(0, restartLength);
    }
  }
}
