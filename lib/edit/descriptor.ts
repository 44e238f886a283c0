// An editor keeps plain descriptors, since only those can be used and closed while the process exits.
import fs from "node:fs";
import { asRawArrayError, RawArrayError } from "../array/errors.js";
import { MAX_TRANSFER_BYTES } from "../io/fs/file-source.js";

/** The file's length. Fails if its path now leads elsewhere, because what is written to it would be lost. */
export function checkedSizeOf(descriptor: number, path: string): number {
  const open = fs.fstatSync(descriptor, { bigint: true });
  // The devices are not compared: on Windows, some versions of Node number them differently in these two calls.
  if (fs.statSync(path, { bigint: true, throwIfNoEntry: false })?.ino === open.ino) return Number(open.size);
  throw new RawArrayError("CHANGED", "was replaced, moved or deleted after it was opened; open it again");
}

function checkedCount(count: number, file?: string): number {
  if (count > 0) return count;
  throw new RawArrayError("CHANGED", "became shorter while it was read", { file });
}

export function readNow(descriptor: number, target: Uint8Array, position: number): void {
  for (let done = 0; done < target.length;) {
    done += checkedCount(fs.readSync(descriptor, target, done, target.length - done, position + done));
  }
}

export async function readAt(descriptor: number, target: Uint8Array, position: number, file: string): Promise<void> {
  for (let done = 0; done < target.length;) {
    const length = Math.min(target.length - done, MAX_TRANSFER_BYTES);
    const reading = new Promise<number>((resolve, reject) => {
      fs.read(descriptor, target, done, length, position + done, (error, count) =>
        error ? reject(asRawArrayError(error, file)) : resolve(count),
      );
    });
    done += checkedCount(await reading, file);
  }
}
