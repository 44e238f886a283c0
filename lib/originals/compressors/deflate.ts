// Deflate as zlib 1.2 and 1.3 write it. Archives depend on every byte of that, so pako is pinned to one version.
// The hints are zlib's level, window bits, memory level and strategy.
import { pauseIfBusy } from "../../array/pause.js";
import { inflateRaw } from "../../compression/deflate/inflate.js";
import { damaged, inPiecesOf, type Pieces } from "../../stream/bytes/pieces.js";
import type { Compressor } from "./compressor.js";

const STEP_BYTES = 2 ** 15;
const LEVELS = [6, 9, 1, 5, 7, 4, 3, 2, 8];
const STRATEGY = { usual: 0, filtered: 1, huffmanOnly: 2, runs: 3 } as const;
const [SMALLEST_WINDOW, LARGEST_WINDOW] = [9, 15];

/** zlib's header tells its window, and which of these its level is in. The last two strategies count as level 1. */
const LEVELS_BY_CLASS = [[1], [5, 4, 3, 2], [6], [9, 7, 8]];

function* settings(header: Uint8Array | undefined): Generator<number[]> {
  const stated = header && Math.min(LARGEST_WINDOW, Math.max(SMALLEST_WINDOW, 8 + (header[0] >> 4)));
  // libpng may state a smaller window than it used.
  for (const window of new Set([LARGEST_WINDOW, stated ?? LARGEST_WINDOW])) {
    for (const level of header ? LEVELS_BY_CLASS[header[1] >> 6] : LEVELS) {
      const { usual, filtered, runs, huffmanOnly } = STRATEGY;
      for (const strategy of level === 1 ? [usual, runs, huffmanOnly] : level > 3 ? [usual, filtered] : [usual]) {
        for (const memoryLevel of [8, 9]) yield [level, window, memoryLevel, strategy];
      }
    }
  }
}

async function* make(content: Pieces, hints: Uint8Array): AsyncGenerator<Uint8Array> {
  const [level, windowBits, memLevel, code] = hints;
  const strategy = Object.values(STRATEGY).find((each) => each === code);
  const isValid =
    LEVELS.includes(level) &&
    windowBits >= SMALLEST_WINDOW &&
    windowBits <= LARGEST_WINDOW &&
    memLevel >= 1 &&
    memLevel <= 9;
  if (!isValid || strategy === undefined) throw damaged("its original has deflate settings that zlib does not have");
  const { Deflate } = await import("pako");
  // Without `legacyHash`, pako finds other matches: those of Chromium's zlib.
  const deflater = new Deflate({ raw: true, level, windowBits, memLevel, strategy, legacyHash: true });
  const ready: Uint8Array[] = [];
  deflater.onData = (piece) => void ready.push(piece);
  for await (const piece of inPiecesOf(STEP_BYTES, content)) {
    deflater.push(piece, false);
    yield* ready.splice(0);
    await pauseIfBusy();
  }
  deflater.push(new Uint8Array(0), true);
  yield* ready;
}

export const deflate: Compressor = {
  expand: (stored) => inflateRaw(stored),
  *guesses({ lastHints, zlibHeader }) {
    if (lastHints) yield lastHints;
    for (const each of settings(zlibHeader)) yield Uint8Array.from(each);
  },
  make,
};
