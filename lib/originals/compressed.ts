// Finds out whether a file's compressed bytes can be made again, and with which hints.
import { concatBytes, reverseBits, sameBytes } from "../array/bytes.js";
import { checkLimit } from "../array/limits.js";
import { throwIfAborted } from "../array/errors.js";
import { type ByteSource, streamBytes } from "../io/source.js";
import { Cursor } from "../stream/bytes/cursor.js";
import { KEPT_BYTES } from "../stream/bytes/decoded-source.js";
import type { Pieces } from "../stream/bytes/pieces.js";
import type { ReaderOptions } from "../stream/reader.js";
import type { Extent, Run } from "../stream/runs.js";
import { sequentialSource } from "../stream/readers/sequential.js";
import type { Compressor, Study } from "./compressors/compressor.js";
import { lzw } from "./compressors/lzw.js";
import { packBits } from "./compressors/packbits.js";
import { makeWithPako } from "./compressors/pako.js";
import { makeDeflate } from "./deflate/make.js";
import { type DeflateData, studyDeflate, type StudyOptions } from "./deflate/study.js";
import { Tuner } from "./deflate/tuner.js";

/** An archive names a method by its place here. */
export const COMPRESSORS: Pick<Compressor, "make">[] = [packBits, lzw, { make: makeWithPako }, { make: makeDeflate }];
export const METHODS = { packbits: 0, lzw: 1, deflate: 3, zlib: 3 } as const;

/** Compressed bytes of a file. What they hold is cut like a file of its own. */
export interface Compressed {
  position: number;
  extents: Extent[];
  method: number;
  isBitReversed?: boolean;
  /** Further gzip members may follow the first. */
  isGzip?: boolean;
  /** The least that it holds. */
  size: number;
  rowBytes: number;
  inner: Iterable<Stretch>;
}

export type Stretch = Run | Compressed;

/** The extents of the bytes from `start` to `end` of all these together. */
export function extentsBetween(extents: readonly Extent[], start: number, end = Infinity): Extent[] {
  let before = 0;
  return extents.flatMap(({ position, length }) => {
    const from = Math.max(0, start - before);
    const to = Math.min(length, end - before);
    before += length;
    return from < to ? [{ position: position + from, length: to - from }] : [];
  });
}

export const lengthOf = (extents: readonly Extent[]): number => extents.reduce((sum, { length }) => sum + length, 0);

async function* storedPieces(source: ByteSource, { extents, isBitReversed }: Compressed): AsyncGenerator<Uint8Array> {
  for (const { position, length } of extents) {
    for await (const piece of streamBytes(source, position, position + length)) {
      if (isBitReversed) reverseBits(piece);
      yield piece;
    }
  }
}

function holdingsOf({ inner }: Compressed): DeflateData["holds"] {
  let holds: DeflateData["holds"] = "nothing";
  for (const stretch of inner) {
    if (!("recipe" in stretch) || stretch.recipe.compression) return "compressed data";
    holds = "values";
  }
  return holds;
}

/** Goes through the pieces once, and keeps them if they are few. */
async function remembered(pieces: () => Pieces, options: ReaderOptions): Promise<{ size: number; again(): Pieces }> {
  const held: Uint8Array[] = [];
  let size = 0;
  for await (const piece of pieces()) {
    throwIfAborted(options.signal);
    checkLimit("maxDecompressedBytes", (size += piece.length), "the decompressed size in bytes", options);
    if (size <= KEPT_BYTES) held.push(new Uint8Array(piece));
  }
  if (size > KEPT_BYTES) return { size, again: pieces };
  const whole = held.length === 1 ? held[0] : concatBytes(held);
  return {
    size,
    async *again() {
      yield whole;
    },
  };
}

async function compare(
  made: Pieces,
  stored: Pieces,
  signal?: AbortSignal,
): Promise<{ length: number; isWhole: boolean }> {
  const cursor = new Cursor(stored);
  for await (let piece of made) {
    throwIfAborted(signal);
    while (piece.length > 0) {
      const found = await cursor.take(Math.min(piece.length, (await cursor.peek()).length));
      if (found.length === 0 || !sameBytes(found, piece.subarray(0, found.length))) {
        const same = Math.max(
          0,
          found.findIndex((byte, at) => byte !== piece[at]),
        );
        return { length: cursor.position - found.length + same, isWhole: false };
      }
      piece = piece.subarray(found.length);
    }
  }
  return { length: cursor.position, isWhole: true };
}

/** Studies the compressed parts of one input, which one program wrote in one way. */
export class Student {
  readonly #lastHints: (Uint8Array | undefined)[] = [];
  readonly #tuner = new Tuner();

  constructor(private readonly options: StudyOptions) {}

  /** Undefined where the bytes are better kept as they are. */
  study(source: ByteSource, compressed: Compressed): Promise<Study | undefined> {
    if (compressed.method !== METHODS.deflate) return this.#guess(source, compressed);
    const { size, isGzip = false } = compressed;
    const stored = (): Pieces => storedPieces(source, compressed);
    const data = { name: source.name, stored, size, isGzip, holds: holdingsOf(compressed) };
    return studyDeflate(data, this.#tuner, this.options);
  }

  /** Undefined unless most of the bytes can be made again. */
  async #guess(source: ByteSource, compressed: Compressed): Promise<Study | undefined> {
    const { method, rowBytes, extents } = compressed;
    const { expand, guesses, make } = method === METHODS.lzw ? lzw : packBits;
    const isSmall = lengthOf(extents) <= KEPT_BYTES;
    const read = (): Pieces => storedPieces(source, compressed);
    const stored = isSmall ? (await remembered(read, this.options)).again : read;
    const { size, again: content } = await remembered(() => expand(stored(), compressed.size), this.options);
    let best: Pick<Study, "hints" | "length"> | undefined;
    for await (const hints of guesses({ stored, content, rowBytes, lastHints: this.#lastHints[method] })) {
      const { length, isWhole } = await compare(make(content(), hints), stored(), this.options.signal);
      if (isWhole || length > (best?.length ?? lengthOf(extents) / 2)) best = { hints, length };
      if (isWhole) break;
    }
    if (!best) return undefined;
    this.#lastHints[method] = best.hints;
    return { ...best, content: sequentialSource({ name: source.name, pieces: content, async close() {} }, size) };
  }
}
