// Reading part of a page, from only the segments that it touches.
import { type Box, copyOverlap, intersectBoxes } from "../../../array/selecting/box.js";
import { allocate } from "../../../array/bytes.js";
import { itemSizeOf } from "../../../array/dtype.js";
import { throwIfAborted } from "../../../array/errors.js";
import { elementCount } from "../../../array/shape.js";
import { undoRows } from "../../../codecs/strips.js";
import { KEPT_BYTES } from "../../../stream/bytes/decoded-source.js";
import { BLOCK_BYTES, type ReaderOptions } from "../../../stream/reader.js";
import type { PageLayout } from "../pages/page.js";
import type { BatchDecoder } from "./batches.js";
import { isPacked, unpackRows } from "./samples.js";
import { isLeftOut, lieTogether, type Page, segmentBytesOf, segmentGridOf, type Segments } from "./segments.js";

/** A box of a page's [rows, columns, samples], and the buffer for its values. */
export interface Window extends Box {
  values: Uint8Array;
}

/** What the windows of one array are read with. */
export interface Tools {
  segments: Segments;
  batches: BatchDecoder;
  options: ReaderOptions;
}

/** Segments with consecutive numbers, each with the box of the page that it holds. */
interface Batch {
  first: number;
  boxes: Box[];
  bytes: number;
}

const BATCH_BYTES = 2 ** 21;
const MAX_BATCHES_AT_ONCE = 8;
/** Smaller reads take turns, so that neighbours can share one. */
const WORTH_OVERLAP_BYTES = 2 ** 18;

/** The segments that a window touches, each with the box of the page that it holds. A tile's may pass the edge. */
export function* touchedSegments(layout: PageLayout, { start, shape }: Box): Generator<[number, Box]> {
  const { across, down } = segmentGridOf(layout);
  const size = [layout.segmentHeight, layout.segmentWidth, layout.segmentSamples];
  const [firstRow, firstColumn, firstPlane] = start.map((from, axis) => Math.floor(from / size[axis]));
  const [endRow, endColumn, endPlane] = start.map((from, axis) => Math.ceil((from + shape[axis]) / size[axis]));
  for (let plane = firstPlane; plane < endPlane; plane++) {
    for (let row = firstRow; row < endRow; row++) {
      const rows = layout.isTiled ? size[0] : Math.min(size[0], layout.height - row * size[0]);
      for (let column = firstColumn; column < endColumn; column++) {
        const box = { start: [row * size[0], column * size[1], plane], shape: [rows, size[1], size[2]] };
        yield [(plane * down + row) * across + column, box];
      }
    }
  }
}

/** Like copyOverlap for one sample of each pixel, where that would copy value by value with much ado. */
function copyPlane(plane: Uint8Array, box: Box, window: Window, itemSize: number): void {
  const { start, shape } = intersectBoxes(box, window);
  const { values } = window;
  const pixelBytes = window.shape[2] * itemSize;
  const pixelAt = (within: Box, row: number): number =>
    (row - within.start[0]) * within.shape[1] + start[1] - within.start[1];
  for (let row = start[0]; row < start[0] + shape[0]; row++) {
    let from = pixelAt(box, row) * itemSize;
    let to = pixelAt(window, row) * pixelBytes + (start[2] - window.start[2]) * itemSize;
    for (let column = 0; column < shape[1]; column++, to += pixelBytes) {
      for (let byte = 0; byte < itemSize; byte++) values[to + byte] = plane[from++];
    }
  }
}

function copyInto(window: Window, { dtype, isPlanar }: PageLayout, values: Uint8Array, box: Box): void {
  if (isPlanar && window.shape[2] > 1) copyPlane(values, box, window, itemSizeOf(dtype));
  else copyOverlap(values, box, window.values, window, itemSizeOf(dtype));
}

function repeated(item: Uint8Array, count: number): Uint8Array {
  const bytes = new Uint8Array(item.length * count);
  bytes.set(item);
  for (let filled = item.length; filled < bytes.length; filled *= 2) bytes.copyWithin(filled, 0, filled);
  return bytes;
}

/** Whether the rows of a segment are the rows of the window, so that they can be read into it. */
function sharesRows(layout: PageLayout, { shape }: Window): boolean {
  return !layout.isTiled && !isPacked(layout) && shape[1] === layout.width && shape[2] === layout.segmentSamples;
}

function rowsOf({ start, shape, values }: Window, top: number, count: number): Uint8Array {
  const rowBytes = values.length / shape[0];
  return values.subarray((top - start[0]) * rowBytes, (top - start[0] + count) * rowBytes);
}

