// Works out what an archive holds from the files that are there, where its manifest does not say.
import fs from "node:fs";
import { throwIfAborted } from "../../array/errors.js";
import { splitWrapperEnding } from "../../compression/wrappers.js";
import { FORMATS } from "../../formats/all.js";
import { endingOf } from "../../formats/outputs.js";
import { openFileSource } from "../../io/fs/file-source.js";
import { filesIn, type Listing, readListing } from "../../originals/listing.js";
import { sha256Of, TEMPORARY } from "../disk.js";
import { BLANK, byPath, datedPath, type Entry, isFile, nameIn, parentOf, pathIn, placeIn } from "../entry.js";
import { type Found, walk } from "../walk.js";
import { JOURNAL, MANIFEST, OWN_FILES, soundEntries } from "./manifest.js";
import { type ArchiveOptions, openArchive } from "./shelf.js";

const ADOPTED = "was found in the archive, with no line in its manifest";
/** So many RA files tell what a folder is, and so many folders are searched for them. */
const WITNESSES = 8;
const FOLDERS_SEARCHED = 200;

/** Undefined for anything but an RA file that holds originals and opens. */
async function listingAt(place: string, options: ArchiveOptions): Promise<Listing | undefined> {
  try {
    const reader = await openArchive(await openFileSource(place), { ...options, headerOnly: true });
    return await readListing(reader, options).finally(() => reader.close());
  } catch {
    return void throwIfAborted(options.signal, place);
  }
}

/** Older RA files do not say so. Those of a tree have their original's whole name, where one packed alone loses its ending. */
function isOfTree({ tree, entries }: Listing, name: string): boolean {
  if (tree !== undefined) return tree;
  const own = name.replace(/(~\d+)?(\.series)?(~\d+)?\.ra$/, "");
  const isImage = FORMATS.some(({ extensions }) => endingOf(splitWrapperEnding(own).stem, extensions));
  return name.endsWith(".series.ra") || (isImage && filesIn(entries).some(({ path }) => nameIn(path) === own));
}

/** Whether the folder's RA files were written for a tree's archive. With `isDeep`, those in its subfolders count. */
export async function hasLostManifest(folder: string, options: ArchiveOptions, isDeep = true): Promise<boolean> {
  const folders = [folder];
  let witnesses = 0;
  for (const at of folders) {
    const found = await fs.promises.readdir(at, { withFileTypes: true }).catch(() => []);
    if (at !== folder && found.some(({ name }) => name === MANIFEST || name === JOURNAL)) continue;
    for (const entry of found) {
      const place = placeIn(at, entry.name);
      if (entry.isDirectory() && isDeep && folders.length < FOLDERS_SEARCHED) folders.push(place);
      if (!entry.isFile() || !entry.name.endsWith(".ra")) continue;
      const listing = await listingAt(place, options);
      if (listing?.tree) return true;
      if (listing && !isOfTree(listing, entry.name)) return false;
      if (listing && ++witnesses === WITNESSES) return true;
      if (!listing && witnesses === 0 && found.length > FOLDERS_SEARCHED) return false;
    }
  }
  return witnesses > 0;
}

/** The archive's files and folders, without its own notes and what writers left unfinished. */
export function walkStored(root: string, { signal }: ArchiveOptions): Promise<Found[]> {
  return walk(root, { signal, leavesOut: ({ path }) => OWN_FILES.includes(path) || TEMPORARY.test(nameIn(path)) });
}

interface RecoverOptions extends ArchiveOptions {
  /** The lines have no checksums of their own, so each must agree with its file. */
  doubtsLines?: boolean;
  /** The list is sound, so only the RA files of a tree are taken in, and nothing that someone put beside them. */
  isSound?: boolean;
}

