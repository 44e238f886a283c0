// Which earlier samples a filter looks at, and for how many samples it serves.
import { NEAREST_CONTEXT } from "../entropy/symbols";
import {
  channels,
  height,
  interleaved,
  MAX_BANDS,
  MAX_CHANNELS,
  pixelStep,
  planeSize,
  sampleCount,
  width,
} from "../layout";
import { largestSample } from "../values/map";
import { addInput, clearInputs } from "./fit";
import { setDistances } from "./levels";

enum Arrangement {
  Picture,
  /** The channels of a signal lie together. */
  SignalInColumns,
  /** Each row is a channel of a signal. */
  SignalInRows,
}

/** A signal's long filters are fitted anew after about this many time steps, and its short ones half as often. */
const STEPS_PER_BLOCK = 12288;
/** A signal is at least this many times as long as it has channels. */
const SIGNAL_ASPECT = 16;
const MOST_SIGNALS = 128;
/** A recording, and no strip of a picture, has up to this many channels and is this many times as long. */
const LONG_SIGNAL_MOST_CHANNELS = 32;
const LONG_SIGNAL_ASPECT = 128;
/** Rows up and columns right of a picture's neighbours, after west. */
// prettier-ignore
const NEIGHBOURS = memory.data<i8>([
  1,0, 1,-1, 1,1, 0,-2, 2,0, 1,-2, 2,-1, 2,1, 1,2, 2,-2, 2,2, 0,-3, 3,0, 1,-3, 3,-1, 3,1, 1,3, 2,-3, 3,-2, 3,2, 2,3, 3,-3, 3,3,
]);

function arrangement(): Arrangement {
  if (interleaved) return height < 4 || width < 8 ? Arrangement.SignalInColumns : Arrangement.Picture;
  if (height <= MOST_SIGNALS && width >= SIGNAL_ASPECT * height) return Arrangement.SignalInRows;
  const isNarrow = width < 8 || (width <= MOST_SIGNALS && height >= SIGNAL_ASPECT * width);
  return isNarrow ? Arrangement.SignalInColumns : Arrangement.Picture;
}

export function isPicture(): bool {
  return arrangement() == Arrangement.Picture;
}

/** Whether the samples are too far from square to be a strip of a picture. */
export function isLongSignal(): bool {
  const across = min(width, height);
  if (planeSize() != sampleCount || across > LONG_SIGNAL_MOST_CHANNELS) return false;
  return max(width, height) >= LONG_SIGNAL_ASPECT * across;
}

/** How many filters take turns, which is also the distance to the previous sample of a channel. */
export function filterPeriod(): i32 {
  return arrangement() == Arrangement.SignalInColumns && !interleaved ? width : pixelStep();
}

/** Where the block of samples that starts at `start` ends. */
export function blockEnd(start: i32, areLong: bool): i32 {
  const period = filterPeriod();
  if (isPicture()) {
    const frame = planeSize() * period;
    return start == 0 && frame >= STEPS_PER_BLOCK ? frame : sampleCount;
  }
  const isByRows = arrangement() == Arrangement.SignalInRows && width >= 512;
  const steps = ((isByRows ? (start / width + 1) * width : sampleCount) - start) / period;
  return start + period * (steps / max(1, steps / (areLong ? STEPS_PER_BLOCK : 2 * STEPS_PER_BLOCK)));
}

/** Wrapping sums cancel only in differences, so a lone sample must leave room for its weight. */
function addLevel(distance: i32): void {
  if (largestSample >> 40 == 0) addInput(distance, 0);
}

function listSignalInputs(start: i32, areLong: bool): void {
  const step = filterPeriod();
  const isByRows = arrangement() == Arrangement.SignalInRows;
  const apart = isByRows ? width : 1;
  const others = min(isByRows ? min(start / width, height - 1) : step - 1, areLong ? 16 : 6);
  const order = (areLong ? 32 : 16) * (others < 2 ? 2 : 1);
  addInput(step, 2 * step);
  addLevel(step);
  for (let other = 1; other <= others; other++) addInput(other * apart, other * apart + step);
  for (let lag = 2; lag < 6; lag++) addInput(lag * step, (lag + 1) * step);
  for (let other = 1; other <= others; other++) {
    addLevel(other * apart + step);
    addInput(other * apart + step, other * apart + 2 * step);
  }
  for (let lag = 6; lag < order; lag++) addInput(lag * step, (lag + 1) * step);
}

function listPictureInputs(start: i32, phase: i32, areLong: bool): void {
  const west = pixelStep();
  const north = west * width;
  const bands = min(phase, channels > MAX_CHANNELS ? 4 : 2);
  const neighbours = bands > 2 ? 3 : areLong ? 23 : 13;
  for (let neighbour = 0; neighbour < neighbours; neighbour++) {
    addInput(load<i8>(NEIGHBOURS + 2 * neighbour) * north - load<i8>(NEIGHBOURS + 2 * neighbour, 1) * west, west);
  }
  addLevel(west);
  for (let band = 1; band <= bands; band++) {
    addLevel(band);
    addInput(band + west, band);
    addInput(band + north, band);
    if (band == 1) addCorners(band, west, north);
  }
  const frame = planeSize() * west;
  if (frame == sampleCount || (start == 0 && frame >= STEPS_PER_BLOCK)) return;
  addInput(frame + west, frame);
  addInput(frame + north, frame);
  addCorners(frame, west, north);
  addInput(frame, west);
  addInput(frame - west, frame);
  addInput(frame - north, frame);
}

function addCorners(distance: i32, west: i32, north: i32): void {
  addInput(distance + north + west, distance);
  addInput(distance + north - west, distance);
}

export function listInputs(start: i32, phase: i32, areLong: bool): void {
  clearInputs();
  if (isPicture()) listPictureInputs(start, phase, areLong);
  else listSignalInputs(start, areLong);
}

/** A picture's errors are like those in the rows above, and a signal's like the latest of the same channel. */
export function chooseDistances(): void {
  const step = filterPeriod();
  if (isPicture() && step <= MAX_BANDS && width > NEAREST_CONTEXT) setDistances(step * width, step);
  else if (step >= NEAREST_CONTEXT) setDistances(step, 0);
  else setDistances(step * ((NEAREST_CONTEXT + step - 1) / step + 1), step);
}
