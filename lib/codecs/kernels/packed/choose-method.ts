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
import { looksLikeMosaic, looksLikeRegions, separateColours, survey } from "./survey";
import { chooseSamples, closeGaps } from "./values/choose";
import { binnedSamples, chooseBins, forgetBins } from "./values/choose-bins";
import { isNarrow, table } from "./values/map";
import { liesOnLattice } from "./wavefront/lattice";
import { suitsWavefront } from "./wavefront/method";

/** In the order of PACKED_CODECS. */
export enum Codec {
  Fast,
  Balanced,
  Max,
}

/** Up to this many bytes, tables cost so much that the simpler methods often win. */
const SMALL_CHUNK = 1 << 13;

let byteLength: i32 = 0;
let areCounts: bool = false;

/** Whether the best payload so far takes fewer bits than this for each sample. */
function takesUnder(bits: f32): bool {
  return <f32>bestLength * 8 < <f32>sampleCount * bits;
}

/** Whether regions did so well that the quicker codecs need not predict. */
function tryRegions(samples: usize): bool {
  if (width < NARROWEST_REGIONS || !looksLikeRegions()) return false;
  // A plane of labels is most like the one just before it.
  const planesTogether = channels;
  if (!interleaved) setLayout(sampleCount, width, height, 1, false);
  tryPlanes(Method.Regions, splitIntoPlanes(samples));
  setLayout(sampleCount, width, height, planesTogether, interleaved);
  return takesUnder(0.33);
}

function predictQuickly(samples: usize): void {
  if (survey(samples)) {
    if (tryRegions(samples)) return;
    areCounts = chooseFold();
    if (areCounts) return tryUnfiltered(samples, false);
    if (looksLikeMosaic() && !separateColours()) return tryDifferences<u16>(samples, true);
  }
  // Groups cannot look up in rows this short, but can run along a plane for each column.
  if (!interleaved && width < NARROWEST_ROW && height >= 64) setLayout(sampleCount, height, 1, width, true);
  tryPlanes(Method.Groups, splitIntoPlanes(samples));
}

function tryColumnsAsBands(samples: usize, isThorough: bool): void {
  setLayout(sampleCount, height, planeCount(), width, true);
  tryFilters<u16>(samples, isThorough);
  setLayout(sampleCount, channels, width, 1, false);
}

function predictWell(samples: usize, isThorough: bool): void {
  if (survey(samples)) {
    const areRegions = tryRegions(samples);
    areCounts = chooseFold();
    if (areCounts) tryUnfiltered(samples, isThorough);
    // Prediction only disturbs counts that are mostly 0.
    if (!isThorough && (areRegions || (areCounts && takesUnder(1)))) return;
    if (columnsMayBeBands()) tryColumnsAsBands(samples, isThorough);
    makeChannelsOfPlanes();
  }
  if (!binnedSamples && (!suitsWavefront() || byteLength <= SMALL_CHUNK)) tryDifferences<u16>(samples);
  if (!isPicture() || (isThorough && pixelStep() > MAX_CHANNELS)) tryFilters<u16>(samples, isThorough);
  if (!suitsWavefront() || (!isThorough && isLongSignal())) return;
  const planes = splitIntoPlanes(samples);
  const onLattice = liesOnLattice(planes);
  tryPlanes(Method.Wavefront, planes, onLattice);
  if (isThorough) tryPlanes(Method.Mixing, planes, onLattice);
}

function predictWide(samples: usize, codec: Codec): void {
  tryDifferences<u64>(samples);
  if (codec == Codec.Fast) return;
  const isThorough = codec == Codec.Max;
  const triesBoth = isThorough || !isPicture();
  if (triesBoth) tryFilters<u64>(samples, isThorough);
  if (chooseBins(samples)) predictWell(binnedSamples, isThorough);
  else if (!triesBoth) tryFilters<u64>(samples, false);
}

function tryPrediction(words: usize, codec: Codec): void {
  const samples = chooseSamples(words);
  if (!isNarrow()) return predictWide(samples, codec);
  if (!table) closeGaps(samples, codec == Codec.Fast);
  if (codec == Codec.Fast) predictQuickly(samples);
  else predictWell(samples, codec == Codec.Max);
}

function isConstant(items: usize, itemSize: i32): bool {
  const last = items + byteLength - itemSize;
  let at = items;
  while (at + 8 <= last && load<u64>(at) == load<u64>(at + itemSize)) at += 8;
  while (at < last && load<u8>(at) == load<u8>(at + itemSize)) at++;
  return at == last;
}

/** Matching takes longer than predicting, so the quicker codecs try it only where it is likely to win. */
function mayMatchWell(items: usize, itemSize: i32, codec: Codec): bool {
  if (codec == Codec.Max || bestMethod == Method.Stored) return true;
  // Wide numbers that prediction barely shrinks may still have bytes that repeat, such as exponents.
  if ((binnedSamples || !isNarrow()) && bestLength > byteLength - (byteLength >> 2)) return true;
  if (codec == Codec.Balanced && (byteLength <= SMALL_CHUNK || bestMethod == Method.Differences)) return true;
  if (codec == Codec.Balanced && !suitsWavefront()) return true;
  // Low counts repeat by chance.
  if (areCounts && bestMethod == Method.Filters && takesUnder(2.5) && !takesUnder(0.125)) return false;
  if (codec == Codec.Fast && bestMethod == Method.Regions && takesUnder(0.33)) return false;
  if (runShare(items, byteLength, itemSize) >= 85) return true;
  return repeatedShare(items, byteLength, itemSize, codec == Codec.Fast) >= (codec == Codec.Fast ? 60 : 35);
}

/** The layout must be set, and the words too if they are numbers. An item is an element, or a pixel if interleaved. */
export function encodeBest(values: usize, length: i32, itemSize: i32, areNumbers: bool, codec: Codec): void {
  byteLength = length;
  if (length > itemSize && isConstant(values, itemSize)) return setBest(Method.Constant, values, itemSize);
  setBest(Method.Stored, values, length);
  reserveAttempts(length);
  forgetBins();
  areCounts = false;
  const rowLength = width;
  const planeLength = interleaved ? planeSize() : planeSize() * channels;
  if (areNumbers) tryPrediction(values, codec);
  if (!mayMatchWell(values, itemSize, codec)) return;
  if (itemSize <= LARGEST_ITEM) tryMatches(values, length / itemSize, itemSize, rowLength, planeLength);
  else tryMatches(values, length, 1, itemSize, rowLength * itemSize);
}
