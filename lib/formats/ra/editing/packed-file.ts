import fs from "node:fs";
import { promisify } from "node:util";
import { RawArrayError } from "../../../array/errors.js";
import { checkedSizeOf, readAt, readNow } from "../../../edit/descriptor.js";
import { writeAt } from "../../../io/fs/durable/steps.js";
import type { ByteSource } from "../../../io/source.js";
import type { GrowingFile } from "../packed/appender.js";

/** It covers the front, which every commit changes. */
const STAMP_BYTES = 512;
/** Syncing as it goes lets the disk write some chunks while the next are packed. */
const SYNC_AHEAD_BYTES = 2 ** 22;

/** Its writes are done when they return, so none can land after those that are made while the process exits. */
export class PackedFile implements GrowingFile {
  #reading?: number;
  /** Opened by the first write, so that a file which may only be read can still be opened in mode "r+". */
  #writing?: number;
  #unsynced = 0;
  #syncingAhead?: Promise<void>;
  /** The length that it had when it was last looked at or written to. */
  #length = 0;

  constructor(
    readonly path: string,
    readonly name: string,
  ) {
    this.#reading = fs.openSync(path, "r");
  }

  get #reader(): number {
    if (this.#reading === undefined) throw new RawArrayError("CLOSED", "is closed; open it again");
    return this.#reading;
  }

  get #writer(): number {
    if (this.#writing !== undefined) return this.#writing;
    checkedSizeOf(this.#reader, this.path);
    return (this.#writing = fs.openSync(this.path, "r+"));
  }

  get length(): number {
    return this.#length;
  }

  /** Differs whenever another writer has been at the file. */
  stamp(): string {
    const size = checkedSizeOf(this.#reader, this.path);
    const front = Buffer.alloc(Math.min(size, STAMP_BYTES));
    readNow(this.#reader, front, 0);
    return `${size} ${front.toString("hex")}`;
  }

  checkIntact(): void {
    if (checkedSizeOf(this.#reader, this.path) === this.#length) return;
    throw new RawArrayError("CHANGED", "was changed by a writer that took no lock; refresh() it or open it again");
  }

  /** Closing it leaves the file open. */
  source(): ByteSource {
    const { name } = this;
    const size = fs.fstatSync(this.#reader).size;
    const readInto = this.readInto.bind(this);
    return { name, size, mergeGap: 2 ** 16, readInto, async close() {}, refreshed: async () => this.source() };
  }

  async size(): Promise<number> {
    return (this.#length = fs.fstatSync(this.#reader).size);
  }

  readInto(target: Uint8Array, position: number): Promise<void> {
    return readAt(this.#reader, target, position, this.name);
  }

  async write(bytes: Uint8Array, position: number): Promise<void> {
    this.now.write(bytes, position);
    this.#unsynced += bytes.length;
    if (this.#unsynced < SYNC_AHEAD_BYTES || this.#syncingAhead) return;
    // The system reports a failed write only once, so a failure is kept for `sync`.
    this.#syncingAhead = this.#sync().then(() => (this.#syncingAhead = undefined));
    this.#syncingAhead.catch(() => {});
  }

  async truncate(length: number): Promise<void> {
    fs.ftruncateSync(this.#writer, length);
    this.#length = length;
  }

  async sync(): Promise<void> {
    await this.#syncingAhead?.finally(() => (this.#syncingAhead = undefined));
    await this.#sync();
  }

  readonly now = {
    write: (bytes: Uint8Array, position: number): void => {
      writeAt(this.#writer, bytes, position);
      this.#length = Math.max(this.#length, position + bytes.length);
    },
    sync: (): void => fs.fsyncSync(this.#writer),
  };

  close(): void {
    const descriptors = [this.#writing, this.#reading];
    this.#writing = this.#reading = undefined;
    for (const descriptor of descriptors) if (descriptor !== undefined) fs.closeSync(descriptor);
  }

  #sync(): Promise<void> {
    this.#unsynced = 0;
    return promisify(fs.fsync)(this.#writer);
  }
}
