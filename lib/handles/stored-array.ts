import { bytesOf } from "../array/bytes.js";
import { warnOfSlips } from "../array/options.js";
import type { DType } from "../array/dtype.js";
import { invalid, RawArrayError } from "../array/errors.js";
import { type NdArray, toNdArray } from "../array/ndarray.js";
import type { Values } from "../array/values/nested.js";
import { extractField, findField } from "../array/records.js";
import { type Selection, slice } from "../array/selecting/selection.js";
import { elementCount, type Shape } from "../array/shape.js";
import { BLOCK_BYTES, tileShapeOf } from "../stream/reader.js";
import type { ProgressOptions } from "../stream/progress.js";
import { chunkBounds, type ChunkOptions } from "./chunks.js";
import { Handle } from "./handle.js";

/** An array that stays where it is stored. Only what is asked for is read. */
export class StoredArray<T extends DType = DType> extends Handle<T> {
  readonly ragged = false;

  get shape(): Shape {
    return [...this.backing.current.header.shape];
  }

  /** The rows that a flat file has room for. For other formats, the length. */
  get capacity(): number {
    return this.backing.capacity ?? this.length;
  }

  /** The shape of the tiles that a packed file decodes whole, so reads that follow them waste nothing. Others have none. */
  get tileShape(): Shape | undefined {
    return tileShapeOf(this.backing.current);
  }

  /** Loads a selection, by NumPy's rules; without one, everything. */
  async get(selection?: Selection, options?: ProgressOptions): Promise<NdArray<T>> {
    const indices = this.indices(selection);
    return this.backing.read((reader) => this.load(reader, indices, options));
  }

  /** Loads one field of the selected records. */
  async getField(name: string, selection?: Selection, options?: ProgressOptions): Promise<NdArray> {
    const field = this.named(() => findField(this, name));
    const { shape, data } = await this.get(selection, options);
    const header = { dtype: field.dtype, shape: [...shape, ...(field.shape ?? [])] };
    return toNdArray(header, extractField(bytesOf(data), this.itemSize, field));
  }

  /** Writes one field of the selected records, and leaves their other fields alone. */
  async setField(name: string, selection: Selection, values: Values): Promise<void> {
    const field = this.named(() => findField(this, name));
    await this.backing.changes().set(this.indices(selection), this.encode(values, field), name);
  }

  /** The first row and the row after the last of each chunk of `length` rows. */
  chunkIndices(length: number, options: ChunkOptions = {}): Generator<[start: number, end: number]> {
    warnOfSlips("chunks", options, this.backing.options.onWarning);
    return this.named(() => {
      if (this.ndim === 0) throw invalid("has no axes, so no rows; use get()");
      return chunkBounds(this.length, length, options);
    });
  }

  /** Loads `length` rows at a time: by default, as many as make a few megabytes. */
  async *chunks(length?: number, options: ChunkOptions = {}): AsyncGenerator<NdArray<T>> {
    const rowBytes = Math.max(1, elementCount(this.rowShape) * this.itemSize);
    const rows = length ?? Math.ceil(BLOCK_BYTES / rowBytes);
    const bounds = await this.backing.read(async () => this.chunkIndices(rows, options));
    for (const [start, end] of bounds) {
      const chunk = await this.get(slice(start, end), { signal: options.signal });
      if (chunk.shape[0] !== end - start)
        throw new RawArrayError("CHANGED", "was truncated while its chunks were read", { file: this.path });
      yield chunk;
    }
  }
}
