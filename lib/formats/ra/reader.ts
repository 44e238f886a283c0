import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { PoolOptions } from "../../codecs/threads/pool.js";
import { type ByteSource, sliceSource } from "../../io/source.js";
import { checkedIndices, checkRaggedHeaders } from "../../stream/ragged.js";
import { type ArrayReader, type ReaderOptions, unreadValues, type Wrapper } from "../../stream/reader.js";
import { ChunkIndex } from "./packed/chunk-index.js";
import { classicValues } from "./classic/reader.js";
import { type Container, readContainer } from "./packed/container.js";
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
import { PackedValues } from "./packed/values.js";
import { corrupt, type Extent, namingWarnings, readFromSource, type Reading, withFile } from "./reading.js";
import { arrayHeaderOf, readTail, type Tail } from "./trailer/tail.js";

export interface RaReaderOptions extends ReaderOptions, PoolOptions {
  /**
   * For describing a file without reading its data. What follows the data of a large varint file may
   * then be missed, as it is found only by decoding, so such a file's values cannot be read.
   */
  headerOnly?: boolean;
  wrapper?: Wrapper;
}

/** Decoding a file this small costs less than starting up. */
const SMALL_FILE_BYTES = 2 ** 16;

type Layout = { header: RaHeader; tail?: Tail } & ({ container: Container } | { dialect: Dialect });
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
    const container = yield* readContainer(file, header, { limits: options.limits });
    const tail = yield* readTail(file, container.end, options, container.spareDescription !== undefined);
    return { header, container, tail };
  }
  const dialect = yield* identifyDialect(file, header, options);
  if (dialect.end === undefined && options.headerOnly && file.size > SMALL_FILE_BYTES) return { header, dialect };
  const end = yield* endOfData(file, header, dialect);
  return { header, dialect: { ...dialect, end }, tail: yield* readTail(file, end, options) };
}

function valuesOf(source: ByteSource, layout: Layout, options: RaReaderOptions): Values {
  if (!layout.tail) return unreadValues(source);
  if ("dialect" in layout) return classicValues(source, layout.header, layout.dialect, options);
  const index = new ChunkIndex(layout.container);
  const map = {
    locate: (number: number) => readFromSource(source, index.locate(number), options.signal),
    check: () => readFromSource(source, index.check(), options.signal),
  };
  const { readBox, blocks } = new PackedValues(source, layout.container, map, options);
  return { readBox, blocks, close: () => source.close() };
}

function detailsOf(layout: Layout): Metadata {
  const appended = layout.tail?.foreignBytes?.length;
  const shared = { ...headerDetails(layout.header), ...(appended && { appended }) };
  if ("dialect" in layout) return { codec: layout.dialect.codec, ...shared };
  const { codec, grid } = layout.container;
  return { codec, ...shared, tile: [...grid.tileShape], chunks: grid.count };
}

function factsOf(layout: Layout): Pick<ArrayReader, "checksummed" | "bare" | "storage"> {
  const { flags } = layout.header;
  if ("container" in layout) return { checksummed: true, storage: { codec: layout.container.codec, bits: false } };
  const bare = { offset: dataOffsetOf(layout.header), bigEndian: (flags & BIG_ENDIAN) !== 0, fortranOrder: false };
  const storage = { codec: layout.dialect.codec, bits: (flags & BITS) !== 0 };
  return { storage, ...(storage.codec === "raw" && !storage.bits && { bare }) };
}

/** MessagePack is loaded only for a file that has a trailer. */
export async function descriptionIn(
  body: Uint8Array | undefined,
  { dtype }: RaHeader,
  options: ReaderOptions,
): Promise<Description> {
  return body?.length ? (await import("./trailer/description.js")).decodeDescription(body, dtype, options) : {};
}

/** The packed RA file within a trailer that holds a ragged array's indices. */
export function attachmentOf(source: ByteSource, { trailer }: Tail): ByteSource {
  const { position = 0, length = 0 } = trailer?.attachment ?? {};
  return sliceSource(source, position, length, `${source.name} (indices)`);
}

export function asIndices(indices: ArrayReader, values: ArrayHeader): ArrayReader {
  checkRaggedHeaders(values, indices.header, indices.name);
  return checkedIndices(indices, values.shape[0]);
}

async function openArray(source: ByteSource, options: RaReaderOptions, isIndices: boolean): Promise<ArrayReader> {
  const { name } = source;
  const doubts: string[] = [];
  const { onWarning } = namingWarnings(options, name);
  const named = { ...options, onWarning: (doubt: string) => (doubts.push(doubt), onWarning?.(doubt)) };
  const layout = await readFromSource(source, readLayout(source, named), options.signal);
  const { tail = {} } = layout;
  const description = await descriptionIn(tail.trailer?.body, layout.header, named);
  if (isIndices && (description.ragged || "dialect" in layout))
    throw corrupt("its indices are not a plain packed array");
  const header = arrayHeaderOf(layout.header, description, tail);
  const indices = description.ragged && asIndices(await openArray(attachmentOf(source, tail), options, true), header);
  const { readBox, blocks, close } = valuesOf(source, layout, options);
  return {
    name,
    format: "ra",
    header,
    details: detailsOf(layout),
    doubts,
    ...factsOf(layout),
    ...(indices && { indices }),
    readBox,
    blocks,
    close,
  };
}

/** Opens an RA file of any dialect. */
export async function openRa(source: ByteSource, options: RaReaderOptions = {}): Promise<ArrayReader> {
  try {
    return await openArray(source, options, false);
  } catch (error) {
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
