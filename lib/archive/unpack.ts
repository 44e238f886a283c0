import fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { asRawArrayError, invalid, RawArrayError, throwIfAborted } from "../array/errors.js";
import { checkOptions, warnOfSlips } from "../array/options.js";
import { wrap } from "../compression/wrappers.js";
import { checkApart, identityOf } from "../io/fs/paths.js";
import { isPipe } from "../io/fs/pipes.js";
import { type Input, type InputOptions, localPathOf } from "../ops/input/open-input.js";
import type { Restores } from "../originals/listing.js";
import { checkUsable } from "../originals/names.js";
import type { ProgressOptions } from "../stream/progress.js";
import { withWarnings } from "../stream/warnings.js";
import { type Catalogue, noOriginal, withCatalogue } from "./catalogue/catalogue.js";
import { isSafePath, MANIFEST } from "./catalogue/manifest.js";
import { isUrl } from "./catalogue/shelf.js";
import { DAMAGED_MANIFEST, type Tree, UNFINISHED } from "./catalogue/tree.js";
import { type Claims, Destination } from "./destination.js";
import {
  byPath,
  byStoredFile,
  type Entry,
  failedInPart,
  isFile,
  nameIn,
  parentOf,
  placeIn,
  sizeOf,
  type TreeNote,
} from "./entry.js";
import { restoreUnit } from "./restore.js";
import { Meter, schedule } from "./scheduler.js";
import { type Destined, unpackTask } from "./unpack-task.js";
import { matcherFor } from "./walk.js";

export interface UnpackOptions extends Omit<InputOptions, "flat" | "pages" | "member">, ProgressOptions {
  /** Replaces files that are in the way, each once the new one is complete. A folder's other files stay. */
  overwrite?: boolean;
  /** Takes only the files and folders that match one of these globs, which are matched as in .gitignore. */
  only?: readonly string[];
}

export interface UnpackResult {
  archive: string;
  /** The file or folder that came back, and any file that belongs beside it. */
  outputs: string[];
  /** "part" where the archive does not hold all that was there to pack. */
  restores: Exclude<Restores, "values">;
  /** How many files came back, and their size as they were packed. */
  files: number;
  bytes: number;
  seconds: number;
}

/** @internal */
export type Unpacked = UnpackResult & { failed: TreeNote[] };

/** The entries that the globs ask for, with the folders that lead to them. */
async function chosen({ entries, name }: Catalogue, only: readonly string[] | undefined): Promise<readonly Entry[]> {
  if (only === undefined) return entries;
  const matches = await matcherFor(only, "only");
  const wanted = new Set<string>();
  for (const { path, kind } of entries) {
    if (!only.includes(path) && !matches(path, kind === "folder")) continue;
    for (let at = path; !wanted.has(at); at = parentOf(at)) wanted.add(at);
  }
  if (wanted.size > 0) return entries.filter(({ path }) => wanted.has(path));
  const message = `holds nothing that matches ${only.join(" or ")}; "rawarray list" shows what it holds`;
  throw new RawArrayError("NOT_FOUND", message, { file: name });
}

function defaultFolder(archive: Input, tree: Tree | undefined): string {
  const path = localPathOf(archive);
  if (!tree) return path === undefined ? "." : dirname(path);
  const name = tree.scope === "." ? tree.name : nameIn(tree.scope);
  const own = isSafePath(name) && !name.includes("/") ? name : "unpacked";
  return isUrl(tree.root) ? placeIn(".", own) : join(dirname(resolve(tree.root)), own);
}

/** What keeps a tree's list from being all that was packed. The files of a run that ended are all there, though. */
function flawsOf({ tree, name }: Catalogue, { only, onWarning }: UnpackOptions): TreeNote[] {
  const flaws: TreeNote[] = [];
  function note(reason: string, isFailure: boolean): void {
    if (isFailure && only === undefined) flaws.push({ path: MANIFEST, reason });
    else onWarning?.(`${name}: ${reason}`);
  }
  if (tree?.list === "damaged") note(`cannot be trusted: ${DAMAGED_MANIFEST}`, true);
  if (tree?.list === "healable")
    note('its manifest is damaged, but its parity makes up for that; run "rawarray repair"', false);
  if (tree?.isUnfinished) note(`the archive ${UNFINISHED}`, tree.finished === undefined);
  return flaws;
}

async function sendToPipe({ shelf, name }: Catalogue, files: Entry[], options: UnpackOptions): Promise<void> {
  if (files.length !== 1)
    throw invalid(`standard output takes one file, and not ${files.length}; choose one with --only`, name);
  const output = (await import("../io/fs/standard-output.js")).standardOutput(options.signal);
  const failures = await restoreUnit({ shelf, files }, options, async ({ content }, pieces) => {
    for await (const piece of content ? wrap(content.wrapper, pieces) : pieces) await output.append(piece);
  });
  for (const error of failures.values()) throw error;
}

