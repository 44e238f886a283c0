import { invalid, RawArrayError } from "../array/errors.js";
import type { Block } from "../array/values/blocks.js";
import { recycle } from "../array/values/encode.js";
import { findField } from "../array/records.js";
import { type Index, type ResolvedSelection, resolveSelection, splitSelection } from "../array/selecting/selection.js";
import { acquireLock, type Lock } from "../io/fs/lock.js";
import { boundsEncoder, outOfRange, readBounds, scanBounds } from "./bounds.js";
import type { Ledger, Lengths } from "./ledger.js";
import type { RowFile } from "./row-file.js";
import { scatter } from "./scatter.js";
import type { Steps } from "../io/fs/durable/steps.js";
import type { ArrayEditor, Rows } from "./local.js";

/** Appended rows wait in memory until there are this many bytes of them. */
const BUFFER_BYTES = 2 ** 23;

export const TO_DARR = 'to append or truncate, copy() it to a .darr folder or run "rawarray convert IN OUT.darr"';

export function whyLengthIsFixed(files: RowFile[]): string | undefined {
  if (files[0].shape.length === 0) return "has no axes, so it has no length to change";
  if (files.some((file) => file.layout.fortranOrder))
    return `is column-major, so its rows are not at its end; ${TO_DARR}`;
  return undefined;
}

/** A negative length counts from the end. */
export function keptRows(length: number, rows: number): number {
  if (!Number.isInteger(length)) throw invalid(`a length must be a whole number, not ${length}`);
  if (Math.abs(length) <= rows) return length < 0 ? rows + length : Math.abs(length);
  throw new RawArrayError("OUT_OF_RANGE", `cannot be truncated to ${length}: its length is ${rows}`);
}

/** Changes bare data files in place. */
export class Editor implements ArrayEditor {
  readonly values: RowFile;
  readonly indices?: RowFile;
  readonly #encodeBounds?: ReturnType<typeof boundsEncoder>;
  #lock?: Lock;
  #hasUnsyncedValues = false;
  /** No subarray ends before the one before it. Known after one look at them all. */
  #isInOrder = false;
  /** A failure that could not be undone, after which the length on disk is not known. */
  #breakdown?: unknown;

  /** With a reason in place of a ledger, the length cannot change. */
  constructor(
    readonly files: RowFile[],
    readonly ledger: Ledger | string,
  ) {
    [this.values, this.indices] = files;
    this.#encodeBounds = this.indices && boundsEncoder(this.indices.layout.dtype);
  }

  get capacity(): number | undefined {
    return typeof this.ledger === "string" ? undefined : this.ledger.capacity;
  }

  get waiting(): number {
    return (this.indices ?? this.values).waitingRows;
  }

  get holdsLock(): boolean {
    return this.#lock !== undefined;
  }

