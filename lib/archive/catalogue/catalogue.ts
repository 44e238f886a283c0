// What an archive holds, whether it is an RA file, a tree's archive or a folder within one, here or behind a URL.
// `list`, `unpack`, `diff` and `serve` read this and nothing else.
import { basename } from "node:path";
import { RawArrayError, withoutSecrets } from "../../array/errors.js";
import { isPackedCodec } from "../../codecs/names.js";
import { FORMATS } from "../../formats/all.js";
import { detectFile } from "../../formats/detect.js";
import { ra } from "../../formats/ra/format.js";
import type { ByteSource } from "../../io/source.js";
import { arrayFolderAt, type Input, localPathOf, locateInput } from "../../ops/input/open-input.js";
import { type FileEntry, filesIn, type Listing, readListing, type Restores } from "../../originals/listing.js";
import { isGuessed } from "../../stream/members.js";
import type { ArrayReader } from "../../stream/reader.js";
import { BLANK, type Entry, nameIn, pathFrom } from "../entry.js";
import { type ArchiveOptions, openArchive, openOnShelf, type Shelf } from "./shelf.js";
import { findTree, type Tree, withTruePermissions } from "./tree.js";

/** The file in an RA file's listing that an entry stands for. It may have been given another name since. */
export function fileIn(listing: Listing | undefined, entry: Entry): FileEntry {
  const alike = filesIn(listing?.entries ?? []).filter(
    ({ sha256, size }) => sha256 === entry.sha256 && size === entry.size,
  );
  const file = alike.find(({ path }) => nameIn(path) === nameIn(entry.path)) ?? alike[0];
  if (file) return file;
  throw new RawArrayError("CORRUPT", "does not hold the files that the manifest lists for it");
}

export class Catalogue {
  readonly fileIn = fileIn;
  /** Of an RA file: it has one of the codecs that can keep an original, and its arrays are only guesses. */
  isPacked = true;
  isGuessed = false;

  constructor(
    /** The path or URL that was asked for. */
    readonly name: string,
    readonly shelf: Shelf,
    /** Folders come before what they hold. Those of a tree start with ".". */
    readonly entries: readonly Entry[],
    private readonly options: ArchiveOptions,
    /** Absent for an RA file. */
    readonly tree?: Tree,
  ) {}

  static ofTree(tree: Tree, name: string, options: ArchiveOptions): Catalogue {
    const entries = tree.entries.flatMap((entry) => {
      const path = pathFrom(tree.scope, entry.path);
      return path === undefined ? [] : [path === entry.path ? entry : { ...entry, path }];
    });
    return new Catalogue(withoutSecrets(name), tree.root, entries, options, tree);
  }

  /** The RA files, by their paths in the archive. */
  get storedFiles(): string[] {
    if (!this.tree) return [basename(this.name)];
    return [...new Set(this.entries.filter(({ kind }) => kind === "packed").map(({ stored }) => stored))];
  }

  /** What the list says comes back. It does not show that the stored files are sound. */
  get restores(): Restores {
    const { entries, tree } = this;
    if (!tree && entries.length === 0) return "values";
    const isPart = tree?.list === "damaged" || tree?.isUnfinished || entries.some(({ kind }) => kind === "skipped");
    if (isPart) return "part";
    return entries.some(({ content }) => content) ? "same content" : "identical";
  }

  async openStored(stored: string): Promise<ArrayReader> {
    return openArchive(await openOnShelf(this.shelf, stored, this.options), this.options);
  }

  openCopy({ stored }: Entry): Promise<ByteSource> {
    return openOnShelf(this.shelf, stored, this.options);
  }

  async storedBytes(stored: string): Promise<number> {
    const source = await openOnShelf(this.shelf, stored, this.options);
    await source.close();
    return source.size;
  }

  async close(): Promise<void> {
    if (typeof this.shelf !== "string") await this.shelf.close();
  }
}

function entriesOf({ entries, leftOut = [] }: Listing, stored: string): Entry[] {
  return [
    ...withTruePermissions(entries).map((entry): Entry => {
      return entry.kind ? { ...BLANK, ...entry } : { ...BLANK, ...entry, kind: "packed", stored };
    }),
    ...leftOut.map((path): Entry => ({ ...BLANK, kind: "skipped", path, note: "could not be read" })),
  ];
}

/** Undefined for a file that is no RA file. The catalogue owns the source. */
export async function catalogueOfFile(source: ByteSource, options: ArchiveOptions): Promise<Catalogue | undefined> {
  if ((await detectFile(source, FORMATS).catch(() => undefined)) !== ra) return undefined;
  const reader = await openArchive(await openOnShelf(source, "", options), { ...options, headerOnly: true });
  const listing = await readListing(reader, options).finally(() => reader.close());
  const catalogue = new Catalogue(
    source.name,
    source,
    listing ? entriesOf(listing, basename(source.name)) : [],
    options,
  );
  return Object.assign(catalogue, { isPacked: isArchive(reader), isGuessed: isGuessed(reader) });
}

export function noOriginal(name: string, isArchive: boolean): RawArrayError {
  const problem = isArchive
    ? "holds the values, and no original file"
    : "is not an archive that pack wrote, so it holds no original file";
  const message = `${problem}; to get the values, use "rawarray convert" with an output such as values.tif or values.npy`;
  return new RawArrayError("UNSUPPORTED", message, { file: name });
}

export const isArchive = ({ storage }: ArrayReader): boolean => isPackedCodec(storage?.codec ?? "raw");

export async function openCatalogue(input: Input, options: ArchiveOptions = {}): Promise<Catalogue> {
  const tree = await findTree(input, options);
  if (tree) return Catalogue.ofTree(tree, String(input), options);
  const location = await locateInput(input, options);
  if (location.kind === "folder") {
    const message = "is not an archive that pack -r wrote, so it holds no original file; name the RA files in it";
    throw new RawArrayError("UNSUPPORTED", message, { file: location.folder.name });
  }
  try {
    const catalogue = await catalogueOfFile(location.source, options);
    if (catalogue) return catalogue;
    throw noOriginal(location.source.name, false);
  } catch (error) {
    await location.source.close();
    throw error;
  }
}

export async function withCatalogue<Result>(
  input: Input,
  options: ArchiveOptions,
  work: (catalogue: Catalogue) => Promise<Result>,
): Promise<Result> {
  const catalogue = await openCatalogue(input, options);
  return work(catalogue).finally(() => catalogue.close());
}

/** A darr folder that a tree's archive holds as plain copies is still that array, to those who ask for an array. */
export async function isCopiedArray({ scope, entries }: Tree, input: Input): Promise<boolean> {
  const path = localPathOf(input);
  if (scope === "." || path === undefined || !(await arrayFolderAt(path))) return false;
  return !entries.some(({ kind, path }) => kind === "packed" && pathFrom(scope, path) !== undefined);
}

export async function findTreeUnlessArray(input: Input, options: ArchiveOptions): Promise<Tree | undefined> {
  const tree = await findTree(input, options);
  return tree && (await isCopiedArray(tree, input)) ? undefined : tree;
}
