import { bytesOf } from "../array/bytes.js";
import { warnOfSlips } from "../array/options.js";
import type { DType } from "../array/dtype.js";
import { RawArrayError, throwIfAborted } from "../array/errors.js";
import { type NdArray, toNdArray } from "../array/ndarray.js";
import { toNumbers } from "../array/values/numbers.js";
import { type Index, resolveSlice, type Selection, slice, splitSelection } from "../array/selecting/selection.js";
import { elementCount, type Shape } from "../array/shape.js";
import { type ArrayReader, BLOCK_BYTES } from "../stream/reader.js";
import type { ProgressOptions } from "../stream/progress.js";
import { readArray } from "../stream/read-array.js";
import { selectFrom } from "../stream/transforms/select.js";
import type { IterationOptions } from "./chunks.js";
import { Handle } from "./handle.js";

const SUBARRAYS_AT_ONCE = 2 ** 13;
/** Subarrays that lie further apart than this are read apart. */
const MERGE_GAP_BYTES = 2 ** 16;

function valuesOf(reader: ArrayReader): ArrayReader {
  const { name, format, header, details } = reader;
  const readBox = reader.readBox.bind(reader);
  const blocks = reader.blocks.bind(reader);
  const close = reader.close.bind(reader);
  return { name, format, header, details, readBox, blocks, close };
}

const indicesOf = (reader: ArrayReader): ArrayReader => reader.indices as ArrayReader;

/** The start and end of each selected subarray, one after another. */
async function readBounds(reader: ArrayReader, subarrays: Index): Promise<Float64Array> {
  return toNumbers(await readArray(indicesOf(reader), { slice: [subarrays] }));
}

/** The rows that hold the subarrays from `first` on, for as long as they are cheaper to read together. */
function spanFrom(bounds: Float64Array, first: number, rowBytes: number): { low: number; high: number; next: number } {
  let low = bounds[first];
  let high = bounds[first + 1];
  let next = first + 2;
  for (; next < bounds.length; next += 2) {
    const start = bounds[next];
    const end = bounds[next + 1];
    const gap = Math.max(start - high, low - end) * rowBytes;
    if (gap > MERGE_GAP_BYTES || (Math.max(high, end) - Math.min(low, start)) * rowBytes > BLOCK_BYTES) break;
    low = Math.min(low, start);
    high = Math.max(high, end);
  }
  return { low, high, next };
}

/** A stored list of subarrays that differ in the length of their first axis. */
export class RaggedArray<T extends DType = DType> extends Handle<T> {
  readonly ragged = true;

  /** The number of subarrays, `null` for the length that varies, and then the atom. */
  get shape(): readonly [number, null, ...number[]] {
    return [indicesOf(this.backing.current).header.shape[0], null, ...this.rowShape];
  }

  /** The shape of one row of a subarray. */
  get atom(): Shape {
    return [...this.rowShape];
  }

  /** The type that holds each subarray's start and end. */
  get indexDType(): DType {
    return indicesOf(this.backing.current).header.dtype;
  }

  /** Loads a subarray by its number, or part of it: `[3, slice(0, 10)]`. */
  async get(selection?: Selection, options?: ProgressOptions): Promise<NdArray<T>> {
    const indices = this.indices(selection);
    return this.backing.read(async (reader) => {
      const { subarray, within } = this.named(() => splitSelection(indices, indicesOf(reader).header.shape[0]));
      const [start, end] = await readBounds(reader, subarray);
      return this.load(selectFrom(valuesOf(reader), slice(start, end)), within, options);
    });
  }

  /** Loads the subarrays one by one, reading ahead. */
  async *subarrays(options: IterationOptions = {}): AsyncGenerator<NdArray<T>> {
    warnOfSlips("subarrays", options, this.backing.options.onWarning);
    const { start, end, step, signal } = options;
    const range = await this.backing.read(async () =>
      this.named(() => resolveSlice({ start, stop: end, step }, this.length)),
    );
    const rowBytes = elementCount(this.rowShape) * this.itemSize;
    for (let done = 0; done < range.length; done += SUBARRAYS_AT_ONCE) {
      const from = range.start + done * range.step;
      const to = from + Math.min(SUBARRAYS_AT_ONCE, range.length - done) * range.step;
      const bounds = await this.backing.read((reader) =>
        readBounds(reader, slice(from, to < 0 ? null : to, range.step)),
      );
      for (let at = 0; at < bounds.length;) {
        const { low, high, next } = spanFrom(bounds, at, rowBytes);
        const span = await this.backing.read((reader) => this.load(valuesOf(reader), [slice(low, high)], { signal }));
        if (span.shape[0] !== high - low) {
          throw new RawArrayError("CHANGED", "was truncated while its subarrays were read", { file: this.path });
        }
        const bytes = bytesOf(span.data);
        for (; at < next; at += 2) {
          throwIfAborted(signal, this.path);
          const header = { ...span, shape: span.shape.with(0, bounds[at + 1] - bounds[at]) };
          const values = bytes.slice((bounds[at] - low) * rowBytes, (bounds[at + 1] - low) * rowBytes);
          yield toNdArray(header, values) as NdArray<T>;
        }
      }
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<NdArray<T>> {
    return this.subarrays();
  }
}
