// Turns an iterable of blocks, rows or subarrays into the stream that a writer takes.
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { byteLengthOf, formatShape, sameShape, type Shape } from "../../array/shape.js";
import { inPiecesOf } from "../../stream/pieces.js";
import { type ArrayStream, BLOCK_BYTES } from "../../stream/reader.js";
import { boundsEncoder } from "../../edit/bounds.js";
import type { ItemEncoder } from "./item-encoder.js";
import { countRows, forEachItem } from "../rows.js";
import type { Spool } from "./spool.js";

export type Items = Iterable<unknown> | AsyncIterable<unknown>;

export interface SpoolOptions {
  /** By default, that of the first item without its first axis. */
  rowShape?: Shape;
  /** Makes each item a subarray of a ragged array. */
  indexDType?: DType;
  signal?: AbortSignal;
}

/** Reads all the items, to learn their number, and then gives them from the spools. */
export async function spooledStream(
  items: Items,
  encoder: ItemEncoder,
  [values, bounds]: [Spool, Spool],
  options: SpoolOptions,
): Promise<ArrayStream> {
  const { indexDType, signal } = options;
  const encodeBounds = indexDType && boundsEncoder(indexDType);
  let [rowShape, rows, count] = [options.rowShape, 0, 0];
  await forEachItem(items, (item) => {
    throwIfAborted(signal, encoder.file);
    const { shape, bytes } = encoder.encode(item);
    const start = rows;
    const known = (rowShape ??= shape.length === 1 && shape[0] === 0 ? undefined : shape.slice(1)) ?? [];
    rows += encoder.named(() => countRows(shape, known, ArrayBuffer.isView(item)));
    const row = encodeBounds && encoder.named(() => encodeBounds(start, rows));
    count++;
    const adding = [values.add(bytes), row && bounds.add(row)];
    return (adding[0] ?? adding[1]) && Promise.all(adding).then(() => {});
  });
  const { type, file: name } = encoder;
  const indices = indexDType && {
    name,
    header: { dtype: indexDType, shape: [count, 2] },
    blocks: () => bounds.blocks(2 * itemSizeOf(indexDType)),
  };
  const header = { ...type, shape: [rows, ...(rowShape ?? [])] };
  return { name, header, indices, blocks: () => values.blocks(itemSizeOf(type.dtype)) };
}

/** Whether a block can be the next values of an array of `shape`: a run of them, or whole rows at some depth. */
function isPartOf(block: Shape, shape: Shape): boolean {
  return (
    block.length <= 1 || (block.length <= shape.length && sameShape(block.slice(1), shape.slice(1 - block.length)))
  );
}

/** With the shape known, the items go straight to `write`. Only the first is read ahead, for its type. */
export async function withDirectStream(
  items: Items,
  encoder: ItemEncoder,
  shape: Shape,
  write: (stream: ArrayStream) => Promise<unknown>,
): Promise<void> {
  const mismatch = (found: string): RawArrayError =>
    new RawArrayError("MISMATCH", `the iterable gave ${found} the shape ${formatShape(shape)}`, { file: encoder.file });
  async function* encoded(): AsyncGenerator<Uint8Array> {
    let given = 0;
    for await (const item of items) {
      const block = encoder.encode(item);
      if (!isPartOf(block.shape, shape))
        throw mismatch(`a block of shape ${formatShape(block.shape)}, which is no part of`);
      given += block.bytes.length;
      if (given > byteLengthOf({ ...encoder.type, shape })) throw mismatch("more values than fit");
      yield block.bytes;
    }
    const count = given / itemSizeOf(encoder.type.dtype);
    if (given < byteLengthOf({ ...encoder.type, shape })) throw mismatch(`${count} values, too few for`);
  }
  const rest = encoded();
  try {
    const first = await rest.next();
    const header = { ...encoder.type, shape };
    async function* all(): AsyncGenerator<Uint8Array> {
      if (!first.done) yield first.value;
      yield* rest;
    }
    // Small items are joined, because a writer pays for each block.
    const itemSize = itemSizeOf(header.dtype);
    const blockBytes = Math.min(byteLengthOf(header), Math.ceil(BLOCK_BYTES / itemSize) * itemSize);
    const areSmall = !first.done && first.value.length <= BLOCK_BYTES / 4;
    await write({ name: encoder.file, header, blocks: areSmall ? () => inPiecesOf(blockBytes, all()) : all });
  } finally {
    await rest.return(undefined);
  }
}
