import { concatBytes } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";

export type Pieces = AsyncIterable<Uint8Array>;

/** Takes exact amounts from a stream whose pieces have any length and stay valid. */
export class PieceReader {
  /** Bytes taken so far. */
  position = 0;
  private held: Uint8Array = new Uint8Array(0);
  private readonly iterator: AsyncIterator<Uint8Array>;

  constructor(pieces: Pieces) {
    this.iterator = pieces[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, or all that are left, without taking them. */
  async peek(length: number): Promise<Uint8Array> {
    const parts = [this.held];
    for (let found = this.held.length; found < length;) {
      const next = await this.iterator.next();
      if (next.done) break;
      parts.push(next.value);
      found += next.value.length;
    }
    if (parts.length > 1) this.held = concatBytes(parts);
    return this.held.subarray(0, length);
  }

  async take(length: number): Promise<Uint8Array> {
    const bytes = await this.peek(length);
    if (bytes.length < length) throw cutShort();
    this.held = this.held.subarray(length);
    this.position += length;
    return bytes;
  }

  async byte(): Promise<number> {
    return (await this.take(1))[0];
  }

  async atEnd(): Promise<boolean> {
    return (await this.peek(1)).length === 0;
  }
}

export function cutShort(): RawArrayError {
  return new RawArrayError("TRUNCATED", "is cut short: its compressed data ends early; copy it again");
}

export function damaged(flaw: string): RawArrayError {
  return new RawArrayError("CORRUPT", `is damaged: ${flaw}; restore it from another copy`);
}

/** The same bytes in pieces of `length`, the last perhaps shorter. Each is valid until the next is asked for. */
export async function* inPiecesOf(length: number, pieces: Pieces): AsyncGenerator<Uint8Array> {
  const gathered = new Uint8Array(length);
  let filled = 0;
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length;) {
      const part = piece.subarray(at, at + length - filled);
      gathered.set(part, filled);
      at += part.length;
      filled = (filled + part.length) % length;
      if (filled === 0) yield gathered;
    }
  }
  if (filled > 0) yield gathered.subarray(0, filled);
}
