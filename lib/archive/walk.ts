// Looks at what is on disk. The calls are synchronous, since thousands of promises would cost more than the calls.
import fs from "node:fs";
import { asRawArrayError, bareMessageOf, invalid, throwIfAborted } from "../array/errors.js";
import { pauseIfBusy } from "../array/pause.js";
import { type Access, accessOf, narrowest } from "../io/fs/access.js";
import { nameFromBytes, systemPath } from "../io/fs/names.js";
import { BLANK, type Entry, nounOf, pathIn, placeIn } from "./entry.js";

/** A file is "copied", and has no SHA-256 yet. */
export interface Found extends Entry {
  /** Where it is on this machine. */
  place: string;
  /** Who can read it, given the folders that it was reached through. */
  access: Access;
  stamp: string;
  /** Tells of a change that kept the size and time. A file with other names has none, as removing one of them moves it. */
  changeTime?: bigint;
}

/** Whether a path from the top is meant. */
export type Matcher = (path: string, isFolder: boolean) => boolean;

/** How the note of a skipped entry starts, where it held something. */
export const UNREAD = "could not be read";

export const whyUnread = (error: unknown): string => `${UNREAD}: ${bareMessageOf(asRawArrayError(error))}`;

/** Globs are matched as in .gitignore. */
export async function matcherFor(globs: readonly string[] | undefined, option: string): Promise<Matcher> {
  if (globs === undefined) return () => false;
  if (!Array.isArray(globs) || globs.some((glob) => typeof glob !== "string"))
    throw invalid(`${option} must be a list of globs, such as ["*.tmp"]`);
  const { default: ignore } = await import("ignore");
  const rules = ignore.default({ ignorecase: false, allowRelativePaths: true }).add(globs);
  return (path, isFolder) => path !== "." && rules.ignores(isFolder ? `${path}/` : path);
}

function kindOf(stats: fs.BigIntStats, place: string): Pick<Entry, "kind"> & Partial<Entry> {
  if (stats.isFile()) return { kind: "copied", size: Number(stats.size) };
  if (stats.isDirectory()) return { kind: "folder" };
  if (stats.isSymbolicLink())
    return { kind: "link", target: nameFromBytes(fs.readlinkSync(systemPath(place), "buffer")) };
  return { kind: "skipped", note: `is a ${stats.isFIFO() ? "named pipe" : stats.isSocket() ? "socket" : "device"}` };
}

export function look(place: string, path: string, followsLinks = false): Found {
  try {
    const stats = (followsLinks ? fs.statSync : fs.lstatSync)(systemPath(place), { bigint: true });
    const kept = stats.isDirectory() ? 0o3777 : 0o777;
    return {
      ...BLANK,
      path,
      place,
      modified: Number(stats.mtimeNs / 1000n),
      // The bits that Node gives on Windows are made up.
      mode: process.platform === "win32" ? undefined : Number(stats.mode) & kept,
      access: accessOf(stats),
      stamp: `${stats.ino} ${stats.size} ${stats.mtimeNs}`,
      changeTime: stats.nlink > 1n ? undefined : stats.ctimeNs,
      ...kindOf(stats, place),
    };
  } catch (error) {
    throw asRawArrayError(error, place);
  }
}

/** A folder's own time does not count, since it moves with every file that is written or removed in it. */
export function isUnchanged(before: Found, now: Found): boolean {
  if (nounOf(before) !== nounOf(now)) return false;
  if (before.kind === "folder") return true;
  return before.stamp === now.stamp && (before.changeTime === undefined || before.changeTime === now.changeTime);
}

function lookWithin(folder: Found, name: string): Found {
  const path = pathIn(folder.path, name);
  const place = placeIn(folder.place, name);
  try {
    const found = look(place, path);
    found.access = narrowest(found.access, folder.access);
    return found;
  } catch (error) {
    return { ...BLANK, kind: "skipped", path, place, access: folder.access, stamp: "", note: whyUnread(error) };
  }
}

export interface WalkOptions {
  signal?: AbortSignal;
  leavesOut?: (found: Found) => boolean;
}

/** All that is in a tree, in a fixed order with folders before what they hold. Only a link at the top is followed. */
export async function walk(root: string, { signal, leavesOut }: WalkOptions = {}): Promise<Found[]> {
  const entries = [look(placeIn(root, "."), ".", true)];
  for (const folder of entries) {
    if (folder.kind !== "folder") continue;
    let names: string[] = [];
    try {
      names = fs.readdirSync(systemPath(folder.place), "buffer").map(nameFromBytes);
    } catch (error) {
      if (folder.path === ".") throw asRawArrayError(error, root);
      Object.assign(folder, { kind: "skipped", note: whyUnread(error) });
    }
    for (const name of names.sort()) {
      const found = lookWithin(folder, name);
      if (!leavesOut?.(found)) entries.push(found);
      await pauseIfBusy();
      throwIfAborted(signal, root);
    }
  }
  return entries;
}
