import { throwIfAborted } from "../../../array/errors.js";
import { splitFrames } from "../../../codecs/frame.js";
import type { ChunkPool, Job, PoolOptions } from "../../../codecs/threads/pool.js";
import type { ByteSink } from "../../../io/sink.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import type { Packer } from "./packer.js";

/** `name` is the input's, for messages. */
export type QueueOptions = ReaderOptions & PoolOptions & { name: string };

type Afterwards = (chunks: Uint8Array, position: number) => void | Promise<void>;

/** Writes each chunk as soon as it and those before it are coded, even while the input keeps us waiting. */
export class ChunkQueue {
  readonly #waiting: { job: Job; finished: Promise<void> }[] = [];
  #written: Promise<unknown> = Promise.resolve();
  #isGivenUp = false;

  constructor(
    private readonly pool: ChunkPool,
    private readonly capacity: number,
    private readonly packer: Packer,
    private readonly append: ByteSink["append"],
    private readonly options: QueueOptions,
  ) {}

  /** Waits only while the queue is full. `afterwards` gets the job's chunks once they are written. */
  async add(job: Job, coded: Promise<Uint8Array>, afterwards: Afterwards): Promise<void> {
    const written = this.#written.then(async () => {
      const chunks = await coded;
      throwIfAborted(this.options.signal, this.options.name);
      if (this.#isGivenUp) return undefined;
      const position = this.packer.state.end;
      for (const { length } of splitFrames(chunks)) this.packer.noteChunk(length);
      await this.append(chunks);
      return { chunks, position };
    });
    const finished = written.then((done) => done && afterwards(done.chunks, done.position));
    // A failure is heard when the job's turn comes.
    for (const promise of [coded, finished]) promise.catch(() => {});
    this.#written = written;
    if (this.#waiting.push({ job, finished }) > this.capacity) await this.#waiting.shift()?.finished;
  }

  /** Runs `feed`, which adds the chunks, and waits until they are all finished. */
  async run(feed: () => Promise<void>): Promise<void> {
    try {
      await feed();
      while (this.#waiting.length > 0) await this.#waiting.shift()?.finished;
    } catch (error) {
      this.#isGivenUp = true;
      this.pool.abandon?.(this.#waiting.map(({ job }) => job));
      throw error;
    }
  }
}