/** The originals in one stored file, with their paths from its folder. */
async function contentsOf(file: Found, options: RecoverOptions): Promise<Entry[]> {
  const { path: stored, place, modified, mode, size } = file;
  const name = nameIn(stored);
  const listing = name.endsWith(".ra") ? await listingAt(place, options) : undefined;
  if (listing && (listing.tree ?? !options.isSound)) {
    const inFolder = listing.entries[0]?.kind === "folder";
    return filesIn(listing.entries).map((held) => {
      const path = inFolder ? held.path.slice(held.path.indexOf("/") + 1) : held.path;
      return { ...BLANK, ...held, kind: "packed", path, stored };
    });
  }
  if (options.isSound) return [];
  const sha256 = await sha256Of(place, options);
  return [{ ...BLANK, kind: "copied", path: name, stored, modified, mode, size, sha256 }];
}

/** Adds to `known` whatever the stored files hold besides. Of several files with one path, the newest keeps it. */
export async function recover(
  root: string,
  known: readonly Entry[],
  options: RecoverOptions,
): Promise<{ entries: Entry[]; adopted: Entry[] }> {
  const onDisk = await walkStored(root, options);
  const entries = new Map(known.map((entry) => [entry.path, entry]));
  const keyOf = ({ stored, sha256 }: Entry): string => `${stored}\0${sha256}`;
  const listed = new Set(known.filter(isFile).map(keyOf));
  const claims = new Map(known.filter(isFile).map(({ stored, kind }) => [stored, kind]));
  const folders = new Map(known.filter(({ kind }) => kind === "folder").map(({ stored, path }) => [stored, path]));
  const present = new Set<string>();
  const adopted: Entry[] = [];

  for (const found of onDisk) {
    const { kind, path: stored, modified, mode } = found;
    const parent = folders.get(parentOf(stored)) ?? ".";
    if (kind === "folder" && !folders.has(stored)) {
      const wanted = stored === "." ? "." : pathIn(parent, nameIn(stored));
      const isTaken = (path: string): boolean => Boolean(entries.get(path)?.stored || entries.get(path)?.target);
      const path = isTaken(wanted) ? datedPath({ path: wanted, modified }, isTaken) : wanted;
      folders.set(stored, path);
      if (!options.isSound) entries.set(path, { ...BLANK, kind, path, stored, modified, mode });
    }
    const claim = claims.get(stored);
    if (kind !== "copied" || (claim && !options.doubtsLines && (options.isSound || claim === "copied"))) continue;
    for (const held of await contentsOf(found, options)) {
      present.add(keyOf(held));
      if (!listed.has(keyOf(held)) && (!claim || claim === held.kind))
        adopted.push({ ...held, path: pathIn(parent, held.path), note: ADOPTED, isGone: true });
    }
  }

  // A line is dropped for a file that was found in its place, or that has its bytes under another stored name.
  const isOnDisk = new Set(onDisk.map(({ path }) => path));
  const adoptedIn = new Set(adopted.map(({ stored }) => stored));
  const bySha256 = new Map(adopted.map((entry) => [entry.sha256, entry]));
  for (const line of known.filter(isFile)) {
    const twin = isOnDisk.has(line.stored) ? undefined : bySha256.get(line.sha256);
    const isWrong = options.doubtsLines && adoptedIn.has(line.stored) && !present.has(keyOf(line));
    if (twin || isWrong) entries.delete(line.path);
    if (twin && bySha256.delete(line.sha256)) twin.path = line.path;
  }
  for (const entry of adopted.sort((a, b) => (b.modified ?? 0) - (a.modified ?? 0))) {
    if (entries.has(entry.path)) entry.path = datedPath(entry, (path) => entries.has(path));
    entries.set(entry.path, entry);
  }
  const sound = soundEntries([...entries.values()].sort(byPath));
  // A folder that is known only from the files in it has no place in the archive, and needs none.
  return {
    entries: sound.map((entry) => (entry.kind === "folder" ? { ...entry, stored: entry.stored || entry.path } : entry)),
    adopted,
  };
}
