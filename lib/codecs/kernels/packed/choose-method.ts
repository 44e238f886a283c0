// Chooses which methods to try on a chunk, by the codec, the layout and a survey of the samples.
import {
  bestLength,
  bestMethod,
  reserveAttempts,
  setBest,
  tryDifferences,
  tryFilters,
  tryMatches,
  tryPlanes,
  tryUnfiltered,
} from "./attempts";
import { columnsMayBeBands, makeChannelsOfPlanes } from "./bands";
import { splitIntoPlanes } from "./channels";
import { chooseFold } from "./filters/choose-fold";
import { isLongSignal, isPicture } from "./filters/plan";
import { NARROWEST_ROW } from "./groups/predict";
import { inputLength } from "./input";
import {
  channels,
  height,
  interleaved,
  MAX_CHANNELS,
  pixelStep,
  planeCount,
  planeSize,
  sampleCount,
  setLayout,
  width,
} from "./layout";
import { LARGEST_ITEM } from "./matches/method";
import { repeatedShare, runShare } from "./matches/probe";
import { Method } from "./methods";
import { NARROWEST_REGIONS } from "./regions/method";
import { looksGrainy, looksLikeMosaic, looksLikeRegions, Survey, takeSurvey } from "./survey";
import { chooseSamples, closeGaps } from "./values/choose";
import { binnedSamples, chooseBins, forgetBins } from "./values/choose-bins";
import { expandSamples, isNarrow, table } from "./values/map";
import { liesOnLattice } from "./wavefront/lattice";
import { suitsWavefront } from "./wavefront/method";

/** In the order of PACKED_CODECS. */
export enum Codec {
  Fast,
  Balanced,
  Max,
}

/** Small chunks: up to this many bytes, tables cost so much that the simpler methods often win. */
const SMALL_CHUNK = 1 << 13;
/** Labels and masks: under this many bits a sample, no prediction would do better than regions. */
const CLEAR_REGIONS_BITS: f32 = 0.33;
/** Counts that are mostly 0 take fewer bits than this, and prediction only disturbs them. */
const SPARSE_COUNTS_BITS: f32 = 1;
/** Low counts: between these bits a sample, they repeat by chance and not in stretches that are worth matching. */
const LOW_COUNTS_MOST_BITS: f32 = 2.5;
const LOW_COUNTS_LEAST_BITS: f32 = 0.125;
/** Tables of a few columns: from this many rows on, each column is worth a plane. */
const FEWEST_COLUMN_ROWS = 64;
/** Sparse data: this percentage of the items equal the next. */
const RUNS_LEAST_PERCENT = 85;
/** Text, records and copied stretches: this percentage of the probes were seen before. `fast` wants to be surer. */
const REPEATS_LEAST_PERCENT = 30;
const FAST_REPEATS_LEAST_PERCENT = 50;

/** What prediction found the samples to be, as far as that bears on matching. */
enum Finding {
  Counts,
  Other,
}

/** Whether the best payload so far takes fewer bits than this for each sample. */
function takesUnder(bits: f32): bool {
  return <f32>bestLength * 8 < <f32>sampleCount * bits;
}

/** Whether regions did so well that the quicker codecs need not predict. */
function tryRegions(survey: Survey): bool {
  if (width < NARROWEST_REGIONS || !looksLikeRegions(survey)) return false;
  // A plane of labels is most like the one just before it.
  const planesTogether = channels;
  if (!interleaved) setLayout(sampleCount, width, height, 1, false);
  tryPlanes(Method.Regions, splitIntoPlanes(survey.samples));
  setLayout(sampleCount, width, height, planesTogether, interleaved);
  return takesUnder(CLEAR_REGIONS_BITS);
}

function tryCounts(survey: Survey, isThorough: bool): Finding {
  if (!chooseFold(survey)) return Finding.Other;
  tryUnfiltered(survey.samples, isThorough);
  return Finding.Counts;
}

/**
 * Takes alternate columns as two channels, and two rows as one, so that neighbours have the same colour. False if the
 * samples are odd in number.
 */
function separateColours(): bool {
  const rows = sampleCount / width;
  if (rows % 2 == 0) setLayout(sampleCount, width, rows / 2, 2, true);
  else if (width % 2 == 0) setLayout(sampleCount, width / 2, rows, 2, true);
  return interleaved;
}

function predictQuickly(samples: usize): Finding {
  const survey = takeSurvey(samples);
  if (survey) {
    if (tryRegions(survey)) return Finding.Other;
    if (tryCounts(survey, false) == Finding.Counts) return Finding.Counts;
    if (looksLikeMosaic(survey) && !separateColours()) {
      tryDifferences<u16>(samples, true);
      return Finding.Other;
    }
  }
  // Groups cannot look up in rows this short, but can run along a plane for each column.
  if (!interleaved && width < NARROWEST_ROW && height >= FEWEST_COLUMN_ROWS)
    setLayout(sampleCount, height, 1, width, true);
  tryPlanes(Method.Groups, splitIntoPlanes(samples));
  return Finding.Other;
}

