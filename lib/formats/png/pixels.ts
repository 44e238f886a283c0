// From a PNG's inflated data to its samples. The decoders on npm hold the whole picture in memory and inflate without bound.
import { allocate, swapByteOrder } from "../../array/bytes.js";
import type { LimitOptions } from "../../array/limits.js";
import type { ByteSource } from "../../io/source.js";
import { unpackBits } from "../shared/bit-packing.js";
import type { ColorType } from "./chunks.js";
import { unfilterRow } from "./filters.js";

export interface PngLayout {
  width: number;
  height: number;
  bits: number;
  color: ColorType;
  isInterlaced?: boolean;
}

/** Each Adam7 pass as its first column, first row, column step and row step. */
const PASSES = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
];

export const pixelBytesOf = ({ bits, color }: PngLayout): number => color.channels * Math.ceil(bits / 8);
export const storedRowBytesOf = ({ width, bits, color }: PngLayout): number =>
  Math.ceil((width * color.channels * bits) / 8);

/** The passes that have pixels, each as a small picture of its own. */
function passesOf(layout: PngLayout): { pass: PngLayout; grid: number[] }[] {
  return PASSES.map((grid) => {
    const [left, top, columnStep, rowStep] = grid;
    const [width, height] = [Math.ceil((layout.width - left) / columnStep), Math.ceil((layout.height - top) / rowStep)];
    return { pass: { ...layout, width, height, isInterlaced: false }, grid };
  }).filter(({ pass }) => pass.width > 0 && pass.height > 0);
}

/** The size of the inflated data, in which each row starts with the number of its filter. */
export function filteredBytesOf(layout: PngLayout): number {
  if (!layout.isInterlaced) return layout.height * (1 + storedRowBytesOf(layout));
  return passesOf(layout).reduce((sum, { pass }) => sum + filteredBytesOf(pass), 0);
}

/** Little-endian samples, a row at a time, in a buffer that is used again. */
export async function* decodeRows(
  filtered: ByteSource,
  layout: PngLayout,
  options: LimitOptions,
  start = 0,
): AsyncGenerator<Uint8Array> {
  const pixelBytes = pixelBytesOf(layout);
  const samples = allocate(layout.width * pixelBytes, options);
  let [row, above] = [0, 1].map(() => allocate(1 + storedRowBytesOf(layout), options));
  for (let y = 0; y < layout.height; y++, [row, above] = [above, row]) {
    await filtered.readInto(row, start + y * row.length);
    const stored = row.subarray(1);
    unfilterRow(row[0], stored, above.subarray(1), pixelBytes);
    if (layout.bits < 8) unpackBits(stored, layout.bits, samples, 1);
    else samples.set(stored);
    if (layout.bits === 16) swapByteOrder(samples, 2);
    yield samples;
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
    const [left, top, columnStep, rowStep] = grid;
    let y = top;
    for await (const row of decodeRows(filtered, pass, options, start)) {
      let to = (y * layout.width + left) * pixelBytes;
      for (let from = 0; from < row.length; from += pixelBytes, to += columnStep * pixelBytes) {
        for (let byte = 0; byte < pixelBytes; byte++) picture[to + byte] = row[from + byte];
      }
      y += rowStep;
    }
    start += filteredBytesOf(pass);
  }
  return picture;
}
