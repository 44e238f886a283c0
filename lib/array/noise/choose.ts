// Decides how each channel is rounded, or why it is not. In doubt it takes the smaller step.
import { type DType, dtypeInfo } from "../dtype.js";
import { sum } from "../lists.js";
import type { Camera } from "../values/precision.js";
import { Levels } from "./levels.js";
import { isUnmarked, marksOf, spikesIn, type Tally, tallyOf, withMarksFilled } from "./marks.js";
import {
  deviationAt,
  fitLine,
  FLOOR_SHARE,
  meanOf,
  type NoiseLine,
  pointsOf,
  type Spectrum,
  spectrumOf,
} from "./measure.js";
import { type ChannelSurvey, PATCH, type Patch, type Survey } from "./survey.js";

export interface NoiseChoice {
  dtype: DType;
  q: number;
  camera?: Camera;
  onWarning?: (message: string) => void;
}

/** A channel's levels, or why it stays lossless. */
export type Outcome = Levels | string;

const TOO_SMALL = "there are too few values to measure noise in";
const NO_NOISE = "no noise was found, as in labels, masks, low counts or smooth data";
const LOW_NOISE = "the noise is too small beside the distance between values, as in low counts";
const COARSE = "the values are already about as far apart as the steps would be";
const BIASED = "the noise is too uneven to round without moving the mean";
const TOO_WIDE = "the noise is too small a part of the range of values";

const FEWEST_PATCHES = 12;
/** Rounding is worth its loss if this share of the patches has steps of `WORTHWHILE_STEP` units. */
const WORTHWHILE_SHARE = 1 / 3;
const WORTHWHILE_STEP = 1.9;
/** Nothing is known of the noise this many standard deviations below the darkest patch, unless its line goes on. */
const DARK_MARGIN = 6;
/** Channels whose noise differs by less than this factor share their levels, which packs better. */
const ALIKE = 1.15;
/** The bias that is let pass, in standard deviations. Steps over `LARGEST_UNBIASED_Q` cannot keep to it. */
const MOST_BIAS = 0.015;
export const LARGEST_UNBIASED_Q = 2;
const PATCHES_PER_TRIAL = 256;
const SHRINKING = 0.7;
const MOST_SHRINKINGS = 4;

/** One channel, or several that are taken as one. */
interface Group {
  channels: ChannelSurvey[];
  spikes: number[];
  /** Of the patches without marks, and of their changes from one frame to the next. */
  spectra: Spectrum[];
  changes: Spectrum[];
}

function groupOf(channel: ChannelSurvey, dtype: DType): Group {
  const spikes = spikesIn(tallyOf(channel.patches));
  const marks = marksOf([channel], spikes, dtype);
  const clean = channel.patches.filter(({ values }) => isUnmarked(values, marks));
  // Marks that are scattered thickly leave too few patches without one.
  const usable =
    clean.length >= channel.patches.length / 20
      ? clean.map(({ values }) => values)
      : channel.patches.flatMap(({ values }) => withMarksFilled(values, marks) ?? []);
  const changes = clean.flatMap(({ values, other }) =>
    other && isUnmarked(other, marks) ? spectrumOf(values, other) : [],
  );
  return { channels: [channel], spikes, spectra: usable.map((values) => spectrumOf(values)), changes };
}

function joined(groups: Group[]): Group {
  return {
    channels: groups.flatMap(({ channels }) => channels),
    spikes: groups.flatMap(({ spikes }) => spikes),
    spectra: groups.flatMap(({ spectra }) => spectra),
    changes: groups.flatMap(({ changes }) => changes),
  };
}

function measured({ spectra, changes }: Group, framesMayBeChannels: boolean): NoiseLine | undefined {
  const points = pointsOf(spectra);
  if (!framesMayBeChannels) return fitLine([...points, ...pointsOf(changes)]);
  // A quieter channel can halve the variance of a change. Less than that shows that the picture alone misled.
  const line = fitLine(points);
  const telling = pointsOf(changes).filter(
    ({ mean, variance, error }) => line && Math.sqrt(2 * variance * (1 + 4 * error)) < deviationAt(line, mean),
  );
  return telling.length > 0 ? fitLine([...points, ...telling]) : line;
}

