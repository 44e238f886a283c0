// Work on many files. Small files go whole to worker threads, in batches. A large file is done here, and keeps the
// threads busy with its chunks.
import type { Worker } from "node:worker_threads";
import { sumOf } from "../array/lists.js";
import { type ErrorCode, RawArrayError, throwIfAborted } from "../array/errors.js";
import { sharedPool } from "../codecs/threads/worker-pool.js";
import type { Progress, ProgressOptions } from "../stream/progress.js";

export interface TaskOptions extends ProgressOptions {
  threads?: number;
  codec?: string;
}

/** Jobs and outcomes cross between threads, so they are plain data. */
export interface Task<Job, Outcome, Options extends TaskOptions> {
  /** worker.ts finds it by this. */
  name: string;
  /** How often it goes through a job's bytes. */
  passes: number;
  describe(job: Job): { file: string; size: number };
  /** Gives an outcome for each job. It throws only what must end the whole run. */
  run(jobs: Job[], options: Options): Promise<Outcome[]>;
}

export type Request = "ping" | "stop" | { id: number; task: string; jobs: unknown[]; options: TaskOptions };
export type Reply = { id: number } & ({ outcomes: unknown[] } | { code: ErrorCode; message: string; file?: string });

/** A larger file has enough chunks for several threads. */
const SMALL_FILE_BYTES = 2 ** 23;
const BATCH_FILES = 32;
const BATCH_BYTES = 2 ** 22;
/** A worker has its next batch at hand while the disk syncs the last. */
const BATCHES_PER_WORKER = 2;
/** Less work than packing so many bytes is done before a worker has started. A file counts for some by itself. */
const WORTH_WORKERS_BYTES = 2 ** 24;
const BYTES_PER_FILE = 2 ** 17;
const SLOWNESS_OF_MAX = 32;

/** Turns the progress of each job into that of the whole. */
export class Meter {
  #done = 0;

  constructor(
    private readonly stage: Progress["stage"],
    private readonly total: number,
    private readonly options: ProgressOptions,
  ) {}

