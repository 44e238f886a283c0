// Puts files together from their parts and the archive's values.
import { createHash } from "node:crypto";
import type { Box } from "../array/selecting/box.js";
import { reverseBits } from "../array/bytes.js";
import { itemSizeOf } from "../array/dtype.js";
import { asRawArrayError, throwIfAborted } from "../array/errors.js";
import { checkLimit } from "../array/limits.js";
import { elementCount } from "../array/shape.js";
import { drain, type Pieces } from "../stream/bytes/pieces.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";
import { reversed } from "../stream/transforms/transpose.js";
import { COMPRESSORS } from "./compressed.js";
import { type Form, FormMaker, isBare, isReversed, isValidForm, MAX_FORM_BYTES, rowsOf } from "./form.js";
import {
  type Entry,
  type FileEntry,
  filesIn,
  type Listing,
  originalSection,
  parseJson,
  PARTS_SECTION,
} from "./listing.js";
import { damagedOriginal, FieldReader, PART, unzigzag } from "./parts.js";
import { MemberValues } from "./values.js";

/** A gzip file may hold compressed strips, and nothing goes deeper. */
const MAX_DEPTH = 2;

export interface RestoreOptions extends ReaderOptions {
  /** Hears what share of all the files' bytes is done. */
  onShare?: (share: number) => void;
  /** Any scratch file goes beside this path, or else in the temporary folder. */
  near?: string;
}

class Restorer {
  #form?: Form;
  #start: Box["start"] = [];
  /** What the parts of the present file may still give, counting those within compressed ones. */
  #room = 0;

  constructor(
    private readonly fields: FieldReader,
    private readonly values: MemberValues,
    private readonly options: RestoreOptions,
  ) {}

  async *file(entry: FileEntry): AsyncGenerator<Uint8Array> {
    const { size, sha256 } = entry.content ?? entry;
    checkLimit("maxDecompressedBytes", size, "the original's size in bytes", this.options);
    // No compression that is made again gains more than this.
    this.#room = 2 ** 23 * (size + 1);
    const hash = createHash("sha256");
    let length = 0;
    for await (const piece of this.#parts(0)) {
      if ((length += piece.length) > size) break;
      hash.update(piece);
      yield piece;
    }
    if (length !== size || hash.digest("hex") !== sha256)
      throw damagedOriginal(`${JSON.stringify(entry.path)} does not come back with its SHA-256`);
  }

  async *#parts(depth: number): AsyncGenerator<Uint8Array> {
    const { fields } = this;
    const maker = new FormMaker();
    for (let kind = await fields.number(); kind !== PART.end; kind = await fields.number()) {
      throwIfAborted(this.options.signal);
      if (kind === PART.bytes) yield* fields.parts(await fields.number());
      else if (kind === PART.form) await this.#readForm();
      else if (kind === PART.values && this.#form) yield* this.#values(this.#form, maker);
      else if (kind === PART.compressed && depth < MAX_DEPTH) yield* this.#compressed(depth + 1);
      else throw damagedOriginal("has a part that is not valid");
    }
  }

  async #readForm(): Promise<void> {
    const form = parseJson(await this.fields.bytes()) as unknown as Form;
    const { reader, shape } = await this.values.of(form.member);
    const { dtype } = reader.header;
    const isValid = isValidForm(form, dtype, shape.length);
    if (!isValid || elementCount(form.padded ?? form.shape) * itemSizeOf(dtype) > MAX_FORM_BYTES)
      throw damagedOriginal("has a form that is not valid");
    this.#form = form;
  }

  async *#values(form: Form, maker: FormMaker): AsyncGenerator<Uint8Array> {
    const values = await this.values.of(form.member);
    const { dtype } = values.reader.header;
    const start: number[] = [];
    for (const axis of form.shape.keys()) start.push((this.#start[axis] ?? 0) + unzigzag(await this.fields.number()));
    this.#start = start;
    const [filters, patch] = [await this.fields.bytes(), await this.fields.bytes()];
    const { rows, rowBytes } = rowsOf(form, dtype);
    const isValid =
      start.every((index, axis) => index >= 0 && index + form.shape[axis] <= values.shape[axis]) &&
      filters.length === (form.predictor === "png" ? rows : 0) &&
      (this.#room -= rows * rowBytes) >= 0;
    if (!isValid) throw damagedOriginal("asks for values that are not there");
    const box = { start, shape: form.shape };
    if (isBare(form) && patch.length === 0) return yield* values.pieces(box);
    const { near, signal } = this.options;
    const [stored, steps] = isReversed(form)
      ? [await values.reversed({ near, signal }).read(reversed(box)), { ...form, axes: undefined }]
      : [await values.read(box), form];
    const bytes = maker.bytesOf(stored, steps, dtype, filters);
    for (let at = 0; at < patch.length; at++) bytes[at] ^= patch[at];
    yield bytes;
  }

  async *#compressed(depth: number): AsyncGenerator<Uint8Array> {
    const { fields } = this;
    const [compressor, isBitReversed] = [COMPRESSORS.at(await fields.number()), await fields.number()];
    if (!compressor) throw damagedOriginal("has an unknown compression");
    const hints = await fields.bytes();
    let left = (await fields.number()) || Infinity;
    const gaps: { after: number; bytes: Uint8Array }[] = [];
    for (let count = await fields.number(); count > 0; count--)
      gaps.push({ after: await fields.number(), bytes: await fields.bytes() });
    gaps.reverse();
    for await (const made of compressor.make(this.#parts(depth), hints)) {
      let piece = made.subarray(0, Math.min(left, made.length));
      left -= piece.length;
      if (isBitReversed) reverseBits(piece);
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

export interface Restored {
  entry: Entry;
  /**
   * A file's bytes, without a wrapper that is not made again. They end in an error unless they have the file's SHA-256.
   * Each piece is valid until the next is asked for. What is not asked for is checked all the same.
   */
  bytes: Pieces;
}

/** An archive's files, folders and links in turn. `reader` stays open. */
export async function* restore(
  reader: ArrayReader,
  listing: Listing,
  options: RestoreOptions,
): AsyncGenerator<Restored> {
  const parts = originalSection(reader, PARTS_SECTION);
  if (!parts) throw asRawArrayError(damagedOriginal("has lost its parts"), reader.name);
  const [fields, values] = [new FieldReader(parts.bytes()), new MemberValues(reader, listing.shape)];
  const restorer = new Restorer(fields, values, options);
  const total = filesIn(listing.entries).reduce((sum, entry) => sum + (entry.content ?? entry).size, 0) || 1;
  let done = 0;
  options.onShare?.(0);
  async function* bytesOf(entry: Entry): AsyncGenerator<Uint8Array> {
    try {
      for await (const piece of entry.kind ? [] : restorer.file(entry)) {
        yield piece;
        options.onShare?.((done += piece.length) / total);
      }
    } catch (error) {
      throw asRawArrayError(error, reader.name, "CORRUPT");
    }
  }
  try {
    for (const entry of listing.entries) {
      const pieces = bytesOf(entry);
      // A caller that stops early must not close the file's parts, since the next file's follow them.
      yield { entry, bytes: { [Symbol.asyncIterator]: () => ({ next: () => pieces.next() }) } };
      await drain(pieces);
    }
  } finally {
    await values.close().finally(() => fields.close());
  }
}
