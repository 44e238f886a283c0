// Heals a tree's archive in place. A file is replaced only by the very bytes that it once had.
import fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { syncFolder, writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { onFile, openFileSource } from "../../io/fs/file-source.js";
import { ScratchFile } from "../../io/fs/scratch-file.js";
import { memorySource, streamBytes } from "../../io/source.js";
import { applyChange, memoryStore, Patient, sourceOf } from "../../parity/block.js";
import { writeHealed } from "../parity/heal.js";
import { searchForParity } from "../parity/search.js";
import type { RepairResult } from "../repair.js";
import { verify, type VerifyResult } from "../verify.js";
import { readFinishedManifest, readOwnFile, type TreeOptions } from "./archive.js";
import { checkedAgainst, placeFile } from "./files.js";
import { COPIES_PARITY, MANIFEST, MANIFEST_PARITY, parseManifest, type TreeEntry } from "./manifest.js";
import { copiesOf, overlaps, spansOf, withPatient, writeParityFile } from "./own-parity.js";
import { checkAllStored } from "./verify-tree.js";

async function healManifest(archive: string): Promise<boolean> {
  const damaged = memorySource(await readOwnFile(archive, MANIFEST));
  return withPatient(damaged, join(archive, MANIFEST_PARITY), {}, async (patient) => {
    if (!patient) return false;
    const text = Buffer.alloc(patient.parity.layout.protectedBytes);
    await patient.copyTo(memoryStore(text));
    await patient.mend((change, position) => applyChange(memoryStore(text), change, position));
    if (!parseManifest(text).isIntact) return false;
    await writeFileAtomically(join(archive, MANIFEST), (sink) => sink.append(text), { overwrite: true });
    return true;
  });
}

async function healPacked(path: string, options: TreeOptions): Promise<boolean> {
  const source = await openFileSource(path);
  let closing: Promise<void> | undefined;
  const beforeReplace = (): Promise<void> => (closing ??= source.close());
  try {
    const parity = await searchForParity(source, options);
    const patient = parity && (await Patient.examine(source, parity, options));
    return (
      patient !== undefined &&
      (await writeHealed(patient, path, { signal: options.signal, overwrite: true, check: beforeReplace }))
    );
  } finally {
    await beforeReplace();
  }
}

/** Corrects the damaged copies in one scratch file, and puts back each that then has its SHA-256. Gives those. */
async function healCopies(
  archive: string,
  entries: TreeEntry[],
  damaged: Set<TreeEntry>,
  patient: Patient,
): Promise<TreeEntry[]> {
  let length = 0;
  const spans = spansOf(entries)
    .filter(({ entry }) => damaged.has(entry))
    .map((span) => ({ ...span, shift: (length += span.entry.size) - span.end }));
  const scratch = await ScratchFile.open(join(archive, COPIES_PARITY));
  try {
    for (const { start, end, shift } of spans) {
      await patient.copyTo({ write: (bytes, at) => scratch.write(bytes, start + shift + at) }, start, end);
    }
    await patient.mend(async (change, position) => {
      for (const [{ shift }, from, to] of overlaps(spans, position, position + change.length)) {
        await applyChange(scratch, change.subarray(from - position, to - position), from + shift);
      }
    });
    const healed: TreeEntry[] = [];
    for (const { entry, start, end, shift } of spans) {
      const path = join(archive, entry.stored);
      const pieces = streamBytes(sourceOf(scratch, path, length), start + shift, end + shift);
      await onFile(path, () => fs.mkdir(dirname(path), { recursive: true }));
      try {
        await placeFile(path, checkedAgainst(entry, pieces, path), { ...entry, mode: entry.mode | 0o600 });
        await syncFolder(dirname(path));
        healed.push(entry);
      } catch (error) {
        if (!(error instanceof RawArrayError) || error.code !== "CORRUPT") throw error;
      }
    }
    return healed;
  } finally {
    await scratch.close();
  }
}

function describeLoss({ name, problems, repairable }: VerifyResult, { kind }: TreeEntry): string {
  const salvage =
    kind === "packed" && repairable ? ' "rawarray repair" on the file itself saves what is intact in it.' : "";
  return `Could not heal ${name}: ${problems[0]}.${salvage}`;
}

export async function repairTree(archive: string, options: TreeOptions): Promise<RepairResult> {
  const at = (name: string): string => join(archive, name);
  const [actions, losses]: string[][] = [[], []];
  let manifest = await readFinishedManifest(archive);
  if (!manifest.isIntact && (await healManifest(archive))) {
    actions.push(`Healed ${at(MANIFEST)}.`);
    manifest = await readFinishedManifest(archive);
  }
  const { entries, parity, isIntact } = manifest;
  if (!isIntact)
    losses.push(`Could not heal ${at(MANIFEST)}. "rawarray unpack" gives back the files whose lines are intact.`);

  const failed = new Map<TreeEntry, VerifyResult>();
  await checkAllStored(
    archive,
    entries,
    verify,
    options,
    (result, [entry]) => void (result.ok || failed.set(entry, result)),
  );
  const noteHealed = (entry: TreeEntry): void =>
    void (failed.delete(entry) && actions.push(`Healed ${at(entry.stored)}.`));
  for (const [entry, { parity: own, name }] of failed) {
    if (entry.kind === "packed" && own && (await healPacked(name, options))) noteHealed(entry);
  }

  const [copies, text] = [copiesOf(archive, entries), memorySource(await readOwnFile(archive, MANIFEST))];
  const damagedCopies = (): TreeEntry[] => [...failed.keys()].filter(({ kind }) => kind === "copied");
  for (const [name, data] of isIntact && parity > 0
    ? ([
        [COPIES_PARITY, copies],
        [MANIFEST_PARITY, text],
      ] as const)
    : []) {
    const damaged = new Set(data === copies ? damagedCopies() : []);
    const isSound = await withPatient(data, at(name), options, async (patient) => {
      if (patient?.parity.layout.protectedBytes !== data.size) return data.size === 0;
      if (damaged.size === 0) return patient.isIntact;
      (await healCopies(archive, entries, damaged, patient)).forEach(noteHealed);
      return patient.found.isBlockIntact;
    });
    // Parity made over damaged copies would make their damage look right.
    if (isSound || (data === copies && damagedCopies().length > 0)) continue;
    await writeParityFile(data, at(name), parity, options);
    actions.push(`Made ${at(name)} again.`);
  }
  for (const [entry, result] of failed) losses.push(describeLoss(result, entry));
  return {
    input: archive,
    output: archive,
    lossy: losses.length > 0,
    lost: [],
    actions: [...actions, ...losses.sort()],
  };
}
