// A handle's changes to a packed file. The appender writes; this adds the lock, and a second try after a failure.
import { RawArrayError } from "../../../array/errors.js";
import type { Metadata } from "../../../array/metadata.js";
import { keptRows } from "../../../edit/editor.js";
import type { ArrayEditor, Editable, EditOptions, Rows } from "../../../edit/local.js";
import { writeFileAtomically } from "../../../io/fs/durable/atomic.js";
import { withFileSource } from "../../../io/fs/file-source.js";
import { acquireLock, type Lock, lockBeside } from "../../../io/fs/lock.js";
import { awaiting, type Steps } from "../../../io/fs/durable/steps.js";
import { checkReadBack, recorded } from "../../../stream/fingerprint.js";
import type { ArrayReader } from "../../../stream/reader.js";
import { Appender } from "../packed/appender.js";
import { openRa } from "../reader.js";
import { writeRa } from "../writer.js";
import { PackedFile } from "./packed-file.js";
import { WaitingRows } from "./waiting-rows.js";

/** Appended rows are committed when this many bytes of them wait. A commit leaves the threads idle, so it is rare. */
const WAITING_BYTES = 2 ** 26;
/** A smaller file is not worth packing again. */
const SMALL_FILE_BYTES = 2 ** 15;
/** Truncated rows stay in the file. It is packed again once they are this share of its rows. */
const DROPPED_SHARE = 0.08;

function cannotWait(): never {
  throw new RawArrayError("ABORTED", "the process ended before this change could be made; await it first");
}

class PackedEditor implements ArrayEditor {
  readonly #waiting = new WaitingRows();
  #lock?: Lock;
  /** Undefined after a failure. */
  #appender?: Appender;
  /** The batches of waiting rows that the appender has. */
  #fed = 0;
  /** The file's stamp when the lock was last free, at which the appender knows the file. */
  #stamp?: string;
  #stored: number;
  #dropped = 0;
  /** A commit has failed, and may or may not have reached the disk. */
  #isUnsure = false;
  #committed?: Promise<ArrayReader>;

  constructor(
    readonly file: PackedFile,
    readonly opened: ArrayReader,
    readonly options: EditOptions,
  ) {
    this.#stored = opened.header.shape[0];
  }

  /** Opens the appender ahead, since that cannot be done for an append that comes just before the process exits. */
  async prepare(): Promise<void> {
    this.#stamp = this.file.stamp();
    await this.#readCommitted();
    // Whatever keeps it from growing is told when that is asked for.
    this.#appender = await Appender.open(this.file, this.options).catch(() => undefined);
  }

  get waiting(): number {
    return this.#waiting.count;
  }

  reader(): ArrayReader {
    return this.#waiting.after(this.#stored, () => this.#readCommitted(), this.opened);
  }

  checkIntact(): void {
    this.file.checkIntact();
  }

  set(): never {
    const wayOut = 'for a writable copy, copy() it to a .darr folder or run "rawarray convert IN OUT.ra"';
    const what = `is compressed (${this.opened.storage?.codec}), so it can grow, but its values cannot be changed in place`;
    throw new RawArrayError("READ_ONLY", `${what}; ${wayOut}`);
  }

  tryAppend(rows: Rows): boolean {
    return this.#lock !== undefined && this.#waiting.tryGather(rows);
  }

  *append(rows: Rows): Steps {
    yield* this.#ready();
    if (this.tryAppend(rows)) return;
    this.#waiting.push(rows);
    try {
      yield* this.#waiting.byteLength >= WAITING_BYTES ? this.commit() : this.#write();
    } catch (error) {
      this.#waiting.pop();
      throw error;
    }
  }

