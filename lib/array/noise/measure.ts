// Measures noise as a camera makes it: white, with a variance that is a straight line in the brightness.
//
// Each patch is split into products of polynomials, which white noise fills equally and texture fills from the low
// degrees up. Among patches of one brightness, the low degrees choose the flattest, and the high degrees measure them.
// The two are independent, so the choice does not bias the measurement.
import { sum } from "../lists.js";
import { PATCH, SIDE } from "./survey.js";

export interface NoiseLine {
  intercept: number;
  slope: number;
  /** The variance is never taken to be less. */
  floor: number;
  /** The range of brightness in which it was seen. */
  darkest: number;
  brightest: number;
}

/** The floor, as a share of the variance in the dark. It is for the values that noise takes below the darkest. */
export const FLOOR_SHARE = 1 / 8;

export function deviationAt({ intercept, slope, floor }: NoiseLine, value: number): number {
  return Math.sqrt(Math.max(floor, intercept + slope * value));
}

/** The noise at one brightness. */
export interface Point {
  mean: number;
  variance: number;
  /** The standard error of the variance, as a share of it. */
  error: number;
  /** How many times more energy the fullest degrees hold than that. It is 1 for white noise. */
  colour: number;
}

export interface Spectrum {
  mean: number;
  coarse: number;
  /** The square of each coefficient. */
  energies: Float64Array;
}

const FEWEST_PATCHES = 8;
const BINS = 32;
/** A bin ends early where the brightness has moved on by this many standard deviations. */
const WIDEST_BIN = 4;
/** Patches count as flat up to this many times the coarse energy of the flattest twentieth. Most of pure noise does. */
const FLAT_SPREAD = 3;
/** Past this colour a point is partly texture, or noise that was smoothed. Past the next it may be texture alone. */
const WHITE = 1.6;
const MOST_COLOUR = 10;
/** Most cameras' noise in the dark is at least this many electrons, which limits the counts that one can give. */
const LEAST_DARK_ELECTRONS = 0.7;

export const meanOf = (values: Float64Array): number => values.reduce((total, value) => total + value) / values.length;

/** A quantile, and how many standard deviations from the mean the normal distribution has it. */
type Quantile = readonly [share: number, deviations: number];
const MEDIAN: Quantile = [0.5, 0];
const LOWEST_EIGHTH: Quantile = [0.125, -1.15];

/** The variance of the white noise that would give this quantile of energies, each the mean of `count` squares. */
function varianceFrom(energies: number[], [share, deviations]: Quantile, count: number): number {
  // The cube root of such a mean is nearly normal.
  const spread = 2 / (9 * count);
  const root = 1 - spread + deviations * Math.sqrt(spread);
  return energies.toSorted((a, b) => a - b)[Math.floor(share * energies.length)] / (root * root * root);
}

/** The orthonormal polynomials on a patch's side, by their recurrence. */
function polynomials(): number[][] {
  const weightOf = (degree: number): number =>
    (degree / 2) * Math.sqrt((PATCH - degree * degree) / (4 * degree * degree - 1));
  const rows = [Array<number>(SIDE).fill(Math.sqrt(1 / SIDE))];
  for (let degree = 1; degree < SIDE; degree++) {
    const before = (x: number): number => (degree > 1 ? weightOf(degree - 1) * rows[degree - 2][x] : 0);
    rows.push(rows[degree - 1].map((value, x) => ((x - (SIDE - 1) / 2) * value - before(x)) / weightOf(degree)));
  }
  return rows;
}

/** Terms along one axis alone are left out, since stripes and the offsets of rows and columns fill them. */
function termsOfDegree(lowest: number, highest: number): number[] {
  return [...Array(PATCH).keys()].filter((term) => {
    const across = term % SIDE;
    const down = Math.floor(term / SIDE);
    return across > 0 && down > 0 && across + down >= lowest && across + down <= highest;
  });
}

const BASIS = /* @__PURE__ */ Float64Array.from(/* @__PURE__ */ polynomials().flat());
const COARSE = /* @__PURE__ */ termsOfDegree(2, 6);
const MIDDLE = /* @__PURE__ */ termsOfDegree(7, 8);
const FINE = /* @__PURE__ */ termsOfDegree(9, 14);

/** Splits each row, and swaps rows and columns. */
function splitRows(values: Float64Array): Float64Array {
  const result = new Float64Array(PATCH);
  for (let row = 0; row < SIDE; row++) {
    for (let degree = 0; degree < SIDE; degree++) {
      let total = 0;
      for (let x = 0; x < SIDE; x++) total += BASIS[degree * SIDE + x] * values[row * SIDE + x];
      result[degree * SIDE + row] = total;
    }
  }
  return result;
}

/** With `other`, of what changes between two frames, in which a still scene's texture cancels. */
export function spectrumOf(values: Float64Array, other?: Float64Array): Spectrum {
  const mean = other ? (meanOf(values) + meanOf(other)) / 2 : meanOf(values);
  const changes = values.map((value, at) => (other ? (value - other[at]) * Math.SQRT1_2 : value - values[0]));
  const energies = splitRows(splitRows(changes)).map((coefficient) => coefficient * coefficient);
  return { mean, energies, coarse: sum(COARSE.map((term) => energies[term])) / COARSE.length };
}

