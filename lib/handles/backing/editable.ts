// Which local arrays can be changed in place, and the editor for each.
import fs from "node:fs";
import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { restoringReader } from "../../formats/darr/restore.js";
import { swappingFields } from "../../formats/flat/reader.js";
import { dataOffsetOf } from "../../formats/ra/header.js";
import { checkedIndices } from "../../stream/ragged.js";
import type { ArrayReader } from "../../stream/reader.js";
import type { BackingOptions } from "./backing.js";
import { DarrLedger } from "../../formats/darr/ledger.js";
import { Editor } from "../../edit/editor.js";
import { FlatLedger } from "../../formats/flat/ledger.js";
import { RowFile } from "../../edit/row-file.js";

export interface EditOptions extends BackingOptions {
  growby?: number;
}

export interface Editable {
  editor: Editor;
  /** Reads the values as they are now, waiting rows included. It owns nothing. */
  reader(): ArrayReader;
}

const DEFAULT_GROWBY = 10_000;
const TO_DARR = 'to append or truncate, copy() it to a .darr folder or run "rawarray convert IN OUT.darr"';

const isDarrFolder = ({ format }: ArrayReader, path: string): boolean =>
  format === "darr" && fs.statSync(path).isDirectory();

/** Undefined for an NPY array inside another file. */
function npyOffset(path: string): number | undefined {
  const head = new Uint8Array(12);
  const descriptor = fs.openSync(path, "r");
  try {
    fs.readSync(descriptor, head, 0, head.length, 0);
  } finally {
    fs.closeSync(descriptor);
  }
  if (!hasSignature(head, "\x93NUMPY")) return undefined;
  return head[6] === 1 ? 10 + dataViewOf(head).getUint16(8, true) : 12 + dataViewOf(head).getUint32(8, true);
}

/** Where a single file's values start, if they lie in it bare. */
function dataOffset({ format, details, header, indices }: ArrayReader, path: string): number | undefined {
  if (format === "flat") return details.offset as number;
  // The fields of an NPY record each have a byte order of their own.
  if (format === "npy") return header.fields && details.endian === "big" ? undefined : npyOffset(path);
  const isBare = format === "ra" && !details.compressed && !details.bits && !details.gzip && !indices;
  return isBare ? dataOffsetOf(header) : undefined;
}

/** Why the array cannot be changed in place, if it cannot. */
export function refusalOf(reader: ArrayReader, path: string, { integers }: BackingOptions): RawArrayError | undefined {
  const { format, details, header, indices, name } = reader;
  const isBare = isDarrFolder(reader, path) || dataOffset(reader, path) !== undefined;
  if (isBare && (integers || !header.quantization)) return undefined;
  const stored =
    details.compressed || details.gzip
      ? `compressed (${details.gzip ? "gzip" : details.codec})`
      : `this kind of ${format} file`;
  const [copy, flag] = indices
    ? ["OUT.darr", ""]
    : ["OUT.ra", header.quantization ? ` --dtype ${header.quantization.dtype}` : ""];
  const wayOut = `for a writable copy, copy() it to a .darr folder or run "rawarray convert IN ${copy}${flag}"`;
  const message = `is ${isBare ? "quantized" : stored}, so it cannot be changed in place; ${wayOut}`;
  return new RawArrayError("READ_ONLY", message, { file: name });
}

function whyLengthIsFixed({ header }: ArrayReader, files: RowFile[]): string | undefined {
  if (header.shape.length === 0) return "has no axes, so it has no length to change";
  if (files.some((file) => file.layout.fortranOrder))
    return `is column-major, so its rows are not at its end; ${TO_DARR}`;
  return undefined;
}

function editDarr(opened: ArrayReader, path: string, options: EditOptions): Editable {
  const { name, format } = opened;
  const ledger = new DarrLedger(path, name, opened.indices !== undefined, options);
  const [values, indices] = ledger.files;
  values.storedRows = opened.header.shape[0] ?? 1;
  if (opened.indices) indices.storedRows = opened.indices.header.shape[0];
  const { origin } = ledger.descriptions[0];
  // The one value of a 0-d array is stored as a list of one.
  if (origin.scalar) values.layout.shape = [];
  const reader = (): ArrayReader => ({
    ...restoringReader(values.reader(name, format, options), ledger.descriptions[0]),
    indices: indices && checkedIndices(indices.reader(name, format, options), values.rows),
  });
  return { editor: new Editor(ledger.files, whyLengthIsFixed(opened, ledger.files) ?? ledger), reader };
}

function editFile(opened: ArrayReader, path: string, options: EditOptions): Editable {
  const { name, format, details, header } = opened;
  const { dtype, fields, shape } = header;
  const order = { bigEndian: details.endian === "big", fortranOrder: details.order === "F" };
  const file = new RowFile({ path, dtype, fields, shape, offset: dataOffset(opened, path) as number, ...order });
  const fixed =
    format === "flat"
      ? whyLengthIsFixed(opened, [file])
      : `an ${format.toUpperCase()} file has a fixed length; ${TO_DARR}`;
  const reader = (): ArrayReader => {
    const stored = file.reader(name, format, options);
    return order.bigEndian && fields ? swappingFields(stored, header) : stored;
  };
  try {
    return { editor: new Editor([file], fixed ?? new FlatLedger(file, options.growby ?? DEFAULT_GROWBY)), reader };
  } catch (error) {
    file.close();
    throw error;
  }
}

/** Opens the data files of an array that has no `refusalOf`. `path` is its real path. */
export function edit(opened: ArrayReader, path: string, options: EditOptions): Editable {
  return opened.format === "darr" ? editDarr(opened, path, options) : editFile(opened, path, options);
}
