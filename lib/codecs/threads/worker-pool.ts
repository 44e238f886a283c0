import type { Worker } from "node:worker_threads";
import { RawArrayError } from "../../array/errors.js";
import { defaultThreads } from "./cores.js";
import type { ChunkPool, Job } from "./pool.js";
import type { WorkerReply } from "./worker.js";

/** Further workers start only when these are all busy. */
const WARM_WORKERS = 4;
/** A worker has its next job at hand, so that it never waits for this thread. */
const JOBS_PER_WORKER = 2;
const IDLE_MILLISECONDS = 2000;

interface Task {
  job: Job;
  resolve(output: Uint8Array): void;
  reject(error: RawArrayError): void;
}

async function loadWorkerStarter(): Promise<() => Worker> {
  const [threads, { WORKER_SCRIPT }] = await Promise.all([
    import("node:worker_threads"),
    import("./worker.generated.js"),
  ]);
  return () => new threads.default.Worker(WORKER_SCRIPT, { eval: true, execArgv: [] });
}

/** Worker threads for chunks. They start when there is work, keep the process alive only meanwhile, and end when idle. */
export class WorkerPool implements ChunkPool {
  readonly threads: number;
  batches = 0;
  readonly #workers = new Map<Worker, Task[]>();
  readonly #waiting: Task[] = [];
  #starter?: Promise<() => Worker>;
  #idleTimer?: NodeJS.Timeout;

  /** With one thread, everything stays on the calling thread. */
  constructor(threads = defaultThreads()) {
    if (!Number.isInteger(threads) || threads < 1) {
      throw new RawArrayError("INVALID_ARGUMENT", `threads must be a whole number from 1 up, not ${threads}`);
    }
    this.threads = threads;
  }

  run(job: Job): Promise<Uint8Array> {
    clearTimeout(this.#idleTimer);
    return new Promise((resolve, reject) => {
      this.#waiting.push({ job, resolve, reject });
      // A worker that is full of abandoned jobs must keep the process alive again, for this one's turn to come.
      for (const [worker, tasks] of this.#workers) if (tasks.length > 0) worker.ref();
      this.#dispatch();
    });
  }

  /** Starts the workers ahead of a large job, so that they are ready once its input is open. */
  warmUp(): void {
    if (this.threads === 1) return;
    this.#withStarter((start) => {
      while (this.#workers.size < Math.min(this.threads, WARM_WORKERS)) this.#rest(this.#adopt(start())[0]);
    });
  }

  abandon(jobs: readonly Job[]): void {
    const isAbandoned = ({ job }: Task): boolean => jobs.includes(job);
    for (const task of this.#waiting.splice(0)) {
      if (isAbandoned(task)) task.reject(new RawArrayError("ABORTED", "the job was abandoned"));
      else this.#waiting.push(task);
    }
    if (this.#waiting.length > 0) return;
    for (const [worker, tasks] of this.#workers) if (tasks.every(isAbandoned)) worker.unref();
  }

  async shed(): Promise<void> {
    const idle = [...this.#workers].filter(([, tasks]) => tasks.length === 0).map(([worker]) => worker);
    for (const worker of idle) this.#workers.delete(worker);
    await Promise.all(idle.map((worker) => worker.terminate()));
  }

  /** Ends the workers now. A later job starts new ones. */
  async close(): Promise<void> {
    await this.#stop(new RawArrayError("CLOSED", "the worker threads were stopped"));
  }

  #withStarter(work: (start: () => Worker) => void): void {
    (this.#starter ??= loadWorkerStarter()).then(work).catch((cause: unknown) => this.#fail(cause));
  }

  #dispatch(): void {
    this.#withStarter((start) => {
      while (this.#waiting.length > 0 && this.#assignNext(start));
    });
  }

  #assignNext(start: () => Worker): boolean {
    let [leastBusy] = [...this.#workers].sort(([, a], [, b]) => a.length - b.length);
    if (leastBusy?.[1].length !== 0 && this.#workers.size < this.threads) leastBusy = this.#adopt(start());
    const [worker, tasks] = leastBusy;
    if (tasks.length >= JOBS_PER_WORKER) return false;
    const [task] = this.#waiting.splice(0, 1);
    tasks.push(task);
    worker.ref();
    worker.postMessage(task.job, "bytes" in task.job ? [task.job.bytes.buffer as ArrayBuffer] : []);
    return true;
  }

  #adopt(worker: Worker): [Worker, Task[]] {
    const tasks: Task[] = [];
    const onDeath = (cause: unknown): void => void (this.#workers.has(worker) && this.#fail(cause));
    worker.on("error", onDeath).on("messageerror", onDeath);
    worker.on("exit", (code) => onDeath(new Error(`exit code ${code}`)));
    worker.on("message", (reply: WorkerReply) => {
      if (!this.#workers.has(worker)) return;
      const task = tasks.shift();
      if ("output" in reply) task?.resolve(reply.output);
      else task?.reject(new RawArrayError(reply.code, reply.message));
      if (this.#waiting.length > 0) this.#dispatch();
      if (tasks.length === 0) this.#rest(worker);
    });
    this.#workers.set(worker, tasks);
    return [worker, tasks];
  }

  #rest(worker: Worker): void {
    worker.unref();
    if (this.#waiting.length > 0 || [...this.#workers.values()].some((tasks) => tasks.length > 0)) return;
    clearTimeout(this.#idleTimer);
    this.#idleTimer = setTimeout(() => void this.close(), IDLE_MILLISECONDS).unref();
  }

  #fail(cause: unknown): void {
    const message = `a worker thread failed (${cause instanceof Error ? cause.message : String(cause)})`;
    void this.#stop(new RawArrayError("IO", `${message}; try again with --threads 1 (threads: 1)`, { cause }));
  }

  async #stop(reason: RawArrayError): Promise<void> {
    clearTimeout(this.#idleTimer);
    const workers = [...this.#workers];
    this.#workers.clear();
    for (const task of [...workers.flatMap(([, tasks]) => tasks), ...this.#waiting.splice(0)]) task.reject(reason);
    await Promise.all(workers.map(([worker]) => worker.terminate()));
  }
}

const sharedPools = new Map<number | undefined, WorkerPool>();

/** The process's pool with this many threads, so that many files pay for set-up once. It needs no closing. */
export function sharedPool(threads?: number): WorkerPool {
  const pool = sharedPools.get(threads) ?? new WorkerPool(threads);
  sharedPools.set(threads, pool);
  return pool;
}
