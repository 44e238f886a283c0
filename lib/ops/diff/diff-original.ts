// Equal values are not yet a file that comes back, so `diff` of a file and an archive says whether it does.
import { dirname, join } from "node:path";
import { asRawArrayError, bareMessageOf, throwIfAborted } from "../../array/errors.js";
import { isFolder } from "../../io/fs/paths.js";
import { type Entry, type Listing, readListing, type Restores } from "../../originals/listing.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { checkOriginal } from "../output/extras.js";
import { digestOf } from "../../stream/bytes/sha256.js";
import { piecesOf } from "../tree/files.js";
import type { TreeEntry } from "../tree/manifest.js";
import { walk } from "../tree/walk.js";

export interface OriginalDifference {
  /** What the archive gives back of the other input, as that is now. */
  restores: Restores;
  /** Why not the original, where `restores` is "values". */
  reason?: string;
}

async function hasBytesOf(held: Entry | undefined, path: string, { signal }: ProgressOptions): Promise<boolean> {
  return held !== undefined && !held.kind && held.sha256 === (await digestOf(piecesOf(path, { signal })));
}

async function isHeld(
  found: TreeEntry,
  held: Entry | undefined,
  root: string,
  options: ProgressOptions,
): Promise<boolean> {
  if (found.kind === "skipped") return false;
  if (found.kind === "folder") return held?.kind === "folder";
  if (held?.kind === "link") return found.kind === "link" && found.stored === held.target;
  return hasBytesOf(held, join(root, found.path), options);
}

/** The first file that the listing lacks, or has with other bytes. */
async function firstUnheld(path: string, { entries }: Listing, options: ProgressOptions): Promise<string | undefined> {
  if (await isFolder(path)) {
    const held = new Map(entries.map((entry) => [entry.path.replace(/^[^/]*\/?/, "") || ".", entry]));
    for (const found of await walk(path, options))
      if (!(await isHeld(found, held.get(found.path), path, options))) return join(path, found.path);
    return undefined;
  }
  // The file may have been renamed, but the other half of a pair is found by its name.
  let isFound = false;
  const others: Entry[] = [];
  for (const entry of entries) {
    if (!isFound && (await hasBytesOf(entry, path, options))) isFound = true;
    else others.push(entry);
  }
  if (!isFound) return path;
  for (const entry of entries[0].kind ? [] : others) {
    const beside = join(dirname(path), entry.path);
    if (!(await hasBytesOf(entry, beside, options))) return beside;
  }
  return undefined;
}

/** @internal */
export async function diffOriginal(
  path: string,
  archive: ArrayReader,
  options: ReaderOptions & ProgressOptions,
): Promise<OriginalDifference> {
  const onlyValues = (reason: string): OriginalDifference => ({ restores: "values", reason });
  try {
    const listing = await readListing(archive, options);
    if (!listing) return onlyValues("it holds no original");
    const unheld = await firstUnheld(path, listing, options);
    if (unheld) return onlyValues(`it does not hold ${unheld} as that is now`);
    return { restores: await checkOriginal(archive, options) };
  } catch (error) {
    throwIfAborted(options.signal);
    return onlyValues(bareMessageOf(asRawArrayError(error)));
  }
}
