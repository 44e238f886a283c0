import { RawArrayError } from "../../array/errors.js";
import { byteLengthOf } from "../../array/shape.js";
import { type ByteSource, checkWithin } from "../../io/source.js";
import { type ContiguousLayout, contiguousReader } from "./contiguous.js";
import type { ArrayReader, ReaderOptions } from "../reader.js";

/** Bytes that can only be had in order, such as the output of a decompressor. */
export interface Restartable {
  /** The path or URL, for messages. */
  name: string;
  /** Starts from the first byte. Pieces have any length, and each is valid until the next is asked for. */
  pieces(): AsyncIterable<Uint8Array>;
  close(): Promise<void>;
}

/** Random access to a stream of `size` bytes: reading on is cheap, and going back starts it again. */
export function sequentialSource(stream: Restartable, size: number): ByteSource {
  const file = stream.name;
  let iterator: AsyncIterator<Uint8Array> | undefined;
  let piece: Uint8Array = new Uint8Array(0);
  let pieceStart = 0;
  let queue: Promise<unknown> = Promise.resolve();

  async function rewind(): Promise<void> {
    const abandoned = iterator;
    iterator = undefined;
    piece = new Uint8Array(0);
    pieceStart = 0;
    await abandoned?.return?.();
  }

  async function nextPiece(): Promise<void> {
    iterator ??= stream.pieces()[Symbol.asyncIterator]();
    const next = await iterator.next();
    if (next.done) throw new RawArrayError("TRUNCATED", `is cut short: its data ends before ${size} bytes`, { file });
    pieceStart += piece.length;
    piece = next.value;
    if (pieceStart + piece.length < size) return;
    // A stream checks its checksum when it ends, so it is run to its end before its last bytes are trusted.
    piece = new Uint8Array(piece.subarray(0, size - pieceStart));
    while (!(await iterator.next()).done);
  }

  async function fill(target: Uint8Array, position: number): Promise<void> {
    if (position < pieceStart) await rewind();
    for (let filled = 0; filled < target.length;) {
      const from = position + filled - pieceStart;
      const part = piece.subarray(from, from + target.length - filled);
      target.set(part, filled);
      filled += part.length;
      if (filled < target.length) await nextPiece();
    }
  }

  function inTurn(work: () => Promise<void>): Promise<void> {
    const done = queue.then(work);
    queue = done.catch(rewind).catch(() => {});
    return done;
  }

  return {
    name: file,
    size,
    mergeGap: 2 ** 12,
    async readInto(target, position) {
      checkWithin(this, position, target.length);
      await inTurn(() => fill(target, position));
    },
    close: () => inTurn(rewind).finally(() => stream.close()),
  };
}

/** The reader for values that can only be decoded in order. `layout.offset` bytes of the stream come before them. */
export function sequentialReader(
  stream: Restartable,
  layout: Omit<ContiguousLayout, "offset"> & { offset?: number },
  options?: ReaderOptions,
): ArrayReader {
  const { offset = 0 } = layout;
  const source = sequentialSource(stream, offset + byteLengthOf(layout.header));
  return contiguousReader(source, { ...layout, offset }, options);
}
