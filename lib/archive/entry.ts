// What an archive holds, a line for each file, folder and link. A manifest and an RA file's listing both become these.
import { join, posix } from "node:path";
import { type ErrorCode, RawArrayError } from "../array/errors.js";
import { groupBy, sumOf } from "../array/lists.js";
import type { FileEntry } from "../originals/listing.js";

export interface Entry {
  /** A file is "packed" in an RA file, or "copied" as it is. What is "skipped" was found and is not kept. */
  kind: "folder" | "packed" | "copied" | "link" | "skipped";
  /** From the top, which is ".", with forward slashes. */
  path: string;
  /** Microseconds since 1970. */
  modified?: number;
  /** Absent where the system had no permissions to keep. */
  mode?: number;
  size: number;
  /** Empty but for a file that is stored. */
  sha256: string;
  /** Its path in the archive. Empty for a link. */
  stored: string;
  target?: string;
  /** Why it was copied, skipped or renamed. */
  note: string;
  /** The original has left the tree, so a later file of this name is another file. */
  isGone?: boolean;
  /** Present where only what a file's wrapper holds comes back the same. */
  content?: FileEntry["content"];
}

/** Something in a tree, and what is the matter with it. */
export interface TreeNote {
  /** From the tree's top, with forward slashes. */
  path: string;
  reason: string;
}

export const BLANK = { size: 0, sha256: "", stored: "", note: "" } as const;

export const isFile = ({ kind }: Entry): boolean => kind === "packed" || kind === "copied";
export const nounOf = (entry: Entry): string => (isFile(entry) ? "file" : entry.kind);

export const parentOf = (path: string): string => (path.includes("/") ? path.slice(0, path.lastIndexOf("/")) : ".");
export const nameIn = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

export function pathIn(folder: string, path: string): string {
  if (path === ".") return folder;
  return folder === "." ? path : `${folder}/${path}`;
}

/** The path as seen from `folder`. Undefined where it lies outside. */
export function pathFrom(folder: string, path: string): string | undefined {
  if (path === folder) return ".";
  if (folder === ".") return path;
  return path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : undefined;
}

/** Where a path is on this machine. It is never "-", which the command line takes for a pipe. */
export function placeIn(root: string, path: string): string {
  const place = join(root, path);
  return place === "-" ? "./-" : place;
}

/** Folders come before what they hold. */
export function byPath(a: { path: string }, b: { path: string }): number {
  if (a.path === b.path) return 0;
  return a.path === "." || (b.path !== "." && a.path < b.path) ? -1 : 1;
}

/** The same for paths that some file systems take for one. */
export const folded = (path: string): string => path.normalize().toUpperCase().toLowerCase();

export function sizeOf(files: Iterable<{ size: number }>): number {
  return sumOf(files, ({ size }) => size);
}

/** The files, in a list for each stored file. */
export function byStoredFile<Held extends Entry>(entries: readonly Held[]): Held[][] {
  return [...groupBy(entries.filter(isFile), ({ stored }) => stored).values()];
}

/** A free name for what must make way for another of its name: "scan.tif" becomes "scan~2024-03-01.tif". */
export function datedPath(
  { path, modified = 0 }: Pick<Entry, "path" | "modified">,
  isTaken: (path: string) => boolean,
): string {
  const ending = /^\.\w{1,8}$/.exec(posix.extname(path))?.[0] ?? "";
  const name = nameIn(path);
  // Even of characters that take three bytes, so many leave room for the date within 255.
  const stem = [...name.slice(0, name.length - ending.length)];
  const start = Buffer.byteLength(name) > 230 ? stem.slice(0, 50).join("") : stem.join("");
  const day = new Date(modified / 1000).toJSON()?.slice(0, 10);
  for (let number = 1; ; number++) {
    const dated = pathIn(parentOf(path), `${start}~${day}${number > 1 ? `~${number}` : ""}${ending}`);
    if (!isTaken(dated)) return dated;
  }
}

/** A job on a tree goes on past a bad file, but must not end as a success. */
export function failedInPart(
  failed: readonly TreeNote[],
  code: ErrorCode,
  outcome: string,
  file: string,
): RawArrayError {
  const some = failed.slice(0, 5).map(({ path, reason }) => `${path} ${reason}`);
  return new RawArrayError(code, `${outcome} but for ${failed.length} of its entries: ${some.join("; ")}`, { file });
}