function pointOf(bin: Spectrum[]): Point {
  bin.sort((a, b) => a.coarse - b.coarse);
  const limit = FLAT_SPREAD * bin[Math.floor(bin.length / 20)].coarse;
  const flat = bin.filter(({ coarse }) => coarse <= limit);
  const average = (amountOf: (patch: Spectrum) => number): number => sum(flat.map(amountOf)) / flat.length;
  const [coarse, middle, fine] = [COARSE, MIDDLE, FINE].map((terms) =>
    terms.map((term) => average(({ energies }) => energies[term])),
  );
  const error = Math.sqrt(Math.PI / (FINE.length * flat.length));
  // A grating or a colour mosaic fills some terms of high degree, and leaves others to the noise.
  const quietest = varianceFrom([...middle, ...fine], LOWEST_EIGHTH, flat.length) * (1 + 3 * error);
  const variance = Math.min(varianceFrom(fine, MEDIAN, flat.length), quietest);
  const loudest = Math.max(...[coarse, middle, fine].map((energies) => varianceFrom(energies, MEDIAN, flat.length)));
  // A few patches cannot show that they are white.
  const colour = flat.length < FEWEST_PATCHES / 2 ? Infinity : loudest / variance / (1 + 2 * error);
  return { mean: average(({ mean }) => mean), variance, error, colour };
}

export function pointsOf(spectra: Spectrum[]): Point[] {
  const points: Point[] = [];
  let bin: Spectrum[] = [];
  spectra.sort((a, b) => a.mean - b.mean);
  for (const [rank, spectrum] of spectra.entries()) {
    bin.push(spectrum);
    const width = (spectra[rank + 1]?.mean ?? Infinity) - bin[0].mean;
    const isFull = bin.length >= spectra.length / BINS || width > WIDEST_BIN * Math.sqrt(bin[0].coarse);
    if (bin.length < 2 * FEWEST_PATCHES || !isFull) continue;
    points.push(pointOf(bin));
    bin = [];
  }
  return bin.length >= FEWEST_PATCHES ? [...points, pointOf(bin)] : points;
}

/** Weighted least squares. The slope is as shallow as its error allows, and never falls, so it is safe to go on with. */
function lineThrough(points: Point[]): (mean: number) => number {
  const weights = points.map(({ variance, error }) => 1 / (variance * error * variance * error));
  const total = (amountOf: (point: Point) => number): number =>
    sum(points.map((point, at) => weights[at] * amountOf(point)));
  const centre = total(({ mean }) => mean) / sum(weights);
  const level = total(({ variance }) => variance) / sum(weights);
  const spread = total(({ mean }) => (mean - centre) * (mean - centre));
  const slope = total(({ mean, variance }) => (mean - centre) * (variance - level)) / spread;
  const sure = slope - 2 / Math.sqrt(spread);
  return (mean) => level + (sure > 0 ? sure * (mean - centre) : 0);
}

/** The points that lie along the lowest line. Those above it are taken for texture. */
function lowestInLine(points: Point[]): Point[] {
  const line = lineThrough(points);
  const excesses = points.map(({ mean, variance, error }) => (1 - line(mean) / variance) / (error + 0.03));
  const worst = Math.max(...excesses);
  return points.length > 1 && worst > 3 ? lowestInLine(points.toSpliced(excesses.indexOf(worst), 1)) : points;
}

/** Any two groups of points lie on a line. One that is steeper than most cameras' needs a third to be believed. */
function believable(white: Point[]): Point[] {
  const darkest = white.reduce((a, b) => (b.mean < a.mean ? b : a));
  const steepest = Math.sqrt(darkest.variance) / LEAST_DARK_ELECTRONS;
  const isInReach = ({ mean, variance, error }: Point): boolean =>
    variance <= (darkest.variance + steepest * (mean - darkest.mean)) * (1 + 5 * error);
  const inLine = lowestInLine(white);
  const beyond = inLine.filter((point) => !isInReach(point)).map(({ variance }) => variance);
  return Math.max(...beyond) > 3 * Math.min(...beyond) ? inLine : lowestInLine(white.filter(isInReach));
}

/** The quietest point, less what its colour shows to be texture. */
function quietestOf(points: Point[]): Point {
  const lessened = points.map((point) => ({ ...point, variance: point.variance * Math.min(1, WHITE / point.colour) }));
  return lessened.sort((a, b) => a.variance - b.variance)[0];
}

/** Only white points are trusted to show how noise grows. Every point shows how large it can be at most. */
export function fitLine(all: Point[]): NoiseLine | undefined {
  const noisy = all.filter(({ colour }) => colour < MOST_COLOUR);
  if (noisy.length <= all.length / 10) return undefined;
  const white = noisy.filter(({ colour }) => colour < WHITE);
  const isWhite = white.length >= noisy.length / 10;
  const points = isWhite ? believable(white) : [quietestOf(noisy)];
  const line = lineThrough(points);
  const rooms = all.map(({ mean, variance, error }) => (variance * (1 + 5 * error)) / Math.max(0, line(mean)));
  const scale = Math.min(1, ...rooms.filter((room) => room >= 0));
  const means = (isWhite ? points : noisy).map(({ mean }) => mean);
  const darkest = Math.min(...means);
  const brightest = Math.max(...means);
  const slope = darkest < brightest ? (scale * (line(brightest) - line(darkest))) / (brightest - darkest) : 0;
  const intercept = scale * line(darkest) - slope * darkest;
  const floor = FLOOR_SHARE * scale * Math.min(...points.map(({ variance }) => variance));
  return floor > 0 && Number.isFinite(intercept) ? { intercept, slope, floor, darkest, brightest } : undefined;
}
