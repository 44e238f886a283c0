import fs from "node:fs";
import { RawArrayError, throwIfAborted } from "../../../array/errors.js";
import { elementCount } from "../../../array/shape.js";
import { readJsonObject } from "../json.js";
import { readLayout } from "../layout.js";
import { METADATA_FILE } from "../names.js";
import { whileLocked } from "./own-files.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { recoverFolder } from "../../../io/fs/durable/atomic-folder.js";
import { exists, writeFileAtomically } from "../../../io/fs/durable/atomic.js";
import { localFolder, onFile, openFileSource } from "../../../io/fs/file-source.js";
import { streamBytes } from "../../../io/source.js";
import { outOfRange, scanBounds } from "../../../edit/bounds.js";
import { DarrLedger } from "./ledger.js";
import type { Lengths } from "../../../edit/ledger.js";
import type { RowFile } from "../../../edit/row-file.js";
import { StepRunner, type Steps } from "../../../io/fs/durable/steps.js";
import { hasBlankDescription, rebuildDescriptions } from "./rebuild.js";

export interface DarrRepair {
  path: string;
  /** False if the folder was sound, and so is untouched. */
  changed: boolean;
  /** Rows or subarrays, as described before and after. */
  lengthBefore: number;
  length: number;
  /** The files beside the folder that now hold the bytes which were no whole row or subarray. */
  setAside: string[];
  /** What was done, a sentence each. */
  actions: string[];
}

function wholeRows(file: RowFile, described: number): number {
  const size = file.checkedSize();
  const canChange = file.rowBytes > 0 && !file.layout.fortranOrder && file.layout.shape.length > 0;
  if (canChange) return Math.floor(size / file.rowBytes);
  if (size >= file.endOf(described)) return described;
  throw new RawArrayError("TRUNCATED", "is cut short, and no row of it is whole; copy the folder again");
}

/** Described subarrays are kept if their values are there, and later ones if they also follow on from the others. */
function* wholeSubarrays(ledger: DarrLedger, [rows, indexed]: Lengths): Steps<Lengths> {
  const [values, indices] = ledger.files;
  const [describedRows, describedCount] = ledger.described;
  let highest = 0;
  indices.storedRows = indexed;
  const count = yield* scanBounds(indices, indexed, (start, end, subarray) => {
    const isDescribed = subarray < describedCount;
    if (isDescribed && (start < 0 || end < start || end > describedRows))
      throw outOfRange(subarray, start, end, describedRows);
    if (end > rows || end < start || (!isDescribed && start < highest)) return false;
    highest = Math.max(highest, end);
    return true;
  });
  const size = ledger.summary()?.size;
  const summedRows =
    typeof size === "number" ? Math.ceil(size / elementCount(values.layout.shape.slice(1))) || 0 : describedRows;
  if (values.layout.fortranOrder) return [rows, count];
  return [count < describedCount ? highest : Math.max(highest, Math.min(summedRows, describedRows, rows)), count];
}

function* soundLengths(ledger: DarrLedger): Steps<Lengths> {
  const whole = ledger.files.map((file, at) => wholeRows(file, ledger.described[at]));
  return whole.length === 1 ? whole : yield* wholeSubarrays(ledger, whole);
}

function isSummedUp(ledger: DarrLedger): boolean {
  const [values, indices] = ledger.descriptions;
  const summary = indices && ledger.summary();
  return !summary || (summary.len === indices.shape[0] && summary.size === elementCount(values.shape));
}

async function setAside(file: RowFile, start: number, stem: string, signal?: AbortSignal): Promise<string> {
  let path = `${stem}.bin`;
  for (let number = 2; await exists(path); number++) path = `${stem}-${number}.bin`;
  const source = await openFileSource(file.layout.path);
  try {
    await writeFileAtomically(
      path,
      async (sink) => {
        for await (const piece of streamBytes(source, start)) await sink.append(piece);
      },
      { signal },
    );
  } finally {
    await source.close();
  }
  return path;
}

async function mend(ledger: DarrLedger, actions: string[], signal?: AbortSignal): Promise<DarrRepair> {
  const run = <Result>(steps: Steps<Result>): Promise<Result> => new StepRunner(steps, ledger.name).run();
  const unit = ledger.files.length === 1 ? "row" : "subarray";
  const counted = (count: number): string => `${count} ${unit}${count === 1 ? "" : "s"}`;
  const asideFiles: string[] = [];
  ledger.reload();
  const lengthBefore = ledger.described[ledger.files.length - 1];
  const note = ledger.unfinishedChange();
  if (note?.after.some((rows, at) => rows < note.before[at])) {
    await run(ledger.settle(note));
    actions.push("Cleared up after an interrupted truncation.");
  }
  const lengths = await run(soundLengths(ledger));
  const length = lengths[lengths.length - 1];
  const described = ledger.described[lengths.length - 1];
  if (length > described) actions.push(`Kept ${counted(length - described)} that the description did not count.`);
  if (length < described)
    actions.push(`The data is cut short, so its last ${counted(described - length)} cannot be saved.`);
  for (const [at, file] of ledger.files.entries()) {
    const end = file.endOf(lengths[at]);
    const part = at === 0 ? "values" : "indices";
    const extra = file.checkedSize() - end;
    if (extra === 0) continue;
    asideFiles.push(await setAside(file, end, `${ledger.folder}.leftover-${part}`, signal));
    actions.push(`Moved ${extra} bytes of ${part} that make no whole ${unit} to ${asideFiles.at(-1)}.`);
  }
  throwIfAborted(signal, ledger.name);
  if (note || actions.length > 0 || !isSummedUp(ledger)) {
    await run(ledger.impose(lengths));
    actions.push(`Wrote the description and README for ${counted(length)}.`);
  }
  return { path: ledger.name, changed: actions.length > 0, lengthBefore, length, setAside: asideFiles, actions };
}

/** Makes a darr folder valid again after an interrupted change. Every whole row is kept, and no byte is lost. */
export function repairDarr(path: string, options: ReaderOptions = {}): Promise<DarrRepair> {
  return onFile(path, async () => {
    await recoverFolder(path);
    const folder = fs.realpathSync(path);
    const rebuilt = hasBlankDescription(path) ? await whileLocked(path, () => rebuildDescriptions(path, options)) : [];
    const { indices } = await readLayout(localFolder(path), options);
    // Broken metadata cannot be mended from here, and must not pass for a sound folder.
    await readJsonObject(localFolder(path), METADATA_FILE, options);
    return whileLocked(path, async () => {
      const ledger = new DarrLedger(folder, path, indices !== undefined, options);
      try {
        return await mend(ledger, rebuilt, options.signal);
      } finally {
        for (const file of ledger.files) file.close();
      }
    });
  });
}
