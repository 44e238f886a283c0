// Container version 1, which is only read: a preamble, the chunks and an index.
import { bytesOf, concatBytes, dataViewOf } from "../../../array/bytes.js";
import { corrupt } from "../../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../../array/limits.js";
import { byteLengthOf, formatShape, type Shape } from "../../../array/shape.js";
import { crc32 } from "../../../codecs/crc32.js";
import { FRAME_BYTES } from "../../../codecs/frame.js";
import { PACKED_CODECS, type PackedCodec } from "../../../codecs/tiling.js";
import { TileGrid } from "../tiles/grid.js";
import { dataOffsetOf, encodeHeader, type RaHeader } from "../header.js";
import { damagedFront, unknownFeature } from "../packed/front.js";
import { bytesAt, type Extent, type Reading, requireSize } from "../reading.js";

const VERSION = 1;
const HAS_TILE = 1;
const HAS_TRAILER = 2;
const HAS_PADDING = 4;
const CHECKSUM_BYTES = 4;
export const INDEX_ENTRY_BYTES = 8;

export interface Preamble {
  codec: PackedCodec;
  /** Absent where the whole array is one tile. */
  tileShape?: Shape;
  /** Present where a trailer follows: a copy of the part of it that says what the values mean. */
  spareDescription?: Uint8Array;
  /** One zero byte ends the data. */
  isPadded: boolean;
}

export interface Container extends Preamble {
  header: RaHeader;
  /** The front's checksum is right. It can be false only after a lenient read. */
  isIntact: boolean;
  grid: TileGrid;
  /** Starts each chunk's checksum. */
  seed: number;
  /** Positions in the file. */
  chunksStart: number;
  indexStart: number;
  end: number;
}

const uint32s = (values: readonly number[]): Uint8Array => bytesOf(Uint32Array.from(values));

/** The RA header and the preamble, with the checksum of both. */
export function encodeFront(header: RaHeader, { codec, tileShape, spareDescription, isPadded }: Preamble): Uint8Array {
  const contents = (tileShape ? HAS_TILE : 0) | (spareDescription ? HAS_TRAILER : 0) | (isPadded ? HAS_PADDING : 0);
  const front = concatBytes([
    encodeHeader(header),
    Uint8Array.of(VERSION, PACKED_CODECS.indexOf(codec), contents),
    uint32s(tileShape ?? []),
    ...(spareDescription ? [uint32s([spareDescription.length]), spareDescription] : []),
  ]);
  return concatBytes([front, uint32s([crc32(front)])]);
}

function seedOf(header: RaHeader, tileShape: Shape = []): number {
  return crc32(uint32s(tileShape), crc32(encodeHeader({ ...header, size: 0 })));
}

/**
 * The first chunk follows the preamble, so it needs no entry, and a lone chunk needs no index. The index ends in a
 * copy of the front, without which damage to a file's first bytes would cost all of its chunks.
 */
function indexBytesFor(count: number, frontLength: number): number {
  return count > 1 ? INDEX_ENTRY_BYTES * (count - 1) + CHECKSUM_BYTES + frontLength : 0;
}

function checkedGrid(header: RaHeader, tileShape: Shape, options?: LimitOptions): TileGrid {
  const grid = new TileGrid(header, tileShape);
  const bound = grid.maxTileBytes;
  if (grid.tileBytes > bound || (grid.count > 0 && tileShape.includes(0))) {
    throw corrupt(`its tile of shape ${formatShape(tileShape)} is empty or larger than ${bound} bytes`);
  }
  checkLimit("maxDecompressedBytes", byteLengthOf(header), "the decompressed size in bytes", options);
  return grid;
}

interface StoredPreamble extends Pick<Container, "tileShape" | "spareDescription" | "chunksStart" | "isIntact"> {
  codecNumber: number;
  contents: number;
}

function* readPreamble(file: Extent, header: RaHeader, options?: LimitOptions): Reading<StoredPreamble> {
  let position = dataOffsetOf(header);
  let checksum = crc32(encodeHeader(header));
  function* next(length: number): Reading<Uint8Array> {
    const bytes = yield* bytesAt(file, position, length);
    position += length;
    checksum = crc32(bytes, checksum);
    return bytes;
  }
  function* nextUint32s(count: number): Reading<number[]> {
    const view = dataViewOf(yield* next(4 * count));
    return Array.from({ length: count }, (_, index) => view.getUint32(4 * index, true));
  }
  const [version, codecNumber, contents] = yield* next(3);
  if (version !== VERSION) throw unknownFeature(`the unknown container version ${version}`);
  const tileShape = contents & HAS_TILE ? yield* nextUint32s(header.shape.length) : undefined;
  let spareDescription: Uint8Array | undefined;
  if (contents & HAS_TRAILER) {
    const [length] = yield* nextUint32s(1);
    requireSize(file, position + length);
    checkLimit("maxMetadataBytes", length, "the metadata's size in bytes", options);
    spareDescription = yield* next(length);
  }
  const expected = checksum;
  const isIntact = (yield* nextUint32s(1))[0] === expected;
  return { codecNumber, contents, tileShape, spareDescription, isIntact, chunksStart: position };
}

/** With `lenient`, a failed checksum or a short file is let pass, for those who check each chunk themselves. */
export function* readContainer(
  file: Extent,
  header: RaHeader,
  options: LimitOptions & { lenient?: boolean } = {},
): Reading<Container> {
  const { codecNumber, contents, ...preamble } = yield* readPreamble(file, header, options);
  const { tileShape, isIntact, chunksStart } = preamble;
  if (!isIntact && !options.lenient) throw damagedFront();
  if (isIntact && contents >= 2 * HAS_PADDING)
    throw unknownFeature(`the unknown container flag bit ${31 - Math.clz32(contents)}`);
  if (isIntact && codecNumber >= PACKED_CODECS.length) throw unknownFeature(`the unknown codec number ${codecNumber}`);
  const grid = checkedGrid(header, tileShape ?? header.shape, options);
  const isPadded = (contents & HAS_PADDING) !== 0;
  const end = dataOffsetOf(header) + header.size;
  const indexStart = end - Number(isPadded) - indexBytesFor(grid.count, chunksStart);
  const chunkBytes = indexStart - chunksStart;
  if (isIntact && (chunkBytes < grid.count * FRAME_BYTES || (grid.count === 0 && chunkBytes > 0))) {
    throw corrupt(`its header contradicts itself: ${header.size} bytes cannot be ${grid.count} chunks`);
  }
  if (!options.lenient) {
    requireSize(file, end);
    if (isPadded && (yield* bytesAt(file, end - 1, 1))[0] !== 0) throw corrupt("its padding byte is damaged");
  }
  const codec = PACKED_CODECS[codecNumber] ?? "balanced";
  return { ...preamble, codec, isPadded, header, grid, seed: seedOf(header, tileShape), indexStart, end };
}
