// The kernel's measures of a piece of a file. Offsets and distances are in bytes.
import { wasmHex } from "../codecs/finding.generated.js";
import { Kernel, type KernelExports, memoryView } from "../codecs/kernel.js";
import type { Model, SampleType } from "./model.js";

export interface Finder extends KernelExports {
  windowStart(): number;
  signalStart(): number;
  marksStart(): number;
  walkStart(): number;
  walkLength(): number;
  findStream(from: number, to: number, end: number, isEndOfFile: boolean): number;
  walkOn(end: number, isEndOfFile: boolean): number;
  setType(width: number, isFloat: boolean, bigEndian: boolean): void;
  rasterBits(offset: number, length: number, left: number, up: number): number;
  sampleBits(offset: number, count: number, left: number): void;
  makeSignal(offset: number, count: number, left: number, up: number): void;
  correlate(marks: number, lags: number): void;
  forgetMatches(): void;
  generalBits(offset: number, length: number): number;
  steadiestRepeat(length: number, least: number): number;
  copiedShare(length: number, least: number): number;
  likestDistance(offset: number, length: number, most: number): number;
}

export const WINDOW_BYTES = 2 ** 22;
/** The kernel reads whole vectors. */
const OVERREAD = 128;
const PARTS = 8;
const MAX_MARKS = 1024;

const kernel = /* @__PURE__ */ new Kernel<Finder>(wasmHex);

/** Puts the bytes in the kernel's window for the length of `work`, which must not wait. */
export function inWindow<Result>(bytes: Uint8Array, work: (finder: Finder) => Result): Result {
  return kernel.run((finder) => {
    const window = memoryView(finder, finder.windowStart(), bytes.length + OVERREAD);
    window.set(bytes);
    window.fill(0, bytes.length);
    return work(finder);
  });
}

const upOf = ({ pixel, row }: Model): number => row || 2 * pixel;

/** How far back a prediction looks. */
export const reachOf = (model: Model): number => 2 * upOf(model) + model.width;

/** About how many bits for each byte the codec needs for these bytes of the window. */
export function rasterCost(finder: Finder, model: Model, offset: number, length: number): number {
  const { width, isFloat, bigEndian, pixel } = model;
  const whole = length - (length % (4 * width));
  finder.setType(width, isFloat, bigEndian);
  return finder.rasterBits(offset, whole, pixel, upOf(model)) / Math.max(1, whole);
}

/** The same for the general compressor, on these bytes alone. */
export function generalCostOf(bytes: Uint8Array): number {
  return inWindow(bytes, (finder) => {
    finder.forgetMatches();
    return finder.generalBits(0, bytes.length) / bytes.length;
  });
}

/** Where in the window to estimate, and from how many samples. Without a `phase`, each part has its best. */
interface Span {
  from: number;
  to: number;
  samples: number;
  phase?: number;
}

/** The mean cost of several parts, since one may be blank. */
export function spreadCost(finder: Finder, model: Model, { from, to, samples, phase }: Span): number {
  const start = 8 * Math.ceil(Math.max(from, reachOf(model)) / 8);
  const step = 8 * Math.floor((to - start - 16) / PARTS / 8);
  if (step < 4 * model.width) return Infinity;
  const length = Math.min(step, (samples / PARTS) * model.width);
  let sum = 0;
  for (let part = 0, at = start; part < PARTS; part++, at += step) {
    let least = Infinity;
    for (let each = phase ?? 0; each <= (phase ?? model.width - 1); each++)
      least = Math.min(least, rasterCost(finder, model, at + each, length));
    sum += least;
  }
  return sum / PARTS;
}

/** Steps between samples, from -7 to 7. With `up`, steps between such steps. They are valid until the next call. */
export function signalOf(bytes: Uint8Array, type: SampleType, left: number, up = 0): Int8Array {
  const count = Math.max(0, Math.floor((bytes.length - left - up) / type.width));
  return inWindow(bytes, (finder) => {
    finder.setType(type.width, type.isFloat, type.bigEndian);
    finder.makeSignal(left + up, count, left, up);
    memoryView(finder, finder.signalStart() + count, OVERREAD).fill(0);
    return new Int8Array(finder.memory.buffer, finder.signalStart(), count);
  });
}

/** The whole bits that each sample after the first pixel needs beside its neighbour. */
export function sampleBitsOf(bytes: Uint8Array, { width, isFloat, bigEndian, pixel }: Model): Uint8Array {
  const count = Math.floor((bytes.length - pixel) / width);
  return inWindow(bytes, (finder) => {
    finder.setType(width, isFloat, bigEndian);
    finder.sampleBits(pixel, count, pixel);
    return memoryView(finder, finder.signalStart(), count).slice();
  });
}

/** Where the first whole pixel starts. Its channels are more like each other than the last is like the next first. */
export function firstPixelIn(bytes: Uint8Array, model: Model): number {
  const { width, pixel } = model;
  if (pixel === width) return 0;
  const sums = new Array<number>(pixel / width).fill(0);
  sampleBitsOf(bytes, { ...model, pixel: width }).forEach((bits, before) => (sums[(before + 1) % sums.length] += bits));
  return width * sums.indexOf(Math.max(...sums));
}

/** The places of a signal's strongest rises and falls, in pairs, spread over its first `span` steps. */
export function marksOf(signal: Int8Array, span: number): Int32Array {
  const cell = Math.max(4, Math.ceil(span / (MAX_MARKS / 2)));
  const marks: number[] = [];
  for (let start = 0; start + cell <= span; start += cell) {
    let rise = start;
    let fall = start;
    for (let at = start; at < start + cell; at++) {
      if (signal[at] > signal[rise]) rise = at;
      else if (signal[at] < signal[fall]) fall = at;
    }
    if (rise !== fall) marks.push(rise, fall);
  }
  // A pair of equal places adds nothing.
  while (marks.length % 16 > 0) marks.push(0, 0);
  return Int32Array.from(marks);
}

/** How well the marks fit the last signal at each shift. It is valid until the next call. */
export function likenessOf(marks: Int32Array, shifts: number): Int16Array {
  return kernel.run((finder) => {
    new Int32Array(finder.memory.buffer, finder.marksStart(), marks.length).set(marks);
    finder.correlate(marks.length, shifts);
    return new Int16Array(finder.memory.buffer, finder.windowStart(), shifts);
  });
}
