// The two parity files of a tree's archive: one for the manifest, and one for all the copied files joined end to end.
// Shared, parity costs small files no more than large ones, and can bring back one that is lost whole.
import { checkLimit } from "../../array/limits.js";
import { countLeading } from "../../array/lists.js";
import type { Access } from "../../io/fs/access.js";
import { writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { remove } from "../../io/fs/durable/entries.js";
import { onFile } from "../../io/fs/file-source.js";
import type { ByteSource } from "../../io/source.js";
import { changeFile } from "../../ops/parity/add.js";
import { applyChange, memoryStore, Patient, readWhatIsLeft, writeBlock } from "../../parity/block.js";
import { findParity } from "../../parity/layout.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { Entry } from "../entry.js";
import { COPIES_PARITY, MANIFEST_PARITY } from "./manifest.js";
import { type ArchiveOptions, openIfThere } from "./shelf.js";

/** A file's place among others that are joined end to end. */
export interface Span {
  entry: Entry;
  start: number;
  end: number;
}

export function spansOf(entries: readonly Entry[]): Span[] {
  let end = 0;
  return entries
    .filter(({ kind }) => kind === "copied")
    .map((entry) => ({ entry, start: end, end: (end += entry.size) }));
}

/** The spans that have bytes from `start` to `end`, each with its share of that range. */
export function* overlaps<Place extends Span>(
  spans: readonly Place[],
  start: number,
  end: number,
): Generator<[Place, number, number]> {
  for (let at = countLeading(spans, (span) => span.end <= start); spans[at]?.start < end; at++) {
    const span = spans[at];
    if (span.end > span.start) yield [span, Math.max(start, span.start), Math.min(end, span.end)];
  }
}

/** The copied files as one. What is missing of them reads as zeros. */
export function copiesOf(root: string, entries: readonly Entry[], options: ArchiveOptions): ByteSource {
  const spans = spansOf(entries);
  async function readInto(target: Uint8Array, position: number): Promise<void> {
    for (const [{ entry, start }, from, to] of overlaps(spans, position, position + target.length)) {
      const part = target.subarray(from - position, to - position);
      const file = await openIfThere(root, entry.stored, options);
      if (file) await readWhatIsLeft(file, part, from - start).finally(() => file.close());
      else part.fill(0);
    }
  }
  return { name: root, size: spans.at(-1)?.end ?? 0, mergeGap: 0, readInto, close: async () => {} };
}

/** Lends `work` the comparison of `data` with a parity file, or undefined if that is missing or says nothing. */
export async function withPatient<Result>(
  data: ByteSource,
  root: string,
  name: string,
  options: ArchiveOptions,
  work: (patient: Patient | undefined) => Promise<Result>,
): Promise<Result> {
  const { signal } = options;
  const block = await openIfThere(root, name, options);
  if (!block) return work(undefined);
  try {
    const parity = await findParity(block, { isDetached: true, signal });
    return await work(parity && (await Patient.examine(data, parity, { signal }, block)));
  } finally {
    await block.close();
  }
}

/** The manifest's text with every correction that its parity yields. */
export function healedText(damaged: ByteSource, root: string, options: ArchiveOptions): Promise<Buffer | undefined> {
  return withPatient(damaged, root, MANIFEST_PARITY, options, async (patient) => {
    if (!patient) return undefined;
    const { protectedBytes } = patient.parity.layout;
    checkLimit("maxManifestBytes", protectedBytes, "the size in bytes of its manifest", options, root);
    const text = Buffer.alloc(protectedBytes);
    await patient.copyTo(memoryStore(text));
    await patient.mend((change, position) => applyChange(memoryStore(text), change, position));
    return text;
  });
}

/** For an archive whose manifest no longer says. */
export async function percentOfOwnParity(root: string, options: ArchiveOptions): Promise<number> {
  for (const name of [COPIES_PARITY, MANIFEST_PARITY]) {
    const block = await openIfThere(root, name, options);
    const parity =
      block && (await findParity(block, { isDetached: true, signal: options.signal }).finally(() => block.close()));
    if (parity) return parity.layout.percent;
  }
  return 0;
}

/** With 0 percent, it removes the file. */
export async function writeParityFile(
  data: ByteSource,
  path: string,
  percent: number,
  options: ProgressOptions,
  access: Access,
): Promise<void> {
  if (percent === 0 || data.size === 0) return onFile(path, () => remove(path));
  const check = async (temporary: string): Promise<void> =>
    void (await changeFile(temporary, path, (store) => writeBlock(data, percent, store, 0, options)));
  await writeFileAtomically(path, async () => {}, { overwrite: true, check, access });
}
