// Deflate as zlib 1.2 and 1.3 write it, which only older archives ask for. They depend on its every byte.
// The hints are zlib's level, window bits, memory level and strategy.
import type { Deflate } from "pako";
import { concatBytes } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { pauseIfBusy } from "../../array/pause.js";
import { crc32 } from "../../codecs/crc32.js";
import { inPiecesOf, type Pieces } from "../../stream/bytes/pieces.js";
import { damagedOriginal } from "../parts.js";

type Pako = Pick<typeof import("pako"), "Deflate">;

const STEP_BYTES = 2 ** 15;
/** Level and strategy, and the CRC-32 of what zlib itself writes with them for the sample. */
const KNOWN_ANSWERS = [
  [1, 0, 0x71025170],
  [6, 0, 0x32ea2fea],
  [9, 1, 0x61a9f698],
  [6, 3, 0x36992fb1],
];

function deflaterOf(pako: Pako, [level, windowBits, memLevel, code]: Iterable<number>, ready: Uint8Array[]): Deflate {
  // Without `legacyHash`, pako finds other matches: those of Chromium's zlib.
  const deflater = new pako.Deflate({ raw: true, level, windowBits, memLevel, strategy: code as 0, legacyHash: true });
  deflater.onData = (piece) => void ready.push(piece);
  return deflater;
}

/** It is longer than the window, and has matches of all lengths, so that the writer has many choices to make. */
function pakoSample(): Uint8Array {
  const bytes = new Uint8Array(70_000);
  for (let at = 0, state = 1; at < bytes.length; at++) {
    state = (48271 * state) % 2147483647;
    bytes[at] = at % 4096 > 3700 ? bytes[at - 700] : state % (at & 8192 ? 5 : 23);
  }
  return bytes;
}

export function checkPako(pako: Pako): void {
  const sample = pakoSample();
  for (const [level, strategy, answer] of KNOWN_ANSWERS) {
    const ready: Uint8Array[] = [];
    deflaterOf(pako, [level, 15, 8, strategy], ready).push(sample, true);
    if (crc32(concatBytes(ready)) === answer) continue;
    const cause = "needs the package pako to write deflate data exactly as zlib does, and the one installed does not";
    const wayOut = "install rawarray without overriding its version of pako, then unpack and pack it anew";
    throw new RawArrayError("WRONG_PAKO", `${cause}. The archive is not at fault; ${wayOut}`);
  }
}

let checkedPako: Pako | undefined;

export async function* makeWithPako(content: Pieces, hints: Uint8Array): AsyncGenerator<Uint8Array> {
  const [level, windowBits, memLevel, strategy] = hints;
  const isValid =
    level >= 1 && level <= 9 && windowBits >= 9 && windowBits <= 15 && memLevel >= 1 && memLevel <= 9 && strategy <= 3;
  if (!isValid) throw damagedOriginal("has deflate settings that zlib does not have");
  const pako = await import("pako");
  if (pako !== checkedPako) checkPako(pako);
  checkedPako = pako;
  const ready: Uint8Array[] = [];
  const deflater = deflaterOf(pako, hints, ready);
  for await (const piece of inPiecesOf(STEP_BYTES, content)) {
    deflater.push(piece, false);
    yield* ready.splice(0);
    await pauseIfBusy();
  }
  deflater.push(new Uint8Array(0), true);
  yield* ready;
}
