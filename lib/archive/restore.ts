// Gives back the originals in one stored file, each checked against its SHA-256, and compares them with files on disk.
import { asRawArrayError, type RawArrayError, throwIfAborted } from "../array/errors.js";
import { groupBy } from "../array/lists.js";
import { type FileEntry, filesIn, type Listing, readListing } from "../originals/listing.js";
import { restore } from "../originals/restore.js";
import { drain, type Pieces } from "../stream/bytes/pieces.js";
import type { ArrayReader } from "../stream/reader.js";
import { fileIn } from "./catalogue/catalogue.js";
import { type ArchiveOptions, openArchive, openOnShelf, type Shelf } from "./catalogue/shelf.js";
import { checkedAgainst, piecesOf, sha256Of } from "./disk.js";
import { type Entry, sizeOf } from "./entry.js";
import type { Task } from "./scheduler.js";
import { whyUnread } from "./walk.js";

/** Some of the originals in one stored file. */
export interface Unit<Held extends Entry = Entry> {
  shelf: Shelf;
  files: Held[];
}

export const describeUnit = ({ files }: Unit): { file: string; size: number } => ({
  file: files[0].path,
  size: sizeOf(files),
});

/** The pieces end in an error unless they have the entry's SHA-256. Those of a file with `content` lack its wrapper. */
type Take<Held> = (entry: Held, pieces: Pieces) => Promise<void>;

/** Each entry with its file in the listing, without a search of all the listing for each. */
export function matched<Held extends Entry>(listing: Listing | undefined, files: Held[]): [Held, FileEntry][] {
  const bySha256 = groupBy(filesIn(listing?.entries ?? []), ({ sha256 }) => sha256);
  return files.map((entry) => [entry, fileIn({ shape: [], entries: bySha256.get(entry.sha256) ?? [] }, entry)]);
}

/** One pass over the values is quickest for all of them. Some of them, or what follows damage, are made one by one. */
async function restorePacked<Held extends Entry>(
  reader: ArrayReader,
  files: Held[],
  options: ArchiveOptions & { near?: string },
  take: (entry: Held, pieces: Pieces) => Promise<boolean>,
): Promise<void> {
  const listing = (await readListing(reader, options)) as Listing;
  const waiting = new Map(matched(listing, files));
  const byFile = new Map([...waiting].map(([entry, file]) => [file, entry]));
  if (byFile.size === filesIn(listing.entries).length) {
    for await (const { entry: file, bytes } of restore(reader, listing, options)) {
      const entry = byFile.get(file as FileEntry);
      if (entry && waiting.delete(entry) && !(await take(entry, bytes))) break;
    }
  }
  if (waiting.size === 0) return;
  const originals = new (await import("../originals/ranges.js")).Originals(reader, listing, options);
  try {
    for (const [entry, file] of waiting) await take(entry, originals.bytes(file));
  } finally {
    await originals.close();
  }
}

/** Hands each original to `take`, and gives the failures. One file's failure does not stop the others. */
export async function restoreUnit<Held extends Entry>(
  { shelf, files }: Unit<Held>,
  options: ArchiveOptions & { near?: string },
  take: Take<Held>,
): Promise<Map<Held, RawArrayError>> {
  const { signal, onProgress } = options;
  const failures = new Map<Held, RawArrayError>();
  const waiting = new Set(files);
  const total = sizeOf(files);
  let name: string | undefined;
  let done = 0;

  async function* counted({ path }: Held, pieces: Pieces): Pieces {
    for await (const piece of pieces) {
      yield piece;
      onProgress?.({ stage: "writing", file: path, done: Math.min(total, (done += piece.length)), total });
    }
  }
  function fail(entry: Held, error: unknown): false {
    throwIfAborted(signal, name);
    failures.set(entry, asRawArrayError(error, name));
    return false;
  }
  function attempt(entry: Held, pieces: Pieces): Promise<boolean> {
    waiting.delete(entry);
    return take(entry, onProgress ? counted(entry, pieces) : pieces).then(
      () => true,
      (error: unknown) => fail(entry, error),
    );
  }

  try {
    const source = await openOnShelf(shelf, files[0].stored, options, true);
    name = source.name;
    if (files[0].kind === "copied") {
      const borrowed = { ...source, async close() {} };
      for (const entry of files) await attempt(entry, checkedAgainst(entry, piecesOf(borrowed, { signal }), name));
      await source.close();
    } else {
      const reader = await openArchive(source, options);
      await restorePacked(reader, files, options, attempt).finally(() => reader.close());
    }
  } catch (error) {
    throwIfAborted(signal, name);
    for (const entry of waiting) fail(entry, error);
  }
  return failures;
}

/** An original, and the file on disk that it is compared with. Without one, it is only restored. */
export type Paired = Entry & { place?: string };

/** Empty where the file on disk came back identical. */
export interface Comparison {
  /** Why the archive does not give its own file back. */
  damage?: string;
  /** The file on disk has other bytes. */
  differs?: true;
  unread?: string;
}

async function compareUnit(unit: Unit<Paired>, options: ArchiveOptions): Promise<Comparison[]> {
  const failures = await restoreUnit(unit, options, (_, pieces) => drain(pieces));
  const comparisons: Comparison[] = [];
  for (const entry of unit.files) {
    const comparison: Comparison = { damage: failures.get(entry)?.message };
    try {
      if (entry.place !== undefined && (await sha256Of(entry.place, options)) !== entry.sha256)
        comparison.differs = true;
    } catch (error) {
      throwIfAborted(options.signal);
      comparison.unread = whyUnread(error);
    }
    comparisons.push(comparison);
  }
  return comparisons;
}

export const compareTask: Task<Unit<Paired>, Comparison[], ArchiveOptions> = {
  name: "compare",
  passes: 1,
  describe: describeUnit,
  async run(units, options) {
    const outcomes: Comparison[][] = [];
    for (const unit of units) outcomes.push(await compareUnit(unit, options));
    return outcomes;
  },
};
