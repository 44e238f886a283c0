// Turns an iterable of blocks, rows or subarrays into the stream that a writer takes.
import { type DType, itemSizeOf } from "../../array/dtype.js";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { byteLengthOf, formatShape, sameShape, type Shape } from "../../array/shape.js";
import { ByteBuilder } from "../../codecs/byte-builder.js";
import { inPiecesOf } from "../../stream/bytes/pieces.js";
import { type ArrayStream, BLOCK_BYTES } from "../../stream/reader.js";
import { boundsEncoder } from "../../edit/bounds.js";
import type { ItemEncoder } from "./item-encoder.js";
import { countRows } from "../rows.js";
import { Spool } from "./spool.js";

export type Items = Iterable<unknown> | AsyncIterable<unknown>;

export interface CountingOptions {
  takesOpenEnded: boolean;
  /** By default, that of the first item without its first axis. */
  rowShape?: Shape;
  /** Makes each item a subarray of a ragged array. */
  indexDType?: DType;
  signal?: AbortSignal;
}

/** An array that ends within this many bytes is written like one whose length was given. */
const LOOK_AHEAD_BYTES = 2 ** 21;
/** Smaller items are joined up to this, because a writer pays for each block. */
const JOINED_BYTES = 2 ** 18;

/**
 * Gives `write` the items of an iterable of unknown length. Unless it `takesOpenEnded` streams, they are all spooled first,
 * to learn their number. The first lengths of an open-ended stream's shapes grow as its blocks go by.
 */
export async function withCountedStream(
  items: Items,
  encoder: ItemEncoder,
  options: CountingOptions,
  write: (stream: ArrayStream, isOpenEnded?: true) => Promise<unknown>,
): Promise<void> {
  const { indexDType, signal, takesOpenEnded } = options;
  const name = encoder.file;
  const values = new Spool(name);
  const bounds = new Spool(name);
  const joined = new ByteBuilder();
  const encodeBounds = indexDType && boundsEncoder(indexDType);
  const shape = [0];
  const indexShape = [0, 2];
  const newBounds = new ByteBuilder();
  let { rowShape } = options;
  /** Gives the item's bytes where there are enough to pass on. */
  function take(item: unknown): Uint8Array | undefined {
    throwIfAborted(signal, name);
    const { shape: own, bytes } = encoder.encode(item);
    const start = shape[0];
    const known = (rowShape ??= own.length === 1 && own[0] === 0 ? undefined : own.slice(1)) ?? [];
    shape[0] += encoder.named(() => countRows(own, known, ArrayBuffer.isView(item)));
    if (encodeBounds) newBounds.append(encoder.named(() => encodeBounds(start, shape[0])));
    indexShape[0]++;
    if (joined.length + bytes.length + newBounds.length >= JOINED_BYTES) return bytes;
    joined.append(bytes);
    return undefined;
  }
  async function* passOn(last?: Uint8Array): AsyncGenerator<Uint8Array> {
    await bounds.add(newBounds.view());
    for (const bytes of [joined.view(), last]) if (bytes?.length) yield bytes;
    joined.length = newBounds.length = 0;
  }
  async function* allBlocks(): AsyncGenerator<Uint8Array> {
    let bytes: Uint8Array | undefined;
    // Waiting costs more than a small row does, so a plain iterable is not waited for.
    if (Symbol.asyncIterator in items) {
      for await (const item of items) if ((bytes = take(item))) yield* passOn(bytes);
    } else {
      for (const item of items) if ((bytes = take(item))) yield* passOn(bytes);
    }
    yield* passOn();
  }
  const rest = allBlocks();
  try {
    let next = await rest.next();
    for (let total = 0; !next.done; next = await rest.next()) {
      if (takesOpenEnded && (total += next.value.length) > LOOK_AHEAD_BYTES) break;
      await values.add(next.value);
    }
    const { type } = encoder;
    shape.push(...(rowShape ?? []));
    async function* blocks(): AsyncGenerator<Uint8Array> {
      yield* values.blocks(itemSizeOf(type.dtype));
      for (; !next.done; next = await rest.next()) yield next.value;
    }
    const indices = indexDType && {
      name,
      header: { dtype: indexDType, shape: indexShape },
      blocks: () => bounds.blocks(2 * itemSizeOf(indexDType)),
    };
    await write({ name, header: { ...type, shape }, indices, blocks }, next.done ? undefined : true);
  } finally {
    await Promise.all([rest.return(undefined), values.close(), bounds.close()]);
  }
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
