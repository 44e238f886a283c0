// Guesses, from one piece of a file, the type of its samples, its channels and the length of its rows.
import { bytesOf, dataViewOf } from "../array/bytes.js";
import { MAX_CHANNELS } from "../codecs/tiling.js";
import {
  cheapest,
  type Finder,
  inWindow,
  likenessOf,
  marksOf,
  type Model,
  rasterCost,
  reachOf,
  type SampleType,
  signalOf,
} from "./measure.js";

export interface Guess extends Model {
  /** Where a sample starts, from the start of the piece. */
  phase: number;
  /** Bits for each byte. */
  cost: number;
  /** The share of that cost which is left where so few values occur that the codec can number them. */
  share: number;
}

/** Rules out readings, where something is known of the bytes. */
type Fits = (type: SampleType, phase: number) => boolean;

export const PROBE_BYTES = 2 ** 18;
const TYPE_BYTES = 2 ** 12;
const ROW_TRIAL_SAMPLES = 2 ** 13;
/** The longest moment of a signal that is looked for before the type is known. */
const MAX_MOMENT_BYTES = 2048;
/** Bytes that need more bits than this are noise. */
export const NOISE_BITS = 7.8;
/** A row must save this many bits for each sample. */
const MIN_ROW_GAIN = 0.02;

const TYPES: SampleType[] = [
  { width: 1, isFloat: false, bigEndian: false },
  ...[false, true].flatMap((bigEndian) => [
    { width: 2, isFloat: false, bigEndian },
    { width: 4, isFloat: false, bigEndian },
    { width: 4, isFloat: true, bigEndian },
    { width: 8, isFloat: true, bigEndian },
  ]),
];

/** Every sample of the piece, a 64-bit one by its high word. */
export function wordsOf(bytes: Uint8Array, { width, bigEndian }: SampleType): Uint32Array {
  const view = dataViewOf(bytes);
  const words = new Uint32Array(Math.floor(bytes.length / width));
  for (let index = 0, at = width === 8 && !bigEndian ? 4 : 0; index < words.length; index++, at += width) {
    words[index] =
      width === 1 ? bytes[at] : width === 2 ? view.getUint16(at, !bigEndian) : view.getUint32(at, !bigEndian);
  }
  return words;
}

/** Measured floats are neither tiny nor huge, but for one value that fills the gaps. */
function areMeasurements(bytes: Uint8Array, type: SampleType): boolean {
  const words = wordsOf(bytes, type);
  const [shift, bias] = type.width === 8 ? [20, 1023] : [23, 127];
  let fitting = 0;
  for (let index = 1; index < words.length; index++) {
    if (words[index] === words[index - 1] || words[index] === 0) continue;
    const exponent = ((words[index] & 0x7fffffff) >>> shift) - bias;
    fitting += exponent > -80 && exponent < 50 ? 1 : -8;
  }
  return fitting > 0;
}

/** The cost of the samples' ranks, if few values occur. */
function rankedCost(bytes: Uint8Array, model: Model): number {
  const words = wordsOf(bytes, model);
  const distinct = new Set(words);
  const left = (2 * (model.row || model.pixel)) / model.width;
  if (2 * distinct.size > words.length || 4 * left > words.length) return Infinity;
  const rankOf = new Map(Array.from(Uint32Array.from(distinct).sort(), (word, rank) => [word, rank]));
  const ranks = new Uint16Array(words.length).map((_, index) => rankOf.get(words[index]) ?? 0);
  const numbered = { width: 2, isFloat: false, bigEndian: false, pixel: left, row: 0 };
  const reach = reachOf(numbered);
  const cost = inWindow(bytesOf(ranks), (finder) => rasterCost(finder, numbered, reach, 2 * ranks.length - reach));
  return (2 * cost + (6 * distinct.size) / words.length) / model.width;
}

/** Other readings of the same bytes often cost about the same, and then the plainest is right. */
function handicap({ width, isFloat, bigEndian, pixel, row }: Model): number {
  return 1 + (bigEndian ? 0.004 : 0) + (pixel > width ? 0.03 : 0) + (row ? 0.02 : 0) - (isFloat ? width / 100 : 0);
}

/** The best reading of each width, by close neighbours alone. */
function guessTypes(piece: Uint8Array, from: number, length: number, fits: Fits): Guess[] {
  const best = new Map<number, Guess>();
  inWindow(piece.subarray(0, from + length + 8), (finder) => {
    const moment = finder.likestDistance(from, Math.min(length, 2048), Math.min(MAX_MOMENT_BYTES, from / 2 - 4));
    for (const type of TYPES) {
      const { width } = type;
      const models = Array.from({ length: MAX_CHANNELS }, (_, at) => ({ ...type, pixel: (at + 1) * width, row: 0 }));
      if (moment % width === 0 && moment > MAX_CHANNELS * width) models.push({ ...type, pixel: width, row: moment });
      for (let phase = 0; phase < width; phase++) {
        if (!fits(type, phase)) continue;
        if (type.isFloat && !areMeasurements(piece.subarray(from + phase, from + length), type)) continue;
        for (const model of models) {
          const cost = rasterCost(finder, model, from + phase, length);
          const rival = best.get(width);
          if (!rival || cost * handicap(model) < rival.cost * handicap(rival))
            best.set(width, { ...model, phase, cost, share: 1 });
        }
      }
    }
  });
  return [...best.values()];
}

