import fs from "node:fs";
import { OWN_FILES } from "../catalogue/manifest.js";
import { byStoredFile, type Entry, placeIn, sizeOf, type TreeNote } from "../entry.js";

export interface TreePackResult {
  input: string;
  output: string;
  /** "part" where something is `skipped` or `failed`. */
  restores: "identical" | "part";
  /** Of the tree's files, and of what stores and lists them. */
  inputBytes: number;
  outputBytes: number;
  /** `inputBytes` over `outputBytes`. */
  ratio: number;
  /** How many of the tree's files are packed, and in how many RA files. */
  packed: number;
  archives: number;
  /** The files that are stored as they are, and why. */
  copied: (TreeNote & { bytes: number })[];
  /** About how many bytes of those `all` would save. */
  allWouldSave: number;
  folders: number;
  links: number;
  /** Named pipes, sockets and devices, which are not kept. */
  skipped: TreeNote[];
  /** What could not be read or removed, or changed while the run went on. */
  failed: TreeNote[];
  /** What `exclude` left out. A folder stands for all that is in it. */
  excluded: string[];
  /** How many of the tree's files an earlier run had stored already. */
  resumed: number;
  /** How many files the archive holds besides the tree's. */
  earlier: number;
  /** How many originals `remove` removed. */
  removed: number;
  seconds: number;
}

/** Counts these entries of the archive at `root`. */
export function summarize(
  { input, output, root, started }: { input: string; output: string; root: string; started: number },
  entries: readonly Entry[],
): TreePackResult {
  const ofKind = (wanted: Entry["kind"]): Entry[] => entries.filter(({ kind }) => kind === wanted);
  const packed = ofKind("packed");
  const copied = ofKind("copied");
  const archives = byStoredFile(packed).map(([{ stored }]) => stored);
  const stats = [...archives, ...OWN_FILES].map((name) => fs.statSync(placeIn(root, name), { throwIfNoEntry: false }));
  const inputBytes = sizeOf(packed) + sizeOf(copied);
  const outputBytes = sizeOf(copied) + sizeOf(stats.flatMap((each) => (each?.isFile() ? each : [])));
  return {
    input,
    output,
    restores: ofKind("skipped").length > 0 ? "part" : "identical",
    inputBytes,
    outputBytes,
    ratio: inputBytes / outputBytes,
    packed: packed.length,
    archives: archives.length,
    copied: copied.map(({ path, note, size }) => ({ path, reason: note, bytes: size })),
    allWouldSave: 0,
    folders: ofKind("folder").length,
    links: ofKind("link").length,
    skipped: ofKind("skipped").map(({ path, note }) => ({ path, reason: note })),
    failed: [],
    excluded: [],
    resumed: 0,
    earlier: 0,
    removed: 0,
    seconds: (performance.now() - started) / 1000,
  };
}
