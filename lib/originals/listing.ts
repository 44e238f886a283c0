// The section "files": what an archive gives back, as JSON. See docs/format-originals.md.
import { asRawArrayError, RawArrayError } from "../array/errors.js";
import { checkLimit } from "../array/limits.js";
import { elementCount, isCount, type Shape } from "../array/shape.js";
import { Cursor } from "../stream/bytes/cursor.js";
import { damaged } from "../stream/bytes/pieces.js";
import type { ArrayReader, ReaderOptions, StoredSection } from "../stream/reader.js";

/**
 * What `unpack` gives back: every byte; every byte inside a bzip2 or xz wrapper; only part of a folder, since something
 * in it was not packed or is lost; or no file, so only the values.
 */
export type Restores = "identical" | "same content" | "part" | "values";

export const FILES_SECTION = "files";
export const PARTS_SECTION = "parts";
const WRAPPERS = ["gzip", "bzip2", "xz"] as const;

interface Named {
  /** With forward slashes, from the folder that it is unpacked in. */
  path: string;
  /** Microseconds since 1970. */
  modified?: number;
  /** The nine bits of its permissions, and of a folder also setgid and sticky. */
  mode?: number;
}

export interface Digest {
  size: number;
  sha256: string;
}

export interface FileEntry extends Named, Digest {
  kind?: undefined;
  /** What the file's wrapper holds, where that is all that comes back the same. */
  content?: Digest & { wrapper: (typeof WRAPPERS)[number] };
}

export type Entry = FileEntry | (Named & { kind: "folder" }) | (Named & { kind: "link"; target: string });

export interface Listing {
  /** The main array's when it was packed. */
  shape: Shape;
  /** Folders come before what they hold, and files in the order of their parts. */
  entries: Entry[];
  /** Whether it was written as part of a tree's archive. Absent in files of the first release with originals. */
  tree?: boolean;
  /** With `tree`: how many folders below the top of that archive it was written. */
  depth?: number;
  /** Its originals were to be removed, so a later file of the same name is another file. */
  removed?: boolean;
  /** The paths of what was in the folder and could not be kept. */
  leftOut?: string[];
}

type OriginalSection = Extract<StoredSection, { kind: "original" }>;

export function originalSection(
  { sections }: Pick<ArrayReader, "sections">,
  name: string,
): OriginalSection | undefined {
  return sections?.find((section): section is OriginalSection => section.kind === "original" && section.name === name);
}

export const filesIn = (entries: readonly Entry[]): FileEntry[] => entries.filter((entry) => !entry.kind);

export function restoresOf(listing: Listing | undefined): Restores {
  if (!listing) return "values";
  if (listing.leftOut) return "part";
  return filesIn(listing.entries).some(({ content }) => content) ? "same content" : "identical";
}

export function parseJson(bytes: Uint8Array): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(new TextDecoder().decode(bytes));
    if (typeof value === "object" && value !== null) return value as Record<string, unknown>;
  } catch {
    // It is reported below.
  }
  throw damaged("its original has a description that is not valid JSON");
}

const isDigest = (digest?: Digest): boolean =>
  isCount(digest?.size) && typeof digest?.sha256 === "string" && /^[\da-f]{64}$/.test(digest.sha256);

function isEntry(entry: Entry | null): boolean {
  if (typeof entry?.path !== "string" || !Number.isFinite(entry.modified ?? 0) || !isCount(entry.mode ?? 0))
    return false;
  if (entry.kind === "link") return typeof entry.target === "string" && /^[^\0]+$/.test(entry.target);
  if (entry.kind !== undefined) return entry.kind === "folder";
  const { content } = entry;
  return isDigest(entry) && (content === undefined || (isDigest(content) && WRAPPERS.includes(content.wrapper)));
}

/** Each path is a new name in a folder that came before it, so none leads outside, through a link or onto another. */
function checkPaths(entries: readonly Entry[]): void {
  const taken = new Set<string>();
  const folders = new Set([""]);
  for (const { path, kind } of entries) {
    const parent = path.slice(0, path.lastIndexOf("/") + 1);
    const name = path.slice(path.lastIndexOf("/") + 1);
    if (!folders.has(parent) || /^\.{0,2}$|\0/.test(name) || taken.has(path)) {
      const message = `its name ${JSON.stringify(path)} would land outside its folder or on another file, so it is not unpacked`;
      throw new RawArrayError("CORRUPT", message);
    }
    taken.add(path);
    if (kind === "folder") folders.add(`${path}/`);
  }
}

/** Undefined where the archive keeps no original. */
export async function readListing(reader: ArrayReader, options: ReaderOptions): Promise<Listing | undefined> {
  const section = originalSection(reader, FILES_SECTION);
  if (!section) return undefined;
  try {
    checkLimit("maxMetadataBytes", section.length, "the size in bytes of the list of its files", options);
    const { shape, entries, tree, depth, removed, leftOut } = parseJson(
      await new Cursor(section.bytes()).take(section.length),
    );
    const fits =
      Array.isArray(shape) && shape.every(isCount) && elementCount(shape) === elementCount(reader.header.shape);
    if (!fits || !Array.isArray(entries) || !entries.every(isEntry))
      throw damaged("the list of its files is not valid");
    checkPaths(entries);
    return {
      shape,
      entries,
      ...(typeof tree === "boolean" && { tree }),
      ...(isCount(depth) && { depth }),
      ...(removed === true && { removed }),
      ...(Array.isArray(leftOut) && { leftOut: leftOut.map(String) }),
    };
  } catch (error) {
    throw asRawArrayError(error, reader.name);
  }
}
