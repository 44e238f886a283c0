// Reading part of a page, from only the segments that it touches.
import { type Box, copyOverlap, intersectBoxes } from "../../array/box.js";
import { allocate } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { throwIfAborted } from "../../array/errors.js";
import { elementCount } from "../../array/shape.js";
import { BLOCK_BYTES, type ReaderOptions } from "../../stream/reader.js";
import { decodeSamples, hasIndependentPixels } from "./samples.js";
import { isLeftOut, type Page, type SegmentCache, segmentGridOf } from "./segments.js";

/** A box of a page's [rows, columns, samples], and the buffer for its values. */
export interface Window extends Box {
  values: Uint8Array;
}

/** The segments that a window touches, each with the box of the page that it holds. */
function* touchedSegments({ layout }: Page, { start, shape }: Box): Generator<[number, Box]> {
  const { across, down } = segmentGridOf(layout);
  const size = [layout.segmentHeight, layout.segmentWidth, layout.segmentSamples];
  const [firstRow, firstColumn, firstPlane] = start.map((from, axis) => Math.floor(from / size[axis]));
  const [endRow, endColumn, endPlane] = start.map((from, axis) => Math.ceil((from + shape[axis]) / size[axis]));
  for (let plane = firstPlane; plane < endPlane; plane++) {
    for (let row = firstRow; row < endRow; row++) {
      for (let column = firstColumn; column < endColumn; column++) {
        yield [
          (plane * down + row) * across + column,
          { start: [row * size[0], column * size[1], plane], shape: size },
        ];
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

function repeated(item: Uint8Array, count: number): Uint8Array {
  const bytes = new Uint8Array(item.length * count);
  bytes.set(item);
  for (let filled = item.length; filled < bytes.length; filled *= 2) bytes.copyWithin(filled, 0, filled);
  return bytes;
}

export async function readWindow(
  page: Page,
  window: Window,
  segments: SegmentCache,
  options: ReaderOptions,
): Promise<void> {
  const { layout } = page;
  const { rowBytes, segmentSamples, segmentWidth } = layout;
  const itemSize = itemSizeOf(layout.dtype);
  const copy =
    layout.isPlanar && window.shape[2] > 1
      ? (values: Uint8Array, box: Box) => copyPlane(values, box, window, itemSize)
      : (values: Uint8Array, box: Box) => copyOverlap(values, box, window.values, window, itemSize);
  const pixelBytes = segmentSamples * itemSize;
  const rowsAtOnce = Math.max(1, Math.floor(BLOCK_BYTES / (segmentWidth * pixelBytes)));

  for (const [index, whole] of touchedSegments(page, window)) {
    const wanted = intersectBoxes(whole, window);
    if (isLeftOut(page, index)) {
      copy(repeated(page.fill, elementCount(wanted.shape)), wanted);
      continue;
    }
    const segment = segments.open(page, index);
    // A row may be far longer than a block, as when a signal is stored as a picture one pixel high.
    const columns = rowsAtOnce === 1 && hasIndependentPixels(layout) ? wanted : whole;
    const skipped = (columns.start[1] - whole.start[1]) * pixelBytes;
    for (let top = wanted.start[0], end = top + wanted.shape[0]; top < end; top += rowsAtOnce) {
      throwIfAborted(options.signal);
      const rows = Math.min(rowsAtOnce, end - top);
      const stored = allocate(columns === whole ? rows * rowBytes : columns.shape[1] * pixelBytes, options);
      await segment.readInto(stored, (top - whole.start[0]) * rowBytes + skipped);
      copy(decodeSamples(stored, layout), {
        start: [top, columns.start[1], whole.start[2]],
        shape: [rows, columns.shape[1], segmentSamples],
      });
    }
  }
}
