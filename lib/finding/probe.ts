// Guesses, from one piece of a file, the type of its samples, its channels and the length of its rows.
// The kernel's estimates make a short list, and the codec itself chooses from it.
import { concatBytes, swapByteOrder } from "../array/bytes.js";
import { type DType, findDType } from "../array/dtype.js";
import { groupBy } from "../array/lists.js";
import { encodeChunk } from "../codecs/chunk.js";
import { MAX_CHANNELS } from "../codecs/tiling.js";
import { firstPixelIn, inWindow, likenessOf, marksOf, rasterCost, reachOf, signalOf, spreadCost } from "./measure.js";
import { cheapest, type Model, nameOf, phasesOf, rowBytesOf, rowShapeOf, type SampleType } from "./model.js";

/** A model of one piece. Its costs are in bits for each byte. */
export interface Reading extends Model {
  /** Where in the piece a sample starts. */
  phase: number;
  estimate: number;
  /** What the codec needs. */
  packed: number;
}

export interface Guess extends Reading {
  /** The share of the estimate that the codec needs. It is small where few values occur. */
  share: number;
  /** The bytes that it was found in. */
  trial: Uint8Array;
  /** How many more probes it may cause where it fits but its rows do not help. */
  patience: number;
}

/** What is known of bytes that hold nothing but samples: their number, and perhaps the width of one. */
export interface Known {
  size: number;
  width?: number;
}

export const PROBE_BYTES = 2 ** 18;
const TYPE_BYTES = 2 ** 14;
const TRIAL_BYTES = 2 ** 16;
const STEP_BYTES = 256;
const TRIAL_ROWS = 24;
const MAX_ROW_SAMPLES = 2 ** 15;
const PATIENCE = 2;
/** The longest moment of a signal that is looked for before the type is known. */
const MAX_MOMENT_BYTES = 2048;
const MAX_BANDS = 32;
/** Bytes that need more bits than this are noise. */
export const NOISE_BITS = 7.9;

const TYPES: SampleType[] = [
  { width: 1, isFloat: false, bigEndian: false },
  ...[false, true].flatMap((bigEndian) => [
    { width: 2, isFloat: false, bigEndian },
    { width: 4, isFloat: false, bigEndian },
    { width: 4, isFloat: true, bigEndian },
    { width: 8, isFloat: true, bigEndian },
  ]),
];

/** Integers are signed if their highest bytes pass between -1 and 0 more often than between 127 and 128. */
export function dtypeOf(samples: Uint8Array, model: Model): DType {
  const { width, isFloat, bigEndian } = model;
  const apart = rowBytesOf(model);
  let votes = 0;
  for (let at = apart + (bigEndian ? 0 : width - 1); at < samples.length && !isFloat; at += width) {
    if ((samples[at] ^ samples[at - apart]) < 128) continue;
    const step = Math.abs(samples[at] - samples[at - apart]);
    votes += step > 240 ? 1 : step < 16 ? -1 : 0;
  }
  return findDType(isFloat ? "float" : votes > 0 ? "int" : "uint", width) ?? "uint8";
}

/** The bytes that the codec needs for whole rows of samples, as frames of `rows` or as one. */
export function packedLength(samples: Uint8Array, model: Model, rows?: number): number {
  const all = samples.length / rowBytesOf(model);
  const tile = {
    dtype: dtypeOf(samples, model),
    shape: [...(rows ? [all / rows, rows] : [all]), ...rowShapeOf(model)],
  };
  const values = samples.slice();
  if (model.bigEndian) swapByteOrder(values, model.width);
  return encodeChunk(values, tile, "balanced").payload.length;
}

function middleOf(piece: Uint8Array, most: number): Uint8Array {
  return piece.subarray(8 * Math.floor(Math.max(0, piece.length - most) / 16)).subarray(0, most);
}

/** Without a `phase`, the samples may change step, as they do after a header of odd length. */
function estimateFor(piece: Uint8Array, model: Model, phase?: number): number {
  const span = { from: piece.length >> 2, to: piece.length, samples: 2048, phase };
  return inWindow(piece, (finder) => spreadCost(finder, model, span));
}