function lineOfCamera({ gain, offset = 0, readNoise = 0 }: Camera): NoiseLine {
  const dark = (readNoise * readNoise) / (gain * gain);
  return {
    intercept: dark - offset / gain,
    slope: 1 / gain,
    floor: FLOOR_SHARE * dark,
    darkest: offset,
    brightest: offset,
  };
}

/** The largest ratio of one line's noise to another's, where `seen` was measured. */
function largestRatio(line: NoiseLine, other: NoiseLine, seen: NoiseLine): number {
  return Math.max(...[seen.darkest, seen.brightest].map((mean) => deviationAt(line, mean) / deviationAt(other, mean)));
}

/** The largest whole number that divides all differences, as 16 does in 12 bits shifted left. 0 for fractions. */
function unitOf(values: number[], dtype: DType): number {
  if (values.length < 2) return dtypeInfo(dtype).kind === "float" ? 0 : 1;
  if (!values.every(Number.isInteger)) return 0;
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  return values.reduce((unit, value) => divisor(value - values[0], unit), 0);
}

/** Whether more than a few values repeat with gaps between them like those that rounding leaves. */
function isCoarse({ values, counts }: Tally, unit: number, stepAt: (value: number) => number): boolean {
  const coarse = counts.filter((count, rank) => {
    const gap = Math.min(values[rank + 2] - values[rank], values[rank] - values[rank - 2]) / 2;
    return count >= 4 && gap > 1.2 * unit && gap > 0.4 * stepAt(values[rank]);
  });
  return sum(coarse) > 0.02 * sum(counts);
}

/** A value above all those whose mean the levels move, if they move any. They do where values bunch, as photons can. */
function brightestBiased(levels: Levels, patches: Patch[], line: NoiseLine, q: number): number | undefined {
  const trials = patches.map(({ values }, number) => {
    const errors = values.map((value, at) => levels.values[levels.levelFor(value, number * PATCH + at)] - value || 0);
    const mean = meanOf(values);
    return { mean, bias: meanOf(errors) / deviationAt(line, mean) || 0 };
  });
  trials.sort((a, b) => b.mean - a.mean);
  for (let first = 0; first < trials.length; first += PATCHES_PER_TRIAL) {
    const biases = trials.slice(first, first + PATCHES_PER_TRIAL).map(({ bias }) => bias);
    const chance = 3 * Math.sqrt(sum(biases.map((bias) => bias * bias)));
    if (Math.abs(sum(biases)) > MOST_BIAS * Math.max(1, q) * biases.length + chance)
      return first === 0 ? Infinity : trials[first].mean + 3 * deviationAt(line, trials[first].mean);
  }
  return undefined;
}

/** Where a channel's levels may lie. `ordinary` are the sampled values that are no marks, rising. */
function extentOf(
  channels: ChannelSurvey[],
  ordinary: number[],
  marks: ReadonlySet<number>,
  line: NoiseLine,
  largest: number,
): { lowest: number; highest: number } {
  const seen = [ordinary[0], ordinary[ordinary.length - 1], ...channels.flatMap(({ extremes }) => extremes)];
  const usable = seen.filter((value) => !marks.has(value) && Math.abs(value) <= largest);
  const darkLimit = line.darkest - DARK_MARGIN * deviationAt(line, line.darkest);
  const lineEnd = line.slope > 0 ? (line.floor - line.intercept) / line.slope : darkLimit;
  return { lowest: Math.max(Math.min(...usable), Math.min(darkLimit, lineEnd)), highest: Math.max(...usable) };
}

