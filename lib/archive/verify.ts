// Checks a file, an archive, or every array and archive in a folder at any depth.
import { asRawArrayError, bareMessageOf, type ErrorCode, throwIfAborted, withoutSecrets } from "../array/errors.js";
import { warnOfSlips } from "../array/options.js";
import { formatNamedBy, FORMATS, hasCodecs } from "../formats/all.js";
import { detectFile } from "../formats/detect.js";
import { sortNaturally } from "../formats/frames/order.js";
import { endingOf } from "../formats/outputs.js";
import { onFile, withFileSource } from "../io/fs/file-source.js";
import { listNames, statOf } from "../io/fs/names.js";
import { isLitter } from "../io/litter.js";
import { arrayFolderAt, type Input, localPathOf, locateInput } from "../ops/input/open-input.js";
import { type FileVerdict, verifyLocation, type VerifyOptions } from "../ops/verify.js";
import type { Restores } from "../originals/listing.js";
import { Catalogue } from "./catalogue/catalogue.js";
import { hasLostManifest } from "./catalogue/recover.js";
import { findTree, readTree, type Tree } from "./catalogue/tree.js";
import { placeIn } from "./entry.js";
import { verifyTree } from "./verify-tree.js";

/** A file that was not checked. */
export interface Unchecked {
  name: string;
  reason: string;
  /** Present where that fails the folder: the file could not be read, or is an RA file of an unknown kind. */
  error?: ErrorCode;
}

export interface VerifyResult extends FileVerdict {
  /** Of a folder that is not one array: the result for each file that was checked, at any depth. */
  files?: VerifyResult[];
  /** With `files`: the others, and why. */
  unchecked?: Unchecked[];
}

const UNKNOWN = "is in no format that rawarray reads";

/** A file with the ending of a format must be in it, so that one whose start is damaged is not passed over. */
const isClaimed = (name: string): boolean =>
  FORMATS.some(({ extensions }) => endingOf(name.replace(/\.(gz|bz2|xz)$/i, ""), extensions));

async function mayBeOurs(path: string): Promise<boolean> {
  return withFileSource(path, (source) => detectFile(source, FORMATS).then(Boolean, () => true));
}

/** Gathers the results for the files of a folder into one. */
class Tally {
  readonly files: VerifyResult[] = [];
  readonly unchecked: Unchecked[] = [];
  readonly #seen = new Set<string>();

  constructor(
    private readonly root: string,
    private readonly options: VerifyOptions,
    private readonly onChecked?: (result: VerifyResult) => void,
  ) {}

