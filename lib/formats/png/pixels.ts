// From a PNG's inflated data to its samples. The decoders on npm hold the whole picture in memory and inflate without bound.
import { allocate } from "../../array/bytes.js";
import type { LimitOptions } from "../../array/limits.js";
import { unfilterRows } from "../../codecs/png-filters.js";
import { undoRows } from "../../codecs/strips.js";
import type { ByteSource } from "../../io/source.js";
import { PNG_PASSES } from "../../stream/runs.js";
import { unpackBits } from "../shared/bit-packing.js";
import { type ColorType, damagedPng } from "./chunks.js";

export interface PngLayout {
  width: number;
  height: number;
  bits: number;
  color: ColorType;
  isInterlaced?: boolean;
}

const BATCH_BYTES = 2 ** 18;

export const pixelBytesOf = ({ bits, color }: PngLayout): number => color.channels * Math.ceil(bits / 8);
export const storedRowBytesOf = ({ width, bits, color }: PngLayout): number =>
  Math.ceil((width * color.channels * bits) / 8);

/** The passes that have pixels, each as a small picture of its own. */
function passesOf(layout: PngLayout): { pass: PngLayout; grid: (typeof PNG_PASSES)[number] }[] {
  return PNG_PASSES.map((grid) => {
    const { left, top, across, down } = grid;
    const width = Math.ceil((layout.width - left) / across);
    const height = Math.ceil((layout.height - top) / down);
    return { pass: { ...layout, width, height, isInterlaced: false }, grid };
  }).filter(({ pass }) => pass.width > 0 && pass.height > 0);
}

/** The size of the inflated data, in which each row starts with the number of its filter. */
export function filteredBytesOf(layout: PngLayout): number {
  if (!layout.isInterlaced) return layout.height * (1 + storedRowBytesOf(layout));
  return passesOf(layout).reduce((sum, { pass }) => sum + filteredBytesOf(pass), 0);
}

/** Little-endian samples, some whole rows at a time, in a buffer that is used again. */
export async function* decodeRows(
  filtered: ByteSource,
  layout: PngLayout,
  options: LimitOptions,
  start = 0,
): AsyncGenerator<Uint8Array> {
  const pixelBytes = pixelBytesOf(layout);
  const rowBytes = storedRowBytesOf(layout);
  const valueBytes = layout.width * pixelBytes;
  const rowsAtOnce = Math.min(layout.height, Math.ceil(BATCH_BYTES / valueBytes));
  const [above, stored, samples] = [rowBytes, rowsAtOnce * (rowBytes + 1), rowsAtOnce * valueBytes].map((length) =>
    allocate(length, options),
  );
  const unfiltered = layout.bits < 8 ? allocate(rowsAtOnce * rowBytes, options) : samples;
  for (let top = 0; top < layout.height; top += rowsAtOnce) {
    const count = Math.min(rowsAtOnce, layout.height - top);
    const batch = stored.subarray(0, count * (rowBytes + 1));
    const rows = unfiltered.subarray(0, count * rowBytes);
    await filtered.readInto(batch, start + top * (rowBytes + 1));
    if (!unfilterRows(batch, above, pixelBytes, rows)) {
      const filters = batch.filter((_, at) => at % (rowBytes + 1) === 0);
      throw damagedPng(`a row has the unknown filter ${filters.reduce((most, filter) => Math.max(most, filter))}`);
    }
    if (layout.bits === 16) undoRows(rows, { rowBytes, itemSize: 2, samples: 1, swappedBytes: 2 });
    for (let row = 0; layout.bits < 8 && row < count; row++)
      unpackBits(
        rows.subarray(row * rowBytes),
        layout.bits,
        samples.subarray(row * valueBytes, (row + 1) * valueBytes),
        1,
      );
    yield samples.subarray(0, count * valueBytes);
  }
}

/** No row is complete before the last passes, so an interlaced picture is held whole. */
export async function decodeInterlaced(
  filtered: ByteSource,
  layout: PngLayout,
  options: LimitOptions,
): Promise<Uint8Array> {
  const pixelBytes = pixelBytesOf(layout);
  const picture = allocate(layout.height * layout.width * pixelBytes, options);
  let start = 0;
  for (const { pass, grid } of passesOf(layout)) {
    const { left, top, across, down } = grid;
    let y = top;
    for await (const rows of decodeRows(filtered, pass, options, start)) {
      for (let from = 0; from < rows.length; y += down) {
        for (let x = left; x < layout.width; x += across) {
          const to = (y * layout.width + x) * pixelBytes;
          for (let byte = 0; byte < pixelBytes; byte++) picture[to + byte] = rows[from++];
        }
      }
    }
    start += filteredBytesOf(pass);
  }
  return picture;
}
