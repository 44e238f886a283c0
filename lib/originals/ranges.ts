// Gives one of an archive's files, or any range of it, and decodes only the values that this takes.
import { itemSizeOf } from "../array/dtype.js";
import { asRawArrayError, invalid, throwIfAborted } from "../array/errors.js";
import { countLeading, sumOf } from "../array/lists.js";
import { elementCount } from "../array/shape.js";
import { concatBytes } from "../array/bytes.js";
import { type ByteSource, checkWithin } from "../io/source.js";
import type { Pieces } from "../stream/bytes/pieces.js";
import type { ArrayReader } from "../stream/reader.js";
import { type Form, FormMaker, rowsOf } from "./form.js";
import { type FileEntry, filesIn, type Listing } from "./listing.js";
import { PageCache, type PagedStream } from "./pages.js";
import { FIRST_PLACE, type Part, PartReader, type Place, type ValuesPart } from "./part-reader.js";
import { damagedOriginal } from "./parts.js";
import { partsOf, type RestoreOptions, Restorer } from "./restore.js";
import { type ArrayValues, boxesOfRange, MemberValues } from "./values.js";

/** A read parses at most so many parts before its own, once the file has been passed through. */
const PARTS_PER_MARK = 16;
/** The steps that can be taken on some rows of a form as well as on all. */
const ROW_STEPS = new Set<string>([
  "member",
  "shape",
  "padded",
  "axes",
  "rowLength",
  "flipsSign",
  "predictor",
  "samples",
  "bigEndian",
  "swaps",
  "usedBits",
  "shift",
  "bits",
  "lowBitsFirst",
  "isBitReversed",
]);

/** A place among the parts, and the position in the file that it stands for. */
type Mark = Place & { position: number };

const sizeOf = (entry: FileEntry): number => (entry.content ?? entry).size;

/** `count` of a part's values from the one at `first`, in the order in which they are stored, padding included. */
async function storedValues(values: ArrayValues, part: ValuesPart, first: number, count: number): Promise<Uint8Array> {
  const { shape, padded = shape, axes = [...shape.keys()] } = part.form;
  const inArrayOrder = (list: readonly number[]): number[] => shape.map((_, axis) => list[axes.indexOf(axis)]);
  const boxes = [
    ...boxesOfRange(
      first,
      count,
      axes.map((axis) => padded[axis]),
    ),
  ];
  const pieces: Uint8Array[] = [];
  for (const stored of boxes) {
    const from = inArrayOrder(stored.start);
    const lengths = inArrayOrder(stored.shape);
    const within = lengths.map((length, axis) => Math.max(0, Math.min(length, shape[axis] - from[axis])));
    const bytes = await values.read({ start: from.map((index, axis) => index + part.box.start[axis]), shape: within });
    const layout = { shape: within, padded: part.form.padded && lengths, axes };
    pieces.push(new FormMaker().bytesOf(bytes, layout, values.reader.header.dtype, part.filters));
  }
  return pieces.length === 1 ? pieces[0] : concatBytes(pieces);
}

/** A part's bytes from `from` to `to`, made from the fewest values that end on whole bytes and that no predictor leaves. */
async function someBytesOf(values: ArrayValues, part: ValuesPart, from: number, to: number): Promise<Uint8Array> {
  const { form, patch } = part;
  const { dtype } = values.reader.header;
  const total = elementCount(form.padded ?? form.shape);
  const needsRows = form.predictor !== undefined || (form.bits !== undefined && form.rowLength !== undefined);
  const unit = needsRows ? (form.rowLength ?? total) : form.bits === undefined ? 1 : 8;
  const unitBytes = needsRows ? rowsOf(form, dtype).rowBytes : (form.bits ?? itemSizeOf(dtype));
  const firstUnit = Math.floor(from / unitBytes);
  const count = Math.min(total, Math.ceil(to / unitBytes) * unit) - firstUnit * unit;
  const flat: Form = {
    ...form,
    shape: [count],
    padded: undefined,
    axes: undefined,
    rowLength: needsRows ? unit : count,
  };
  const made = new FormMaker().bytesOf(
    await storedValues(values, part, firstUnit * unit, count),
    flat,
    dtype,
    part.filters,
  );
  const bytes = made.subarray(from - firstUnit * unitBytes, to - firstUnit * unitBytes);
  for (let at = from; at < Math.min(to, patch.length); at++) bytes[at - from] ^= patch[at];
  return bytes;
}

/** Gives what the pieces return if they end before `target` is full. */
async function copyInto<End>(target: Uint8Array, pieces: AsyncIterable<Uint8Array, End>): Promise<End | undefined> {
  const iterator = pieces[Symbol.asyncIterator]();
  for (let filled = 0; filled < target.length;) {
    const next = await iterator.next();
    if (next.done) return next.value;
    target.set(next.value.subarray(0, target.length - filled), filled);
    filled += next.value.length;
  }
  return undefined;
}

let archivesOpened = 0;

/** The files of one archive, whose reader stays open. A file whose wrapper is not made again is what that holds. */
export class Originals {
  readonly #key = String(archivesOpened++);
  readonly #files: FileEntry[];
  readonly #numbers: Map<string, number>;
  readonly #values: MemberValues;
  readonly #sectionFrom: (offset: number) => Pieces;
  /** For each file that has been reached, in rising order. The first is its start. */
  readonly #marks: Mark[][] = [[{ ...FIRST_PLACE, position: 0 }]];

