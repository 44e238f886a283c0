// Checks the files of a tree's archive against its manifest.
import { asRawArrayError, bareMessageOf, throwIfAborted } from "../array/errors.js";
import { sliceSource } from "../io/source.js";
import { type FileVerdict, verifyLocation } from "../ops/verify.js";
import { readListing } from "../originals/listing.js";
import { drain } from "../stream/bytes/pieces.js";
import { type ArchiveOptions, openArchive, openOnShelf, shownOnShelf } from "./catalogue/shelf.js";
import { byStoredFile, type Entry, sizeOf } from "./entry.js";
import { describeUnit, matched, restoreUnit, type Unit } from "./restore.js";
import { Meter, schedule, type Task } from "./scheduler.js";

export function verdictFor(name: string, problem?: string, repairable = false): FileVerdict {
  const problems = problem ? [problem] : [];
  return { name, ok: !problem, checksummed: true, repairable, problems, damaged: [], notes: [] };
}

async function verifyPacked({ shelf, files }: Unit, options: ArchiveOptions): Promise<FileVerdict> {
  const source = await openOnShelf(shelf, files[0].stored, options, true);
  try {
    const verdict = await verifyLocation({ kind: "file", source: sliceSource(source, 0, source.size) }, options);
    if (!verdict.ok) return verdict;
    const reader = await openArchive(sliceSource(source, 0, source.size), options);
    matched(await readListing(reader, options).finally(() => reader.close()), files);
    return verdict;
  } finally {
    await source.close();
  }
}

export async function verifyUnit(unit: Unit, options: ArchiveOptions): Promise<FileVerdict> {
  const { shelf, files } = unit;
  const name = shownOnShelf(shelf, files[0].stored);
  try {
    if (files[0].kind === "packed") return await verifyPacked(unit, { ...options, onWarning() {} });
    for (const error of (await restoreUnit(unit, options, (_, pieces) => drain(pieces))).values()) throw error;
    return { ...verdictFor(name), restores: "identical" };
  } catch (thrown) {
    throwIfAborted(options.signal, name);
    const error = asRawArrayError(thrown, name);
    const originals = `${files[0].path}${files.length > 1 ? ` and ${files.length - 1} more` : ""}`;
    return verdictFor(name, error.code === "NOT_FOUND" ? `is missing; it held ${originals}` : bareMessageOf(error));
  }
}

export const verifyTask: Task<Unit, FileVerdict, ArchiveOptions> = {
  name: "verify",
  passes: 1,
  describe: describeUnit,
  async run(units, options) {
    const verdicts: FileVerdict[] = [];
    for (const unit of units) verdicts.push(await verifyUnit(unit, options));
    return verdicts;
  },
};

/** Gives each stored file's verdict to `onVerdict`, in no fixed order. */
export function verifyStored(
  shelf: string,
  entries: readonly Entry[],
  options: ArchiveOptions,
  onVerdict: (verdict: FileVerdict, files: Entry[]) => void,
): Promise<void> {
  const units = byStoredFile(entries).map((files) => ({ shelf, files }));
  return schedule(verifyTask, units, options, new Meter("verifying", sizeOf(entries), options), (done) => {
    for (const [{ files }, verdict] of done) onVerdict(verdict, files);
  });
}
