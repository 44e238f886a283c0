import { viewAs } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { hasEntries, type Metadata } from "../../array/metadata.js";
import { byteLengthOf, elementCount, formatShape, sameShape } from "../../array/shape.js";
import type { ByteSource, Folder } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import { checkedIndices } from "../../stream/ragged.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { bareRun } from "../../stream/runs.js";
import { type ArrayDescription, newerVersionIn } from "./description.js";
import { readJsonObject } from "./json.js";
import { type DarrLayout, missingFile, readLayout } from "./layout.js";
import { INDICES_FOLDER, METADATA_FILE, VALUES_FILE, VALUES_FOLDER } from "./names.js";
import { restoringReader } from "./restore.js";

const MAX_ATTEMPTS = 5;
/** Milliseconds in which a writer that takes no lock, such as Darr, is likely to move on. */
const SECOND_LOOK_DELAY = 50;
const TORN_ADVICE = 'an append is under way or was interrupted; "rawarray repair" mends an interrupted one';

/** A folder's descriptions, with the data files that they describe. */
interface Snapshot {
  layout: DarrLayout;
  values: ByteSource;
  indices?: ByteSource;
}

interface Look {
  reader: ArrayReader;
  layout: DarrLayout;
  /** Where the files and their descriptions disagree. */
  tears: string[];
}

/** Whether `after` is `before`, perhaps with rows appended. */
function isContinuation(before?: ArrayDescription, after?: ArrayDescription): boolean {
  if (!before || !after) return before === after;
  const typeOf = ({ dtype, bigEndian, fortranOrder, origin }: ArrayDescription): string =>
    JSON.stringify([dtype, bigEndian, fortranOrder, origin]);
  const isAsLong = (after.shape[0] ?? 1) >= (before.shape[0] ?? 1);
  return typeOf(before) === typeOf(after) && isAsLong && sameShape(before.shape.slice(1), after.shape.slice(1));
}

/** Undefined if the array was truncated or replaced between reading its descriptions and opening its data. */
async function trySnapshot(folder: Folder, options: ReaderOptions): Promise<Snapshot | undefined> {
  const layout = await readLayout(folder, options);
  const opened: ByteSource[] = [];
  try {
    for (const prefix of layout.indices ? [`${VALUES_FOLDER}/`, `${INDICES_FOLDER}/`] : [""]) {
      const source = await folder.open(prefix + VALUES_FILE);
      if (!source) throw missingFile(folder, prefix + VALUES_FILE);
      opened.push(source);
    }
    const later = await readLayout(folder, options);
    if (!isContinuation(layout.values, later.values) || !isContinuation(layout.indices, later.indices)) return;
    const [values, indices] = opened.splice(0);
    return { layout, values, indices };
  } finally {
    await Promise.allSettled(opened.map((source) => source.close()));
  }
}

function checkLength({ name, size }: ByteSource, description: ArrayDescription, { onTorn }: ReaderOptions): void {
  const needed = byteLengthOf(description);
  const described = `${description.dtype} of shape ${formatShape(description.shape)}`;
  if (size < needed) {
    const message = `is cut short: it has ${size} bytes, and ${described} needs ${needed}; copy the folder again`;
    throw new RawArrayError("TRUNCATED", message, { file: name });
  }
  if (size > needed)
    onTorn?.(`${name}: ${size - needed} bytes after the described ${described} are not read: ${TORN_ADVICE}`);
}

function storedReader(source: ByteSource, description: ArrayDescription, options: ReaderOptions): ArrayReader {
  const { dtype, shape, bigEndian, fortranOrder, origin } = description;
  const details: Metadata = {
    endian: bigEndian ? "big" : "little",
    order: fortranOrder ? "F" : "C",
    ...(origin.dtype && { storedAs: dtype }),
  };
  const header = { dtype, shape };
  return contiguousReader(source, { format: "darr", header, details, offset: 0, bigEndian, fortranOrder }, options);
}

