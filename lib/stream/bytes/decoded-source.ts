// Compressed data whose decoded size is known beforehand: a TIFF strip, a PNG's rows, a zip member.
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import { sequentialSource } from "../readers/sequential.js";

/** Data up to this size is decoded whole and kept, so its checksum is checked before any of it is used. */
export const KEPT_BYTES = 2 ** 23;

export interface DecodedData {
  name: string;
  size: number;
  /** Decodes from the start. Each piece is valid until the next is asked for. */
  decode(): AsyncIterable<Uint8Array>;
  /** Bytes past `size` that are tolerated as padding. */
  slack?: number;
  /** What the data is, for messages, such as "page 2, strip 5". */
  place?: string;
  signal?: AbortSignal;
}

function wrongAmount(amount: "more" | "fewer"): RawArrayError {
  return new RawArrayError("CORRUPT", `the compressed data is damaged: it holds ${amount} values than it should`);
}

async function* checkedPieces(data: DecodedData): AsyncGenerator<Uint8Array> {
  const { name, size, decode, slack = 0, place, signal } = data;
  try {
    let length = 0;
    for await (const piece of decode()) {
      throwIfAborted(signal);
      length += piece.length;
      if (length > size + slack) throw wrongAmount("more");
      yield piece;
    }
    if (length < size) throw wrongAmount("fewer");
  } catch (error) {
    const { file, code, message, cause } = asRawArrayError(error, undefined, "CORRUPT");
    throw file ? error : new RawArrayError(code, place ? `${place}: ${message}` : message, { file: name, cause });
  }
}

export function decodedSource(data: DecodedData): ByteSource {
  const source = sequentialSource({ name: data.name, pieces: () => checkedPieces(data), async close() {} }, data.size);
  if (data.size > KEPT_BYTES) return source;
  let kept: Promise<Uint8Array> | undefined;
  async function decodeWhole(): Promise<Uint8Array> {
    try {
      return await readBytes(source, 0, data.size);
    } catch (error) {
      kept = undefined;
      throw error;
    } finally {
      await source.close();
    }
  }
  return {
    ...source,
    async readInto(target, position) {
      checkWithin(source, position, target.length);
      target.set((await (kept ??= decodeWhole())).subarray(position, position + target.length));
    },
  };
}
