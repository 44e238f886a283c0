// Stores a tree's files under temporary names, each from reading to comparing, for the journal to take in.
import fs from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { asRawArrayError, bareMessageOf, RawArrayError, systemCode, throwIfAborted } from "../../array/errors.js";
import { byteLengthOf } from "../../array/shape.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { temporaryPathFor } from "../../io/fs/durable/atomic.js";
import type { Folder } from "../../io/source.js";
import { openLocation } from "../../ops/input/open-location.js";
import { prepareOutput } from "../../ops/output/write-output.js";
import { Digester } from "../../originals/digest.js";
import { type Digest, filesIn } from "../../originals/listing.js";
import type { ArrayReader } from "../../stream/reader.js";
import { isArchive } from "../catalogue/catalogue.js";
import { hashed, onFileNow, openWhole, piecesOf, sha256Of, Stage } from "../disk.js";
import { type Entry, nameIn, pathFrom, pathIn, placeIn, sizeOf } from "../entry.js";
import type { Task } from "../scheduler.js";
import { applyAttributes } from "../unpack-task.js";
import { type Found, whyUnread } from "../walk.js";
import type { PackOptions } from "./options.js";
import { LocalOrigin } from "./origin.js";
import { causeOf, isUnreadable, noArray, openAsBytes, Original } from "./original.js";

/** A file with its two paths in the archive: `stored` as a copy, and `packedAs` in an RA file of its own. */
export type Planned = Found & { packedAs: string };

export interface StoreJob {
  /** "array" reads the files by their format, "search" looks for pixels in one, and "bundle" joins many with no array. */
  way: "array" | "search" | "bundle" | "copy";
  files: Planned[];
  /** Where the RA file lists a folder, these: its top first. */
  folders: Found[];
  /** The RA file's path in the archive. */
  stored: string;
  /** Why no better way is taken. */
  note: string;
}

export type StoreOutcome =
  | { kind: "packed" | "copied"; temporary: string; digests: Digest[]; bytes: number; note: string }
  /** Files that did not pack together are to be stored one by one, and a small one may wait for a bundle. */
  | { kind: "apart" | "waiting" | "failed"; note: string };

export type StoreOptions = PackOptions & { archive: string };

/** With `all`, smaller files are bundled, since they compress far better together. */
const BUNDLED_BYTES = 2 ** 22;
/** In less than this, pixels would not pay for an RA file. */
export const SEARCHED_BYTES = 2 ** 12;
export const NO_FORMAT = "is in no format that rawarray reads";
export const PLAIN = "was to stay a plain copy";
const PACKED_ALREADY = "is a packed RA file already";
const NO_SMALLER = "would not shrink";

/** Whether it is a copy that `all` would compress. */
export const isCopyByDefault = ({ kind, note }: Entry): boolean =>
  kind === "copied" && ![PLAIN, PACKED_ALREADY, NO_SMALLER].includes(note);

/** Only these files of a folder, by their names. */
export function folderOf(place: string, files: ReadonlyMap<string, Found>): Folder {
  return {
    name: place,
    open: async (name) => (files.has(name) ? openWhole((files.get(name) as Found).place) : undefined),
    list: async () => [...files.keys()],
  };
}

export function originOf({ files, folders }: StoreJob): LocalOrigin {
  const [top] = folders;
  if (!top)
    return new LocalOrigin(
      dirname(files[0].place),
      files.map((file) => ({ ...file, path: nameIn(file.path) })),
    );
  const entries = [...folders, ...files].map((found) => ({ ...found, path: pathFrom(top.path, found.path) as string }));
  return new LocalOrigin(top.place, entries, basename(resolve(top.place)) || "tree");
}

function checkUnchanged(origin: LocalOrigin): void {
  const file = origin.firstChanged();
  if (file !== undefined) throw new RawArrayError("CHANGED", "it changed meanwhile", { file });
}

/** Opens a job's files in its way. `onDigester` gets what hashes the first of them as it is read. */
export async function openJob(
  job: StoreJob,
  options: PackOptions,
  onDigester?: (digester: Digester) => void,
): Promise<ArrayReader> {
  const { way, files, folders } = job;
  if (way === "bundle") return noArray(folders[0].place);
  const { limits, signal } = options;
  const opening = {
    limits,
    signal,
    pool: sharedPool(options.threads),
    takesGuesses: true,
    onWarning() {},
    onLoss() {},
  };
  const folder = folderOf(dirname(files[0].place), new Map(files.map((file) => [nameIn(file.path), file])));
  if (folders.length > 0) return openLocation({ kind: "folder", folder }, opening);
  const digester = new Digester({ ...(await openWhole(files[0].place)), beside: folder.open });
  onDigester?.(digester);
  return way === "search"
    ? openAsBytes(digester.source, opening)
    : openLocation({ kind: "file", source: digester.source }, opening);
}

/** Why an open file is not worth packing in this way, if it is not. */
export function whyNotPacked(job: StoreJob, reader: ArrayReader, { all }: PackOptions): string | undefined {
  if (isArchive(reader)) return PACKED_ALREADY;
  if (reader.wrapped && reader.wrapped.wrapper !== "gzip")
    return `is in ${reader.wrapped.wrapper}, which rawarray cannot make again`;
  if (job.way !== "search") return undefined;
  const size = sizeOf(job.files);
  if (!all) return byteLengthOf(reader.header) > 0 ? undefined : job.note;
  // A small file that is mostly text does better in a bundle, beside its like.
  return size >= BUNDLED_BYTES || Number(reader.details.pixelBytes) > size / 2 ? undefined : job.note;
}

