// Chooses the value map that leaves the samples easiest to predict.
import { reserve, reserveZeroed } from "../../shared/arena";
import { medianEdge, residualBits, roughLog2, scattered } from "../estimate";
import { channels, height, interleaved, pixelStep, reserveSamples, sampleCount, setLayout, width } from "../layout";
import { toFloat } from "../vectors";
import { setWords, WordKind, wordSize } from "./keys";
import { isNarrow, LARGEST_NARROW, largestSample, setOffset, setTable } from "./map";
import { sampleByOffset } from "./offset";
import { buildPalette, palette, paletteLength, translateSamples } from "./palette";

const PROBES = 2048;
const BATCH = 8192;
const MOST_PIXEL_COLOURS = 2048;
/** A palette pays only when each entry serves several samples. */
const SAMPLES_PER_ENTRY = 4;
/** Stretched or scaled pictures: this percentage of the probes lie beside a value that no probe has. */
const GAPS_LEAST_PERCENT = 10;
const HASTY_GAPS_LEAST_PERCENT = 50;
/** About what a list of ranks costs: at all, and for each gap that is like the one before. */
const LIST_BITS: f32 = 200;
const REPEATED_GAP_BITS: f32 = 0.3;

/** @inline */
function translated(at: usize, translation: usize): i32 {
  const sample = <i32>load<u16>(at);
  return translation ? <i32>load<u16>(translation + 2 * sample) : sample;
}

function probeResidual(at: usize, step: i32, translation: usize): i32 {
  const west = translated(at - 2 * step, translation);
  if (height == 1) return translated(at, translation) - west;
  const north = at - 2 * step * width;
  const predicted = medianEdge(west, translated(north, translation), translated(north - 2 * step, translation));
  return translated(at, translation) - predicted;
}

/** About the bits for `count` samples that have `step` channels to a pixel. */
function estimateBits(samples: usize, count: i32, step: i32, translation: usize): f32 {
  const first = step * (height > 1 ? width + 1 : 1);
  const probes = min(PROBES, count - first);
  let alone: f32 = 0;
  let afterChannel: f32 = 0;
  for (let probe = 0; probe < probes; probe++) {
    const index = first + scattered(probe, count - first);
    const residual = probeResidual(samples + 2 * index, step, translation);
    const earlier = index % step > 0 ? probeResidual(samples + 2 * index - 2, step, translation) : 0;
    alone += residualBits(residual);
    afterChannel += residualBits(residual - earlier);
  }
  return (min(alone, afterChannel) * <f32>count) / <f32>max(1, probes);
}

function markPresent(samples: usize, present: usize, from: i32, to: i32): void {
  for (let at = samples + 2 * from; at < samples + 2 * to; at += 2) store<u8>(present + <usize>load<u16>(at), 1);
}

/** A cheap sign that ranks would not help: the values next to most probed samples occur too. */
function looksDense(samples: usize, mostPercentBesideGap: i32): bool {
  const present = reserveZeroed(<usize>largestSample + 3) + 1;
  const probed = reserve(2 * PROBES);
  for (let probe = 0; probe < PROBES; probe++) {
    store<u16>(probed + 2 * probe, load<u16>(samples + 2 * scattered(probe, sampleCount)));
  }
  markPresent(probed, present, 0, PROBES);
  let besideGap = 0;
  let inside = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const sample = <usize>load<u16>(probed + 2 * probe);
    if (sample == 0 || sample == <usize>largestSample) continue;
    inside++;
    if (!(load<u8>(present + sample - 1) & load<u8>(present + sample + 1))) besideGap++;
  }
  return inside > 0 && 100 * besideGap < mostPercentBesideGap * inside;
}

/** Replaces samples by their rank among those that occur, if that saves more than the list costs. */
export function closeGaps(samples: usize, inHaste: bool): void {
  const range = <i32>largestSample + 1;
  if (looksDense(samples, inHaste ? HASTY_GAPS_LEAST_PERCENT : GAPS_LEAST_PERCENT)) return;
  const present = reserveZeroed(range);
  for (let from = 0; from < sampleCount; from += BATCH)
    markPresent(samples, present, from, min(from + BATCH, sampleCount));
  const ranks = reserve(2 * range);
  const entries = reserve(8 * min(range, sampleCount));
  let count = 0;
  let listBits = LIST_BITS;
  for (let sample = 0, previous = -1, previousGap = 1; sample < range; sample++) {
    if (!load<u8>(present + sample)) continue;
    store<u16>(ranks + 2 * sample, count);
    store<u64>(entries + 8 * count++, sample);
    listBits += sample - previous == previousGap ? REPEATED_GAP_BITS : 2 + roughLog2(<f32>(sample - previous));
    previousGap = sample - previous;
    previous = sample;
  }
  if (count == range) return;
  const step = pixelStep();
  const saved = estimateBits(samples, sampleCount, step, 0) - estimateBits(samples, sampleCount, step, ranks);
  if (saved < 2 * listBits) return;
  translateSamples(samples, sampleCount, ranks);
  setTable(entries, count);
}

/** One sample per pixel, if there are few colours and that is likely to be smaller. Otherwise `samples`. */
function sampleWholePixels(words: usize, samples: usize): usize {
  const pixelCount = sampleCount / channels;
  const most = min(MOST_PIXEL_COLOURS, pixelCount / (4 * SAMPLES_PER_ENTRY));
  const pixelSize = wordSize * channels;
  if (pixelSize > 8 || most < 2) return samples;
  const pixels = reserveSamples();
  if (!buildPalette(words, pixelCount, pixelSize, channels, most, pixels)) return samples;
  const paletteBits = toFloat(8 * pixelSize * paletteLength);
  if (estimateBits(pixels, pixelCount, 1, 0) + paletteBits > estimateBits(samples, sampleCount, channels, 0))
    return samples;
  setLayout(pixelCount, width, height, 1, false);
  setWords(WordKind.Unsigned, pixelSize);
  setOffset(0, 0, 0);
  setTable(palette, paletteLength);
  return pixels;
}

function narrowByPalette(wideSamples: usize): usize {
  const most = min(<i32>LARGEST_NARROW + 1, sampleCount / SAMPLES_PER_ENTRY);
  const samples = reserveSamples();
  if (most < 2 || !buildPalette(wideSamples, sampleCount, 8, 1, most, samples)) return wideSamples;
  setTable(palette, paletteLength);
  return samples;
}

/** Sets the map, and perhaps a simpler layout, and returns the samples. Gaps are left for `closeGaps`. */
export function chooseSamples(words: usize): usize {
  const samples = sampleByOffset(words);
  if (!isNarrow()) return narrowByPalette(samples);
  return interleaved ? sampleWholePixels(words, samples) : samples;
}
