// The check before deleting: restores originals from their archive, and compares them with what is on disk.
import { basename, dirname } from "node:path";
import { asRawArrayError, bareMessageOf, invalid, throwIfAborted } from "../array/errors.js";
import { warnOfSlips } from "../array/options.js";
import { isFolder } from "../io/fs/paths.js";
import { type ArrayDifferences, diffArrays, type DiffSide } from "../ops/diff/diff.js";
import { type Input, type InputOptions, localPathOf, locateInput } from "../ops/input/open-input.js";
import type { Restores } from "../originals/listing.js";
import type { ProgressOptions } from "../stream/progress.js";
import { withWarnings } from "../stream/warnings.js";
import { Catalogue, catalogueOfFile, isCopiedArray } from "./catalogue/catalogue.js";
import { MANIFEST } from "./catalogue/manifest.js";
import { DAMAGED_MANIFEST, findTree, UNFINISHED } from "./catalogue/tree.js";
import { sha256Of } from "./disk.js";
import {
  byPath,
  byStoredFile,
  type Entry,
  isFile,
  nounOf,
  pathFrom,
  pathIn,
  placeIn,
  sizeOf,
  type TreeNote,
} from "./entry.js";
import { compareTask, type Paired } from "./restore.js";
import { Meter, schedule } from "./scheduler.js";
import { type Found, look, matcherFor, walk } from "./walk.js";

export interface DiffOptions extends InputOptions, ProgressOptions {
  /** Counts a file and its archive as equal only if the very file comes back, and two other files if their bytes are. */
  exact?: boolean;
  /** Globs for what need not be in a tree's archive, as they were given to `pack`. */
  exclude?: readonly string[];
}

export interface TreeDifferences {
  /** How many of the tree's files were restored and found the same. */
  same: number;
  /** All in the tree that the archive cannot give back. */
  missing: TreeNote[];
  /** What the archive holds besides. */
  onlyInArchive: string[];
}

export interface OriginalDifference {
  name: string;
  archive: string;
  /** What the archive gives back of the other input, as that is now. */
  restores: Restores;
  /** Why not the original, where `restores` is "values". */
  reason?: string;
}

export interface DiffResult extends ArrayDifferences {
  /** Present for a tree and its archive, which count as their bytes. They are `equal` if all of the tree comes back. */
  tree?: TreeDifferences;
  /** Present for a file or folder on this machine and an RA file that `pack` wrote, unless their values differ. */
  original?: OriginalDifference;
}

/** What shows without reading either. */
function plainDifference(found: Found, held: Entry | undefined): string | undefined {
  if (found.kind === "skipped") return found.note;
  if (!held || held.kind === "skipped") return "is not in the archive";
  if (nounOf(found) !== nounOf(held)) return `is a ${nounOf(found)}, and in the archive a ${nounOf(held)}`;
  if (found.target !== held.target) return `leads to ${found.target}, and in the archive to ${held.target}`;
  return found.size === held.size ? undefined : `has ${found.size} bytes, and in the archive ${held.size}`;
}

async function compare(
  found: readonly Found[],
  entries: readonly Entry[],
  { shelf }: Catalogue,
  options: DiffOptions,
): Promise<TreeDifferences> {
  const held = new Map(entries.map((entry) => [entry.path, entry]));
  const paths = new Set(found.map(({ path }) => path));
  // Some disks spell accents in their own way.
  const others = new Map(
    entries.filter(({ path }) => !paths.has(path)).map((entry) => [entry.path.normalize(), entry]),
  );
  const missing: TreeNote[] = [];
  const waiting: Paired[] = [];
  for (const entry of found) {
    const twin = held.get(entry.path) ?? others.get(entry.path.normalize());
    const reason = plainDifference(entry, twin);
    held.delete(twin?.path ?? entry.path);
    if (reason) missing.push({ path: entry.path, reason });
    else if (twin && isFile(twin)) waiting.push({ ...twin, place: entry.place });
  }
  let same = 0;
  const units = byStoredFile(waiting).map((files) => ({ shelf, files }));
  await schedule(compareTask, units, options, new Meter("comparing", sizeOf(waiting), options), (done) => {
    for (const [{ files }, comparisons] of done) {
      for (const [at, { damage, differs, unread }] of comparisons.entries()) {
        const reason = damage
          ? `cannot be restored: ${damage}`
          : differs
            ? "has other bytes than the archive gives back"
            : unread;
        if (reason) missing.push({ path: files[at].path, reason });
        else same++;
      }
    }
  });
  const onlyInArchive = [...held.values()].filter(({ kind }) => kind !== "skipped").map(({ path }) => path);
  return { same, missing: missing.sort(byPath), onlyInArchive };
}

