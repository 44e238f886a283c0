import { concatBytes } from "../../../array/bytes.js";
import type { Rows } from "../../../edit/local.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import type { Box } from "../../../array/selecting/box.js";
import { memorySource } from "../../../io/source.js";
import { contiguousReader } from "../../../stream/readers/contiguous.js";
import { type ArrayReader, blocksFromBoxes } from "../../../stream/reader.js";
import { withRows } from "../tiles/chunks.js";
import { recycle } from "../../../array/values/encode.js";

/** Small rows are gathered up to this, since a call to the appender costs more than such a row does. */
const BATCH_BYTES = 2 ** 18;

/** Rows that are not yet durable. They are kept until they are, so that a failed flush can be made again. */
export class WaitingRows {
  readonly batches: Rows[] = [];
  count = 0;
  byteLength = 0;
  #loose = { count: 0, length: 0, bytes: new Uint8Array(0) };

  /** Copies rows that are too few to be worth a batch. */
  tryGather({ count, bytes }: Rows): boolean {
    const loose = this.#loose;
    if (loose.length + bytes.length > BATCH_BYTES) return false;
    if (loose.bytes.length === 0) loose.bytes = new Uint8Array(BATCH_BYTES);
    loose.bytes.set(bytes, loose.length);
    loose.length += bytes.length;
    loose.count += count;
    this.#tally(count, bytes.length);
    return true;
  }

  /** Makes a batch of the gathered rows. */
  seal(): void {
    const loose = this.#loose;
    if (loose.count > 0) this.batches.push({ count: loose.count, bytes: loose.bytes.slice(0, loose.length) });
    loose.count = loose.length = 0;
  }

  /** Keeps the bytes themselves. */
  push(rows: Rows): void {
    this.seal();
    this.batches.push(rows);
    this.#tally(rows.count, rows.bytes.length);
  }

  /** Takes back the last `push`. */
  pop(): void {
    for (const { count, bytes } of this.batches.splice(-1)) this.#tally(-count, -bytes.length);
  }

  clear(): void {
    this.seal();
    for (const { bytes } of this.batches.splice(0)) recycle(bytes);
    this.count = this.byteLength = 0;
  }

  /** Reads the `stored` rows of `file` and then these. */
  after(stored: number, file: () => Promise<ArrayReader>, like: ArrayReader): ArrayReader {
    const { name, format, details } = like;
    const header: ArrayHeader = { ...like.header, shape: withRows(like.header.shape, stored + this.count) };
    const readBox: ArrayReader["readBox"] = async ({ start, shape }) => {
      this.seal();
      const partOf = (first: number, count: number): Box => {
        const from = Math.max(start[0], first);
        const to = Math.min(start[0] + shape[0], first + count);
        return { start: withRows(start, from - first), shape: withRows(shape, Math.max(0, to - from)) };
      };
      const parts: Promise<Uint8Array>[] = [];
      if (start[0] < stored) parts.push(file().then((reader) => reader.readBox(partOf(0, stored))));
      let first = stored;
      for (const { count, bytes } of this.batches) {
        const part = partOf(first, count);
        const layout = { format, header: { dtype: header.dtype, shape: withRows(header.shape, count) }, offset: 0 };
        if (part.shape[0] > 0) parts.push(contiguousReader(memorySource(bytes), layout).readBox(part));
        first += count;
      }
      return parts.length === 1 ? parts[0] : concatBytes(await Promise.all(parts));
    };
    const { batches } = this;
    const seal = (): void => this.seal();
    async function* blocks(): AsyncGenerator<Uint8Array> {
      const reader = await file();
      yield* reader.header.shape[0] === stored
        ? reader.blocks()
        : blocksFromBoxes({ header: { ...header, shape: withRows(header.shape, stored) }, readBox });
      seal();
      for (const { bytes } of batches) yield bytes;
    }
    return { name, format, details, header, readBox, blocks, async close() {} };
  }

  #tally(count: number, bytes: number): void {
    this.count += count;
    this.byteLength += bytes;
  }
}
