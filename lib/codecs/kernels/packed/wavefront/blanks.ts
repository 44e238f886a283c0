// Stretches of a strip whose samples are all the same need no prediction and no coding.
import { reserve } from "../../shared/arena";
import { readIntegers, writeIntegers } from "../entropy/integers";
import { NEAREST_CONTEXT } from "../entropy/symbols";
import { planeCount } from "../layout";
import { insideLanes, SAMPLES, SIGN_BIT, STEP_BYTES, stepCount, stripCount } from "./strips";

export const STRETCH_STEPS = 8;
/** A stretch's mark is one of these, or else its sample plus FIRST_SAMPLE. */
const VARIED = 0;
const AS_BEFORE = 1;
const FIRST_SAMPLE = 2;

let marks: usize = 0;
let nextMark: usize = 0;
let latestSample: i32 = 0;

function stretchesPerStrip(): i32 {
  return (stepCount() + STRETCH_STEPS - 1) / STRETCH_STEPS;
}

function markCount(): i32 {
  return planeCount() * stripCount() * stretchesPerStrip();
}

export function beginMarks(): void {
  marks = nextMark = reserve(4 * markCount());
  latestSample = 0;
}

export function writeMarks(): void {
  writeIntegers<u32>(marks, markCount(), max(NEAREST_CONTEXT, stretchesPerStrip()));
}

export function readMarks(): void {
  marks = nextMark = readIntegers<u32>(markCount());
  latestSample = 0;
}

/** The sample that fills the stretch from step `start`, or -1. */
function fillingSample(strip: usize, start: i32, rowCount: i32): i32 {
  const cursor = strip + STEP_BYTES * start + SAMPLES;
  const firstLane = ctz(i16x8.bitmask(insideLanes(start, rowCount)));
  if (firstLane > 7) return latestSample;
  const candidates = v128.load16_splat(cursor + 2 * firstLane);
  for (let step = 0; step < STRETCH_STEPS; step++) {
    const differences = v128.xor(v128.load(cursor + STEP_BYTES * step), candidates);
    if (v128.any_true(v128.and(differences, insideLanes(start + step, rowCount)))) return -1;
  }
  return i16x8.extract_lane_s(candidates, 0) - SIGN_BIT;
}

/** Marks the stretches of the strip that will be coded next. */
export function markStrip(strip: usize, rowCount: i32): void {
  const before = latestSample;
  for (let stretch = 0; stretch < stretchesPerStrip(); stretch++) {
    const sample = fillingSample(strip, stretch * STRETCH_STEPS, rowCount);
    store<i32>(
      nextMark + 4 * stretch,
      sample < 0 ? VARIED : sample == latestSample ? AS_BEFORE : FIRST_SAMPLE + sample,
    );
    if (sample >= 0) latestSample = sample;
  }
  latestSample = before;
}

/** The sample that fills the next stretch, or -1. @inline */
export function takeMark(): i32 {
  const mark = load<u32>(nextMark);
  nextMark += 4;
  if (mark >= <u32>FIRST_SAMPLE) latestSample = (mark - FIRST_SAMPLE) & 0xffff;
  return mark == VARIED ? -1 : latestSample;
}
