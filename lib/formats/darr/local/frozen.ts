// The array's own files as they were at one moment, so that an archive made during an append is a sound array.
import fs from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { byteLengthOf } from "../../../array/shape.js";
import { localFolder } from "../../../io/fs/file-source.js";
import type { ArrayReader, ReaderOptions } from "../../../stream/reader.js";
import type { ArrayDescription } from "../description.js";
import { readLayout } from "../layout.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, README_FILE, VALUES_FILE, VALUES_FOLDER } from "../names.js";
import { isBeingWritten } from "./own-files.js";
import { documentsOf } from "../plan.js";
import { openDarr } from "../reader.js";

/** By relative path: a document's bytes, or the length of a data file. */
export type FrozenFiles = Map<string, Uint8Array | number | undefined>;

async function filesNow(root: string): Promise<FrozenFiles> {
  const files: FrozenFiles = new Map();
  for (const prefix of ["", `${VALUES_FOLDER}/`, `${INDICES_FOLDER}/`]) {
    for (const path of [prefix + DESCRIPTION_FILE, prefix + README_FILE]) {
      files.set(path, await fs.readFile(join(root, path)).catch(() => undefined));
    }
    files.set(prefix + VALUES_FILE, (await fs.stat(join(root, prefix, VALUES_FILE)).catch(() => undefined))?.size);
  }
  return files;
}

function asRead(description: ArrayDescription, { header }: ArrayReader): ArrayDescription {
  return { ...description, shape: description.shape.map((length, axis) => header.shape[axis] ?? length) };
}

/** A folder that nobody is changing stays exactly as it is, even if it is torn. */
export async function freeze(root: string, options: ReaderOptions): Promise<FrozenFiles> {
  const before = await filesNow(root);
  const folder = localFolder(root);
  const reader = await openDarr(folder, options);
  await reader.close();
  if (!isBeingWritten(root) && isDeepStrictEqual(before, await filesNow(root))) return before;
  const layout = await readLayout(folder, options);
  const values = asRead(layout.values, reader);
  const indices = layout.indices && reader.indices && asRead(layout.indices, reader.indices);
  const files: FrozenFiles = new Map(
    documentsOf({ ...layout, values, indices }).map(({ path, bytes }) => [path, bytes]),
  );
  if (!indices) return files.set(VALUES_FILE, byteLengthOf(values));
  files.set(`${VALUES_FOLDER}/${VALUES_FILE}`, byteLengthOf(values));
  return files.set(`${INDICES_FOLDER}/${VALUES_FILE}`, byteLengthOf(indices));
}
