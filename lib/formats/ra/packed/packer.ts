import { encodeFields } from "../../../array/fields.js";
import { byteLengthOf } from "../../../array/shape.js";
import type { EncodedChunk } from "../../../codecs/chunk.js";
import {
  CHUNK,
  type ChunkPlace,
  COMMIT,
  frameLength,
  PAGE,
  PIECE,
  type Place,
  writeFrame,
} from "../../../codecs/frame.js";
import { encodePiece } from "../../../codecs/piece.js";
import { dataOffsetOf } from "../header.js";
import { placeOf, withRows } from "../tiles/chunks.js";
import type { FilledTile } from "../tiles/tiler.js";
import { type BandEntry, bandLabel, bandsIn, type Entry, entryFields, gridOf, placeAt, rowsIn } from "./bands.js";
import { type Commit, commitPayload } from "./commit.js";
import { BARE, encodeFront, type Front, frontLength, UNCOUNTED } from "./front.js";
import { FRONT_COPY, MEMBER, ORIGINAL, PIECE_BYTES, pieceLabel, type SectionEntry } from "./sections.js";

/** A commit repeats fewer entries than this of each level, so it stays small however many came before it. */
const MOST_LOOSE_ENTRIES = 8;
const PAGE_CHUNKS = 2048;
/** A smaller file with just one chunk and metadata would be noticeably larger for a copy of its front. */
const WORTH_COPY_BYTES = 2 ** 14;

const stored = (payload: Uint8Array): EncodedChunk => ({ method: 0, payload });

/** Keeps the books of a packed file, and makes all of its records but the chunks. The caller writes each as it comes. */
export class Packer {
  /** What the next commit will say. Its `end` is where the next record goes. */
  readonly state: Commit;
  readonly #tilesPerBand: number;
  /** Bands whose chunks are being coded. */
  readonly #waiting: BandEntry[] = [];

  constructor(
    readonly front: Front,
    last?: Commit,
  ) {
    this.state = last
      ? { ...last, entries: [...last.entries], sections: [...last.sections] }
      : { rows: 0, depth: 0, epoch: 0, floor: 0, entries: [], sections: [], end: frontLength(front) };
    this.#tilesPerBand = gridOf(front, 0, 1).count;
  }

  /** Call for each tile in turn, and later `noteChunk` in the same order. */
  placeOf({ grid, number }: Omit<FilledTile, "bytes">): ChunkPlace {
    const rows = grid.endRow - grid.firstRow;
    const { epoch } = this.state;
    if (number === 0) this.#waiting.push({ level: 0, rows, epoch, bounds: [] });
    return placeOf({ kind: CHUNK, seed: this.front.seed, label: bandLabel(grid.firstRow, rows, epoch), grid }, number);
  }

  /** Forgets the bands that are not yet whole. What was written of them no longer counts. */
  abandonWaiting(): void {
    this.#waiting.length = 0;
  }

  noteChunk(length: number): void {
    const { state } = this;
    const band = this.#waiting[0];
    if (band.bounds.length === 0) band.bounds.push(state.end);
    if (band.bounds.push((state.end += length)) <= this.#tilesPerBand) return;
    state.entries.push(band);
    state.depth = Math.max(state.depth, band.rows);
    this.#waiting.shift();
  }

  /** Starts a section here. */
  section(type: number, name = "", note: Uint8Array = new Uint8Array(0)): SectionEntry {
    const { end, sections } = this.state;
    const section = { id: end, type, name, position: end, length: 0, contentLength: 0, note };
    sections.push(section);
    return section;
  }

  /** The section's next piece. One of fewer than PIECE_BYTES must end it. */
  piece(section: SectionEntry, bytes: Uint8Array): Uint8Array {
    const label = pieceLabel(section, bytes.length);
    const place = { kind: PIECE, number: section.contentLength / PIECE_BYTES, seed: this.front.seed, label };
    const record = this.#record(
      place,
      section.type === FRONT_COPY ? stored(bytes) : encodePiece(bytes, this.front.codec),
    );
    section.length += record.length;
    section.contentLength += bytes.length;
    return record;
  }

  *wholeSection(type: number, bytes: Uint8Array): Generator<Uint8Array> {
    const section = this.section(type);
    for (let at = 0; at <= bytes.length; at += PIECE_BYTES)
      yield this.piece(section, bytes.subarray(at, at + PIECE_BYTES));
  }

  /** The front that is true once all that was made is written. */
  frontNow(flags: number, size = this.state.end - dataOffsetOf(this.front.header)): Front {
    const { header } = this.front;
    const { rows, epoch, floor } = this.state;
    return { ...this.front, header: { ...header, size, shape: withRows(header.shape, rows) }, flags, epoch, floor };
  }

  /** Whether the file can do without a commit. */
  get canBeBare(): boolean {
    const { header } = this.frontNow(BARE);
    return this.#chunkCount <= 1 && this.state.sections.length === 0 && header.size !== byteLengthOf(header);
  }

  /** A last commit comes with a copy of the front, without which damage to the first bytes would cost every chunk. */
  *commit(isLast: boolean): Generator<Uint8Array> {
    const { state, front } = this;
    const hasMore = state.sections.some(({ type }) => type === MEMBER || type === ORIGINAL);
    if (isLast && (this.#chunkCount > 1 || hasMore || state.end > WORTH_COPY_BYTES)) {
      state.sections = state.sections.filter(({ type }) => type !== FRONT_COPY);
      yield* this.wholeSection(FRONT_COPY, encodeFront(this.frontNow(front.flags & ~UNCOUNTED, Infinity)));
    }
    yield* this.#foldIndex();
    yield this.#record(placeAt(COMMIT, front, state.end), stored(commitPayload(front, state, state.end)));
  }

  get #chunkCount(): number {
    return bandsIn(this.state.entries) * this.#tilesPerBand;
  }

  /** Levels fall along the list. Where the last few entries of one level are too many, they move into pages. */
  *#foldIndex(): Generator<Uint8Array> {
    const { entries } = this.state;
    for (let level = 0; entries.some((entry) => entry.level >= level); level++) {
      const first = entries.findLastIndex((entry) => entry.level > level) + 1;
      const weight = level === 0 ? this.#tilesPerBand : 1;
      const count = entries.filter((entry) => entry.level === level).length;
      if (count < MOST_LOOSE_ENTRIES && count * weight < PAGE_CHUNKS) continue;
      const loose = entries.splice(first);
      const step = Math.ceil(PAGE_CHUNKS / weight);
      for (let at = 0; at < loose.length; at += step) yield this.#page(level + 1, loose.slice(at, at + step));
    }
  }

  #page(level: number, entries: Entry[]): Uint8Array {
    const position = this.state.end;
    const record = this.#record(placeAt(PAGE, this.front, position), stored(encodeFields(entryFields(entries))));
    this.state.entries.push({ level, rows: rowsIn(entries), bands: bandsIn(entries), position, length: record.length });
    return record;
  }

  #record(place: Place, content: EncodedChunk): Uint8Array {
    this.state.end += frameLength(content, place);
    return writeFrame(new Uint8Array(frameLength(content, place)), content, place);
  }
}
