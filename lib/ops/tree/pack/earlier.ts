// What an earlier run left in an archive, and how much of it still stands.
import { join } from "node:path";
import { RawArrayError } from "../../../array/errors.js";
import { exists } from "../../../io/fs/durable/atomic.js";
import { listNames } from "../../../io/fs/names.js";
import { isLitter } from "../../../io/litter.js";
import { digestOf } from "../../../stream/bytes/sha256.js";
import { verify } from "../../verify.js";
import { isTreeArchive, readManifest, readOwnFile, type TreeOptions } from "../archive.js";
import { piecesOf } from "../files.js";
import { isFile, JOURNAL, MANIFEST, parseManifest, type TreeEntry } from "../manifest.js";
import { checkStored } from "../verify-tree.js";

const WAY_OUT = "pack into another folder, or replace what the archive holds with --force (overwrite: true)";

export class Earlier {
  private constructor(
    /** By path. */
    readonly entries: Map<string, TreeEntry>,
    /** Those of a finished archive, whose originals may have been deleted on the strength of it. */
    private readonly finished: Set<TreeEntry>,
    readonly parity: number,
    private readonly archive: string,
    private readonly overwrite?: boolean,
  ) {}

  static async read(archive: string, overwrite: boolean | undefined): Promise<Earlier> {
    const manifest = await readManifest(archive);
    const journal = parseManifest(await readOwnFile(archive, JOURNAL));
    const refusal = (problem: string): RawArrayError => new RawArrayError("EXISTS", problem, { file: archive });
    if (overwrite) {
      // Whatever is in the way may go.
    } else if (!(await isTreeArchive(archive))) {
      if ((await listNames(archive).catch(() => [])).some((name) => !isLitter(name)))
        throw refusal("is not empty; choose another folder, or write into it with --force (overwrite: true)");
    } else if (
      !manifest.isIntact &&
      ((await exists(join(archive, MANIFEST))) || !(await exists(join(archive, JOURNAL))))
    ) {
      throw refusal(`its manifest is damaged; run "rawarray repair" on it, ${WAY_OUT}`);
    }
    const entries = new Map([...manifest.entries, ...journal.entries].map((entry) => [entry.path, entry]));
    return new Earlier(entries, new Set(manifest.entries), journal.parity || manifest.parity, archive, overwrite);
  }

  /** What a run that was stopped had stored. */
  get unfinished(): TreeEntry[] {
    return [...this.entries.values()].filter((entry) => !this.finished.has(entry));
  }

  #refuse(entry: TreeEntry, change: string): void {
    if (this.overwrite) return;
    throw new RawArrayError("EXISTS", `holds ${entry.path}, which ${change}; ${WAY_OUT}`, { file: this.archive });
  }

  /** Fails if mirroring the tree would drop what may be the last copy of something. */
  checkNothingIsLost(tree: Map<string, TreeEntry>): void {
    for (const entry of this.entries.values()) {
      if (entry.kind === "skipped") continue;
      const now = tree.get(entry.path);
      const isGone = !now || now.kind === "skipped";
      // Deleting the originals is what the archive is for, so not even `overwrite` drops their only copy.
      if (isFile(entry) && this.finished.has(entry) && (isGone || !isFile(now))) {
        const message = `holds ${entry.path}, which is gone from the tree, so this may be its only copy; pack the tree into another folder`;
        throw new RawArrayError("EXISTS", message, { file: this.archive });
      }
      if (isGone) this.#refuse(entry, "is gone from the tree");
      else if (!this.finished.has(entry)) continue;
      else if (now.size !== entry.size || (entry.kind === "link" && now.stored !== entry.stored))
        this.#refuse(entry, "has changed since");
    }
  }

  /** Whether a stored file is intact and its originals are as they were. Times can lie, so both are read. */
  async stands(files: TreeEntry[], root: string, tree: Map<string, TreeEntry>, options: TreeOptions): Promise<boolean> {
    for (const entry of files) {
      const now = tree.get(entry.path);
      if (now?.kind !== "copied") return false;
      const path = join(root, entry.path);
      if (now.size === entry.size && (await digestOf(piecesOf(path, { signal: options.signal }))) === entry.sha256)
        continue;
      if (this.finished.has(entry)) this.#refuse(entry, "has changed since");
      options.onWarning?.(`${path}: has changed since it was packed, so it is packed again`);
      return false;
    }
    const { ok, name, problems } = await checkStored(this.archive, files, verify, options);
    if (!ok) options.onWarning?.(`${name}: is made again, since it ${problems[0]}`);
    return ok;
  }
}
