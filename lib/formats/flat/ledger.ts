import fs from "node:fs";
import { RawArrayError } from "../../array/errors.js";
import { bytesInUse, type LengthNote, notePathOf, sampleOf } from "./used-length.js";
import type { Ledger, Lengths } from "../../edit/ledger.js";
import type { RowFile } from "../../edit/row-file.js";
import { removeStaged, replaceFiles, STEP_BYTES, type Steps } from "../../io/fs/durable/steps.js";
import { bareFile, removeWithLock } from "../../edit/bare-file.js";
import { whyLengthIsFixed } from "../../edit/editor.js";
import type { LocalArray } from "../../edit/local.js";
import { lockBeside } from "../../io/fs/lock.js";
import { removeNow } from "../../io/fs/durable/entries.js";

const DEFAULT_GROWBY = 10_000;

/** Makes room ahead in a flat file, and keeps the note that says how much of it is in use. */
class FlatLedger implements Ledger {
  readonly lockFolder: string;
  capacity: number;
  #hasNote = false;
  /** Whether the array was all of the file when it was opened, and so is whatever others add to it. */
  #isWholeFile: boolean;

  constructor(
    readonly file: RowFile,
    readonly growby: number,
  ) {
    this.lockFolder = lockBeside(file.layout.path);
    this.capacity = file.storedRows;
    this.#isWholeFile = bytesInUse(file.layout.path) === file.endOf(file.storedRows);
  }

  *recover(): Steps<Lengths> {
    const { file } = this;
    const size = file.checkedSize();
    const used = bytesInUse(file.layout.path);
    const rows = this.#isWholeFile && file.rowBytes > 0 ? (used - file.layout.offset) / file.rowBytes : file.storedRows;
    if (!Number.isInteger(rows) || rows < 0 || used < file.endOf(rows)) {
      throw new RawArrayError("CHANGED", "was changed by another writer and no longer has whole rows; open it again");
    }
    yield* this.#checkSpare(file.endOf(rows), used);
    removeStaged(this.lockFolder);
    this.#isWholeFile = true;
    this.#hasNote = size > file.endOf(rows) || fs.existsSync(notePathOf(file.layout.path));
    this.capacity = rows;
    yield* this.trim([rows]);
    return [rows];
  }

  hasGrown(): boolean {
    return this.file.size > this.file.endOf(this.capacity);
  }

  *reserve(stored: number, wanted: number, isExact = false): Steps {
    if (wanted <= this.capacity) return;
    const capacity = isExact ? wanted : this.capacity + Math.ceil((wanted - this.capacity) / this.growby) * this.growby;
    yield* this.#note(stored, capacity);
    fs.ftruncateSync(this.file.descriptor, this.file.endOf(capacity));
    this.capacity = capacity;
  }

  *record(before: Lengths, after: Lengths, write: Steps): Steps {
    yield* this.reserve(before[0], after[0]);
    yield* write;
    yield* this.#note(after[0], this.capacity);
  }

  *undo([rows]: Lengths): Steps {
    if (bytesInUse(this.file.layout.path) !== this.file.endOf(rows)) yield* this.#note(rows, this.capacity);
  }

  *trim([rows]: Lengths): Steps {
    if (!this.#hasNote) return;
    fs.ftruncateSync(this.file.descriptor, this.file.endOf(rows));
    this.capacity = rows;
    yield this.file.descriptor;
    removeNow(notePathOf(this.file.layout.path));
    this.#hasNote = false;
  }

  *#note(rows: number, capacity: number): Steps {
    const { file } = this;
    const { size, ino, birthtimeNs, ctimeNs } = fs.fstatSync(file.descriptor, { bigint: true });
    // Where a system keeps no time of birth, it gives the time of the last change instead.
    const born = birthtimeNs === ctimeNs ? undefined : String(birthtimeNs);
    const note: LengthNote = {
      used: file.endOf(rows),
      sizes: [Number(size), file.endOf(capacity)],
      inode: String(ino),
      born,
      sample: sampleOf(file.descriptor, file.endOf(rows)),
    };
    const bytes = new TextEncoder().encode(JSON.stringify(note));
    this.#hasNote = true;
    yield* replaceFiles([{ path: notePathOf(file.layout.path), bytes }], this.lockFolder);
  }

  /** Zeros after the rows are room that another program made ahead. Anything else is somebody's data. */
  *#checkSpare(start: number, end: number): Steps {
    for (let at = start; at < end; at += STEP_BYTES) {
      const bytes = new Uint8Array(Math.min(STEP_BYTES, end - at));
      fs.readSync(this.file.descriptor, bytes, 0, bytes.length, at);
      if (bytes.some((byte) => byte !== 0)) {
        const cause = `has ${end - start} bytes after the shape it was opened with, and a change of length would lose them`;
        throw new RawArrayError("MISMATCH", `${cause}; open it with its whole shape, or with -1 as the first length`);
      }
      yield;
    }
  }
}

export const flatFile: LocalArray = {
  edit: (opened, path, { growby = DEFAULT_GROWBY, ...options }) =>
    bareFile.edit(opened, path, options, (file) => whyLengthIsFixed([file]) ?? new FlatLedger(file, growby)),
  remove: removeWithLock,
};
