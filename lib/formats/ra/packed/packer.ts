import { copyOverlap } from "../../../array/box.js";
import { concatBytes } from "../../../array/bytes.js";
import { itemSizeOf } from "../../../array/dtype.js";
import { RawArrayError } from "../../../array/errors.js";
import { byteLengthOf, type Shape } from "../../../array/shape.js";
import type { ChunkPlace } from "../../../codecs/frame.js";
import { chooseTileShape, type PackedCodec } from "../../../codecs/tiling.js";
import { Reblocker } from "../../../stream/pieces.js";
import { encodeFront, encodeIndex, indexBytesFor, MAX_ELEMENT_BYTES, type Preamble, seedOf } from "./container.js";
import { TileGrid } from "./grid.js";
import { dataOffsetOf, type RaHeader } from "../header.js";
import type { Plan } from "../plan.js";

/** Keeps the books of a packed file while its chunks are written. */
export class Packer {
  readonly grid: TileGrid;
  readonly #header: RaHeader;
  readonly #preamble: Preamble;
  readonly #seed: number;
  readonly #starts: number[] = [];
  readonly #slabs = new Reblocker(() => this.grid.bytesIn(this.grid.slabOf(this.#next % this.grid.count)));
  #gathered?: Uint8Array;
  #next = 0;
  #size: number;

  constructor({ header, spareDescription }: Plan, codec: PackedCodec, tile?: Shape) {
    this.grid = new TileGrid(header, tile ?? chooseTileShape(header.dtype, header.shape));
    if (this.grid.tileBytes > MAX_ELEMENT_BYTES) {
      throw new RawArrayError(
        "UNSUPPORTED",
        `records over ${MAX_ELEMENT_BYTES} bytes cannot be packed; use the codec raw`,
      );
    }
    const tileShape = this.grid.count > 1 ? this.grid.tileShape : undefined;
    this.#header = header;
    this.#preamble = { codec, tileShape, spareDescription, isPadded: false };
    this.#seed = seedOf(header, tileShape);
    this.#size = this.placeholder().length - dataOffsetOf(header);
  }

  /** Holds the place of the front, which is known only at the end. */
  placeholder(): Uint8Array {
    return encodeFront({ ...this.#header, size: 0 }, this.#preamble);
  }

  /** The tiles that the array's next values complete. `keep` gives the buffer for one that must outlast its turn. */
  *tilesIn(block: Uint8Array, keep?: (length: number) => Uint8Array): Generator<ChunkPlace & { bytes: Uint8Array }> {
    const { grid } = this;
    for (const slab of this.#slabs.push(block)) {
      for (let left = grid.tilesPerSlab; left > 0; left--) {
        const [number, box] = [this.#next, grid.boxOf(this.#next++)];
        const target = keep ?? ((length) => (this.#gathered ??= new Uint8Array(grid.tileBytes)).subarray(0, length));
        const bytes = keep || grid.tilesPerSlab > 1 ? target(grid.bytesIn(box)) : slab;
        if (bytes !== slab) copyOverlap(slab, grid.slabOf(number), bytes, box, itemSizeOf(grid.dtype));
        yield { number, seed: this.#seed, tile: grid.tileOf(number), bytes };
      }
    }
  }

  noteChunk(frameLength: number): void {
    this.#starts.push(this.#size);
    this.#size += frameLength;
  }

  /** The bytes that replace the placeholder, and those that follow the last chunk. */
  finish(): { front: Uint8Array; back: Uint8Array } {
    const size = this.#size + indexBytesFor(this.grid.count, this.placeholder().length);
    // At just the raw length, the loss of one flag bit would make this a valid raw file with other values.
    const isPadded = size === byteLengthOf(this.#header);
    const padding = new Uint8Array(Number(isPadded));
    const front = encodeFront({ ...this.#header, size: size + padding.length }, { ...this.#preamble, isPadded });
    return { front, back: concatBytes([encodeIndex(this.#starts, front), padding]) };
  }
}
