// Chooses the model's settings by trying those of known writers. No decoder depends on any of this.
import { type DeflateKernel, LONGEST, numbersOf, type Settings, WINDOW } from "./model.js";

const HASH = { chromium: 0, libdeflate: 1, zlib: 15, zlibLarge: 16 };
const OTHER_ZLIB_HASHES = [14, 13, 12, 11, 10, 9, 8];
/** zlib keeps this much of its window free. */
const ZLIB_MARGIN = 262;
const ZLIB_REACHES = [9, 10, 11, 12, 13, 14, 15].map((bits) => 2 ** bits - ZLIB_MARGIN);
/** With Z_FILTERED, as libpng has it. */
const FILTERED_SHORTEST = 6;
const LIBDEFLATE_MOST_SHORTEST = 9;

/** `lookAhead`, `depth`, `good`, `lazy` and `nice` of levels 6, 9, 1, 5, 4, 3, 2, 7 and 8. */
const ZLIB_LEVELS = [
  [1, 128, 8, 16, 128],
  [1, 4096, 32, 258, 258],
  [0, 4, 4, 4, 8],
  [1, 32, 8, 16, 32],
  [1, 16, 4, 4, 16],
  [0, 32, 4, 6, 32],
  [0, 8, 4, 5, 16],
  [1, 256, 8, 32, 128],
  [1, 1024, 32, 128, 258],
];
const LIBDEFLATE_LEVELS = [
  [1, 35, 0, 65, 65],
  [2, 600, 0, 258, 258],
  [0, 2, 0, 258, 32],
  [1, 16, 0, 30, 30],
  [0, 16, 0, 258, 30],
  [0, 12, 0, 258, 14],
  [0, 6, 0, 258, 10],
  [1, 100, 0, 130, 130],
  [2, 300, 0, 258, 258],
];

function writerOf(hash: number, [lookAhead, depth, good, lazy, nice]: number[]): Settings {
  const isLibdeflate = hash === HASH.libdeflate;
  const reachOfThree = isLibdeflate ? (lookAhead ? 8192 : 4096) : lookAhead ? 4096 : WINDOW;
  const reach = isLibdeflate ? WINDOW - 1 : WINDOW - ZLIB_MARGIN;
  return { hash, lookAhead, depth, good, lazy, nice, shortest: 3, reachOfThree, reach };
}

/** The likeliest first. */
const WRITERS = ZLIB_LEVELS.flatMap((level, place) => [
  ...[HASH.zlib, HASH.zlibLarge, HASH.chromium].map((hash) => writerOf(hash, level)),
  writerOf(HASH.libdeflate, LIBDEFLATE_LEVELS[place]),
]);

/** A trial ends when its corrections have taken this many bytes. */
const TRIAL_BYTES = 64;
/** Settings whose corrections take no more than this are not worth bettering. */
const goodEnoughFor = (contentBytes: number): number => 4 + (contentBytes >> 12);
const MAX_PATIENCE_BYTES = 2 ** 24;
const NO_BUDGET = 2 ** 30;

/** The settings, with the limits that the segment's matches keep to. */
function narrowed(writer: Settings, kernel: DeflateKernel): Settings {
  const shortest = kernel.shortestMatch();
  const farthest = kernel.farthestMatch();
  if (shortest > LONGEST) return { ...writer, shortest };
  if (farthest === 1) return { ...writer, lookAhead: 0, lazy: LONGEST, reach: 1 };
  if (writer.hash === HASH.libdeflate) return { ...writer, shortest: Math.min(shortest, LIBDEFLATE_MOST_SHORTEST) };
  const reach = ZLIB_REACHES.find((each) => each >= farthest) ?? WINDOW;
  return { ...writer, reach, shortest: shortest >= FILTERED_SHORTEST ? FILTERED_SHORTEST : 3 };
}

interface Trial {
  writer: Settings;
  settings: Settings;
  /** How much of the content the budget lasted for. */
  covered: number;
  bytes: number;
}

function attempt(kernel: DeflateKernel, writer: Settings, settings: Settings, budget: number): Trial {
  kernel.useSettings(...numbersOf(settings));
  return { writer, settings, covered: kernel.trySettings(budget), bytes: kernel.correctionsLength() };
}

/** Remembers the settings from one stream of an input to the next, since one program most often wrote them all. */
export class Tuner {
  #writer = WRITERS[0];
  #settings = WRITERS[0];
  /** What the best settings took for each byte. Until `#patience` runs out, twice that is put up with. */
  #rate = 0;
  #patience = 0;
  #done = 0;

  /** Leaves the corrections of the segment that was just read in the kernel, and gives their settings. */
  correct(kernel: DeflateKernel): Settings {
    const length = kernel.contentLength();
    const budget = goodEnoughFor(length) + (this.#patience > 0 ? TRIAL_BYTES + Math.ceil(2 * this.#rate * length) : 0);
    this.#done += length;
    this.#patience -= length;
    // libdeflate chooses its shortest match anew for each block.
    if (this.#writer.hash === HASH.libdeflate) this.#settings = narrowed(this.#writer, kernel);
    const usual = attempt(kernel, this.#writer, this.#settings, budget);
    if (usual.covered === length) return this.#settings;
    const { writer, settings, bytes } = this.#race(kernel);
    this.#writer = writer;
    this.#settings = settings;
    this.#rate = bytes / length;
    this.#patience = bytes > goodEnoughFor(length) ? Math.min(4 * this.#done, MAX_PATIENCE_BYTES) : 0;
    return settings;
  }

  #race(kernel: DeflateKernel): Trial {
    const length = kernel.contentLength();
    let best: Trial = { writer: this.#writer, settings: this.#settings, covered: -1, bytes: 0 };
    function* writers(): Generator<Settings> {
      yield best.writer;
      yield* WRITERS;
      if (best.writer.hash > HASH.libdeflate) for (const hash of OTHER_ZLIB_HASHES) yield { ...best.writer, hash };
    }
    for (const writer of writers()) {
      const trial = attempt(kernel, writer, narrowed(writer, kernel), TRIAL_BYTES + goodEnoughFor(length));
      if (trial.covered === length && trial.bytes <= goodEnoughFor(length)) return trial;
      if (trial.covered > best.covered || (trial.covered === length && trial.bytes < best.bytes)) best = trial;
    }
    return attempt(kernel, best.writer, best.settings, NO_BUDGET);
  }
}
