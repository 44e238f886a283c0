// Gives a finished packed file its parity.
import fs from "node:fs/promises";
import { ra } from "../../formats/ra/format.js";
import { onFile, withFileSource } from "../../io/fs/file-source.js";
import { ScratchFile } from "../../io/fs/scratch-file.js";
import { sourceOf, type Store, writeBlock } from "../../parity/block.js";
import { findParity } from "../../parity/layout.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { ReaderOptions } from "../../stream/reader.js";

/** Opens a file for the length of `work`, and syncs it. Errors name `shownPath`. */
export async function changeFile<Result>(
  path: string,
  shownPath: string,
  work: (store: Store, handle: fs.FileHandle) => Promise<Result>,
): Promise<Result> {
  const handle = await onFile(shownPath, () => fs.open(path, "r+"));
  try {
    const result = await onFile(shownPath, () => work(new ScratchFile(handle, shownPath), handle));
    await onFile(shownPath, () => handle.sync());
    return result;
  } finally {
    await onFile(shownPath, () => handle.close());
  }
}

/**
 * Changes the file itself, in place of any parity that it has. If this fails, the array is still whole. `meanwhile` runs
 * once the protected bytes are final, and reports the progress of both.
 */
export async function addParity(
  path: string,
  percent: number,
  options: ProgressOptions & ReaderOptions = {},
  shownPath = path,
  meanwhile?: () => Promise<void>,
): Promise<void> {
  await changeFile(path, shownPath, async (store, handle) => {
    const { front, length } = await ra.markParity(sourceOf(store, shownPath, (await handle.stat()).size), options);
    await store.write(front, 0);
    await handle.truncate(length);
    const own = meanwhile ? { ...options, onProgress: undefined } : options;
    const work = [writeBlock(sourceOf(store, shownPath, length), percent, store, length, own), meanwhile?.()];
    // Neither may still be using the file once the other's failure has closed it.
    await Promise.allSettled(work);
    await Promise.all(work);
  });
}

/** Undefined if no description of the file's parity is left. */
export function percentOfParity(path: string, { signal }: ProgressOptions = {}): Promise<number | undefined> {
  return withFileSource(path, async (source) => (await findParity(source, { signal }))?.layout.percent);
}
