// Goes through a folder and all below it, and checks every array that it finds.
import { join } from "node:path";
import { asRawArrayError, bareMessageOf, type ErrorCode, throwIfAborted } from "../array/errors.js";
import { formatNamedBy, FORMATS, hasCodecs } from "../formats/all.js";
import { detectFile } from "../formats/detect.js";
import type { LocalFolder } from "../formats/format.js";
import { sortNaturally } from "../formats/frames/order.js";
import { endingOf } from "../formats/outputs.js";
import { localFolder, onFile, withFileSource } from "../io/fs/file-source.js";
import { listNames, statOf } from "../io/fs/names.js";
import { isLitter } from "../io/litter.js";
import type { VerifyOptions, VerifyResult } from "./verify.js";

/** A file that was not checked. */
export interface Unchecked {
  name: string;
  reason: string;
  /** Present where that fails the folder: the file could not be read, or is an RA file of an unknown kind. */
  error?: ErrorCode;
}

/** Checks one file or array folder. Where a file is not one of ours after all, it may throw UNKNOWN_FORMAT. */
export type Check = (path: string, mustBeOurs: boolean) => Promise<VerifyResult>;

const UNKNOWN = "is in no format that rawarray reads";

/** Gathers the results for the files of a folder into one. */
export class Tally {
  readonly files: VerifyResult[] = [];
  readonly unchecked: Unchecked[] = [];

  constructor(private readonly options: VerifyOptions) {}

  /** The files of a tree's archive are too many to report one by one, so of those only a failure is. */
  add(result: VerifyResult, isOfTree = false): void {
    this.files.push(result);
    if (!isOfTree || !result.ok) this.options.onChecked?.(result);
  }

  resultFor(name: string): VerifyResult {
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
    const [checksummed, repairable] = [files.length > 0 && bare === 0, files.some((file) => file.repairable)];
    return { name, ok: problems.length === 0, checksummed, repairable, problems, damaged: [], notes, files, unchecked };
  }
}

/** What can be done with a folder that is one array, such as darr's. Undefined for any other folder. */
export async function arrayFolderAt(path: string): Promise<LocalFolder | undefined> {
  for (const format of FORMATS) {
    if (format.localFolder && (await format.matchesFolder?.(localFolder(path), FORMATS))) return format.localFolder();
  }
  return undefined;
}

/** A file with the ending of a format must be in it, so that one whose start is damaged is not passed over. */
const isClaimed = (name: string): boolean =>
  FORMATS.some(({ extensions }) => endingOf(name.replace(/\.(gz|bz2|xz)$/i, ""), extensions));

async function mayBeOurs(path: string): Promise<boolean> {
  return withFileSource(path, (source) => detectFile(source, FORMATS).then(Boolean, () => true));
}

/** `checkWhole` checks a folder that is a unit by itself, and says whether it was one. */
export async function verifyFolder(
  root: string,
  tally: Tally,
  check: Check,
  checkWhole: (path: string) => Promise<boolean>,
  options: VerifyOptions,
): Promise<void> {
  const seen = new Set<string>();
  const pass = (name: string, reason: string): void => void tally.unchecked.push({ name, reason });

  async function visitFolder(path: string): Promise<void> {
    if (await checkWhole(path)) return;
    const array = await arrayFolderAt(path);
    if (array) {
      const result = await check(path, true);
      tally.add({ ...result, repairable: result.repairable || (!result.ok && array.canRepair(path, options)) });
    }
    const names = await onFile(path, () => (array ? array.otherFiles(path) : listNames(path)));
    for (const name of sortNaturally(names)) await visit(join(path, name), name);
  }

  async function visitEntry(path: string, name: string): Promise<void> {
    const stats = await onFile(path, () => statOf(path));
    const mustBeOurs = isClaimed(name) && !isLitter(name);
    if (stats.isDirectory()) {
      // Links can lead in a circle. Some network file systems number every file 0.
      const identity = stats.ino === 0n ? path : `${stats.dev}:${stats.ino}`;
      if (seen.has(identity)) return pass(path, "leads to a folder that is checked under another name");
      seen.add(identity);
      await visitFolder(path);
    } else if (!stats.isFile()) pass(path, "is not a regular file");
    else if (isLitter(name) && name.endsWith(".partial")) pass(path, "was left unfinished by a writer");
    else if (mustBeOurs || (await mayBeOurs(path))) tally.add(await check(path, mustBeOurs));
    else pass(path, UNKNOWN);
  }

  async function visit(path: string, name: string): Promise<void> {
    try {
      await visitEntry(path, name);
    } catch (thrown) {
      throwIfAborted(options.signal, root);
      const error = asRawArrayError(thrown, path);
      const fails = error.code === "IO" || hasCodecs(formatNamedBy(name)) || path === root;
      tally.unchecked.push({ name: path, reason: bareMessageOf(error), ...(fails && { error: error.code }) });
    }
  }

  await visit(root, "");
}
