import { createHash, type Hash } from "node:crypto";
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
  /** Known after `finish`. The second is of all but what `readValues` read, if that was called. */
  digest?: Digest;
  otherBytesSha256?: string;
  readonly #whole: ByteSource;
  readonly #hash = createHash("sha256");
  #otherBytes?: Hash;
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

  /** Reads and hashes bytes that lie beyond all those before them, however far. Calls may overlap. */
  readValues(target: Uint8Array, position: number): Promise<void> {
    const reading = this.#whole.readInto(target, position);
    reading.catch(() => {});
    return this.#inTurn(async () => {
      this.#otherBytes ??= this.#hash.copy();
      await this.#readUpTo(position);
      await reading;
      this.#hash.update(target.subarray(this.#done - position));
      this.#done = Math.max(this.#done, position + target.length);
    });
  }

  #add(bytes: Uint8Array): void {
    this.#hash.update(bytes);
    this.#otherBytes?.update(bytes);
    this.#done += bytes.length;
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  async #take(bytes: Uint8Array, position: number): Promise<void> {
    if (position > this.#done + MAX_GAP_BYTES || position + bytes.length <= this.#done) return;
    await this.#readUpTo(position);
    this.#add(bytes.subarray(this.#done - position));
  }

  async #readUpTo(end: number, onStep?: () => void): Promise<void> {
    while (this.#done < end) {
      this.#buffer ??= new Uint8Array(Math.min(STEP_BYTES, this.#whole.size));
      const piece = this.#buffer.subarray(0, Math.min(STEP_BYTES, end - this.#done));
      await this.#whole.readInto(piece, this.#done);
      this.#add(piece);
      onStep?.();
    }
  }

  /** Reads whatever is left. `onStep` may throw to stop that. */
  async finish(onStep?: () => void): Promise<Digest> {
    this.isListening = false;
    await this.#inTurn(() => this.#readUpTo(this.#whole.size, onStep));
    this.otherBytesSha256 = this.#otherBytes?.digest("hex");
    return (this.digest = { size: this.#whole.size, sha256: this.#hash.digest("hex") });
  }
}
