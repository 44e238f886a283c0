import { invalid } from "../array/errors.js";
import { resolveSlice } from "../array/selecting/selection.js";

/** Which rows or subarrays to go through. Negative positions count from the end. */
export interface IterationOptions {
  start?: number;
  /** The position after the last. */
  end?: number;
  step?: number;
  signal?: AbortSignal;
}

export interface ChunkOptions extends IterationOptions {
  /** Rows from the start of one chunk to the start of the next. By default, a chunk's length. */
  step?: number;
  /** Whether rows after the last whole chunk come as a shorter one. They do by default. */
  remainder?: boolean;
}

/** @internal Each chunk's first row and the row after its last. */
export function chunkBounds(rows: number, length: number, options: ChunkOptions): Generator<[number, number]> {
  const { step = length, remainder = true } = options;
  if (![length, step].every((amount) => Number.isInteger(amount) && amount > 0)) {
    const message = `a chunk's length and step must be whole numbers from 1 up, not ${length} and ${step}`;
    throw invalid(message);
  }
  const range = resolveSlice({ start: options.start, stop: options.end }, rows);
  const end = range.start + range.length;
  function* bounds(): Generator<[number, number]> {
    let start = range.start;
    let covered = range.start;
    for (; start + length <= end; start += step) yield [start, (covered = start + length)];
    if (remainder && covered < end && start < end) yield [start, end];
  }
  return bounds();
}
