import { type Box, copyOverlap, splitBox } from "../../../array/selecting/box.js";
import { allocate } from "../../../array/bytes.js";
import { itemSizeOf } from "../../../array/dtype.js";
import { throwIfAborted } from "../../../array/errors.js";
import { pauseIfBusy } from "../../../array/pause.js";
import { byteLengthOf } from "../../../array/shape.js";
import { type ChunkJob, JobBuffers, poolFor, type PoolOptions, runInOrder } from "../../../codecs/threads/pool.js";
import { TILE_BYTES } from "../../../codecs/tiling.js";
import type { ByteSource } from "../../../io/source.js";
import { type ArrayReader, BLOCK_BYTES, type ReaderOptions } from "../../../stream/reader.js";
import { type ByteRange, readFromSource, type Reading, withFile } from "../reading.js";
import { TileCache, type TileOptions } from "./cache.js";
import { type Band, chunkError, type Chunks, filledRows, placeOf, rowsOf } from "./chunks.js";

/** Larger than any slab that we write. A file with larger ones is read in boxes, which decodes tiles again. */
const MAX_SLAB_BYTES = 2 ** 26;

type Chunk = { band: Band; number: number };
type Located = Chunk & ByteRange;
type Fetched = { chunk: Chunk } & Pick<ChunkJob, "action" | "bytes">;

const keyOf = ({ band: { grid }, number }: Chunk): string => `${grid.firstRow} ${grid.endRow} ${number}`;
const boxOf = ({ band, number }: Chunk): Box => band.grid.boxOf(number);
const hasHugeSlabs = ({ grid }: Band): boolean => grid.bytesIn(grid.slabOf(0)) > MAX_SLAB_BYTES;

async function* drainTo(
  count: number,
  reading: Promise<Iterable<Fetched>>[],
  started: Chunk[],
): AsyncGenerator<ChunkJob> {
  while (reading.length > count) {
    for (const { chunk, action, bytes } of await reading.splice(0, 1)[0]) {
      started.push(chunk);
      yield { ...placeOf(chunk.band, chunk.number), action, bytes };
    }
  }
}

/** The values of a packed file. */
export class PackedValues implements Pick<ArrayReader, "readBox" | "blocks"> {
  readonly #source: ByteSource;
  readonly #chunks: Chunks;
  readonly #options: ReaderOptions & PoolOptions;
  readonly #itemSize: number;
  readonly #tileBytes: number;
  readonly #cache: TileCache;
  readonly #prefix = TileCache.newPrefix();
  readonly #buffers: JobBuffers;

  constructor(source: ByteSource, chunks: Chunks, options: ReaderOptions & PoolOptions & TileOptions) {
    this.#source = source;
    this.#chunks = chunks;
    this.#options = options;
    this.#itemSize = itemSizeOf(chunks.header.dtype);
    this.#tileBytes = byteLengthOf({ dtype: chunks.header.dtype, shape: chunks.tileShape });
    this.#cache = options.tiles ?? new TileCache();
    this.#buffers = (this.#tileBytes <= TILE_BYTES && this.#cache.buffers) || new JobBuffers(this.#tileBytes);
  }

