import { concatBytes } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";

export type Pieces = AsyncIterable<Uint8Array>;
export type AnyPieces = Pieces | Iterable<Uint8Array>;
/** One length for all pieces, or the length of each by its number. */
type PieceLength = number | ((number: number) => number);

export function cutShort(): RawArrayError {
  return new RawArrayError("TRUNCATED", "is cut short: its compressed data ends early; copy it again");
}

export function damaged(flaw: string): RawArrayError {
  return new RawArrayError("CORRUPT", `is damaged: ${flaw}; restore it from another copy`);
}

const FIRST_BYTES = 2 ** 14;

/** Cuts bytes into pieces of chosen lengths, however they arrive. Only a piece that spans two blocks is copied. */
export class Reblocker {
  #held = new Uint8Array(0);
  #filled = 0;
  #count = 0;

  constructor(private readonly length: PieceLength) {}

  /** The pieces that `block` completes. Each is valid until the next is asked for. */
  *push(block: Uint8Array): Generator<Uint8Array> {
    for (let at = 0; at < block.length;) {
      const length = typeof this.length === "number" ? this.length : this.length(this.#count);
      if (length < 1) throw new RawArrayError("MISMATCH", "there are more values than the shape holds");
      const part = block.subarray(at, at + length - this.#filled);
      at += part.length;
      if (part.length < length) {
        if (this.#held.length < this.#filled + part.length) this.#grow(this.#filled + part.length, length);
        this.#held.set(part, this.#filled);
        this.#filled += part.length;
        if (this.#filled < length) return;
      }
      this.#filled = 0;
      this.#count++;
      yield part.length < length ? this.#held.subarray(0, length) : part;
    }
  }

  /** Many streams end long before their first piece is full, and need no room for all of it. */
  #grow(needed: number, length: number): void {
    const { rest } = this;
    this.#held = new Uint8Array(needed <= FIRST_BYTES ? Math.min(FIRST_BYTES, length) : length);
    this.#held.set(rest);
  }

  /** The start of a piece that is not complete. */
  get rest(): Uint8Array {
    return this.#held.subarray(0, this.#filled);
  }
}

/** The same bytes in pieces of `length`, the last perhaps shorter. Each is valid until the next is asked for. */
export async function* inPiecesOf(length: PieceLength, blocks: AnyPieces): AsyncGenerator<Uint8Array> {
  const reblocker = new Reblocker(length);
  for await (const block of blocks) yield* reblocker.push(block);
  if (reblocker.rest.length > 0) yield reblocker.rest;
}

/** All the bytes at once. It is for pieces that stay valid when the next is asked for. */
export async function joinPieces(pieces: AnyPieces): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const piece of pieces) parts.push(piece);
  return concatBytes(parts);
}

/** Goes through them for what that checks or moves on. */
export async function drain(pieces: AsyncIterable<unknown>): Promise<void> {
  const iterator = pieces[Symbol.asyncIterator]();
  while (!(await iterator.next()).done);
}
