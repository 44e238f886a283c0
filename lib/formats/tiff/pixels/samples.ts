// From a segment's decompressed rows to little-endian values.
import { swapByteOrder } from "../../../array/bytes.js";
import { dtypeInfo, itemSizeOf } from "../../../array/dtype.js";
import { unpackBits } from "../../shared/bit-packing.js";
import type { PageLayout } from "../pages/page.js";

export const isPacked = ({ dtype, storedBits }: PageLayout): boolean => storedBits !== 8 * itemSizeOf(dtype);

/** Gives each sample a whole item. `rows` may be changed, and is returned where each has one. */
export function unpackRows(rows: Uint8Array, layout: PageLayout): Uint8Array {
  if (!isPacked(layout)) return rows;
  const { bits, segmentWidth, segmentSamples, hasLowByteFirst } = layout;
  const { rowBytes } = layout.coding;
  const { itemSize, kind } = dtypeInfo(layout.dtype);
  if (hasLowByteFirst) swapByteOrder(rows, 3);
  const valueBytes = segmentWidth * segmentSamples * itemSize;
  const values = new Uint8Array((rows.length / rowBytes) * valueBytes);
  for (let from = 0, to = 0; from < rows.length; from += rowBytes, to += valueBytes) {
    unpackBits(
      rows.subarray(from, from + rowBytes),
      bits,
      values.subarray(to, to + valueBytes),
      itemSize,
      kind === "int",
    );
  }
  return values;
}
