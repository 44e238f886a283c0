// The only way in which a tree's archive is changed. Whatever a run does and wherever it stops, the archive opens:
//
// 1. The lock is taken, and the journal is written with all that the archive holds.
// 2. Each new file is synced under a temporary name, gets its line in the journal, and only then a name that is free.
// 3. The manifest is written, the journal is removed, and last of all the files that were replaced.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import { type Access, accessOf, narrowest } from "../../io/fs/access.js";
import { writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { remove, renameNow } from "../../io/fs/durable/entries.js";
import { writeAll } from "../../io/fs/durable/steps.js";
import { onFile } from "../../io/fs/file-source.js";
import { acquireLock } from "../../io/fs/lock.js";
import { memorySource } from "../../io/source.js";
import { discard, onFileNow, syncFolders, TEMPORARY } from "../disk.js";
import { byPath, type Entry, folded, isFile, pathIn, placeIn } from "../entry.js";
import {
  COPIES_PARITY,
  formatEntry,
  formatManifest,
  JOURNAL,
  LOCK,
  MANIFEST,
  type Manifest,
  MANIFEST_PARITY,
} from "./manifest.js";
import { copiesOf, writeParityFile } from "./own-parity.js";
import type { ArchiveOptions } from "./shelf.js";

/** Differs once another run has changed the archive. */
export function stampOf(root: string): string {
  const stats = [MANIFEST, JOURNAL].map((name) => fs.statSync(join(root, name), { throwIfNoEntry: false }));
  return stats.map((each) => `${each?.ino} ${each?.size} ${each?.mtimeMs}`).join();
}

/** Keeps other runs away during `work`. `stamp` is from before the archive was read. */
export async function withLock<Result>(root: string, stamp: string, work: () => Promise<Result>): Promise<Result> {
  const lock = acquireLock(join(root, LOCK), root);
  try {
    if (stampOf(root) === stamp) return await work();
    throw new RawArrayError("IN_USE", "was changed by another run meanwhile; run this one again", { file: root });
  } finally {
    onFileNow(root, () => lock.release());
  }
}

/** Who can read all of these stored files or folders. */
function accessToAll(root: string, entries: readonly Entry[], start: Access): Access {
  return entries.reduce((access, { stored }) => {
    const stats = fs.statSync(placeIn(root, stored), { throwIfNoEntry: false });
    return stats ? narrowest(access, accessOf(stats)) : access;
  }, start);
}

function writeText(path: string, text: Uint8Array, access: Access): Promise<void> {
  return writeFileAtomically(path, (sink) => sink.append(text), { overwrite: true, access });
}

/** A file or files that come into the archive. */
export interface Arrival {
  entries: Entry[];
  /** Where their stored file is now. Absent where it has its name already. */
  from?: string;
}

export class Journal {
  /** By path. */
  readonly entries: Map<string, Entry>;
  readonly #everStored: Set<string>;
  readonly #unsynced = new Set<string>();
  #length = 0;

  /** `manifest` is what the archive holds as the run starts. `access` is that of the names in the tree. */
  constructor(
    private readonly root: string,
    private readonly manifest: Manifest & { checksum: string; everStored: readonly string[] },
    private readonly options: ArchiveOptions,
    private readonly access: Access = { mode: 0o666 },
  ) {
    this.entries = new Map(manifest.entries.map((entry) => [entry.path, entry]));
    this.#everStored = new Set(manifest.everStored);
  }

  get #folders(): Entry[] {
    return [...this.entries.values()].filter(({ kind }) => kind === "folder");
  }

  #text(after?: string): { text: Buffer; entries: Entry[]; access: Access } {
    const entries = [...this.entries.values()].sort(byPath);
    const text = formatManifest({ ...this.manifest, entries, after });
    checkLimit("maxManifestBytes", text.length, "the size in bytes of its manifest", this.options, this.root);
    return { text, entries, access: accessToAll(this.root, this.#folders, this.access) };
  }

  async begin(): Promise<void> {
    const { text, access } = this.#text(this.manifest.checksum);
    await writeText(join(this.root, JOURNAL), text, access);
    this.#length = text.length;
  }

  /** Removes the temporary files of runs that were killed. An original may have such a name too. */
  clearLitter(): void {
    const kept = new Set([...this.entries.values()].map(({ stored }) => stored));
    for (const { stored } of this.#folders) {
      const folder = placeIn(this.root, stored);
      for (const name of fs.existsSync(folder) ? onFileNow(folder, () => fs.readdirSync(folder)) : []) {
        if (TEMPORARY.test(name) && !kept.has(pathIn(stored, name))) discard(join(folder, name));
      }
    }
  }

  async commit(arrivals: readonly Arrival[]): Promise<void> {
    if (arrivals.length === 0) return;
    const path = join(this.root, JOURNAL);
    const lines = Buffer.from(arrivals.flatMap(({ entries }) => entries.map(formatEntry)).join(""));
    await onFile(path, async () => {
      const handle = await fs.promises.open(path, "r+");
      try {
        await writeAll(handle, lines, this.#length);
        await handle.datasync();
      } finally {
        await handle.close();
      }
    });
    this.#length += lines.length;
    for (const { entries, from } of arrivals) {
      const { stored } = entries[0];
      const place = placeIn(this.root, stored);
      if (from !== undefined) onFileNow(place, () => renameNow(from, place));
      this.#unsynced.add(dirname(place));
      this.#everStored.add(stored);
      for (const entry of entries) this.entries.set(entry.path, entry);
    }
  }

  /** Makes all that was committed survive a power cut. */
  async sync(): Promise<void> {
    await syncFolders(this.#unsynced);
    this.#unsynced.clear();
  }

  /** Parity would make damage in a copy look right, so where there is any, `keepsParity` leaves the old one. */
  async finish({ keepsParity = false } = {}): Promise<void> {
    const { root, options } = this;
    const { parity } = this.manifest;
    await this.sync();
    const { text, entries, access } = this.#text();
    const copies = entries.filter(({ kind }) => kind === "copied");
    const ofCopies = parity > 0 ? accessToAll(root, copies, access) : access;
    const { signal } = options;
    if (!keepsParity)
      await writeParityFile(copiesOf(root, copies, options), join(root, COPIES_PARITY), parity, { signal }, ofCopies);
    await writeParityFile(memorySource(text, MANIFEST), join(root, MANIFEST_PARITY), parity, {}, access);
    await writeText(join(root, MANIFEST), text, access);
    await onFile(root, () => remove(join(root, JOURNAL)));
    await syncFolders([root]);
    const kept = new Set(entries.filter(isFile).map(({ stored }) => folded(stored)));
    for (const stored of this.#everStored) if (!kept.has(folded(stored))) discard(placeIn(root, stored));
  }
}
