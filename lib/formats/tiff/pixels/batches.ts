// Decodes whole strips and tiles many at a time, on the worker threads where the array is large enough to repay them.
import { inflateAll } from "#zlib";
import { pauseIfBusy } from "../../../array/pause.js";
import { runStripJob, type StripJob } from "../../../codecs/strips.js";
import type { ChunkPool } from "../../../codecs/threads/pool.js";
import { type Page, segmentBytesOf, type Segments } from "./segments.js";

/** Less than this is done before a worker would have started, or would have been told of it. */
const WORTH_THREADS_BYTES = 2 ** 24;
const WORTH_MESSAGE_BYTES = 2 ** 16;
/** Buffers come in steps of this size, so that they suit the next batch too. */
const BUFFER_STEP = 2 ** 19;

export class BatchDecoder {
  readonly #segments: Segments;
  readonly #pool?: ChunkPool;
  readonly #free: ArrayBufferLike[] = [];

  constructor(segments: Segments, arrayBytes: number, pool?: ChunkPool) {
    this.#segments = segments;
    if (pool && pool.threads > 1 && arrayBytes >= WORTH_THREADS_BYTES) this.#pool = pool;
  }

  /** The job of decoding the segments from `first` up to `end`, with their bytes read in. */
  async read(page: Page, first: number, end: number): Promise<StripJob> {
    const { compression, coding } = page.layout;
    const strips = page.byteCounts
      .slice(first, end)
      .map((length, at) => ({ length, size: segmentBytesOf(page.layout, first + at) }));
    const [length, size] = (["length", "size"] as const).map((key) => strips.reduce((sum, each) => sum + each[key], 0));
    let buffer = this.#free.pop();
    if (!buffer || buffer.byteLength < size + length) {
      const needed = size + length;
      buffer = new ArrayBuffer(Math.min(2 * needed, Math.ceil(needed / BUFFER_STEP) * BUFFER_STEP));
    }
    const bytes = new Uint8Array(buffer, size, length);
    await this.#segments.readStored(page, first, end, bytes);
    return { action: "strips", scheme: compression.scheme as StripJob["scheme"], coding, strips, bytes };
  }

  /** `use` must not keep the rows. False if something is wrong with the data. */
  async run(job: StripJob, use: (rows: Uint8Array) => void): Promise<boolean> {
    const pool = job.bytes.byteOffset >= WORTH_MESSAGE_BYTES ? this.#pool : undefined;
    const decoding = pool
      ? pool.run(job)
      : pauseIfBusy().then(() => runStripJob(job, (bytes, size) => inflateAll(bytes, "zlib", size)));
    const rows = await decoding.catch(() => undefined);
    if (!rows) return false;
    use(rows);
    this.#free.push(rows.buffer);
    return true;
  }

  get hasThreads(): boolean {
    return this.#pool !== undefined;
  }

  /** Lets go of the buffers. */
  rest(): void {
    this.#free.length = 0;
  }
}
