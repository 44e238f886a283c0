import fs from "node:fs/promises";
import { dirname } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { deleteDarr } from "../../formats/darr/own-files.js";
import type { ArrayReader } from "../../stream/reader.js";
import { syncFolder } from "../../io/fs/atomic.js";
import { onFile } from "../../io/fs/file-source.js";
import { flatLockFolderOf } from "../../formats/flat/used-length.js";
import { acquireLock } from "../../io/fs/lock.js";

/** Deletes what holds the array, if it holds nothing else. `path` is its real path. */
export function removeArray({ format, name }: ArrayReader, path: string): Promise<void> {
  return onFile(name, async () => {
    const isFolder = (await fs.stat(path)).isDirectory();
    if (isFolder && format === "darr") return deleteDarr(path);
    if (!["ra", "npy", "flat"].includes(format)) {
      throw new RawArrayError("FOREIGN_FILES", "may hold more than this array, so it is left for you to remove");
    }
    const lock = format === "flat" ? acquireLock(flatLockFolderOf(path)) : undefined;
    try {
      await fs.unlink(path);
      if (lock) await fs.rm(lock.folder, { recursive: true, force: true });
    } finally {
      lock?.release();
    }
    await syncFolder(dirname(path));
  });
}
