// From a segment's decompressed rows to little-endian values.
import { swapByteOrder, viewAs } from "../../array/bytes.js";
import { dtypeInfo } from "../../array/dtype.js";
import { unpackBits } from "../shared/bit-packing.js";
import { type PageLayout, PREDICTOR } from "./page.js";

export function reverseBits(bytes: Uint8Array): Uint8Array {
  for (let at = 0; at < bytes.length; at++) {
    const halves = ((bytes[at] & 0x0f) << 4) | (bytes[at] >> 4);
    const pairs = ((halves & 0x33) << 2) | ((halves >> 2) & 0x33);
    bytes[at] = ((pairs & 0x55) << 1) | ((pairs >> 1) & 0x55);
  }
  return bytes;
}

/** Adds to each value the one `step` before it in its row. The typed array wraps around, as the encoder did. */
function accumulate(bytes: Uint8Array, itemSize: number, rowBytes: number, step: number): void {
  // The same addition serves bigints, which the types cannot say.
  const values = viewAs(`uint${8 * itemSize}` as "uint32", bytes);
  const rowLength = rowBytes / itemSize;
  for (let row = 0; row < values.length; row += rowLength) {
    for (let at = row + step; at < row + rowLength; at++) values[at] += values[at - step];
  }
}

/** The floating-point predictor stores each row's highest bytes first, whatever the file's byte order. */
function joinBytePlanes(planes: Uint8Array, itemSize: number, rowBytes: number): Uint8Array {
  const values = new Uint8Array(planes.length);
  for (let row = 0, from = 0; row < planes.length; row += rowBytes) {
    for (let byte = itemSize - 1; byte >= 0; byte--) {
      for (let to = row + byte; to < row + rowBytes; to += itemSize) values[to] = planes[from++];
    }
  }
  return values;
}

function unpackRows(packed: Uint8Array, layout: PageLayout): Uint8Array {
  const { bits, rowBytes, segmentWidth, segmentSamples, littleEndian } = layout;
  const { itemSize, kind } = dtypeInfo(layout.dtype);
  // Of the widths that fill no word, libtiff gives only this one a byte order.
  if (bits === 24 && littleEndian) swapByteOrder(packed, 3);
  const valueBytes = segmentWidth * segmentSamples * itemSize;
  const values = new Uint8Array((packed.length / rowBytes) * valueBytes);
  for (let from = 0, to = 0; from < packed.length; from += rowBytes, to += valueBytes) {
    unpackBits(
      packed.subarray(from, from + rowBytes),
      bits,
      values.subarray(to, to + valueBytes),
      itemSize,
      kind === "int",
    );
  }
  return values;
}

/** Whether any run of pixels decodes without the rest of its row. */
export function hasIndependentPixels({ dtype, bits, predictor }: PageLayout): boolean {
  return predictor === PREDICTOR.none && bits === 8 * dtypeInfo(dtype).itemSize;
}

/** `rows` is a buffer of its own, which may be changed and returned. */
export function decodeSamples(rows: Uint8Array, layout: PageLayout): Uint8Array {
  const { bits, predictor, rowBytes, segmentSamples, littleEndian } = layout;
  const { itemSize, wordSize } = dtypeInfo(layout.dtype);
  if (bits !== 8 * itemSize) return unpackRows(rows, layout);
  if (predictor === PREDICTOR.floatingPoint) {
    accumulate(rows, 1, rowBytes, segmentSamples);
    return joinBytePlanes(rows, itemSize, rowBytes);
  }
  if (!littleEndian) swapByteOrder(rows, wordSize);
  if (predictor === PREDICTOR.horizontal) accumulate(rows, itemSize, rowBytes, segmentSamples);
  return rows;
}
