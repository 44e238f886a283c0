// Opens the files that an archive is made of, on this machine or behind a URL.
import { asRawArrayError, RawArrayError, withoutSecrets } from "../../array/errors.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { ra } from "../../formats/ra/format.js";
import { FORMATS } from "../../formats/all.js";
import type { FormatOptions } from "../../formats/format.js";
import { openFileSource } from "../../io/fs/file-source.js";
import type { RemoteOptions } from "../../io/locate.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { openWhole } from "../disk.js";
import { placeIn } from "../entry.js";

/** The path or URL of a tree's archive, or the one RA file that is all of an archive. */
export type Shelf = string | ByteSource;

export interface ArchiveOptions extends ReaderOptions, RemoteOptions, ProgressOptions {
  threads?: number;
}

export const isUrl = (shelf: Shelf): boolean => typeof shelf === "string" && /^https?:\/\//i.test(shelf);

export const isMissing = (error: unknown): boolean => error instanceof RawArrayError && error.code === "NOT_FOUND";

/** Some disks and transfers change how accents are spelled. */
export const spellingsOf = (path: string): string[] => [
  ...new Set([path, path.normalize("NFC"), path.normalize("NFD")]),
];

export function shownOnShelf(shelf: Shelf, stored: string): string {
  if (typeof shelf !== "string") return shelf.name;
  return isUrl(shelf) ? `${withoutSecrets(shelf).replace(/\/$/, "")}/${stored}` : placeIn(shelf, stored);
}

async function openRemote(url: string, stored: string, options: ArchiveOptions): Promise<ByteSource> {
  const folder = (await import("../../io/http/folder.js")).httpFolder(new URL(url), { ...options, onWarning() {} });
  for (const spelling of spellingsOf(stored)) {
    const source = await folder.open(spelling);
    if (source) return source;
  }
  throw new RawArrayError("NOT_FOUND", "no such file", { file: shownOnShelf(url, stored) });
}

/** `isAllRead` says that a small file may as well be read at once. */
export async function openOnShelf(
  shelf: Shelf,
  stored: string,
  options: ArchiveOptions,
  isAllRead = false,
): Promise<ByteSource> {
  if (typeof shelf !== "string") return sliceSource(shelf, 0, shelf.size);
  if (isUrl(shelf)) return openRemote(shelf, stored, options);
  return (isAllRead ? openWhole : openFileSource)(placeIn(shelf, stored));
}

export function openIfThere(shelf: Shelf, stored: string, options: ArchiveOptions): Promise<ByteSource | undefined> {
  return openOnShelf(shelf, stored, options).catch((error: unknown) => {
    if (isMissing(error)) return undefined;
    throw error;
  });
}

/** Opens an RA file with all that it holds. The reader owns the source, which is closed if that fails. */
export async function openArchive(
  source: ByteSource,
  options: ArchiveOptions & Partial<FormatOptions>,
): Promise<ArrayReader> {
  const { pool = sharedPool(options.threads) } = options;
  const whole = { ...options, formats: FORMATS, pool, knowsSections: true, takesGuesses: true, member: undefined };
  try {
    return await ra.open(source, { ...whole, onWarning() {} } as FormatOptions);
  } catch (error) {
    await source.close().catch(() => {});
    throw asRawArrayError(error, source.name, "CORRUPT");
  }
}
