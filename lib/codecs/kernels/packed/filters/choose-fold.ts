// Tells counts and noise, which are best left unpredicted, from pictures.
import { arenaMark, releaseTo, reserveZeroed } from "../../shared/arena";
import { medianEdge, residualBits, roughLog2 } from "../estimate";
import { pixelStep, planeSize, sampleCount } from "../layout";
import { looksLikeNoise, probeAt, PROBES, Survey, surveyed } from "../survey";
import { toFloat } from "../vectors";
import { centre, folded, LARGEST_CENTRE, setFold } from "./fold";

/** Gaps between modules may cover only a hundredth of a detector. */
const MASK_PROBES = 2048;
/** Even noise whose residuals have more bits than this gains too little to repay the slower coding. */
const MOST_NOISE_BITS: f32 = 4.5;
/** Low counts: all but this percentage of them, which may be a detector's marks, lie within a few of the median. */
const MOST_MARKS_PERCENT = 4;
const LOW_COUNTS_SPREAD = 8;
/** Counts: coded from their lowest, they seem to take less than this many bits more than around their median. */
const SKEWED_MOST_EXTRA_BITS: f32 = 0.6;
/** Counts and noise: left unpredicted, they seem to take less than this many bits more. */
const UNPREDICTED_MOST_EXTRA_BITS: f32 = 1;
/** Still scenes: the frame before saves all but this share of the bits. */
const STILL_MOST_SHARE: f32 = 0.85;

/** The probed sample that this percentage of the unmasked ones are below, found a byte at a time. */
function percentile(survey: Survey, percent: i32, masked: i32): i32 {
  let unmasked = 0;
  for (let probe = 0; probe < PROBES; probe++) unmasked += <i32>(surveyed(survey, probeAt(survey, probe)) != masked);
  if (unmasked == 0) return 0;
  let rank = (unmasked * percent) / 100;
  let found = 0;
  for (let shift = 8; shift >= 0; shift -= 8) {
    const tallies = reserveZeroed(4 * 256);
    for (let probe = 0; probe < PROBES; probe++) {
      const sample = surveyed(survey, probeAt(survey, probe));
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
function maskedSample(survey: Survey, commonest: i32): i32 {
  const leads = reserveZeroed(4 * 256);
  const flatSamples = reserveZeroed(4 * 256);
  for (let probe = 0; probe < MASK_PROBES; probe++) {
    const position = probeAt(survey, probe);
    const sample = surveyed(survey, position);
    if (sample == commonest) continue;
    const alongRow =
      (sample ^ surveyed(survey, position - survey.west)) |
      (sample ^ surveyed(survey, position - 2 * survey.west)) |
      (sample ^ surveyed(survey, position + survey.west));
    const isFlat =
      !alongRow ||
      (sample == surveyed(survey, position - survey.north) && sample == surveyed(survey, position - 2 * survey.north));
    const slot = 4 * (sample % 251);
    store<i32>(leads + slot, load<i32>(leads + slot) + (isFlat ? 1 : -1));
    if (isFlat) store<i32>(flatSamples + slot, sample);
  }
  let best = 0;
  for (let slot = 4; slot < 4 * 256; slot += 4) if (load<i32>(leads + slot) > load<i32>(leads + best)) best = slot;
  return load<i32>(leads + best) > 1 ? load<i32>(flatSamples + best) : -1;
}

function foldedBits(survey: Survey, newCentre: i32, masked: i32): f32 {
  setFold(newCentre, -1);
  let bits: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const sample = surveyed(survey, probeAt(survey, probe));
    if (sample != masked) bits += roughLog2(toFloat(folded(sample) + 1));
  }
  return bits / <f32>PROBES;
}

function predictedBits(survey: Survey): f32 {
  let bits: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const position = probeAt(survey, probe);
    const prediction = medianEdge(
      surveyed(survey, position - survey.west),
      surveyed(survey, position - survey.north),
      surveyed(survey, position - survey.north - survey.west),
    );
    bits += residualBits(surveyed(survey, position) - prediction);
  }
  return bits / <f32>PROBES;
}

/** A still scene, or a sensor's fixed pattern, looks like noise within a frame but repeats in the next. */
function isStill(survey: Survey, unpredictedBits: f32): bool {
  const frame = planeSize() * pixelStep();
  if (sampleCount < 2 * frame) return false;
  let bits: f32 = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const position = probeAt(survey, probe);
    bits += residualBits(
      surveyed(survey, position) - surveyed(survey, position < frame ? position + frame : position - frame),
    );
  }
  return bits / <f32>PROBES < STILL_MOST_SHARE * unpredictedBits;
}

/** Whether the samples' histogram tells about as much as a prediction would. If so, the fold is set. */
export function chooseFold(survey: Survey): bool {
  if (!looksLikeNoise(survey)) return false;
  const mark = arenaMark();
  const middle = min(percentile(survey, 50, -1), LARGEST_CENTRE);
  const masked = maskedSample(survey, middle);
  // A detector's marks lie below a count of 0, and would push low counts out of the tokens that are exact.
  const lowest = percentile(survey, MOST_MARKS_PERCENT, masked);
  const low = lowest <= middle && middle - lowest < LOW_COUNTS_SPREAD ? lowest : 0;
  releaseTo(mark);
  const fromLow = foldedBits(survey, low, masked);
  const aroundMiddle = foldedBits(survey, middle, masked);
  // Counts have a long tail on one side, and a fold at their middle would mix both sides in a token.
  const isSkewed = fromLow < aroundMiddle + SKEWED_MOST_EXTRA_BITS;
  if (isSkewed) setFold(low, -1);
  setFold(centre, masked < 0 ? -1 : folded(masked));
  if (isStill(survey, min(fromLow, aroundMiddle))) return false;
  const predicted = predictedBits(survey);
  return (
    (isSkewed || predicted < MOST_NOISE_BITS) && min(fromLow, aroundMiddle) < predicted + UNPREDICTED_MOST_EXTRA_BITS
  );
}
