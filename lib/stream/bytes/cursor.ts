import { concatBytes } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { cutShort, type Pieces } from "./pieces.js";
import type { ArrayStream } from "../reader.js";

/** Takes a stream's bytes in amounts of the caller's choosing. What it gives is valid until more is asked for. */
export class Cursor {
  /** Bytes taken so far. */
  position = 0;
  #held: Uint8Array = new Uint8Array(0);
  readonly #pieces: AsyncIterator<Uint8Array>;
  readonly #wrongAmount: (amount: "fewer" | "more") => Error;

  constructor(pieces: Pieces, wrongAmount: (amount: "fewer" | "more") => Error = cutShort) {
    this.#pieces = pieces[Symbol.asyncIterator]();
    this.#wrongAmount = wrongAmount;
  }

  /** All the bytes at hand, without taking them: `least` or more, unless the stream ends first. */
  async peek(least = 1): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let found = this.#held.length; found < least; found += this.#held.length) {
      // The stream may use a piece's memory again for the next.
      if (this.#held.length > 0) parts.push(new Uint8Array(this.#held));
      const next = await this.#pieces.next();
      this.#held = next.done ? new Uint8Array(0) : next.value;
      if (next.done) break;
    }
    if (parts.length > 0) this.#held = concatBytes([...parts, this.#held]);
    return this.#held;
  }

  async take(length: number): Promise<Uint8Array> {
    const bytes = await this.peek(length);
    if (bytes.length < length) throw this.#wrongAmount("fewer");
    this.#held = bytes.subarray(length);
    this.position += length;
    return bytes.subarray(0, length);
  }

  /** The next `length` bytes, in parts that need no copy. */
  async *parts(length: number): AsyncGenerator<Uint8Array> {
    for (const end = this.position + length; this.position < end;) {
      yield await this.take(Math.min((await this.peek()).length || 1, end - this.position));
    }
  }

  async fill(target: Uint8Array): Promise<Uint8Array> {
    const start = this.position;
    for await (const part of this.parts(target.length)) target.set(part, this.position - part.length - start);
    return target;
  }

  /** Runs the stream to its end, which is where some formats check their checksum. */
  async finish(): Promise<void> {
    if ((await this.peek()).length > 0) throw this.#wrongAmount("more");
  }

  async close(): Promise<void> {
    await this.#pieces.return?.();
  }
}

export function valueCursor(stream: ArrayStream): Cursor {
  const file = stream.name;
  return new Cursor(
    stream.blocks(),
    (amount) => new RawArrayError("MISMATCH", `has ${amount} values than its shape`, { file }),
  );
}

/** Fills `target`, which must be as long as all the stream's values. */
export async function readAllInto(stream: ArrayStream, target: Uint8Array): Promise<Uint8Array> {
  const cursor = valueCursor(stream);
  try {
    await cursor.fill(target);
    await cursor.finish();
    return target;
  } finally {
    await cursor.close();
  }
}
