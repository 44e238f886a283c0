// A flat file's length is its size, except while it has room made ahead. Then a note in the lock has the length.

import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { onFile, openFileSource } from "../../io/fs/file-source.js";
import { readNote } from "../../io/fs/notes.js";
import type { ByteSource } from "../../io/source.js";

/** It must never be taken for the note of a later file by the same name, so it says all it can about this one. */
export interface LengthNote {
  /** Bytes. */
  used: number;
  /** The file's size before and after the room was made. */
  sizes: number[];
  inode: string;
  born?: string;
}

export const flatLockFolderOf = (path: string): string => join(dirname(path), `.${basename(path)}.lock`);
export const notePathOf = (path: string): string => join(flatLockFolderOf(path), "length");

function isAbout({ sizes, inode, born }: Partial<LengthNote>, stats: fs.BigIntStats): boolean {
  const isSameFile = inode === String(stats.ino) && (born === undefined || born === String(stats.birthtimeNs));
  return isSameFile && Array.isArray(sizes) && sizes.includes(Number(stats.size));
}

/** How much of the file at this real path is in use. */
export function bytesInUse(path: string): number {
  // A writer notes room before it makes it and cuts it before it drops the note, so one of two looks sees it.
  const noteNow = (): Partial<LengthNote> => readNote<LengthNote>(notePathOf(path));
  for (let note = noteNow(); ;) {
    const stats = fs.statSync(path, { bigint: true });
    const [size, later] = [Number(stats.size), noteNow()];
    if (isAbout(note, stats)) return Math.min(size, note.used ?? size);
    if (JSON.stringify(later) === JSON.stringify(note) && fs.statSync(path).size === size) return size;
    note = later;
  }
}

/** The part of a flat file that is in use. Room that a writer has made ahead is not part of the array. */
export async function openUsedPart(path: string): Promise<ByteSource> {
  const size = await onFile(path, async () => bytesInUse(await fs.promises.realpath(path)));
  const source = await openFileSource(path);
  return { ...source, size: Math.min(size, source.size) };
}
