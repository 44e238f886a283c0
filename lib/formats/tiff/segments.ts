// Where a page's strips or tiles lie, and their decompressed bytes.
import { dtypeInfo, type DType } from "../../array/dtype.js";
import { type ByteSource, checkWithin, sliceSource, streamBytes } from "../../io/source.js";
import { decodedSource, KEPT_BYTES } from "../../stream/decoded-source.js";
import { withReadAhead } from "../../io/read-ahead.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { damagedTiff, type Directory } from "./directory.js";
import { type PageLayout, readPageLayout } from "./page.js";
import { reverseBits } from "./samples.js";
import { TAG } from "./tags.js";

export interface Page {
  /** Its place among the file's pages, from 0. */
  number: number;
  layout: PageLayout;
  offsets: number[];
  byteCounts: number[];
  /** The value of the pixels in segments that GDAL left out, as bytes. */
  fill: Uint8Array;
}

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
  const { isTiled, height, segmentHeight, rowBytes } = layout;
  const top = (index % Math.ceil(height / segmentHeight)) * segmentHeight;
  return (isTiled ? segmentHeight : Math.min(segmentHeight, height - top)) * rowBytes;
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
  const text = (await directory.text(entry)).trim();
  const { bytesFromNumbers, setIntegerAt } = await import("../../array/numbers.js");
  if (kind.endsWith("int") && /^-?\d{1,20}$/.test(text)) setIntegerAt(dtype, fill, 0, BigInt(text));
  else fill.set(bytesFromNumbers(dtype, [Number(text.replace(/inf$/i, "Infinity"))]));
  return fill;
}

/** Fails unless every segment lies in the file and is long enough for its pixels. */
function checkSegments(page: Page, source: ByteSource): void {
  page.offsets.forEach((offset, index) => {
    if (isLeftOut(page, index)) return;
    const [stored, needed] = [page.byteCounts[index], segmentBytesOf(page.layout, index)];
    if (offset === 0 || needed > stored * page.layout.compression.maxRatio) {
      throw damagedTiff(
        `${placeOf(page, index)} has ${stored} bytes at byte ${offset}, which cannot give its ${needed}`,
      );
    }
    checkWithin(source, offset, page.layout.compression.decode ? stored : needed);
  });
}

export async function readPage(directory: Directory, number: number): Promise<Page> {
  const layout = await readPageLayout(directory);
  const { across, down } = segmentGridOf(layout);
  const count = across * down * (layout.isPlanar ? layout.samples : 1);
  const offsets = (await directory.integers(TAG.tileOffsets)) ?? (await directory.integers(TAG.stripOffsets)) ?? [];
  const byteCounts =
    (await directory.integers(TAG.tileByteCounts)) ??
    (await directory.integers(TAG.stripByteCounts)) ??
    (layout.compression.decode ? [] : offsets.map((_, index) => segmentBytesOf(layout, index)));
  if (offsets.length !== count || byteCounts.length !== count) {
    const listed = offsets.length === count ? byteCounts.length : offsets.length;
    throw damagedTiff(`page ${number} lists ${listed} ${layout.isTiled ? "tiles" : "strips"} and needs ${count}`);
  }
  const page: Page = { number, layout, offsets, byteCounts, fill: new Uint8Array(0) };
  checkSegments(page, directory.file.source);
  if (offsets.includes(0)) page.fill = await readFill(directory, layout.dtype);
  return page;
}

function withBitsReversed(source: ByteSource): ByteSource {
  return {
    ...source,
    readInto: (target, position) => source.readInto(target, position).then(() => void reverseBits(target)),
  };
}

/** Remembers the segments used last, so that one which spans several reads is decoded once. */
export class SegmentCache {
  readonly #source: ByteSource;
  readonly #options: ReaderOptions;
  readonly #recent = new Map<string, { segment: ByteSource; cost: number }>();
  #cost = 0;

  constructor(source: ByteSource, options: ReaderOptions) {
    this.#source = withReadAhead(source, READ_AHEAD_BYTES);
    this.#options = options;
  }

  open(page: Page, index: number): ByteSource {
    const {
      compression: { decode },
      isBitReversed,
      segmentHeight,
      rowBytes,
    } = page.layout;
    const size = segmentBytesOf(page.layout, index);
    const inFile = sliceSource(this.#source, page.offsets[index], decode ? page.byteCounts[index] : size);
    const stored = isBitReversed ? withBitsReversed(inFile) : inFile;
    if (!decode) return stored;
    const place = placeOf(page, index);
    const segment =
      this.#recent.get(place)?.segment ??
      decodedSource({
        name: stored.name,
        size,
        decode: () => decode(streamBytes(stored), size),
        slack: segmentHeight * rowBytes - size, // Some writers fill up the last strip.
        place,
        signal: this.#options.signal,
      });
    this.#forget(place);
    const cost = size > KEPT_BYTES ? STREAM_COST : size + ENTRY_COST;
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
