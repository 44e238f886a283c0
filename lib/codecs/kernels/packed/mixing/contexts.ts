// The exact surroundings of a sample: values that it may well repeat, and the keys under which answers are remembered.
import { planeSize, width } from "../layout";
import { first, own, sampleAt, second } from "./canvas";
import { lookUpRepeat, noteRepeat, repeatedSample, streakOf } from "./repeats";

/** In planes up to this size, a place says much about its sample. */
const SMALL_PLANE = 4096;
/** The bits of `shape` that are all set in a flat area. */
const FLAT_SHAPE = 31;
export const FLAT_CONTEXTS = 2 * SMALL_PLANE + 2;

export let west: i32 = 0;
export let gradient: i32 = 0;
/** Where the nearest neighbours all agree, what else is known; otherwise -1. */
export let flatContext: i32 = 0;
/** Eight values that the sample may well equal; a negative one stands for none. */
export let lowCandidates: v128 = i32x4.splat(0);
export let highCandidates: v128 = i32x4.splat(0);
/** One key per memory, to which each question adds its own part. */
export let lowKeys: v128 = i32x4.splat(0);
export let highKeys: v128 = i32x4.splat(0);

/** Which neighbours equal each other, in this plane and in the first reference. */
let shape: i32 = 0;
let referenceShape: i32 = 0;
/** 0 in a large plane. */
let place: i32 = 0;
let nearHash: u32 = 0;
let farHash: u32 = 0;

/** @inline */
function mixIn(hash: u32, value: i32): u32 {
  return rotl<u32>((hash + value + 1) * 0x9e3779b1, 15);
}

/** @inline */
function valueAt(cell: usize, up: i32, right: i32): i32 {
  return <i32>sampleAt(cell, up, right);
}

/** @inline */
function mixInNeighbour(hash: u32, up: i32, right: i32): u32 {
  return mixIn(hash, valueAt(own, up, right));
}

/** A bit for each lane in which the two agree. @inline */
function agreement(a: v128, b: v128): i32 {
  return i32x4.bitmask(f32x4.eq(a, b));
}

/** The cheap part, which is all that a sample in a flat area needs. */
export function surveyFlatness(row: i32, column: i32): void {
  const left = sampleAt(own, 0, -1);
  const above = sampleAt(own, 1, 0);
  const aboveLeft = sampleAt(own, 1, -1);
  const aboveRight = sampleAt(own, 1, 1);
  const earlier = sampleAt(first, 0, 0);
  west = <i32>left;
  place = planeSize() <= SMALL_PLANE ? 1 + row * width + column : 0;
  const nearest = agreement(f32x4(left, left, above, left), f32x4(above, aboveLeft, aboveRight, sampleAt(own, 0, -2)));
  const others = f32x4(sampleAt(own, 2, 0), sampleAt(own, 1, 2), aboveLeft, -1);
  shape = nearest | (agreement(f32x4(above, aboveRight, above, 0), others) << 4);
  const aroundEarlier = f32x4(
    sampleAt(first, 0, -1),
    sampleAt(first, 1, 0),
    sampleAt(first, 0, 1),
    sampleAt(first, -1, 0),
  );
  referenceShape = agreement(f32x4.splat(earlier), aroundEarlier);
  flatContext = -1;
  if ((shape & FLAT_SHAPE) != FLAT_SHAPE) return;
  const wider = agreement(f32x4.splat(left), f32x4(sampleAt(own, 1, 3), sampleAt(own, 2, 2), 0, earlier));
  const farLeft = <i32>(left == sampleAt(own, 0, -4));
  flatContext = place
    ? (place << 1) | ((shape >> 5) & 1)
    : referenceShape | (farLeft << 4) | (shape & 32) | (wider << 6);
}

/** Completes `surveyFlatness` for a sample that takes the whole model. */
export function surveyContexts(plane: i32, channel: i32, row: i32, column: i32): void {
  const north = valueAt(own, 1, 0);
  const northWest = valueAt(own, 1, -1);
  const earlier = valueAt(first, 0, 0);
  const colourHash = channel > 0 ? mixIn(mixIn(channel, earlier), valueAt(second, 0, 0)) : 0;
  const besideHash = mixIn(mixIn(colourHash, west), north);
  const ringHash = mixInNeighbour(mixIn(besideHash, northWest), 1, 1);
  nearHash = channel > 0 ? colourHash : ringHash;
  farHash = mixInNeighbour(mixInNeighbour(mixInNeighbour(ringHash, 0, -2), 2, 0), 1, 2);
  farHash = mixInNeighbour(mixInNeighbour(mixInNeighbour(farHash, 1, -2), 2, -1), 2, 1);
  farHash = mixInNeighbour(mixInNeighbour(mixInNeighbour(mixInNeighbour(farHash, 0, -3), 3, 0), 2, 2), 0, -4);
  const near = lookUpRepeat(0, nearHash);
  const far = lookUpRepeat(1, farHash);
  gradient = west + north - northWest;
  const byReference = channel > 0 ? earlier + west - valueAt(first, 0, -1) : earlier;
  lowCandidates = i32x4(west, north, valueAt(own, 1, 1), northWest);
  highCandidates = i32x4(repeatedSample(near), repeatedSample(far), plane > 0 ? byReference : gradient, 0);
  const cell = (column & 3) | ((row & 3) << 2);
  const parity = cell & 5;
  lowKeys = i32x4(
    shape | (parity << 8),
    streakOf(near) | (streakOf(far) << 2),
    referenceShape | ((shape & 3) << 4) | (channel << 6),
    place ? place : 2 * SMALL_PLANE + cell,
  );
  const slopeHash = mixIn(mixIn(parity, west - northWest), north - northWest);
  highKeys = i32x4(channel, channel > 0 ? colourHash : mixIn(0, west), besideHash, slopeHash);
}

export function noteRepeats(sample: i32): void {
  noteRepeat(0, nearHash, sample);
  noteRepeat(1, farHash, sample);
}
