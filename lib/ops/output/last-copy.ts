// An archive may be the last copy of its original, so no output replaces one without a look at what it holds.
import fs from "node:fs/promises";
import { dirname, join, relative, resolve, sep } from "node:path";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { dataViewOf } from "../../array/bytes.js";
import { PACKED } from "../../formats/ra/header.js";
import { JOURNAL, MANIFEST } from "../../originals/names.js";
import { parityAtEnd } from "../../parity/layout.js";
import { FORMATS } from "../../formats/all.js";
import { ra } from "../../formats/ra/format.js";
import { exists } from "../../io/fs/durable/atomic.js";
import { withFileSource } from "../../io/fs/file-source.js";
import { isFile } from "../../io/fs/paths.js";
import { type ByteSource, readBytes, sliceSource, streamBytes } from "../../io/source.js";
import { type FileEntry, filesIn, type Listing, readListing } from "../../originals/listing.js";
import { digestOf } from "../../stream/bytes/sha256.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { nameAfter } from "./output-names.js";

export interface ReplacingOptions extends ReaderOptions {
  /** The file or folder that the output is made from, where it is on this machine and is not the output itself. */
  inputPath?: string;
  inPlace?: boolean;
}

/** Even with its start damaged, a packed file is known by its flags or by its parity. */
async function seemsPacked(source: ByteSource): Promise<boolean> {
  const flags = source.size >= 16 ? dataViewOf(await readBytes(source, 8, 8)).getBigUint64(0, true) : 0n;
  return (flags < 2n * BigInt(PACKED) && flags >= BigInt(PACKED)) || (await parityAtEnd(source)) !== undefined;
}

/** Undefined where there is no archive with an original. A damaged one may have had one. */
async function listingAt(path: string, { signal }: ReaderOptions): Promise<Listing | "damaged" | undefined> {
  if (!(await isFile(path))) return undefined;
  return withFileSource(path, async (source) => {
    try {
      const opening = { signal, formats: FORMATS, headerOnly: true, knowsSections: true, takesGuesses: true };
      const reader = await ra.open(sliceSource(source, 0, source.size), { ...opening, onWarning() {} });
      return await readListing(reader, opening).finally(() => reader.close());
    } catch {
      throwIfAborted(signal, path);
      return (await seemsPacked(source)) ? "damaged" : undefined;
    }
  });
}

/** Fails for a file that the archive of a tree, in a folder above it, has a line for. */
export async function checkNotStored(path: string): Promise<void> {
  const real = await fs.realpath(path);
  for (let top = dirname(real), below = real; top !== below; below = top, top = dirname(top)) {
    const field = `\t${relative(top, real).replaceAll(sep, "/").normalize()}\t`;
    for (const list of [MANIFEST, JOURNAL].map((name) => join(top, name))) {
      if (!(await isFile(list)) || !(await fs.readFile(list, "utf8")).normalize().includes(field)) continue;
      const message = `is part of the archive ${top}, and may be the only copy of its original; leave it as it is`;
      throw new RawArrayError("EXISTS", message, { file: path });
    }
  }
}

/** Whether all of an archive's originals still lie beside it or the input, so that nothing is lost with it. */
export async function isSpare(held: Listing, archive: string, options: ReplacingOptions): Promise<boolean> {
  return (await lastCopies(filesIn(held.entries), archive, options)).length === 0;
}

export async function heldAt(archive: string, options: ReaderOptions): Promise<Listing | undefined> {
  const held = await listingAt(archive, options);
  return held === "damaged" ? undefined : held;
}

/** Those of the files that do not lie, as they were packed, beside the archive or beside the input. */
async function lastCopies(files: FileEntry[], archive: string, { inputPath }: ReplacingOptions): Promise<FileEntry[]> {
  const folders = [archive, inputPath ?? archive].map((path) => dirname(path));
  async function liesIn(folder: string, { path, size, sha256 }: FileEntry): Promise<boolean> {
    const isSame = withFileSource(
      join(folder, path),
      async (source) => source.size === size && (await digestOf(streamBytes(source))) === sha256,
    );
    return isSame.catch(() => false);
  }
  for (const [at, file] of files.entries()) {
    if (!(await liesIn(folders[0], file)) && !(await liesIn(folders[1], file))) return files.slice(at);
  }
  return [];
}

