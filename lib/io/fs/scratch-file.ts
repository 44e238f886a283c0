import fs, { type FileHandle } from "node:fs/promises";
import { dirname } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { temporaryPathFor } from "./durable/atomic.js";
import { writeAll } from "./durable/steps.js";
import { onFile } from "./file-source.js";
import { isPipe } from "./pipes.js";
import { temporaryPlace } from "./temporary.js";
import { remove } from "./durable/entries.js";

/** Room on disk beside the path `near`, since the system's temporary folder is often small or in memory. */
export class ScratchFile {
  constructor(
    private readonly handle: FileHandle,
    private readonly near: string,
    /** Its path, on a share that does not let go of an open file's name. */
    private readonly named?: string,
  ) {}

  /** The file has no name once it is open, so not even a crash leaves it behind. */
  static async open(output?: string): Promise<ScratchFile> {
    const near = output === undefined || isPipe(output) ? await temporaryPlace() : output;
    const path = temporaryPathFor(near);
    const handle = await onFile(near, () => fs.open(path, "wx+", 0o600));
    const named = await fs.unlink(path).then(
      () => undefined,
      () => path,
    );
    return new ScratchFile(handle, near, named);
  }

  async freeBytes(): Promise<number> {
    return fs.statfs(dirname(this.near)).then(
      ({ bavail, bsize }) => bavail * bsize,
      () => Infinity,
    );
  }

  write(bytes: Uint8Array, position: number): Promise<void> {
    return onFile(this.near, () => writeAll(this.handle, bytes, position));
  }

  async read(target: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < target.length;) {
      const { bytesRead } = await onFile(this.near, () =>
        this.handle.read(target, done, target.length - done, position + done),
      );
      if (bytesRead === 0) throw new RawArrayError("IO", "the scratch file lost data", { file: this.near });
      done += bytesRead;
    }
  }

  close(): Promise<void> {
    return onFile(this.near, async () => {
      await this.handle.close();
      if (this.named) await remove(this.named);
    });
  }
}
