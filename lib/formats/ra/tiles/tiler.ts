import { type Box, copyOverlap } from "../../../array/selecting/box.js";
import { itemSizeOf } from "../../../array/dtype.js";
import { RawArrayError } from "../../../array/errors.js";
import type { Tile } from "../../../codecs/chunk.js";
import { rowsOf, withRows } from "./chunks.js";
import { TileGrid } from "./grid.js";

export interface FilledTile {
  /** Of its band. */
  grid: TileGrid;
  number: number;
  bytes: Uint8Array;
}

/** Cuts values into tiles, however they arrive. Each value is copied at most once. */
export class Tiler {
  #grid: TileGrid;
  /** The first tile of the slab that is being filled. */
  #first = 0;
  #filled = 0;
  #buffers: Uint8Array[] = [];
  #gathered?: Uint8Array;

  /**
   * The array's first axis may be endless. `take` gives each tile a buffer of its own. Without it, a tile is valid only
   * until the next is asked for.
   */
  constructor(
    private readonly array: Tile,
    private readonly tileShape: Tile["shape"],
    firstRow: number,
    private readonly take?: (length: number) => Uint8Array,
  ) {
    this.#grid = this.#bandAt(firstRow);
  }

  /** The tiles that the next values complete. */
  *push(block: Uint8Array): Generator<FilledTile> {
    for (let at = 0; at < block.length;) {
      const grid = this.#grid;
      if (grid.count === 0) throw new RawArrayError("MISMATCH", "there are more values than the shape holds");
      const slab = grid.slabOf(this.#first);
      const length = grid.bytesIn(slab);
      const part = block.subarray(at, at + length - this.#filled);
      at += part.length;
      if (part.length === length) yield* this.#gather(part, slab);
      else if (this.#scatter(part, slab) < length) return;
      yield* this.#release();
    }
  }

  /** Ends the band early, after the whole rows that have come. */
  *flush(): Generator<FilledTile> {
    if (this.#filled === 0) return;
    const { firstRow, shape, dtype } = this.#grid;
    const rows = this.#filled / this.#grid.bytesIn({ shape: shape.slice(1) });
    if (!Number.isInteger(rows) || this.#first > 0) throw new RawArrayError("MISMATCH", "the values end within a row");
    this.#grid = new TileGrid({ dtype, shape: withRows(shape, rows) }, this.tileShape, firstRow);
    yield* this.#release(this.#grid.count);
  }

  #bandAt(row: number): TileGrid {
    const { dtype, shape } = this.array;
    const rows = Math.min(rowsOf({ shape: this.tileShape }), rowsOf(this.array) - row);
    return new TileGrid({ dtype, shape: withRows(shape, rows) }, this.tileShape, row);
  }

  *#gather(values: Uint8Array, slab: Box): Generator<FilledTile> {
    const grid = this.#grid;
    if (!this.take && grid.tilesPerSlab === 1) return yield { grid, number: this.#first, bytes: values };
    for (let number = this.#first; number < this.#first + grid.tilesPerSlab; number++) {
      const box = grid.boxOf(number);
      const length = grid.bytesIn(box);
      const bytes = this.take?.(length) ?? (this.#gathered ??= new Uint8Array(grid.tileBytes)).subarray(0, length);
      copyOverlap(values, slab, bytes, box, itemSizeOf(grid.dtype));
      yield { grid, number, bytes };
    }
  }

  /** Puts part of a slab straight into its tiles. Returns how much of the slab has come. */
  #scatter(values: Uint8Array, slab: Box): number {
    const grid = this.#grid;
    const start = this.#filled;
    const bufferOf = (number: number): Uint8Array =>
      (this.#buffers[number - this.#first] ??=
        this.take?.(grid.bytesIn(grid.boxOf(number))) ?? new Uint8Array(grid.tileBytes));
    this.#filled += values.length;
    if (grid.tilesPerSlab === 1) {
      bufferOf(this.#first).set(values, start);
      return this.#filled;
    }
    const itemSize = itemSizeOf(grid.dtype);
    const elements = new TileGrid({ dtype: grid.dtype, shape: slab.shape }, Array(slab.shape.length).fill(1));
    for (const within of elements.boxesOf(start / itemSize, this.#filled / itemSize)) {
      const box = { start: within.start.map((from, axis) => from + slab.start[axis]), shape: within.shape };
      for (const number of grid.numbersIn(box))
        copyOverlap(values, box, bufferOf(number), grid.boxOf(number), itemSize);
      values = values.subarray(grid.bytesIn(box));
    }
    return this.#filled;
  }

  /** Gives out the tiles that were filled in parts, and moves on. */
  *#release(tiles = this.#grid.tilesPerSlab): Generator<FilledTile> {
    const grid = this.#grid;
    const first = this.#first;
    const buffers = this.#buffers;
    this.#first = (first + tiles) % grid.count;
    this.#filled = 0;
    this.#buffers = [];
    if (this.#first === 0) this.#grid = this.#bandAt(grid.endRow);
    for (const [index, buffer] of buffers.entries()) {
      const number = first + index;
      yield { grid, number, bytes: buffer.subarray(0, grid.bytesIn(grid.boxOf(number))) };
    }
  }
}
