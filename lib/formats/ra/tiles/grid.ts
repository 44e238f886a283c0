import { advanceIndex, type Box, intersectBoxes } from "../../../array/selecting/box.js";
import type { DType } from "../../../array/dtype.js";
import { byteLengthOf, elementCount, type Shape, stridesOf, unravelIndex } from "../../../array/shape.js";
import type { Tile } from "../../../codecs/chunk.js";
import { MAX_TILE_BYTES } from "../../../codecs/tiling.js";

/** The bound on a tile of one element, which MAX_TILE_BYTES leaves open. */
export const MAX_ELEMENT_BYTES = 2 ** 28;

/** How an array, or some rows of it, is cut into tiles. They are numbered in row-major order. */
export class TileGrid {
  readonly dtype: DType;
  readonly shape: Shape;
  /** No longer than the array along any axis. */
  readonly tileShape: Shape;
  readonly count: number;
  /** Of the largest tile. */
  readonly tileBytes: number;
  /** A slab is the fewest tiles in a row that together are an unbroken run of the array. */
  readonly tilesPerSlab: number;
  /** All that the tiles cover. */
  readonly whole: Box;
  readonly firstRow: number;
  readonly endRow: number;
  readonly #counts: Shape;
  readonly #slabAxis: number;

  constructor({ dtype, shape }: Tile, tileShape: Shape, firstRow = 0) {
    this.whole = { start: shape.map((_, axis) => (axis === 0 ? firstRow : 0)), shape };
    this.endRow = firstRow + (shape[0] ?? 1);
    this.firstRow = firstRow;
    this.dtype = dtype;
    this.shape = shape;
    this.tileShape = tileShape.map((length, axis) => Math.max(1, Math.min(length, shape[axis])));
    this.#counts = shape.map((length, axis) => Math.ceil(length / this.tileShape[axis]));
    this.count = elementCount(this.#counts);
    this.tileBytes = this.count > 0 ? byteLengthOf({ dtype, shape: this.tileShape }) : 0;
    const firstLongAxis = this.tileShape.findIndex((length) => length > 1);
    this.#slabAxis = firstLongAxis < 0 ? shape.length : firstLongAxis;
    this.tilesPerSlab = elementCount(this.#counts.slice(this.#slabAxis + 1));
  }

  /** The most that `tileBytes` may be in a file. */
  get maxTileBytes(): number {
    return elementCount(this.tileShape) === 1 ? MAX_ELEMENT_BYTES : MAX_TILE_BYTES;
  }

  boxOf(number: number): Box {
    const start = unravelIndex(number, this.#counts).map((index, axis) => index * this.tileShape[axis]);
    const shape = this.tileShape.map((length, axis) => Math.min(length, this.shape[axis] - start[axis]));
    if (start.length > 0) start[0] += this.firstRow;
    return { start, shape };
  }

  tileOf(number: number): Tile {
    return { dtype: this.dtype, shape: this.boxOf(number).shape };
  }

  /** The slab that holds a tile. */
  slabOf(number: number): Box {
    return this.#widened(number - (number % this.tilesPerSlab), this.#slabAxis, 1);
  }

  bytesIn({ shape }: Pick<Box, "shape">): number {
    return byteLengthOf({ dtype: this.dtype, shape });
  }

  /** The tiles that a box touches, in rising order. */
  *numbersIn(box: Box): Generator<number> {
    const { start: place, shape } = intersectBoxes(box, this.whole);
    const start = place.map((from, axis) => from - this.whole.start[axis]);
    if (elementCount(shape) === 0) return;
    const first = start.map((from, axis) => Math.floor(from / this.tileShape[axis]));
    const spans = start.map((from, axis) => Math.ceil((from + shape[axis]) / this.tileShape[axis]) - first[axis]);
    const strides = stridesOf(this.#counts);
    const index = spans.map(() => 0);
    do yield index.reduce((number, at, axis) => number + (first[axis] + at) * strides[axis], 0);
    while (advanceIndex(index, spans));
  }

  /** The tiles from `first` up to `end`, joined into few boxes. */
  *boxesOf(first: number, end: number): Generator<Box> {
    if (this.shape.length === 0 && first < end) return yield this.boxOf(0);
    const strides = stridesOf(this.#counts);
    for (let number = first; number < end;) {
      const axis = strides.findIndex((stride) => number % stride === 0 && number + stride <= end);
      const leftOnAxis = this.#counts[axis] - unravelIndex(number, this.#counts)[axis];
      const tiles = Math.min(leftOnAxis, Math.floor((end - number) / strides[axis]));
      yield this.#widened(number, axis, tiles);
      number += tiles * strides[axis];
    }
  }

  /** From one tile, `tiles` along `alongAxis` and everything along the later axes. */
  #widened(number: number, alongAxis: number, tiles: number): Box {
    const { start, shape } = this.boxOf(number);
    const lengthOn = (axis: number): number =>
      Math.min(
        this.whole.start[axis] + this.shape[axis] - start[axis],
        axis === alongAxis ? tiles * this.tileShape[axis] : Infinity,
      );
    return { start, shape: shape.map((length, axis) => (axis < alongAxis ? length : lengthOn(axis))) };
  }
}
