// Where a page's strips or tiles lie, and their decompressed bytes.
import { reverseBits } from "../../../array/bytes.js";
import { dtypeInfo, type DType } from "../../../array/dtype.js";
import { checkLimit } from "../../../array/limits.js";
import { decodeText } from "../../../array/text.js";
import { type ByteSource, checkWithin, sliceSource, streamBytes } from "../../../io/source.js";
import { decodedSource, KEPT_BYTES } from "../../../stream/bytes/decoded-source.js";
import { withReadAhead } from "../../../io/read-ahead.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { damagedTiff, Directory, type Entry } from "../directory.js";
import type { PageLayout } from "../pages/page.js";
import { TAG } from "../tags.js";

export interface Page {
  /** Its place among the file's pages, from 0. */
  number: number;
  layout: PageLayout;
  offsets: number[];
  byteCounts: number[];
  /** The value of the pixels in segments that GDAL left out, as bytes. */
  fill: Uint8Array;
  /** The tables that its JPEG segments share. */
  readTables?(): Promise<Uint8Array>;
}

const NO_FILL = new Uint8Array(0);
const READ_AHEAD_BYTES = 2 ** 17;
const CACHE_BYTES = 2 ** 25;
/** What a segment costs the cache besides its bytes, and what one that is decoded bit by bit costs in all. */
const ENTRY_COST = 2 ** 14;
const STREAM_COST = 2 ** 20;

export function segmentGridOf(layout: PageLayout): { across: number; down: number } {
  return {
    across: Math.ceil(layout.width / layout.segmentWidth),
    down: Math.ceil(layout.height / layout.segmentHeight),
  };
}

/** Tiles are always whole, but the last strip has only the rows that are left. */
export function segmentBytesOf(layout: PageLayout, index: number): number {
  const { isTiled, height, segmentHeight, coding } = layout;
  const top = (index % Math.ceil(height / segmentHeight)) * segmentHeight;
  return (isTiled ? segmentHeight : Math.min(segmentHeight, height - top)) * coding.rowBytes;
}

/** The bytes of the file that hold a segment's pixels. */
export function storedBytesOf(page: Page, index: number): number {
  return page.layout.compression.decode || isLeftOut(page, index)
    ? page.byteCounts[index]
    : segmentBytesOf(page.layout, index);
}

/** The bytes of an uncompressed page whose strips follow one another. */
export function runBytesOf({ layout, offsets }: Page): number | undefined {
  let end = offsets[0];
  const isRun = offsets.every(
    (offset, index) => offset > 0 && offset === end && (end += segmentBytesOf(layout, index)),
  );
  return isRun && !layout.compression.decode && !layout.isTiled ? end - offsets[0] : undefined;
}

const placeOf = ({ number, layout }: Page, index: number): string =>
  `page ${number}, ${layout.isTiled ? "tile" : "strip"} ${index}`;
export const isLeftOut = (page: Page, index: number): boolean =>
  page.offsets[index] === 0 && page.byteCounts[index] === 0;

async function readFill(directory: Directory, dtype: DType): Promise<Uint8Array> {
  const { itemSize, kind } = dtypeInfo(dtype);
  const fill = new Uint8Array(itemSize);
  const entry = directory.find(TAG.noData);
  if (!entry) return fill;
  const text = decodeText(await directory.textBytes(entry)).trim();
  const { bytesFromNumbers, setIntegerAt } = await import("../../../array/values/numbers.js");
  if (kind.endsWith("int") && /^-?\d{1,20}$/.test(text)) setIntegerAt(dtype, fill, 0, BigInt(text));
  else fill.set(bytesFromNumbers(dtype, [Number(text.replace(/inf$/i, "Infinity"))]));
  return fill;
}

/** Fails unless every segment lies in the file and is long enough for its pixels. */
function checkSegments(page: Page, source: ByteSource): void {
  page.offsets.forEach((offset, index) => {
    if (isLeftOut(page, index)) return;
    const stored = page.byteCounts[index];
    const needed = segmentBytesOf(page.layout, index);
    if (offset === 0 || stored === 0 || needed > stored * page.layout.compression.maxRatio) {
      throw damagedTiff(
        `${placeOf(page, index)} has ${stored} bytes at byte ${offset}, which cannot give its ${needed}`,
      );
    }
    checkWithin(source, offset, storedBytesOf(page, index));
  });
}

/** For writers that never filled in the lengths. Compressed data is given room up to the next segment, and ends by itself. */
function guessByteCounts(layout: PageLayout, offsets: number[], fileSize: number): number[] {
  return offsets.map((offset, index) => {
    const size = offset === 0 ? 0 : segmentBytesOf(layout, index);
    if (!layout.compression.decode || size === 0) return size;
    const end = offsets[index + 1] > offset ? offsets[index + 1] : fileSize;
    return layout.compression.scheme ? Math.max(1, Math.min(end - offset, 2 * size + 2 ** 10)) : 0;
  });
}

