import { createHash } from "node:crypto";
import type { ByteSource } from "../io/source.js";
import type { Digest } from "./listing.js";

const STEP_BYTES = 2 ** 20;
/** A reader that skips no more than this is going through the file, past a header. */
const MAX_GAP_BYTES = 2 ** 16;

/** Hashes a file from the bytes that others read from it anyway, as far as they read it in order. */
export class Digester {
  readonly source: ByteSource;
  /** Until then, reads are for the headers and go all over the file. */
  isListening = false;
  readonly #whole: ByteSource;
  readonly #hash = createHash("sha256");
  #done = 0;
  #turn: Promise<unknown> = Promise.resolve();
  #buffer?: Uint8Array;

  constructor(whole: ByteSource) {
    this.#whole = whole;
    this.source = {
      ...whole,
      readInto: (target, position) => {
        const reading = whole.readInto(target, position);
        if (!this.isListening) return reading;
        reading.catch(() => {});
        return this.#inTurn(() => reading.then(() => this.#take(target, position)));
      },
    };
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  async #take(bytes: Uint8Array, position: number): Promise<void> {
    if (position > this.#done + MAX_GAP_BYTES || position + bytes.length <= this.#done) return;
    await this.#readUpTo(position);
    this.#hash.update(bytes.subarray(this.#done - position));
    this.#done = position + bytes.length;
  }

  async #readUpTo(end: number, onStep?: () => void): Promise<void> {
    while (this.#done < end) {
      this.#buffer ??= new Uint8Array(Math.min(STEP_BYTES, this.#whole.size));
      const piece = this.#buffer.subarray(0, Math.min(STEP_BYTES, end - this.#done));
      await this.#whole.readInto(piece, this.#done);
      this.#hash.update(piece);
      this.#done += piece.length;
      onStep?.();
    }
  }

  /** Reads whatever is left. `onStep` may throw to stop that. */
  async finish(onStep?: () => void): Promise<Digest> {
    this.isListening = false;
    await this.#inTurn(() => this.#readUpTo(this.#whole.size, onStep));
    return { size: this.#whole.size, sha256: this.#hash.digest("hex") };
  }
}
