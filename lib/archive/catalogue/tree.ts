// Finds a tree's archive, and reads what it holds from its manifest and from the journal of a run that was stopped.
import fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import { FORMATS } from "../../formats/all.js";
import { endingOf } from "../../formats/outputs.js";
import { isFolder } from "../../io/fs/paths.js";
import { memorySource, readBytes } from "../../io/source.js";
import { type Input, localPathOf, locateInput } from "../../ops/input/open-input.js";
import { byPath, type Entry, isFile, pathIn, placeIn } from "../entry.js";
import {
  asWritten,
  COPIES_PARITY,
  isLater,
  JOURNAL,
  MANIFEST,
  MANIFEST_PARITY,
  type Manifest,
  type ParsedManifest,
  parseManifest,
  soundEntries,
} from "./manifest.js";
import { type ArchiveOptions, isMissing, isUrl, openIfThere, openOnShelf, spellingsOf } from "./shelf.js";

export const UNFINISHED = 'is unfinished; to resume, run the same "rawarray pack -r" again';
export const DAMAGED_MANIFEST = "its manifest is damaged or missing, so files may be left out or misnamed";

export interface Tree extends Manifest {
  /** The path or URL of the archive's top. */
  root: string;
  /** The folder of the tree that was asked for. */
  scope: string;
  /** Where the list is "damaged", `entries` is rebuilt from what is there. Its parity has mended a "healable" one. */
  list: "sound" | "healable" | "damaged";
  isUnfinished: boolean;
  /** That of its manifest, or empty. */
  checksum: string;
  /** The manifest's own entries, which a run that ended once called safe. Undefined until one has. */
  finished?: Entry[];
  /** Every file that the manifest or the journal has named, also those that have been replaced since. */
  everStored: string[];
  /** The entries that no line gave. */
  adopted: Entry[];
}

/** Undefined where there is no such file. */
export async function readOwnFile(root: string, name: string, options: ArchiveOptions): Promise<Buffer | undefined> {
  const source = await openOnShelf(root, name, options).catch((error: unknown) => {
    if (!isMissing(error) && (error as RawArrayError).code !== "UNSUPPORTED") throw error;
  });
  if (!source) return undefined;
  try {
    checkLimit("maxManifestBytes", source.size, "its size in bytes", options, source.name);
    return Buffer.from((await readBytes(source, 0, source.size)).buffer);
  } finally {
    await source.close();
  }
}

async function readList(root: string, name: string, options: ArchiveOptions): Promise<ParsedManifest | undefined> {
  const stored = await readOwnFile(root, name, options);
  if (!stored) return undefined;
  const bytes = asWritten(stored);
  const list = parseManifest(bytes);
  if (!isLater(list, bytes)) return list;
  const message = `its manifest has version ${list.version}; update rawarray to read it`;
  throw new RawArrayError("UNSUPPORTED", message, { file: root });
}

async function healedManifest(root: string, options: ArchiveOptions): Promise<ParsedManifest | undefined> {
  const { healedText } = await import("./own-parity.js");
  const text = await healedText(
    memorySource((await readOwnFile(root, MANIFEST, options)) ?? Buffer.of()),
    root,
    options,
  );
  const manifest = text && parseManifest(text);
  return manifest?.isIntact ? manifest : undefined;
}

/** Gives each entry the spelling that its stored name has on this disk. */
function respell(root: string, entries: readonly Entry[]): void {
  for (const entry of entries) {
    const spellings = spellingsOf(entry.stored);
    if (spellings.length > 1) entry.stored = spellings.find((path) => fs.existsSync(join(root, path))) ?? entry.stored;
  }
}

/** A line is written before its file gets its name, so a line whose file is not there tells of a step not taken. */
async function linesThatHappened(root: string, lines: Entry[], options: ArchiveOptions): Promise<Entry[]> {
  const isThere = new Map<string, boolean>();
  for (const { stored } of lines.filter(isFile)) {
    if (isThere.has(stored)) continue;
    const source = await openIfThere(root, stored, options);
    isThere.set(stored, source !== undefined);
    await source?.close();
  }
  return lines.filter((entry) => !isFile(entry) || isThere.get(entry.stored));
}

/** A tree packed on Windows by an earlier release has made-up permissions, which no folder of Unix would have. */
export function withTruePermissions<Held extends Pick<Entry, "mode"> & { kind?: string }>(entries: Held[]): Held[] {
  const { kind, mode = 0o100 } = entries[0] ?? {};
  return kind === "folder" && !(mode & 0o100) ? entries.map((entry) => ({ ...entry, mode: undefined })) : entries;
}

/** A backup that never deletes keeps the journal of a run that has ended since, beside a newer manifest. */
function isStale(journal: ParsedManifest, manifest: ParsedManifest): boolean {
  if (!manifest.isIntact) return false;
  if (journal.version === "unfinished") return manifest.version !== "1";
  return journal.after !== undefined && journal.after !== manifest.checksum;
}

