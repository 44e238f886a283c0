import { sum } from "../array/lists.js";
import { warnOfSlips } from "../array/options.js";
import type { Input } from "../ops/input/open-input.js";
import type { Restores } from "../originals/listing.js";
import { withWarnings } from "../stream/warnings.js";
import { type Catalogue, withCatalogue } from "./catalogue/catalogue.js";
import { COPIES_PARITY, MANIFEST, MANIFEST_PARITY } from "./catalogue/manifest.js";
import { type ArchiveOptions, isMissing } from "./catalogue/shelf.js";
import { DAMAGED_MANIFEST, UNFINISHED } from "./catalogue/tree.js";
import { byStoredFile, type Entry, isFile, sizeOf } from "./entry.js";

export type ListOptions = Omit<ArchiveOptions, "threads" | "onProgress">;

export interface ListEntry {
  /** With forward slashes. */
  path: string;
  /** What is "skipped" was found when packing, and is not in the archive. */
  kind: "file" | "folder" | "link" | "skipped";
  /** Of a file, as it was packed. */
  size?: number;
  sha256?: string;
  /** In ISO 8601. */
  modified?: string;
  mode?: number;
  /** Of a link. */
  target?: string;
  /** The file in the archive that holds it. */
  stored?: string;
  /** Whether that is an RA file, and not a plain copy. */
  packed?: boolean;
  /** Its share of the stored file's size. */
  storedBytes?: number;
  /** What comes back of a file: "nothing" where its stored file is missing. */
  restores?: "identical" | "same content" | "nothing";
  /** Why it was copied, skipped or renamed. */
  note?: string;
}

export interface ListResult {
  archive: string;
  /** What the archive says that it gives back. `verify` checks that it does. */
  restores: Restores;
  /** How many files it holds, their size, and the size of what stores and lists them. */
  files: number;
  bytes: number;
  storedBytes: number;
  /** `bytes` over `storedBytes`. */
  ratio: number;
  entries: ListEntry[];
}

/** Each is a request where the archive is behind a URL. */
const SIZES_AT_ONCE = 8;

/** Each file's share of its stored file. A file whose stored file is missing has none. */
async function sharesOf(catalogue: Catalogue): Promise<Map<Entry, number>> {
  const shares = new Map<Entry, number>();
  const queue = byStoredFile(catalogue.entries);
  // A bundle also holds files of other folders than the one that is listed.
  const held = byStoredFile(catalogue.tree?.entries ?? catalogue.entries);
  const totals = new Map(held.map((files) => [files[0].stored, sizeOf(files)]));
  async function measure(): Promise<void> {
    for (let files; (files = queue.pop());) {
      const bytes = await catalogue.storedBytes(files[0].stored).catch((error: unknown) => {
        if (!isMissing(error)) throw error;
      });
      if (bytes === undefined) continue;
      const total = totals.get(files[0].stored) ?? 0;
      for (const file of files) shares.set(file, total > 0 ? (bytes * file.size) / total : bytes / files.length);
    }
  }
  await Promise.all(Array.from({ length: SIZES_AT_ONCE }, measure));
  return shares;
}

function describe(entry: Entry, share: number | undefined): ListEntry {
  const { path, kind, size, sha256, modified, mode, target, stored, note, content } = entry;
  const restores = share === undefined ? "nothing" : content ? "same content" : "identical";
  const ofFile = {
    size,
    sha256,
    stored,
    packed: kind === "packed",
    storedBytes: Math.round(share ?? 0),
    restores,
  } as const;
  return {
    path,
    ...(kind === "packed" || kind === "copied" ? { kind: "file", ...ofFile } : { kind }),
    ...(modified !== undefined && { modified: new Date(modified / 1000).toJSON() }),
    ...(mode !== undefined && { mode }),
    ...(target !== undefined && { target }),
    ...(note && { note }),
  };
}

/** @internal */
export async function listCatalogue(catalogue: Catalogue, { onWarning }: ListOptions): Promise<ListResult> {
  const { name, entries, tree } = catalogue;
  if (tree?.isUnfinished) onWarning?.(`${name}: ${UNFINISHED}`);
  if (tree?.list === "damaged") onWarning?.(`${name}: ${DAMAGED_MANIFEST}; "rawarray repair" writes a new one`);
  const shares = await sharesOf(catalogue);
  const files = entries.filter(isFile);
  const bytes = sizeOf(files);
  let storedBytes = tree ? Math.round(sum(shares.values())) : await catalogue.storedBytes("");
  for (const own of tree?.scope === "." ? [MANIFEST, MANIFEST_PARITY, COPIES_PARITY] : [])
    storedBytes += await catalogue.storedBytes(own).catch(() => 0);
  return {
    archive: name,
    restores: shares.size < files.length ? "part" : catalogue.restores,
    files: files.length,
    bytes,
    storedBytes,
    ratio: storedBytes > 0 ? bytes / storedBytes : 1,
    entries: entries.filter(({ path }) => path !== ".").map((entry) => describe(entry, shares.get(entry))),
  };
}

/**
 * Lists the originals in an RA file, in a tree's archive or in a folder within one, without restoring them.
 * @example const { entries, ratio } = await list("archive");
 */
export function list(archive: Input, options: ListOptions = {}): Promise<ListResult> {
  warnOfSlips("list", options);
  return withCatalogue(archive, options, (catalogue) => listCatalogue(catalogue, withWarnings(options)));
}