/** The shifts, in bytes, at which the steps between samples `left` apart repeat best. */
function likelyRows(samples: Uint8Array, type: SampleType, left: number): number[] {
  const signal = signalOf(samples, type, left);
  const shifts = Math.floor(signal.length / 4);
  const likeness = likenessOf(marksOf(signal, signal.length - shifts), shifts);
  const peaks: number[] = [];
  for (let shift = MAX_CHANNELS + 1, least = 0; shift < shifts - 1; shift++) {
    const here = likeness[shift];
    if (here <= least || here < likeness[shift - 1] || here < likeness[shift + 1]) continue;
    peaks.push(shift);
    peaks.sort((a, b) => likeness[b] - likeness[a]);
    if (peaks.length > 5) least = likeness[peaks.pop() ?? 0];
  }
  return peaks.map((shift) => shift * type.width);
}

/** The mean cost of a few parts of the window's first `end` bytes, since one part may be blank. */
export function spreadCost(finder: Finder, model: Model, end: number, reach = reachOf(model)): number {
  const from = 8 * Math.ceil(reach / 8);
  if (from + 256 > end) return Infinity;
  const step = 8 * Math.floor((end - from) / 64);
  const length = Math.min(step, (ROW_TRIAL_SAMPLES / 8) * model.width);
  let sum = 0;
  for (let part = 0; part < 8; part++) sum += rasterCost(finder, model, from + part * step, length);
  return sum / 8;
}

/** `size` is a multiple of the rows that are wanted, where one is known. */
export function withRows(piece: Uint8Array, guess: Guess, size = 0): Guess {
  const { width, phase } = guess;
  const samples = piece.subarray(phase);
  const found = [guess.row, ...[1, 6].flatMap((apart) => likelyRows(samples, guess, apart * guess.pixel))];
  const fractions = found.flatMap((row) => [row, row / 2, row / 3, row / 4]);
  const rows = [...new Set(fractions)].filter(
    (row) => row % width === 0 && row > MAX_CHANNELS * width && size % row === 0,
  );
  const reach = 2 * Math.max(64, ...rows) + 80;
  return inWindow(samples, (finder) => {
    const costed = (change: Partial<Model>): Guess => {
      const model = { ...guess, ...change };
      return { ...model, cost: spreadCost(finder, model, samples.length, reach) };
    };
    const inChannels = (row: number): Guess => {
      const pixels = [1, 2, 3, 4].map((count) => count * width).filter((pixel) => (row || size) % pixel === 0);
      return cheapest(
        pixels.map((pixel) => costed({ pixel, row })),
        (each) => each.cost * handicap(each),
      );
    };
    const flat = inChannels(0);
    const tried = rows.map((row) => costed({ row, pixel: row % guess.pixel === 0 ? guess.pixel : width }));
    const top = cheapest([flat, ...tried], ({ cost }) => cost);
    const gain = flat.cost - top.cost;
    if (gain * width < MIN_ROW_GAIN) return flat;
    // Two rows up is nearly as good as one, and may be better in a colour mosaic.
    const near = tried.filter(({ row, cost }) => top.row % row === 0 && cost <= top.cost + gain / 4);
    const { row, pixel } = cheapest(near, (each) => each.row);
    const beside = row > 32 * pixel && size === 0 ? [row, row - pixel, row + pixel] : [row];
    return inChannels(cheapest(beside, (each) => costed({ row: each, pixel }).cost));
  });
}

/** By which guesses at the same bytes are compared. */
export const scoreOf = (guess: Guess): number => guess.cost * guess.share * handicap(guess) * (1 + 0.02 / guess.width);

/** Undefined where the middle of the piece is blank or noise. */
export function probeType(piece: Uint8Array, fits: Fits = () => true): Guess | undefined {
  const length = Math.min(TYPE_BYTES, 8 * Math.floor(piece.length / 16) - 8);
  const from = 8 * Math.floor((piece.length - length) / 16);
  const guesses = guessTypes(piece, from, length, fits).map((guess) => {
    const start = Math.max(0, from - length * (guess.width >> 1));
    const ranked = rankedCost(piece.subarray(start + guess.phase, from + length), guess);
    return { ...guess, share: Math.min(1, ranked / guess.cost || 1) };
  });
  const best = cheapest(guesses, scoreOf);
  return best?.cost > 0 && best.cost * best.share < NOISE_BITS ? best : undefined;
}
