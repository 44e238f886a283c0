import { join } from "node:path";
import { RawArrayError } from "../../array/errors.js";
import { sizeOnDisk } from "../../io/fs/paths.js";
import { byStoredFile, OWN_FILES, type TreeEntry, type TreeNote } from "./manifest.js";
import { sizeOf, together } from "./together.js";
import { UNREAD } from "./walk.js";

export interface TreePackResult {
  input: string;
  output: string;
  restores: "identical";
  /** Of all the files in the tree, and of the whole archive. */
  inputBytes: number;
  outputBytes: number;
  /** `inputBytes` over `outputBytes`. */
  ratio: number;
  /** How many of the tree's files are packed, and in how many RA files. */
  packed: number;
  archives: number;
  /** The files that are stored as they are, and why. */
  copied: (TreeNote & { bytes: number })[];
  folders: number;
  links: number;
  /** Named pipes, sockets and devices, which are not kept. */
  skipped: TreeNote[];
  /** What could not be read, and so is not in the archive. */
  failed: TreeNote[];
  /** How many files an earlier run had stored already. */
  resumed: number;
  seconds: number;
}

export async function summarize(
  input: string,
  output: string,
  entries: TreeEntry[],
  resumed: number,
  started: number,
): Promise<TreePackResult> {
  const ofKind = (wanted: TreeEntry["kind"]): TreeEntry[] => entries.filter(({ kind }) => kind === wanted);
  const [packed, copied] = [ofKind("packed"), ofKind("copied")];
  const archives = [...byStoredFile(packed).keys()];
  let outputBytes = sizeOf(copied);
  await together(
    [...archives, ...OWN_FILES],
    (name) => sizeOnDisk(join(output, name)).then((size) => (outputBytes += size)),
    {},
  );
  const notes = ofKind("skipped").map(({ path, note }) => ({ path, reason: note }));
  const inputBytes = sizeOf(packed) + sizeOf(copied);
  return {
    ...{ input, output, restores: "identical", inputBytes, outputBytes, ratio: inputBytes / outputBytes },
    packed: packed.length,
    archives: archives.length,
    copied: copied.map(({ path, note, size }) => ({ path, reason: note, bytes: size })),
    folders: ofKind("folder").length,
    links: ofKind("link").length,
    skipped: notes.filter(({ reason }) => !reason.startsWith(UNREAD)),
    failed: notes.filter(({ reason }) => reason.startsWith(UNREAD)),
    resumed,
    seconds: (performance.now() - started) / 1000,
  };
}

/** A job on a tree goes on past a bad file, but must not end as a success. */
export function throwIfAnyFailed(failed: TreeNote[], code: "IO" | "CORRUPT", outcome: string, file: string): void {
  if (failed.length === 0) return;
  const some = failed.slice(0, 5).map(({ path, reason }) => `${path} ${reason}`);
  throw new RawArrayError(code, `${outcome} but for ${failed.length} of its entries: ${some.join("; ")}`, { file });
}
