import { encodeChunk } from "../chunk.js";
import {
  type ChunkPlace,
  FRAME_BYTES,
  frameLength,
  MAX_LABEL_BYTES,
  openFrame,
  PIECE,
  readFrame,
  writeFrame,
} from "../frame.js";
import { decodeOriginalPiece, encodeOriginalPiece } from "../original-piece.js";
import type { StripJob } from "../strips.js";
import type { SlabJob } from "./slab-job.js";
import type { PackedCodec } from "../tiling.js";
import { pauseIfBusy } from "../../array/pause.js";

/** One chunk to encode or decode, or one piece of a section, whose tile is a row of bytes. */
export interface ChunkJob extends ChunkPlace {
  /** "blank" gives zeros, so that a lost chunk keeps its turn among the others. */
  action: PackedCodec | "decode" | "blank";
  /** The input, at the start of a buffer with room for the output. The buffer is given away, and returns with it. */
  bytes: Uint8Array;
}

export type Job = ChunkJob | SlabJob | StripJob;

/** Somewhere to run chunk jobs. */
export interface ChunkPool {
  readonly threads: number;
  /** How many callers have several arrays under way at once, which together repay the workers. */
  batches?: number;
  run(job: Job): Promise<Uint8Array>;
  /** Ends the idle workers, which is the only way to get back the memory that their kernels have grown to. */
  shed?(): Promise<void>;
  /** Says that nobody waits for these jobs any more. */
  abandon?(jobs: readonly Job[]): void;
}

export interface PoolOptions {
  /** Takes the chunks of large arrays. Without it they are done on this thread. */
  pool?: ChunkPool;
}

export function runChunkJob(job: ChunkJob): Uint8Array {
  const { action, bytes, tile } = job;
  if (action === "blank") return bytes.fill(0);
  if (action === "decode") {
    const values =
      job.kind === PIECE ? decodeOriginalPiece(openFrame(bytes, job), tile.shape[0]) : readFrame(bytes, job);
    const output = new Uint8Array(bytes.buffer, 0, values.length);
    output.set(values);
    return output;
  }
  const chunk = job.kind === PIECE ? encodeOriginalPiece(bytes, action) : encodeChunk(bytes, tile, action);
  const frame = new Uint8Array(bytes.buffer, 0, frameLength(chunk, job));
  return writeFrame(frame, chunk, job);
}

/** Enough to keep the workers busy while the next slab is read. */
export const QUEUED_PER_THREAD = 4;
const MAX_FREE_BUFFERS = 32;

const THIS_THREAD: ChunkPool = {
  threads: 0,
  async run(job) {
    await pauseIfBusy();
    return runChunkJob(job as ChunkJob);
  },
};

/** Less than this is done before a worker would have started. */
export const WORTH_THREADS_BYTES: Record<PackedCodec, number> = { fast: 2 ** 26, balanced: 2 ** 23, max: 2 ** 20 };
/** Less than this is done before it would have reached a worker that is running. */
const WORTH_A_MESSAGE_BYTES = 2 ** 15;

export function poolFor(codec: PackedCodec, chunks: number, byteLength: number, { pool }: PoolOptions): ChunkPool {
  if (!pool || pool.threads === 1) return THIS_THREAD;
  if (pool.batches && byteLength >= WORTH_A_MESSAGE_BYTES) return pool;
  return chunks > 1 && byteLength >= WORTH_THREADS_BYTES[codec] ? pool : THIS_THREAD;
}

export type Outcome = { number: number; output: Uint8Array } | { number: number; output?: undefined; error: unknown };

/** Buffers for jobs. The same few go round, so that a long run allocates nothing. */
export class JobBuffers {
  readonly #free: ArrayBufferLike[] = [];
  readonly #capacity: number;

  constructor(largestTileBytes: number) {
    this.#capacity = FRAME_BYTES + MAX_LABEL_BYTES + largestTileBytes;
  }

  take(length: number): Uint8Array {
    return new Uint8Array(this.#free.pop() ?? new ArrayBuffer(this.#capacity), 0, length);
  }

  giveBack({ buffer }: Uint8Array): void {
    if (this.#free.length < MAX_FREE_BUFFERS) this.#free.push(buffer);
  }
}

type Running = { job: ChunkJob; outcome: Promise<Outcome> };

async function* drainTo(count: number, running: Running[], buffers: JobBuffers): AsyncGenerator<Outcome> {
  while (running.length > count) {
    const outcome = await running.splice(0, 1)[0].outcome;
    yield outcome;
    if (outcome.output) buffers.giveBack(outcome.output);
  }
}

/**
 * Runs jobs with enough of them waiting to keep every thread busy, and gives their outcomes in order.
 * Each output is valid only until the next is asked for.
 */
export async function* runInOrder(
  pool: ChunkPool,
  jobs: AsyncIterable<ChunkJob>,
  buffers: JobBuffers,
): AsyncGenerator<Outcome> {
  const running: Running[] = [];
  try {
    for await (const job of jobs) {
      const { number } = job;
      const outcome = pool.run(job).then(
        (output) => ({ number, output }),
        (error: unknown) => ({ number, error }),
      );
      running.push({ job, outcome });
      yield* drainTo(QUEUED_PER_THREAD * pool.threads, running, buffers);
    }
    yield* drainTo(0, running, buffers);
  } finally {
    if (running.length > 0) pool.abandon?.(running.map(({ job }) => job));
  }
}
