// Heals a tree's archive in place, and hands any other input to the repair of its format.
import { join } from "node:path";
import { invalid, RawArrayError } from "../array/errors.js";
import { warnOfSlips } from "../array/options.js";
import { abridge } from "../array/text.js";
import { openFileSource } from "../io/fs/file-source.js";
import { isFolder } from "../io/fs/paths.js";
import { arrayFolderAt, type Input, localPathOf } from "../ops/input/open-input.js";
import { writeHealed } from "../ops/parity/heal.js";
import { searchForParity } from "../ops/parity/search.js";
import { repairArray, type RepairOptions, type RepairResult } from "../ops/repair.js";
import type { FileVerdict } from "../ops/verify.js";
import { Patient } from "../parity/block.js";
import { Journal, stampOf, withLock } from "./catalogue/journal.js";
import { MANIFEST } from "./catalogue/manifest.js";
import { percentOfOwnParity } from "./catalogue/own-parity.js";
import { recover } from "./catalogue/recover.js";
import { isUrl } from "./catalogue/shelf.js";
import { findTree, readTree, type Tree } from "./catalogue/tree.js";
import type { Entry } from "./entry.js";
import { healCopies } from "./heal-copies.js";
import { verifyStored, verifyUnit } from "./verify-stored.js";
import { verifyOwnFiles } from "./verify-tree.js";

const NOT_KNOWN =
  "Without the old list, nothing tells of files that are missing, of links, of names that were changed to suit any disk, of the times of folders, or of damage in a plain copy that it did not cover.";

async function healPacked(path: string, options: RepairOptions): Promise<void> {
  const source = await openFileSource(path);
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= source.close());
  try {
    const parity = await searchForParity(source, options);
    const patient = parity && (await Patient.examine(source, parity, options));
    if (patient) await writeHealed(patient, path, { ...options, overwrite: true }, close);
  } finally {
    await close();
  }
}

function describeLoss({ name, problems, repairable }: FileVerdict, [{ kind }]: Entry[]): string {
  const salvage =
    kind === "packed" && repairable ? ' "rawarray repair" on the file itself saves what is intact in it.' : "";
  return `Could not heal ${name}: ${problems[0]}.${salvage}`;
}

/** A file counts as healed once it has passed the check that it failed. Gives those that still fail. */
async function healStored(
  tree: Tree,
  entries: Entry[],
  actions: string[],
  options: RepairOptions,
): Promise<Map<Entry[], FileVerdict>> {
  const failed = new Map<Entry[], FileVerdict>();
  await verifyStored(tree.root, entries, options, (verdict, files) => void (verdict.ok || failed.set(files, verdict)));
  const copies = [...failed.keys()].flat().filter(({ kind }) => kind === "copied");
  await healCopies(tree, new Set(copies.map(({ stored }) => stored)), options);
  for (const [files, { name, parity }] of failed) {
    if (files[0].kind === "packed" && parity) await healPacked(name, options);
    const verdict = await verifyUnit({ shelf: tree.root, files }, { ...options, onProgress: undefined });
    if (verdict.ok && failed.delete(files)) actions.push(`Healed ${name}.`);
    else failed.set(files, verdict);
  }
  return failed;
}

function describeList({ root, list, isUnfinished, adopted }: Tree): string[] {
  const manifest = join(root, MANIFEST);
  const found = abridge(adopted.map(({ path }) => path));
  return [
    ...(list === "healable" ? [`Healed ${manifest}.`] : []),
    ...(list === "damaged" ? [`Rebuilt ${manifest} from what is there.`, NOT_KNOWN] : []),
    ...(adopted.length > 0 ? [`Listed what had no line: ${found}.`] : []),
    ...(isUnfinished
      ? ['Closed a run that had stopped. Run the same "rawarray pack -r" for what it had not reached.']
      : []),
  ];
}

async function repairTree(root: string, options: RepairOptions): Promise<RepairResult> {
  let tree = (await readTree(root, options, true)) as Tree;
  if (tree.list === "damaged") tree.parity ||= await percentOfOwnParity(root, options);
  const actions: string[] = [];
  let failed = await healStored(tree, tree.entries, actions, options);
  const doubted = [...failed.keys()].flat();
  const { entries, adopted } = await recover(root, tree.entries, { ...options, doubted, isSound: true });
  if (adopted.length > 0) {
    const unsure = new Set([...doubted, ...adopted]);
    tree = { ...tree, entries, adopted: [...tree.adopted, ...adopted] };
    failed = await healStored(
      tree,
      entries.filter((entry) => unsure.has(entry)),
      actions,
      options,
    );
  }
  const hasDamagedCopy = [...failed.keys()].some(([{ kind }]) => kind === "copied");
  const listActions = describeList(tree);
  const failedCopies = hasDamagedCopy ? [...failed.values()].map((verdict) => ({ ...verdict })) : [];
  const ownFlaws =
    listActions.length > 0 ? [] : (await verifyOwnFiles(tree, failedCopies, options)).filter(({ ok }) => !ok);
  if (listActions.length > 0 || (ownFlaws.length > 0 && !hasDamagedCopy)) {
    const journal = new Journal(root, tree, options);
    await journal.begin();
    journal.clearLitter();
    await journal.finish({ keepsParity: hasDamagedCopy });
    actions.unshift(...listActions);
    actions.push(...ownFlaws.map(({ name }) => `Made ${name} again.`));
  }
  const losses = [...failed].map(([files, verdict]) => describeLoss(verdict, files)).sort();
  const lossy = losses.length > 0 || tree.list === "damaged";
  return { input: root, output: root, lossy, lost: [], actions: [...actions, ...losses] };
}

/** Only the user can know that a folder of plain copies, with no manifest left, is an archive. */
async function forcedRoot(input: Input, { overwrite }: RepairOptions): Promise<string | undefined> {
  const path = localPathOf(input);
  if (path === undefined || !(await isFolder(path)) || (await arrayFolderAt(path))) return undefined;
  if (overwrite) return path;
  const message =
    "is not a darr array, nor is it plainly an archive; if it is an archive that has lost its manifest, make a new one with --force (overwrite: true)";
  throw new RawArrayError("UNKNOWN_FORMAT", message, { file: path });
}

/**
 * Writes a packed RA file anew: healed from its parity, or else from every intact chunk. A torn darr folder is made
 * valid again in place, and so is the archive of a tree. Nothing that is still there is dropped.
 */
export async function repair(input: Input, options: RepairOptions = {}): Promise<RepairResult> {
  warnOfSlips("repair", options);
  const root = (await findTree(input, options))?.root ?? (await forcedRoot(input, options));
  if (root === undefined) return repairArray(input, options);
  if (isUrl(root) || options.output !== undefined)
    throw invalid("the archive of a tree is healed in place, so it must be on this machine and takes no output", root);
  return withLock(root, stampOf(root), () => repairTree(root, options));
}
