import type { RawArrayError } from "../../array/errors.js";
import { corrupt } from "../../array/errors.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { PoolOptions } from "../../codecs/threads/pool.js";
import { type ByteSource, memorySource, readBytes, sliceSource } from "../../io/source.js";
import { checkedIndices, checkRaggedHeaders } from "../../stream/ragged.js";
import {
  type ArrayReader,
  type ReaderOptions,
  unreadValues,
  type Wrapper,
  type StoredSection,
} from "../../stream/reader.js";
import { bareRun } from "../../stream/runs.js";
import { classicValues } from "./classic/reader.js";
import { type Contents, readContents } from "./packed/contents.js";
import { OPEN, PARITY, VERSION } from "./packed/front.js";
import { readPieces } from "./packed/pieces.js";
import { MEMBER, ORIGINAL, readMemberNote, type SectionEntry } from "./packed/sections.js";
import type { Description } from "./trailer/description.js";
import { type Dialect, identifyDialect } from "./classic/dialect.js";
import { Expander } from "./classic/expander.js";
import {
  BIG_ENDIAN,
  BITS,
  COMPRESSED,
  dataOffsetOf,
  headerDetails,
  PACKED,
  type RaHeader,
  readHeader,
} from "./header.js";
import type { TileOptions } from "./tiles/cache.js";
import { PackedValues } from "./tiles/values.js";
import {
  type Extent,
  mayBeDamage,
  namingWarnings,
  readFromSource,
  type Reading,
  startingWith,
  withFile,
} from "./reading.js";
import { arrayHeaderOf, readTail, type Tail } from "./trailer/tail.js";

export interface RaReaderOptions extends ReaderOptions, PoolOptions, TileOptions {
  /**
   * For describing a file without reading its data. What follows the data of a large varint file may
   * then be missed, as it is found only by decoding, so such a file's values cannot be read.
   */
  headerOnly?: boolean;
  /** Reading all the values also checks the bytes that no longer count. */
  isThorough?: boolean;
  wrapper?: Wrapper;
}

/** Decoding a file this small costs less than starting up. */
const SMALL_FILE_BYTES = 2 ** 16;
/** A commit changes nothing beyond this, with as many axes as are allowed by default. */
const FRONT_BYTES = 1024;

type Layout = { header: RaHeader; tail?: Tail } & (Omit<Contents, "tail"> | { dialect: Dialect });
type Values = Pick<ArrayReader, "readBox" | "blocks" | "close">;

function* endOfData(file: Extent, header: RaHeader, { codec, end }: Dialect): Reading<number> {
  if (codec === "raw") return end;
  // The data of an empty array is checked now, since it will never be asked for.
  if (end !== undefined && !header.shape.includes(0)) return end;
  return yield* new Expander(file, header, codec, end).skipAll();
}

function* readLayout(file: Extent, options: RaReaderOptions): Reading<Layout> {
  const header = yield* readHeader(file, options);
  if (header.flags & PACKED) {
    const contents = yield* readContents(file, header, options);
    return { header: contents.chunks.header, ...contents };
  }
  const dialect = yield* identifyDialect(file, header, options);
  if (dialect.end === undefined && options.headerOnly && file.size > SMALL_FILE_BYTES) return { header, dialect };
  const end = yield* endOfData(file, header, dialect);
  return { header, dialect: { ...dialect, end }, tail: yield* readTail(file, end, options) };
}

function valuesOf(source: ByteSource, layout: Layout, options: RaReaderOptions): Values {
  if (!layout.tail) return unreadValues(source);
  if ("dialect" in layout) return classicValues(source, layout.header, layout.dialect, options);
  const { readBox, blocks } = new PackedValues(source, layout.chunks, options);
  return { readBox, blocks, close: () => source.close() };
}

function detailsOf(layout: Layout): Metadata {
  const appended = layout.tail?.foreignBytes?.length;
  const shared = { ...headerDetails(layout.header), ...(appended && { appended }) };
  if ("dialect" in layout) return { codec: layout.dialect.codec, ...shared };
  const { codec, tileShape, count } = layout.chunks;
  const { flags = 0 } = layout.state?.front ?? {};
  const container = layout.state ? VERSION : 1;
  return {
    codec,
    ...shared,
    container,
    tile: [...tileShape],
    chunks: count,
    ...(flags & OPEN && { unfinished: true }),
    ...(flags & PARITY && { parity: true }),
  };
}

function factsOf(layout: Layout): Pick<ArrayReader, "checksummed" | "bare" | "storage" | "runs"> {
  const { flags } = layout.header;
  if ("chunks" in layout) {
    const hasParity = ((layout.state?.front.flags ?? 0) & PARITY) !== 0;
    return { checksummed: true, storage: { codec: layout.chunks.codec, bits: false, ...(hasParity && { hasParity }) } };
  }
  const bare = { offset: dataOffsetOf(layout.header), bigEndian: (flags & BIG_ENDIAN) !== 0, fortranOrder: false };
  const storage = { codec: layout.dialect.codec, bits: (flags & BITS) !== 0 };
  const isBare = storage.codec === "raw" && !storage.bits;
  const bits = bare.bigEndian ? { compression: "bits in big-endian words" } : { bits: 1, lowBitsFirst: true };
  const recipe = isBare ? {} : storage.codec === "raw" ? bits : { compression: storage.codec };
  return { storage, ...(isBare && { bare }), runs: () => [{ runs: [bareRun(layout.header, bare, recipe)] }] };
}