  #add(result: VerifyResult): void {
    this.files.push(result);
    this.onChecked?.(result);
  }

  /** Its files are too many to report one by one, so of those only a failure is. Gives what it restores. */
  async addTree(tree: Tree, name: string): Promise<Restores> {
    const catalogue = Catalogue.ofTree(tree, name, this.options);
    const { verdicts, unchecked } = await verifyTree(catalogue, tree, this.options);
    for (const verdict of verdicts) {
      if (verdict.ok) this.files.push(verdict);
      else this.#add(verdict);
    }
    for (const { path, reason } of unchecked) this.unchecked.push({ name: path, reason });
    return verdicts.every(({ ok }) => ok) ? catalogue.restores : "part";
  }

  async #check(path: string, mustBeOurs: boolean): Promise<VerifyResult> {
    return verifyLocation(await locateInput(path), this.options, mustBeOurs);
  }

  async #visitFolder(path: string): Promise<void> {
    const { options } = this;
    const tree =
      (await readTree(path, options)) ??
      ((await hasLostManifest(path, options, false)) && (await readTree(path, options, true)));
    if (tree) return void (await this.addTree(tree, path));
    const array = await arrayFolderAt(path);
    if (array) {
      const result = await this.#check(path, true);
      this.#add({ ...result, repairable: result.repairable || (!result.ok && array.canRepair(path, options)) });
    }
    const names = await onFile(path, () => (array ? array.otherFiles(path) : listNames(path)));
    for (const name of sortNaturally(names)) await this.visit(placeIn(path, name), name);
  }

  async #visitEntry(path: string, name: string): Promise<void> {
    const pass = (reason: string): void => void this.unchecked.push({ name: path, reason });
    const stats = await onFile(path, () => statOf(path));
    const mustBeOurs = isClaimed(name) && !isLitter(name);
    if (stats.isDirectory()) {
      // Links can lead in a circle. Some network file systems number every file 0.
      const identity = stats.ino === 0n ? path : `${stats.dev}:${stats.ino}`;
      if (this.#seen.has(identity)) return pass("leads to a folder that is checked under another name");
      this.#seen.add(identity);
      await this.#visitFolder(path);
    } else if (!stats.isFile()) pass("is not a regular file");
    else if (isLitter(name) && name.endsWith(".partial")) pass("was left unfinished by a writer");
    else if (mustBeOurs || (await mayBeOurs(path))) this.#add(await this.#check(path, mustBeOurs));
    else pass(UNKNOWN);
  }

  async visit(path: string, name: string): Promise<void> {
    try {
      await this.#visitEntry(path, name);
    } catch (thrown) {
      throwIfAborted(this.options.signal, this.root);
      const error = asRawArrayError(thrown, path);
      const isArchive = hasCodecs(formatNamedBy(name)) || error.file?.includes("rawarray-");
      const fails = error.code === "IO" || isArchive || path === this.root;
      this.unchecked.push({ name: path, reason: bareMessageOf(error), ...(fails && { error: error.code }) });
    }
  }

  result(name: string): VerifyResult {
    const { files, unchecked } = this;
    const problems = [
      ...files.flatMap((file) => file.problems.map((problem) => `${file.name}: ${problem}`)),
      ...unchecked.filter(({ error }) => error).map((file) => `${file.name}: ${file.reason}`),
    ];
    if (files.length + problems.length === 0) problems.push("holds no file that can be checked");
    const bare = files.filter(({ ok, checksummed }) => ok && !checksummed).length;
    const notes = [
      ...(bare > 0 ? [`no checksum covers the values in ${bare} of its files: a change would go unnoticed`] : []),
      ...(unchecked.length > 0 ? [`${unchecked.length} of its files could not be checked`] : []),
    ];
    const checksummed = files.length > 0 && bare === 0;
    const repairable = files.some((file) => file.repairable);
    return { name, ok: problems.length === 0, checksummed, repairable, problems, damaged: [], notes, files, unchecked };
  }
}

/** @internal `verify`, which tells of each file of a folder as soon as it is checked. */
export async function verifyEach(
  input: Input,
  options: VerifyOptions,
  onChecked?: (result: VerifyResult) => void,
): Promise<VerifyResult> {
  const path = localPathOf(input);
  const name = path ?? withoutSecrets(String(input));
  const tally = new Tally(name, options, onChecked);
  const tree = options.flat ? undefined : await findTree(input, options);
  if (tree) {
    const restores = await tally.addTree(tree, name);
    return { ...tally.result(name), restores };
  }
  const location = await locateInput(input, options);
  if (path === undefined || location.kind === "file" || options.flat) return verifyLocation(location, options);
  await tally.visit(path, "");
  const result = tally.result(path);
  // An array's folder in which nothing else was checked is reported as that array.
  const isAlone = tally.files.length === 1 && result.ok === tally.files[0].ok;
  return isAlone && (await arrayFolderAt(path)) ? tally.files[0] : result;
}

/**
 * Reads all of an array and checks whatever its format allows, with its parity. Of an archive, it restores every
 * original. Of a folder, it checks every array at any depth. Damage is reported; any other failure is thrown.
 * @example const { ok, problems, restores } = await verify("archive");
 */
export function verify(input: Input, options: VerifyOptions = {}): Promise<VerifyResult> {
  warnOfSlips("verify", options);
  return verifyEach(input, options);
}
