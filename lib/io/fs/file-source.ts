import fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { asRawArrayError, RawArrayError } from "../../array/errors.js";
import { type ByteSource, checkWithin, type Folder } from "../source.js";
import { systemPath } from "./names.js";

/** One read or write call moves less than 2 GiB. */
export const MAX_TRANSFER_BYTES = 2 ** 30;

/** Runs file-system work, turning its failure into our error about `path`. */
export async function onFile<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw asRawArrayError(error, path);
  }
}

export async function openFileSource(path: string): Promise<ByteSource> {
  const handle = await onFile(path, () => fs.open(systemPath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK));
  try {
    const stats = await handle.stat();
    if (!stats.isFile()) throw new RawArrayError("UNSUPPORTED", "is not a regular file; copy its bytes to one first");
    const sourceOf = (size: number): ByteSource => ({
      name: path,
      size,
      mergeGap: 2 ** 16,
      async readInto(target, position) {
        checkWithin({ name: path, size }, position, target.length);
        for (let done = 0; done < target.length;) {
          const part = target.subarray(done, done + MAX_TRANSFER_BYTES);
          const { bytesRead } = await onFile(path, () => handle.read(part, 0, part.length, position + done));
          if (bytesRead === 0) throw new RawArrayError("CHANGED", "became shorter while it was read", { file: path });
          done += bytesRead;
        }
      },
      beside: (name) => localFolder(dirname(path)).open(name),
      close: () => onFile(path, () => handle.close()),
      refreshed: async () => sourceOf((await onFile(path, () => handle.stat())).size),
    });
    return sourceOf(stats.size);
  } catch (error) {
    await handle.close();
    throw asRawArrayError(error, path);
  }
}

/** Opens a file for the length of `work`. */
export async function withFileSource<Result>(
  path: string,
  work: (source: ByteSource) => Promise<Result>,
): Promise<Result> {
  const source = await openFileSource(path);
  try {
    return await work(source);
  } finally {
    await source.close();
  }
}

export function localFolder(path: string): Folder {
  return {
    name: path,
    isLocal: true,
    async open(relative) {
      try {
        return await openFileSource(join(path, relative));
      } catch (error) {
        if (error instanceof RawArrayError && error.code === "NOT_FOUND") return undefined;
        throw error;
      }
    },
    list: () => onFile(path, () => fs.readdir(path)),
  };
}
