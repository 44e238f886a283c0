import { itemSizeOf } from "../../array/dtype.js";
import { throwIfAborted } from "../../array/errors.js";
import { type ArrayStream, BLOCK_BYTES } from "../../stream/reader.js";
import { ScratchFile } from "../../io/fs/scratch-file.js";

/** Holds values whose amount is not yet known: in memory at first, then in a nameless file beside `path`. */
export class Spool {
  #buffer = new Uint8Array(2 ** 10);
  #buffered = 0;
  #spilled = 0;
  #file?: ScratchFile;

  constructor(readonly path: string) {}

  /** Undefined when it is done already. */
  add(bytes: Uint8Array): Promise<void> | undefined {
    const needed = this.#buffered + bytes.length;
    if (needed > BLOCK_BYTES) return this.#spill(bytes);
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
      await this.#file?.read(block, start);
      yield block;
    }
    if (this.#buffered > 0) yield this.#buffer.subarray(0, this.#buffered);
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }

  async #spill(more: Uint8Array): Promise<void> {
    this.#file ??= await ScratchFile.open(this.path);
    for (const bytes of [this.#buffer.subarray(0, this.#buffered), more]) {
      await this.#file.write(bytes, this.#spilled);
      this.#spilled += bytes.length;
    }
    this.#buffered = 0;
  }
}

/** Gives `work` a stream that can be read again, in place of one that cannot. */
export async function withSpooled(
  stream: ArrayStream,
  signal: AbortSignal | undefined,
  work: (stream: ArrayStream) => Promise<unknown>,
): Promise<void> {
  const spool = new Spool(stream.name);
  try {
    for await (const block of stream.blocks()) {
      throwIfAborted(signal, stream.name);
      await spool.add(block);
    }
    await work({ ...stream, blocks: () => spool.blocks(itemSizeOf(stream.header.dtype)) });
  } finally {
    await spool.close();
  }
}