  readonly readBox = async (box: Box): Promise<Uint8Array> => {
    throwIfAborted(this.#options.signal, this.#source.name);
    const values = allocate(byteLengthOf({ ...this.#chunks.header, ...box }), this.#options, this.#source.name);
    const missing: Chunk[] = [];
    for (let row = box.start[0] ?? 0, end = row + rowsOf(box); values.length > 0 && row < end;) {
      const band = await this.#read(this.#chunks.bandAt(row));
      for (const number of band.grid.numbersIn(box)) {
        const tile = this.#cache.get(this.#prefix + keyOf({ band, number }));
        if (tile) copyOverlap(tile, band.grid.boxOf(number), values, box, this.#itemSize);
        else missing.push({ band, number });
      }
      row = band.grid.endRow;
    }
    const isKept = this.#cache.hasRoomFor(missing.length, this.#tileBytes);
    for await (const [chunk, tile] of this.#decode(missing, missing.length)) {
      copyOverlap(tile, boxOf(chunk), values, box, this.#itemSize);
      if (isKept) this.#cache.keep(this.#prefix + keyOf(chunk), tile, this.#tileBytes);
    }
    return values;
  };

  readonly blocks = (): AsyncIterable<Uint8Array> => this.#blocks();

  #read<Result>(reading: Reading<Result>): Promise<Result> {
    return readFromSource(this.#source, reading, this.#options.signal);
  }

  async *#blocks(): AsyncGenerator<Uint8Array> {
    const { header, check, count } = this.#chunks;
    if (check) await this.#read(check());
    for (const next = { row: 0 }; ;) {
      yield* this.#slabs(this.#decode(this.#ordinaryChunks(next), count));
      if (next.row >= filledRows(header)) return;
      const { grid } = await this.#read(this.#chunks.bandAt(next.row));
      for (const box of splitBox(grid.whole, MAX_SLAB_BYTES / 2 / this.#itemSize)) yield await this.readBox(box);
      next.row = grid.endRow;
    }
  }

  /** Moves `next` on, up to the end or to a band with huge slabs. */
  async *#ordinaryChunks(next: { row: number }): AsyncGenerator<Chunk> {
    while (next.row < filledRows(this.#chunks.header)) {
      const band = await this.#read(this.#chunks.bandAt(next.row));
      if (hasHugeSlabs(band)) return;
      for (let number = 0; number < band.grid.count; number++) yield { band, number };
      next.row = band.grid.endRow;
    }
  }

  async *#slabs(tiles: AsyncIterable<[Chunk, Uint8Array]>): AsyncGenerator<Uint8Array> {
    let slab = new Uint8Array(0);
    for await (const [{ band, number }, tile] of tiles) {
      const { grid } = band;
      if (grid.tilesPerSlab === 1) {
        yield* inBlocks(tile, this.#itemSize);
        continue;
      }
      const box = grid.slabOf(number);
      if (slab.length < grid.bytesIn(box)) slab = new Uint8Array(grid.bytesIn(box));
      copyOverlap(tile, grid.boxOf(number), slab, box, this.#itemSize);
      if ((number + 1) % grid.tilesPerSlab === 0) yield* inBlocks(slab.subarray(0, grid.bytesIn(box)), this.#itemSize);
    }
  }

  /** Each of `count` tiles in turn, valid until the next is asked for. */
  async *#decode(chunks: Iterable<Chunk> | AsyncIterable<Chunk>, count: number): AsyncGenerator<[Chunk, Uint8Array]> {
    const { codec, header } = this.#chunks;
    const pool = poolFor(codec, count, Math.min(count * this.#tileBytes, byteLengthOf(header)), this.#options);
    const started: Chunk[] = [];
    for await (const outcome of runInOrder(pool, this.#jobs(chunks, started), this.#buffers)) {
      throwIfAborted(this.#options.signal, this.#source.name);
      const [chunk] = started.splice(0, 1);
      if (!outcome.output) throw withFile(chunkError(boxOf(chunk), outcome.error), this.#source.name);
      yield [chunk, outcome.output];
    }
  }

  async *#jobs(chunks: Iterable<Chunk> | AsyncIterable<Chunk>, started: Chunk[]): AsyncGenerator<ChunkJob> {
    // Two spans take turns, so that the next batch is read while the caller works on this one.
    const spans = [{ bytes: new Uint8Array(0) }, { bytes: new Uint8Array(0) }];
    const reading: Promise<Iterable<Fetched>>[] = [];
    try {
      for await (const batch of this.#batches(chunks)) {
        const fetched = this.#fetch(batch, spans.reverse()[0]);
        fetched.catch(() => {});
        reading.push(fetched);
        yield* drainTo(1, reading, started);
      }
      yield* drainTo(0, reading, started);
    } finally {
      await Promise.allSettled(reading);
    }
  }

  /** Reads a batch with one call. Its chunks leave `span` only as they are asked for. */
  async #fetch(batch: Located[] | Chunk, span: { bytes: Uint8Array }): Promise<Iterable<Fetched>> {
    const buffers = this.#buffers;
    if (!Array.isArray(batch))
      return [{ chunk: batch, action: "blank", bytes: buffers.take(batch.band.grid.bytesIn(boxOf(batch))) }];
    const start = batch[0].position;
    const last = batch[batch.length - 1];
    const length = last.position + last.length - start;
    if (batch.length === 1) {
      const bytes = buffers.take(length);
      await this.#source.readInto(bytes, start);
      return [{ chunk: last, action: "decode", bytes }];
    }
    if (span.bytes.length < length) span.bytes = new Uint8Array(Math.min(BLOCK_BYTES, 2 * length));
    await this.#source.readInto(span.bytes.subarray(0, length), start);
    return (function* () {
      for (const chunk of batch) {
        const bytes = buffers.take(chunk.length);
        bytes.set(span.bytes.subarray(chunk.position - start, chunk.position - start + chunk.length));
        yield { chunk, action: "decode", bytes } as const;
      }
    })();
  }

  /** Chunks that are cheaper to read together, or a lost one. */
  async *#batches(chunks: Iterable<Chunk> | AsyncIterable<Chunk>): AsyncGenerator<Located[] | Chunk> {
    let batch: Located[] = [];
    for await (const chunk of chunks) {
      await pauseIfBusy();
      const range = await this.#read(chunk.band.locate(chunk.number));
      if (batch.length > 0 && !(range && this.#isNear(batch, range))) {
        yield batch;
        batch = [];
      }
      if (range) batch.push({ ...range, ...chunk });
      else yield chunk;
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
