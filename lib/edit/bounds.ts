// The start and end of each subarray, in a ragged array's file of indices.
import { dataViewOf } from "../array/bytes.js";
import { type DType, itemSizeOf } from "../array/dtype.js";
import { scalarWriter } from "../array/values/elements.js";
import { RawArrayError } from "../array/errors.js";
import { numbersFromBytes } from "../array/values/numbers.js";
import type { RowFile } from "./row-file.js";
import type { Steps } from "../io/fs/durable/steps.js";

const SUBARRAYS_AT_ONCE = 2 ** 16;

/** Makes rows for the file of indices. Each is valid until the next is made. */
export function boundsEncoder(dtype: DType): (start: number, end: number) => Uint8Array {
  const write = scalarWriter(dtype);
  const row = new Uint8Array(2 * itemSizeOf(dtype));
  const view = dataViewOf(row);
  return (start, end) => {
    if (write(view, 0, start) && write(view, row.length / 2, end)) return row;
    const message = `row ${end} is past what indices of type ${dtype} can count; save it again with a wider indexDType`;
    throw new RawArrayError("OUT_OF_RANGE", message);
  };
}

export function readBounds(indices: RowFile, first: number, end: number): Float64Array {
  if (indices.layout.fortranOrder)
    throw new RawArrayError("UNSUPPORTED", "its indices are column-major; copy() it first");
  return numbersFromBytes(indices.layout.dtype, indices.readRowsNow(first, end));
}

/** Calls `visit` for each of the first `count` subarrays, until it returns false. Gives the number that passed. */
export function* scanBounds(
  indices: RowFile,
  count: number,
  visit: (start: number, end: number, subarray: number) => boolean,
): Steps<number> {
  for (let first = 0; first < count; first += SUBARRAYS_AT_ONCE) {
    const bounds = readBounds(indices, first, Math.min(count, first + SUBARRAYS_AT_ONCE));
    for (let at = 0; at < bounds.length; at += 2) {
      if (!visit(bounds[at], bounds[at + 1], first + at / 2)) return first + at / 2;
    }
    yield;
  }
  return count;
}

export function outOfRange(subarray: number, start: number, end: number, rows: number): RawArrayError {
  const message = `subarray ${subarray} has the indices ${start} to ${end}, which are out of range for ${rows} rows of values`;
  return new RawArrayError("CORRUPT", message);
}
