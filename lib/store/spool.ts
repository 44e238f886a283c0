import fs, { type FileHandle } from "node:fs/promises";
import { RawArrayError } from "../array/errors.js";
import { BLOCK_BYTES } from "../formats/reader.js";
import { temporaryPathFor, writeAll } from "../io/atomic.js";
import { onFile } from "../io/file-source.js";

/** Holds values whose amount is not yet known: in memory at first, then in a nameless file beside `path`. */
export class Spool {
  #buffer = new Uint8Array(2 ** 10);
  #buffered = 0;
  #spilled = 0;
  #file?: FileHandle;

  constructor(readonly path: string) {}

  /** Undefined when it is done already. */
  add(bytes: Uint8Array): Promise<void> | undefined {
    const needed = this.#buffered + bytes.length;
    if (needed > BLOCK_BYTES) return onFile(this.path, () => this.#spill(bytes));
    if (needed > this.#buffer.length) {
      const old = this.#buffer;
      this.#buffer = new Uint8Array(Math.min(BLOCK_BYTES, 2 * needed));
      this.#buffer.set(old);
    }
    this.#buffer.set(bytes, this.#buffered);
    this.#buffered = needed;
    return undefined;
  }

  async *blocks(itemSize: number): AsyncGenerator<Uint8Array> {
    const buffer = new Uint8Array(Math.min(this.#spilled, Math.ceil(BLOCK_BYTES / itemSize) * itemSize));
    for (let start = 0; start < this.#spilled; start += buffer.length) {
      const block = buffer.subarray(0, this.#spilled - start);
      await onFile(this.path, () => this.#read(block, start));
      yield block;
    }
    if (this.#buffered > 0) yield this.#buffer.subarray(0, this.#buffered);
  }

  async close(): Promise<void> {
    await onFile(this.path, async () => this.#file?.close());
  }

  async #spill(more: Uint8Array): Promise<void> {
    if (!this.#file) {
      const temporary = temporaryPathFor(this.path);
      this.#file = await fs.open(temporary, "wx+");
      // With no name, it is gone however the process ends.
      await fs.unlink(temporary);
    }
    for (const bytes of [this.#buffer.subarray(0, this.#buffered), more]) {
      await writeAll(this.#file, bytes, this.#spilled);
      this.#spilled += bytes.length;
    }
    this.#buffered = 0;
  }

  async #read(block: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < block.length;) {
      const read = await this.#file?.read(block, done, block.length - done, position + done);
      if (!read?.bytesRead) throw new RawArrayError("IO", "its temporary file is cut short");
      done += read.bytesRead;
    }
  }
}
