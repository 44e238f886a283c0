import { inflate } from "#zlib";
import { concatBytes } from "../array/bytes.js";
import { asRawArrayError, throwIfAborted } from "../array/errors.js";
import { checkLimit, type LimitOptions } from "../array/limits.js";
import { pauseIfBusy } from "../array/pause.js";
import { type ByteSource, streamBytes } from "../io/source.js";
import { type AnyPieces, Reblocker } from "../stream/pieces.js";

export interface GunzipOptions extends LimitOptions {
  signal?: AbortSignal;
  /** The path or URL, for messages. */
  file?: string;
}

const DEFLATE_STEP_BYTES = 2 ** 18;
const PEEK_STEP_BYTES = 2 ** 12;

/** Expands a gzip stream, checking its CRC and length. Each piece is a new buffer. */
export async function* gunzip(pieces: AnyPieces, options: GunzipOptions = {}): AsyncGenerator<Uint8Array> {
  let length = 0;
  try {
    for await (const piece of inflate(pieces, "gzip")) {
      throwIfAborted(options.signal);
      checkLimit("maxDecompressedBytes", (length += piece.length), "the decompressed size so far", options);
      yield piece;
    }
  } catch (error) {
    throw asRawArrayError(error, options.file);
  }
}

/** Compresses what is written to it and hands the result to `emit`. The output has no time stamp. */
export async function gzipWriter(
  emit: (piece: Uint8Array) => Promise<void> | void,
): Promise<{ write(bytes: Uint8Array): Promise<void>; end(): Promise<void> }> {
  const ready: Uint8Array[] = [];
  const deflate = new (await import("fflate")).Gzip({ mtime: 0 }, (piece) => ready.push(piece));
  // Deflate's output depends on how its input is cut, so it is always cut at the same places.
  const steps = new Reblocker(DEFLATE_STEP_BYTES);
  async function flush(step: Uint8Array, isLast: boolean): Promise<void> {
    deflate.push(step, isLast);
    for (const piece of ready.splice(0)) await emit(piece);
    await pauseIfBusy();
  }
  return {
    async write(bytes) {
      for (const step of steps.push(bytes)) await flush(step, false);
    },
    end: () => flush(steps.rest, true),
  };
}

/** Compresses a stream. Each piece is a new buffer. */
export async function* gzip(pieces: AnyPieces): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const writer = await gzipWriter((piece) => void ready.push(piece));
  for await (const piece of pieces) {
    await writer.write(piece);
    yield* ready.splice(0);
  }
  await writer.end();
  yield* ready;
}

/** The first `length` bytes of what a gzipped source holds, or all of it if that is less. */
export async function peekGzip(source: ByteSource, length: number): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let found = 0;
  for await (const piece of gunzip(streamBytes(source, 0, source.size, PEEK_STEP_BYTES), { file: source.name })) {
    pieces.push(piece.subarray(0, length - found));
    found += piece.length;
    if (found >= length) break;
  }
  return concatBytes(pieces);
}
