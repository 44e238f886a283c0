import fs from "node:fs/promises";
import { join } from "node:path";
import { recoverFolder, writeFolderAtomically } from "../../io/fs/durable/atomic-folder.js";
import { type AtomicOptions, exists, syncFolder, writeNewFile } from "../../io/fs/durable/atomic.js";
import { onFile } from "../../io/fs/file-source.js";
import type { ByteSink } from "../../io/sink.js";
import type { ArrayStream, ReaderOptions } from "../../stream/reader.js";
import { checkOnlyOwnFiles, removeOwnFiles, whileLocked } from "./local/own-files.js";
import { type FolderPlan, planFolder } from "./plan.js";

export interface DarrWriteOptions extends AtomicOptions, ReaderOptions {}

async function carryOut({ folders, files }: FolderPlan, root: string, shownPath: string): Promise<void> {
  for (const folder of folders) await onFile(shownPath, () => fs.mkdir(join(root, folder)));
  for (const { path, pieces } of files) {
    const write = async (sink: ByteSink): Promise<void> => {
      for await (const piece of pieces()) await sink.append(piece);
    };
    await writeNewFile(join(root, path), write, shownPath);
  }
  for (const folder of folders) await onFile(shownPath, () => syncFolder(join(root, folder)));
}

/** Writes an array or a ragged array as a folder that appears whole or not at all. */
export async function writeDarr(stream: ArrayStream, path: string, options: DarrWriteOptions = {}): Promise<void> {
  const plan = planFolder(stream, path, options);
  const fill = (root: string): Promise<void> => carryOut(plan, root, path);
  await recoverFolder(path);
  if (!options.overwrite || !(await exists(path))) return writeFolderAtomically(path, fill, options);
  await checkOnlyOwnFiles(path);
  const replace = { approve: checkOnlyOwnFiles, remove: removeOwnFiles };
  await whileLocked(path, () => writeFolderAtomically(path, fill, { ...options, replace }));
}
