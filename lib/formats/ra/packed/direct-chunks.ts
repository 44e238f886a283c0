// Writes values that are read straight into shared memory. They stay there until the workers have read their chunks
// back from the file and compared the two, so this thread neither copies values nor goes through them again.
import { byteLengthOf } from "../../../array/shape.js";
import { FRAME_BYTES, MAX_LABEL_BYTES, splitFrames } from "../../../codecs/frame.js";
import { poolFor, QUEUED_PER_THREAD } from "../../../codecs/threads/pool.js";
import type { Slabs, SlabTile } from "../../../codecs/threads/slab-job.js";
import type { ByteSink } from "../../../io/sink.js";
import { type DirectValues, notReadBack } from "../../../stream/fingerprint.js";
import { isDamage } from "../reading.js";
import { rowsOf } from "../tiles/chunks.js";
import type { TileGrid } from "../tiles/grid.js";
import { gridOf } from "./bands.js";
import { ChunkQueue, type QueueOptions } from "./chunk-queue.js";
import { ChunkDigest, runOn } from "./compared-chunks.js";
import type { NewFile } from "./new-file.js";
import type { Packer } from "./packer.js";

/** Each job costs this thread a few messages and calls, so the quicker codecs take several tiles at a time. */
const JOB_BYTES = 2 ** 22;
/** With fewer, some threads would be idle for long at the end. */
const FEWEST_JOBS_PER_THREAD = 16;
const KEPT_MILLISECONDS = 2000;

/** Shared memory is freed only once every thread has collected its garbage, so one file passes it on to the next. */
class SpareMemory {
  #free: SharedArrayBuffer[] = [];
  readonly #forgetting = setTimeout(() => (this.#free = []), KEPT_MILLISECONDS).unref();

  /** What is not used of it takes no memory. */
  take(length: number): SharedArrayBuffer {
    const at = this.#free.findIndex(({ byteLength }) => byteLength >= length);
    return at >= 0 ? this.#free.splice(at, 1)[0] : new SharedArrayBuffer(2 ** Math.ceil(Math.log2(length)));
  }

  giveBack(memory: SharedArrayBuffer): void {
    this.#free.push(memory);
    this.#forgetting.refresh();
  }
}

const spareSlabs = new SpareMemory();
/** Buffers that were handed back and forth would each count as new, and make this thread collect garbage. */
const spareOutputs = new SpareMemory();

/** One or a few slabs, which are read at once. */
type Span = { tiles: SlabTile[]; length: number };

/** The array in spans of up to so many tiles, or of one slab. Its bands are as deep as the first. */
function* spansOf(packer: Packer, firstGrid: TileGrid, mostTiles: number): Generator<Span> {
  const { front, state } = packer;
  let span: Span = { tiles: [], length: 0 };
  for (let row = 0; row < state.rows; row += firstGrid.endRow) {
    const grid = gridOf(front, row, Math.min(state.rows - row, firstGrid.endRow));
    for (let first = 0; first < grid.count; first += grid.tilesPerSlab) {
      const slab = grid.slabOf(first);
      for (let number = first; number < first + grid.tilesPerSlab; number++) {
        const start = grid.boxOf(number).start.map((from, axis) => from - slab.start[axis]);
        span.tiles.push({ ...packer.placeOf({ grid, number }), offset: span.length, slabShape: slab.shape, start });
      }
      span.length += grid.bytesIn(slab);
      if (span.tiles.length + grid.tilesPerSlab <= mostTiles) continue;
      yield span;
      span = { tiles: [], length: 0 };
    }
  }
  if (span.length > 0) yield span;
}

export async function writeDirectChunks(
  values: DirectValues,
  { packer, tileShape }: NewFile,
  sink: Required<Pick<ByteSink, "name" | "path" | "append">>,
  options: QueueOptions,
): Promise<void> {
  const { codec, header } = packer.front;
  const grid = gridOf(packer.front, 0, Math.min(packer.state.rows, rowsOf({ shape: tileShape })));
  const total = byteLengthOf(header);
  const pool = poolFor(codec, total / grid.tileBytes, total, options);
  const jobBytes = codec === "max" ? 0 : Math.min(JOB_BYTES, total / (FEWEST_JOBS_PER_THREAD * (pool.threads || 1)));
  const tilesPerJob = Math.max(1, Math.floor(jobBytes / grid.tileBytes));
  // The next slab is read while the last is still being coded.
  const capacity = Math.max(QUEUED_PER_THREAD * pool.threads, grid.tilesPerSlab / tilesPerJob);
  const queue = new ChunkQueue(pool, capacity, packer, (chunks) => sink.append(chunks), options);
  const outputBytes = tilesPerJob * (FRAME_BYTES + MAX_LABEL_BYTES + grid.tileBytes);
  const compared = new ChunkDigest();

  async function compare(slabs: Slabs, tiles: SlabTile[], written: Uint8Array, end: number): Promise<void> {
    const chunks = splitFrames(written).map(({ length }, at) => ({
      ...tiles[at],
      position: (end += length) - length,
      length,
    }));
    compared.add(chunks);
    try {
      await runOn(pool, { action: "compare", slabs, path: sink.path, chunks });
    } catch (cause) {
      throw isDamage(cause) ? notReadBack(["values"], sink.name, cause) : cause;
    }
  }

  async function add({ tiles, length }: Span): Promise<void> {
    const memory = spareSlabs.take(length);
    const slabs = { memory, bigEndian: values.bigEndian };
    const filled = values.fill(new Uint8Array(memory, 0, length));
    let unfinished = tiles.length;
    while (tiles.length > 0) {
      const output = spareOutputs.take(outputBytes);
      const job = { action: codec, slabs, chunks: tiles.splice(0, tilesPerJob), output };
      const coded = filled.then(() => runOn(pool, job));
      await queue.add(job, coded, async (written, position) => {
        const comparing = values.onCompared && compare(slabs, job.chunks, written, position);
        spareOutputs.giveBack(output);
        await comparing;
        unfinished -= job.chunks.length;
        if (unfinished === 0) spareSlabs.giveBack(memory);
      });
    }
  }

  await queue.run(async () => {
    for (const span of spansOf(packer, grid, tilesPerJob)) await add(span);
  });
  values.onCompared?.(compared.finish());
}
