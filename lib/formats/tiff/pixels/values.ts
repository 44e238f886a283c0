// The values of a series of pages, by boxes and by blocks.
import { advanceIndex, type Box, splitBox, wholeBox } from "../../../array/selecting/box.js";
import { allocate } from "../../../array/bytes.js";
import { asRawArrayError } from "../../../array/errors.js";
import { byteLengthOf, elementCount, stridesOf } from "../../../array/shape.js";
import type { PoolOptions } from "../../../codecs/threads/pool.js";
import type { ByteSource } from "../../../io/source.js";
import { KEPT_BYTES } from "../../../stream/bytes/decoded-source.js";
import { type ArrayReader, BLOCK_BYTES, type ReaderOptions } from "../../../stream/reader.js";
import { axesOf } from "../pages/description.js";
import type { PageLayout } from "../pages/page.js";
import type { Series } from "../pages/series.js";
import { BatchDecoder } from "./batches.js";
import { type Page, Segments } from "./segments.js";
import { readWindow } from "./window.js";

const MAX_BAND_BYTES = 2 ** 26;
/** How far reading may run ahead of the block in use: enough to keep the threads busy. */
const AHEAD_BYTES = 2 ** 24;

/** A block holds whole rows of strips or tiles where it can, so that none is decoded twice. */
function blockBytesFor(layout: PageLayout, samplesFirst = false): number {
  const { height, width, samples, segmentHeight, isTiled, isPlanar, compression, coding } = layout;
  const rowBytes = width * (samplesFirst ? 1 : samples) * coding.itemSize;
  const isWorthABand = (isTiled || isPlanar || compression.decode) && segmentHeight * coding.rowBytes <= KEPT_BYTES;
  if (!isWorthABand || height * rowBytes <= BLOCK_BYTES) return BLOCK_BYTES;
  const bandBytes = Math.min(height, segmentHeight) * rowBytes;
  return Math.min(MAX_BAND_BYTES, Math.max(1, Math.floor(BLOCK_BYTES / bandBytes)) * bandBytes);
}

type Start = (
  box: Box,
  values: Uint8Array,
  turn?: Promise<void>,
) => { reading: Promise<void>; filled: Promise<Uint8Array> };

async function* blocksOf(
  { arrangement: { shape, samplesFirst }, first }: Series,
  start: Start,
  tools: { batches: BatchDecoder; options: ReaderOptions },
  name: string,
): AsyncGenerator<Uint8Array> {
  const { dtype, coding } = first.layout;
  const blockBytes = Math.min(byteLengthOf({ dtype, shape }), blockBytesFor(first.layout, samplesFirst));
  const ahead = Math.max(1, Math.floor((tools.batches.hasThreads ? AHEAD_BYTES : 0) / blockBytes));
  const started: ReturnType<Start>[] = [];
  let spare: ArrayBufferLike | undefined;
  try {
    for (const box of splitBox(wholeBox(shape), blockBytes / coding.itemSize)) {
      const buffer = spare ?? allocate(blockBytes, tools.options, name).buffer;
      const values = new Uint8Array(buffer, 0, byteLengthOf({ dtype, shape: box.shape }));
      if (started.push(start(box, values, started.at(-1)?.reading)) <= ahead) continue;
      const block = await started.splice(0, 1)[0].filled;
      yield block;
      spare = block.buffer;
    }
    for (const { filled } of started) yield await filled;
  } finally {
    await Promise.allSettled(started.map(({ filled }) => filled));
    tools.batches.rest();
  }
}

export function valuesOf(
  source: ByteSource,
  series: Series,
  options: ReaderOptions & PoolOptions,
): Pick<ArrayReader, "readBox" | "blocks"> {
  const { arrangement, first, pageAt } = series;
  const { dtype, coding } = first.layout;
  const { shape, samplesFirst } = arrangement;
  const { stackAxes, pageAxes } = axesOf(arrangement, first.layout);
  const strides = stridesOf(stackAxes.map((axis) => shape[axis]));
  const arrayBytes = byteLengthOf({ dtype, shape });
  const segments = new Segments(source, options);
  const tools = { segments, batches: new BatchDecoder(segments, arrayBytes, options.pool), options };
  let recent: { place: number; page: Page } | undefined;

  /** Ends when all its reads have begun, which happens in order. The rest goes on in `decoding`. */
  async function read(box: Box, values: Uint8Array, decoding: Promise<void>[]): Promise<void> {
    const [pages, within] = [stackAxes, pageAxes].map((axes) => ({
      start: axes.map((axis) => box.start[axis] ?? 0),
      shape: axes.map((axis) => box.shape[axis] ?? 1),
    }));
    const planes = samplesFirst ? within.shape[2] : 1;
    const size = within.shape.with(2, within.shape[2] / planes);
    const windowBytes = elementCount(size) * coding.itemSize;
    for (let at = 0, index = strides.map(() => 0); at < values.length; advanceIndex(index, pages.shape)) {
      const place = index.reduce((sum, step, axis) => sum + (pages.start[axis] + step) * strides[axis], 0);
      const page = recent?.place === place ? recent.page : await pageAt(place);
      recent = { place, page };
      for (let plane = 0; plane < planes; plane++) {
        const start = within.start.with(2, within.start[2] + plane);
        await readWindow(
          page,
          { start, shape: size, values: values.subarray(at, (at += windowBytes)) },
          tools,
          decoding,
        );
      }
    }
  }

  /** Reads a box once `turn` has come. `filled` settles only when nothing writes to `values` any more. */
  function start(box: Box, values: Uint8Array, turn?: Promise<void>): ReturnType<Start> {
    const decoding: Promise<void>[] = [];
    const reading = Promise.resolve(turn).then(() => read(box, values, decoding));
    const filled = reading
      .then(() => Promise.all(decoding))
      .then(
        () => values,
        async (error: unknown) => {
          await Promise.allSettled(decoding);
          throw asRawArrayError(error, source.name, "CORRUPT");
        },
      );
    filled.catch(() => {});
    return { reading, filled };
  }

  return {
    blocks: () => blocksOf(series, start, tools, source.name),
    readBox: async (box) =>
      start(box, allocate(byteLengthOf({ dtype, shape: box.shape }), options, source.name)).filled,
  };
}
