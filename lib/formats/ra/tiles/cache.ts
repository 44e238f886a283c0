import type { JobBuffers } from "../../../codecs/threads/pool.js";

/** More than one of our slabs, so that reading one in several boxes decodes each tile once. */
const USUAL_BYTES = 40 * 2 ** 20;
const MAX_TILES = 4096;

let keysGiven = 0;

/** Decoded tiles. A reader has its own, unless many are given one, and then they are within its bound together. */
export class TileCache {
  /** The least recently used first. */
  readonly #tiles = new Map<string, Uint8Array>();
  #bytes = 0;

  /** `buffers` serve the readers whose tiles are of the usual size or less. */
  constructor(
    private readonly capacity = USUAL_BYTES,
    readonly buffers?: JobBuffers,
  ) {}

  /** What one reader's keys start with. */
  static newPrefix(): string {
    return `${keysGiven++} `;
  }

  hasRoomFor(count: number, tileBytes: number): boolean {
    return count <= MAX_TILES && count * tileBytes <= this.capacity;
  }

  /** Valid until the next `keep`. */
  get(key: string): Uint8Array | undefined {
    const tile = this.#tiles.get(key);
    if (tile && this.#tiles.delete(key)) this.#tiles.set(key, tile);
    return tile;
  }

  /** Copies the tile, into the memory of an old one where it can. `tileBytes` is the size of the reader's largest. */
  keep(key: string, tile: Uint8Array, tileBytes: number): void {
    if (this.#tiles.has(key)) return;
    let spare: ArrayBufferLike | undefined;
    for (const [oldest, { buffer }] of this.#tiles) {
      if (this.#tiles.size < MAX_TILES && this.#bytes + tileBytes <= this.capacity) break;
      this.#tiles.delete(oldest);
      this.#bytes -= buffer.byteLength;
      if (buffer.byteLength === tileBytes) spare = buffer;
    }
    const copy = new Uint8Array(spare ?? new ArrayBuffer(tileBytes), 0, tile.length);
    copy.set(tile);
    this.#tiles.set(key, copy);
    this.#bytes += tileBytes;
  }
}

export interface TileOptions {
  /** @internal */
  tiles?: TileCache;
}