/** Gives the reason if the files are not packed after all. */
async function pack(job: StoreJob, stage: Stage, options: StoreOptions): Promise<StoreOutcome | string> {
  const origin = originOf(job);
  const output = placeIn(options.archive, job.stored);
  const temporary = temporaryPathFor(`${dirname(output)}/file`);
  const size = sizeOf(job.files);
  let digester: Digester | undefined;
  const reader = await openJob(job, options, (made) => (digester = made));
  try {
    const depth = job.stored.split("/").length - 1;
    const keeping = { ...options, exact: true, tree: true, depth, removed: options.remove };
    const refusal = whyNotPacked(job, reader, options);
    if (refusal) return refusal;
    const original = await Original.plan(reader, origin, keeping, () => digester);
    // Of a series, a few slices may be kept twice. Whether that still pays shows in its size.
    if (original.obstacle && job.files.length === 1) return original.obstacle;
    const writing = {
      ...options,
      codec: options.codec ?? "balanced",
      format: "ra",
      verify: options.verify ?? true,
      onWarning() {},
    } as const;
    const steps = { extras: original.extras(), openWritten: openWhole };
    const prepared = await prepareOutput(reader, output, writing, steps);
    await stage.write({ temporary, shown: output, access: origin.access, size }, prepared.write);
    await prepared.check(temporary);
    checkUnchanged(origin);
    const bytes = onFileNow(output, () => fs.statSync(temporary).size);
    if (bytes >= size * (1 + (options.parity ?? 0) / 100)) {
      stage.drop(temporary);
      return NO_SMALLER;
    }
    const listed = new Map(filesIn(original.listing.entries).map((file) => [file.path, file]));
    const files = origin.entries.filter(({ kind }) => kind === "copied");
    const digests = files.map(({ path }) => listed.get(pathIn(origin.folder ?? ".", path)) as Digest);
    const note = job.note === NO_FORMAT ? "" : job.note;
    return { kind: "packed", temporary, digests: digests.map(({ size, sha256 }) => ({ size, sha256 })), bytes, note };
  } catch (error) {
    stage.drop(temporary);
    throw error;
  } finally {
    await reader.close();
  }
}

async function copy(job: StoreJob, stage: Stage, options: StoreOptions): Promise<StoreOutcome> {
  const [file] = job.files;
  const { place, stored, access, size } = file;
  const output = placeIn(options.archive, stored);
  const temporary = temporaryPathFor(`${dirname(output)}/file`);
  const digests: Digest[] = [];
  try {
    await stage.write({ temporary, shown: output, access, size }, async (sink) => {
      for await (const piece of hashed(piecesOf(await openWhole(place), options), (digest) => digests.push(digest)))
        await sink.append(piece);
    });
    checkUnchanged(originOf({ ...job, folders: [] }));
    if (options.verify !== false && (await sha256Of(temporary, options)) !== digests[0].sha256)
      throw new RawArrayError("IO", "does not read back as it was written", { file: output });
    applyAttributes(temporary, { ...file, mode: undefined });
    return { kind: "copied", temporary, digests, bytes: size, note: job.note };
  } catch (error) {
    stage.drop(temporary);
    throw error;
  }
}

/** Tries the job's way, and then each lesser one. A failure of the archive's disk ends the run; any other concerns one job. */
async function store(job: StoreJob, stage: Stage, options: StoreOptions): Promise<StoreOutcome> {
  const { way, files } = job;
  const output = placeIn(options.archive, way === "copy" ? files[0].stored : job.stored);
  const isTooSmall = way === "search" && files[0].size < SEARCHED_BYTES;
  let note = job.note;
  try {
    const outcome =
      way === "copy" ? await copy(job, stage, options) : isTooSmall ? note : await pack(job, stage, options);
    if (typeof outcome !== "string") return outcome;
    note = way === "search" && note !== NO_FORMAT ? note : outcome;
  } catch (thrown) {
    throwIfAborted(options.signal);
    const error = asRawArrayError(thrown, output);
    const isOfArchive = error.file === output && ["IO", "NOT_FOUND", "EXISTS"].includes(error.code);
    if (isOfArchive && systemCode(error.cause) !== "ENAMETOOLONG") throw error;
    if (way === "copy" || (files.length === 1 && error.code === "CHANGED"))
      return { kind: "failed", note: whyUnread(error) };
    if (way !== "search")
      note = isUnreadable(error, output)
        ? causeOf(error)
        : `could not be packed: ${bareMessageOf(error).replaceAll(output, job.stored)}`;
  }
  if (way === "bundle" || files.length > 1) return { kind: "apart", note };
  const mayHavePixels = way === "array" && note !== PACKED_ALREADY && note !== NO_SMALLER;
  if (mayHavePixels) return store({ ...job, way: "search", note }, stage, options);
  if (options.all && note !== PACKED_ALREADY && files[0].size < BUNDLED_BYTES) return { kind: "waiting", note };
  return store({ ...job, way: "copy", note }, stage, options);
}

export const storeTask: Task<StoreJob, StoreOutcome, StoreOptions> = {
  name: "store",
  passes: 2,
  describe: ({ files }) => ({ file: files[0].path, size: sizeOf(files) }),
  run: (jobs, options) =>
    Stage.run(async (stage) => {
      const outcomes: StoreOutcome[] = [];
      for (const job of jobs) outcomes.push(await store(job, stage, options));
      return outcomes;
    }),
};
