import { concatBytes, hasSignature } from "../../array/bytes.js";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import { bunzip2, isBzip2 } from "../../compression/bzip2/bunzip2.js";
import { gunzip } from "../../compression/gzip.js";
import { pauseIfBusy } from "../../array/pause.js";
import type { Pieces } from "../../stream/pieces.js";
import { type ByteSource, type Folder, memorySource, readBytes, streamBytes } from "../../io/source.js";
import { isTar, type TarMember, untar } from "../../compression/tar.js";
import { isXz, unxz } from "../../compression/xz/xz.js";
import { isLitter } from "../../io/litter.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { sequentialSource } from "../../stream/sequential.js";
import { DESCRIPTION_FILE, INDICES_FOLDER, isOwnName, METADATA_FILE, VALUES_FILE, VALUES_FOLDER } from "./names.js";
import { openDarr } from "./reader.js";

/** Members are kept in memory up to this total. The others are decompressed again when they are read. */
const KEPT_BYTES = 2 ** 24;
const MAX_ARRAY_FILES = 10_000;
const MAX_OTHER_FILES = 100;
const ARRAY_FILES = [DESCRIPTION_FILE, METADATA_FILE, VALUES_FILE];

interface Entry {
  /** Its place among all the members. */
  ordinal: number;
  size: number;
  isFile: boolean;
  bytes?: Uint8Array;
}

async function decompressorFor(
  source: ByteSource,
): Promise<[string, (pieces: Pieces, options: ReaderOptions) => Pieces]> {
  const head = await readBytes(source, 0, Math.min(6, source.size));
  if (isXz(head)) return ["xz", unxz];
  if (isBzip2(head)) return ["bz2", bunzip2];
  return hasSignature(head, "\x1f\x8b") ? ["gz", gunzip] : ["none", (pieces) => pieces];
}

async function* limited(pieces: Pieces, options: ReaderOptions): Pieces {
  let total = 0;
  for await (const piece of pieces) {
    checkLimit("maxDecompressedBytes", (total += piece.length), "the decompressed size in bytes", options);
    await pauseIfBusy();
    throwIfAborted(options.signal);
    yield piece;
  }
}

/** Nothing is ever unpacked, but an archive with such a name was made to do harm and is not to be believed. */
function safePath(name: string): string {
  const parts = name.split(/[\\/]/);
  if (/^([\\/]|[a-z]:[\\/])/i.test(name) || parts.includes("..")) {
    throw new RawArrayError("CORRUPT", `its member ${JSON.stringify(name)} would land outside its folder`);
  }
  return parts.filter((part) => part !== "" && part !== ".").join("/");
}

/** Goes through the whole archive, since members come in any order and the checksum comes last. */
async function scan(
  members: AsyncIterable<TarMember>,
  options: ReaderOptions,
): Promise<{ entries: Map<string, Entry>; otherFiles: string[] }> {
  const entries = new Map<string, Entry>();
  const otherFiles: string[] = [];
  let [seen, kept] = [0, 0];
  for await (const { header, pieces } of members) {
    const entry: Entry = { ordinal: seen++, size: header.size, isFile: header.type === "file" };
    const path = safePath(header.name);
    checkLimit("maxDecompressedBytes", header.size, `the size in bytes of ${JSON.stringify(path)}`, options);
    const name = path.slice(path.lastIndexOf("/") + 1);
    const isOther = header.type !== "directory" && !isOwnName(name) && !isLitter(name);
    if (isOther && otherFiles.length < MAX_OTHER_FILES) otherFiles.push(path);
    if (!ARRAY_FILES.includes(name)) continue;
    if (entries.set(path, entry).size > MAX_ARRAY_FILES) throw manyArrays("thousands of arrays");
    // Values leave room for the descriptions that may follow them.
    if (kept + header.size > (path.endsWith(VALUES_FILE) ? KEPT_BYTES / 2 : KEPT_BYTES)) continue;
    const parts = [];
    for await (const piece of pieces()) parts.push(piece);
    entry.bytes = concatBytes(parts);
    kept += header.size;
  }
  return { entries, otherFiles };
}

function notAnArchive(compression: string): RawArrayError {
  const program = { xz: "xz", bz2: "bzip2" }[compression] ?? "gzip";
  return new RawArrayError(
    "UNKNOWN_FORMAT",
    `is not a tar archive of a darr folder; unpack it first with "${program} -d"`,
  );
}

function manyArrays(which: string): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `holds ${which}; unpack it with "tar -xf" and open one of the folders`);
}

/** The array's folder in the archive, ending in a slash unless it is the top. */
function findRoot(entries: Map<string, Entry>): string {
  const described = [...entries.keys()].filter((path) => path.endsWith(DESCRIPTION_FILE));
  const folders = described.map((path) => {
    const folder = path.slice(0, -DESCRIPTION_FILE.length);
    const parent = folder.replace(/[^/]*\/$/, "");
    const isPart = [VALUES_FOLDER, INDICES_FOLDER].every((part) => entries.has(`${parent}${part}/${DESCRIPTION_FILE}`));
    return isPart ? parent : folder;
  });
  const [first, ...rest] = folders.sort();
  if (first === undefined)
    throw new RawArrayError("UNKNOWN_FORMAT", `is an archive with no darr array (no ${DESCRIPTION_FILE}) in it`);
  const other = rest.find((folder) => !folder.startsWith(first));
  if (other !== undefined) throw manyArrays(`more than one array (${first} and ${other})`);
  return first;
}

function archiveFolder(name: string, entries: Map<string, Entry>, members: () => AsyncIterable<TarMember>): Folder {
  const root = findRoot(entries);
  async function* piecesOf(ordinal: number): Pieces {
    let seen = 0;
    try {
      for await (const member of members()) if (seen++ === ordinal) yield* member.pieces();
    } catch (error) {
      throw asRawArrayError(error, name);
    }
  }
  return {
    name,
    async open(path) {
      const entry = entries.get(root + path);
      if (!entry) return undefined;
      const file = `${name}/${path}`;
      if (!entry.isFile) {
        throw new RawArrayError("UNSUPPORTED", 'is not a regular file; archive the folder again with "tar -h"', {
          file,
        });
      }
      if (entry.bytes) return memorySource(entry.bytes, file);
      return sequentialSource({ name: file, pieces: () => piecesOf(entry.ordinal), async close() {} }, entry.size);
    },
  };
}

/** Opens the array in a .tar.xz, .tar.gz, .tar.bz2 or .tar, without unpacking it. It is best read in order. */
export async function openDarrArchive(source: ByteSource, options: ReaderOptions = {}): Promise<ArrayReader> {
  try {
    const [compression, decompress] = await decompressorFor(source);
    const expanded = (): Pieces => limited(decompress(streamBytes(source), options), options);
    if (!(await isTar(expanded()))) throw notAnArchive(compression);
    const members = (): AsyncIterable<TarMember> => untar(expanded());
    const { entries, otherFiles } = await scan(members(), options);
    const reader = await openDarr(archiveFolder(source.name, entries, members), options);
    return {
      ...reader,
      otherFiles,
      checksummed: true,
      details: { ...reader.details, archive: compression },
      close: () => reader.close().finally(() => source.close()),
    };
  } catch (error) {
    throw asRawArrayError(error, source.name);
  }
}
