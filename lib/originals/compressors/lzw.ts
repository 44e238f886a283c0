// LZW writers all take the longest known string, and differ in when they clear the table.
// The hints are the number of codes before each clear code, in 16 bits.
import { bytesOf } from "../../array/bytes.js";
import { memoryView } from "../../codecs/kernel.js";
import { expandPieces } from "../../compression/expand.js";
import { damaged, type Pieces } from "../../stream/bytes/pieces.js";
import { type Compressor, inWindows, remakeKernel } from "./compressor.js";

const CLEAR = 256;
const END = 257;
const FIRST_FREE = 258;
/** A writer that goes on for longer with a full table is not followed. */
const MAX_CODES = 2 ** 13;
/** No string is longer than the table. */
const MAX_STRETCH_BYTES = MAX_CODES * 2 ** 12;

async function countCodes(stored: Pieces): Promise<number[] | undefined> {
  const counts: number[] = [];
  let held = 0;
  let heldBits = 0;
  let codes = 0;
  let width = 9;
  for await (const piece of stored) {
    for (let at = 0; at < piece.length; at++) {
      held = (held << 8) | piece[at];
      if ((heldBits += 8) < width) continue;
      heldBits -= width;
      const code = (held >>> heldBits) & ((1 << width) - 1);
      if (code === END) return counts;
      if (code === CLEAR) counts.push(codes);
      codes = code === CLEAR ? 0 : codes + 1;
      if (codes > MAX_CODES) return undefined;
      width = Math.min(12, 32 - Math.clz32(FIRST_FREE + codes));
    }
  }
  return counts;
}

function make(content: Pieces, hints: Uint8Array): Pieces {
  let counts = hints;
  let lastByte = 0;
  let lastBits = 0;
  return inWindows(content, (window, isLast) =>
    remakeKernel.run((kernel) => {
      const { length } = window;
      if (length > 4 * MAX_STRETCH_BYTES) throw damaged("its original's LZW table is never cleared");
      const input = kernel.begin(3 * length + 2 * counts.length + 16);
      const countsAt = input + length;
      const target = input + length + counts.length;
      memoryView(kernel, input, length).set(window);
      memoryView(kernel, countsAt, counts.length).set(counts);
      memoryView(kernel, target, 1)[0] = lastByte;
      const bits = kernel.encodeLzw(input, length, isLast, countsAt, counts.length >> 1, target, lastBits);
      const written = memoryView(kernel, target, Math.ceil(bits / 8));
      counts = counts.subarray(2 * kernel.lzwCountsRead());
      lastByte = written.at(-1) ?? 0;
      lastBits = bits % 8;
      return { read: kernel.lzwBytesRead(), output: written.slice(0, isLast ? undefined : bits >> 3) };
    }),
  );
}

export const lzw: Compressor = {
  expand: (stored, size) => expandPieces("lzw", stored, size),
  async *guesses({ stored }) {
    const counts = await countCodes(stored());
    if (counts) yield bytesOf(Uint16Array.from(counts));
  },
  make,
};
