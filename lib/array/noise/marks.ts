// Finds the values that mean something of their own, such as saturation, a mask or a detector's gap.
import { type DType, dtypeInfo } from "../dtype.js";
import { sum } from "../lists.js";
import { type ChannelSurvey, PATCH, type Patch, SIDE } from "./survey.js";

/** The distinct finite values of some patches, rising, and how often each occurs. */
export interface Tally {
  values: number[];
  counts: number[];
}

/** Detectors mark gaps and bad pixels with -1, -2 and so on, or with the same bits in an unsigned type. */
const MARKS_BY_CUSTOM = 4;

export function tallyOf(patches: readonly Patch[], without?: ReadonlySet<number>): Tally {
  const sorted = new Float64Array(patches.length * PATCH);
  patches.forEach(({ values }, number) => sorted.set(values, number * PATCH));
  const tally: Tally = { values: [], counts: [] };
  for (const value of sorted.sort()) {
    if (value === tally.values.at(-1)) tally.counts[tally.counts.length - 1]++;
    else if (Number.isFinite(value) && !without?.has(value)) {
      tally.values.push(value);
      tally.counts.push(1);
    }
  }
  return tally;
}

/** The values that are far commoner than those close to them. */
export function spikesIn({ values, counts }: Tally): number[] {
  return values.filter((value, rank) => {
    if (counts[rank] < 5) return false;
    const around = [rank - 2, rank - 1, rank + 1, rank + 2].filter((other) => other in values);
    const distances = around.map((other) => Math.abs(values[other] - value));
    const close = around.filter((_, at) => distances[at] <= 8 * Math.min(...distances));
    return counts[rank] > 4 + 3 * Math.max(0, ...close.map((other) => counts[other]));
  });
}

/** The lowest and highest values count too, since a single saturated pixel looks like any other. */
export function marksOf(channels: readonly ChannelSurvey[], spikes: readonly number[], dtype: DType): Set<number> {
  const extremes = channels.flatMap((channel) => channel.extremes);
  const lowest = Math.min(...extremes);
  const { kind, itemSize } = dtypeInfo(dtype);
  const limit = Number(1n << BigInt(8 * itemSize));
  const isByCustom = (value: number): boolean =>
    kind === "uint" ? value >= limit - MARKS_BY_CUSTOM : value < 0 && lowest >= -MARKS_BY_CUSTOM && value % 1 === 0;
  const known = channels.flatMap((channel) => [...channel.marks]);
  return new Set([lowest, Math.max(...extremes), ...extremes.filter(isByCustom), ...spikes, ...known]);
}

/** Whether a patch shows noise alone. A mark may be one of its values by chance, but is then in the midst of them. */
export function isUnmarked(values: Float64Array, marks: ReadonlySet<number>): boolean {
  const found: number[] = [];
  let lowest = Infinity;
  let highest = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) return false;
    if (marks.has(value)) {
      found.push(value);
    } else {
      lowest = Math.min(lowest, value);
      highest = Math.max(highest, value);
    }
  }
  return found.length <= PATCH / 4 && found.every((mark) => mark > lowest && mark < highest);
}

/** A patch with each of a few marks replaced by the mean of its neighbours, which can only lessen its noise. */
export function withMarksFilled(values: Float64Array, marks: ReadonlySet<number>): Float64Array | undefined {
  const isOrdinary = (value: number): boolean => Number.isFinite(value) && !marks.has(value);
  if (values.filter(isOrdinary).length < 0.75 * PATCH) return undefined;
  const filled = values.map((value, at) => {
    if (isOrdinary(value)) return value;
    const beside = [-1, 1].filter((side) => Math.floor((at + side) / SIDE) === Math.floor(at / SIDE));
    const near = [...beside, -SIDE, SIDE].map((offset) => values[at + offset]).filter(isOrdinary);
    return sum(near) / near.length;
  });
  return filled.every(Number.isFinite) ? filled : undefined;
}
