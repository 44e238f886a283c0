import fs from "node:fs/promises";
import { join } from "node:path";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { copyMetadata, hasEntries } from "../../array/metadata.js";
import { byteLengthOf } from "../../array/shape.js";
import { recoverFolder, writeFolderAtomically } from "../../io/atomic-folder.js";
import { type AtomicOptions, exists, syncFolder, writeNewFile } from "../../io/atomic.js";
import { onFile } from "../../io/file-source.js";
import type { ByteSink } from "../../io/sink.js";
import type { ArrayStream, ReaderOptions } from "../reader.js";
import { type ArrayDescription, describeArray, encodeDescription, encodeRaggedDescription } from "./description.js";
import { checkedIndexBlocks, checkRaggedHeaders } from "./indices.js";
import { encodeJson } from "./json.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, METADATA_FILE, README_FILE, VALUES_FILE, VALUES_FOLDER } from "./names.js";
import { checkOnlyOwnFiles, removeOwnFiles, whileLocked } from "./own-files.js";
import { encodeReadme } from "./readme.js";
import { wideningOf } from "./widen.js";

export interface DarrWriteOptions extends AtomicOptions, ReaderOptions {}

/** The files of a folder by relative path: their bytes, or a function that streams them. */
type Files = Map<string, Uint8Array | ((sink: ByteSink) => Promise<void>)>;

async function copyValues(
  blocks: AsyncIterable<Uint8Array>,
  description: ArrayDescription,
  sink: ByteSink,
  signal?: AbortSignal,
): Promise<void> {
  const widening = wideningOf(description.origin.dtype);
  for await (const block of blocks) {
    throwIfAborted(signal, sink.name);
    await sink.append(widening ? widening.widen(block) : block);
  }
  const needed = byteLengthOf(description);
  if (sink.length === needed) return;
  throw new RawArrayError("MISMATCH", `got ${sink.length} bytes of values, but the shape needs ${needed}`, {
    file: sink.name,
  });
}

/** Refuses what darr cannot hold before anything is written. */
function planFiles(stream: ArrayStream, path: string, options: DarrWriteOptions): Files {
  const { header, indices: indexStream } = stream;
  const files: Files = new Map();
  const addArray = (prefix: string, description: ArrayDescription, blocks: ArrayStream["blocks"]): void => {
    files.set(prefix + VALUES_FILE, (sink) => copyValues(blocks(), description, sink, options.signal));
    files.set(prefix + DESCRIPTION_FILE, encodeDescription(description));
    files.set(prefix + README_FILE, encodeReadme({ values: description }));
  };
  const values = describeArray(header, path);
  addArray(indexStream ? `${VALUES_FOLDER}/` : "", values, () => stream.blocks());
  if (indexStream) {
    checkRaggedHeaders(header, indexStream.header, stream.name);
    const indices = describeArray(indexStream.header, path);
    addArray(`${INDICES_FOLDER}/`, indices, () => checkedIndexBlocks(indexStream, values.shape[0]));
    files.set(DESCRIPTION_FILE, encodeRaggedDescription(values, indices.shape[0]));
    files.set(README_FILE, encodeReadme({ values, indices }));
  }
  if (hasEntries(header.metadata))
    files.set(METADATA_FILE, encodeJson(copyMetadata(header.metadata, options), options, path));
  return files;
}

async function writeFiles(files: Files, folder: string, parts: string[], shownPath: string): Promise<void> {
  for (const part of parts) await onFile(shownPath, () => fs.mkdir(join(folder, part)));
  for (const [relative, content] of files) {
    const write = typeof content === "function" ? content : (sink: ByteSink) => sink.append(content);
    await writeNewFile(join(folder, relative), write, shownPath);
  }
  for (const part of parts) await onFile(shownPath, () => syncFolder(join(folder, part)));
}

/** Writes an array or a ragged array as a folder that appears whole or not at all. */
export async function writeDarr(stream: ArrayStream, path: string, options: DarrWriteOptions = {}): Promise<void> {
  const files = planFiles(stream, path, options);
  const fill = (folder: string): Promise<void> =>
    writeFiles(files, folder, stream.indices ? [VALUES_FOLDER, INDICES_FOLDER] : [], path);
  await recoverFolder(path);
  if (options.overwrite && (await exists(path))) {
    await checkOnlyOwnFiles(path);
    const replace = { approve: checkOnlyOwnFiles, remove: removeOwnFiles };
    await whileLocked(path, () => writeFolderAtomically(path, fill, { ...options, replace }));
  } else {
    await writeFolderAtomically(path, fill, options);
  }
  const trailing = stream.header.trailingBytes?.length;
  if (trailing) options.onWarning?.(`${path}: the ${trailing} bytes after the data of ${stream.name} are not kept`);
}