  *truncate(length: number): Steps {
    yield* this.#ready();
    const kept = keptRows(length, this.#stored + this.waiting);
    yield* this.commit();
    yield* this.#write((appender) => awaiting(appender.truncate(kept), cannotWait));
    this.#dropped += this.#stored - kept;
    this.#adopt(kept);
  }

  *updateMetadata(change: (current: Metadata) => Metadata): Steps<Metadata> {
    const wasLocked = this.#lock !== undefined;
    try {
      const appender = yield* this.#ready();
      const metadata = change(appender.header.metadata ?? {});
      appender.setMetadata(metadata);
      yield* this.#commit(wasLocked ? "commit" : "close");
      return metadata;
    } finally {
      if (!wasLocked) this.#unlock();
    }
  }

  *commit(): Steps {
    if (this.waiting > 0 || (this.#isUnsure && this.#lock)) yield* this.#commit("commit");
  }

  flush(): Steps {
    return this.commit();
  }

  *catchUp(): Steps {
    if (!this.#lock || this.waiting === 0) return;
    this.#appender = undefined;
    yield* this.#ready();
  }

  *letGo(isLast = false): Steps {
    if (!this.#lock) return;
    yield* this.#commit("close");
    const isWasteful = this.#appender?.isWasteful || this.#dropped > DROPPED_SHARE * this.#stored;
    if (isLast && isWasteful && this.file.length > SMALL_FILE_BYTES) yield* awaiting(this.#packAgain());
    this.#unlock();
  }

  close(): void {
    try {
      this.#unlock();
    } finally {
      this.file.close();
    }
  }

  #unlock(): void {
    const lock = this.#lock;
    this.#lock = undefined;
    lock?.release();
  }

  #readCommitted(): Promise<ArrayReader> {
    return (this.#committed ??= openRa(this.file.source(), { ...this.options, onWarning: undefined }));
  }

  #adopt(rows: number): void {
    this.#stored = rows;
    this.#committed = undefined;
  }

  /** Takes the lock, and gives an appender that knows the file as it is. */
  *#ready(): Steps<Appender> {
    if (this.#lock && this.#appender) {
      this.file.checkIntact();
      return this.#appender;
    }
    const wasLocked = this.#lock !== undefined;
    this.#lock ??= acquireLock(lockBeside(this.file.path));
    try {
      if (this.file.stamp() !== this.#stamp) this.#appender = undefined;
      this.#stamp = undefined;
      if (!this.#appender) yield* awaiting(this.#openAppender(wasLocked && this.#isUnsure), cannotWait);
    } catch (error) {
      if (!wasLocked) this.#unlock();
      throw error;
    }
    const appender = this.#appender as Appender;
    this.#fed = 0;
    this.#isUnsure = false;
    this.#adopt(appender.header.shape[0]);
    return appender;
  }

  async #openAppender(undoesCommit: boolean): Promise<void> {
    const appender = await Appender.open(this.file, this.options);
    // The rows of a commit that failed are still waiting, or were refused.
    if (undoesCommit && appender.header.shape[0] > this.#stored) await appender.truncate(this.#stored);
    this.#appender = appender;
  }

  /** Gives the appender the rows that it lacks, and then runs `work` on it. */
  *#write(work?: (appender: Appender) => Steps): Steps {
    const appender = yield* this.#ready();
    this.#waiting.seal();
    try {
      for (const { bytes, count } of this.#waiting.batches.slice(this.#fed)) {
        this.#fed++;
        yield* awaiting(appender.append(bytes, count));
      }
      if (work) yield* work(appender);
    } catch (error) {
      this.#appender = undefined;
      this.#isUnsure = true;
      this.#committed = undefined;
      throw error;
    }
  }

  *#commit(how: "commit" | "close"): Steps {
    yield* this.#write((appender) => awaiting(appender[how](), () => appender.commitNow(this.file.now)));
    this.#adopt(this.#stored + this.waiting);
    this.#waiting.clear();
    this.#fed = 0;
  }

  /** All is durable by now, so a failure only leaves the file larger than it need be. */
  async #packAgain(): Promise<void> {
    const { file, options } = this;
    try {
      const reader = await this.#readCommitted();
      const writing = { ...options, codec: reader.storage?.codec };
      const written = recorded(reader);
      async function check(temporary: string): Promise<void> {
        await withFileSource(temporary, async (source) => {
          const found = await openRa(source, { ...options, onWarning: undefined, isThorough: true });
          await checkReadBack(written, found, { file: file.name, keepsHeader: true });
        });
        file.checkIntact();
        // Windows replaces no file that is open.
        file.close();
      }
      await writeFileAtomically(file.path, (sink) => writeRa(written, sink, writing), { overwrite: true, check });
    } catch (error) {
      options.onWarning?.(`${file.name}: is saved, but could not be made smaller: ${(error as Error).message}`);
    }
  }
}

export async function editPacked(opened: ArrayReader, path: string, given: EditOptions): Promise<Editable> {
  // The signal is for opening: once it is aborted, rows must still be saved.
  const editor = new PackedEditor(new PackedFile(path, opened.name), opened, { ...given, signal: undefined });
  await editor.prepare().catch((error: unknown) => {
    editor.close();
    throw error;
  });
  return { editor, reader: () => editor.reader(), updateMetadata: (change) => editor.updateMetadata(change) };
}
