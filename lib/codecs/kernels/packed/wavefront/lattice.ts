// Pictures that were once rounded in a transform have neighbours that differ by near multiples of some step. A fitted
// predictor leaves that lattice; the plane through three neighbours stays on it, and a dictionary closes the gaps.
import { arenaMark, releaseTo, reserve, reserveZeroed } from "../../shared/arena";
import { roughLog2 } from "../estimate";
import { roleCount, sampleCount, width } from "../layout";
import { zigzag } from "../stream";
import { largestSample } from "../values/map";
import { sortedPositions } from "../values/palette";
import { CLASSES, LONGEST_DICTIONARY, setClassRule, setDictionary, useGradient } from "./plan";
import { gatherProbes, probeAt, probeCount, sampleAt } from "./probes";

const PROBES = 4000;
/** A lattice: among at least so many probes, a residual is seen again this many bits more readily than one near it. */
const FEWEST_PROBES = 500;
const LATTICE_LEAST_BITS: f32 = 1.5;
/** Most pictures are ruled out at a glance. */
const GLANCE_PROBES = 800;
const GLANCE_LEAST_BITS: f32 = 0.25;
/** A rarer code does not repay its place in the dictionary. */
const FEWEST_USES: u32 = 4;
const CODES = 1 << 16;
const BATCH = 8192;

/** @inline */
function gradientCode(samples: usize, position: i32): i32 {
  const predicted =
    sampleAt(samples, position - 1) + sampleAt(samples, position - width) - sampleAt(samples, position - width - 1);
  return <i32>zigzag(<i16>(sampleAt(samples, position) - predicted));
}

/** Compares how often a residual is seen again with how often one a few values away is. */
function latticeBits(samples: usize, probes: i32): f32 {
  const mark = arenaMark();
  gatherProbes(samples, roleCount() - 1, probes);
  const counts = reserveZeroed(2 * min(CODES, 4 * <i32>largestSample + 1) + 32);
  let gain: f32 = 0;
  for (let probe = 0; probe < probeCount; probe++) {
    const tally = counts + 2 * gradientCode(samples, probeAt(probe));
    store<u16>(tally, load<u16>(tally) + 1);
  }
  for (let probe = 0; probe < probeCount; probe++) {
    const tally = counts + 2 * gradientCode(samples, probeAt(probe));
    const around = <i32>load<u16>(tally + 8) + load<u16>(tally + 12);
    // Small residuals are common in any smooth picture.
    if (tally - counts >= 16) gain += roughLog2(<f32>load<u16>(tally)) - roughLog2(1 + <f32>around / 2);
  }
  releaseTo(mark);
  return gain / <f32>max(1, probeCount);
}

export function liesOnLattice(samples: usize): bool {
  // The dictionary moves unlisted codes up, and they must stay within 16 bits.
  if (2 * <i32>largestSample + LONGEST_DICTIONARY >= CODES) return false;
  if (latticeBits(samples, GLANCE_PROBES) < GLANCE_LEAST_BITS) return false;
  return latticeBits(samples, PROBES) > LATTICE_LEAST_BITS && probeCount >= FEWEST_PROBES;
}

function countCodes(samples: usize, from: i32, to: i32, counts: usize): void {
  for (let position = from; position < to; position++) {
    const tally = counts + 4 * gradientCode(samples, position);
    store<u32>(tally, load<u32>(tally) + 1);
  }
}

export function planLattice(samples: usize): void {
  const counts = reserveZeroed(4 * CODES);
  for (let from = width + 1; from < sampleCount; from += BATCH)
    countCodes(samples, from, min(from + BATCH, sampleCount), counts);
  const codes = reserve(2 * CODES);
  const rarities = reserve(8 * CODES);
  let length = 0;
  for (let code = 0; code < CODES; code++) {
    if (load<u32>(counts + 4 * code) < FEWEST_USES) continue;
    store<u64>(rarities + 8 * length, ~load<u32>(counts + 4 * code));
    store<u16>(codes + 2 * length++, code);
  }
  const order = sortedPositions(rarities, length);
  length = min(length, LONGEST_DICTIONARY);
  const dictionary = reserve(2 * length);
  for (let rank = 0; rank < length; rank++)
    store<u16>(dictionary + 2 * rank, load<u16>(codes + 2 * load<i32>(order + 4 * rank)));
  setDictionary(dictionary, length);
  setClassRule(true, 0);
  for (let role = 0; role < roleCount(); role++) {
    for (let sampleClass = 0; sampleClass < CLASSES; sampleClass++) useGradient(role, sampleClass);
  }
}
