// The two parity files of a tree's archive: one for the manifest, and one for all the copied files joined end to end.
// Shared, parity costs small files no more than large ones, and can bring back one that is lost whole.
import fs from "node:fs/promises";
import { join } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { onFile, withFileSource } from "../../io/fs/file-source.js";
import { type ByteSource, memorySource } from "../../io/source.js";
import { Patient, readWhatIsLeft, writeBlock } from "../../parity/block.js";
import { findParity } from "../../parity/layout.js";
import type { ProgressOptions } from "../../stream/progress.js";
import { changeFile } from "../parity/add.js";
import { COPIES_PARITY, formatManifest, MANIFEST, type Manifest, MANIFEST_PARITY, type TreeEntry } from "./manifest.js";

/** A file's place among others that are joined end to end. */
export interface Span {
  entry: TreeEntry;
  start: number;
  end: number;
}

const isMissing = (error: unknown): boolean => error instanceof RawArrayError && error.code === "NOT_FOUND";

export function spansOf(entries: readonly TreeEntry[]): Span[] {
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
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (spans[middle].end > start) high = middle;
    else low = middle + 1;
  }
  for (let at = low; spans[at]?.start < end; at++) {
    const span = spans[at];
    if (span.end > span.start) yield [span, Math.max(start, span.start), Math.min(end, span.end)];
  }
}

/** The copied files as one. What is missing of them reads as zeros. */
export function copiesOf(archive: string, entries: readonly TreeEntry[]): ByteSource {
  const spans = spansOf(entries);
  async function readInto(target: Uint8Array, position: number): Promise<void> {
    for (const [{ entry, start }, from, to] of overlaps(spans, position, position + target.length)) {
      const part = target.subarray(from - position, to - position);
      await withFileSource(join(archive, entry.stored), (file) => readWhatIsLeft(file, part, from - start)).catch(
        (error) => {
          if (!isMissing(error)) throw error;
          part.fill(0);
        },
      );
    }
  }
  return { name: archive, size: spans.at(-1)?.end ?? 0, mergeGap: 0, readInto, close: async () => {} };
}

/** Lends `work` the comparison of `data` with a parity file, or undefined if that is missing or says nothing. */
export async function withPatient<Result>(
  data: ByteSource,
  parityPath: string,
  options: ProgressOptions,
  work: (patient: Patient | undefined) => Promise<Result>,
): Promise<Result> {
  let isThere = false;
  try {
    return await withFileSource(parityPath, async (block) => {
      isThere = true;
      const parity = await findParity(block, { isDetached: true, signal: options.signal });
      return work(parity && (await Patient.examine(data, parity, options, block)));
    });
  } catch (error) {
    if (isThere || !isMissing(error)) throw error;
    return work(undefined);
  }
}

/** With 0 percent, it removes the file. */
export async function writeParityFile(
  data: ByteSource,
  path: string,
  percent: number,
  options: ProgressOptions,
): Promise<void> {
  if (percent === 0 || data.size === 0) return onFile(path, () => fs.rm(path, { force: true }));
  const check = async (temporary: string): Promise<void> =>
    void (await changeFile(temporary, path, (store) => writeBlock(data, percent, store, 0, options)));
  await writeFileAtomically(path, async () => {}, { overwrite: true, check });
}

/** Writes the manifest, and the parity that it asks for. The copied files must be intact. */
export async function writeOwnFiles(archive: string, manifest: Manifest, options: ProgressOptions): Promise<void> {
  const text = formatManifest(manifest);
  await writeParityFile(copiesOf(archive, manifest.entries), join(archive, COPIES_PARITY), manifest.parity, options);
  await writeParityFile(memorySource(text, MANIFEST), join(archive, MANIFEST_PARITY), manifest.parity, {});
  await writeFileAtomically(join(archive, MANIFEST), (sink) => sink.append(text), { overwrite: true });
}
