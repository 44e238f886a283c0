import { concatBytes } from "../../array/bytes.js";
import { Kernel, type KernelExports } from "../../codecs/kernel.js";
import { wasmHex } from "../../codecs/remake.generated.js";
import type { ByteSource } from "../../io/source.js";
import type { Pieces } from "../../stream/bytes/pieces.js";

/** Compressed data and what it holds. Each can be gone through again. */
export interface Sample {
  stored(): Pieces;
  content(): Pieces;
  /** The length of the rows that a writer may have compressed one by one. */
  rowBytes: number;
  /** The hints that last served, since one program wrote the whole file. */
  lastHints?: Uint8Array;
}

/** How some compressed bytes are made again. */
export interface Study {
  hints: Uint8Array;
  /** The further hints that the content up to `end` needs, where they do not all come at once. */
  hintsUpTo?(end: number): Pieces;
  /** How many of the stored bytes are made again. The rest, such as a checksum or an odd end code, are kept as they are. */
  length: number;
  /** The caller closes it. */
  content: ByteSource;
}

/** Another program's compression, made again from the content and a few hints of that program's choices. */
export interface Compressor {
  /** `size` is the content's, for data that does not say where it ends. */
  expand(stored: Pieces, size: number): Pieces;
  /** Hints that may give the stored bytes, the likeliest first. */
  guesses(sample: Sample): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** Each piece is a new buffer. Further hints may join `later` as the content is read. */
  make(content: Pieces, hints: Uint8Array, later?: Uint8Array[]): Pieces;
}

/** See kernels/remake. */
interface RemakeKernel extends KernelExports {
  begin(length: number): number;
  encodeLzw(
    input: number,
    length: number,
    isLast: boolean,
    counts: number,
    countsLength: number,
    target: number,
    startBits: number,
  ): number;
  lzwBytesRead(): number;
  lzwCountsRead(): number;
  encodePackBits(
    input: number,
    length: number,
    spare: number,
    hints: number,
    hintCount: number,
    isLearning: boolean,
    style: number,
    rowBytes: number,
    rowLeft: number,
    target: number,
  ): number;
  packBitsBytesRead(): number;
  packBitsPackets(): number;
}

export const remakeKernel = /* @__PURE__ */ new Kernel<RemakeKernel>(wasmHex);

const WINDOW_BYTES = 2 ** 18;

/** Gives `step` the content a window at a time. What it does not read comes first in the next window. */
export async function* inWindows(
  content: Pieces,
  step: (window: Uint8Array, isLast: boolean) => { read: number; output: Uint8Array },
): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let wanted = WINDOW_BYTES;
  for await (const piece of content) {
    for (let at = 0; at < piece.length; at += WINDOW_BYTES) {
      const part = piece.subarray(at, at + WINDOW_BYTES);
      held.push(new Uint8Array(part));
      if ((heldBytes += part.length) < wanted) continue;
      const window = concatBytes(held);
      const { read, output } = step(window, false);
      held = [window.subarray(read)];
      heldBytes = window.length - read;
      wanted = WINDOW_BYTES + 2 * heldBytes;
      yield output;
    }
  }
  yield step(held.length === 1 ? held[0] : concatBytes(held), true).output;
}