/** Reads what a window has of one segment, a few rows at a time. */
async function readPart(page: Page, index: number, whole: Box, window: Window, tools: Tools): Promise<void> {
  const { layout } = page;
  const { coding, segmentSamples, segmentWidth } = layout;
  const wanted = intersectBoxes(whole, window);
  if (isLeftOut(page, index)) return copyInto(window, layout, repeated(page.fill, elementCount(wanted.shape)), wanted);
  const segment = tools.segments.open(page, index);
  const pixelBytes = segmentSamples * coding.itemSize;
  const rowsAtOnce = Math.max(1, Math.floor(BLOCK_BYTES / (segmentWidth * pixelBytes)));
  // A row may be far longer than a block, as when a signal is stored as a picture one pixel high.
  const columns = rowsAtOnce === 1 && !coding.predictor && !isPacked(layout) ? wanted : whole;
  const skipped = (columns.start[1] - whole.start[1]) * pixelBytes;
  const isInPlace = sharesRows(layout, window);
  for (let top = wanted.start[0], end = top + wanted.shape[0]; top < end; top += rowsAtOnce) {
    throwIfAborted(tools.options.signal);
    const rows = Math.min(rowsAtOnce, end - top);
    const length = columns === whole ? rows * coding.rowBytes : columns.shape[1] * pixelBytes;
    const stored = isInPlace ? rowsOf(window, top, rows) : allocate(length, tools.options);
    await segment.readInto(stored, (top - whole.start[0]) * coding.rowBytes + skipped);
    undoRows(stored, coding);
    const box = { start: [top, columns.start[1], whole.start[2]], shape: [rows, columns.shape[1], segmentSamples] };
    if (!isInPlace) copyInto(window, layout, unpackRows(stored, layout), box);
  }
}

/** Whether a segment is wanted whole, and can be read along with its neighbours. */
function suitsBatch(page: Page, index: number, { start, shape }: Box, window: Window): boolean {
  const { layout } = page;
  const isWanted = (axis: number, side: number): boolean =>
    start[axis] >= window.start[axis] &&
    Math.min(side, start[axis] + shape[axis]) <= window.start[axis] + window.shape[axis];
  if (isLeftOut(page, index) || !isWanted(0, layout.height) || !isWanted(1, layout.width)) return false;
  if (!layout.compression.decode) return sharesRows(layout, window);
  const most = Math.max(segmentBytesOf(layout, index), page.byteCounts[index] / 2);
  return layout.compression.scheme !== undefined && most <= KEPT_BYTES;
}

function placeBatch(layout: PageLayout, { boxes }: Batch, window: Window, rows: Uint8Array): void {
  const { rowBytes } = layout.coding;
  if (sharesRows(layout, window)) return rowsOf(window, boxes[0].start[0], rows.length / rowBytes).set(rows);
  let at = 0;
  for (const box of boxes)
    copyInto(window, layout, unpackRows(rows.subarray(at, (at += box.shape[0] * rowBytes)), layout), box);
}

/** Lets `work` go on meanwhile, but a large window must not be read far ahead of its decoding. */
async function leaveRunning(work: Promise<void>, decoding: Promise<void>[]): Promise<void> {
  work.catch(() => {});
  decoding.push(work);
  await decoding.at(-1 - MAX_BATCHES_AT_ONCE);
}

async function startBatch(
  page: Page,
  batch: Batch,
  window: Window,
  tools: Tools,
  decoding: Promise<void>[],
): Promise<void> {
  const { layout } = page;
  const { first, boxes, bytes } = batch;
  const end = first + boxes.length;
  throwIfAborted(tools.options.signal);
  if (!layout.compression.decode) {
    const rows = rowsOf(window, boxes[0].start[0], bytes / layout.coding.rowBytes);
    const filled = tools.segments.readStored(page, first, end, rows).then(() => undoRows(rows, layout.coding));
    // A single read has been asked for by now, so the next keeps the file's order without waiting for it.
    const overlaps = tools.batches.hasThreads && bytes >= WORTH_OVERLAP_BYTES && lieTogether(page, first, end);
    return overlaps ? leaveRunning(filled, decoding) : filled;
  }
  const job = await tools.batches.read(page, first, end);
  async function decode(): Promise<void> {
    if (await tools.batches.run(job, (rows) => placeBatch(layout, batch, window, rows))) return;
    // One by one, a harmless flaw is passed over and a damaged segment is named.
    for (const [at, box] of boxes.entries()) await readPart(page, first + at, box, window, tools);
  }
  return tools.batches.hasThreads ? leaveRunning(decode(), decoding) : decode();
}

/** Ends when all its reads have begun. The window is full once all that it adds to `decoding` has ended too. */
export async function readWindow(page: Page, window: Window, tools: Tools, decoding: Promise<void>[]): Promise<void> {
  const { layout } = page;
  let batch: Batch | undefined;
  for (const [index, box] of touchedSegments(layout, window)) {
    const suits = suitsBatch(page, index, box, window);
    const isFull = batch && layout.compression.decode && batch.bytes >= BATCH_BYTES;
    if (batch && (!suits || isFull || index !== batch.first + batch.boxes.length)) {
      await startBatch(page, batch, window, tools, decoding);
      batch = undefined;
    }
    if (!suits) {
      await readPart(page, index, box, window, tools);
      continue;
    }
    batch ??= { first: index, boxes: [], bytes: 0 };
    batch.boxes.push(box);
    batch.bytes += segmentBytesOf(layout, index);
  }
  if (batch) await startBatch(page, batch, window, tools, decoding);
}
