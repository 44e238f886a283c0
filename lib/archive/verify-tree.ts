// Checks a tree's archive, or a folder within one: its list, every stored file, and its own parity.
import { memorySource } from "../io/source.js";
import type { FileVerdict } from "../ops/verify.js";
import type { Patient } from "../parity/block.js";
import type { Catalogue } from "./catalogue/catalogue.js";
import { asWritten, COPIES_PARITY, MANIFEST, MANIFEST_PARITY } from "./catalogue/manifest.js";
import { copiesOf, withPatient } from "./catalogue/own-parity.js";
import { walkStored } from "./catalogue/recover.js";
import { type ArchiveOptions, isUrl, shownOnShelf } from "./catalogue/shelf.js";
import { DAMAGED_MANIFEST, readOwnFile, type Tree, UNFINISHED } from "./catalogue/tree.js";
import { isFile, pathFrom, type TreeNote } from "./entry.js";
import { verdictFor, verifyStored } from "./verify-stored.js";

const NO_MANIFEST =
  "is missing, though the files here were written for a tree's archive, so others may be missing too; to check only these, name them";

/** Says of each damaged file under a parity file whether that can heal it, and gives the verdict on the parity itself. */
async function judge(name: string, patient: Patient | undefined, failed: FileVerdict[]): Promise<FileVerdict> {
  if (!patient) return verdictFor(name, "is missing, or damaged past knowing", failed.length === 0);
  const healable = failed.length === 0 || (!patient.found.isDataIntact && (await patient.mend()));
  const parity = { percent: patient.parity.layout.percent, intact: patient.found.isBlockIntact, healable };
  for (const verdict of failed) {
    const outlook = healable ? "the parity can heal it" : "the parity cannot heal all of the damage";
    Object.assign(verdict, { repairable: true, parity, problems: [...verdict.problems, outlook] });
  }
  const isSound = failed.length === 0 ? patient.isIntact : patient.found.isBlockIntact;
  return { ...verdictFor(name, isSound ? undefined : "is damaged", !isSound && healable), parity };
}

/** A run that has not finished may have written part of the new parity, which is then no damage. */
export async function verifyOwnFiles(
  tree: Tree,
  failedCopies: FileVerdict[],
  options: ArchiveOptions,
): Promise<FileVerdict[]> {
  const { root, list, parity, scope, entries } = tree;
  const at = (name: string): string => shownOnShelf(root, name);
  const flaw = tree.finished || tree.isUnfinished ? DAMAGED_MANIFEST : NO_MANIFEST;
  const manifest = verdictFor(at(MANIFEST), list === "sound" ? undefined : flaw, list !== "sound");
  if (tree.isUnfinished) return [verdictFor(at("."), UNFINISHED), ...(manifest.ok ? [] : [manifest])];
  if (parity === 0 || scope !== ".") return [manifest];
  const text = memorySource(asWritten((await readOwnFile(root, MANIFEST, options)) ?? Buffer.of()));
  const verdicts = [
    manifest,
    await withPatient(text, root, MANIFEST_PARITY, options, (patient) =>
      judge(at(MANIFEST_PARITY), patient, manifest.ok ? [] : [manifest]),
    ),
  ];
  const copies = copiesOf(root, entries, options);
  if (list === "damaged" || copies.size === 0) return verdicts;
  const ofCopies = await withPatient(copies, root, COPIES_PARITY, options, (patient) =>
    judge(at(COPIES_PARITY), patient, failedCopies),
  );
  return [...verdicts, ofCopies];
}

export async function verifyTree(
  catalogue: Catalogue,
  tree: Tree,
  options: ArchiveOptions,
): Promise<{ verdicts: FileVerdict[]; unchecked: TreeNote[] }> {
  const { root, scope } = tree;
  const verdicts: FileVerdict[] = [];
  const failedCopies: FileVerdict[] = [];
  await verifyStored(root, catalogue.entries, options, (verdict, [{ kind }]) => {
    verdicts.push(verdict);
    if (!verdict.ok && kind === "copied") failedCopies.push(verdict);
  });
  verdicts.push(...(await verifyOwnFiles(tree, failedCopies, options)));

  const listed = new Set(tree.entries.filter(isFile).map(({ stored }) => stored.normalize()));
  const top = tree.entries.find(({ path }) => path === scope)?.stored ?? ".";
  const unchecked: TreeNote[] = [];
  for (const { kind, path, place } of isUrl(root) ? [] : await walkStored(root, options)) {
    if (kind !== "folder" && !listed.has(path.normalize()) && pathFrom(top, path) !== undefined)
      unchecked.push({ path: place, reason: "is not in the manifest" });
  }
  for (const { kind, path, note } of catalogue.entries) {
    if (kind === "skipped")
      unchecked.push({ path: shownOnShelf(catalogue.name, path), reason: `was not packed: it ${note}` });
  }
  return { verdicts: verdicts.sort((a, b) => (a.name < b.name ? -1 : 1)), unchecked };
}
