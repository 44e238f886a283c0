import type { EventEmitter } from "node:events";
import { createRequire } from "node:module";
import { dataViewOf } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { inPiecesOf, type Pieces } from "../../stream/bytes/pieces.js";

interface Libbzip2 {
  compressBZ2(
    bytes: Uint8Array,
    level: number,
    workFactor: number,
  ): { error: number; error_msg: string; output: Uint8Array };
}

const LEVEL = 9;
const WORK_FACTOR = 30;
/** One block of that level holds this much, even where its first step turns each four bytes into five. */
const BLOCK_BYTES = 719_000;
const SIGNATURE = "BZh9";
const END_MARK = 0x177245385090n;
/** The end mark and the checksum. */
const END_BITS = 80;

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
 * The library makes a whole stream of each piece. Their blocks are joined into one stream, because some readers, such
 * as Python's tarfile on a pipe, stop after the first. Each piece is a new buffer.
 */
export async function* bzip2(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const [library, joiner] = [await loadLibrary(), new BitJoiner()];
  let combined = 0;
  yield new TextEncoder().encode(SIGNATURE);
  for await (const piece of inPiecesOf(BLOCK_BYTES, pieces)) {
    const { error, error_msg: reason, output } = library.compressBZ2(piece, LEVEL, WORK_FACTOR);
    if (error !== 0) throw new RawArrayError("IO", `bzip2 failed (${reason}); use xz or gz`);
    const { bytes, bits, checksum } = blockOf(output);
    combined = ((combined << 1) | (combined >>> 31)) ^ checksum;
    yield joiner.add(bytes, bits);
  }
  // Seven more bits complete the last byte.
  yield joiner.add(Buffer.from(`${streamEnd(combined).toString(16)}00`, "hex"), END_BITS + 7);
}
