// Tells counts and noise, which are best left unpredicted, from pictures. The samples must be surveyed.
import { arenaMark, releaseTo, reserveZeroed } from "../../shared/arena";
import { medianEdge, residualBits, roughLog2 } from "../estimate";
import { pixelStep, planeSize, sampleCount } from "../layout";
import { looksLikeNoise, north, probeAt, PROBES, surveyed, west } from "../survey";
import { toFloat } from "../vectors";
import { centre, folded, LARGEST_CENTRE, setFold } from "./fold";

/** Gaps between modules may cover only a hundredth of a detector. */
const MASK_PROBES = 2048;
/** Even noise whose residuals have more bits than this gains too little to repay the slower coding. */
const MOST_NOISE_BITS: f32 = 4.5;

/** The probed sample that this percentage of the unmasked ones are below, found a byte at a time. */
function percentile(percent: i32, masked: i32): i32 {
  let unmasked = 0;
  for (let probe = 0; probe < PROBES; probe++) unmasked += <i32>(surveyed(probeAt(probe)) != masked);
  if (unmasked == 0) return 0;
  let rank = (unmasked * percent) / 100;
  let found = 0;
  for (let shift = 8; shift >= 0; shift -= 8) {
    const tallies = reserveZeroed(4 * 256);
    for (let probe = 0; probe < PROBES; probe++) {
      const sample = surveyed(probeAt(probe));
      const digit = (<usize>(sample - found)) >> shift;
      if (digit < 256 && sample != masked) store<i32>(tallies + 4 * digit, load<i32>(tallies + 4 * digit) + 1);
    }
    let tally = tallies;
    for (; rank >= load<i32>(tally); tally += 4) rank -= load<i32>(tally);
    found += ((<i32>(tally - tallies)) >> 2) << shift;
  }
  return found;
}

/** A sample other than `commonest` that mostly occurs in flat areas, or -1. */
function maskedSample(commonest: i32): i32 {
  const leads = reserveZeroed(4 * 256);
  const flatSamples = reserveZeroed(4 * 256);
  for (let probe = 0; probe < MASK_PROBES; probe++) {
    const position = probeAt(probe);
    const sample = surveyed(position);
    if (sample == commonest) continue;
    const alongRow =
      (sample ^ surveyed(position - west)) |
      (sample ^ surveyed(position - 2 * west)) |
      (sample ^ surveyed(position + west));
    const isFlat = !alongRow || (sample == surveyed(position - north) && sample == surveyed(position - 2 * north));
    const slot = 4 * (sample % 251);
    store<i32>(leads + slot, load<i32>(leads + slot) + (isFlat ? 1 : -1));
    if (isFlat) store<i32>(flatSamples + slot, sample);
  }
  let best = 0;
  for (let slot = 4; slot < 4 * 256; slot += 4) if (load<i32>(leads + slot) > load<i32>(leads + best)) best = slot;
  return load<i32>(leads + best) > 1 ? load<i32>(flatSamples + best) : -1;
}

function foldedBits(newCentre: i32, masked: i32): f32 {
  setFold(newCentre, -1);
  let bits: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const sample = surveyed(probeAt(probe));
    if (sample != masked) bits += roughLog2(toFloat(folded(sample) + 1));
  }
  return bits / <f32>PROBES;
}

function predictedBits(): f32 {
  let bits: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const position = probeAt(probe);
    const prediction = medianEdge(
      surveyed(position - west),
      surveyed(position - north),
      surveyed(position - north - west),
    );
    bits += residualBits(surveyed(position) - prediction);
  }
  return bits / <f32>PROBES;
}

/** A still scene, or a sensor's fixed pattern, looks like noise within a frame but repeats in the next. */
function isStill(unpredictedBits: f32): bool {
  const frame = planeSize() * pixelStep();
  if (sampleCount < 2 * frame) return false;
  let bits: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const position = probeAt(probe);
    bits += residualBits(surveyed(position) - surveyed(position < frame ? position + frame : position - frame));
  }
  return bits / <f32>PROBES < <f32>0.85 * unpredictedBits;
}

/** Whether the samples' histogram tells about as much as a prediction would. If so, the fold is set. */
export function chooseFold(): bool {
  if (!looksLikeNoise()) return false;
  const mark = arenaMark();
  const middle = min(percentile(50, -1), LARGEST_CENTRE);
  const masked = maskedSample(middle);
  // A detector's marks lie below a count of 0, and would push low counts out of the tokens that are exact.
  const lowest = percentile(4, masked);
  const low = lowest <= middle && middle - lowest < 8 ? lowest : 0;
  releaseTo(mark);
  const fromLow = foldedBits(low, masked);
  const aroundMiddle = foldedBits(middle, masked);
  // Counts have a long tail on one side, and a fold at their middle would mix both sides in a token.
  const isSkewed = fromLow < aroundMiddle + <f32>0.6;
  if (isSkewed) setFold(low, -1);
  setFold(centre, masked < 0 ? -1 : folded(masked));
  if (isStill(min(fromLow, aroundMiddle))) return false;
  const predicted = predictedBits();
  return (isSkewed || predicted < MOST_NOISE_BITS) && min(fromLow, aroundMiddle) < predicted + 1;
}
