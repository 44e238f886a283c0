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
/** How far the search goes for RA files that tell what a folder is. */
const FILES_OPENED = 32;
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
function isNamedAsInTree({ entries }: Listing, name: string): boolean {
  const own = name.replace(/(~\d+)?(\.series)?(~\d+)?\.ra$/, "");
  const isImage = FORMATS.some(({ extensions }) => endingOf(splitWrapperEnding(own).stem, extensions));
  return name.endsWith(".series.ra") || (isImage && filesIn(entries).some(({ path }) => nameIn(path) === own));
}

/** Whether the folder's RA files were written for a tree's archive that it is, or lies in. With `isDeep`, those in its subfolders count. */
export async function hasLostManifest(folder: string, options: ArchiveOptions, isDeep = true): Promise<boolean> {
  const folders = [{ at: folder, depth: 0 }];
  let opened = 0;
  let witnesses = 0;
  for (const { at, depth } of folders) {
    const found = await fs.promises.readdir(at, { withFileTypes: true }).catch(() => []);
    if (depth > 0 && found.some(({ name }) => name === MANIFEST || name === JOURNAL)) continue;
    for (const entry of found) {
      const place = placeIn(at, entry.name);
      if (entry.isDirectory() && isDeep && folders.length < FOLDERS_SEARCHED)
        folders.push({ at: place, depth: depth + 1 });
      if (!entry.isFile() || !entry.name.endsWith(".ra") || opened++ >= FILES_OPENED) continue;
      const listing = await listingAt(place, options);
      if (listing?.tree) return (listing.depth ?? depth) >= depth;
      if (listing && (listing.tree === false || !isNamedAsInTree(listing, entry.name))) return false;
      if (listing) witnesses++;
    }
  }
  // One such name may be anyone's choice.
  return witnesses > 1;
}

/** The archive's files and folders, without its own notes and what writers left unfinished. */
export function walkStored(root: string, { signal }: ArchiveOptions): Promise<Found[]> {
  return walk(root, { signal, leavesOut: ({ path }) => OWN_FILES.includes(path) || TEMPORARY.test(nameIn(path)) });
}

interface RecoverOptions extends ArchiveOptions {
  /** The lines that may be wrong, since their file fails its check, or since they have no checksums of their own. */
  doubted?: readonly Entry[];
  /** The list is sound, so whatever someone has put beside the archive's own files is not taken in. */
  isSound?: boolean;
}

const keyOf = ({ stored, sha256 }: Entry): string => `${stored}\0${sha256}`;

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
  const sha256 = await sha256Of(place, options);
  return [{ ...BLANK, kind: "copied", path: name, stored, modified, mode, size, sha256 }];
}

/** Gives each stored folder's path in the tree, and lists those that have no line. */
function recoverFolders(onDisk: readonly Found[], entries: Map<string, Entry>, isSound?: boolean): Map<string, string> {
  const listed = [...entries.values()].filter(({ kind }) => kind === "folder");
  const paths = new Map(listed.map(({ stored, path }) => [stored, path]));
  const isTaken = (path: string): boolean => Boolean(entries.get(path)?.stored || entries.get(path)?.target);
  for (const { kind, path: stored, modified, mode } of onDisk) {
    if (kind !== "folder" || paths.has(stored)) continue;
    const wanted = stored === "." ? "." : pathIn(paths.get(parentOf(stored)) ?? ".", nameIn(stored));
    const path = isTaken(wanted) ? datedPath({ path: wanted, modified }, isTaken) : wanted;
    paths.set(stored, path);
    if (!isSound) entries.set(path, { ...BLANK, kind, path, stored, modified, mode });
  }
  return paths;
}

/** Adds to `known` whatever the stored files hold besides. Of several files with one path, the newest keeps it. */
export async function recover(
  root: string,
  known: readonly Entry[],
  options: RecoverOptions,
): Promise<{ entries: Entry[]; adopted: Entry[] }> {
  const { doubted = [], isSound } = options;
  const onDisk = await walkStored(root, options);
  const entries = new Map(known.map((entry) => [entry.path, entry]));
  const folders = recoverFolders(onDisk, entries, isSound);
  const lines = known.filter(isFile);
  const listed = new Set(lines.map(keyOf));
  const claims = new Map(lines.map(({ stored, kind }) => [stored, kind]));
  const isDoubted = new Set(doubted.map(({ stored }) => stored));
  const isWanted = new Set(doubted.map(({ sha256 }) => sha256));
  const isSafe = new Set(lines.map(({ sha256 }) => sha256).filter((sha256) => !isWanted.has(sha256)));
  const present = new Set<string>();
  const adopted: Entry[] = [];
  for (const found of onDisk.filter(isFile)) {
    const claim = claims.get(found.path);
    // Where lines are lost, an RA file may hold more than the remaining ones say.
    if (claim && !isDoubted.has(found.path) && (isSound || claim === "copied")) continue;
    for (const held of await contentsOf(found, options)) {
      present.add(keyOf(held));
      const isStranger = held.kind === "copied" && (isSound || claim === "packed") && !isWanted.has(held.sha256);
      if (listed.has(keyOf(held)) || isStranger || (isSound && isSafe.has(held.sha256))) continue;
      const path = pathIn(folders.get(parentOf(found.path)) ?? ".", held.path);
      adopted.push({ ...held, path, note: ADOPTED, isGone: true });
    }
  }

  // A line whose bytes turn up in another stored file now leads there.
  const bySha256 = new Map(adopted.map((entry) => [entry.sha256, entry]));
  const isOnDisk = new Set(onDisk.map(({ path }) => path));
  const adoptedIn = new Set(adopted.map(({ stored }) => stored));
  for (const line of lines) {
    if (present.has(keyOf(line)) || (isOnDisk.has(line.stored) && !isDoubted.has(line.stored))) continue;
    const twin = bySha256.get(line.sha256);
    if (twin || (!isSound && adoptedIn.has(line.stored))) entries.delete(line.path);
    if (!twin) continue;
    bySha256.delete(line.sha256);
    entries.set(line.path, Object.assign(twin, { path: line.path, modified: line.modified, mode: line.mode }));
  }
  for (const entry of adopted.sort((a, b) => (b.modified ?? 0) - (a.modified ?? 0))) {
    if ((entries.get(entry.path) ?? entry) !== entry) entry.path = datedPath(entry, (path) => entries.has(path));
    entries.set(entry.path, entry);
  }
  const sound = soundEntries([...entries.values()].sort(byPath));
  // A folder that is known only from the files in it has no place in the archive yet.
  for (const entry of sound) if (entry.kind === "folder") entry.stored ||= entry.path;
  return { entries: sound, adopted };
}
