// The model of a deflate writer, as its kernel and its hints present it. docs/format-deflate.md specifies it.
import { Kernel, type KernelExports } from "../../codecs/kernel.js";
import { wasmHex } from "../../codecs/deflate.generated.js";

/** See kernels/deflate. */
export interface DeflateKernel extends KernelExports {
  begin(): void;
  useSettings(...settings: number[]): void;
  streamAt(): number;
  contentAt(): number;
  contentLength(): number;
  correctionsAt(): number;
  correctionsLength(): number;
  checksum(): number;
  readSegment(length: number): number;
  bytesRead(): number;
  moveBy(bytes: number): void;
  shortestMatch(): number;
  farthestMatch(): number;
  trySettings(budget: number): number;
  openSegment(flags: number, length: number): void;
  makeSegment(correctionsLength: number): number;
}

export type Model = Kernel<DeflateKernel>;

/** The low bits of a record's first number. The first four are segments. */
export const RECORD = { stored: 0, fixed: 1, ownTables: 2, goesOn: 3, bytes: 4, settings: 5, checksum: 6 } as const;
export const KIND_MASK = 7;
export const FLAG = { isLast: 8, isOpen: 16, isCutOff: 32 } as const;

export const WINDOW = 2 ** 15;
export const LONGEST = 258;
export const MAX_SEGMENT_BYTES = 2 ** 19;
export const MAX_CORRECTION_BYTES = 2 ** 23;

/** The least and the most of each setting, in the order in which they are stored. */
export const SETTING_RANGES = {
  hash: [0, 16],
  lookAhead: [0, 2],
  depth: [1, 4096],
  good: [0, LONGEST],
  lazy: [3, LONGEST],
  nice: [4, LONGEST],
  shortest: [3, LONGEST + 1],
  reachOfThree: [0, WINDOW],
  reach: [0, WINDOW],
};

export type Settings = Record<keyof typeof SETTING_RANGES, number>;

export const numbersOf = (settings: Settings): number[] =>
  Object.keys(SETTING_RANGES).map((name) => settings[name as keyof Settings]);

/** Streams nest, and several calls may be at work, so each stream has an instance to itself. */
const idle: Model[] = [];
const MAX_IDLE = 3;

export function takeModel(): Model {
  const model = idle.pop() ?? new Kernel<DeflateKernel>(wasmHex);
  model.run((kernel) => kernel.begin());
  return model;
}

export function giveBack(model: Model): void {
  if (idle.length < MAX_IDLE) idle.push(model);
}
