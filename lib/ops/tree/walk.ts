import type { BigIntStats } from "node:fs";
import fs from "node:fs/promises";
import { join } from "node:path";
import { asRawArrayError, bareMessageOf } from "../../array/errors.js";
import { onFile } from "../../io/fs/file-source.js";
import { entryAt, listNames, nameFromBytes, statOf, systemPath } from "../../io/fs/names.js";
import type { ProgressOptions } from "../../stream/progress.js";
import { pathIn, type TreeEntry } from "./manifest.js";
import { together } from "./together.js";

/** How the note of a skipped entry starts, where it held something. */
export const UNREAD = "could not be read";

export const modifiedOf = ({ mtimeNs }: BigIntStats): number => Number(mtimeNs / 1000n);

export function markUnread(entry: TreeEntry, error: unknown): void {
  Object.assign(entry, { kind: "skipped", note: `${UNREAD}: ${bareMessageOf(asRawArrayError(error))}` });
}

async function describe(entry: TreeEntry, path: string, stats: BigIntStats): Promise<void> {
  Object.assign(entry, { modified: modifiedOf(stats), mode: Number(stats.mode) & 0o777 });
  if (stats.isFile()) Object.assign(entry, { kind: "copied", size: Number(stats.size) });
  else if (stats.isDirectory()) entry.kind = "folder";
  else if (!stats.isSymbolicLink())
    entry.note = `is a ${stats.isFIFO() ? "named pipe" : stats.isSocket() ? "socket" : "device"}`;
  else Object.assign(entry, { kind: "link", stored: nameFromBytes(await fs.readlink(systemPath(path), "buffer")) });
}

/** All that is in a tree, with each folder's entries together and in a fixed order. A file is "copied", with no SHA-256 yet. */
export async function walk(root: string, options: ProgressOptions): Promise<TreeEntry[]> {
  const blank = (path: string): TreeEntry => ({
    kind: "skipped",
    path,
    modified: 0,
    mode: 0,
    size: 0,
    sha256: "",
    stored: "",
    note: "",
  });
  const entries = [blank(".")];
  await describe(entries[0], root, await onFile(root, () => statOf(root)));

  async function examine(entry: TreeEntry): Promise<void> {
    const path = join(root, entry.path);
    await describe(entry, path, (await entryAt(path)) ?? (await statOf(path)));
  }

  for (const folder of entries) {
    if (folder.kind !== "folder") continue;
    const names = await listNames(join(root, folder.path)).catch((error: unknown) => {
      if (folder.path === ".") throw asRawArrayError(error, root);
      return void markUnread(folder, error);
    });
    const inside = (names ?? []).sort().map((name) => blank(pathIn(folder.path, name)));
    await together(inside, (entry) => examine(entry).catch((error) => markUnread(entry, error)), options);
    for (const entry of inside) entries.push(entry);
  }
  return entries;
}
