import { type Box, copyOverlap, wholeBox } from "../../../array/box.js";
import { allocate } from "../../../array/bytes.js";
import { itemSizeOf } from "../../../array/dtype.js";
import { throwIfAborted } from "../../../array/errors.js";
import { pauseIfBusy } from "../../../array/pause.js";
import { type ChunkJob, JobBuffers, poolFor, type PoolOptions, runInOrder } from "../../../codecs/threads/pool.js";
import type { ByteSource } from "../../../io/source.js";
import { type ArrayReader, BLOCK_BYTES, blocksFromBoxes, type ReaderOptions } from "../../../stream/reader.js";
import { type ByteRange, chunkError } from "./chunk-index.js";
import type { Container } from "./container.js";
import { withFile } from "../reading.js";

/** Larger than any slab that we write. A file with larger ones is read in boxes, which decodes tiles again. */
const MAX_SLAB_BYTES = 2 ** 26;
/** More than one of our slabs, so that reading one in several boxes decodes each tile once. */
const CACHE_BYTES = 40 * 2 ** 20;
const MAX_CACHED_TILES = 4096;

/** Where the chunks are. */
export interface ChunkMap {
  /** Undefined for a chunk that is lost, whose values read as zero. */
  locate(number: number): Promise<ByteRange | undefined>;
  /** Runs before all the values are read. */
  check?(): Promise<void>;
}

type Located = ByteRange & { number: number };

/** The values of a packed file. */
export class PackedValues implements Pick<ArrayReader, "readBox" | "blocks"> {
  readonly #source: ByteSource;
  readonly #container: Container;
  readonly #map: ChunkMap;
  readonly #options: ReaderOptions & PoolOptions;
  /** Decoded tiles, the least recently used first. */
  readonly #cache = new Map<number, Uint8Array>();
  readonly #cacheCapacity: number;
  readonly #buffers: JobBuffers;

