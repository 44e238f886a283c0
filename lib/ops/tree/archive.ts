// Opens a tree's archive, and the files in it.
import fs from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { RawArrayError, systemCode } from "../../array/errors.js";
import { exists } from "../../io/fs/durable/atomic.js";
import { onFile } from "../../io/fs/file-source.js";
import { holdersOf, identityOf } from "../../io/fs/paths.js";
import { type FileEntry, filesIn, type Listing, readListing } from "../../originals/listing.js";
import { restore } from "../../originals/restore.js";
import type { Pieces } from "../../stream/bytes/pieces.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { ArrayReader } from "../../stream/reader.js";
import { type InputOptions, withInput } from "../input/open-input.js";
import { checkedAgainst, piecesOf } from "./files.js";
import {
  FIRST_WORDS,
  JOURNAL,
  MANIFEST,
  MANIFEST_PARITY,
  nameIn,
  type ParsedManifest,
  parseManifest,
  type TreeEntry,
} from "./manifest.js";

export interface TreeOptions extends Pick<InputOptions, "limits" | "threads" | "onWarning">, ProgressOptions {}

export const UNFINISHED = 'is unfinished; run the same "rawarray pack -r" again, which goes on where it stopped';
export const DAMAGED_MANIFEST = `its manifest is damaged or missing, so files may be left out or misnamed`;

/** @internal A file that is not there reads as empty. */
export function readOwnFile(archive: string, name: string): Promise<Buffer> {
  const path = join(archive, name);
  const orEmpty = (error: unknown): Buffer => {
    if (!["ENOENT", "ENOTDIR", "EISDIR"].includes(systemCode(error) ?? "")) throw error;
    return Buffer.alloc(0);
  };
  return onFile(path, () => fs.readFile(path).catch(orEmpty));
}

/** Also where it is damaged or unfinished, but not for someone's file that only has the manifest's name. */
export async function isTreeArchive(path: string | undefined): Promise<boolean> {
  if (path === undefined) return false;
  const texts = await Promise.all([MANIFEST, JOURNAL].map((name) => readOwnFile(path, name)));
  const isOurs = (text: Buffer): boolean =>
    text.toString("latin1", 0, FIRST_WORDS.length) === FIRST_WORDS ||
    /\nend\t[\da-f]{64}\n$/.test(text.subarray(-70).toString());
  return texts.some(isOurs) || exists(join(path, MANIFEST_PARITY));
}

export async function readManifest(archive: string): Promise<ParsedManifest> {
  const manifest = parseManifest(await readOwnFile(archive, MANIFEST));
  if (manifest.laterVersion === undefined) return manifest;
  const message = `its manifest has version ${manifest.laterVersion}; update rawarray to read it`;
  throw new RawArrayError("UNSUPPORTED", message, { file: archive });
}

export async function readFinishedManifest(archive: string): Promise<ParsedManifest> {
  if (await exists(join(archive, JOURNAL))) throw new RawArrayError("TRUNCATED", UNFINISHED, { file: archive });
  return readManifest(archive);
}

/** Fails if `inner`, which need not be there yet, is `outer` or lies in it. */
export async function checkApart(inner: string, outer: string): Promise<void> {
  const identity = await identityOf(outer);
  let nearest = resolve(inner);
  while (!(await identityOf(nearest)) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  if (identity === undefined || ![await identityOf(nearest), ...(await holdersOf(nearest))].includes(identity)) return;
  throw new RawArrayError("INVALID_ARGUMENT", `lies within ${outer}; keep a tree and its archive apart`, {
    file: inner,
  });
}

/** Undefined for an entry of an RA file that is none of these files. */
function entryFor(held: FileEntry, files: Map<string, TreeEntry>): TreeEntry | undefined {
  const entry = files.get(nameIn(held.path));
  return !held.content && held.sha256 === entry?.sha256 && held.size === entry.size ? entry : undefined;
}

/** Opens the RA file that holds `files`, and fails unless its own list has them all. */
export function withPacked<Result>(
  archive: string,
  files: TreeEntry[],
  options: TreeOptions,
  work: (reader: ArrayReader, listing: Listing, byName: Map<string, TreeEntry>) => Promise<Result>,
): Promise<Result> {
  const { limits, threads, signal } = options;
  return withInput(join(archive, files[0].stored), { limits, threads, signal, onWarning: () => {} }, async (reader) => {
    const byName = new Map(files.map((entry) => [nameIn(entry.path), entry]));
    const listing = await readListing(reader, options);
    const held = new Set(filesIn(listing?.entries ?? []).map((file) => entryFor(file, byName)));
    if (listing && files.every((entry) => held.has(entry))) return work(reader, listing, byName);
    throw new RawArrayError("CORRUPT", `does not hold the files that the manifest lists for it`, { file: reader.name });
  });
}

/** Hands each original in one stored file to `take`. Its pieces end in an error unless they have the manifest's SHA-256. */
export async function restoreFiles(
  archive: string,
  files: TreeEntry[],
  options: TreeOptions,
  take: (entry: TreeEntry, pieces: Pieces) => Promise<void>,
): Promise<void> {
  const path = join(archive, files[0].stored);
  if (files[0].kind === "copied") return take(files[0], checkedAgainst(files[0], piecesOf(path, options), path));
  await withPacked(archive, files, options, async (reader, listing, byName) => {
    for await (const { entry, bytes } of restore(reader, listing, options)) {
      const wanted = entry.kind ? undefined : entryFor(entry, byName);
      if (wanted) await take(wanted, bytes);
    }
  });
}
