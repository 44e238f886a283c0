import fs from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { invalid, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { checkOptions, warnOfSlips } from "../../array/options.js";
import { wrap } from "../../compression/wrappers.js";
import { temporaryPathFor } from "../../io/fs/durable/atomic.js";
import { remove } from "../../io/fs/durable/entries.js";
import { onFile } from "../../io/fs/file-source.js";
import { identityOf, isFolder } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import { type Entry, filesIn, type Listing, type Restores, restoresOf } from "../../originals/listing.js";
import { checkUsable } from "../../originals/names.js";
import { restore } from "../../originals/restore.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { ArrayReader } from "../../stream/reader.js";
import { type Input, type InputOptions, localPathOf } from "../input/open-input.js";
import type { TreeNote } from "../tree/manifest.js";
import { withOriginal } from "./originals.js";
import { applyAttributes, checkPlace, create, lookAt, moveIn, syncFolders } from "./place.js";

export interface UnpackOptions extends Omit<InputOptions, "flat" | "pages" | "member">, ProgressOptions {
  /** Replaces files that are in the way, once all the new ones are complete. A folder's other files stay. */
  overwrite?: boolean;
  /** @internal What of a tree did not come back is only listed in the result. */
  listsFailures?: boolean;
  /** @internal The files that must not be replaced, by identity, each with what it is. */
  claims?: ReadonlyMap<string | undefined, string>;
  /** @internal Adds to a folder of the original that is there already, also without `overwrite`. */
  merges?: boolean;
}

export interface UnpackResult {
  archive: string;
  /** The file or folder that came back, and any file that belongs beside it. */
  outputs: string[];
  restores: Exclude<Restores, "values">;
  /** How many files came back, and their size as they were packed. */
  files: number;
  bytes: number;
  seconds: number;
  /** @internal Of a tree. */
  failed?: TreeNote[];
}

const isTop = ({ path }: Entry): boolean => !path.includes("/");

/** The entries to move into `folder`. Within a folder that is there already, they are moved one by one. */
async function planMoves(archive: Input, folder: string, entries: Entry[], options: UnpackOptions): Promise<Entry[]> {
  const own = localPathOf(archive);
  const claims = new Map(options.claims).set(own && (await identityOf(own)), "the archive itself");
  const present = new Set(["."]);
  const moves: Entry[] = [];
  for (const entry of entries) {
    if (!present.has(posix.dirname(entry.path))) continue;
    const path = join(folder, entry.path);
    const found = await lookAt(path);
    const identity = found?.isSymbolicLink() === false && (await identityOf(path));
    const claim = identity && claims.get(identity);
    if (claim) throw new RawArrayError("EXISTS", `is ${claim}; unpack into another folder`, { file: path });
    const mayFill = options.merges && entry.kind === "folder" && found?.isDirectory();
    if (mayFill || (await checkPlace(path, entry, options.overwrite))) present.add(entry.path);
    else moves.push(entry);
  }
  return moves;
}

async function writeAll(
  reader: ArrayReader,
  listing: Listing,
  hidden: string,
  folder: string,
  options: UnpackOptions,
): Promise<void> {
  const total = filesIn(listing.entries).reduce((sum, { size }) => sum + size, 0);
  const file = join(folder, listing.entries[0]?.path ?? "");
  const onShare = (share: number): void =>
    options.onProgress?.({ stage: "writing", file, done: Math.floor(share * total), total });
  for await (const { entry, bytes } of restore(reader, listing, { ...options, onShare, near: hidden })) {
    const wrapper = entry.kind ? undefined : entry.content?.wrapper;
    await create(join(hidden, entry.path), entry, wrapper ? wrap(wrapper, bytes) : bytes, join(folder, entry.path));
  }
  await syncFolders(
    hidden,
    listing.entries.filter((entry) => !isTop(entry)),
  );
}

/**
 * Gives back the file or folder that `pack` was given, under its own name in `folder`, or else beside the archive.
 * The archive of a tree comes back as `folder` itself.
 * Nothing appears unless every file has the SHA-256 that it was packed with.
 * @example const { outputs } = await unpack("scan.ra", "restored");
 */
export async function unpack(archive: Input, folder?: string, options: UnpackOptions = {}): Promise<UnpackResult> {
  warnOfSlips("unpack", options);
  checkOptions(options, "unpack(archive, folder, { overwrite: true })");
  if (folder !== undefined && (typeof folder !== "string" || folder === ""))
    throw new RawArrayError("INVALID_ARGUMENT", 'the folder must be a path, as in unpack("scan.ra", "restored")');
  const started = performance.now();
  if (isPipe(folder)) throw invalid("an original is written in a folder, and not to standard output");
  const path = localPathOf(archive);
  if (path !== undefined && (await isFolder(path))) {
    const tree = await (await import("../tree/unpack-tree.js")).unpackIfTree(path, folder, options);
    if (tree) return tree;
  }
  const place = folder ?? (path === undefined ? "." : dirname(path));
  return withOriginal(archive, options, async (reader, listing) => {
    const { entries } = listing;
    for (const entry of entries) checkUsable(entry.path, reader.name);
    if ((await fs.stat(place).catch(() => undefined))?.isDirectory() === false)
      throw new RawArrayError("INVALID_ARGUMENT", "is a file; name the folder in which the original is to appear", {
        file: place,
      });
    const moves = await planMoves(archive, place, entries, options);
    const hidden = temporaryPathFor(join(place, "unpack"));
    await onFile(place, () => fs.mkdir(place, { recursive: true }).then(() => fs.mkdir(hidden, 0o700)));
    try {
      await writeAll(reader, listing, hidden, place, options);
      throwIfAborted(options.signal, reader.name);
      for (const entry of moves)
        await moveIn(join(hidden, entry.path), join(place, entry.path), entry, options.overwrite);
    } finally {
      await remove(hidden).catch(() => {});
    }
    await syncFolders(place, moves);
    // A folder's time changes as it is filled, and its permissions may forbid that.
    for (const entry of entries.toReversed())
      if (entry.kind === "folder") await applyAttributes(join(place, entry.path), entry);
    const files = filesIn(entries);
    return {
      archive: reader.name,
      outputs: entries.filter(isTop).map(({ path }) => join(place, path)),
      restores: restoresOf(listing) as UnpackResult["restores"],
      files: files.length,
      bytes: files.reduce((sum, { size }) => sum + size, 0),
      seconds: (performance.now() - started) / 1000,
    };
  });
}