/** Undefined unless it has a manifest or a journal of ours, or `isArchive` says that it must have had one. */
export async function readTree(root: string, options: ArchiveOptions, isArchive = false): Promise<Tree | undefined> {
  const isLocal = !isUrl(root);
  const stored = await readList(root, MANIFEST, options);
  const found = await readList(root, JOURNAL, options);
  const journal = found && stored && isStale(found, stored) ? undefined : found;
  const hasParity = isLocal && [MANIFEST_PARITY, COPIES_PARITY].some((name) => fs.existsSync(join(root, name)));
  if (!stored?.isOurs && !journal?.isOurs && !hasParity && !isArchive) return undefined;
  const healed = stored?.isIntact || journal?.isIntact ? undefined : await healedManifest(root, options);
  const manifest = healed ?? stored;
  const own = manifest?.entries ?? [];
  const lines = [...(journal?.entries ?? []), ...(journal?.added ?? [])];
  if (isLocal) respell(root, [...own, ...lines]);

  // A journal starts with all that the manifest has, save for that of the first version, which has only what is new.
  const isFirstJournal = journal?.version === "unfinished";
  const start = journal?.isIntact ? journal.entries : own;
  const added = await linesThatHappened(root, journal?.isIntact ? journal.added : lines, options);
  const latest = new Map([...start, ...added].map((entry) => [entry.path, entry]));
  const listed = journal ? [...latest.values()].sort(byPath) : own;
  const entries = soundEntries(withTruePermissions(listed));
  const isIntact = journal && !isFirstJournal ? journal.isIntact : (manifest?.isIntact ?? isFirstJournal);
  const isSound =
    isIntact && entries.length === listed.length && entries.every((entry, at) => entry.path === listed[at].path);
  const head = journal?.isIntact ? journal : manifest;
  const tree: Tree = {
    root,
    scope: ".",
    name: head?.name || journal?.name || "",
    source: head?.source,
    parity: journal?.parity || head?.parity || 0,
    entries,
    list: !isSound ? "damaged" : healed ? "healable" : "sound",
    isUnfinished: found !== undefined,
    checksum: manifest?.checksum ?? "",
    finished: manifest && own,
    everStored: isSound ? [...own, ...lines].filter(isFile).map((entry) => entry.stored) : [],
    adopted: [],
  };
  if (isSound || !isLocal) return tree;
  const { recover } = await import("./recover.js");
  const doubted = manifest?.version === "2" ? [] : entries.filter(isFile);
  return { ...tree, ...(await recover(root, entries, { ...options, doubted })) };
}

/** The path of a folder, and those of the folders above it, each with the way back down. */
function* rootsAbove(start: string): Generator<{ root: string; stored: string }> {
  yield { root: start, stored: "." };
  let stored = ".";
  if (isUrl(start)) {
    const url = new URL(start);
    const names = url.pathname.split("/").filter(Boolean);
    for (let name; (name = names.pop());) {
      stored = pathIn(decodeURIComponent(name.replace(/%(?![\da-f]{2})/gi, "%25")), stored);
      url.pathname = names.join("/");
      yield { root: url.href, stored };
    }
    return;
  }
  let shown = start;
  for (let at = fs.realpathSync(start); at !== dirname(at); at = dirname(at)) {
    stored = pathIn(basename(at), stored);
    shown = placeIn(shown, "..");
    const root = resolve(shown) === dirname(at) ? shown : dirname(at);
    if ([MANIFEST, JOURNAL, MANIFEST_PARITY].some((name) => fs.existsSync(join(root, name)))) yield { root, stored };
  }
}

/** A URL that is not a file or a darr folder. Asking costs a request, which a file's usual ending spares. */
async function mayBeRemoteFolder(url: string, options: ArchiveOptions): Promise<boolean> {
  if (!URL.canParse(url)) return false;
  if (FORMATS.some(({ extensions }) => endingOf(new URL(url).pathname, extensions))) return false;
  try {
    const location = await locateInput(url, { ...options, onWarning() {} });
    if (location.kind === "file") await location.source.close();
    return false;
  } catch (error) {
    return (await import("../../io/http/folder.js")).meansNoFile(error);
  }
}

/** The tree's archive that `input` is, or is a folder of. One that has lost its manifest is known by its RA files. */
export async function findTree(input: Input, options: ArchiveOptions): Promise<Tree | undefined> {
  const path = localPathOf(input);
  const start = path ?? (typeof input === "string" || input instanceof URL ? String(input) : "");
  if (!(path === undefined ? isUrl(start) && (await mayBeRemoteFolder(start, options)) : await isFolder(path)))
    return undefined;
  for (const { root, stored } of rootsAbove(start)) {
    const tree = await readTree(root, options);
    if (!tree) continue;
    const wanted = stored.normalize();
    const folder = tree.entries.find((entry) => entry.kind === "folder" && entry.stored.normalize() === wanted);
    if (folder || stored === ".") return { ...tree, scope: folder?.path ?? "." };
    break;
  }
  if (path === undefined || !(await (await import("./recover.js")).hasLostManifest(path, options))) return undefined;
  return readTree(path, options, true);
}
