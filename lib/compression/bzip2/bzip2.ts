import type { EventEmitter } from "node:events";
import { createRequire } from "node:module";
import { RawArrayError } from "../../array/errors.js";
import { inPiecesOf, type Pieces } from "../../stream/pieces.js";

interface Libbzip2 {
  compressBZ2(
    bytes: Uint8Array,
    level: number,
    workFactor: number,
  ): { error: number; error_msg: string; output: Uint8Array };
}

const LEVEL = 9;
const WORK_FACTOR = 30;
/** Just under what one block of that level holds. */
const STREAM_BYTES = 899_000;

/** The package makes every stray error in the process fatal, so the handlers that it adds are taken off again. */
function loadLibrary(): Promise<Pick<Libbzip2, "compressBZ2">> {
  const events: EventEmitter = process;
  const before = new Map(["uncaughtException", "unhandledRejection"].map((name) => [name, events.listeners(name)]));
  const start = createRequire(import.meta.url)("libbzip2-wasm") as () => {
    then(use: (library: Libbzip2) => void): void;
  };
  const starting = start();
  for (const [name, kept] of before) {
    for (const listener of events.listeners(name))
      if (!kept.includes(listener)) events.off(name, listener as () => void);
  }
  // Awaiting the library itself would never end: it is a thenable that resolves to itself.
  return new Promise((resolve) => starting.then(({ compressBZ2 }) => resolve({ compressBZ2 })));
}

/** Compresses to one stream per block, as parallel bzip2 tools do. Each piece is a new buffer. */
export async function* bzip2(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const library = await loadLibrary();
  for await (const piece of inPiecesOf(STREAM_BYTES, pieces)) {
    const { error, error_msg: reason, output } = library.compressBZ2(piece, LEVEL, WORK_FACTOR);
    if (error !== 0) throw new RawArrayError("IO", `bzip2 failed (${reason}); use xz or gz`);
    yield output.slice();
  }
}
