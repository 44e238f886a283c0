// Work on many files at once, within a bound on memory and under one progress bar.
import { throwIfAborted } from "../../array/errors.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import type { Pieces } from "../../stream/bytes/pieces.js";
import type { Progress, ProgressOptions } from "../../stream/progress.js";

/** A small file spends its time waiting for the disk. */
const MOST_AT_ONCE = 16;
/** Larger files go one at a time, and keep the threads busy by themselves. */
const BYTES_AT_ONCE = 2 ** 24;
const WORTH_THREADS_BYTES = 2 ** 23;

export const sizeOf = (files: Iterable<{ size: number }>): number =>
  [...files].reduce((total, { size }) => total + size, 0);

/** Stops at the first failure, once the work that is under way has ended. */
export async function together<Item>(
  items: Iterable<Item>,
  work: (item: Item) => Promise<unknown>,
  { signal, threads }: ProgressOptions & { threads?: number },
  bytesOf: (item: Item) => number = () => 0,
): Promise<void> {
  const failures: unknown[] = [];
  const pool = sharedPool(threads);
  let [running, bytes, begun, isBatch] = [0, 0, 0, false];
  let onEnd = (): void => {};
  const nextEnd = (): Promise<void> => new Promise((resolve) => (onEnd = resolve));
  for (const item of items) {
    const own = bytesOf(item);
    while (running === MOST_AT_ONCE || (running > 0 && bytes + own > BYTES_AT_ONCE)) await nextEnd();
    if (failures.length > 0 || signal?.aborted) break;
    [running, bytes, begun] = [running + 1, bytes + own, begun + own];
    if (!isBatch && begun >= WORTH_THREADS_BYTES) [isBatch, pool.batches] = [true, pool.batches + 1];
    void work(item)
      .catch((error: unknown) => failures.push(error))
      .then(() => {
        [running, bytes] = [running - 1, bytes - own];
        onEnd();
      });
  }
  while (running > 0) await nextEnd();
  if (isBatch) pool.batches--;
  throwIfAborted(signal);
  if (failures.length > 0) throw failures[0];
}

/** Turns the progress of each file into that of the whole tree. */
export class Meter {
  #done = 0;

  constructor(
    private readonly stage: Progress["stage"],
    private readonly total: number,
    private readonly options: ProgressOptions,
  ) {
    this.advance("", 0);
  }

  advance(file: string, bytes: number): void {
    this.#done += bytes;
    this.options.onProgress?.({
      stage: this.stage,
      file,
      done: Math.min(this.total, Math.round(this.#done)),
      total: this.total,
    });
  }

  async *counting(file: string, pieces: Pieces): AsyncGenerator<Uint8Array> {
    for await (const piece of pieces) {
      yield piece;
      this.advance(file, piece.length);
    }
  }

  /** Counts `bytes` while `work` goes on, which makes so many passes. Unless it gives true, they are taken back. */
  async during(
    file: string,
    bytes: number,
    passes: number,
    work: (options: ProgressOptions) => Promise<boolean>,
  ): Promise<void> {
    let [pass, last, counted] = [0, 0, 0];
    const onProgress = ({ done, total }: Progress): void => {
      if (done < last) pass++;
      last = done;
      const now = Math.max(counted, bytes * Math.min(1, (pass + done / (total || 1)) / passes));
      this.advance(file, now - counted);
      counted = now;
    };
    const isDone = await work({ signal: this.options.signal, onProgress });
    this.advance(file, (isDone ? bytes : 0) - counted);
  }
}
