import { dirname } from "node:path";
import { syncFolder } from "../io/fs/durable/atomic.js";
import type { ArrayReader, BareLayout } from "../stream/reader.js";
import { Editor, TO_DARR } from "./editor.js";
import type { Ledger } from "./ledger.js";
import type { LocalArray } from "./local.js";
import { RowFile } from "./row-file.js";
import { removeNow, unlink } from "../io/fs/durable/entries.js";
import { acquireLock, lockBeside } from "../io/fs/lock.js";

const fixedLength = (_: RowFile, { format }: ArrayReader): string =>
  `an ${format.toUpperCase()} file has a fixed length; ${TO_DARR}`;

/** For a file that holds one array, whose values can be changed where they lie bare. */
export const bareFile = {
  obstacle: ({ bare, indices, format }) => (bare && !indices ? undefined : { what: `this kind of ${format} file` }),
  edit(opened, path, options, ledgerOf: (file: RowFile, opened: ArrayReader) => Ledger | string = fixedLength) {
    const { dtype, fields, shape } = opened.header;
    const file = new RowFile({ path, dtype, fields, shape, ...(opened.bare as BareLayout) });
    try {
      return { editor: new Editor([file], ledgerOf(file, opened)), reader: () => file.reader(opened, options) };
    } catch (error) {
      file.close();
      throw error;
    }
  },
  async remove(path) {
    await unlink(path);
    await syncFolder(dirname(path));
  },
} satisfies LocalArray;

/** Deletes a file that can grow, unless another writer has it. */
export async function removeWithLock(path: string): Promise<void> {
  const lock = acquireLock(lockBeside(path));
  try {
    await bareFile.remove(path);
    removeNow(lock.folder);
  } finally {
    lock.release();
  }
}
