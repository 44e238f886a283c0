// Gives a tree back from its archive. Folders are made first and links last, so that nothing is written through a link.
import fs from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { asRawArrayError, RawArrayError, systemCode, throwIfAborted } from "../../array/errors.js";
import { alreadyExists } from "../../io/fs/durable/atomic.js";
import { onFile } from "../../io/fs/file-source.js";
import { entryAt, listNames, statOf, systemPath } from "../../io/fs/names.js";
import { identityOf } from "../../io/fs/paths.js";
import { checkUsable } from "../../originals/names.js";
import { applyAttributes, syncFolders } from "../unpack/place.js";
import type { UnpackOptions, UnpackResult } from "../unpack/unpack.js";
import { checkApart, DAMAGED_MANIFEST, isTreeArchive, readFinishedManifest, restoreFiles } from "./archive.js";
import { placeFile } from "./files.js";
import {
  byPath,
  byStoredFile,
  isSafePath,
  MANIFEST,
  nameIn,
  parentOf,
  type TreeEntry,
  type TreeNote,
} from "./manifest.js";
import { folded } from "./stored-names.js";
import { throwIfAnyFailed } from "./summary.js";
import { Meter, sizeOf, together } from "./together.js";

/**
 * The entries that are each a new name in a folder, so that none leads outside, through a link or onto another.
 * A folder whose line is lost is put in.
 */
function safeEntries(
  entries: TreeEntry[],
  archive: string,
  fail: (entry: TreeEntry, why: unknown) => void,
): TreeEntry[] {
  const safe = new Map<string, TreeEntry>();
  function add(entry: TreeEntry): void {
    const [{ path }, parent] = [entry, parentOf(entry.path)];
    const isNew = !safe.has(path) && (path === "." || isSafePath(path));
    if (isNew && path !== ".") {
      checkUsable(path, archive);
      if (!safe.has(parent)) add({ ...entry, kind: "folder", path: parent, mode: 0o755, size: 0 });
    }
    if (!isNew || (path !== "." && safe.get(parent)?.kind !== "folder"))
      throw new RawArrayError("CORRUPT", "its name would lead outside the folder or onto another");
    safe.set(path, entry);
  }
  for (const entry of entries) {
    try {
      add(entry);
    } catch (error) {
      fail(entry, error);
    }
  }
  return [...safe.values()];
}

/** Fails, before anything is written, if something is in the way. */
async function checkPlaces(
  entries: TreeEntry[],
  archive: string,
  folder: string,
  options: UnpackOptions,
): Promise<void> {
  await checkApart(folder, archive);
  const own = await identityOf(archive);
  if ((await identityOf(folder)) === undefined) return;
  async function check({ path, kind }: TreeEntry): Promise<void> {
    const file = join(folder, path);
    const found = await onFile(file, () => (path === "." ? statOf(file) : entryAt(file)));
    const refuse = (problem: string): never => {
      throw new RawArrayError("EXISTS", `${problem}; unpack into another folder`, { file });
    };
    if (!found) return;
    if (found.isDirectory() !== (kind === "folder"))
      refuse(
        `is ${found.isDirectory() ? "a folder, and in the archive not" : "not a folder, as it is in the archive"}`,
      );
    if (kind === "folder" && (await identityOf(file)) === own) refuse("is the archive itself");
    if (kind !== "folder" && !options.overwrite) throw alreadyExists(file);
  }
  await together(entries, check, options);
}

/** Those whose path differs from an earlier one's only in what some file systems ignore, such as letter case. */
function twinsIn(entries: TreeEntry[]): Set<TreeEntry> {
  const seen = new Set<string>();
  return new Set(entries.filter(({ path }) => seen.size === seen.add(folded(path)).size));
}

async function checkOwnName(folder: string, { path }: TreeEntry): Promise<void> {
  for (let at = path; at !== "."; at = parentOf(at)) {
    const names = await listNames(join(folder, parentOf(at)));
    if (names.includes(nameIn(at)) || !(await entryAt(join(folder, at)))) continue;
    throw new RawArrayError(
      "EXISTS",
      "this file system takes its name for another's; unpack on one that tells them apart",
    );
  }
}

