import fs from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { RawArrayError } from "../../../array/errors.js";
import { abridge } from "../../../array/text.js";
import { recoverFolder, removeLeftovers } from "../../../io/fs/durable/atomic-folder.js";
import { syncFolder, temporaryPathFor } from "../../../io/fs/durable/atomic.js";
import { onFile } from "../../../io/fs/file-source.js";
import { acquireLock, isLocked } from "../../../io/fs/lock.js";
import {
  DESCRIPTION_FILE,
  isScratchName,
  LOCK_FOLDER,
  METADATA_FILE,
  OWN_FILES,
  PART_FOLDERS,
  VALUES_FILE,
} from "../names.js";
import { remove, removeEmptyFolder, rename } from "../../../io/fs/durable/entries.js";
import { isFileManagerNote } from "../../../io/litter.js";

const isDisposable = (name: string): boolean => isScratchName(name) || isFileManagerNote(name);

/** The lock that whoever changes the length of this array, or replaces it, must hold. */
export function lockFolderOf(path: string): string {
  return join(path, LOCK_FOLDER);
}

export const isBeingWritten = (path: string): boolean => isLocked(lockFolderOf(path));

/** What is in a darr folder, by relative paths. A folder comes after what is in it. */
export interface FolderContents {
  own: string[];
  foreign: string[];
}

export async function listContents(path: string, prefix = ""): Promise<FolderContents> {
  const entries = await onFile(path, () => fs.readdir(join(path, prefix), { withFileTypes: true }));
  const canHaveParts = prefix === "" && !entries.some(({ name }) => name === VALUES_FILE);
  const contents: FolderContents = { own: [], foreign: [] };
  for (const entry of entries) {
    const relative = prefix + entry.name;
    if (canHaveParts && entry.isDirectory() && PART_FOLDERS.includes(entry.name)) {
      const { own, foreign } = await listContents(path, `${relative}/`);
      contents.own.push(...own, relative);
      contents.foreign = contents.foreign.concat(foreign);
    } else {
      // A ragged array's metadata is at its top; one in a part is nothing that we read or copy.
      const isOurName = OWN_FILES.includes(entry.name) && (prefix === "" || entry.name !== METADATA_FILE);
      const isOwn = isDisposable(entry.name) || (isOurName && !entry.isDirectory());
      contents[isOwn ? "own" : "foreign"].push(relative);
    }
  }
  return contents;
}

/** Throws unless `path` is a darr folder, or an empty one, with nothing of the user's in it. */
export async function checkOnlyOwnFiles(path: string): Promise<void> {
  if (!(await onFile(path, () => fs.stat(path))).isDirectory()) {
    throw new RawArrayError("EXISTS", "is a file, not a darr folder; choose another name or remove it", { file: path });
  }
  const { own, foreign } = await listContents(path);
  // Without an array beside them, README.txt and metadata.json are somebody else's.
  const hasArray = own.some((name) => name.endsWith(DESCRIPTION_FILE) || name.endsWith(VALUES_FILE));
  const others = (hasArray ? foreign : [...own.filter((name) => !isDisposable(name)), ...foreign]).sort();
  if (others.length === 0) return;
  const message = `holds files that are not part of the array (${abridge(others)}); move them out first. Nothing was removed`;
  throw new RawArrayError("FOREIGN_FILES", message, { file: path });
}

/** Removes our files and then the folder, which fails if anything else is in it. */
export async function removeOwnFiles(path: string): Promise<void> {
  for (const relative of (await listContents(path)).own) {
    if (PART_FOLDERS.includes(relative)) await removeEmptyFolder(join(path, relative));
    else await remove(join(path, relative));
  }
  await removeEmptyFolder(path);
}

/** Runs `work` while no other writer has the array. */
export async function whileLocked<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  const lock = acquireLock(lockFolderOf(resolve(path)), path);
  try {
    return await work();
  } finally {
    lock.release();
  }
}

/** Deletes an array or a ragged array, all at once. A handle must release its lock first. */
export async function deleteDarr(path: string): Promise<void> {
  await recoverFolder(path);
  await checkOnlyOwnFiles(path);
  await onFile(path, async () => {
    const target = await fs.realpath(path);
    const doomed = temporaryPathFor(target);
    await whileLocked(path, async () => {
      await removeLeftovers(target, removeOwnFiles);
      await rename(target, doomed);
    });
    await removeOwnFiles(doomed);
    // A link to the folder would be left dangling.
    if ((await fs.lstat(resolve(path)).catch(() => undefined))?.isSymbolicLink()) await fs.unlink(resolve(path));
    await syncFolder(dirname(target));
  });
}
