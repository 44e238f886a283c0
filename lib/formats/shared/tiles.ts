// Reading an array that is stored as a grid of tiles, each of which can only be decoded whole.
import { advanceIndex, type Box, copyOverlap } from "../../array/selecting/box.js";
import { allocate } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { asRawArrayError, throwIfAborted } from "../../array/errors.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { elementCount, type Shape, stridesOf } from "../../array/shape.js";
import { type ArrayReader, BLOCK_BYTES, blocksFromBoxes, type ReaderOptions } from "../../stream/reader.js";

export interface Tiles {
  /** The path or URL, for messages. */
  name: string;
  header: ArrayHeader;
  /** Tiles at the far edges are smaller. */
  tileShape: Shape;
  /** The values of the tile with this row-major number. */
  decode(number: number, box: Box): Promise<Uint8Array>;
}

const MAX_BLOCK_BYTES = 16 * BLOCK_BYTES;

/** A block of whole bands of tiles has each tile decoded once. */
function blockBytesFor({ header: { dtype, shape }, tileShape }: Tiles): number {
  const axis = tileShape.findIndex((length) => length > 1);
  const band = itemSizeOf(dtype) * (axis < 0 ? 1 : tileShape[axis] * stridesOf(shape)[axis]);
  return Math.min(MAX_BLOCK_BYTES, band * Math.max(1, Math.floor(BLOCK_BYTES / band)));
}

/** The box of the tile at this place in the grid. */
export function tileAt(index: Shape, tileShape: Shape, shape: Shape): Box {
  const start = index.map((at, axis) => at * tileShape[axis]);
  return { start, shape: start.map((at, axis) => Math.min(tileShape[axis], shape[axis] - at)) };
}

export function readingTiles(tiles: Tiles, options: ReaderOptions): Pick<ArrayReader, "readBox" | "blocks"> {
  const { name, header, tileShape } = tiles;
  const itemSize = itemSizeOf(header.dtype);
  const strides = stridesOf(header.shape.map((length, axis) => Math.ceil(length / tileShape[axis])));
  let last: { number: number; values: Uint8Array } | undefined;

  async function copyTile(index: number[], target: Uint8Array, box: Box): Promise<void> {
    throwIfAborted(options.signal, name);
    const number = index.reduce((sum, at, axis) => sum + at * strides[axis], 0);
    const tile = tileAt(index, tileShape, header.shape);
    if (last?.number !== number) last = { number, values: await tiles.decode(number, tile) };
    copyOverlap(last.values, tile, target, box, itemSize);
  }

  async function readBox(box: Box): Promise<Uint8Array> {
    const values = allocate(elementCount(box.shape) * itemSize, options, name);
    if (values.length === 0) return values;
    const first = box.start.map((at, axis) => Math.floor(at / tileShape[axis]));
    const counts = box.start.map((at, axis) => Math.ceil((at + box.shape[axis]) / tileShape[axis]) - first[axis]);
    const steps = first.map(() => 0);
    try {
      do
        await copyTile(
          steps.map((step, axis) => first[axis] + step),
          values,
          box,
        );
      while (advanceIndex(steps, counts));
    } catch (error) {
      throw asRawArrayError(error, name, "CORRUPT");
    }
    return values;
  }

  return { readBox, blocks: () => blocksFromBoxes({ header, readBox }, blockBytesFor(tiles)) };
}
