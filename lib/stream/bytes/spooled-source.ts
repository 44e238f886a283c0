import { bareMessageOf, RawArrayError } from "../../array/errors.js";
import type { ScratchFile } from "../../io/fs/scratch-file.js";
import { type ByteSource, checkWithin } from "../../io/source.js";
import { inPiecesOf } from "./pieces.js";
import { type Restartable, sequentialSource } from "../readers/sequential.js";

const PAGE_BYTES = 2 ** 20;
const HELD_PAGES = 16;

/** Takes the pages that leave memory. For a stream that can start again, it gives up rather than fill the disk. */
class Overflow {
  file?: ScratchFile;
  #room = Infinity;

  constructor(
    private readonly name: string,
    private readonly isOptional: boolean,
  ) {}

  async write(page: Uint8Array, position: number): Promise<void> {
    try {
      if (position === 0) {
        // In a browser this module is empty.
        this.file = await (await import("#node/io/fs/scratch-file.js")).ScratchFile?.open();
        if (this.file && this.isOptional) this.#room = (await this.file.freeBytes()) / 2;
      }
      await (position < this.#room ? this.file?.write(page, position) : this.close());
    } catch (cause) {
      await this.close();
      if (!(cause instanceof RawArrayError)) throw cause;
      const message = `cannot be kept in a temporary file: ${bareMessageOf(cause)}; TMPDIR chooses the folder`;
      if (!this.isOptional) throw new RawArrayError("IO", message, { file: this.name, cause });
    }
  }

  async close(): Promise<void> {
    const { file } = this;
    this.file = undefined;
    await file?.close();
  }
}

/**
 * Random access to a stream, which is read once, to its end. Its last 16 MiB stay in memory and the rest goes to a
 * temporary file. Where there is no room for that, going back starts the stream again, if it `canRestart`.
 */
export async function spooledSource(stream: Restartable, { canRestart = false } = {}): Promise<ByteSource> {
  const { name } = stream;
  const overflow = new Overflow(stream.name, canRestart);
  const held: Uint8Array[] = [];
  let size = 0;
  let heldFrom = 0;
  try {
    for await (const page of inPiecesOf(PAGE_BYTES, stream.pieces())) {
      const oldest = held.length === HELD_PAGES ? held.shift() : undefined;
      if (oldest) await overflow.write(oldest, (heldFrom += PAGE_BYTES) - PAGE_BYTES);
      oldest?.set(page);
      held.push(oldest ?? new Uint8Array(page));
      size += page.length;
    }
  } catch (error) {
    await overflow.close();
    throw error;
  }
  const again = sequentialSource(stream, size);
  const { file } = overflow;
  return {
    name,
    size,
    mergeGap: again.mergeGap,
    async readInto(target, position) {
      checkWithin(again, position, target.length);
      const early = target.subarray(0, Math.max(0, heldFrom - position));
      if (early.length > 0) await (file ? file.read(early, position) : again.readInto(early, position));
      for (let filled = early.length; filled < target.length;) {
        const at = position + filled - heldFrom;
        const part = held[Math.floor(at / PAGE_BYTES)].subarray(at % PAGE_BYTES).subarray(0, target.length - filled);
        target.set(part, filled);
        filled += part.length;
      }
    },
    close: () => overflow.close().finally(() => again.close()),
  };
}
