// Chooses how samples are put in classes. It mirrors the classes of predict.ts, one probe at a time.
import { reserve, reserveZeroed } from "../../shared/arena";
import { medianEdge, residualBits } from "../estimate";
import { roleCount, width } from "../layout";
import { largestSample } from "../values/map";
import { toFloat } from "../vectors";
import { calmLimit, classByParity, CLASSES, setClassRule } from "./plan";
import { gatherProbes, parityOf, probeAt, probeCount, sampleAt } from "./probes";

const PROBES = 2000;
/** In grain, no probe is lost to a flat area. */
const GRAIN_PROBES = 600;
/** The share of any picture that counts as calm. */
const CALM_PERCENT = 35;
/** Mosaics and enlarged pictures: among at least so many probes, the places in a cell differ by this many bits. */
const FEWEST_PARITY_PROBES = 200;
const PARITY_LEAST_BITS: f32 = 1;

/** @inline */
function step(samples: usize, position: i32, offset: i32): i32 {
  return abs(sampleAt(samples, position) - sampleAt(samples, position - offset));
}

/** @inline */
function slopeAcross(samples: usize, position: i32): i32 {
  return step(samples, position - width, 1) + step(samples, position - width + 1, 1) + step(samples, position - 1, 1);
}

/** @inline */
function slopeDown(samples: usize, position: i32): i32 {
  return (
    step(samples, position - width, width) +
    step(samples, position - width + 1, width) +
    step(samples, position - 1, width)
  );
}

/** It has no branch on the slopes, which would keep the next probe's samples from being fetched meanwhile. @inline */
function classOf(position: i32, across: i32, down: i32): i32 {
  if (classByParity) return parityOf(position);
  return (
    <i32>(across + down > calmLimit) *
    (3 - 2 * <i32>(across > down + (down >> 1)) - <i32>(down > across + (across >> 1)))
  );
}

/** @inline */
function medianAt(samples: usize, position: i32): i32 {
  return medianEdge(
    sampleAt(samples, position - 1),
    sampleAt(samples, position - width),
    sampleAt(samples, position - width - 1),
  );
}

/** Colour mosaics and enlarged pictures behave differently at each place of a 2 x 2 cell. */
function followsParity(samples: usize): bool {
  const bits = reserveZeroed(8 * CLASSES);
  let adjacent: f32 = 0;
  let twoApart: f32 = 0;
  for (let probe = 0; probe < probeCount; probe++) {
    const position = probeAt(probe);
    const tally = bits + 8 * parityOf(position);
    store<f32>(tally, load<f32>(tally) + residualBits(sampleAt(samples, position) - medianAt(samples, position)));
    store<f32>(tally + 4, load<f32>(tally + 4) + 1);
    adjacent += residualBits(step(samples, position, 1)) + residualBits(step(samples, position, width));
    twoApart += residualBits(step(samples, position, 2)) + residualBits(step(samples, position, 2 * width));
  }
  let least = f32.MAX_VALUE;
  let most: f32 = 0;
  for (let parity = 0; parity < CLASSES; parity++) {
    const mean = load<f32>(bits + 8 * parity) / max<f32>(1, load<f32>(bits + 8 * parity + 4));
    least = min(least, mean);
    most = max(most, mean);
  }
  if (probeCount < FEWEST_PARITY_PROBES) return false;
  return most - least > PARITY_LEAST_BITS || adjacent - twoApart > PARITY_LEAST_BITS * <f32>probeCount;
}

export function chooseClassRule(samples: usize, isGrainy: bool): void {
  gatherProbes(samples, roleCount() - 1, isGrainy ? GRAIN_PROBES : PROBES);
  const tallies = reserveZeroed(2 << 12);
  const coarseness = max(0, 32 - clz(<i32>largestSample) - 12);
  for (let probe = 0; probe < probeCount; probe++) {
    const slopes = slopeAcross(samples, probeAt(probe)) + slopeDown(samples, probeAt(probe));
    const tally = tallies + 2 * min(slopes >> coarseness, 4095);
    store<u16>(tally, load<u16>(tally) + 1);
  }
  let limit = 0;
  for (
    let calm = <i32>load<u16>(tallies);
    100 * calm < CALM_PERCENT * probeCount;
    calm += load<u16>(tallies + 2 * limit)
  )
    limit++;
  setClassRule(followsParity(samples), ((limit + 1) << coarseness) - 1);
}

/** Slopes that add up to this give a calmness of a half. */
export const HALF_CALM_SLOPES = 6;

/** The probes, class by class. */
@unmanaged
export class Classes {
  /** Each class has room for all the probes: an i32 position, and an f32 that falls from 1 as the slopes grow. */
  positions: usize;
  calmness: usize;
  counts: usize;
  mean: i32;
}

export function sortIntoClasses(samples: usize): Classes {
  const classes = changetype<Classes>(reserve(offsetof<Classes>()));
  classes.positions = reserve(4 * CLASSES * probeCount);
  classes.calmness = reserve(4 * CLASSES * probeCount);
  classes.counts = reserveZeroed(4 * CLASSES);
  let sum = 0;
  for (let probe = 0; probe < probeCount; probe++) {
    const position = probeAt(probe);
    sum += sampleAt(samples, position);
    const across = slopeAcross(samples, position);
    const down = slopeDown(samples, position);
    const sampleClass = classOf(position, across, down);
    const count = load<i32>(classes.counts + 4 * sampleClass);
    store<i32>(positionsOf(classes, sampleClass) + 4 * count, position);
    store<f32>(
      calmnessOf(classes, sampleClass) + 4 * count,
      <f32>HALF_CALM_SLOPES / toFloat(HALF_CALM_SLOPES + across + down),
    );
    store<i32>(classes.counts + 4 * sampleClass, count + 1);
  }
  classes.mean = sum / max(1, probeCount);
  return classes;
}

/** How many of a class's probes fill whole vectors. */
export function sizeOf(classes: Classes, sampleClass: i32): i32 {
  return load<i32>(classes.counts + 4 * sampleClass) & ~3;
}

/** @inline */
export function positionsOf(classes: Classes, sampleClass: i32): usize {
  return classes.positions + 4 * sampleClass * probeCount;
}

/** @inline */
export function calmnessOf(classes: Classes, sampleClass: i32): usize {
  return classes.calmness + 4 * sampleClass * probeCount;
}
