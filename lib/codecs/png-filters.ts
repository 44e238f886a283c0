// PNG's row filters, for many rows at a time. `above` is the row before them, unfiltered, and becomes their last.
import { memoryView } from "./kernel.js";
import { copyIn, withStripKernel } from "./strips.js";

/** Each stored row starts with the number of its filter. False if one has no such filter. */
export function unfilterRows(stored: Uint8Array, above: Uint8Array, pixelBytes: number, rows: Uint8Array): boolean {
  const rowBytes = above.length;
  return withStripKernel((exports) => {
    let from = copyIn(exports, stored);
    let previous = copyIn(exports, above);
    const start = exports.reserve(rows.length);
    for (let to = start; to < start + rows.length; from += rowBytes + 1, previous = to, to += rowBytes) {
      if (!exports.unfilterRow(from, previous, to, rowBytes, pixelBytes)) return false;
    }
    rows.set(memoryView(exports, start, rows.length));
    above.set(rows.subarray(-rowBytes));
    return true;
  });
}

export function filterByPaeth(rows: Uint8Array, above: Uint8Array, pixelBytes: number): Uint8Array {
  const rowBytes = above.length;
  const length = rows.length + rows.length / rowBytes;
  return withStripKernel((exports) => {
    let from = copyIn(exports, rows);
    let previous = copyIn(exports, above);
    const start = exports.reserve(length);
    for (let to = start; to < start + length; to += rowBytes + 1, previous = from, from += rowBytes) {
      exports.filterByPaeth(from, previous, to, rowBytes, pixelBytes);
    }
    above.set(rows.subarray(-rowBytes));
    return memoryView(exports, start, length).slice();
  });
}
