// A flat file's length is its size, except while it has room made ahead. Then a note in the lock has the length.

import fs from "node:fs";
import { join } from "node:path";
import { onFile, openFileSource } from "../../io/fs/file-source.js";
import { readNote } from "../../io/fs/notes.js";
import type { ByteSource } from "../../io/source.js";
import { crc32 } from "../../codecs/crc32.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { lockBeside } from "../../io/fs/lock.js";

/** It must never be taken for the note of a later file by the same name, so it says all it can about this one. */
export interface LengthNote {
  /** Bytes. */
  used: number;
  /** The file's size before and after the room was made. */
  sizes: number[];
  inode: string;
  born?: string;
  /** Knows the file again in a copy of its folder. */
  sample?: number;
}

export const notePathOf = (path: string): string => join(lockBeside(path), "length");

const SAMPLE_BYTES = 4096;

function bytesAt(descriptor: number, start: number, end: number): Uint8Array {
  const bytes = new Uint8Array(end - start);
  fs.readSync(descriptor, bytes, 0, bytes.length, start);
  return bytes;
}

/** A checksum of the first and the last bytes in use. */
export function sampleOf(descriptor: number, used: number): number {
  const length = Math.min(used, SAMPLE_BYTES);
  return crc32(Buffer.concat([bytesAt(descriptor, 0, length), bytesAt(descriptor, used - length, used)]));
}

/** Whether the file has the noted rows, and then room that was never written. */
function isCopy(path: string, size: number, { used = 0, sample }: Partial<LengthNote>): boolean {
  const descriptor = fs.openSync(path, "r");
  try {
    const length = Math.min(size - used, SAMPLE_BYTES);
    // With no rows to know it by, the room must be empty at its start too.
    const starts = used > 0 ? [size - length] : [size - length, 0];
    const isEmpty = starts.every((start) => bytesAt(descriptor, start, start + length).every((byte) => byte === 0));
    return isEmpty && sampleOf(descriptor, used) === sample;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** How much of the file at this real path is in use. `onDoubt` hears of a note that may or may not be about it. */
export function bytesInUse(path: string, onDoubt?: (noted: number) => void): number {
  // A writer notes room before it makes it and cuts it before it drops the note, so one of two looks sees it.
  const noteNow = (): Partial<LengthNote> => readNote<LengthNote>(notePathOf(path));
  for (let note = noteNow(); ;) {
    const stats = fs.statSync(path, { bigint: true });
    const size = Number(stats.size);
    const later = noteNow();
    const { used = size, sizes, inode, born = String(stats.birthtimeNs) } = note;
    const isSameFile = inode === String(stats.ino) && born === String(stats.birthtimeNs);
    const isSameSize = Array.isArray(sizes) && sizes.includes(size);
    if (isSameSize && (isSameFile || (used < size && isCopy(path, size, note)))) return Math.min(size, used);
    if (JSON.stringify(later) === JSON.stringify(note) && fs.statSync(path).size === size) {
      if (used < size && (isSameFile || isSameSize)) onDoubt?.(used);
      return size;
    }
    note = later;
  }
}

/** The part of a flat file that is in use. Room that a writer has made ahead is not part of the array. */
export async function openUsedPart(path: string, { onWarning }: ReaderOptions = {}): Promise<ByteSource> {
  const real = await onFile(path, () => fs.promises.realpath(path));
  const onDoubt = (noted: number): void =>
    onWarning?.(
      `${path}: an unfinished writer had used only its first ${noted} bytes, but it has changed since, so all of it is read; ` +
        `if the zeros after those bytes are data, remove ${lockBeside(real)}`,
    );
  const size = await onFile(path, async () => bytesInUse(real, onDoubt));
  const source = await openFileSource(path);
  return { ...source, size: Math.min(size, source.size) };
}
