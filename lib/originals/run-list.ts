// A file's runs in little memory: libtiff cuts 2 GiB into a quarter of a million strips, which cannot be joined once compressed.
import { sameShape } from "../array/shape.js";
import type { Run } from "../stream/runs.js";
import { joinRuns } from "./split.js";

function areAlike(a: Run, b: Run): boolean {
  return (
    a.recipe === b.recipe &&
    a.member === b.member &&
    a.skip === b.skip &&
    a.more === b.more &&
    sameShape(a.box.shape, b.box.shape) &&
    sameShape(a.padded ?? a.box.shape, b.padded ?? b.box.shape)
  );
}

export class RunList implements Iterable<Run> {
  /** Runs that differ only in where they lie share one of these. */
  readonly #patterns: Run[] = [];
  /** For each run its pattern's place, its position and length, and its box's start. */
  readonly #numbers: number[] = [];
  readonly #offsets: number[] = [];
  #last?: Run;

  add(run: Run): void {
    const joined = this.#last && joinRuns(this.#last, run);
    if (!joined) this.#storeLast();
    this.#last = joined ?? run;
  }

  #storeLast(): void {
    const run = this.#last;
    if (!run) return;
    if (this.#patterns.length === 0 || !areAlike(this.#patterns[this.#patterns.length - 1], run))
      this.#patterns.push(run);
    this.#offsets.push(this.#numbers.length);
    this.#numbers.push(this.#patterns.length - 1, run.position, run.length, ...run.box.start);
    this.#last = undefined;
  }

  /** By position, and without those that overlap an earlier one: some writers store equal tiles once. */
  *[Symbol.iterator](): Iterator<Run> {
    this.#storeLast();
    const numbers = this.#numbers;
    let end = 0;
    for (const at of this.#offsets.sort((a, b) => numbers[a + 1] - numbers[b + 1])) {
      const { member, box, padded, skip, more, recipe } = this.#patterns[numbers[at]];
      const position = numbers[at + 1];
      const length = numbers[at + 2];
      if (position < end) continue;
      end = position + length;
      const start = numbers.slice(at + 3, at + 3 + box.shape.length);
      yield { position, length, more, member, box: { start, shape: box.shape }, padded, skip, recipe };
    }
  }
}