const phaseOf = (piece: Uint8Array, model: Model): number =>
  cheapest(phasesOf(model), (phase) => estimateFor(piece, model, phase));

export function tried(piece: Uint8Array, reading: Reading): Reading {
  const start = reading.phase + firstPixelIn(piece.subarray(reading.phase), reading);
  const samples = piece.subarray(start, piece.length - ((piece.length - start) % rowBytesOf(reading)));
  return { ...reading, packed: (8 * packedLength(samples, reading)) / samples.length };
}

/** Other readings of the same bytes often cost about the same, and then the plainest is right. */
const handicap = ({ width, bigEndian, pixel }: Model): number =>
  1 + (bigEndian ? 0.004 : 0) + (pixel > width ? 0.01 : 0);

const pixelsOf = (width: number): number[] => Array.from({ length: MAX_CHANNELS }, (_, more) => (1 + more) * width);

/** A short list of types, as estimated from close neighbours alone. */
export function likelyTypes(piece: Uint8Array, known?: Known): Reading[] {
  const size = known?.size ?? 0;
  const readings: Reading[] = [];
  inWindow(piece, (finder) => {
    const half = piece.length >> 1;
    const moment = finder.likestDistance(half, Math.min(2048, half), Math.min(MAX_MOMENT_BYTES, half >> 2));
    for (const type of TYPES.filter(({ width }) => width === (known?.width ?? width))) {
      const { width } = type;
      const models = pixelsOf(width).map((pixel) => ({ ...type, pixel, row: 0 }));
      if (moment % width === 0 && moment > MAX_CHANNELS * width) models.push({ ...type, pixel: width, row: moment });
      for (const model of models.filter((each) => size % rowBytesOf(each) === 0)) {
        for (let phase = 0; phase < (known ? 1 : width); phase++) {
          const estimate = spreadCost(finder, model, { from: 2 * moment + 144, to: piece.length, phase, samples: 512 });
          if (estimate < NOISE_BITS + 0.2) readings.push({ ...model, phase, estimate, packed: estimate });
        }
      }
    }
  });
  // The estimate is poor for floats, and for colours that are nearly grey, so those have places of their own.
  const kindOf = ({ width, isFloat, bigEndian, pixel }: Model): string =>
    isFloat ? `${width} ${bigEndian}` : pixel === 3 ? "colour" : `${width}`;
  return [...groupBy(readings, kindOf).values()].map((kind) =>
    cheapest(kind, (each) => each.estimate * handicap(each)),
  );
}

/** The one of these that the codec packs best. The estimate has a say, since a short trial is rough. */
export function bestType(piece: Uint8Array, types: Reading[]): Reading | undefined {
  const least = Math.min(...types.map(({ estimate }) => estimate));
  // Other bytes seldom pass for floats that are this well predicted.
  const floats = types.filter(({ isFloat, estimate }) => isFloat && estimate < 1.05 * least);
  const close = types.filter(({ isFloat, estimate }) => estimate < (isFloat ? 1.6 : 1.3) * least + 0.1);
  const choices = floats.length > 0 ? floats : close;
  if (choices.every(({ width }) => width === 1) || choices.length === 1)
    return cheapest(choices, (each) => each.estimate);
  const scoreOf = ({ packed, estimate, width, isFloat }: Reading): number =>
    (packed + estimate / (isFloat ? 16 : 6) + 0.1) * (1 + 0.05 / width);
  return cheapest(
    choices.map((type) => tried(piece, type)),
    scoreOf,
  );
}