/** The rows of values that belong to the subarrays. An append that is not finished has more. */
async function rowsInUse(
  name: string,
  layout: DarrLayout,
  indices: ArrayReader,
  options: ReaderOptions,
): Promise<number> {
  const { summary, values } = layout;
  const [rows, ...atom] = values.shape;
  const count = indices.header.shape[0];
  if (typeof summary?.size !== "number" || (summary.len === count && summary.size === elementCount(values.shape)))
    return rows;
  const last = count > 0 ? await indices.readBox({ start: [count - 1, 1], shape: [1, 1] }) : undefined;
  const lastEnd = last ? Number(viewAs(indices.header.dtype, last)[0]) : 0;
  if (lastEnd > rows) {
    const message = `its last subarray is out of range: it ends at row ${lastEnd}, but the values have ${rows} rows`;
    throw new RawArrayError("TRUNCATED", message, { file: name });
  }
  const summedRows = Math.ceil(summary.size / elementCount(atom)) || 0;
  const used = values.fortranOrder ? rows : Math.min(rows, Math.max(0, lastEnd, summedRows));
  options.onTorn?.(
    `${name}: its descriptions disagree, so its ${count} indexed subarrays and ${used} of its ${rows} rows are read: ${TORN_ADVICE}`,
  );
  return used;
}

async function readerOf(folder: Folder, snapshot: Snapshot, options: ReaderOptions): Promise<ArrayReader> {
  const { layout } = snapshot;
  let description = layout.values;
  let indices: ArrayReader | undefined;
  checkLength(snapshot.values, description, options);
  if (snapshot.indices && layout.indices) {
    checkLength(snapshot.indices, layout.indices, options);
    const unchecked = storedReader(snapshot.indices, layout.indices, options);
    const rows = await rowsInUse(folder.name, layout, unchecked, options);
    description = { ...description, shape: description.shape.with(0, rows) };
    indices = checkedIndices(unchecked, rows);
  }
  const metadata = await readJsonObject(folder, METADATA_FILE, options);
  const values = restoringReader(storedReader(snapshot.values, description, options), description);
  return {
    ...values,
    name: folder.name,
    header: { ...values.header, ...(hasEntries(metadata) && { metadata }) },
    ...(indices && { indices }),
    runs() {
      const isWidened = itemSizeOf(values.header.dtype) !== itemSizeOf(description.dtype);
      const run = bareRun(
        values.header,
        { ...description, offset: 0 },
        { compression: isWidened ? "a wider type" : undefined },
      );
      return [{ file: indices ? `${VALUES_FOLDER}/${VALUES_FILE}` : VALUES_FILE, runs: [run] }];
    },
    async close() {
      await Promise.all([values.close(), indices?.close()]);
    },
  };
}

/** Undefined if the folder changed under it. */
async function tryOpen(folder: Folder, options: ReaderOptions): Promise<Look | undefined> {
  const snapshot = await trySnapshot(folder, options);
  if (!snapshot) return undefined;
  const tears: string[] = [];
  try {
    const reader = await readerOf(folder, snapshot, { ...options, onTorn: (message) => tears.push(message) });
    return { reader, tears, layout: snapshot.layout };
  } catch (error) {
    await Promise.allSettled([snapshot.values.close(), snapshot.indices?.close()]);
    throw error;
  }
}

async function lookAt(folder: Folder, options: ReaderOptions): Promise<Look> {
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    throwIfAborted(options.signal, folder.name);
    try {
      const look = await tryOpen(folder, options);
      if (look) return look;
    } catch (error) {
      // An array that was truncated and has grown back since looks cut short, but only once.
      if (!(error instanceof RawArrayError && error.code === "TRUNCATED") || attempt === MAX_ATTEMPTS) throw error;
    }
  }
  throw new RawArrayError("CHANGED", "keeps changing while it is opened; try again", { file: folder.name });
}

/** A folder is longer than its description during every append. It is torn only if it stays so with no writer. */
async function withoutPassingTears(first: Look, folder: Folder, options: ReaderOptions): Promise<Look> {
  if (first.tears.length === 0 || !folder.isLocal) return first;
  const { isBeingWritten } = await import("#node/formats/darr/local/own-files.js");
  if (isBeingWritten(folder.name)) return { ...first, tears: [] };
  await first.reader.close();
  await new Promise((resolve) => setTimeout(resolve, SECOND_LOOK_DELAY));
  const second = await lookAt(folder, options);
  return { ...second, tears: second.tears.filter((tear) => first.tears.includes(tear)) };
}

/** Opens an array or a ragged array. One that is being appended to is read as far as it was described on opening. */
export async function openDarr(folder: Folder, options: ReaderOptions = {}): Promise<ArrayReader> {
  const { reader, tears, layout } = await withoutPassingTears(await lookAt(folder, options), folder, options);
  for (const tear of tears) (options.onTorn ?? options.onWarning)?.(tear);
  const version = newerVersionIn(layout.summary) ?? newerVersionIn(layout.values.entries);
  const caution = "which is newer than the format known here; anything that it has added is passed over";
  if (version) options.onWarning?.(`${folder.name}: was written by Darr ${version}, ${caution}`);
  return reader;
}
