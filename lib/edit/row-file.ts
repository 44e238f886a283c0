import fs from "node:fs";
import { itemSizeOf } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import { type ElementType, swapElements } from "../array/records.js";
import { elementCount, type Shape } from "../array/shape.js";
import { contiguousReader, swappingFields } from "../stream/readers/contiguous.js";
import type { ArrayReader, BareLayout, ReaderOptions } from "../stream/reader.js";
import type { ByteSource } from "../io/source.js";
import { STEP_BYTES, type Steps, writeAt } from "../io/fs/durable/steps.js";
import { checkedSizeOf, readAt, readNow } from "./descriptor.js";

/** Where and how bare values lie in a file. `dtype` is the type that is stored. */
export interface RowLayout extends ElementType, BareLayout {
  path: string;
  shape: Shape;
  /** Widens the values on their way in. */
  widen?(bytes: Uint8Array): Uint8Array;
}

/** A data file that is open for writing, with the rows that wait in memory to be added to it. */
export class RowFile {
  readonly descriptor: number;
  readonly rowBytes: number;
  /** The rows that the file is known to hold. */
  storedRows: number;
  waitingRows = 0;
  #waiting = new Uint8Array(0);

  constructor(readonly layout: RowLayout) {
    this.rowBytes = elementCount(layout.shape.slice(1)) * itemSizeOf(layout.dtype);
    this.storedRows = layout.shape[0] ?? 1;
    this.descriptor = fs.openSync(layout.path, "r+");
  }

  get rows(): number {
    return this.storedRows + this.waitingRows;
  }

  get shape(): Shape {
    return this.layout.shape.length === 0 ? [] : this.layout.shape.with(0, this.rows);
  }

  get size(): number {
    return fs.fstatSync(this.descriptor).size;
  }

  get waitingBytes(): number {
    return this.waitingRows * this.rowBytes;
  }

  /** The file's length when it holds `rows`. */
  endOf(rows: number): number {
    return this.layout.offset + rows * this.rowBytes;
  }

  checkedSize(): number {
    return checkedSizeOf(this.descriptor, this.layout.path);
  }

  checkIntact(): void {
    if (this.checkedSize() >= this.endOf(this.storedRows)) return;
    throw new RawArrayError("CHANGED", "was truncated by another writer; refresh() it or open it again");
  }

  /** Little-endian values, which may be changed in place, as the file stores them. */
  toStored(bytes: Uint8Array, type: ElementType = this.layout): Uint8Array {
    const wide = this.layout.widen?.(bytes) ?? bytes;
    return this.layout.bigEndian ? swapElements(wide, type) : wide;
  }

  addWaiting(bytes: Uint8Array, rows: number): void {
    const used = this.waitingBytes;
    if (used + bytes.length > this.#waiting.length) {
      const larger = new Uint8Array(2 ** Math.ceil(Math.log2(used + bytes.length)));
      larger.set(this.#waiting.subarray(0, used));
      this.#waiting = larger;
    }
    this.#waiting.set(bytes, used);
    this.waitingRows += rows;
  }

  /** Writes the waiting rows and then `more` after the stored ones, and syncs. They still count as waiting. */
  *writeWaiting(more: Uint8Array = new Uint8Array()): Steps {
    let position = this.endOf(this.storedRows);
    for (const bytes of [this.#waiting.subarray(0, this.waitingBytes), more]) {
      for (let done = 0; done < bytes.length; done += STEP_BYTES) {
        writeAt(this.descriptor, bytes.subarray(done, done + STEP_BYTES), position + done);
        yield;
      }
      position += bytes.length;
    }
    yield this.descriptor;
  }

  /** Overwrites values, whether stored or waiting. `at` counts from the first value's first byte. */
  overwrite(bytes: Uint8Array, at: number): void {
    const inFile = Math.max(0, this.storedRows * this.rowBytes - at);
    writeAt(this.descriptor, inFile >= bytes.length ? bytes : bytes.subarray(0, inFile), this.layout.offset + at);
    if (inFile < bytes.length) this.#waiting.set(bytes.subarray(inFile), at + inFile - this.storedRows * this.rowBytes);
  }

  /** A copy of some rows, little-endian, without waiting. */
  readRowsNow(start: number, end: number): Uint8Array {
    const bytes = new Uint8Array((end - start) * this.rowBytes);
    const inFile = this.#takeWaiting(bytes, start * this.rowBytes);
    readNow(this.descriptor, bytes.subarray(0, inFile), this.endOf(start));
    return this.layout.bigEndian ? swapElements(bytes, this.layout) : bytes;
  }

  /** The stored and the waiting values as they are now, with no header. Closing it leaves the file open. */
  source(name: string): ByteSource {
    const readInto = (target: Uint8Array, at: number): Promise<void> =>
      readAt(this.descriptor, target.subarray(0, this.#takeWaiting(target, at)), this.layout.offset + at, name);
    return { name, size: this.rows * this.rowBytes, mergeGap: 2 ** 16, readInto, async close() {} };
  }

  reader({ name, format }: ArrayReader, options: ReaderOptions): ArrayReader {
    const { dtype, fields, bigEndian, fortranOrder } = this.layout;
    const layout = { format, header: { dtype, shape: this.shape }, offset: 0, bigEndian, fortranOrder };
    const stored = contiguousReader(this.source(name), layout, options);
    return bigEndian && fields ? swappingFields(stored, this.layout) : stored;
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }

  /** Fills the part of `target` that waiting rows hold, and gives the length of the part before it. */
  #takeWaiting(target: Uint8Array, at: number): number {
    const stored = this.storedRows * this.rowBytes;
    const inFile = Math.min(target.length, Math.max(0, stored - at));
    if (inFile < target.length)
      target.set(this.#waiting.subarray(at + inFile - stored, at + target.length - stored), inFile);
    return inFile;
  }
}