/** The shifts, in bytes, at which the steps between samples `left` apart repeat best. */
function likelyRows(samples: Uint8Array, type: SampleType, left: number): number[] {
  const signal = signalOf(samples, type, left);
  const shifts = Math.min(Math.floor(signal.length / 4), MAX_ROW_SAMPLES);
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

/** Whether the one's rows could be the other's frames. */
const isFrameOf = (long: Model, { width, row }: Model): boolean =>
  long.width === width && row > MAX_BANDS * width && long.row >= TRIAL_ROWS * row;

const hasLikeRows = (a: Model, b: Model): boolean =>
  Math.abs(a.row - b.row) <= Math.min(a.row / 16, 2 * Math.max(a.pixel, b.pixel));

/** A short list of rows, the likeliest first. */
function likelyShapes(piece: Uint8Array, flat: Reading, size: number): Reading[] {
  const { width, phase } = flat;
  const pixel = flat.row > 0 && flat.row <= MAX_BANDS * width ? flat.row : flat.pixel;
  const fits = (row: number): boolean =>
    row % width === 0 && row > Math.max(pixel, MAX_CHANNELS * width) && size % row === 0 && row !== size;
  const peaks = [flat.row, ...[1, 6].flatMap((apart) => likelyRows(piece.subarray(phase), flat, apart * pixel))];
  const rows = [...new Set(peaks.flatMap((row) => [row, row / 2, row / 3, row / 4]))].filter(fits);
  const span = { from: 2 * Math.max(0, ...rows) + 8 * pixel + 80, to: piece.length, phase, samples: 4096 };
  return inWindow(piece, (finder) => {
    const withRow = (row: number): Reading => {
      const model = { ...flat, row, pixel: row % pixel === 0 ? pixel : width };
      return { ...model, estimate: spreadCost(finder, model, span) };
    };
    const baseline = withRow(0).estimate;
    const ranked = rows.map(withRow).filter(({ estimate }) => estimate < baseline);
    if (ranked.length === 0) return [];
    const [top] = ranked.sort((a, b) => a.estimate - b.estimate);
    // Two rows up is nearly as good as one, and better in a colour mosaic. The frame before may be better still.
    const isRow = (each: Reading): boolean => {
      const share = (baseline - each.estimate) / (baseline - top.estimate);
      return isFrameOf(top, each)
        ? share > (top.row % each.row === 0 ? 0.1 : 0.25)
        : top.row % each.row === 0 && share > 0.7;
    };
    const { row, pixel: step } = cheapest(ranked.filter(isRow), (each) => each.row);
    // A row that is one pixel off predicts as well, but not from above alone.
    const beside = row > 32 * step ? [row, row - step, row + step].filter(fits) : [row];
    const first = withRow(cheapest(beside, (each) => spreadCost(finder, { ...flat, pixel: each, row: each }, span)));
    return [
      first,
      ...ranked
        .filter((each) => each.estimate < 0.99 * baseline && !hasLikeRows(each, first) && !isFrameOf(each, first))
        .slice(0, 1),
    ];
  });
}

function withRows(piece: Uint8Array, flat: Reading, size: number): Guess {
  const shapes = likelyShapes(piece, flat, size);
  const trial = middleOf(
    piece,
    Math.max(Math.min(TRIAL_BYTES, 8 * Math.ceil(piece.length / 24)), TYPE_BYTES, TRIAL_ROWS * (shapes[0]?.row ?? 0)),
  );
  const plain = shapes.some((shape) => hasLikeRows(shape, flat)) ? { ...flat, row: 0 } : flat;
  const isClear = shapes.length > 0 && estimateFor(trial, shapes[0]) < 0.9 * estimateFor(trial, plain);
  const found = cheapest(
    (isClear ? [shapes[0]] : [plain, ...shapes]).map((shape) => tried(trial, shape)),
    ({ packed, row }) => packed * (row === shapes[1]?.row ? 1.01 : 1),
  );
  // The estimate takes colours that are nearly grey for one channel.
  const pixels = [flat.width, 3].filter(
    (pixel) => pixel !== found.pixel && pixel % flat.width === 0 && found.row % pixel === 0,
  );
  const choices = [found, ...pixels.map((pixel) => tried(trial, { ...found, pixel }))];
  const best = cheapest(choices, (each) => (each.packed + 0.1) * handicap(each));
  const estimate = estimateFor(trial, best);
  return { ...best, estimate, share: Math.min(1, (1.1 * best.packed) / estimate), trial, patience: PATIENCE };
}

/** The piece without the odd bytes that put its samples out of step, as a small header of odd length does. */
function inStep(piece: Uint8Array, types: Reading[]): Uint8Array {
  const flats = types.map((each) => ({ ...each, pixel: each.width > 1 ? each.width : each.pixel, row: 0 }));
  const type = cheapest(flats, (each) => estimateFor(piece, each) * (each.width > 1 ? 1 : 1.1));
  if (!type || estimateFor(piece, type) >= 0.85 * estimateFor(piece, type, phaseOf(piece, type))) return piece;
  const parts: Uint8Array[] = [];
  inWindow(piece, (finder) => {
    for (let at = reachOf(type); at + STEP_BYTES + type.width <= piece.length; at += STEP_BYTES) {
      at += cheapest(phasesOf(type), (more) => rasterCost(finder, type, at + more, STEP_BYTES) + (more > 0 ? 1 : 0));
      parts.push(piece.subarray(at, at + STEP_BYTES));
    }
  });
  return concatBytes(parts);
}

/** Whether there is no need to look for another model. */
function explains(old: Guess, piece: Uint8Array, types: Reading[]): boolean {
  const estimate = estimateFor(piece, old);
  const isBeatenBy = (type: Reading): boolean =>
    1.05 * estimateFor(piece, type) < estimate * (type.width === old.width ? 1 : old.share);
  if (types.some(isBeatenBy)) return old.patience-- < -PATIENCE && estimate < 2 * old.estimate;
  return estimate < 0.98 * estimateFor(piece, { ...old, row: 0 }) || old.patience-- <= 0;
}

/** How much more the codec needs for the bytes that `guess` was found in, if it reads them as `other` does. */
function lossBy(other: Guess, { trial, packed }: Guess): number {
  return trial.length < 2 * other.row
    ? Infinity
    : tried(trial, { ...other, phase: phaseOf(trial, other) }).packed - packed;
}

/**
 * The one of `models` that reads the piece best. It is added to them, or takes a rival's place, if it is new.
 * Blanks and noise have none.
 */
export function probe(given: Uint8Array, models: Guess[], known?: Known): Guess | undefined {
  let types = likelyTypes(middleOf(given, TYPE_BYTES), known);
  const piece = known ? given : inStep(given, types);
  const middle = middleOf(piece, TYPE_BYTES);
  if (piece !== given) types = likelyTypes(middle);
  const old: Guess | undefined = cheapest(models, (model) => estimateFor(piece, model));
  if (
    types.some(({ estimate }) => estimate === 0) ||
    (old && explains(old, middleOf(piece, TYPE_BYTES + 4 * old.row), types))
  )
    return old;
  const flat = bestType(middle, types);
  if (!flat) return undefined;
  const guess = withRows(piece, flat, known?.size ?? 0);
  if (guess.packed >= NOISE_BITS) return undefined;
  if (old) {
    if (guess.width === old.width) old.share = Math.min(old.share, guess.share);
    const hasSameRows = old.row > 0 && hasLikeRows(guess, old);
    const isRival = hasSameRows || (guess.width === old.width && guess.pixel === rowBytesOf(old));
    if (nameOf(guess) === nameOf(old) || (isFrameOf(guess, old) && guess.row % old.row === 0)) return old;
    if (!isRival && estimateFor(piece, guess) > 0.97 * estimateFor(piece, old) - 0.02) return old;
    const loss = lossBy(old, guess);
    if (loss < 0.02 * guess.packed) return old;
    // Blocks are assigned by the estimate, which cannot choose between two readings of the same rows.
    const lossOnOld = isRival ? lossBy(guess, old) : Infinity;
    if (lossOnOld < loss / 2 || (hasSameRows && guess.width === old.width))
      return lossOnOld < loss ? Object.assign(old, guess) : old;
  }
  models.push(guess);
  return guess;
}
