import { RawArrayError } from "../array/errors.js";

const LARGEST_STEP_BYTES = 2 ** 28;

// Fresh memory costs a page fault for every 4 KiB, which is more than the fastest codecs take to fill it.
let spare: WeakRef<Uint8Array> | undefined;

function newBuffer(length: number): Uint8Array {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    const message = `${length} bytes do not fit in one array here; work through a file instead`;
    throw new RawArrayError("LIMIT_EXCEEDED", message, { cause });
  }
}

/** Collects output whose length is not known ahead. Its working memory passes on to the next builder. */
export class ByteBuilder {
  length = 0;
  #buffer: Uint8Array;

  /** Memory that is never touched costs nothing, so the caller may well expect the worst case. */
  constructor(worstCase = 0) {
    const expectedLength = Math.min(worstCase, LARGEST_STEP_BYTES);
    const reused = spare?.deref();
    spare = undefined;
    this.#buffer = reused && reused.length >= expectedLength ? reused : newBuffer(expectedLength);
  }

  /** Adds `length` bytes for the caller to fill. The view is valid until the builder next grows. */
  extend(length: number): Uint8Array {
    const needed = this.length + length;
    if (needed > this.#buffer.length) {
      const larger = newBuffer(Math.max(needed, Math.min(2 * this.#buffer.length, needed + LARGEST_STEP_BYTES)));
      larger.set(this.view());
      this.#buffer = larger;
    }
    return this.#buffer.subarray(this.length, (this.length = needed));
  }

  readonly append = (bytes: Uint8Array): void => this.extend(bytes.length).set(bytes);

  view(): Uint8Array {
    return this.#buffer.subarray(0, this.length);
  }

  /** The bytes, in a buffer of exactly their length. The builder must not be used again. */
  finish(): Uint8Array {
    if (this.length === this.#buffer.length) return this.#buffer;
    spare = new WeakRef(this.#buffer);
    return this.#buffer.slice(0, this.length);
  }
}