function outcomeOf({ channels, spikes }: Group, line: NoiseLine | undefined, { dtype, q }: NoiseChoice): Outcome {
  const sampled = channels.flatMap((channel) => channel.patches);
  if (!line) return sampled.length < FEWEST_PATCHES ? TOO_SMALL : NO_NOISE;
  const marks = marksOf(channels, spikes, dtype);
  const tally = tallyOf(sampled, marks);
  const ordinary = tally.values;
  const unit = unitOf(ordinary, dtype);
  // A larger Q does not make low counts fit to round, nor values that were rounded before.
  const modestStepAt = (value: number): number => Math.min(q, 1) * deviationAt(line, value);
  if (isCoarse(tally, unit, modestStepAt)) return COARSE;
  const patches = sampled.filter(
    ({ values }) => values.every(Number.isFinite) && values.some((value) => !marks.has(value)),
  );
  const noisy = patches.filter(({ values }) => modestStepAt(meanOf(values)) >= WORTHWHILE_STEP * unit);
  if (noisy.length < WORTHWHILE_SHARE * patches.length) return unit > 1 ? COARSE : LOW_NOISE;
  // Larger integers may have lost digits on their way here.
  const largest = dtypeInfo(dtype).kind === "float" ? Number.MAX_VALUE : Number.MAX_SAFE_INTEGER;
  const { lowest, highest } = extentOf(channels, ordinary, marks, line, largest);
  if (!(lowest < highest)) return NO_NOISE;

  const middle = ordinary[ordinary.length >> 1] ?? highest;
  // Zero always stays: as a level where it occurs like its neighbours, and otherwise halfway between two.
  const hasZero = lowest <= 0 && highest >= 0;
  const isZeroLevel = hasZero && unit > 0 && middle % unit === 0 && !marks.has(0);
  if (!isZeroLevel) marks.add(0);
  const shrunkBelow: number[] = [];
  const stepAt = (value: number): number => {
    const deviation = deviationAt(line, value);
    if (deviation < unit) return 0;
    return shrunkBelow.reduce((step, end) => (value < end ? SHRINKING * step : step), q * deviation);
  };
  const countWithin = (from: number, to: number): number =>
    ordinary.filter((value) => value >= from && value <= to).length;
  while (shrunkBelow.length <= MOST_SHRINKINGS) {
    const wanted = isZeroLevel ? 0 : hasZero ? stepAt(0) / 2 : middle;
    const anchor = unit ? middle + unit * Math.round((wanted - middle) / unit) : wanted;
    const levels = new Levels({ dtype, unit, anchor, lowest, highest, marks, stepAt });
    const covered = countWithin(levels.values[0], levels.values[levels.values.length - 1]);
    if (levels.values.length < 2 || covered < countWithin(lowest, highest) / 2) return TOO_WIDE;
    const biased = q > LARGEST_UNBIASED_Q ? undefined : brightestBiased(levels, patches, line, q);
    if (biased === undefined) return levels;
    shrunkBelow.push(biased);
  }
  return BIASED;
}

function withCamera(groups: Group[], lines: (NoiseLine | undefined)[], camera: Camera, choice: NoiseChoice): Outcome[] {
  const given = lineOfCamera(camera);
  const excess = Math.max(...lines.map((line) => (line ? largestRatio(given, line, line) : 0)));
  if (excess > 1.5) {
    const doubt = `the camera's figures give ${excess.toFixed(1)} times the noise that the values show`;
    choice.onWarning?.(`${doubt}; the gain is in electrons per count, and the read noise in electrons`);
  }
  const isAllMarks = ({ channels, spectra }: Group): boolean =>
    channels[0].patches.length >= FEWEST_PATCHES && spectra.length === 0;
  const shared = outcomeOf(joined(groups.filter((group) => !isAllMarks(group))), given, choice);
  return groups.map((group) => (isAllMarks(group) ? NO_NOISE : shared));
}

/** One outcome for each channel. Channels that are alike get the very same. */
export function chooseRounding({ layout, channels }: Survey, choice: NoiseChoice): Outcome[] {
  const framesMayBeChannels = layout.channelAxes.includes(layout.frameAxis ?? -1);
  const groups = channels.map((channel) => groupOf(channel, choice.dtype));
  const lines = groups.map((group) => measured(group, framesMayBeChannels));
  if (choice.camera) return withCamera(groups, lines, choice.camera, choice);
  const noisy = joined(groups.filter((_, channel) => lines[channel]));
  const common = noisy.channels.length > 1 ? measured(noisy, false) : undefined;
  const isLike = (a: NoiseLine, b: NoiseLine): boolean =>
    Math.max(largestRatio(a, b, a), largestRatio(b, a, a)) < ALIKE;
  const areAlike = common && lines.every((line) => !line || isLike(line, common));
  const shared = areAlike ? outcomeOf(noisy, common, choice) : undefined;
  const outcomes = groups.map(
    (group, channel) => (lines[channel] && shared) || outcomeOf(group, lines[channel], choice),
  );
  // Where most channels were rounded before, so were the rest, even if by steps too small to show.
  const wasRounded = outcomes.filter((outcome) => outcome === COARSE).length > outcomes.length / 2;
  return wasRounded ? outcomes.fill(COARSE) : outcomes;
}