/**
 * Gives a file that would lose its last copy. Where that is most likely a clash of names, as between a.tif and a.fits
 * in one folder, it fails. A script that writes one archive after another to the same name goes on working.
 */
async function lastCopyOf(
  files: FileEntry[],
  held: Listing,
  archive: string,
  options: ReplacingOptions,
): Promise<FileEntry | undefined> {
  const [last] = await lastCopies(files, archive, options);
  const { inputPath } = options;
  const isClash = inputPath !== undefined && resolve(dirname(inputPath)) === resolve(dirname(archive));
  if (!last || !(isClash || held.removed || held.tree)) return last;
  const message = `holds ${last.path}, and may be its only copy, so it is not replaced; choose another name with -o, or move this one away`;
  throw new RawArrayError("EXISTS", message, { file: archive });
}

/** Fails early if an archive of originals with these names could not take the place of what is there. */
export async function checkMayReplace(
  archive: string,
  names: readonly string[],
  options: ReplacingOptions,
): Promise<void> {
  const held = await heldAt(archive, options);
  const isNamed = new Set(names);
  if (held)
    await lastCopyOf(
      filesIn(held.entries).filter(({ path }) => !isNamed.has(path)),
      held,
      archive,
      options,
    );
}

/** Fails for a file that may hold the only copy of an original. */
export async function checkNotLastCopy(path: string, options: ReaderOptions): Promise<void> {
  if (!(await isFile(path))) return;
  await checkNotStored(path);
  if (/\.ra$/i.test(path)) await checkMayReplace(path, [], { ...options, inputPath: path });
}

async function keepAside(archive: string, kept: string, what: string, { onWarning }: ReaderOptions): Promise<void> {
  await fs.link(await fs.realpath(archive), kept).catch((cause: unknown) => {
    const message = `would lose its original, and cannot be kept as ${kept}; choose another name for the output`;
    throw new RawArrayError("LOSSY", message, { file: archive, cause });
  });
  onWarning?.(`${archive}: ${what} is kept as ${kept}; delete that if you do not need it`);
}

async function freeName(archive: string, label: string): Promise<string> {
  for (let number = 1; ; number++) {
    const name = nameAfter(archive, `${label}${number > 1 ? `~${number}` : ""}.ra`);
    if (!(await exists(name))) return name;
  }
}

/**
 * To be called just before `successor` replaces `archive`. An earlier version of the same file may go. An archive that
 * would lose any other last copy stays, under its own name or another.
 */
export async function protectLastCopy(archive: string, successor: string, options: ReplacingOptions): Promise<void> {
  const held = await listingAt(archive, options);
  // An RA file of a tree may be written again, as with other parity. A plain copy must keep its very bytes.
  if (!held || (held !== "damaged" && held.tree === false)) await checkNotStored(archive);
  if (!held) return;
  if (held === "damaged") return keepAside(archive, await freeName(archive, ".damaged"), "the damaged file", options);
  const next = await listingAt(successor, options);
  const successors = typeof next === "object" ? filesIn(next.entries) : [];
  const digests = new Set(successors.map(({ sha256 }) => sha256));
  // What came through a pipe, or as bytes, has a made-up name and no time. It is no new version of a file that had both.
  const isDated = ({ modified }: FileEntry): boolean => modified !== undefined;
  const versions =
    filesIn(held.entries).some(isDated) && options.inputPath === undefined ? successors.filter(isDated) : successors;
  const names = new Set(versions.map(({ path }) => path));
  const dropped = filesIn(held.entries).filter(({ sha256 }) => !digests.has(sha256));
  if (dropped.length === 0) return;
  if (successors.length === 0) {
    if (options.inputPath !== undefined && (await lastCopies(dropped, archive, options)).length === 0) return;
    const kept = options.inPlace ? nameAfter(archive, ".with-original.ra") : await freeName(archive, ".with-original");
    return keepAside(archive, kept, "the archive that holds the original", options);
  }
  const other = await lastCopyOf(
    dropped.filter(({ path }) => !names.has(path)),
    held,
    archive,
    options,
  );
  const earlier = other ?? (held.removed || held.tree ? dropped[0] : undefined);
  if (!earlier) return;
  const day = new Date((earlier.modified ?? 0) / 1000).toJSON()?.slice(0, 10);
  await keepAside(archive, await freeName(archive, `~${day}`), `the archive of the earlier ${earlier.path}`, options);
}
