import { RawArrayError } from "../../array/errors.js";
import type { LimitOptions } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import type { Folder } from "../../io/source.js";
import { checkRaggedHeaders } from "../../stream/ragged.js";
import { type ArrayDescription, describesRagged, parseDescription } from "./description.js";
import { readJsonObject } from "./json.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, VALUES_FOLDER } from "./names.js";

/** All that a folder's descriptions say. */
export interface DarrLayout {
  values: ArrayDescription;
  /** Present for a ragged array. */
  indices?: ArrayDescription;
  /** The entries of a ragged array's own description, where it has one. */
  summary?: Metadata;
}

/** For messages. */
function pathIn(folder: Folder, path: string): string {
  return `${folder.name.replace(/[\\/]$/, "")}/${path}`;
}

export function missingFile(folder: Folder, path: string): RawArrayError {
  return new RawArrayError("CORRUPT", `${path} is missing; copy the whole folder again`, { file: folder.name });
}

async function readPart(folder: Folder, part: string, options?: LimitOptions): Promise<ArrayDescription | undefined> {
  const path = `${part}/${DESCRIPTION_FILE}`;
  const entries = await readJsonObject(folder, path, options);
  return entries && parseDescription(entries, pathIn(folder, path), options);
}

/** Reads in the reverse of the order in which an append writes, so that what is read first never points past the rest. */
export async function readLayout(folder: Folder, options?: LimitOptions): Promise<DarrLayout> {
  const file = pathIn(folder, DESCRIPTION_FILE);
  const summary = await readJsonObject(folder, DESCRIPTION_FILE, options);
  if (summary && !describesRagged(summary, file)) return { values: parseDescription(summary, file, options) };
  // Early versions of Darr gave a ragged array no description of its own.
  const indices = await readPart(folder, INDICES_FOLDER, options);
  if (!indices && !summary) {
    const message = `is not a darr array: it has no ${DESCRIPTION_FILE}`;
    throw new RawArrayError("UNKNOWN_FORMAT", message, { file: folder.name });
  }
  if (!indices) throw missingFile(folder, `${INDICES_FOLDER}/${DESCRIPTION_FILE}`);
  const values = await readPart(folder, VALUES_FOLDER, options);
  if (!values) throw missingFile(folder, `${VALUES_FOLDER}/${DESCRIPTION_FILE}`);
  checkRaggedHeaders(values, indices, folder.name);
  return { values, indices, summary };
}