/** MessagePack is loaded only for a file that has a description. */
export async function descriptionIn(
  bodies: Uint8Array[],
  { dtype }: RaHeader,
  options: ReaderOptions,
): Promise<Description> {
  if (bodies.every((body) => body.length === 0)) return {};
  return (await import("./trailer/description.js")).decodeDescriptions(bodies, dtype, options);
}

/** The packed RA file within this one that holds a ragged array's indices. */
export function attachmentOf(source: ByteSource, { indices }: Tail): ByteSource {
  const { position = 0, length = 0 } = indices ?? {};
  return sliceSource(source, position, length, `${source.name} (indices)`);
}

export function memberSource(source: ByteSource, { position, length, name }: SectionEntry): ByteSource {
  return sliceSource(source, position, length, `${source.name} (member ${name})`);
}

/** The members and the originals among a file's sections. */
export function storedSections(
  source: ByteSource,
  seed: number,
  sections: SectionEntry[],
  options: RaReaderOptions,
): StoredSection[] {
  return sections.flatMap((section): StoredSection[] => {
    const { type, name, length: storedLength, contentLength: length, note } = section;
    const bytes = (from?: number): AsyncIterable<Uint8Array> => readPieces(source, seed, section, options, from);
    if (type === ORIGINAL) return [{ kind: "original", name, length, storedLength, bytes }];
    const open = (): Promise<ArrayReader> => openArray(memberSource(source, section), options, "member");
    return type === MEMBER ? [{ kind: "member", name, ...readMemberNote(note), open }] : [];
  });
}

export function asIndices(indices: ArrayReader, values: ArrayHeader): ArrayReader {
  checkRaggedHeaders(values, indices.header, indices.name);
  return checkedIndices(indices, values.shape[0]);
}

/** An array within another has fewer parts of its own, so that no file nests without end. */
export type Role = "file" | "member" | "indices";

async function openArray(source: ByteSource, options: RaReaderOptions, role: Role): Promise<ArrayReader> {
  const { name } = source;
  const doubts: string[] = [];
  const { onWarning } = namingWarnings(options, name);
  const named = {
    ...options,
    onWarning: (doubt: string) => {
      doubts.push(doubt);
      onWarning?.(doubt);
    },
  };
  const layout = await readFromSource(source, readLayout(source, named), options.signal);
  const { tail = { bodies: [] } } = layout;
  const description = await descriptionIn(tail.bodies, layout.header, named);
  if (role !== "file" && ("dialect" in layout || (role === "indices" && description.ragged))) {
    throw corrupt("an array within it is not a plain packed array");
  }
  const header = arrayHeaderOf(layout.header, description, tail);
  const indices =
    description.ragged && asIndices(await openArray(attachmentOf(source, tail), options, "indices"), header);
  const state = role === "file" && "state" in layout ? layout.state : undefined;
  const sections = state ? storedSections(source, state.front.seed, state.commit.sections, options) : [];
  const { readBox, blocks, close } = valuesOf(source, layout, options);
  return {
    name,
    format: "ra",
    header,
    details: detailsOf(layout),
    doubts,
    ...factsOf(layout),
    ...(indices && { indices }),
    ...(sections.length > 0 && { sections }),
    readBox,
    blocks,
    close,
  };
}

/** A writer may have committed between the moments at which a packed file's size and its front were read. */
async function atLastCommit(source: ByteSource): Promise<ByteSource | undefined> {
  if (!source.refreshed) return undefined;
  const start = await readBytes(source, 0, Math.min(source.size, FRONT_BYTES));
  const head = memorySource(start);
  const header = await readFromSource(head, readHeader(head)).catch(() => undefined);
  const now = await source.refreshed();
  const end = header && header.flags & PACKED ? dataOffsetOf(header) + header.size : Infinity;
  if (end > now.size || now.size === source.size) return undefined;
  return { ...startingWith(start, sliceSource(now, 0, end)), close: () => now.close(), refreshed: undefined };
}

/** Opens an RA file of any dialect. */
export async function openRa(source: ByteSource, options: RaReaderOptions = {}): Promise<ArrayReader> {
  try {
    return await openArray(source, options, "file");
  } catch (error) {
    const later =
      mayBeDamage(error) || (error as RawArrayError).code === "CHANGED" ? await atLastCommit(source) : undefined;
    if (later) return openRa(later, options);
    throw withFile(error, source.name);
  }
}

/** What the header alone says. */
export async function describeRa(
  start: ByteSource,
  options: ReaderOptions,
): Promise<Pick<ArrayReader, "header" | "details">> {
  const header = await readFromSource(start, readHeader(start, options));
  const isRaw = !(header.flags & (COMPRESSED | PACKED));
  const details = { ...(isRaw && { codec: "raw" }), ...headerDetails(header), trailer: "not read" };
  return { header: arrayHeaderOf(header, {}, {}), details };
}
