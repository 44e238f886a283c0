// Scans bytes for deflate streams, and reads what they hold.
import { inflateAll } from "#zlib";
import { RawArrayError, throwIfAborted } from "../array/errors.js";
import { memoryView } from "../codecs/kernel.js";
import { inflateRaw, inflateZlib } from "../compression/deflate/inflate.js";
import { type ByteSource, readBytes, streamBytes } from "../io/source.js";
import { KEPT_BYTES } from "../stream/bytes/decoded-source.js";
import { drain } from "../stream/bytes/pieces.js";
import type { Extent } from "../stream/runs.js";
import { inWindow, WINDOW_BYTES } from "./measure.js";

/** The extent is that of the deflate data, with zlib's checksum if it has one. */
export interface Stream extends Extent {
  contentSize: number;
  isZlib: boolean;
}

/** Where a stream's bytes start as a run has them: with zlib's header. */
export const startOf = ({ position, isZlib }: Stream): number => position - (isZlib ? 2 : 0);

/** The kernel's Outcome. */
const ENDED = 1;
const SUSPENDED = 2;
/** Windows overlap by more than a header's fixed part and a gzip file's name. */
const OVERLAP = 2048;
const ADLER_BYTES = 4;
/** Recoding a shorter stream cannot repay its record. */
const MIN_STREAM_BYTES = 128;

/** Whether a zlib stream's checksum agrees. */
async function isReal(source: ByteSource, stream: Stream): Promise<boolean> {
  const { position, length, contentSize } = stream;
  try {
    if (contentSize > KEPT_BYTES) await drain(inflateZlib(streamBytes(source, position - 2, position + length)));
    else inflateAll(await readBytes(source, position - 2, 2 + length), "zlib", contentSize);
    return true;
  } catch (error) {
    if (error instanceof RawArrayError && error.code === "CORRUPT") return false;
    throw error;
  }
}

/** In the order of their positions. `isWanted` is asked before any of a stream is inflated. */
export async function findStreams(
  source: ByteSource,
  isWanted: (stream: Stream) => boolean,
  signal?: AbortSignal,
): Promise<Stream[]> {
  const streams: Stream[] = [];
  const buffer = new Uint8Array(Math.min(source.size, WINDOW_BYTES));
  /** The kernel's record of a walk that goes on in the next window. */
  let suspended: Uint8Array | undefined;
  for (let base = 0; base < source.size;) {
    throwIfAborted(signal, source.name);
    const bytes = buffer.subarray(0, source.size - base);
    await source.readInto(bytes, base);
    const isLast = base + bytes.length === source.size;
    const found: Stream[] = [];
    base += inWindow(bytes, (finder) => {
      const record = memoryView(finder, finder.walkStart(), finder.walkLength());
      const numbers = new Float64Array(record.buffer, record.byteOffset, 4);
      const to = isLast ? bytes.length : bytes.length - OVERLAP;
      for (let from = 0; from < to;) {
        if (suspended) record.set(suspended);
        const outcome = suspended
          ? finder.walkOn(bytes.length, isLast)
          : finder.findStream(from, to, bytes.length, isLast);
        const [start, bit, contentSize, isZlib] = numbers;
        if (outcome === SUSPENDED) {
          const next = Math.floor(bit / 8);
          numbers.set([start - next, bit % 8]);
          suspended = record.slice();
          return next;
        }
        if (outcome !== ENDED && !suspended) break;
        suspended = undefined;
        const length = Math.ceil(bit / 8) - start + isZlib * ADLER_BYTES;
        const stream = { position: base + start, length, contentSize, isZlib: isZlib > 0 };
        const isWhole = outcome === ENDED && length >= MIN_STREAM_BYTES && stream.position + length <= source.size;
        if (isWhole && isWanted(stream)) found.push(stream);
        from = start + length;
        if (from > to) return from;
      }
      return to;
    });
    // Chance makes short streams, and a walk may find its way again after a PNG chunk's header. Neither gives one size twice.
    for (const stream of found) {
      const isSure = !stream.isZlib || stream.contentSize === streams.at(-1)?.contentSize;
      if (isSure || (await isReal(source, stream))) streams.push(stream);
    }
  }
  return streams;
}

export const piecesOf = (source: ByteSource, { position, length }: Stream): AsyncIterable<Uint8Array> =>
  inflateRaw(streamBytes(source, position, position + length));

export async function wholeContentOf(source: ByteSource, stream: Stream): Promise<Uint8Array> {
  const content = inflateAll(await readBytes(source, stream.position, stream.length), "raw", stream.contentSize);
  if (content?.length === stream.contentSize) return content;
  throw new RawArrayError("CHANGED", "was changed while it was read", { file: source.name });
}