  advance(file: string, bytes: number): void {
    const { stage, total } = this;
    this.#done += bytes;
    this.options.onProgress?.({ stage, file, done: Math.min(total, Math.round(this.#done)), total });
  }

  /** Counts `size` bytes while `work` goes on, which makes so many passes. */
  async during<Result>(
    { file, size }: { file: string; size: number },
    passes: number,
    work: (onProgress: ProgressOptions["onProgress"]) => Promise<Result>,
  ): Promise<Result> {
    let pass = 0;
    let last = 0;
    let counted = 0;
    this.advance(file, 0);
    const result = await work(({ done, total }) => {
      if (done < last) pass++;
      last = done;
      const now = Math.max(counted, size * Math.min(1, (pass + done / (total || 1)) / passes));
      this.advance(file, now - counted);
      counted = now;
    });
    this.advance(file, size - counted);
    return result;
  }
}

class FileWorker {
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #requests = 0;
  #death?: string;

  private constructor(readonly thread: Worker) {
    thread.on("message", (reply: Reply) => this.#waiting.get(reply.id)?.(reply));
    thread.on("error", ({ message }) => this.#die(message)).on("exit", (code) => this.#die(`exit code ${code}`));
  }

  /** Undefined where no thread can be had, as inside someone's bundle. */
  static async start(): Promise<FileWorker | undefined> {
    try {
      const thread = (await import("./start-worker.js")).startFileWorker();
      thread.postMessage("ping" satisfies Request);
      await new Promise((resolve, reject) => thread.once("message", resolve).once("error", reject));
      return new FileWorker(thread);
    } catch {
      return undefined;
    }
  }

  #die(cause: string): void {
    this.#death ??= `a worker thread failed (${cause}); try again with --threads 1 (threads: 1)`;
    for (const [id, answer] of this.#waiting) answer({ id, code: "IO", message: this.#death });
  }

  async run(task: string, jobs: unknown[], options: TaskOptions): Promise<unknown[]> {
    if (this.#death) throw new RawArrayError("IO", this.#death);
    const id = this.#requests++;
    const replied = new Promise<Reply>((answer) => this.#waiting.set(id, answer));
    this.thread.postMessage({ id, task, jobs, options } satisfies Request);
    const reply = await replied;
    this.#waiting.delete(id);
    if ("outcomes" in reply) return reply.outcomes;
    throw new RawArrayError(reply.code, reply.message, { file: reply.file });
  }
}

/** The options as a worker gets them. Undefined where a caller has put in something that cannot be sent. */
function forWorkers(options: TaskOptions): TaskOptions | undefined {
  const plain = Object.entries(options).filter(([key, value]) => key !== "signal" && typeof value !== "function");
  try {
    return structuredClone({ ...Object.fromEntries(plain), threads: 1 });
  } catch {
    return undefined;
  }
}

function* batchesOf<Job>(jobs: Job[], sizeOf: (job: Job) => number, mostFiles: number): Generator<Job[]> {
  let batch: Job[] = [];
  let bytes = 0;
  for (const job of jobs) {
    batch.push(job);
    bytes += sizeOf(job);
    if (batch.length < mostFiles && bytes < BATCH_BYTES) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}

/**
 * Runs every job, and hands each batch to `onDone` in no fixed order, one call at a time.
 * It stops at the first failure, once the work that is under way has ended.
 */
export async function schedule<Job, Outcome, Options extends TaskOptions>(
  task: Task<Job, Outcome, Options>,
  jobs: Job[],
  options: Options,
  meter: Meter,
  onDone: (done: [Job, Outcome][]) => void | Promise<void>,
): Promise<void> {
  const { signal } = options;
  const sizeOf = (job: Job): number => task.describe(job).size;
  const describe = (batch: Job[]): { file: string; size: number } => ({
    file: task.describe(batch[0]).file,
    size: sumOf(batch, sizeOf),
  });
  let turn: Promise<unknown> = Promise.resolve();
  function handOver(batch: Job[], outcomes: Outcome[]): Promise<void> {
    const handed = turn.then(() => onDone(batch.map((job, at) => [job, outcomes[at]])));
    turn = handed.catch(() => {});
    return handed;
  }

  const small = jobs.filter((job) => sizeOf(job) <= SMALL_FILE_BYTES);
  const { threads } = sharedPool(options.threads);
  const weightOf = (job: Job): number => BYTES_PER_FILE + sizeOf(job) * (options.codec === "max" ? SLOWNESS_OF_MAX : 1);
  const weight = sumOf(small, weightOf);
  const isMuch = small.length > 1 && weight >= WORTH_WORKERS_BYTES;
  // Few files are handed over one by one, so that each is safe as soon as it can be.
  const mostFiles = isMuch ? Math.min(BATCH_FILES, Math.ceil(small.length / (2 * BATCHES_PER_WORKER * threads))) : 1;
  const queue = [...batchesOf(small, sizeOf, mostFiles)].reverse();
  const failures: unknown[] = [];

  async function feed(worker: FileWorker, sent: TaskOptions): Promise<void> {
    while (queue.length > 0 && failures.length === 0 && !signal?.aborted) {
      const batch = queue.pop() as Job[];
      const outcomes = await meter.during(describe(batch), 1, () => worker.run(task.name, batch, sent));
      await handOver(batch, outcomes as Outcome[]);
    }
  }
  async function employ(sent: TaskOptions): Promise<void> {
    const worker = await FileWorker.start();
    if (!worker) return;
    const stop = (): void => worker.thread.postMessage("stop" satisfies Request);
    signal?.addEventListener("abort", stop);
    const feeding = Array.from({ length: BATCHES_PER_WORKER }, () => feed(worker, sent));
    await Promise.all(feeding.map((fed) => fed.catch((error: unknown) => failures.push(error))));
    signal?.removeEventListener("abort", stop);
    await worker.thread.terminate();
  }

  const sent = isMuch && threads > 1 && forWorkers(options);
  if (sent) {
    const wanted = Math.min(threads, queue.length, Math.ceil((2 * weight) / WORTH_WORKERS_BYTES));
    await Promise.all(Array.from({ length: wanted }, () => employ(sent)));
  }
  throwIfAborted(signal);
  if (failures.length > 0) throw failures[0];

  const large = jobs.filter((job) => sizeOf(job) > SMALL_FILE_BYTES).map((job) => [job]);
  for (const batch of [...queue.reverse(), ...large]) {
    const outcomes = await meter.during(describe(batch), task.passes * batch.length, (onProgress) => {
      throwIfAborted(signal);
      return task.run(batch, { ...options, onProgress });
    });
    await handOver(batch, outcomes);
  }
  throwIfAborted(signal);
}
