// Lists the intact records of a version 2 file, whether they count or not.
import { CHUNK, COMMIT, FRAME_BYTES, MAX_LABEL_BYTES, PAGE, peekFrame, PIECE } from "../../../codecs/frame.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { dataOffsetOf } from "../header.js";
import { gridOf, MAX_INDEX_BYTES } from "../packed/bands.js";
import { type Commit, decodeCommit } from "../packed/commit.js";
import { Fields } from "../packed/fields.js";
import { type Front, frontLength } from "../packed/front.js";
import { memberNote, PIECE_BYTES, readSectionName, type SectionEntry } from "../packed/sections.js";
import { type ByteRange, bytesUpTo, type Extent, isDamage, mayBeDamage, type Reading } from "../reading.js";
import { MAX_ELEMENT_BYTES } from "../tiles/grid.js";
import { type AnyFront, readAnyFront } from "./recover-front.js";
import { type Finder, scanRecords } from "./scan.js";

export interface FoundBand {
  row: number;
  rows: number;
  epoch: number;
  chunks: Map<number, ByteRange>;
}

/** A parser of a file that starts at `start`. */
function* from<Result>(start: number, reading: Reading<Result>): Reading<Result> {
  let step = reading.next();
  while (!step.done) step = reading.next(yield { ...step.value, position: start + step.value.position });
  return step.value;
}

export class Survey implements Finder {
  readonly seed: number;
  readonly bands = new Map<string, FoundBand>();
  /** By id, in the order of the file: the sections of bytes that are whole, and the arrays whose front is intact. */
  readonly sections = new Map<number, SectionEntry>();
  /** The last few, each with how far it lies from where it was written. */
  readonly commits: (Commit & { shift: number })[] = [];
  /** Where the unbroken run of intact records ends that starts after the front. */
  firstGap: number;
  #unfinished?: SectionEntry;

  constructor(
    private readonly file: Extent,
    private readonly front: Front,
    private readonly options: ReaderOptions,
  ) {
    this.seed = front.seed;
    this.firstGap = frontLength(front);
  }

  *run(): Reading<this> {
    yield* scanRecords(this.file, dataOffsetOf(this.front.header), this);
    return this;
  }

  longest(kind: number): number {
    if (kind === CHUNK) return FRAME_BYTES + MAX_LABEL_BYTES + MAX_ELEMENT_BYTES;
    return [PIECE, PAGE, COMMIT].includes(kind) ? MAX_INDEX_BYTES : 0;
  }

  onRecord(record: Uint8Array, position: number): void {
    const { kind, number = 0 } = peekFrame(record) ?? {};
    const fields = new Fields(record.subarray(FRAME_BYTES));
    const range = { position, length: record.length };
    if (position === this.firstGap) this.firstGap += record.length;
    try {
      if (kind === CHUNK) this.#noteChunk(fields, number, range);
      if (kind === PIECE) this.#notePiece(fields, number, range);
      if (kind !== COMMIT) return;
      const written = fields.number();
      this.commits.push({ ...decodeCommit(this.front, record, written), shift: position - written });
      this.commits.splice(0, this.commits.length - 16);
    } catch (error) {
      if (!isDamage(error)) throw error;
    }
  }

  /** A member, or a packed file that lies among stored values. Its records may well pass for this file's. */
  *onFile(position: number): Reading<number> {
    let inner: AnyFront;
    try {
      inner = yield* from(position, readAnyFront({ ...this.file, size: this.file.size - position }, this.options));
      if (!inner.isIntact || "grid" in inner) return position + 1;
      if (inner.part.length > 0) {
        const name = readSectionName(new Fields(inner.part));
        const length = this.file.size - position;
        this.sections.set(name.id, { ...name, position, length, contentLength: 0, note: memberNote(inner.header) });
      }
    } catch (error) {
      if (mayBeDamage(error)) return position + 1;
      throw error;
    }
    const end = position + dataOffsetOf(inner.header) + inner.header.size;
    if (inner.seed !== this.seed) return position + 1;
    if (end < Infinity) return end;
    // With no length, it is this file's own copy of its front, or is followed by records up to its commit.
    for (let at = position + frontLength(inner); ;) {
      const claim = peekFrame(yield* bytesUpTo(this.file, at, FRAME_BYTES));
      if (claim?.kind !== CHUNK && !(claim?.kind === PIECE && at === position + frontLength(inner))) return at;
      at += claim.length;
    }
  }

  #noteChunk(fields: Fields, number: number, range: ByteRange): void {
    const [row, rows, epoch] = fields.list(() => fields.number(), 3);
    const { count, tileBytes } = gridOf(this.front, row, rows);
    if (rows === 0 || number >= count || fields.rest.length > tileBytes || fields.position > MAX_LABEL_BYTES) return;
    const key = `${row} ${rows} ${epoch}`;
    const band = this.bands.get(key) ?? { row, rows, epoch, chunks: new Map() };
    if (!band.chunks.has(number)) this.bands.set(key, band).get(key)?.chunks.set(number, range);
  }

  #notePiece(fields: Fields, number: number, { position, length }: ByteRange): void {
    const name = readSectionName(fields);
    const contentLength = fields.number(PIECE_BYTES);
    if (number === 0) this.#unfinished = { ...name, position, length: 0, contentLength: 0, note: new Uint8Array(0) };
    const section = this.#unfinished;
    if (section?.id !== name.id || section.position + section.length !== position) return;
    section.length += length;
    section.contentLength += contentLength;
    if (contentLength < PIECE_BYTES) this.sections.set(section.id, section);
  }
}
