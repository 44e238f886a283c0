// Brings back a tree's damaged or lost copies from the parity that they share.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { RawArrayError } from "../array/errors.js";
import { writeFileAtomically } from "../io/fs/durable/atomic.js";
import { ScratchFile } from "../io/fs/scratch-file.js";
import { streamBytes } from "../io/source.js";
import { applyChange, type Patient, sourceOf } from "../parity/block.js";
import { COPIES_PARITY } from "./catalogue/manifest.js";
import { copiesOf, overlaps, spansOf, withPatient } from "./catalogue/own-parity.js";
import type { ArchiveOptions } from "./catalogue/shelf.js";
import type { Tree } from "./catalogue/tree.js";
import { checkedAgainst, onFileNow } from "./disk.js";
import { type Entry, placeIn } from "./entry.js";

/** Corrects the damaged copies in one scratch file, and puts back each that then has its SHA-256. */
async function healWith(patient: Patient, root: string, entries: Entry[], damaged: Set<string>): Promise<void> {
  let length = 0;
  const spans = spansOf(entries)
    .filter(({ entry }) => damaged.has(entry.stored))
    .map((span) => ({ ...span, shift: (length += span.entry.size) - span.end }));
  const scratch = await ScratchFile.open(join(root, COPIES_PARITY));
  try {
    for (const { start, end, shift } of spans) {
      await patient.copyTo({ write: (bytes, at) => scratch.write(bytes, start + shift + at) }, start, end);
    }
    await patient.mend(async (change, position) => {
      for (const [{ shift }, from, to] of overlaps(spans, position, position + change.length)) {
        await applyChange(scratch, change.subarray(from - position, to - position), from + shift);
      }
    });
    // The parity is no easier to read than any copy under it.
    const access = { mode: fs.statSync(join(root, COPIES_PARITY)).mode & 0o666 };
    for (const { entry, start, end, shift } of spans) {
      const path = placeIn(root, entry.stored);
      const pieces = checkedAgainst(
        entry,
        streamBytes(sourceOf(scratch, path, length), start + shift, end + shift),
        path,
      );
      onFileNow(path, () => fs.mkdirSync(dirname(path), { recursive: true }));
      try {
        await writeFileAtomically(
          path,
          async (sink) => {
            for await (const piece of pieces) await sink.append(piece);
          },
          { overwrite: true, access },
        );
      } catch (error) {
        if (!(error instanceof RawArrayError) || error.code !== "CORRUPT") throw error;
      }
    }
  } finally {
    await scratch.close();
  }
}

/** Heals what it can of these stored files. A file is replaced only by the very bytes that it once had. */
export async function healCopies(tree: Tree, damaged: Set<string>, options: ArchiveOptions): Promise<void> {
  const { root, finished = [], entries } = tree;
  if (damaged.size === 0) return;
  // After a run that was stopped, the parity is that of the old list or of the new, and a copy may have moved.
  const now = new Map(entries.map((entry) => [`${entry.kind} ${entry.path} ${entry.sha256}`, entry]));
  const before = finished.map((entry) => now.get(`${entry.kind} ${entry.path} ${entry.sha256}`) ?? entry);
  for (const list of tree.isUnfinished ? [before, entries] : [entries]) {
    const copies = copiesOf(root, list, options);
    await withPatient(copies, root, COPIES_PARITY, options, async (patient) => {
      if (patient?.parity.layout.protectedBytes === copies.size) await healWith(patient, root, list, damaged);
    });
  }
}
