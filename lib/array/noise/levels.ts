// The values that a channel is rounded to, and which of them each value goes to.
import { type DType, dtypeInfo } from "../dtype.js";
import { bytesFromNumbers, numbersFromBytes } from "../values/numbers.js";
import type { NoiseBand } from "./record.js";

export interface Spacing {
  dtype: DType;
  /** The distance between the values that can occur, or 0 where any can. */
  unit: number;
  /** The levels go out from here, no further than `lowest` and `highest`. Values beyond them stay as they are. */
  anchor: number;
  lowest: number;
  highest: number;
  /** These stay as they are, and no other value becomes one of them. */
  marks: ReadonlySet<number>;
  /** The step that is wanted at a brightness. */
  stepAt(value: number): number;
}

/** Whole numbers are not rounded to steps of fewer units, which would save next to nothing. */
const SMALLEST_STEP = 1.75;
/** With more, a codec could not replace them by their ranks. */
const MOST_LEVELS = 2 ** 16;
const BUCKETS = 2 ** 14;
/** A band of the record ends where the step has changed by this factor. */
const BAND_SPREAD = 1.5;

/** The mean distance between levels at which whole numbers get the error that `step` gives any others, step² / 12. */
function inWholeUnits(step: number): number {
  if (step < SMALLEST_STEP) return 1;
  // Steps of a few units come out uneven, which adds to their error.
  const safe = step > 2.4 && step < 5 ? 0.93 * step : step;
  return safe * safe < 8 ? 1 / (1 - (safe * safe) / 12) : safe;
}

function chooseLevels({ dtype, unit, anchor, lowest, highest, marks, stepAt }: Spacing): Float64Array {
  const strideAt = (value: number): number => (unit ? unit * inWholeUnits(stepAt(value) / unit) : stepAt(value));
  const levels: number[] = [];
  for (const direction of [-1, 1]) {
    const end = direction < 0 ? lowest : highest;
    for (let place = anchor, count = 0; count < MOST_LEVELS / 2; count++) {
      if (direction * (end - place) <= 0) place = end;
      const level = unit ? anchor + unit * Math.round((place - anchor) / unit) : place;
      levels.push(marks.has(level) ? level - direction * (unit || strideAt(level) / 8) : level);
      if (place === end) break;
      place += direction * strideAt(place + (direction * strideAt(place)) / 2);
    }
  }
  const inRange = levels.filter((level) => level >= lowest && level <= highest);
  const stored = numbersFromBytes(dtype, bytesFromNumbers(dtype, inRange)).sort();
  return stored.filter((level, at) => level !== stored[at - 1] && !marks.has(level));
}

/** A number from -0.5 to 0.5 that depends on a position alone, so that the same input gives the same output. */
function scatter(position: number): number {
  const mixed = Math.imul(position ^ (position >>> 16), 0x9e3779b1);
  const again = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
  return (Math.imul(again ^ (again >>> 13), 0xc2b2ae35) + 0.5) / 2 ** 32;
}

const roundedUp = (value: number): number => Number((1.001 * value).toPrecision(4));

export class Levels {
  readonly values: Float64Array;
  /** The same values, as the dtype stores them. */
  readonly bytes: Uint8Array;
  /** From each of these up, a value goes to the next level. */
  readonly #thresholds: Float64Array;
  /** For equal parts of the range, a level that is not above any value in the part. */
  readonly #starts = new Int32Array(BUCKETS + 1);
  readonly #bucketsPerValue: number;
  /** Whether a mark lies between a level and the next. */
  readonly #hasMark: Uint8Array;

  constructor(private readonly spacing: Spacing) {
    const values = (this.values = chooseLevels(spacing));
    this.bytes = bytesFromNumbers(spacing.dtype, values);
    this.#thresholds = values.map((level, at) => {
      const gap = this.#gapAfter(at);
      // Where the steps grow, rounding to the nearest level would lower a mean by a 12th of their growth.
      const shift = (this.#gapAfter(at - 1) - this.#gapAfter(at + 1)) / 24;
      const mostShift = Math.max(0, Math.min(gap / 8, (gap - spacing.unit) / 2));
      return gap > 0 ? level + gap / 2 + Math.max(-mostShift, Math.min(mostShift, shift)) : Infinity;
    });
    this.#bucketsPerValue = BUCKETS / (values[values.length - 1] - values[0]) || 0;
    for (let at = 0; at < values.length; at++)
      this.#starts.fill(at, this.#bucketOf(values[at]) + 1, this.#bucketOf(values[at + 1]) + 1);
    this.#hasMark = new Uint8Array(values.length);
    for (const mark of spacing.marks) this.#hasMark[this.#below(mark)] = 1;
  }

  #gapAfter(at: number): number {
    return this.values[at + 1] - this.values[at] || 0;
  }

  #bucketOf(value: number): number {
    return ((value - this.values[0]) * this.#bucketsPerValue) | 0;
  }

  /** The last level that is not above `value`, or -1 where that is outside them all. */
  #below(value: number): number {
    const { values } = this;
    if (!(value >= values[0] && value < values[values.length - 1])) return -1;
    let at = this.#starts[this.#bucketOf(value)];
    while (values[at + 1] <= value) at++;
    return at;
  }

  /** The number of the level that the value at a position in the array goes to, or -1 if it stays as it is. */
  levelFor(value: number, position: number): number {
    const at = this.#below(value);
    if (at < 0 || value === this.values[at] || (this.#hasMark[at] && this.spacing.marks.has(value))) return -1;
    // A whole number stands for all that is within half a unit of it, so one at a threshold goes both ways.
    return at + Number(value + this.spacing.unit * scatter(position) >= this.#thresholds[at]);
  }

  bands(): NoiseBand[] {
    const { values } = this;
    const { dtype, unit, stepAt } = this.spacing;
    const isWhole = dtypeInfo(dtype).kind !== "float";
    const bands: NoiseBand[] = [];
    for (const [at, level] of values.entries()) {
      let band = bands.at(-1);
      const growth = band ? stepAt(level) / stepAt(band.from) : Infinity;
      if (!band || growth > BAND_SPREAD || growth < 1 / BAND_SPREAD)
        bands.push((band = { from: level, to: level, step: 0, largestError: 0 }));
      const fromBelow = at > 0 ? level - this.#thresholds[at - 1] : 0;
      const fromAbove = at + 1 < values.length ? this.#thresholds[at] - level : 0;
      const reach = Math.max(fromBelow, fromAbove) + unit / 2;
      const gap = Math.max(this.#gapAfter(at - 1), this.#gapAfter(at));
      band.to = level;
      band.step = Math.max(band.step, Number.isInteger(gap) ? gap : roundedUp(gap));
      band.largestError = Math.max(band.largestError, isWhole ? Math.ceil(reach) - 1 : roundedUp(reach));
    }
    return bands;
  }
}
