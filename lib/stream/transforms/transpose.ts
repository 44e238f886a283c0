// Reverses the axes of an array of any size, reading it once and in order.
// The first pass reverses each slab of the input by itself and stores it in a scratch file. Within such a slab the
// values are in the output's order, so the second pass finds each slab's share of an output block in one read.
import { type Box, intersectBoxes, splitBox, wholeBox } from "../../array/selecting/box.js";
import { itemSizeOf } from "../../array/dtype.js";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { reverseAxes } from "../../array/reverse-axes.js";
import { byteLengthOf, elementCount } from "../../array/shape.js";
import { type ArrayStream, BLOCK_BYTES } from "../reader.js";
import { ScratchFile } from "../../io/fs/scratch-file.js";
import { readAllInto, valueCursor } from "../bytes/cursor.js";
import { type ProgressOptions, watched } from "../progress.js";
import { withHeader } from "./values.js";

export interface TransposeOptions extends ProgressOptions {
  /** The scratch file goes beside this path, or else in the temporary folder. */
  near?: string;
  slabBytes?: number;
}

interface Slab {
  box: Box;
  /** Where its next unread values lie in the scratch file. */
  position: number;
}

export const reversed = ({ start, shape }: Box): Box => ({ start: start.toReversed(), shape: shape.toReversed() });

async function storeSlabs(stream: ArrayStream, scratch: ScratchFile, buffer: Uint8Array): Promise<Slab[]> {
  const itemSize = itemSizeOf(stream.header.dtype);
  const cursor = valueCursor(stream);
  const slabs: Slab[] = [];
  let position = 0;
  try {
    for (const box of splitBox(wholeBox(stream.header.shape), buffer.length / itemSize)) {
      const values = await cursor.fill(buffer.subarray(0, elementCount(box.shape) * itemSize));
      await scratch.write(reverseAxes(values, box.shape, itemSize), position);
      slabs.push({ box, position });
      position += values.length;
    }
    await cursor.finish();
    return slabs;
  } finally {
    await cursor.close();
  }
}

/** The values of `box` in the input's order, which are those of each slab in turn. */
async function gatherBox(
  box: Box,
  slabs: Slab[],
  scratch: ScratchFile,
  buffer: Uint8Array,
  itemSize: number,
): Promise<Uint8Array> {
  let filled = 0;
  for (const slab of slabs) {
    const { shape } = intersectBoxes(slab.box, box);
    const share = buffer.subarray(filled, filled + elementCount(shape) * itemSize);
    if (share.length === 0) continue;
    await scratch.read(share, slab.position);
    share.set(reverseAxes(share, shape.toReversed(), itemSize));
    slab.position += share.length;
    filled += share.length;
  }
  return buffer.subarray(0, filled);
}

async function* transposedBlocks(stream: ArrayStream, options: TransposeOptions): AsyncGenerator<Uint8Array> {
  const { near, signal, slabBytes = 4 * BLOCK_BYTES } = options;
  const { dtype, shape } = stream.header;
  const itemSize = itemSizeOf(dtype);
  const slabElements = Math.max(1, Math.floor(slabBytes / itemSize));
  const buffer = new Uint8Array(Math.min(byteLengthOf(stream.header), slabElements * itemSize));
  if (elementCount(shape) <= slabElements) return yield reverseAxes(await readAllInto(stream, buffer), shape, itemSize);
  const scratch = await ScratchFile.open(near);
  try {
    const slabs = await storeSlabs(watched(stream, "reading", options), scratch, buffer);
    for (const block of splitBox(wholeBox(shape.toReversed()), slabElements)) {
      throwIfAborted(signal, stream.name);
      const box = reversed(block);
      yield reverseAxes(await gatherBox(box, slabs, scratch, buffer, itemSize), box.shape, itemSize);
    }
  } finally {
    await scratch.close();
  }
}

export function transposeStream(stream: ArrayStream, options: TransposeOptions): ArrayStream {
  if (stream.indices) {
    throw new RawArrayError("UNSUPPORTED", "is a ragged array, which cannot be transposed", { file: stream.name });
  }
  const { shape } = stream.header;
  const relabelled = withHeader(stream, { shape: shape.toReversed() });
  const keepsOrder = elementCount(shape) === 0 || shape.filter((length) => length > 1).length < 2;
  return keepsOrder ? relabelled : { ...relabelled, blocks: () => transposedBlocks(stream, options) };
}