  constructor(source: ByteSource, container: Container, map: ChunkMap, options: ReaderOptions & PoolOptions) {
    [this.#source, this.#container, this.#map, this.#options] = [source, container, map, options];
    this.#buffers = new JobBuffers(container.grid.tileBytes);
    this.#cacheCapacity = Math.min(MAX_CACHED_TILES, Math.floor(CACHE_BYTES / container.grid.tileBytes));
  }

  readonly readBox = async (box: Box): Promise<Uint8Array> => {
    const { grid } = this.#container;
    throwIfAborted(this.#options.signal, this.#source.name);
    const values = allocate(grid.bytesIn(box), this.#options, this.#source.name);
    const missing: number[] = [];
    for (const number of grid.numbersIn(box)) {
      const tile = this.#cache.get(number);
      if (tile) this.#copyTile(tile, number, values, box);
      if (tile && this.#cache.delete(number)) this.#cache.set(number, tile);
      else missing.push(number);
    }
    for await (const [number, tile] of this.#decode(missing, missing.length)) {
      this.#copyTile(tile, number, values, box);
      if (missing.length <= this.#cacheCapacity) this.#remember(number, tile);
    }
    return values;
  };

  readonly blocks = (): AsyncIterable<Uint8Array> => this.#blocks();

  async *#blocks(): AsyncGenerator<Uint8Array> {
    const { grid, header } = this.#container;
    await this.#map.check?.();
    if (grid.count === 0) return;
    const slabBytes = grid.bytesIn(grid.slabOf(0));
    if (slabBytes > MAX_SLAB_BYTES)
      return yield* blocksFromBoxes({ header, readBox: this.readBox }, MAX_SLAB_BYTES / 2);
    const slab = new Uint8Array(grid.tilesPerSlab > 1 ? slabBytes : 0);
    for await (const [number, tile] of this.#decode(grid.numbersIn(wholeBox(grid.shape)), grid.count)) {
      const box = grid.slabOf(number);
      if (grid.tilesPerSlab > 1) this.#copyTile(tile, number, slab, box);
      if ((number + 1) % grid.tilesPerSlab > 0) continue;
      yield* inBlocks(grid.tilesPerSlab > 1 ? slab.subarray(0, grid.bytesIn(box)) : tile, itemSizeOf(grid.dtype));
    }
  }

  #copyTile(tile: Uint8Array, number: number, target: Uint8Array, box: Box): void {
    const { grid } = this.#container;
    copyOverlap(tile, grid.boxOf(number), target, box, itemSizeOf(grid.dtype));
  }

  #remember(number: number, tile: Uint8Array): void {
    const [oldest] = this.#cache.size < this.#cacheCapacity ? [] : this.#cache;
    if (oldest) this.#cache.delete(oldest[0]);
    const copy = new Uint8Array(oldest?.[1].buffer ?? new ArrayBuffer(this.#container.grid.tileBytes), 0, tile.length);
    copy.set(tile);
    this.#cache.set(number, copy);
  }

  /** Each of `count` tiles in turn, valid until the next is asked for. */
  async *#decode(numbers: Iterable<number>, count: number): AsyncGenerator<[number, Uint8Array]> {
    const { codec, grid } = this.#container;
    const pool = poolFor(codec, count, count * grid.tileBytes, this.#options);
    for await (const outcome of runInOrder(pool, this.#jobs(numbers), this.#buffers)) {
      throwIfAborted(this.#options.signal, this.#source.name);
      if (!outcome.output)
        throw withFile(chunkError(this.#container, outcome.number, outcome.error), this.#source.name);
      yield [outcome.number, outcome.output];
    }
  }

  async *#jobs(numbers: Iterable<number>): AsyncGenerator<ChunkJob> {
    const { grid, seed } = this.#container;
    const jobFor = (number: number, action: ChunkJob["action"], bytes: Uint8Array): ChunkJob => ({
      action,
      bytes,
      number,
      seed,
      tile: grid.tileOf(number),
    });
    let span = new Uint8Array(0);
    for await (const batch of this.#batches(numbers)) {
      if (typeof batch === "number") {
        yield jobFor(batch, "blank", this.#buffers.take(grid.bytesIn(grid.boxOf(batch))));
        continue;
      }
      const [start, last] = [batch[0].position, batch[batch.length - 1]];
      const spanLength = last.position + last.length - start;
      if (batch.length > 1 && span.length < spanLength) span = new Uint8Array(Math.min(BLOCK_BYTES, 2 * spanLength));
      if (batch.length > 1) await this.#source.readInto(span.subarray(0, spanLength), start);
      for (const { number, position, length } of batch) {
        const bytes = this.#buffers.take(length);
        if (batch.length > 1) bytes.set(span.subarray(position - start, position - start + length));
        else await this.#source.readInto(bytes, position);
        yield jobFor(number, "decode", bytes);
      }
    }
  }

  /** Chunks that are cheaper to read together, or the number of a lost one. */
  async *#batches(numbers: Iterable<number>): AsyncGenerator<Located[] | number> {
    let batch: Located[] = [];
    for (const number of numbers) {
      await pauseIfBusy();
      const range = await this.#map.locate(number);
      if (batch.length > 0 && !(range && this.#isNear(batch, range))) {
        yield batch;
        batch = [];
      }
      if (range) batch.push({ ...range, number });
      else yield number;
    }
    if (batch.length > 0) yield batch;
  }

  #isNear(batch: readonly ByteRange[], { position, length }: ByteRange): boolean {
    const last = batch[batch.length - 1];
    const gap = position - last.position - last.length;
    return gap >= 0 && gap <= this.#source.mergeGap && position + length - batch[0].position <= BLOCK_BYTES;
  }
}

/** Those who take blocks may make several times their size of them, so a slab is handed out in parts. */
function* inBlocks(values: Uint8Array, itemSize: number): Generator<Uint8Array> {
  const step = itemSize * Math.max(1, Math.floor(BLOCK_BYTES / itemSize));
  for (let at = 0; at < values.length; at += step) yield values.subarray(at, at + step);
}
