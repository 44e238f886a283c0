// Continues a packed file. Only its front is ever overwritten, and only once all that the new front points to is on disk.
import { RawArrayError } from "../../../array/errors.js";
import { copyMetadata, type Metadata } from "../../../array/metadata.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import { byteLengthOf, formatShape } from "../../../array/shape.js";
import { type ChunkJob, JobBuffers, poolFor, runChunkJob } from "../../../codecs/threads/pool.js";
import type { ByteSource } from "../../../io/source.js";
import type { ArrayReader } from "../../../stream/reader.js";
import { openRa, type RaReaderOptions } from "../reader.js";
import { namingWarnings, readFromSource, startingWith, withFile } from "../reading.js";
import { withRows } from "../tiles/chunks.js";
import { type FilledTile, Tiler } from "../tiles/tiler.js";
import { decodeDescriptions, encodeDescription } from "../trailer/description.js";
import { arrayHeaderOf } from "../trailer/tail.js";
import { BandIndex, gridOf, isBand, rowsIn, tileShapeOf } from "./bands.js";
import type { Commit } from "./commit.js";
import { readContinuable } from "./contents.js";
import { BARE, CHANGED, encodeFront, type Front, OPEN, PARITY } from "./front.js";
import { depthFor } from "./new-file.js";
import { Packer } from "./packer.js";
import { DESCRIPTION, FRONT_COPY, MEMBER, ORIGINAL, type SectionEntry } from "./sections.js";
import { flushesCostMuch } from "./waste.js";
import { MAIN_NAME_PREFIX } from "../../../stream/sections.js";

export interface GrowingFile extends Pick<ByteSource, "name" | "readInto"> {
  size(): Promise<number>;
  write(bytes: Uint8Array, position: number): Promise<void>;
  truncate(length: number): Promise<void>;
  sync(): Promise<void>;
}

/** A write, or else a sync. */
type Step = { bytes: Uint8Array; position: number } | undefined;

/** Chunks that may be in the pool when `append` returns: enough to keep it busy while the next rows are fetched. */
const QUEUED_PER_THREAD = 8;

const sourceOf = (file: GrowingFile, size: number): ByteSource => ({
  name: file.name,
  size,
  mergeGap: 2 ** 16,
  readInto: (target, position) => file.readInto(target, position),
  async close() {},
});

/** Takes one call at a time. After one has failed they all do, and opening it again goes on from the last commit. */
export class Appender {
  readonly hadParity: boolean;
  /** Known once it is closed: flushes have cost so much that the file should be packed again in one go. */
  isWasteful = false;
  readonly #packer: Packer;
  readonly #rowBytes: number;
  readonly #depth: number;
  readonly #buffers: JobBuffers;
  #header: ArrayHeader;
  /** The front as it is on disk. */
  #committed: Front;
  #tiler: Tiler;
  /** The values from the first row that is in no written band on, for `commitNow`. */
  #kept: { row: number; bytes: Uint8Array }[] = [];
  #coding: Promise<Uint8Array>[] = [];
  #underWay: Step;
  #description?: Uint8Array;
  #appended = 0;
  #isBegun = false;
  #isDirty = false;
  #failure?: { error: unknown };

  private constructor(
    private readonly file: GrowingFile,
    front: Front,
    commit: Commit,
    header: ArrayHeader,
    private readonly options: RaReaderOptions,
  ) {
    this.hadParity = (front.flags & PARITY) !== 0;
    this.#packer = new Packer({ ...front, flags: CHANGED }, commit);
    this.#committed = this.#packer.frontNow(front.flags);
    this.#header = header;
    this.#rowBytes = byteLengthOf({ ...header, shape: header.shape.slice(1) });
    this.#depth = depthFor(front);
    this.#buffers = new JobBuffers(gridOf(front, 0, this.#depth).tileBytes);
    this.#tiler = this.#tilerAt(commit.rows);
  }

  /** Changes nothing yet. */
  static async open(file: GrowingFile, options: RaReaderOptions = {}): Promise<Appender> {
    const source = sourceOf(file, await file.size());
    const doubts: string[] = [];
    const reading = { ...options, onWarning: (doubt: string) => doubts.push(doubt) };
    const { chunks, tail, state } = await readFromSource(
      source,
      readContinuable(source, "grow", reading),
      options.signal,
    );
    const description = decodeDescriptions(tail.bodies, chunks.header.dtype, reading);
    const obstacle = description.ragged
      ? "it is ragged"
      : chunks.header.shape.length === 0
        ? "it has no axes"
        : doubts[0];
    if (obstacle)
      throw new RawArrayError("UNSUPPORTED", `cannot grow as a packed file: ${obstacle}`, { file: file.name });
    const header = arrayHeaderOf(chunks.header, description, tail);
    return new Appender(file, state.front, state.commit, header, namingWarnings(options, file.name));
  }

