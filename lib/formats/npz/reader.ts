import { asRawArrayError, bareMessageOf, invalid, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import { sameShape } from "../../array/shape.js";
import { crc32 } from "../../codecs/crc32.js";
import { type ByteSource, streamBytes } from "../../io/source.js";
import { decodedSource, KEPT_BYTES } from "../../stream/decoded-source.js";
import { inflateRaw, MAX_DEFLATE_RATIO } from "../../compression/inflate.js";
import { isLitter } from "../../io/litter.js";
import type { ArrayReader, Member, ReaderOptions } from "../../stream/reader.js";
import { sequentialSource } from "../../stream/sequential.js";
import { openNpy } from "../npy/reader.js";
import { listZip, storedBytesOf, type ZipEntry } from "../../compression/zip.js";

export interface NpzOptions extends ReaderOptions {
  /** The array to read, where there are several. */
  member?: string;
}

const STORED = 0;
const DEFLATED = 8;
const MAX_LISTED = 100;

const arrayName = ({ name }: ZipEntry): string => name.replace(/\.npy$/i, "");

async function arraysIn(source: ByteSource, options: ReaderOptions): Promise<ZipEntry[]> {
  return (await listZip(source, options)).filter(({ name }) => /\.npy$/i.test(name) && !name.split("/").some(isLitter));
}

function chooseEntry(arrays: ZipEntry[], member: string | undefined): ZipEntry {
  if (arrays.length === 0) {
    const message = "is a zip archive with no NumPy arrays in it; unzip it and use what it holds";
    throw new RawArrayError("UNKNOWN_FORMAT", message);
  }
  if (member === undefined && arrays.length === 1) return arrays[0];
  const chosen =
    arrays.findLast((entry) => arrayName(entry) === member) ?? arrays.findLast(({ name }) => name === member);
  if (chosen) return chosen;
  const names = arrays.slice(0, MAX_LISTED).map((entry) => JSON.stringify(arrayName(entry)));
  const problem = member === undefined ? `holds ${arrays.length} arrays` : `has no array ${JSON.stringify(member)}`;
  const choices = `${names.join(", ")}${arrays.length > MAX_LISTED ? " and more" : ""}`;
  throw invalid(`${problem}; choose one with --member (member): ${choices}`);
}

function checkEntry({ isEncrypted, method, size, storedSize }: ZipEntry, options: ReaderOptions): void {
  if (isEncrypted) throw new RawArrayError("UNSUPPORTED", "is encrypted; unzip it first");
  if (method !== STORED && method !== DEFLATED) {
    throw new RawArrayError("UNSUPPORTED", `uses zip compression method ${method}, not deflate; unzip it first`);
  }
  if (method === STORED ? size !== storedSize : size > storedSize * MAX_DEFLATE_RATIO) {
    throw new RawArrayError("CORRUPT", `the zip archive is damaged: ${storedSize} stored bytes cannot hold ${size}`);
  }
  if (method === DEFLATED) checkLimit("maxDecompressedBytes", size, "the decompressed size in bytes", options);
}

async function* checkedContents(stored: ByteSource, entry: ZipEntry): AsyncGenerator<Uint8Array> {
  let crc = 0;
  for await (const piece of entry.method === STORED ? streamBytes(stored) : inflateRaw(streamBytes(stored))) {
    crc = crc32(piece, crc);
    yield piece;
  }
  if (crc !== entry.crc) throw new RawArrayError("CORRUPT", `is damaged: the CRC of "${entry.name}" does not match`);
}

export async function openNpz(source: ByteSource, options: NpzOptions = {}): Promise<ArrayReader> {
  try {
    const arrays = await arraysIn(source, options);
    const entry = chooseEntry(arrays, options.member);
    checkEntry(entry, options);
    const stored = await storedBytesOf(source, entry);
    const { size } = entry;
    const contents = decodedSource({
      name: source.name,
      size,
      decode: () => checkedContents(stored, entry),
      signal: options.signal,
    });
    const checked = await openNpy(contents, options);
    // The CRC covers the whole member, so a window of a large stored one is read in place, without it.
    const inPlace =
      entry.method === STORED && size > KEPT_BYTES
        ? await openNpy(stored, { ...options, onWarning: undefined })
        : checked;
    return {
      ...checked,
      format: "npz",
      checksummed: true,
      bare: undefined,
      details: {
        member: arrayName(entry),
        members: arrays.map(arrayName),
        compression: entry.method === STORED ? "none" : "deflate",
        ...checked.details,
      },
      readBox: (box) => (sameShape(box.shape, checked.header.shape) ? checked : inPlace).readBox(box),
      async *blocks() {
        yield* checked.blocks();
        // Bytes after the array count towards the CRC too.
        await contents.readInto(new Uint8Array(1), size - 1);
      },
      close: () => source.close(),
    };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  }
}

/** Unpacks no more than the member's start. */
async function describeEntry(source: ByteSource, entry: ZipEntry, { limits }: ReaderOptions): Promise<Member> {
  const name = arrayName(entry);
  try {
    checkEntry(entry, { limits });
    const stored = await storedBytesOf(source, entry);
    const pieces = (): AsyncIterable<Uint8Array> => checkedContents(stored, entry);
    const contents = entry.method === STORED ? stored : sequentialSource({ ...stored, pieces }, entry.size);
    const { dtype, shape } = (await openNpy(contents, { limits }).finally(() => contents.close())).header;
    return { name, dtype, shape };
  } catch (error) {
    if (!(error instanceof RawArrayError) || error.code !== "UNSUPPORTED") throw error;
    return { name, unreadable: bareMessageOf(error) };
  }
}

/** The arrays to choose from, or undefined where there is no choice. `source` stays open. */
export async function listNpz(source: ByteSource, options: ReaderOptions): Promise<Member[] | undefined> {
  const arrays = await arraysIn(source, options);
  if (arrays.length < 2) return undefined;
  const members: Member[] = [];
  for (const entry of arrays) {
    throwIfAborted(options.signal);
    members.push(await describeEntry(source, entry, options));
  }
  return members;
}
