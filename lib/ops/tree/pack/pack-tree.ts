// Mirrors a tree as an archive: images become RA files, the rest is copied, and a manifest lists it all.
import fs from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { invalid, RawArrayError } from "../../../array/errors.js";
import { syncFolder, writeFileAtomically } from "../../../io/fs/durable/atomic.js";
import { remove } from "../../../io/fs/durable/entries.js";
import { onFile, withFileSource } from "../../../io/fs/file-source.js";
import { identityOf } from "../../../io/fs/paths.js";
import { isPipe } from "../../../io/fs/pipes.js";
import { listNames } from "../../../io/fs/names.js";
import { parityAtEnd } from "../../../parity/layout.js";
import type { ProgressOptions } from "../../../stream/progress.js";
import { whyNoExtras } from "../../output/extras.js";
import { checkOutputOptions } from "../../output/write-output.js";
import type { PackOptions } from "../../pack/pack.js";
import { verify } from "../../verify.js";
import { checkApart, isTreeArchive, readFinishedManifest } from "../archive.js";
import { Earlier } from "./earlier.js";
import { planJobs } from "./jobs.js";
import {
  byStoredFile,
  FIRST_WORDS,
  formatEntry,
  JOURNAL,
  nameIn,
  parentOf,
  pathIn,
  type TreeEntry,
} from "../manifest.js";
import { Mirror, type PackFile } from "./mirror.js";
import { writeOwnFiles } from "../own-parity.js";
import { folded, StoredNames } from "../stored-names.js";
import { summarize, throwIfAnyFailed, type TreePackResult } from "../summary.js";
import { Meter, sizeOf, together } from "../together.js";
import { checkStored } from "../verify-tree.js";
import { walk } from "../walk.js";

const LEFT_BY_A_WRITER = /^\..*\.\d+-\w+\.partial$/;

const asPackedRa = (options: PackOptions): PackOptions & { format: "ra" } => ({
  ...options,
  codec: options.codec ?? "balanced",
  format: "ra",
});

async function checkCall(root: string, archive: string, options: PackOptions): Promise<void> {
  const reason = options.flat ? "a layout for bare values is given" : whyNoExtras(asPackedRa(options));
  if (reason) throw invalid(`a tree's files come back identical, which is not possible when ${reason}`);
  checkOutputOptions(archive, asPackedRa(options));
  if (!(await onFile(root, () => fs.stat(root))).isDirectory())
    throw invalid("is not a folder; pack a file without -r (recursive: true)", root);
  if ((await fs.stat(archive).catch(() => undefined))?.isDirectory() === false)
    throw new RawArrayError("EXISTS", "is a file, and a tree's archive is a folder", { file: archive });
  await checkApart(archive, root);
  await checkApart(root, archive);
}

/** Gives each RA file of an archive this much parity, unless it has it. */
async function matchParity(archive: string, stored: string, packFile: PackFile, options: PackOptions): Promise<void> {
  const path = join(archive, stored);
  if (((await withFileSource(path, parityAtEnd))?.layout.percent ?? 0) === options.parity) return;
  const { parity, signal, threads, limits } = options;
  await packFile(path, path, { parity, signal, threads, limits, overwrite: true, onWarning: () => {} });
}

/** Gives every folder and file the name that it has in the archive, or would have as a copy. */
function nameCopies(entries: TreeEntry[], tree: Map<string, TreeEntry>, earlier: Earlier): StoredNames {
  const names = new StoredNames();
  for (const entry of entries) {
    const before = earlier.entries.get(entry.path);
    if (entry.kind === "folder" && before?.kind === "folder") entry.stored = before.stored;
    if (entry.kind !== "link" && entry.stored) names.keep(entry.stored);
  }
  entries[0].stored = ".";
  for (const entry of entries) {
    if (entry.stored || (entry.kind !== "folder" && entry.kind !== "copied")) continue;
    entry.stored = names.take(tree.get(parentOf(entry.path))?.stored ?? ".", nameIn(entry.path));
  }
  return names;
}

/** Removes what earlier runs left that no entry names, and makes every folder's entries survive a power cut. */
async function tidy(archive: string, entries: TreeEntry[], earlier: Earlier, options: PackOptions): Promise<void> {
  const inArchive = (list: Iterable<TreeEntry>): TreeEntry[] =>
    [...list].filter(({ kind }) => kind !== "link" && kind !== "skipped");
  const kept = new Set(inArchive(entries).map(({ stored }) => folded(stored)));
  for (const { kind, stored } of inArchive(earlier.entries.values()).reverse()) {
    const path = join(archive, stored);
    if (!kept.has(folded(stored))) await (kind === "folder" ? fs.rmdir(path) : fs.unlink(path)).catch(() => {});
  }
  async function tidyFolder({ stored }: TreeEntry): Promise<void> {
    const folder = join(archive, stored);
    for (const name of earlier.entries.size > 0 ? await listNames(folder) : []) {
      if (LEFT_BY_A_WRITER.test(name) && !kept.has(folded(pathIn(stored, name)))) await remove(join(folder, name));
    }
    await syncFolder(folder);
  }
  await onFile(archive, () =>
    together(
      entries.filter(({ kind }) => kind === "folder"),
      tidyFolder,
      options,
    ),
  );
}

/** The journal makes the folder known as an unfinished archive before anything else is in it. */
async function begin(archive: string, mode: number, earlier: Earlier, parity: number): Promise<void> {
  await onFile(archive, () => fs.mkdir(archive, { recursive: true, mode: mode | 0o700 }));
  const text = Buffer.from(
    `${FIRST_WORDS}unfinished\nparity\t${parity}\n${earlier.unfinished.map(formatEntry).join("")}`,
  );
  await writeFileAtomically(join(archive, JOURNAL), (sink) => sink.append(text), { overwrite: true });
}

