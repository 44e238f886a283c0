// Gives a tree's archive another amount of parity, without its tree.
import { invalid, RawArrayError } from "../../array/errors.js";
import { withFileSource } from "../../io/fs/file-source.js";
import { checkOutputOptions } from "../../ops/output/write-output.js";
import { parityAtEnd } from "../../parity/layout.js";
import { Journal, stampOf, withLock } from "../catalogue/journal.js";
import { findTree, readTree, type Tree, UNFINISHED } from "../catalogue/tree.js";
import { byStoredFile, placeIn, sizeOf } from "../entry.js";
import { Meter } from "../scheduler.js";
import { verifyStored } from "../verify-stored.js";
import type { PackOptions } from "./options.js";
import { packFile } from "./pack-file.js";
import { summarize, type TreePackResult } from "./summary.js";

/** Gives an RA file this much parity, unless it has it. */
export async function matchParity(path: string, { parity, signal, threads, limits }: PackOptions): Promise<void> {
  if (((await withFileSource(path, parityAtEnd))?.layout.percent ?? 0) === parity) return;
  await packFile(path, path, { parity, signal, threads, limits, overwrite: true, onWarning() {} });
}

const damaged = (file: string, problem: string): RawArrayError =>
  new RawArrayError("CORRUPT", `${problem}; run "rawarray repair" on the archive first`, { file });

/** Damage is refused, since parity would preserve it. */
export async function protectTree(path: string, options: PackOptions): Promise<TreePackResult> {
  const started = performance.now();
  const { parity = 0, overwrite } = options;
  const { root, scope } = (await findTree(path, options)) as Tree;
  if (options.codec) throw invalid("an archive of a tree is not recompressed; unpack it and pack the tree again", path);
  if (options.dryRun || options.remove) throw invalid("is the archive itself, so only its parity can be changed", path);
  if (scope !== ".") throw invalid(`parity is for a whole archive, so give ${root}`, path);
  checkOutputOptions(root, { ...options, codec: "balanced", format: "ra" });
  if (!overwrite)
    throw new RawArrayError("EXISTS", "is changed in place, which takes --force (overwrite: true)", { file: root });
  return withLock(root, stampOf(root), async () => {
    const tree = (await readTree(root, options, true)) as Tree;
    if (tree.isUnfinished) throw new RawArrayError("TRUNCATED", UNFINISHED, { file: root });
    if (tree.list !== "sound") throw damaged(root, "its manifest is damaged");
    const copies = tree.entries.filter(({ kind }) => kind === "copied");
    await verifyStored(root, copies, options, ({ ok, name, problems }) => {
      if (!ok) throw damaged(name, problems[0]);
    });
    const packed = tree.entries.filter(({ kind }) => kind === "packed");
    const meter = new Meter("writing", sizeOf(packed), options);
    for (const files of byStoredFile(packed)) {
      await matchParity(placeIn(root, files[0].stored), options);
      meter.advance(files[0].stored, sizeOf(files));
    }
    const journal = new Journal(root, { ...tree, parity }, options);
    await journal.begin();
    await journal.finish();
    return summarize({ input: path, output: path, root, started }, tree.entries);
  });
}
