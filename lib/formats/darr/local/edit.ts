import { join } from "node:path";
import { hasEntries, type Metadata } from "../../../array/metadata.js";
import { Editor, whyLengthIsFixed } from "../../../edit/editor.js";
import type { Editable } from "../../../edit/local.js";
import { acquireLock } from "../../../io/fs/lock.js";
import { removeStaged, replaceFiles, type Steps, syncEntries } from "../../../io/fs/durable/steps.js";
import { checkedIndices } from "../../../stream/ragged.js";
import type { ArrayReader, ReaderOptions } from "../../../stream/reader.js";
import { encodeJson } from "../json.js";
import { DarrLedger, readEntries } from "./ledger.js";
import { METADATA_FILE } from "../names.js";
import { restoringReader } from "../restore.js";
import { removeNow } from "../../../io/fs/durable/entries.js";

export function editDarr(opened: ArrayReader, folder: string, options: ReaderOptions): Editable {
  const ledger = new DarrLedger(folder, opened.name, opened.indices !== undefined, options);
  const [values, indices] = ledger.files;
  values.storedRows = opened.header.shape[0] ?? 1;
  if (opened.indices) indices.storedRows = opened.indices.header.shape[0];
  // The one value of a 0-d array is stored as a list of one.
  if (ledger.descriptions[0].origin.scalar) values.layout.shape = [];
  const editor = new Editor(ledger.files, whyLengthIsFixed(ledger.files) ?? ledger);
  return {
    editor,
    reader: () => ({
      ...restoringReader(values.reader(opened, options), ledger.descriptions[0]),
      indices: indices && checkedIndices(indices.reader(opened, options), values.rows),
    }),
    // It changes what the file holds now, under the lock, so that no other process's entries are lost.
    *updateMetadata(change): Steps<Metadata> {
      values.checkedSize();
      const path = join(folder, METADATA_FILE);
      const scratch = ledger.lockFolder;
      const lock = editor.holdsLock ? undefined : acquireLock(scratch);
      try {
        removeStaged(scratch);
        const metadata = change(readEntries(path, options) ?? {});
        if (hasEntries(metadata)) {
          yield* replaceFiles([{ path, bytes: encodeJson(metadata, options) }], scratch);
        } else {
          removeNow(path);
          yield* syncEntries(folder);
        }
        return metadata;
      } finally {
        lock?.release();
      }
    },
  };
}