  tryAppend(rows: Rows): boolean {
    const isReady = this.#lock && !this.#breakdown && this.values.rows + rows.count <= (this.capacity ?? Infinity);
    if (!isReady || !this.#hasRoomFor(rows)) return false;
    const [values, bounds] = this.#toStored(rows);
    this.values.addWaiting(values, rows.count);
    if (bounds) this.indices?.addWaiting(bounds, 1);
    recycle(rows.bytes);
    return true;
  }

  *append(rows: Rows): Steps {
    const ledger = yield* this.#lockLength();
    if (ledger.reserve) yield* ledger.reserve(this.values.storedRows, this.values.rows + rows.count);
    if (this.tryAppend(rows)) return;
    const after = this.files.map((file) => file.rows + (file === this.values ? rows.count : 1));
    yield* this.#record(ledger, after, this.#writeWaiting(this.#toStored(rows)));
    recycle(rows.bytes);
  }

  *reserve(rows: number): Steps {
    const ledger = yield* this.#lockLength();
    if (ledger.reserve) yield* ledger.reserve(this.values.storedRows, rows, true);
  }

  *truncate(length: number): Steps {
    const ledger = yield* this.#lockLength();
    const { rows } = this.indices ?? this.values;
    const kept = keptRows(length, rows);
    yield* this.commit();
    if (kept === rows) return;
    const after = this.indices ? [yield* this.#rowsUsedBy(this.indices, kept), kept] : [kept];
    yield* this.#record(ledger, after, this.#syncValues());
    yield* ledger.trim(after);
  }

  *set(selection: Index[], values: Block, fieldName?: string): Steps {
    this.values.checkIntact();
    const field = fieldName === undefined ? undefined : findField(this.values.layout, fieldName);
    const resolved = this.indices
      ? this.#inSubarray(this.indices, selection)
      : resolveSelection(selection, this.values.shape);
    this.#hasUnsyncedValues = true;
    yield* scatter(this.values, resolved, values, field);
  }

  *commit(): Steps {
    if (this.waiting === 0) return;
    const after = this.files.map((file) => file.rows);
    yield* this.#record(yield* this.#lockLength(), after, this.#writeWaiting([]));
  }

  *flush(): Steps {
    yield* this.commit();
    yield* this.#syncValues();
    const ledger = this.#heldLedger;
    if (ledger && !ledger.hasGrown(this.#stored)) yield* ledger.trim(this.#stored);
  }

  *catchUp(): Steps {
    const { values, indices, waiting } = this;
    const ledger = this.#heldLedger;
    if (!ledger || waiting === 0) return;
    const hasShrunk = this.files.some((file) => file.checkedSize() < file.endOf(file.storedRows));
    if (!hasShrunk && !ledger.hasGrown(this.#stored)) return;
    const lengths = yield* ledger.recover();
    if (indices && this.#encodeBounds) {
      const bounds = readBounds(indices, indices.storedRows, indices.rows);
      const shift = lengths[0] - values.storedRows;
      // Refuses indices that would overflow before any is changed.
      this.#encodeBounds(0, values.rows + shift);
      indices.waitingRows = 0;
      for (let at = 0; at < bounds.length; at += 2) {
        indices.addWaiting(indices.toStored(this.#encodeBounds(bounds[at] + shift, bounds[at + 1] + shift)), 1);
      }
    }
    this.files.forEach((file, at) => (file.storedRows = lengths[at]));
    this.#isInOrder = false;
  }

  *letGo(): Steps {
    yield* this.flush();
    this.#unlock();
  }

  checkIntact(): void {
    this.values.checkIntact();
  }

  #unlock(): void {
    const lock = this.#lock;
    this.#lock = undefined;
    this.#isInOrder = false;
    lock?.release();
  }

  close(): void {
    try {
      this.#unlock();
    } finally {
      for (const file of this.files) file.close();
    }
  }

  get #heldLedger(): Ledger | undefined {
    return this.#lock && !this.#breakdown ? (this.ledger as Ledger) : undefined;
  }

  get #stored(): Lengths {
    return this.files.map((file) => file.storedRows);
  }

  #adopt(lengths: Lengths): void {
    this.files.forEach((file, at) => {
      file.storedRows = lengths[at];
      file.waitingRows = 0;
    });
  }

  #hasRoomFor({ bytes }: Rows): boolean {
    return this.values.waitingBytes + (this.indices?.waitingBytes ?? 0) + bytes.length <= BUFFER_BYTES;
  }

  #toStored({ count, bytes }: Rows): [values: Uint8Array, bounds?: Uint8Array] {
    const bounds = this.#encodeBounds?.(this.values.rows, this.values.rows + count);
    return [this.values.toStored(bytes), bounds && this.indices?.toStored(bounds)];
  }

  *#lockLength(): Steps<Ledger> {
    const { ledger } = this;
    if (typeof ledger === "string") throw new RawArrayError("UNSUPPORTED", ledger);
    if (this.#breakdown) {
      throw new RawArrayError("IO", "an earlier write failed and could not be undone; open it again", {
        cause: this.#breakdown,
      });
    }
    if (this.#lock && ledger.hasGrown(this.#stored)) {
      const message = "was appended to by another writer; refresh() it, which puts any waiting rows after theirs";
      throw new RawArrayError("CHANGED", message);
    }
    if (this.#lock) return ledger;
    this.values.checkedSize();
    const lock = acquireLock(ledger.lockFolder);
    try {
      this.#adopt(yield* ledger.recover());
    } catch (error) {
      lock.release();
      throw error;
    }
    this.#lock = lock;
    return ledger;
  }

  *#record(ledger: Ledger, after: Lengths, write: Steps): Steps {
    for (const file of this.files) file.checkIntact();
    try {
      yield* ledger.record(this.#stored, after, write);
    } catch (error) {
      this.#breakdown = error;
      yield* ledger.undo(this.#stored);
      this.#breakdown = undefined;
      throw error;
    }
    this.#adopt(after);
  }

  *#writeWaiting(more: (Uint8Array | undefined)[]): Steps {
    for (const [at, file] of this.files.entries()) yield* file.writeWaiting(more[at]);
    this.#hasUnsyncedValues = false;
  }

  *#syncValues(): Steps {
    if (this.#hasUnsyncedValues) yield this.values.descriptor;
    this.#hasUnsyncedValues = false;
  }

  /** The rows of values that the first `count` subarrays need. Another program may have stored them in any order. */
  *#rowsUsedBy(indices: RowFile, count: number): Steps<number> {
    if (count === 0) return 0;
    if (this.#isInOrder) return readBounds(indices, count - 1, count)[1];
    let highest = 0;
    let isInOrder = true;
    yield* scanBounds(indices, count, (start, end, subarray) => {
      if (start < 0 || end < start || end > this.values.rows) throw outOfRange(subarray, start, end, this.values.rows);
      isInOrder &&= end >= highest;
      highest = Math.max(highest, end);
      return true;
    });
    this.#isInOrder = isInOrder;
    return highest;
  }

  #inSubarray(indices: RowFile, selection: Index[]): ResolvedSelection {
    const { subarray, within } = splitSelection(selection, indices.rows);
    const [start, end] = readBounds(indices, subarray, subarray + 1);
    if (start < 0 || end < start || end > this.values.rows) throw outOfRange(subarray, start, end, this.values.rows);
    const resolved = resolveSelection(within, this.values.shape.with(0, end - start));
    return { ...resolved, origin: resolved.origin.with(0, resolved.origin[0] + start) };
  }
}