const bytesSide = (name: string, size: number): DiffSide => ({ name, dtype: "uint8", shape: [size] });

async function diffTree(folder: string, catalogue: Catalogue, options: DiffOptions): Promise<DiffResult> {
  const { name, entries, tree } = catalogue;
  const isExcluded = await matcherFor(options.exclude, "exclude");
  const found = await walk(folder, { ...options, leavesOut: ({ path, kind }) => isExcluded(path, kind === "folder") });
  const isManifest = ({ path }: Entry): boolean => path === MANIFEST;
  if (found.some(isManifest) && !entries.some(isManifest))
    throw invalid(`is an archive, as ${name} is; to check a copy of an archive, run "rawarray verify" on it`, folder);
  const { onWarning } = withWarnings(options);
  if (!found.some(isFile)) onWarning?.(`${folder}: has no files, so none was compared; is its disk mounted?`);
  const differences = await compare(found, entries, catalogue, options);
  if (tree?.list === "damaged") differences.missing.unshift({ path: ".", reason: `${MANIFEST}: ${DAMAGED_MANIFEST}` });
  if (tree?.isUnfinished) {
    // Until a run has ended, the next one may replace what it has stored.
    const finished = new Set(tree.finished?.map(({ sha256 }) => sha256));
    const paths = new Set(found.map(({ path }) => path.normalize()));
    const isFresh = (entry: Entry): boolean => isFile(entry) && !finished.has(entry.sha256);
    if (entries.some((entry) => isFresh(entry) && paths.has(entry.path.normalize())))
      differences.missing.unshift({ path: ".", reason: `the archive ${UNFINISHED}` });
    else onWarning?.(`${name}: ${UNFINISHED}`);
  }
  const sides = { a: bytesSide(folder, sizeOf(found)), b: bytesSide(name, sizeOf(entries)), sameMetadata: true };
  return { equal: differences.missing.length === 0, ...sides, tree: differences };
}

/** What is on disk under the paths that an RA file's entries have. The file or folder itself may have been renamed. */
async function counterparts(path: string, entries: readonly Entry[], options: DiffOptions): Promise<Found[]> {
  const [top] = entries;
  if (await isFolder(path)) {
    const files = new Set(entries.filter(isFile).map((entry) => pathFrom(top.path, entry.path)));
    return (await walk(path, options)).map((found) => {
      // A link to a frame is packed as the frame.
      const followed = found.kind === "link" && files.has(found.path) ? look(found.place, "", true) : found;
      return { ...followed, path: pathIn(top.path, found.path) };
    });
  }
  const files = entries.filter(isFile);
  const sha256 = files.length > 1 && (await sha256Of(path, options));
  const own =
    files.find((entry) => entry.sha256 === sha256) ?? files.find((entry) => entry.path === basename(path)) ?? top;
  // The other half of a pair is found by its name.
  const partners = top.kind === "folder" ? [] : files.filter((entry) => entry !== own);
  return [
    look(path, own.path, true),
    ...partners.map((entry) => look(placeIn(dirname(path), entry.path), entry.path, true)),
  ];
}

async function diffOriginal(path: string, catalogue: Catalogue, options: DiffOptions): Promise<OriginalDifference> {
  const { name: archive, entries } = catalogue;
  const onlyValues = (reason: string): OriginalDifference => ({ name: path, archive, restores: "values", reason });
  if (entries.length === 0) return onlyValues("it holds no original");
  try {
    const found = await counterparts(path, entries, options);
    const [first] = (await compare(found, entries, catalogue, options)).missing;
    if (first)
      return onlyValues(`${found.find((entry) => entry.path === first.path)?.place ?? first.path} ${first.reason}`);
    return { name: path, archive, restores: entries.some(({ content }) => content) ? "same content" : "identical" };
  } catch (error) {
    throwIfAborted(options.signal);
    return onlyValues(bareMessageOf(asRawArrayError(error)));
  }
}