  constructor(
    private readonly reader: ArrayReader,
    private readonly listing: Listing,
    private readonly options: RestoreOptions,
    private readonly cache = new PageCache(),
  ) {
    this.#files = filesIn(listing.entries);
    this.#numbers = new Map(this.#files.map(({ path }, number) => [path, number]));
    this.#values = new MemberValues(reader, listing.shape, false);
    const section = { key: this.#key, canSeek: true, open: partsOf(reader) };
    this.#sectionFrom = (offset) => cache.read(section, offset);
  }

  /** A whole file, which ends in an error unless it has its SHA-256. Each piece is valid until the next is asked for. */
  async *bytes(entry: FileEntry): AsyncGenerator<Uint8Array> {
    // Going through all the values is the quickest way to most of them.
    const isMost = 2 * sizeOf(entry) > sumOf(this.#files, sizeOf);
    const values = isMost ? new MemberValues(this.reader, this.listing.shape) : this.#values;
    try {
      const [start] = await this.#marksOf(entry);
      yield* new Restorer(entry, new PartReader(this.#sectionFrom, values, start), this.options).file();
    } catch (error) {
      throw asRawArrayError(error, this.reader.name, "CORRUPT");
    } finally {
      if (isMost) await values.close();
    }
  }

  /** A file to read anywhere. The checksums of the chunks guard a range, as the SHA-256 cannot. */
  open(entry: FileEntry, signal = this.options.signal): ByteSource {
    const file = { name: entry.path, size: sizeOf(entry) };
    const readInto = async (target: Uint8Array, position: number): Promise<void> => {
      checkWithin(file, position, target.length);
      await this.#fill(entry, target, position, signal).catch((error: unknown) => {
        throw asRawArrayError(error, this.reader.name, "CORRUPT");
      });
    };
    return { ...file, mergeGap: 2 ** 12, readInto, async close() {} };
  }

  close(): Promise<void> {
    return this.#values.close();
  }

  async #marksOf({ path }: FileEntry): Promise<Mark[]> {
    const wanted = this.#numbers.get(path);
    if (wanted === undefined) throw invalid(`holds no file ${JSON.stringify(path)}`);
    while (this.#marks.length <= wanted) {
      throwIfAborted(this.options.signal);
      const number = this.#marks.length;
      const parts = new PartReader(this.#sectionFrom, this.#values, this.#marks[number - 1].at(-1));
      await parts.skipSequence();
      this.#marks[number] ??= [{ ...parts.place, position: 0 }];
    }
    return this.#marks[wanted];
  }

  async #fill(entry: FileEntry, target: Uint8Array, start: number, signal?: AbortSignal): Promise<void> {
    const marks = await this.#marksOf(entry);
    const mark = marks[countLeading(marks, ({ position }) => position <= start) - 1];
    const parts = new PartReader(this.#sectionFrom, this.#values, mark);
    const end = start + target.length;
    for (let { position } = mark, passed = 1; Math.max(start, position) < end; passed++) {
      throwIfAborted(signal);
      const part = await parts.next();
      if (!part) throw damagedOriginal(`${JSON.stringify(entry.path)} has too few parts for its size`);
      if (part.kind === "values" && part.form.predictor === "png") {
        // Its filters look at the part before it.
        const file = this.#inOrder(entry, marks[0], "file", (restorer) => restorer.file());
        await copyInto(target, this.cache.read(file, start, signal));
        return;
      }
      const from = Math.max(0, start - position);
      const wanted = target.subarray(position + from - start).subarray(0, (part.length ?? Infinity) - from);
      let length = part.length ?? Infinity;
      if (from >= length) await parts.skip(part);
      else length = await this.#copyPart(entry, parts, part, from, wanted, signal);
      position += length;
      const isWorthMarking = passed % PARTS_PER_MARK === 0 || part.length === undefined;
      if (isWorthMarking && position < end && position > marks[marks.length - 1].position)
        marks.push({ ...parts.place, position });
    }
  }

  /** Copies a part's bytes from `from` on, and passes it. Gives its length, or Infinity if `target` is full before that is known. */
  async #copyPart(
    entry: FileEntry,
    parts: PartReader,
    part: Part,
    from: number,
    target: Uint8Array,
    signal?: AbortSignal,
  ): Promise<number> {
    if (part.kind === "bytes") {
      await parts.skipBytes(from);
      await copyInto(target, parts.bytes(target.length));
      return part.length;
    }
    if (part.kind === "values" && Object.keys(part.form).every((key) => ROW_STEPS.has(key))) {
      target.set(await someBytesOf(await this.#values.of(part.form.member), part, from, from + target.length));
      return part.length;
    }
    const stream = this.#inOrder(entry, parts.place, "part", (restorer) =>
      part.kind === "values" ? restorer.values(part, new FormMaker()) : restorer.compressed(part),
    );
    const found = await copyInto(target, this.cache.read(stream, from, signal));
    if (found !== undefined && part.length !== undefined) throw damagedOriginal("has a part that is too short");
    const length = found ?? part.length ?? Infinity;
    if (from + target.length >= length) await parts.skip(part);
    return length;
  }

  #inOrder(entry: FileEntry, place: Place, what: string, make: (restorer: Restorer) => Pieces): PagedStream {
    const open = (): Pieces =>
      make(new Restorer(entry, new PartReader(this.#sectionFrom, this.#values, place), this.options));
    return { key: `${this.#key} ${what} ${place.offset}`, open };
  }
}
