import { type Box, copyRun, runsOf } from "../../array/selecting/box.js";
import { allocate, swapByteOrder } from "../../array/bytes.js";
import { dtypeInfo } from "../../array/dtype.js";
import { throwIfAborted } from "../../array/errors.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { reverseAxes } from "../../array/reverse-axes.js";
import { byteLengthOf, elementCount, type Shape } from "../../array/shape.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import { type ArrayReader, BLOCK_BYTES, blocksFromBoxes, type ReaderOptions } from "../reader.js";
import { type ElementType, swapElements } from "../../array/records.js";

/** Where and how bare values lie in a source. */
export interface ContiguousLayout {
  format: string;
  header: ArrayHeader;
  details?: Metadata;
  offset: number;
  bigEndian?: boolean;
  /** The first axis varies fastest. */
  fortranOrder?: boolean;
}

/** Each block of a Fortran-order array may cost a pass over the file, so they are larger. */
const FORTRAN_BLOCK_BYTES = 8 * BLOCK_BYTES;

/** Reads equal runs at rising positions into `target`, with one read for runs that lie close together. */
async function readRuns(
  source: ByteSource,
  positions: Iterable<number>,
  runBytes: number,
  target: Uint8Array,
): Promise<void> {
  let batch: number[] = [];
  let filled = 0;
  const readBatch = async (): Promise<void> => {
    if (batch.length === 1) {
      await source.readInto(target.subarray(filled, (filled += runBytes)), batch[0]);
    } else {
      const span = await readBytes(source, batch[0], batch[batch.length - 1] + runBytes - batch[0]);
      for (const position of batch) {
        copyRun(span, position - batch[0], target, filled, runBytes);
        filled += runBytes;
      }
    }
    batch = [];
  };
  for (const position of positions) {
    const isFar = position - batch[batch.length - 1] - runBytes > source.mergeGap;
    if (isFar || position + runBytes - batch[0] > BLOCK_BYTES) await readBatch();
    batch.push(position);
  }
  if (batch.length > 0) await readBatch();
}

/** The reader for uncompressed values: raw RA, NPY, darr and flat files. It owns `source`. */
export function contiguousReader(
  source: ByteSource,
  layout: ContiguousLayout,
  options: ReaderOptions = {},
): ArrayReader {
  const { format, header, details = {}, offset, bigEndian, fortranOrder } = layout;
  const { itemSize, wordSize } = dtypeInfo(header.dtype);
  const byteLength = byteLengthOf(header);
  checkWithin(source, offset, byteLength);

  async function readStoredBox(box: Box, storedShape: Shape): Promise<Uint8Array> {
    throwIfAborted(options.signal, source.name);
    const values = allocate(elementCount(box.shape) * itemSize, options, source.name);
    const runs = runsOf(box, storedShape);
    function* positions(): Generator<number> {
      for (const start of runs.starts) yield offset + start * itemSize;
    }
    await readRuns(source, positions(), runs.length * itemSize, values);
    if (bigEndian) swapByteOrder(values, wordSize);
    return values;
  }

  async function readBox(box: Box): Promise<Uint8Array> {
    if (!fortranOrder) return readStoredBox(box, header.shape);
    const stored = { start: box.start.toReversed(), shape: box.shape.toReversed() };
    return reverseAxes(await readStoredBox(stored, header.shape.toReversed()), stored.shape, itemSize);
  }

  // Two buffers take turns, so that the next block is read while the caller works on this one.
  async function* blocksInStoredOrder(): AsyncGenerator<Uint8Array> {
    const blockBytes = Math.min(byteLength, Math.max(1, Math.floor(BLOCK_BYTES / itemSize)) * itemSize);
    const buffers: Uint8Array[] = [];
    const readBlock = async (number: number): Promise<Uint8Array> => {
      const buffer = (buffers[number % 2] ??= allocate(blockBytes, options, source.name));
      const block = buffer.subarray(0, byteLength - number * blockBytes);
      await source.readInto(block, offset + number * blockBytes);
      if (bigEndian) swapByteOrder(block, wordSize);
      return block;
    };
    let ahead = byteLength > 0 ? readBlock(0) : undefined;
    try {
      for (let next = 1; ahead; next++) {
        const block = await ahead;
        throwIfAborted(options.signal, source.name);
        ahead = next * blockBytes < byteLength ? readBlock(next) : undefined;
        ahead?.catch(() => {});
        yield block;
      }
    } finally {
      await ahead?.catch(() => {});
    }
  }

  return {
    name: source.name,
    format,
    header,
    details,
    readBox,
    blocks: fortranOrder ? () => blocksFromBoxes({ header, readBox }, FORTRAN_BLOCK_BYTES) : blocksInStoredOrder,
    close: () => source.close(),
  };
}

/** For big-endian records, which a reader of bare values leaves as they are. */
export function swappingFields(reader: ArrayReader, header: ElementType): ArrayReader {
  return {
    ...reader,
    readBox: async (box) => swapElements(await reader.readBox(box), header),
    async *blocks() {
      for await (const block of reader.blocks()) yield swapElements(block.slice(), header);
    },
  };
}
