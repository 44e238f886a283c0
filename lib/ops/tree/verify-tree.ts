// Checks a tree's archive against its manifest.
import { join } from "node:path";
import { asRawArrayError, bareMessageOf, throwIfAborted } from "../../array/errors.js";
import { exists } from "../../io/fs/durable/atomic.js";
import { memorySource } from "../../io/source.js";
import type { Patient } from "../../parity/block.js";
import type { VerifyResult } from "../verify.js";
import type { Tally } from "../verify-folder.js";
import {
  DAMAGED_MANIFEST,
  isTreeArchive,
  readManifest,
  readOwnFile,
  restoreFiles,
  type TreeOptions,
  UNFINISHED,
  withPacked,
} from "./archive.js";
import {
  byStoredFile,
  COPIES_PARITY,
  JOURNAL,
  MANIFEST,
  MANIFEST_PARITY,
  OWN_FILES,
  type TreeEntry,
} from "./manifest.js";
import { copiesOf, withPatient } from "./own-parity.js";
import { Meter, sizeOf, together } from "./together.js";
import { walk } from "./walk.js";

/** Checks one RA file. */
export type CheckPacked = (path: string, options: TreeOptions) => Promise<VerifyResult>;

function resultFor(name: string, problem?: string, repairable = false): VerifyResult {
  return {
    name,
    ok: !problem,
    checksummed: true,
    repairable,
    problems: problem ? [problem] : [],
    damaged: [],
    notes: [],
  };
}

/** The result for the stored file that holds `files`. */
export async function checkStored(
  archive: string,
  files: TreeEntry[],
  checkPacked: CheckPacked,
  options: TreeOptions,
): Promise<VerifyResult> {
  const path = join(archive, files[0].stored);
  try {
    if (files[0].kind === "copied") {
      await restoreFiles(archive, files, options, async (_, pieces) => {
        for await (const piece of pieces) void piece;
      });
      return resultFor(path);
    }
    const result = await checkPacked(path, options);
    if (result.ok) await withPacked(archive, files, options, async () => {});
    return result;
  } catch (thrown) {
    throwIfAborted(options.signal, path);
    const error = asRawArrayError(thrown, path);
    const originals = `${files[0].path}${files.length > 1 ? ` and ${files.length - 1} more` : ""}`;
    return resultFor(path, error.code === "NOT_FOUND" ? `is missing; it held ${originals}` : bareMessageOf(error));
  }
}

/** Gives each stored file's result to `onResult`, in no fixed order. */
export async function checkAllStored(
  archive: string,
  entries: TreeEntry[],
  checkPacked: CheckPacked,
  options: TreeOptions,
  onResult: (result: VerifyResult, files: TreeEntry[]) => void,
): Promise<void> {
  const meter = new Meter("verifying", sizeOf(entries), options);
  const check = (files: TreeEntry[]): Promise<void> =>
    meter.during(files[0].stored, sizeOf(files), 1, async (watching) => {
      onResult(await checkStored(archive, files, checkPacked, { ...options, ...watching }), files);
      return true;
    });
  await together(byStoredFile(entries).values(), check, options, sizeOf);
}

/** Says of each damaged file under a parity file whether that can heal it, and gives the result for the parity itself. */
async function judge(path: string, patient: Patient | undefined, failed: VerifyResult[]): Promise<VerifyResult> {
  if (!patient) return resultFor(path, "is missing, or damaged past knowing", failed.length === 0);
  const healable = failed.length === 0 || (await patient.mend());
  const parity = { percent: patient.parity.layout.percent, intact: patient.found.isBlockIntact, healable };
  for (const result of failed) {
    const outlook = healable ? "the parity can heal it" : "the parity cannot heal all of the damage";
    Object.assign(result, { repairable: true, parity, problems: [...result.problems, outlook] });
  }
  const isSound = failed.length === 0 ? patient.isIntact : patient.found.isBlockIntact;
  return { ...resultFor(path, isSound ? undefined : "is damaged", !isSound && healable), parity };
}

async function verifyTree(
  archive: string,
  tally: Tally,
  checkPacked: CheckPacked,
  options: TreeOptions,
): Promise<void> {
  const at = (name: string): string => join(archive, name);
  if (await exists(at(JOURNAL))) return tally.add(resultFor(archive, UNFINISHED));
  const { entries, parity, isIntact } = await readManifest(archive);
  const results = [resultFor(at(MANIFEST), isIntact ? undefined : DAMAGED_MANIFEST)];
  if (parity > 0 || (await exists(at(MANIFEST_PARITY)))) {
    const [text, failed] = [memorySource(await readOwnFile(archive, MANIFEST)), isIntact ? [] : [results[0]]];
    results.push(
      await withPatient(text, at(MANIFEST_PARITY), {}, (patient) => judge(at(MANIFEST_PARITY), patient, failed)),
    );
  }
  const failedCopies: VerifyResult[] = [];
  await checkAllStored(archive, entries, checkPacked, options, (result, [{ kind }]) => {
    results.push(result);
    if (!result.ok && kind === "copied") failedCopies.push(result);
  });
  const copies = copiesOf(archive, entries);
  if (isIntact && parity > 0 && copies.size > 0) {
    results.push(
      await withPatient(copies, at(COPIES_PARITY), options, (patient) =>
        judge(at(COPIES_PARITY), patient, failedCopies),
      ),
    );
  }
  for (const result of results.sort((a, b) => (a.name < b.name ? -1 : 1))) tally.add(result, true);
  const listed = new Set([...OWN_FILES, ...byStoredFile(entries).keys()].map((path) => path.normalize()));
  for (const { kind, path } of await walk(archive, options)) {
    if (kind !== "folder" && !listed.has(path.normalize()))
      tally.unchecked.push({ name: at(path), reason: "is not in the manifest" });
  }
  for (const { kind, path, note } of entries) {
    if (kind === "skipped") tally.unchecked.push({ name: at(path), reason: `was not packed: it ${note}` });
  }
}

/** Gives false for a folder that is not the archive of a tree. */
export async function verifyIfTree(
  path: string,
  tally: Tally,
  checkPacked: CheckPacked,
  options: TreeOptions,
): Promise<boolean> {
  const isTree = await isTreeArchive(path);
  if (isTree) await verifyTree(path, tally, checkPacked, options);
  return isTree;
}