function tryColumnsAsBands(samples: usize, isThorough: bool): void {
  setLayout(sampleCount, height, planeCount(), width, true);
  tryFilters<u16>(samples, isThorough);
  setLayout(sampleCount, channels, width, 1, false);
}

function tryPicture(samples: usize, isGrainy: bool, isThorough: bool): void {
  const planes = splitIntoPlanes(samples);
  const onLattice = liesOnLattice(planes);
  tryPlanes(Method.Wavefront, planes, onLattice, isGrainy);
  if (isThorough) tryPlanes(Method.Mixing, planes, onLattice);
}

function predictWell(samples: usize, isThorough: bool): Finding {
  const survey = takeSurvey(samples);
  let finding = Finding.Other;
  if (survey) {
    const areRegions = tryRegions(survey);
    finding = tryCounts(survey, isThorough);
    const areSparse = finding == Finding.Counts && takesUnder(SPARSE_COUNTS_BITS);
    if (!isThorough && (areRegions || areSparse)) return finding;
    if (columnsMayBeBands(survey)) tryColumnsAsBands(samples, isThorough);
    makeChannelsOfPlanes(survey);
  }
  if (!binnedSamples && (!suitsWavefront() || inputLength <= SMALL_CHUNK)) tryDifferences<u16>(samples);
  if (!isPicture() || (isThorough && pixelStep() > MAX_CHANNELS)) tryFilters<u16>(samples, isThorough);
  if (suitsWavefront() && (isThorough || !isLongSignal()))
    tryPicture(samples, !isThorough && survey != null && looksGrainy(survey), isThorough);
  return finding;
}

function predictWide(samples: usize, codec: Codec): Finding {
  tryDifferences<u64>(samples);
  if (codec == Codec.Fast) return Finding.Other;
  const isThorough = codec == Codec.Max;
  const triesBoth = isThorough || !isPicture();
  if (triesBoth) tryFilters<u64>(samples, isThorough);
  if (chooseBins(samples)) return predictWell(binnedSamples, isThorough);
  if (!triesBoth) tryFilters<u64>(samples, false);
  return Finding.Other;
}

function tryPrediction(samples: usize, codec: Codec): Finding {
  if (!isNarrow()) return predictWide(samples, codec);
  if (!table) closeGaps(samples, codec == Codec.Fast);
  return codec == Codec.Fast ? predictQuickly(samples) : predictWell(samples, codec == Codec.Max);
}

function isConstant(items: usize, itemSize: i32): bool {
  const last = items + inputLength - itemSize;
  let at = items;
  while (at + 8 <= last && load<u64>(at) == load<u64>(at + itemSize)) at += 8;
  while (at < last && load<u8>(at) == load<u8>(at + itemSize)) at++;
  return at == last;
}

/** Matching takes longer than predicting, so the quicker codecs try it only where it is likely to win. */
function mayMatchWell(items: usize, itemSize: i32, codec: Codec, finding: Finding): bool {
  if (codec == Codec.Max || bestMethod == Method.Stored) return true;
  // Wide numbers that prediction shrinks by less than a quarter may still have bytes that repeat, such as exponents.
  if ((binnedSamples || !isNarrow()) && bestLength > inputLength - (inputLength >> 2)) return true;
  const isFast = codec == Codec.Fast;
  if (!isFast && (inputLength <= SMALL_CHUNK || bestMethod == Method.Differences || !suitsWavefront())) return true;
  const areCounts = finding == Finding.Counts && bestMethod == Method.Filters;
  if (areCounts && takesUnder(LOW_COUNTS_MOST_BITS) && !takesUnder(LOW_COUNTS_LEAST_BITS)) return false;
  if (isFast && bestMethod == Method.Regions && takesUnder(CLEAR_REGIONS_BITS)) return false;
  if (runShare(items, inputLength, itemSize) >= RUNS_LEAST_PERCENT) return true;
  const repeats = repeatedShare(items, inputLength, itemSize, isFast);
  return repeats >= (isFast ? FAST_REPEATS_LEAST_PERCENT : REPEATS_LEAST_PERCENT);
}

/** The layout must be set, and the words too if they are numbers. An item is an element, or a pixel if interleaved. */
export function encodeBest(values: usize, itemSize: i32, areNumbers: bool, codec: Codec): void {
  if (inputLength > itemSize && isConstant(values, itemSize)) return setBest(Method.Constant, values, itemSize);
  setBest(Method.Stored, values, inputLength);
  reserveAttempts(inputLength);
  forgetBins();
  const rowLength = width;
  const planeLength = interleaved ? planeSize() : planeSize() * channels;
  const samples = areNumbers ? chooseSamples(values) : 0;
  const finding = areNumbers ? tryPrediction(samples, codec) : Finding.Other;
  // Samples that have replaced the values repeat just where those did. To be matched or stored, the values must return.
  if (!mayMatchWell(values, itemSize, codec, finding)) return;
  if (samples == values) memory.copy(values, expandSamples(samples, inputLength / 2), inputLength);
  if (itemSize <= LARGEST_ITEM) tryMatches(values, inputLength / itemSize, itemSize, rowLength, planeLength);
  else tryMatches(values, inputLength, 1, itemSize, rowLength * itemSize);
}
