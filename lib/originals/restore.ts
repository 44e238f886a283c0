// Puts files together from their parts and the archive's values.
import { createHash } from "node:crypto";
import { reverseBits } from "../array/bytes.js";
import { asRawArrayError, throwIfAborted } from "../array/errors.js";
import { checkLimit } from "../array/limits.js";
import { drain, type Pieces } from "../stream/bytes/pieces.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";
import { reversed } from "../stream/transforms/transpose.js";
import { FormMaker, isBare, isReversed } from "./form.js";
import { type Entry, type FileEntry, filesIn, type Listing, originalSection, PARTS_SECTION } from "./listing.js";
import { type CompressedPart, PartReader, type ValuesPart } from "./part-reader.js";
import { damagedOriginal } from "./parts.js";
import { MemberValues } from "./values.js";

export interface RestoreOptions extends ReaderOptions {
  /** Hears what share of all the files' bytes is done. */
  onShare?: (share: number) => void;
  /** Any scratch file goes beside this path, or else in the temporary folder. */
  near?: string;
}

/** Makes the bytes of one file, from the place at which `parts` stands. */
export class Restorer {
  /** What the file's parts may still give, counting those within compressed ones. */
  #room: number;

  constructor(
    private readonly entry: FileEntry,
    private readonly parts: PartReader,
    private readonly options: RestoreOptions,
  ) {
    const { size } = entry.content ?? entry;
    checkLimit("maxDecompressedBytes", size, "the original's size in bytes", options);
    // No compression that is made again gains more than this.
    this.#room = 2 ** 23 * (size + 1);
  }

  async *file(): AsyncGenerator<Uint8Array> {
    const { size, sha256 } = this.entry.content ?? this.entry;
    const hash = createHash("sha256");
    let length = 0;
    for await (const piece of this.sequence()) {
      if ((length += piece.length) > size) break;
      hash.update(piece);
      yield piece;
    }
    if (length !== size || hash.digest("hex") !== sha256)
      throw damagedOriginal(`${JSON.stringify(this.entry.path)} does not come back with its SHA-256`);
  }

  async *sequence(depth = 0, later?: Uint8Array[]): AsyncGenerator<Uint8Array> {
    const maker = new FormMaker();
    for (let part; (part = await this.parts.next(depth, later));) {
      throwIfAborted(this.options.signal);
      if (part.kind === "bytes") yield* this.parts.bytes(part.length);
      else if (part.kind === "values") yield* this.values(part, maker);
      else yield* this.compressed(part, depth);
    }
  }

  async *values({ form, box, filters, patch, length }: ValuesPart, maker: FormMaker): AsyncGenerator<Uint8Array> {
    if ((this.#room -= length) < 0) throw damagedOriginal("asks for values that are not there");
    const values = await this.parts.values.of(form.member);
    if (isBare(form) && patch.length === 0) return yield* values.pieces(box);
    const { near, signal } = this.options;
    const [stored, steps] = isReversed(form)
      ? [await values.reversed({ near, signal }).read(reversed(box)), { ...form, axes: undefined }]
      : [await values.read(box), form];
    const bytes = maker.bytesOf(stored, steps, values.reader.header.dtype, filters);
    for (let at = 0; at < patch.length; at++) bytes[at] ^= patch[at];
    yield bytes;
  }

  async *compressed(part: CompressedPart, depth = 0): AsyncGenerator<Uint8Array> {
    const gaps = part.gaps.map((gap) => ({ ...gap })).reverse();
    const later: Uint8Array[] = [];
    let left = part.used;
    for await (const made of part.compressor.make(this.sequence(depth + 1, later), part.hints, later)) {
      let piece = made.subarray(0, Math.min(left, made.length));
      left -= piece.length;
      if (part.isBitReversed) reverseBits(piece);
      for (let gap = gaps.at(-1); gap; gap = gaps.at(-1)) {
        if (gap.after > piece.length) {
          gap.after -= piece.length;
          break;
        }
        yield piece.subarray(0, gap.after);
        yield gap.bytes;
        piece = piece.subarray(gap.after);
        gaps.pop();
      }
      yield piece;
    }
  }
}

/** Gives the section of an archive's parts from any offset. Its pieces stay valid. */
export function partsOf(reader: ArrayReader): (offset: number) => Pieces {
  const section = originalSection(reader, PARTS_SECTION);
  if (!section) throw asRawArrayError(damagedOriginal("has lost its parts"), reader.name);
  return (offset) => section.bytes(offset);
}

export interface Restored {
  entry: Entry;
  /**
   * A file's bytes, without a wrapper that is not made again. They end in an error unless they have the file's SHA-256.
   * Each piece is valid until the next is asked for. What is not asked for is checked all the same.
   */
  bytes: Pieces;
}

async function* bytesOf(
  entry: Entry,
  parts: PartReader,
  options: RestoreOptions,
  name: string,
  onBytes: (count: number) => void,
): AsyncGenerator<Uint8Array> {
  try {
    for await (const piece of entry.kind ? [] : new Restorer(entry, parts, options).file()) {
      yield piece;
      onBytes(piece.length);
    }
  } catch (error) {
    throw asRawArrayError(error, name, "CORRUPT");
  }
}

/** An archive's files, folders and links in turn. `reader` stays open. */
export async function* restore(
  reader: ArrayReader,
  listing: Listing,
  options: RestoreOptions,
): AsyncGenerator<Restored> {
  const values = new MemberValues(reader, listing.shape);
  const parts = new PartReader(partsOf(reader), values);
  const total = filesIn(listing.entries).reduce((sum, entry) => sum + (entry.content ?? entry).size, 0) || 1;
  let done = 0;
  options.onShare?.(0);
  try {
    for (const entry of listing.entries) {
      const pieces = bytesOf(entry, parts, options, reader.name, (count) => options.onShare?.((done += count) / total));
      // A caller that stops early must not close the file's parts, since the next file's follow them.
      yield { entry, bytes: { [Symbol.asyncIterator]: () => ({ next: () => pieces.next() }) } };
      await drain(pieces);
    }
  } finally {
    await values.close().finally(() => parts.close());
  }
}
