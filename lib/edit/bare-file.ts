import { dirname } from "node:path";
import { syncFolder } from "../io/fs/atomic.js";
import type { ArrayReader, BareLayout } from "../stream/reader.js";
import { Editor, TO_DARR } from "./editor.js";
import type { Ledger } from "./ledger.js";
import type { LocalArray } from "./local.js";
import { RowFile } from "./row-file.js";
import { unlink } from "../io/fs/entries.js";

const fixedLength = (_: RowFile, { format }: ArrayReader): string =>
  `an ${format.toUpperCase()} file has a fixed length; ${TO_DARR}`;

/** For a file that holds one array, whose values can be changed where they lie bare. */
export const bareFile = {
  obstacle: ({ bare, indices, format }) => (bare && !indices ? undefined : `this kind of ${format} file`),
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