/** Undefined for anything but a packed RA file. What is wrong with an input is left for the comparison of values to say. */
async function archiveAt(input: Input, options: DiffOptions): Promise<Catalogue | undefined> {
  const location = await locateInput(input, { ...options, flat: undefined, onWarning() {} }).catch(() => undefined);
  if (location?.kind !== "file") return undefined;
  const catalogue = await catalogueOfFile(location.source, options).catch(() => undefined);
  if (catalogue?.isPacked) return catalogue;
  return void (await location.source.close());
}

async function diffWithArchive(
  a: Input,
  b: Input,
  path: string,
  catalogue: Catalogue,
  options: DiffOptions,
): Promise<DiffResult> {
  if (options.exact || catalogue.isGuessed) {
    const original = await diffOriginal(path, catalogue, options);
    const side = bytesSide(path, sizeOf(await walk(path, options)));
    const held = bytesSide(catalogue.name, sizeOf(catalogue.entries));
    const sides = localPathOf(a) === path ? { a: side, b: held } : { a: held, b: side };
    return { equal: original.restores === "identical", ...sides, sameMetadata: true, original };
  }
  const losses: string[] = [];
  const result: DiffResult = await diffArrays(a, b, options, (message) => losses.push(message));
  if (result.equal && options.member === undefined && options.pages === undefined)
    result.original = await diffOriginal(path, catalogue, options);
  // What the array lacks is no loss where the original comes back.
  if ((result.original?.restores ?? "values") === "values")
    for (const loss of losses) withWarnings(options).onWarning?.(loss);
  return result;
}

/** Two files that are not a file and its archive. */
async function diffBytes(a: Input, b: Input, options: DiffOptions): Promise<DiffResult> {
  const sides: (DiffSide & { sha256: string })[] = [];
  for (const input of [a, b]) {
    const path = localPathOf(input);
    if (path !== undefined && !(await isFolder(path)))
      sides.push({ ...bytesSide(path, look(path, ".", true).size), sha256: await sha256Of(path, options) });
  }
  if (sides.length < 2)
    throw invalid("--exact (exact: true) compares a file or folder on this machine with its archive, or two files");
  const [{ sha256: ofA, ...sideA }, { sha256: ofB, ...sideB }] = sides;
  return { equal: ofA === ofB, a: sideA, b: sideB, sameMetadata: true };
}

/**
 * Compares two arrays of any formats and dtypes, exactly. Quantized files are compared as floats.
 * Two files with the same members are compared member by member.
 * Of a tree and its archive, it restores every file and lists all that the archive cannot give back.
 * `flat`, `pages` and `member` apply to whichever input has a use for them.
 * @example const { equal } = await diff("scan.tif", "scan.ra", { exact: true });
 */
export async function diff(a: Input, b: Input, options: DiffOptions = {}): Promise<DiffResult> {
  warnOfSlips("diff", options);
  // If both could be, the second is the archive of the first.
  const orders = [
    { path: localPathOf(a), archive: b },
    { path: localPathOf(b), archive: a },
  ];
  for (const { path, archive } of orders) {
    if (path === undefined || !(await isFolder(path))) continue;
    const tree = await findTree(archive, options);
    if (!tree) continue;
    const catalogue = Catalogue.ofTree(tree, String(archive), options);
    if (!options.exact && (await isCopiedArray(tree, archive))) return diffWithArchive(a, b, path, catalogue, options);
    const result = await diffTree(path, catalogue, options);
    return archive === b ? result : { ...result, a: result.b, b: result.a };
  }
  const ofA = await archiveAt(a, options);
  const ofB = await archiveAt(b, options);
  try {
    // Two archives are compared as two arrays.
    const { path, catalogue } = ofB ? { ...orders[0], catalogue: ofB } : { ...orders[1], catalogue: ofA };
    if (catalogue && path !== undefined && !(ofA && ofB)) return await diffWithArchive(a, b, path, catalogue, options);
    return await (options.exact ? diffBytes(a, b, options) : diffArrays(a, b, options));
  } finally {
    await ofA?.close();
    await ofB?.close();
  }
}
