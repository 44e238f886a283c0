// The check before deleting: restores every file of a tree from its archive, and compares the two.
import { join } from "node:path";
import { asRawArrayError, bareMessageOf, throwIfAborted } from "../../array/errors.js";
import { digestOf } from "../../stream/bytes/sha256.js";
import type { DiffResult, DiffSide } from "../diff/diff.js";
import { DAMAGED_MANIFEST, isTreeArchive, readFinishedManifest, restoreFiles, type TreeOptions } from "./archive.js";
import { piecesOf } from "./files.js";
import { byPath, byStoredFile, isFile, MANIFEST, type TreeEntry, type TreeNote } from "./manifest.js";
import { Meter, sizeOf, together } from "./together.js";
import { walk } from "./walk.js";

export interface TreeDifferences {
  /** How many of the tree's files were restored and found the same. */
  same: number;
  /** All in the tree that the archive cannot give back. */
  missing: TreeNote[];
  /** What the archive holds besides. */
  onlyInArchive: string[];
}

const nounFor = (entry: TreeEntry): string => (isFile(entry) ? "file" : entry.kind);

/** What shows without reading either. */
function plainDifference(found: TreeEntry, held: TreeEntry | undefined): string | undefined {
  if (found.kind === "skipped") return found.note;
  if (!held || held.kind === "skipped") return "is not in the archive";
  if (nounFor(found) !== nounFor(held)) return `is a ${nounFor(found)}, and in the archive a ${nounFor(held)}`;
  if (found.kind === "link" && found.stored !== held.stored)
    return `leads to ${found.stored}, and in the archive to ${held.stored}`;
  return found.size === held.size ? undefined : `has ${found.size} bytes, and in the archive ${held.size}`;
}

async function diffTree(tree: string, archive: string, options: TreeOptions): Promise<DiffResult> {
  const manifest = await readFinishedManifest(archive);
  const held = new Map(manifest.entries.map((entry) => [entry.path, entry]));
  const found = await walk(tree, options);
  const missing: TreeNote[] = manifest.isIntact ? [] : [{ path: ".", reason: `${MANIFEST}: ${DAMAGED_MANIFEST}` }];
  const waiting = new Set<TreeEntry>();
  for (const entry of found) {
    const twin = held.get(entry.path);
    const reason = plainDifference(entry, twin);
    held.delete(entry.path);
    if (reason) missing.push({ path: entry.path, reason });
    else if (twin && isFile(twin)) waiting.add(twin);
  }
  let same = 0;
  const units = [...byStoredFile(manifest.entries).values()].filter((files) => files.some((file) => waiting.has(file)));
  const meter = new Meter("comparing", sizeOf(units.flat()), options);

  async function compare(files: TreeEntry[]): Promise<void> {
    let failure = "cannot be restored";
    await restoreFiles(archive, files, { ...options, onProgress: undefined }, async (entry, pieces) => {
      if (!waiting.has(entry)) return;
      const restored = await digestOf(meter.counting(entry.path, pieces));
      const reason = await digestOf(piecesOf(join(tree, entry.path), { signal: options.signal })).then(
        (sha256) => (sha256 === restored ? undefined : "has other bytes than the archive gives back"),
        (error: unknown) => `could not be read: ${bareMessageOf(asRawArrayError(error))}`,
      );
      waiting.delete(entry);
      if (reason) missing.push({ path: entry.path, reason });
      else same++;
    }).catch((error: unknown) => {
      throwIfAborted(options.signal);
      failure += `: ${asRawArrayError(error).message}`;
    });
    for (const entry of files) if (waiting.has(entry)) missing.push({ path: entry.path, reason: failure });
  }

  await together(units, compare, options, sizeOf);
  const onlyInArchive = [...held.values()].filter(({ kind }) => kind !== "skipped").map(({ path }) => path);
  const sideOf = (name: string, entries: TreeEntry[]): DiffSide => ({ name, dtype: "uint8", shape: [sizeOf(entries)] });
  return {
    ...{
      equal: missing.length === 0,
      a: sideOf(tree, found),
      b: sideOf(archive, manifest.entries),
      sameMetadata: true,
    },
    tree: { same, missing: missing.sort(byPath), onlyInArchive },
  };
}

/** Undefined where neither folder is the archive of a tree. If both are, the second is the archive of the first. */
export async function diffIfTree(a: string, b: string, options: TreeOptions): Promise<DiffResult | undefined> {
  if (await isTreeArchive(b)) return diffTree(a, b, options);
  if (!(await isTreeArchive(a))) return undefined;
  const result = await diffTree(b, a, options);
  return { ...result, a: result.b, b: result.a };
}
