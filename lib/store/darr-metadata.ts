import fs from "node:fs";
import { join } from "node:path";
import { hasEntries, type Metadata } from "../array/metadata.js";
import { encodeJson } from "../formats/darr/json.js";
import { METADATA_FILE } from "../formats/darr/names.js";
import { lockFolderOf } from "../formats/darr/own-files.js";
import type { ReaderOptions } from "../formats/reader.js";
import { acquireLock } from "../io/lock.js";
import { readEntries } from "./darr-ledger.js";
import type { Editor } from "./editor.js";
import { removeStaged, replaceFiles, type Steps, syncEntries } from "./steps.js";

/** Changes what the file holds now, under the lock, so that no other process's entries are lost. Gives the result. */
export function* updateDarrMetadata(
  folder: string,
  editor: Editor,
  change: (current: Metadata) => Metadata,
  options: ReaderOptions,
): Steps<Metadata> {
  editor.values.checkedSize();
  const [path, scratch] = [join(folder, METADATA_FILE), lockFolderOf(folder)];
  const lock = editor.holdsLock ? undefined : acquireLock(scratch);
  try {
    removeStaged(scratch);
    const metadata = change(readEntries(path, options) ?? {});
    if (hasEntries(metadata)) {
      yield* replaceFiles([{ path, bytes: encodeJson(metadata, options) }], scratch);
    } else {
      fs.rmSync(path, { force: true });
      yield* syncEntries(folder);
    }
    return metadata;
  } finally {
    lock?.release();
  }
}
