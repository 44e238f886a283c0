import { RawArrayError } from "../array/errors.js";
import type { ArrayStream } from "./reader.js";

/** Takes a stream's bytes in amounts of the caller's choosing. */
export class BlockCursor {
  readonly #name: string;
  readonly #blocks: AsyncIterator<Uint8Array>;
  #rest: Uint8Array = new Uint8Array();

  constructor(stream: ArrayStream) {
    this.#name = stream.name;
    this.#blocks = stream.blocks()[Symbol.asyncIterator]();
  }

  /** The bytes at hand, fetching more if there are none. Empty only at the end. */
  async peek(): Promise<Uint8Array> {
    while (this.#rest.length === 0) {
      const next = await this.#blocks.next();
      if (next.done) break;
      this.#rest = next.value;
    }
    return this.#rest;
  }

  /** Moves past bytes that `peek` gave. */
  skip(length: number): void {
    this.#rest = this.#rest.subarray(length);
  }

  /** The next `length` bytes, in parts that are each valid until the next is asked for. */
  async *take(length: number): AsyncGenerator<Uint8Array> {
    while (length > 0) {
      const part = (await this.peek()).subarray(0, length);
      if (part.length === 0) throw this.#mismatch("fewer");
      this.skip(part.length);
      length -= part.length;
      yield part;
    }
  }

  async fill(target: Uint8Array): Promise<Uint8Array> {
    let filled = 0;
    for await (const part of this.take(target.length)) {
      target.set(part, filled);
      filled += part.length;
    }
    return target;
  }

  /** Runs the stream to its end, which is where some formats check their checksum. */
  async finish(): Promise<void> {
    if ((await this.peek()).length > 0) throw this.#mismatch("more");
  }

  async close(): Promise<void> {
    await this.#blocks.return?.();
  }

  #mismatch(amount: string): RawArrayError {
    return new RawArrayError("MISMATCH", `has ${amount} values than its shape`, { file: this.#name });
  }
}

/** Fills `target`, which must be as long as all the stream's values. */
export async function readAllInto(stream: ArrayStream, target: Uint8Array): Promise<Uint8Array> {
  const cursor = new BlockCursor(stream);
  try {
    await cursor.fill(target);
    await cursor.finish();
    return target;
  } finally {
    await cursor.close();
  }
}
