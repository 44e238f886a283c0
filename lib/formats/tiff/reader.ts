import { advanceIndex, type Box } from "../../array/box.js";
import { allocate } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { asRawArrayError } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import { byteLengthOf, checkedShape, elementCount, type Shape, stridesOf } from "../../array/shape.js";
import type { ByteSource } from "../../io/source.js";
import { KEPT_BYTES } from "../../stream/decoded-source.js";
import { type ArrayReader, BLOCK_BYTES, blocksFromBoxes, type ReaderOptions } from "../../stream/reader.js";
import { readHeader, type TiffFile } from "./directory.js";
import { type PageLayout, PREDICTOR } from "./page.js";
import { type Page, SegmentCache } from "./segments.js";
import { findSeries, type Series } from "./series.js";
import { readWindow } from "./window.js";

export interface TiffOptions extends ReaderOptions {
  /** The pages to stack, from 0: "3", "0:100:2" or "0,2,5". By default, all but thumbnails, pyramid levels and masks. */
  pages?: string;
}

const MAX_BAND_BYTES = 2 ** 26;

/** Parts a box into its span of pages and its span within each. The array's axes of length 1 belong to neither. */
function splitAtPage(box: Box, shape: Shape, pageShape: Shape): { stack: Shape; pages: Box; within: Box } {
  const axes = [...shape.keys()].filter((axis) => shape[axis] !== 1);
  const pageAxes = pageShape
    .toReversed()
    .map((length) => (length === 1 ? -1 : (axes.pop() as number)))
    .reverse();
  const along = (chosen: number[]): Box => ({
    start: chosen.map((axis) => box.start[axis] ?? 0),
    shape: chosen.map((axis) => box.shape[axis] ?? 1),
  });
  return { stack: axes.map((axis) => shape[axis]), pages: along(axes), within: along(pageAxes) };
}

/** A block holds a whole row of tiles where it can, so that none is decoded twice. */
function blockBytesFor({
  dtype,
  height,
  width,
  samples,
  segmentHeight,
  rowBytes,
  isTiled,
  isPlanar,
}: PageLayout): number {
  const bandBytes = Math.min(height, segmentHeight) * width * samples * itemSizeOf(dtype);
  const isWorthABand = (isTiled || isPlanar) && segmentHeight * rowBytes <= KEPT_BYTES;
  return isWorthABand ? Math.max(BLOCK_BYTES, Math.min(MAX_BAND_BYTES, bandBytes)) : BLOCK_BYTES;
}

function boxReader(
  source: ByteSource,
  { arrangement, first, pageAt }: Series,
  options: ReaderOptions,
): ArrayReader["readBox"] {
  const { dtype, height, width, samples } = first.layout;
  const { shape, samplesFirst } = arrangement;
  const segments = new SegmentCache(source, options);
  let recent: { place: number; page: Page } | undefined;

  async function readFromPage(place: number, within: Box, values: Uint8Array): Promise<void> {
    const page = recent?.place === place ? recent.page : await pageAt(place);
    recent = { place, page };
    if (!samplesFirst) return readWindow(page, { ...within, values }, segments, options);
    const [[firstSample, ...corner], [sampleCount, ...size]] = [within.start, within.shape];
    const planeBytes = values.length / sampleCount;
    for (let sample = 0; sample < sampleCount; sample++) {
      const plane = values.subarray(sample * planeBytes, (sample + 1) * planeBytes);
      await readWindow(
        page,
        { start: [...corner, firstSample + sample], shape: [...size, 1], values: plane },
        segments,
        options,
      );
    }
  }

  return async (box) => {
    const values = allocate(byteLengthOf({ dtype, shape: box.shape }), options, source.name);
    if (values.length === 0) return values;
    const { stack, pages, within } = splitAtPage(
      box,
      shape,
      samplesFirst ? [samples, height, width] : [height, width, samples],
    );
    const [strides, index] = [stridesOf(stack), stack.map(() => 0)];
    const pageBytes = values.length / elementCount(pages.shape);
    try {
      for (let at = 0; at < values.length; at += pageBytes, advanceIndex(index, pages.shape)) {
        const place = index.reduce((sum, step, axis) => sum + (pages.start[axis] + step) * strides[axis], 0);
        await readFromPage(place, within, values.subarray(at, at + pageBytes));
      }
    } catch (error) {
      throw asRawArrayError(error, source.name, "CORRUPT");
    }
    return values;
  };
}

function describeStorage(file: TiffFile, { first: { layout }, filePages, skipped }: Series): Metadata {
  const { compression, predictor, isTiled, isPlanar, segmentHeight, segmentWidth } = layout;
  return {
    endian: file.littleEndian ? "little" : "big",
    bigTiff: file.offsetBytes === 8,
    pages: filePages,
    compression: compression.name,
    ...(predictor !== PREDICTOR.none && {
      predictor: predictor === PREDICTOR.horizontal ? "horizontal" : "floating point",
    }),
    ...(isTiled ? { tile: [segmentHeight, segmentWidth] } : { rowsPerStrip: segmentHeight }),
    ...(isPlanar && { planar: true }),
    ...(skipped.length > 0 && { skipped: abridged(skipped) }),
  };
}

function abridged(items: string[]): string[] {
  return items.length > 6 ? [...items.slice(0, 5), `${items.length - 5} more like them`] : items;
}

/** Gives the stored samples: palette indices stay indices, and white-is-zero is not inverted. */
export async function openTiff(source: ByteSource, options: TiffOptions = {}): Promise<ArrayReader> {
  try {
    const file = await readHeader(source, options);
    const series = await findSeries(file, options.pages);
    const { layout } = series.first;
    const { dtype, bits, samples } = layout;
    const { axes, samplesFirst } = series.arrangement;
    const shape = checkedShape(series.arrangement.shape, dtype, options, source.name);
    const byteLength = byteLengthOf({ dtype, shape });
    if (byteLength > source.size)
      checkLimit("maxDecompressedBytes", byteLength, "the decompressed size in bytes", options);
    const losses = [...abridged(series.skipped), ...series.tags.losses];
    if (losses.length > 0) options.onWarning?.(`${source.name}: not kept: ${losses.join("; ")}`);

    const tiff = {
      shape: [...shape],
      dtype,
      ...(axes && { axes }),
      bits,
      samples,
      ...(samplesFirst && { samplesFirst }),
      ...series.tags.tags,
    };
    const header = { dtype, shape, metadata: { tiff } };
    const readBox = boxReader(source, series, options);
    return {
      name: source.name,
      format: "tiff",
      header,
      details: describeStorage(file, series),
      readBox,
      blocks: () => blocksFromBoxes({ header, readBox }, blockBytesFor(layout)),
      close: () => source.close(),
    };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  }
}