/** What could not be read is listed in the result, and the rest is packed all the same. */
async function packTree(
  root: string,
  archive: string,
  given: PackOptions,
  packFile: PackFile,
): Promise<TreePackResult> {
  const started = performance.now();
  await checkCall(root, archive, given);
  const earlier = await Earlier.read(archive, given.overwrite);
  const options = { ...given, recursive: false, parity: given.parity ?? earlier.parity };
  const entries = await walk(root, options);
  const tree = new Map(entries.map((entry) => [entry.path, entry]));
  earlier.checkNothingIsLost(tree);
  const meter = new Meter("writing", sizeOf(entries), options);
  const inTurn = (
    units: Iterable<TreeEntry[]>,
    passes: number,
    work: (files: TreeEntry[], watching: ProgressOptions) => Promise<boolean>,
  ): Promise<void> =>
    together(
      units,
      (files) => meter.during(files[0].path, sizeOf(files), passes, (watching) => work(files, watching)),
      options,
      sizeOf,
    );

  await inTurn(byStoredFile(earlier.entries.values()).values(), 1, async (files, watching) => {
    if (!(await earlier.stands(files, root, tree, { ...options, ...watching }))) return false;
    for (const { path, kind, sha256, stored, note } of files)
      Object.assign(tree.get(path) ?? {}, { kind, sha256, stored, note });
    return true;
  });
  const kept = entries.filter(({ sha256 }) => sha256);
  await begin(archive, entries[0].mode, earlier, options.parity);
  const keptPacked = byStoredFile(kept.filter(({ kind }) => kind === "packed"));
  await together(
    keptPacked,
    ([stored]) => matchParity(archive, stored, packFile, options),
    options,
    ([, files]) => sizeOf(files),
  );

  const names = nameCopies(entries, tree, earlier);
  const mirror = new Mirror(root, archive, tree, packFile, options);
  const folders = entries.filter(({ kind }) => kind === "folder");
  for (const { stored, mode } of folders) {
    await onFile(join(archive, stored), () => fs.mkdir(join(archive, stored), { recursive: true, mode: mode | 0o700 }));
  }
  mirror.note(folders);
  const toDo = (): TreeEntry[] => entries.filter(({ kind, sha256 }) => kind === "copied" && !sha256);
  const loose: TreeEntry[][] = [];
  async function packJob(files: TreeEntry[], watching: ProgressOptions): Promise<boolean> {
    const { stored } = files[0];
    const name = names.take(parentOf(stored), `${nameIn(stored)}${files.length > 1 ? ".series" : ""}.ra`);
    const isPacked = await mirror.pack(files, name, watching);
    if (!isPacked && files.length > 1) for (const entry of files) loose.push([entry]);
    return isPacked;
  }
  await inTurn(await planJobs(root, toDo(), options), 2, packJob);
  await inTurn(loose, 2, packJob);
  await inTurn(
    toDo().map((entry) => [entry]),
    1,
    async ([entry], watching) => (await mirror.copy(entry, watching), true),
  );

  for (const entry of entries) if (entry.kind === "skipped") entry.stored = "";
  await tidy(archive, entries, earlier, options);
  await writeOwnFiles(archive, { name: basename(resolve(root)), parity: options.parity, entries }, options);
  await onFile(archive, () => remove(join(archive, JOURNAL)).then(() => syncFolder(archive)));
  return summarize(root, archive, entries, kept.length, started);
}

/** Gives a finished archive another amount of parity, without its tree. Damage is refused, since parity would preserve it. */
async function protectTree(archive: string, options: PackOptions, packFile: PackFile): Promise<TreePackResult> {
  const started = performance.now();
  const { parity = 0, overwrite } = options;
  if (options.codec) throw invalid("an archive of a tree is not recoded; unpack it and pack the tree again", archive);
  checkOutputOptions(archive, asPackedRa(options));
  if (!overwrite)
    throw new RawArrayError("EXISTS", "is changed in place, which takes --force (overwrite: true)", { file: archive });
  const { name, entries, isIntact } = await readFinishedManifest(archive);
  const damaged = (file: string, problem: string): RawArrayError =>
    new RawArrayError("CORRUPT", `${problem}; run "rawarray repair" on the archive first`, { file });
  if (!isIntact) throw damaged(archive, "its manifest is damaged");
  const meter = new Meter("writing", sizeOf(entries), options);
  async function protect([stored, files]: [string, TreeEntry[]]): Promise<void> {
    if (files[0].kind === "packed") await matchParity(archive, stored, packFile, options);
    else {
      const { ok, name: file, problems } = await checkStored(archive, files, verify, { signal: options.signal });
      if (!ok) throw damaged(file, problems[0]);
    }
    meter.advance(stored, sizeOf(files));
  }
  await together(byStoredFile(entries), protect, options, ([, files]) => sizeOf(files));
  await writeOwnFiles(archive, { name, parity, entries }, options);
  return summarize(archive, archive, entries, 0, started);
}

/** Undefined where the call is not about a tree after all. */
export async function packTreeIfAsked(
  path: string | undefined,
  output: string,
  options: PackOptions,
  packFile: PackFile,
): Promise<TreePackResult | undefined> {
  const mayProtect = options.parity !== undefined && path !== undefined && typeof output === "string";
  if (mayProtect && (await identityOf(path)) === (await identityOf(output)) && (await isTreeArchive(path)))
    return protectTree(path, options, packFile);
  if (!options.recursive) return undefined;
  if (path === undefined || isPipe(output)) throw invalid("a tree and its archive are folders on this machine");
  const result = await packTree(path, output, options, packFile);
  if (!options.listsFailures) throwIfAnyFailed(result.failed, "IO", "is packed", path);
  return result;
}
