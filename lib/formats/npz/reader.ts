import { asRawArrayError, bareMessageOf, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import { sameShape } from "../../array/shape.js";
import { crc32 } from "../../codecs/crc32.js";
import { type ByteSource, streamBytes } from "../../io/source.js";
import { decodedSource, KEPT_BYTES } from "../../stream/bytes/decoded-source.js";
import { inflateRaw, MAX_DEFLATE_RATIO } from "../../compression/deflate/inflate.js";
import { isLitter } from "../../io/litter.js";
import type { ArrayReader, Member, ReaderOptions } from "../../stream/reader.js";
import { chosenMember } from "../../stream/members.js";
import type { FileRuns, Run } from "../../stream/runs.js";
import { sequentialSource } from "../../stream/readers/sequential.js";
import { openNpy } from "../npy/reader.js";
import { listZip, storedBytesOf, type ZipEntry } from "../../compression/archives/zip.js";

export interface NpzOptions extends ReaderOptions {
  /** The array to read, where there are several. */
  member?: string;
}

const STORED = 0;
const DEFLATED = 8;

const arrayName = ({ name }: ZipEntry): string => name.replace(/\.npy$/i, "");

/** By name. As for NumPy, the last of two entries with one name counts. */
async function arraysIn(source: ByteSource, options: ReaderOptions): Promise<Map<string, ZipEntry>> {
  const entries = (await listZip(source, options)).filter(({ name }) => !name.split("/").some(isLitter));
  const arrays = entries.filter(({ name }) => /\.npy$/i.test(name));
  if (arrays.length === 0) {
    const message = "is a zip archive with no NumPy arrays in it; unzip it and use what it holds";
    throw new RawArrayError("UNKNOWN_FORMAT", message);
  }
  const others = entries.filter(({ name }) => !/(\.npy|\/)$/i.test(name)).map(({ name }) => name);
  if (others.length > 0) options.onLoss?.(`${source.name}: not kept: ${others.slice(0, 8).join(", ")}`);
  return new Map(arrays.map((entry) => [arrayName(entry), entry]));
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

/** Closing the reader leaves `source` open. */
async function openEntry(source: ByteSource, entry: ZipEntry, options: ReaderOptions): Promise<ArrayReader> {
  checkEntry(entry, options);
  const stored = await storedBytesOf(source, entry);
  const { size } = entry;
  const decode = (): AsyncIterable<Uint8Array> => checkedContents(stored, entry);
  const contents = decodedSource({ name: source.name, size, decode, signal: options.signal });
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
    runs: undefined,
    details: { compression: entry.method === STORED ? "none" : "deflate", ...checked.details },
    readBox: (box) => (sameShape(box.shape, checked.header.shape) ? checked : inPlace).readBox(box),
    async *blocks() {
      yield* checked.blocks();
      // Bytes after the array count towards the CRC too.
      await contents.readInto(new Uint8Array(1), size - 1);
    },
  };
}

/** Unpacks no more than the entry's start. */
async function describeEntry(
  source: ByteSource,
  entry: ZipEntry,
  { limits }: ReaderOptions,
): Promise<{ member: Member; run?: Run }> {
  const name = arrayName(entry);
  try {
    checkEntry(entry, { limits });
    const stored = await storedBytesOf(source, entry);
    const pieces = (): AsyncIterable<Uint8Array> => checkedContents(stored, entry);
    const contents = entry.method === STORED ? stored : sequentialSource({ ...stored, pieces }, entry.size);
    const { header, run } = await openNpy(contents, { limits }).finally(() => contents.close());
    const placed =
      entry.method === STORED
        ? { position: stored.start + run.position }
        : {
            position: stored.start,
            length: stored.size,
            skip: run.position,
            recipe: { ...run.recipe, compression: "deflate" },
          };
    return { member: { name, dtype: header.dtype, shape: header.shape }, run: { ...run, ...placed, member: name } };
  } catch (error) {
    if (!(error instanceof RawArrayError) || error.code === "IO" || error.code === "NETWORK") throw error;
    return { member: { name, unreadable: bareMessageOf(error) } };
  }
}

export async function openNpz(source: ByteSource, options: NpzOptions = {}): Promise<ArrayReader> {
  try {
    const arrays = await arraysIn(source, options);
    const names = [...arrays.keys()];
    async function describeAll(): Promise<{ member: Member; run?: Run }[]> {
      const described = [];
      for (const entry of arrays.values()) {
        throwIfAborted(options.signal);
        described.push(await describeEntry(source, entry, options));
      }
      return described;
    }
    // Only a caller that takes all the arrays waits for each one's header.
    const described = options.onLoss && options.member === undefined ? await describeAll() : undefined;
    const members = arrays.size > 1 ? described?.map(({ member }) => member) : undefined;
    const runs = async function* (): AsyncGenerator<FileRuns> {
      yield { runs: (described ?? (await describeAll())).flatMap(({ run }) => run ?? []) };
    };
    async function openMember(wanted: string | undefined): Promise<ArrayReader> {
      const bareName = wanted === undefined || arrays.has(wanted) ? wanted : wanted.replace(/\.npy$/i, "");
      const member = chosenMember(
        names.map((name) => ({ name })),
        bareName,
        source.name,
      );
      const reader = await openEntry(source, arrays.get(member) as ZipEntry, options).catch((error: unknown) => {
        throw asRawArrayError(error, source.name, "CORRUPT");
      });
      return { ...reader, details: { member, members: names, ...reader.details }, members, member, openMember };
    }
    const first = members ? (members.find((member) => "dtype" in member) ?? members[0]).name : undefined;
    const reader = await openMember(options.member ?? (arrays.size === 1 ? names[0] : first));
    return { ...reader, runs, close: () => reader.close().finally(() => source.close()) };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  }
}
