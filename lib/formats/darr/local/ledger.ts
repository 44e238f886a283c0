// A darr array's length is in its description, so rows are written first and described afterwards.
// While the two disagree, a note in the lock says what is going on. Without one, extra bytes are not ours to drop.
import fs from "node:fs";
import { join } from "node:path";
import { RawArrayError } from "../../../array/errors.js";
import { type ArrayDescription, parseDescription } from "../description.js";
import { parseJsonObject } from "../json.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, VALUES_FILE, VALUES_FOLDER } from "../names.js";
import { lockFolderOf } from "./own-files.js";
import { documentsOf } from "../plan.js";
import type { Metadata } from "../../../array/metadata.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { readIfPresent, readNote } from "../../../io/fs/notes.js";
import type { Ledger, Lengths } from "../../../edit/ledger.js";
import { RowFile } from "../../../edit/row-file.js";
import { removeStaged, replaceFiles, type Steps, writeAt } from "../../../io/fs/durable/steps.js";
import { wideningOf } from "../widen.js";
import { removeNow } from "../../../io/fs/durable/entries.js";

interface Note {
  before: Lengths;
  after: Lengths;
}

/** The object in a JSON file, or undefined where there is no such file. */
export function readEntries(path: string, options: ReaderOptions): Metadata | undefined {
  const bytes = readIfPresent(path);
  return bytes && parseJsonObject(bytes, options, path);
}

export class DarrLedger implements Ledger {
  readonly lockFolder: string;
  readonly files: RowFile[] = [];
  descriptions: ArrayDescription[];
  readonly #folders: string[];
  readonly #notePath: string;
  #hasNote = false;
  #hasRenamed = false;