/** Holds on to no more of the directory than it needs. */
function tablesReader({ file }: Directory, entry: Entry): () => Promise<Uint8Array> {
  return () => new Directory(file, 0, [], 0, 0).bytes(entry);
}

export async function readPage(directory: Directory, number: number, layout: PageLayout): Promise<Page> {
  const { across, down } = segmentGridOf(layout);
  const count = across * down * (layout.isPlanar ? layout.samples : 1);
  const offsets = (await directory.integers(TAG.tileOffsets)) ?? (await directory.integers(TAG.stripOffsets)) ?? [];
  const listed =
    (await directory.integers(TAG.tileByteCounts)) ?? (await directory.integers(TAG.stripByteCounts)) ?? [];
  const byteCounts = listed.some((length) => length > 0)
    ? listed
    : guessByteCounts(layout, offsets, directory.file.source.size);
  if (offsets.length !== count || byteCounts.length !== count) {
    const found = offsets.length === count ? byteCounts.length : offsets.length;
    throw damagedTiff(`page ${number} lists ${found} ${layout.isTiled ? "tiles" : "strips"} and needs ${count}`);
  }
  const page: Page = { number, layout, offsets, byteCounts, fill: NO_FILL };
  checkSegments(page, directory.file.source);
  if (offsets.includes(0)) page.fill = await readFill(directory, layout.dtype);
  const tables = layout.compression.isJpeg && directory.find(TAG.jpegTables);
  if (tables && tables.count > 4) page.readTables = tablesReader(directory, tables);
  return page;
}

function withBitsReversed(source: ByteSource): ByteSource {
  return {
    ...source,
    readInto: (target, position) => source.readInto(target, position).then(() => reverseBits(target)),
  };
}

/** Reads segments, and remembers those decoded last, so that one which spans several reads is decoded once. */
export class Segments {
  readonly #source: ByteSource;
  readonly #options: ReaderOptions;
  readonly #recent = new Map<string, { segment: ByteSource; cost: number }>();
  #cost = 0;

  constructor(source: ByteSource, options: ReaderOptions) {
    this.#source = withReadAhead(source, READ_AHEAD_BYTES);
    this.#options = options;
  }

  /** Fills `target` with the stored bytes of the segments from `first` up to `end`. Neighbours in the file take one read. */
  async readStored(page: Page, first: number, end: number, target: Uint8Array): Promise<void> {
    for (let index = first, filled = 0; index < end;) {
      const position = page.offsets[index];
      let length = 0;
      while (index < end && page.offsets[index] === position + length) length += storedBytesOf(page, index++);
      await this.#source.readInto(target.subarray(filled, (filled += length)), position);
    }
    if (page.layout.isBitReversed) reverseBits(target);
  }

  /** A segment's decompressed bytes. */
  open(page: Page, index: number): ByteSource {
    const {
      compression,
      isBitReversed,
      dtype,
      isYCbCr,
      segmentHeight: height,
      segmentWidth: width,
      coding,
    } = page.layout;
    const inFile = sliceSource(this.#source, page.offsets[index], storedBytesOf(page, index));
    const stored = isBitReversed ? withBitsReversed(inFile) : inFile;
    const { decode: decompress, isWhole } = compression;
    if (!decompress) return stored;
    const size = segmentBytesOf(page.layout, index);
    const fullSize = height * coding.rowBytes;
    if (isWhole) checkLimit("maxArrayBytes", fullSize, "the size in bytes of a strip or tile", this.#options);
    const form = { size, fullSize, dtype, height, width, samples: coding.samples, isYCbCr };
    const decode = async function* (): AsyncGenerator<Uint8Array> {
      yield* decompress(streamBytes(stored), { ...form, jpegTables: await page.readTables?.() });
    };
    const place = placeOf(page, index);
    const { signal } = this.#options;
    // Some writers fill up the last strip.
    const segment =
      this.#recent.get(place)?.segment ??
      decodedSource({ name: stored.name, size, decode, slack: fullSize - size, place, signal });
    this.#forget(place);
    const cost = size > KEPT_BYTES && !isWhole ? STREAM_COST : Math.min(CACHE_BYTES, size + ENTRY_COST);
    this.#recent.set(place, { segment, cost });
    this.#cost += cost;
    while (this.#cost > CACHE_BYTES) this.#forget(this.#recent.keys().next().value as string);
    return segment;
  }

  #forget(place: string): void {
    this.#cost -= this.#recent.get(place)?.cost ?? 0;
    this.#recent.delete(place);
  }
}

/** Whether the segments from `first` up to `end` follow one another in the file. */
export function lieTogether(page: Page, first: number, end: number): boolean {
  for (let index = first + 1; index < end; index++) {
    if (page.offsets[index] !== page.offsets[index - 1] + storedBytesOf(page, index - 1)) return false;
  }
  return true;
}