/** A tree's files appear as they come, and one that fails does not stop the rest. An RA file's appear all or none. */
async function writeEntries(
  catalogue: Catalogue,
  entries: readonly Entry[],
  destination: Destination,
  claims: Claims,
  options: UnpackOptions,
): Promise<Map<string, RawArrayError>> {
  const { shelf, tree, name } = catalogue;
  const failures = new Map<string, RawArrayError>();
  function attempt(entry: Entry, work: () => void): boolean {
    try {
      const above = failures.get(parentOf(entry.path));
      if (above) throw above;
      work();
      return true;
    } catch (error) {
      if (!tree && entry.kind !== "link") throw error;
      failures.set(entry.path, asRawArrayError(error));
      return false;
    }
  }
  function publish(entry: Destined): void {
    if (!attempt(entry, () => destination.publish(entry))) destination.discardTemporaries([entry]);
  }

  const usable = entries.filter((entry) => attempt(entry, () => entry.path === "." || checkUsable(entry.path, name)));
  const missing = await destination.missing(usable, claims);
  const folders = missing.filter(({ kind }) => kind === "folder");
  try {
    destination.open(folders);
    for (const entry of folders) attempt(entry, () => destination.makeFolder(entry));
    const rest = missing.filter((entry) => entry.kind !== "folder" && attempt(entry, () => {}));
    const destined = rest.map((entry) => destination.destine(entry));
    const units = byStoredFile(destined).map((files) => ({ shelf, files }));
    await schedule(unpackTask, units, options, new Meter("writing", sizeOf(destined), options), (done) => {
      const outcomes = done.flatMap(([{ files }, ofFiles]) =>
        files.map((file, at) => ({ file, failure: ofFiles[at] })),
      );
      for (const { file, failure } of outcomes) {
        attempt(file, () => {
          if (failure) throw new RawArrayError(failure.code, failure.message, { file: failure.file });
        });
      }
      if (!tree) throwIfAborted(options.signal, name);
      for (const { file, failure } of outcomes) if (!failure) publish(file);
    });
    // Links come last, so that nothing is written through one.
    for (const entry of destined) if (entry.kind === "link") publish(entry);
    await destination.finish();
  } catch (error) {
    destination.abandon();
    throw error;
  }
  return failures;
}

async function unpackInto(
  folder: string,
  catalogue: Catalogue,
  entries: readonly Entry[],
  claims: Claims,
  options: UnpackOptions,
): Promise<Map<string, RawArrayError>> {
  const { shelf, tree } = catalogue;
  const own = typeof shelf === "string" ? shelf : shelf.name;
  if (tree && !isUrl(own)) await checkApart(folder, own);
  if (fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw invalid("is a file; name the folder in which the originals are to appear", folder);
  const withOwn = new Map(claims).set(await identityOf(own), "the archive itself");
  return writeEntries(catalogue, entries, new Destination(folder, catalogue, options), withOwn, options);
}

/** @internal `unpack`, with what did not come back in the result. */
export async function unpackAll(
  archive: Input,
  given: string | undefined,
  asked: UnpackOptions,
  claims: Claims = new Map(),
): Promise<Unpacked> {
  const started = performance.now();
  const options = withWarnings(asked);
  return withCatalogue(archive, options, async (catalogue) => {
    const { name, tree } = catalogue;
    if (catalogue.restores === "values") throw noOriginal(name, catalogue.isPacked);
    const folder = given ?? defaultFolder(archive, tree);
    const wanted = await chosen(catalogue, options.only);
    const entries = wanted.filter(({ kind }) => kind !== "skipped");
    for (const { kind, path, note } of wanted)
      if (kind === "skipped") options.onWarning?.(`${placeIn(folder, path)}: was not packed, since it ${note}`);
    const failed = flawsOf(catalogue, options);
    let failures = new Map<string, RawArrayError>();
    if (isPipe(folder)) await sendToPipe(catalogue, entries.filter(isFile), options);
    else failures = await unpackInto(folder, catalogue, entries, claims, options);
    for (const [path, { message }] of failures) failed.push({ path, reason: `did not come back: ${message}` });

    const files = entries.filter((entry) => isFile(entry) && !failures.has(entry.path));
    const tops = entries.filter(({ path }) => !path.includes("/")).map(({ path }) => placeIn(folder, path));
    const isPart =
      failed.length > 0 || entries.length < wanted.length || (!options.only && catalogue.restores === "part");
    return {
      archive: name,
      outputs: tree || isPipe(folder) ? [folder] : tops,
      restores: isPart ? "part" : files.some(({ content }) => content) ? "same content" : "identical",
      files: files.length,
      bytes: sizeOf(files),
      seconds: (performance.now() - started) / 1000,
      failed: failed.sort(byPath),
    };
  });
}

/**
 * Gives back the file or folder that `pack` was given, under its own name in `folder`, or else beside the archive.
 * The archive of a tree, or a folder within one, comes back as `folder` itself.
 * No file appears unless it has the SHA-256 that it was packed with.
 * @example const { outputs } = await unpack("archive", "restored", { only: ["*.tif"] });
 */
export async function unpack(archive: Input, folder?: string, options: UnpackOptions = {}): Promise<UnpackResult> {
  warnOfSlips("unpack", options);
  checkOptions(options, "unpack(archive, folder, { overwrite: true })");
  if (folder !== undefined && (typeof folder !== "string" || folder === ""))
    throw invalid('the folder must be a path, as in unpack("scan.ra", "restored")');
  const { failed, ...result } = await unpackAll(archive, folder, options);
  if (failed.length === 0) return result;
  const code = failed.every(({ reason }) => reason.endsWith(UNFINISHED)) ? "TRUNCATED" : "CORRUPT";
  throw failedInPart(failed, code, "is unpacked", result.archive);
}
