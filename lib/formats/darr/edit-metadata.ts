import fs from "node:fs";
import { join } from "node:path";
import { hasEntries, type Metadata } from "../../array/metadata.js";
import { encodeJson } from "./json.js";
import { METADATA_FILE } from "./names.js";
import { lockFolderOf } from "./own-files.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { acquireLock } from "../../io/fs/lock.js";
import { readEntries } from "./ledger.js";
import type { Editor } from "../../edit/editor.js";
import { removeStaged, replaceFiles, type Steps, syncEntries } from "../../io/fs/steps.js";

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