  /** Opens the data files of the array in `folder`. Messages call it `name`. */
  constructor(
    readonly folder: string,
    readonly name: string,
    isRagged: boolean,
    readonly options: ReaderOptions,
  ) {
    this.lockFolder = lockFolderOf(folder);
    this.#notePath = join(this.lockFolder, "change");
    this.#folders = isRagged ? [join(folder, VALUES_FOLDER), join(folder, INDICES_FOLDER)] : [folder];
    this.descriptions = this.#readDescriptions();
    try {
      this.descriptions.forEach(({ dtype, shape, bigEndian, fortranOrder, origin }, at) => {
        const path = join(this.#folders[at], VALUES_FILE);
        const order = { bigEndian, fortranOrder: fortranOrder && shape.length > 1 };
        this.files.push(
          new RowFile({ path, dtype, shape, offset: 0, ...order, widen: wideningOf(origin.dtype)?.widen }),
        );
      });
    } catch (error) {
      for (const file of this.files) file.close();
      throw error;
    }
  }

  get described(): Lengths {
    return this.descriptions.map(({ shape }) => shape[0] ?? 1);
  }

  *recover(): Steps<Lengths> {
    this.reload();
    const note = this.unfinishedChange();
    if (note) yield* this.settle(note);
    this.files.forEach((file, at) => {
      const extra = file.checkedSize() - file.endOf(this.described[at]);
      if (extra === 0) return;
      const cause = `has ${Math.abs(extra)} bytes ${extra > 0 ? "more" : "less"} than its description says, as after an interrupted append`;
      throw new RawArrayError("CORRUPT", `${cause}; run "rawarray repair" on it, which keeps every whole row`);
    });
    return this.described;
  }

  hasGrown(lengths: Lengths): boolean {
    return !this.#hasNote && this.files.some((file, at) => file.size > file.endOf(lengths[at]));
  }

  /** Reads the descriptions again, since others may have changed them before the lock was taken. */
  reload(): void {
    for (const file of this.files) file.checkedSize();
    const typeOf = ({ dtype, shape, bigEndian, fortranOrder }: ArrayDescription): string =>
      JSON.stringify([dtype, shape.slice(1), bigEndian, fortranOrder]);
    const fresh = this.#readDescriptions();
    if (fresh.some((description, at) => typeOf(description) !== typeOf(this.descriptions[at]))) {
      throw new RawArrayError("CHANGED", "has become another array; open it again");
    }
    this.descriptions = fresh;
    removeStaged(this.lockFolder);
  }

  /** The change that a dead writer had begun, if the files are still as it could have left them. */
  unfinishedChange(): Note | undefined {
    const { before, after } = readNote<Note>(this.#notePath);
    const explains = (file: RowFile, at: number): boolean => {
      const rows = this.described[at];
      const size = file.checkedSize();
      const ends = [before?.[at], after?.[at]];
      return ends.includes(rows) && size >= file.endOf(rows) && size <= file.endOf(Math.max(...ends.map(Number)));
    };
    if (before && after && this.files.every(explains)) return { before, after };
    removeNow(this.#notePath);
    return undefined;
  }

  /** Finishes the change if the last file's description has it, and otherwise takes it back. */
  *settle({ before, after }: Note): Steps {
    const isDone = this.described.at(-1) === after.at(-1);
    const lengths = isDone ? after : before;
    const extra = this.files.reduce((sum, file, at) => sum + file.checkedSize() - file.endOf(lengths[at]), 0);
    yield* this.impose(lengths);
    if (isDone || extra === 0) return;
    this.options.onWarning?.(
      `${this.name}: a writer died while appending; the ${extra} bytes that it had not yet made durable are dropped`,
    );
  }

  /** Describes these lengths, and cuts off whatever lies past them. */
  *impose(lengths: Lengths): Steps {
    yield* this.#describe(lengths);
    this.#hasNote = true;
    yield* this.trim(lengths);
  }

  *record(before: Lengths, after: Lengths, write: Steps): Steps {
    this.#hasRenamed = false;
    yield* this.trim(before);
    this.#hasNote = true;
    const descriptor = fs.openSync(this.#notePath, "w");
    try {
      writeAt(descriptor, new TextEncoder().encode(JSON.stringify({ before, after })), 0);
    } finally {
      fs.closeSync(descriptor);
    }
    yield* write;
    yield* this.#describe(after);
    if (after.every((rows, at) => rows >= before[at])) this.#dropNote();
  }

  *undo(before: Lengths): Steps {
    if (this.#hasRenamed) yield* this.#describe(before);
    yield* this.trim(before);
  }

  *trim(lengths: Lengths): Steps {
    if (!this.#hasNote) return;
    for (const [at, file] of this.files.entries()) {
      if (file.size <= file.endOf(lengths[at])) continue;
      fs.ftruncateSync(file.descriptor, file.endOf(lengths[at]));
      yield file.descriptor;
    }
    this.#dropNote();
  }

  /** Indices never point past the values, whenever a reader looks: they grow last and shrink first. */
  *#describe(lengths: Lengths): Steps {
    const [values, indices] = this.#withLengths(lengths);
    const documents = documentsOf({ values, indices, summary: indices && this.summary() });
    const files = documents.map(({ path, bytes }) => ({ path: join(this.folder, path), bytes }));
    const isShrinking = lengths.some((rows, at) => rows < this.described[at]);
    yield* replaceFiles(isShrinking ? files.reverse() : files, this.lockFolder, () => {
      this.#hasRenamed = true;
      this.descriptions = this.#withLengths(lengths);
    });
  }

  /** The entries of a ragged array's own description. */
  summary(): Metadata | undefined {
    return readEntries(join(this.folder, DESCRIPTION_FILE), this.options);
  }

  #withLengths(lengths: Lengths): ArrayDescription[] {
    return this.descriptions.map((description, at) => ({
      ...description,
      shape: description.shape.map((length, axis) => (axis === 0 ? lengths[at] : length)),
    }));
  }

  #dropNote(): void {
    try {
      removeNow(this.#notePath);
      this.#hasNote = false;
    } catch {
      // The change itself is made, and a note of a finished change does no harm.
    }
  }

  #readDescriptions(): ArrayDescription[] {
    return this.#folders.map((folder) => {
      const path = join(folder, DESCRIPTION_FILE);
      return parseDescription(readEntries(path, this.options) ?? {}, path, this.options);
    });
  }
}
