// Puts a tree's files into its archive, packed or copied, and notes each in the journal once it is there.
import fs from "node:fs";
import { join } from "node:path";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../../array/errors.js";
import { remove } from "../../../io/fs/durable/entries.js";
import { onFile } from "../../../io/fs/file-source.js";
import { statOf } from "../../../io/fs/names.js";
import { filesIn } from "../../../originals/listing.js";
import { digestOf } from "../../../stream/bytes/sha256.js";
import type { ProgressOptions } from "../../../stream/progress.js";
import type { PackOptions, PackResult } from "../../pack/pack.js";
import { hashed, piecesOf, placeFile } from "../files.js";
import { noteFor } from "./jobs.js";
import { formatEntry, JOURNAL, nameIn, parentOf, pathIn, type TreeEntry } from "../manifest.js";
import { markUnread, modifiedOf } from "../walk.js";
import { sizeOf } from "../together.js";

export type PackFile = (input: string, output: string, options: PackOptions) => Promise<PackResult>;

export class Mirror {
  constructor(
    private readonly root: string,
    private readonly archive: string,
    /** Every entry, by path. A file is stored once it has its SHA-256. */
    private readonly tree: Map<string, TreeEntry>,
    private readonly packFile: PackFile,
    private readonly options: PackOptions,
  ) {}

  /** The journal needs no sync: what it lacks is done again, and what it has is checked. */
  note(entries: TreeEntry[]): void {
    const path = join(this.archive, JOURNAL);
    try {
      fs.appendFileSync(path, entries.map(formatEntry).join(""));
    } catch (error) {
      throw asRawArrayError(error, path);
    }
  }

  /** A failure of the archive's disk ends the run. Any other concerns one file. */
  #rethrowIfFatal(error: unknown, output: string): void {
    throwIfAborted(this.options.signal, this.root);
    const { code, file } = asRawArrayError(error, output);
    if (["IO", "NOT_FOUND", "EXISTS"].includes(code) && file === output) throw error;
  }

  /** Says whether the files are now in `stored`. Otherwise their notes say why not. */
  async pack(files: TreeEntry[], stored: string, watching: ProgressOptions): Promise<boolean> {
    const [folder, output] = [parentOf(files[0].path), join(this.archive, stored)];
    const names = new Set(files.map(({ path }) => nameIn(path)));
    const input = join(this.root, files.length > 1 ? folder : files[0].path);
    const own = { exact: true, overwrite: true, keepsSidecars: true, leavesFolderUnsynced: true, onWarning: () => {} };
    const includes = (name: string): boolean => names.has(name);
    let note = "would not shrink";
    try {
      const result = await this.packFile(input, output, { ...this.options, ...watching, ...own, includes });
      // A format may take in a file beside its own, as a .hdr file does its .img.
      const held = filesIn(result.entries).flatMap(({ path, size, sha256, modified = 0 }) => {
        const entry = this.tree.get(pathIn(folder, nameIn(path)));
        return entry?.kind === "copied" ? [{ entry, size, sha256, modified }] : [];
      });
      const copiedBytes = sizeOf(held) * (1 + (this.options.parity ?? 0) / 100);
      if (result.outputBytes < copiedBytes) {
        this.note(held.map(({ entry, ...found }) => Object.assign(entry, found, { kind: "packed", stored, note: "" })));
        return true;
      }
      await onFile(output, () => remove(output));
    } catch (error) {
      this.#rethrowIfFatal(error, output);
      note = noteFor(error).replaceAll(output, stored);
    }
    for (const entry of files) entry.note = note;
    return false;
  }

  async copy(entry: TreeEntry, watching: ProgressOptions): Promise<void> {
    const [input, output] = [join(this.root, entry.path), join(this.archive, entry.stored)];
    const { signal, verify = true } = this.options;
    const look = (): Promise<fs.BigIntStats> => onFile(input, () => statOf(input));
    try {
      const before = await look();
      const copied = { ...entry, modified: modifiedOf(before) };
      const pieces = hashed(piecesOf(input, watching), (digest) => Object.assign(copied, digest));
      await placeFile(output, pieces, { ...copied, mode: entry.mode | 0o600 }, async (temporary) => {
        const after = await look();
        if (after.ctimeNs !== before.ctimeNs || after.mtimeNs !== before.mtimeNs || Number(after.size) !== copied.size)
          throw new RawArrayError("CHANGED", "it changed meanwhile", { file: input });
        if (verify && (await digestOf(piecesOf(temporary, { signal }))) !== copied.sha256)
          throw new RawArrayError("IO", "does not read back as it was written", { file: output });
      });
      this.note([Object.assign(entry, copied)]);
    } catch (error) {
      if (asRawArrayError(error).file !== input || signal?.aborted) throw error;
      markUnread(entry, error);
    }
  }
}