  /** With all the rows that were appended, committed or not. */
  get header(): ArrayHeader {
    return { ...this.#header, shape: withRows(this.#header.shape, this.#packer.state.rows) };
  }

  /** Whole rows, which must not be changed afterwards. `count` is needed only where a row has no values. */
  append(bytes: Uint8Array, count = bytes.length && bytes.length / this.#rowBytes): Promise<void> {
    if (!Number.isInteger(count) || count * this.#rowBytes !== bytes.length) {
      const message = `${bytes.length} bytes are not whole rows of shape ${formatShape(this.#header.shape.slice(1))}`;
      return Promise.reject(new RawArrayError("MISMATCH", message, { file: this.file.name }));
    }
    return this.#guarded(async () => {
      if (count === 0) return;
      this.#isDirty = true;
      this.#kept.push({ row: this.#packer.state.rows, bytes });
      this.#packer.state.rows += count;
      this.#appended += bytes.length;
      await this.#code(this.#tiler.push(bytes));
    });
  }

  setMetadata(metadata: Metadata | undefined): void {
    const header = { ...this.#header, metadata: metadata && copyMetadata(metadata, this.options) };
    const { trailingBytes, dtype } = header;
    this.#description = encodeDescription({ metadata: header.metadata, trailingBytes }, dtype, this.options);
    this.#header = header;
    this.#isDirty = true;
  }

  /** Keeps the first `rows`, and commits. The bytes of the others stay in the file until it is packed again. */
  async truncate(rows: number): Promise<void> {
    const { state, front } = this.#packer;
    if (!Number.isInteger(rows) || rows < 0 || rows > state.rows) {
      throw new RawArrayError("INVALID_ARGUMENT", `has ${state.rows} rows, and cannot keep ${rows}`, {
        file: this.file.name,
      });
    }
    if (rows === state.rows) return this.commit();
    const reader = await this.reader();
    const source = sourceOf(this.file, state.end);
    const index = new BandIndex(source, front, state.depth, []);
    const entries = [...state.entries];
    for (let last; rowsIn(entries) > rows && (last = entries.pop());) {
      if (!isBand(last) && rowsIn(entries) < rows)
        entries.push(...(await readFromSource(source, index.page(last))).entries);
    }
    // What is left of a band that the cut goes through is appended again.
    const row = this.#rowBytes > 0 ? rowsIn(entries) : rows;
    const { shape } = this.#header;
    const bytes = await reader.readBox({
      start: withRows(
        shape.map(() => 0),
        row,
      ),
      shape: withRows(shape, rows - row),
    });
    await this.#guarded(() => this.#begin());
    Object.assign(state, { entries, rows: row, floor: state.epoch > 0 ? Math.min(state.floor, row) : row });
    state.epoch++;
    this.#tiler = this.#tilerAt(row);
    this.#kept = [];
    this.#isDirty = true;
    await this.append(bytes);
    await this.commit();
  }

  /** Makes all changes durable, and visible to others. */
  commit(): Promise<void> {
    return this.#guarded(async () => (this.#isDirty ? this.#commit(OPEN) : undefined));
  }

  /** Commits, and marks the file as finished. */
  async close(): Promise<void> {
    await this.#guarded(async () => (this.#isDirty || this.#committed.flags & OPEN ? this.#commit(0) : undefined));
    if (!this.#isBegun) return;
    const { front, state } = this.#packer;
    this.isWasteful = await flushesCostMuch(sourceOf(this.file, state.end), front, state, this.#depth, () =>
      this.reader(),
    );
  }

  /** Commits, and reads that state. Closing it leaves the file open. */
  async reader(): Promise<ArrayReader> {
    await this.commit();
    const source = sourceOf(this.file, this.#packer.state.end);
    return openRa(startingWith(encodeFront(this.#committed), source), { ...this.options, onWarning: undefined });
  }

  /** For a process that is ending, in which no promise settles any more. A call may be under way. */
  commitNow(file: { write(bytes: Uint8Array, position: number): void; sync(): void }): void {
    if (!this.#isDirty || this.#failure) return;
    const take = (step: Step): void => (step ? file.write(step.bytes, step.position) : file.sync());
    if (this.#underWay) take(this.#underWay);
    if (!this.#isBegun) for (const step of this.#opening()) take(step);
    const row = rowsIn(this.#packer.state.entries);
    const tiler = this.#tilerAt(row);
    this.#packer.abandonWaiting();
    const write = (tiles: Iterable<FilledTile>): void => {
      for (const tile of tiles) take(this.#chunkStep(runChunkJob(this.#jobFor(tile))));
    };
    for (const kept of this.#kept) write(tiler.push(kept.bytes.subarray(Math.max(0, row - kept.row) * this.#rowBytes)));
    write(tiler.flush());
    // It stays marked as open, since the file may be longer than this commit.
    for (const step of this.#commitSteps(OPEN)) take(step);
  }

  #tilerAt(row: number): Tiler {
    const { front } = this.#packer;
    const endless = { ...front.header, shape: withRows(front.header.shape, Infinity) };
    return new Tiler(endless, tileShapeOf(front, this.#depth), row, (length) => this.#buffers.take(length));
  }

  async #guarded(work: () => Promise<void>): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    try {
      await work();
    } catch (error) {
      throw (this.#failure = { error: withFile(error, this.file.name) }).error;
    }
  }

  async #take(steps: Iterable<Step>): Promise<void> {
    for (const step of steps) {
      this.#underWay = step;
      await (step ? this.file.write(step.bytes, step.position) : this.file.sync());
      this.#underWay = undefined;
    }
  }

  /** The front says where the data ends, and that what follows is unfinished, before anything follows. */
  *#opening(): Generator<Step> {
    this.#committed = { ...this.#committed, flags: (this.#committed.flags & (BARE | CHANGED)) | OPEN };
    yield { bytes: encodeFront(this.#committed), position: 0 };
    yield undefined;
    const { state } = this.#packer;
    if (this.hadParity) this.options.onWarning?.("its parity is dropped, because the file changes");
    const isMainName = ({ type, name }: SectionEntry): boolean =>
      type === ORIGINAL && name.startsWith(MAIN_NAME_PREFIX);
    if (state.sections.some((section) => section.type === ORIGINAL && !isMainName(section))) {
      this.options.onWarning?.("it changes, so unpack can no longer give back the original file");
    }
    state.sections = state.sections.filter(
      (section) => [DESCRIPTION, MEMBER, FRONT_COPY].includes(section.type) || isMainName(section),
    );
    this.#isBegun = true;
  }

  async #begin(): Promise<void> {
    if (this.#isBegun) return;
    await this.#take(this.#opening());
    await this.file.truncate(this.#packer.state.end);
  }

  #jobFor(tile: FilledTile): ChunkJob {
    return { ...this.#packer.placeOf(tile), action: this.#committed.codec, bytes: tile.bytes };
  }

  #chunkStep(bytes: Uint8Array): Step {
    const position = this.#packer.state.end;
    this.#packer.noteChunk(bytes.length);
    return { bytes, position };
  }

  async #code(tiles: Iterable<FilledTile>): Promise<void> {
    const pool = poolFor(this.#committed.codec, Infinity, this.#appended, this.options);
    for (const tile of tiles) {
      const coded = pool.run(this.#jobFor(tile));
      // A failure is heard when the chunk's turn comes.
      coded.catch(() => {});
      this.#coding.push(coded);
      await this.#writeCoded(QUEUED_PER_THREAD * pool.threads);
    }
  }

  async #writeCoded(leaving: number): Promise<void> {
    if (this.#coding.length <= leaving) return;
    await this.#begin();
    for (const coded of this.#coding.splice(0, this.#coding.length - leaving)) {
      const bytes = await coded;
      await this.#take([this.#chunkStep(bytes)]);
      this.#buffers.giveBack(bytes);
    }
    const written = rowsIn(this.#packer.state.entries);
    this.#kept.splice(
      0,
      this.#kept.findLastIndex(({ row }) => row <= written),
    );
  }

  *#commitSteps(flags: number): Generator<Step> {
    const packer = this.#packer;
    const stepFor = (bytes: Uint8Array): Step => ({ bytes, position: packer.state.end - bytes.length });
    if (this.#description) {
      packer.state.sections = packer.state.sections.filter(({ type }) => type !== DESCRIPTION);
      for (const record of this.#description.length > 0 ? packer.wholeSection(DESCRIPTION, this.#description) : [])
        yield stepFor(record);
      this.#description = undefined;
    }
    for (const record of packer.commit(flags !== OPEN)) yield stepFor(record);
    yield undefined;
    this.#committed = packer.frontNow(CHANGED | flags);
    yield { bytes: encodeFront(this.#committed), position: 0 };
    yield undefined;
    this.#isDirty = false;
    this.#kept = [];
  }

  async #commit(flags: number): Promise<void> {
    await this.#begin();
    await this.#code(this.#tiler.flush());
    await this.#writeCoded(0);
    await this.#take(this.#commitSteps(flags));
  }
}
