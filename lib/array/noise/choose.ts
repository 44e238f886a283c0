// Decides how each channel is rounded, or why it is not. In doubt it takes the smaller step.
import { type DType, dtypeInfo } from "../dtype.js";
import type { Camera } from "../values/precision.js";
import { Levels } from "./levels.js";
import { isUnmarked, marksOf, spikesIn, type Tally, tallyOf } from "./marks.js";
import { deviationAt, fitLine, meanOf, type NoiseLine, pointsOf, type Spectrum, spectrumOf, sum } from "./measure.js";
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

const FEWEST_PATCHES = 16;
/** Rounding is worth its loss if this share of the patches has steps of `WORTHWHILE_STEP` units. */
const WORTHWHILE_SHARE = 1 / 3;
const WORTHWHILE_STEP = 1.9;
/** Nothing is known of the noise this many standard deviations below the darkest patch. */
const DARK_MARGIN = 6;
/** Channels whose noise differs by less than this factor share their levels, which packs better. */
const ALIKE = 1.15;
/** The bias that is let pass, in standard deviations. Steps over `LARGEST_UNBIASED_Q` cannot keep to it. */
const MOST_BIAS = 0.015;
export const LARGEST_UNBIASED_Q = 2;
const PATCHES_PER_TRIAL = 256;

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
  const changes = clean.flatMap(({ values, other }) =>
    other && isUnmarked(other, marks) ? spectrumOf(values, other) : [],
  );
  return { channels: [channel], spikes, spectra: clean.map(({ values }) => spectrumOf(values)), changes };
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
  return { intercept: dark - offset / gain, slope: 1 / gain, floor: dark / 2, darkest: offset, brightest: offset };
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

/** Tries the levels on the patches. They move a mean where values bunch, as single photons do at a high gain. */
function isBiased(levels: Levels, patches: Patch[], line: NoiseLine): boolean {
  const trials = patches.map(({ values }, number) => {
    const errors = values.map((value, at) => levels.values[levels.levelFor(value, number * PATCH + at)] - value || 0);
    const mean = meanOf(values);
    return { mean, bias: meanOf(errors) / deviationAt(line, mean) || 0 };
  });
  trials.sort((a, b) => a.mean - b.mean);
  for (let first = 0; first < trials.length; first += PATCHES_PER_TRIAL) {
    const biases = trials.slice(first, first + PATCHES_PER_TRIAL).map(({ bias }) => bias);
    const chance = 3 * Math.sqrt(sum(biases.map((bias) => bias * bias)));
    if (Math.abs(sum(biases)) > MOST_BIAS * biases.length + chance) return true;
  }
  return false;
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
  if (sampled.length > 0 && patches.length === 0) return NO_NOISE;
  const noisy = patches.filter(({ values }) => modestStepAt(meanOf(values)) >= WORTHWHILE_STEP * unit);
  if (noisy.length < WORTHWHILE_SHARE * patches.length) return unit > 1 ? COARSE : LOW_NOISE;

  const range = [ordinary[0], ordinary[ordinary.length - 1], ...channels.flatMap(({ extremes }) => extremes)].filter(
    (value) => !marks.has(value) && Math.abs(value) <= (unit ? Number.MAX_SAFE_INTEGER : Number.MAX_VALUE),
  );
  const darkLimit = line.darkest - DARK_MARGIN * deviationAt(line, line.darkest);
  const lowest = Math.max(Math.min(...range), darkLimit);
  const highest = Math.max(...range);
  if (!(lowest < highest)) return NO_NOISE;
  const middle = ordinary[ordinary.length >> 1] ?? highest;
  // Zero always stays: as a level where it occurs like its neighbours, and otherwise halfway between two.
  const hasZero = lowest <= 0 && highest >= 0;
  const isZeroLevel = hasZero && unit > 0 && middle % unit === 0 && !marks.has(0);
  if (!isZeroLevel) marks.add(0);
  for (const shrinking of [1, 0.7, 0.5]) {
    const stepAt = (value: number): number =>
      deviationAt(line, value) < unit ? 0 : shrinking * q * deviationAt(line, value);
    const wanted = isZeroLevel ? 0 : hasZero ? stepAt(0) / 2 : middle;
    const anchor = unit ? middle + unit * Math.round((wanted - middle) / unit) : wanted;
    const levels = new Levels({ dtype, unit, anchor, lowest, highest, marks, stepAt });
    const [first, last] = [levels.values[0], levels.values[levels.values.length - 1]];
    if (ordinary.filter((value) => value >= first && value <= last).length < ordinary.length / 2) return TOO_WIDE;
    if (q > LARGEST_UNBIASED_Q || !isBiased(levels, patches, line)) return levels;
  }
  return BIASED;
}

/** One outcome for each channel. Channels that are alike get the very same. */
export function chooseRounding({ layout, channels }: Survey, choice: NoiseChoice): Outcome[] {
  const framesMayBeChannels = layout.channelAxes.includes(layout.frameAxis ?? -1);
  const groups = channels.map((channel) => groupOf(channel, choice.dtype));
  const lines = groups.map((group) => measured(group, framesMayBeChannels));
  if (choice.camera) {
    const given = lineOfCamera(choice.camera);
    const excess = Math.max(...lines.map((line) => (line ? largestRatio(given, line, line) : 0)));
    const doubt = `the camera's figures give ${excess.toFixed(1)} times the noise that the values show`;
    if (excess > 1.5)
      choice.onWarning?.(`${doubt}; the gain is in electrons per count, and the read noise in electrons`);
    return Array<Outcome>(groups.length).fill(outcomeOf(joined(groups), given, choice));
  }
  const noisy = joined(groups.filter((_, channel) => lines[channel]));
  const common = noisy.channels.length > 1 ? measured(noisy, false) : undefined;
  const areAlike =
    common &&
    lines.every(
      (line) => !line || Math.max(largestRatio(line, common, line), largestRatio(common, line, line)) < ALIKE,
    );
  const shared = areAlike ? outcomeOf(noisy, common, choice) : undefined;
  return groups.map((group, channel) => (lines[channel] && shared) || outcomeOf(group, lines[channel], choice));
}