/** What is damaged is listed in the result, and the rest comes back all the same. */
async function unpackTree(
  archive: string,
  given: string | undefined,
  options: UnpackOptions,
): Promise<Required<UnpackResult>> {
  const started = performance.now();
  const manifest = await readFinishedManifest(archive);
  const name = isSafePath(manifest.name) && !manifest.name.includes("/") ? manifest.name : "unpacked";
  const folder = given ?? join(dirname(resolve(archive)), name);
  const failed: TreeNote[] = manifest.isIntact
    ? []
    : [{ path: MANIFEST, reason: `cannot be trusted: ${DAMAGED_MANIFEST}` }];
  function fail({ path }: TreeEntry, thrown: unknown): void {
    throwIfAborted(options.signal, archive);
    const error = asRawArrayError(thrown);
    if (["ENOSPC", "EDQUOT"].includes(systemCode(error.cause) ?? "")) throw error;
    failed.push({ path, reason: `did not come back: ${error.message}` });
  }
  for (const { kind, path, note } of manifest.entries) {
    if (kind === "skipped") options.onWarning?.(`${join(folder, path)}: was not packed, since it ${note}`);
  }
  const entries = safeEntries(
    manifest.entries.filter(({ kind }) => kind !== "skipped"),
    archive,
    fail,
  );
  await checkPlaces(entries, archive, folder, options);
  const ofKind = (wanted: string): TreeEntry[] => entries.filter(({ kind }) => kind === wanted);
  const [folders, links, units] = [ofKind("folder"), ofKind("link"), [...byStoredFile(entries).values()]];
  const twins = twinsIn([...folders, ...units.flat(), ...links]);
  const placeOf = ({ path }: TreeEntry): string => join(folder, path);
  await onFile(folder, () => fs.mkdir(folder, { recursive: true }));
  for (const entry of folders) {
    // Until it is filled, a folder must let us in, also one that is there already.
    const place = systemPath(placeOf(entry));
    await onFile(placeOf(entry), () => fs.mkdir(place, { recursive: true, mode: entry.mode | 0o700 })).catch((error) =>
      fail(entry, error),
    );
    await fs.chmod(place, entry.mode | 0o700).catch(() => {});
  }

  const meter = new Meter("writing", sizeOf(entries), options);
  const restored = new Set<TreeEntry>();
  async function restoreUnit(files: TreeEntry[]): Promise<void> {
    const waiting = new Set(files);
    await restoreFiles(archive, files, { ...options, onProgress: undefined }, async (entry, pieces) => {
      waiting.delete(entry);
      try {
        if (twins.has(entry)) await checkOwnName(folder, entry);
        await placeFile(placeOf(entry), meter.counting(entry.path, pieces), entry);
        restored.add(entry);
      } catch (error) {
        fail(entry, error);
      }
    }).catch((error: unknown) => {
      if (waiting.size === 0) throw error;
      for (const entry of waiting) fail(entry, error);
    });
  }
  // A twin's clash shows only once the other file is there.
  const twinNames = new Set([...twins].map(({ path }) => folded(path)));
  const mayClash = (files: TreeEntry[]): boolean => files.some(({ path }) => twinNames.has(folded(path)));
  await together(
    units.filter((files) => !mayClash(files)),
    restoreUnit,
    options,
    sizeOf,
  );
  for (const files of units.filter(mayClash)) await restoreUnit(files);

  for (const entry of links) {
    const place = systemPath(placeOf(entry));
    await onFile(placeOf(entry), async () => {
      if (twins.has(entry)) await checkOwnName(folder, entry);
      if (options.overwrite) await fs.rm(place, { force: true });
      await fs.symlink(systemPath(entry.stored), place);
      await applyAttributes(placeOf(entry), entry);
    }).catch((error: unknown) => fail(entry, error));
  }
  await syncFolders(folder, entries);
  for (const entry of folders.reverse()) await applyAttributes(placeOf(entry), entry);
  const seconds = (performance.now() - started) / 1000;
  return {
    archive,
    outputs: [folder],
    restores: "identical",
    files: restored.size,
    bytes: sizeOf(restored),
    seconds,
    failed: failed.sort(byPath),
  };
}

/** Undefined for a folder that is not the archive of a tree. */
export async function unpackIfTree(
  path: string,
  folder: string | undefined,
  options: UnpackOptions,
): Promise<UnpackResult | undefined> {
  if (!(await isTreeArchive(path))) return undefined;
  const result = await unpackTree(path, folder, options);
  if (!options.listsFailures) throwIfAnyFailed(result.failed, "CORRUPT", "is unpacked", path);
  return result;
}
