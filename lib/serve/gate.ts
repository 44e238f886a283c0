import { throwIfAborted } from "../array/errors.js";

/** Lets so many do their work at once. The others wait in order, and leave if their signal is aborted. */
export class Gate {
  #free: number;
  readonly #waiting = new Set<() => void>();
  readonly #patient = new Set<() => void>();

  constructor(places: number) {
    this.#free = places;
  }

  get waiting(): number {
    return this.#waiting.size + this.#patient.size;
  }

  /** One that `isPatient` lets all go first that are not. */
  async run<Result>(signal: AbortSignal, work: () => Promise<Result>, isPatient = false): Promise<Result> {
    throwIfAborted(signal);
    if (this.#free > 0) this.#free--;
    else if (!(await this.#wait(isPatient ? this.#patient : this.#waiting, signal))) throwIfAborted(signal);
    try {
      return await work();
    } finally {
      const [next] = this.#waiting.size > 0 ? this.#waiting : this.#patient;
      if (next) next();
      else this.#free++;
    }
  }

  /** Whether a place was handed over. */
  #wait(queue: Set<() => void>, signal: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const end = (hasPlace: boolean): void => {
        queue.delete(enter);
        signal.removeEventListener("abort", leave);
        resolve(hasPlace);
      };
      const enter = (): void => end(true);
      const leave = (): void => end(false);
      queue.add(enter);
      signal.addEventListener("abort", leave);
    });
  }
}
