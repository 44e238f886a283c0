// The plan for a tree: what is stored how, under which names, and why. Making it writes nothing.
import fs from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { invalid, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { groupBy } from "../../array/lists.js";
import { firstChange } from "../../array/losing.js";
import { pauseIfBusy } from "../../array/pause.js";
import { wrapperOf } from "../../compression/wrappers.js";
import { FORMATS } from "../../formats/all.js";
import { detectFile } from "../../formats/detect.js";
import { HEAD_BYTES } from "../../formats/foreign.js";
import type { Format } from "../../formats/format.js";
import { onFile, withFileSource } from "../../io/fs/file-source.js";
import { checkFree } from "../../io/fs/lock.js";
import { listNames } from "../../io/fs/names.js";
import { checkApart } from "../../io/fs/paths.js";
import { isLitter } from "../../io/litter.js";
import { memorySource } from "../../io/source.js";
import { whyNoExtras } from "../../ops/output/extras.js";
import { checkOutputOptions } from "../../ops/output/write-output.js";
import { stampOf } from "../catalogue/journal.js";
import { LOCK } from "../catalogue/manifest.js";
import { findTree, type Tree } from "../catalogue/tree.js";
import { headOf } from "../disk.js";
import { byStoredFile, type Entry, nameIn, parentOf, pathIn, placeIn, sizeOf } from "../entry.js";
import { Meter } from "../scheduler.js";
import { type Found, type Matcher, matcherFor, walk } from "../walk.js";
import type { PackOptions } from "./options.js";
import { reconcile, type Reconciled } from "./reconcile.js";
import { folderOf, NO_FORMAT, PLAIN, type Planned, type StoreJob } from "./store-task.js";
import { StoredNames } from "./stored-names.js";

export interface Plan extends Reconciled {
  /** The archive as it is, under the name and parity that it is to have. */
  tree: Tree;
  hadParity: number;
  /** The files come from elsewhere than the rest of the archive, so no later file is a new version of one. */
  isGuest: boolean;
  /** Tells whether another run has changed it since. */
  stamp: string;
  found: Found[];
  excluded: string[];
  jobs: StoreJob[];
  /** Stored files that are to be replaced. They first move aside, so that the new ones get the usual names. */
  moves: { from: string; entries: Entry[] }[];
  names: StoredNames;
  meter: Meter;
  /** Walks the tree once more. */
  look(): Promise<Found[]>;
}

export const asPackedRa = (options: PackOptions): PackOptions & { format: "ra" } => ({
  ...options,
  codec: options.codec ?? "balanced",
  format: "ra",
});

/** Its files would be removed one by one, and the rest of that archive would be left without them. */
async function checkNotInArchive(root: string, options: PackOptions): Promise<void> {
  const tree = await findTree(root, options);
  if (tree && tree.scope !== ".")
    throw invalid(`is part of the archive ${tree.root}, so --rm (remove: true) leaves it alone`, root);
}

async function checkCall(root: string, archive: string, options: PackOptions): Promise<void> {
  const reason = firstChange(options, "reinterprets")?.reason ?? whyNoExtras(asPackedRa(options));
  if (reason) throw invalid(`a tree's files come back identical, which is not possible when ${reason}`);
  checkOutputOptions(archive, asPackedRa(options));
  if (!(await onFile(root, () => fs.promises.stat(root))).isDirectory())
    throw invalid("is not a folder; pack a file without -r (recursive: true)", root);
  if ((await fs.promises.stat(archive).catch(() => undefined))?.isDirectory() === false)
    throw new RawArrayError("EXISTS", "is a file, and a tree's archive is a folder", { file: archive });
  if (options.remove) await checkNotInArchive(root, options);
  await checkApart(archive, root);
  await checkApart(root, archive);
}

async function archiveAt(archive: string, { overwrite, ...options }: PackOptions): Promise<Tree> {
  const tree = await findTree(archive, options);
  const refusal = (problem: string): RawArrayError =>
    new RawArrayError("EXISTS", problem, { file: tree?.root ?? archive });
  if (tree?.list === "damaged" && !overwrite)
    throw refusal('its manifest is damaged or missing; run "rawarray repair" on it first');
  if (tree) return tree;
  if (!overwrite && (await listNames(archive).catch(() => [])).some((name) => !isLitter(name)))
    throw refusal("is not empty; choose another folder, or write into it with --force (overwrite: true)");
  const nothing = { entries: [], everStored: [], adopted: [], checksum: "" };
  return { root: archive, scope: ".", name: "", parity: 0, list: "sound", isUnfinished: false, ...nothing };
}

/** Undefined for a file in no format that is read here. */
async function formatOfFile({ place }: Found): Promise<Format | undefined> {
  try {
    const head = headOf(place, HEAD_BYTES);
    if (!wrapperOf(head)) return FORMATS.find((format) => format.matches?.({ bytes: head }));
    const wrapped = await withFileSource(place, (source) => detectFile(source, FORMATS));
    return FORMATS.find(({ name }) => name === wrapped?.name);
  } catch {
    // Storing it says what is wrong.
    return undefined;
  }
}

/** The file that describes a file of bare values, such as the .hdr of an .img. */
async function headerOf(
  file: Found,
  siblings: Map<string, Planned>,
  options: PackOptions,
): Promise<Planned | undefined> {
  const folder = folderOf(dirname(file.place), siblings);
  for (const { openByName } of FORMATS) {
    try {
      const source = { ...memorySource(new Uint8Array(0), file.place), size: file.size };
      const reader = await openByName?.(source, {
        ...options,
        formats: FORMATS,
        beside: folder.open,
        headerOnly: true,
        onWarning() {},
      });
      await reader?.close();
      for await (const { file: name } of reader?.runs?.() ?? []) if (name !== undefined) return siblings.get(name);
    } catch {
      // Each is then stored by itself.
    }
  }
  return undefined;
}

/** The jobs for the files of one folder. A series and a pair are one job each, with the file to open first. */
async function group(folder: Found, files: Planned[], names: StoredNames, options: PackOptions): Promise<StoreJob[]> {
  const formats = new Map<Planned, Format | undefined>();
  for (const file of files) {
    formats.set(file, await formatOfFile(file));
    await pauseIfBusy();
    throwIfAborted(options.signal, folder.place);
  }
  const alone = new Map(files.map((file) => [nameIn(file.path), file]));
  const jobs: StoreJob[] = [];
  function addJob(together: Planned[], stored: string, folders: Found[]): void {
    jobs.push({ way: "array", files: together, folders, stored, note: "" });
    for (const { path } of together) alone.delete(nameIn(path));
  }
  for (const format of FORMATS.filter(({ groupSeries }) => groupSeries)) {
    const own = files.filter((file) => formats.get(file) === format).map(({ path }) => nameIn(path));
    const grouping = { ...options, formats: FORMATS, onWarning() {} };
    const series =
      own.length > 1 ? await format.groupSeries?.(folderOf(folder.place, alone), own, grouping).catch(() => []) : [];
    throwIfAborted(options.signal, folder.place);
    for (const slices of (series ?? []).filter(({ length }) => length > 1)) {
      const together = slices.sort().flatMap((name) => alone.get(name) ?? []);
      const { stored } = together[0];
      addJob(together, names.take(parentOf(stored), `${nameIn(stored)}.series.ra`), [folder]);
    }
  }
  for (const file of files.filter((each) => !formats.get(each))) {
    const header = await headerOf(file, alone, options);
    if (header) addJob([header, file], header.packedAs, []);
  }
  for (const file of alone.values()) {
    const note = formats.get(file) ? "" : NO_FORMAT;
    jobs.push({ way: note ? "search" : "array", files: [file], folders: [], stored: file.packedAs, note });
  }
  return jobs;
}

/** Takes every name that is in use, so that nothing in the archive's folder is ever written over. */
async function namesInUse({ root }: Tree, entries: Map<string, Entry>, isNew: boolean): Promise<StoredNames> {
  const names = new StoredNames(root);
  const folders = [...entries.values()]
    .filter(({ kind, stored }) => kind === "folder" && stored)
    .map(({ stored }) => stored);
  for (const { stored } of entries.values()) if (stored) names.keep(stored);
  for (const folder of isNew ? ["."] : folders) {
    for (const name of await listNames(placeIn(root, folder)).catch(() => [])) names.keep(pathIn(folder, name));
  }
  return names;
}

function planMoves({ entries, toStore }: Reconciled, root: string, names: StoredNames): Plan["moves"] {
  const replaced = new Set(toStore.map(({ path }) => path));
  const units = byStoredFile([...entries.values()]).filter((files) => files.every(({ path }) => replaced.has(path)));
  const moves = units.map((files) => {
    const from = files[0].stored;
    const stored = names.take(parentOf(from), nameIn(from));
    return { from, entries: files.map((entry) => ({ ...entry, stored })) };
  });
  for (const { from } of moves) names.free(from);
  return moves.filter(({ from }) => fs.existsSync(placeIn(root, from)));
}

async function planJobs(
  plan: Reconciled,
  found: Found[],
  names: StoredNames,
  isPlain: Matcher,
  options: PackOptions,
): Promise<StoreJob[]> {
  const { entries, toStore } = plan;
  const storedFolder = (path: string): string => entries.get(parentOf(path))?.stored ?? ".";
  for (const { kind, path } of found) {
    const entry = entries.get(path);
    if (kind === "folder" && entry) entry.stored ||= path === "." ? "." : names.take(storedFolder(path), nameIn(path));
  }
  // Copies choose first, so that they keep their own names.
  const files = toStore.map((file) => ({
    ...file,
    stored: names.take(storedFolder(file.path), nameIn(file.path)),
    packedAs: "",
  }));
  for (const file of files) file.packedAs = names.take(parentOf(file.stored), `${nameIn(file.stored)}.ra`);
  const folders = new Map(found.map((entry) => [entry.path, entry]));
  const jobs: StoreJob[][] = [];
  for (const [path, inFolder] of groupBy(files, (file) => parentOf(file.path))) {
    const plain = new Set(inFolder.filter((file) => isPlain(file.path, false)));
    jobs.push(
      [...plain].map((file) => ({ way: "copy", files: [file], folders: [], stored: file.stored, note: PLAIN })),
    );
    jobs.push(
      await group(
        folders.get(path) as Found,
        inFolder.filter((file) => !plain.has(file)),
        names,
        options,
      ),
    );
  }
  return jobs.flat();
}

export async function planTree(root: string, archive: string, options: PackOptions): Promise<Plan> {
  await checkCall(root, archive, options);
  const isExcluded = await matcherFor(options.exclude, "exclude");
  const isCopied = await matcherFor(options.copy, "copy");
  const before = stampOf(archive);
  const held = await archiveAt(archive, options);
  const { scope } = held;
  const stamp = scope === "." ? before : stampOf(held.root);
  if (!options.dryRun) checkFree(placeIn(held.root, LOCK), held.root);
  if (scope !== ".") await checkApart(root, held.root);

  let excluded: string[] = [];
  async function look(): Promise<Found[]> {
    excluded = [];
    const leavesOut = ({ path, kind }: Found): boolean =>
      isExcluded(path, kind === "folder") && excluded.push(path) > 0;
    const found = await walk(root, { signal: options.signal, leavesOut });
    for (const entry of found) entry.path = pathIn(scope, entry.path);
    return found;
  }
  const found = await look();
  const source = fs.realpathSync(root);
  const name = basename(resolve(root));
  const isSameTree = held.source
    ? placeIn(held.source, scope) === source
    : [name, ""].includes(scope === "." ? held.name : nameIn(scope));
  const meter = new Meter("writing", sizeOf(found), options);
  const isPlain: Matcher = (path) => isCopied(scope === "." ? path : path.slice(scope.length + 1), false);
  const reconciled = await reconcile(held, { found, excluded, isSameTree, isPlain }, meter, options);
  const names = await namesInUse(held, reconciled.entries, held.entries.length === 0);
  const moves = planMoves(reconciled, held.root, names);
  const jobs = await planJobs(reconciled, found, names, isPlain, options);
  const tree = { ...held, ...(scope === "." && { name, source }), parity: options.parity ?? held.parity };
  return {
    ...reconciled,
    tree,
    hadParity: held.parity,
    isGuest: scope !== "." && !isSameTree,
    stamp,
    found,
    excluded,
    jobs,
    moves,
    names,
    meter,
    look,
  };
}
