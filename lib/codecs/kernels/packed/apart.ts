// Interleaved bands share a value map and tables, and each takes its contexts partly from the band before. That costs
// bits where they show unrelated things, as the stains of a sample do. Such bands are packed in groups, each by itself.
import { arenaMark, releaseTo, reserve } from "../shared/arena";
import { bestLength, bestMethod, bestPayload, setBest } from "./attempts";
import { copySpacedBytes } from "./channels";
import { Codec, encodeBest } from "./choose-method";
import { scattered } from "./estimate";
import { input, inputLength, setInput } from "./input";
import { channels, height, MAX_BANDS, MAX_CHANNELS, sampleCount, setLayout, width } from "./layout";
import { Method } from "./methods";
import { cursor, moveCursor, writeBlock, writeByte, writeVarint } from "./stream";
import { keyOf, setWords, wordKind, wordMask, wordSize } from "./values/keys";
import { reserveWords } from "./values/offset";

const PROBES = 2048;
/** A band of fewer samples would not repay tables of its own. */
const FEWEST_PIXELS = 4096;
/** Bands of one scene: they stand out from their neighbours the same way, by this share more often than not. */
const RELATED_LEAST_SHARE: f32 = 0.25;
/** Unrelated bands: below this share, and with this many pixels, packing them together is not even tried. */
const UNRELATED_MOST_SHARE: f32 = 0.08;
const UNRELATED_FEWEST_PIXELS = 1 << 15;
/** A group's size, method and length. */
const GROUP_HEAD_BYTES = 8;

/** @inline */
function keyAt(position: i32): f64 {
  return <f64>keyOf(load<u64>(input + position * wordSize) & wordMask(wordSize), wordKind, wordSize);
}

/** For each band in turn, one i8 for each probe: whether it lies above or below its neighbours to the west and north. */
function probeSigns(): usize {
  const signs = reserve(channels * PROBES);
  for (let probe = 0; probe < PROBES; probe++) {
    const pixel = width + scattered(probe, sampleCount / channels - width);
    for (let band = 0; band < channels; band++) {
      const position = pixel * channels + band;
      const bump = 2 * keyAt(position) - keyAt(position - channels) - keyAt(position - channels * width);
      store<i8>(signs + band * PROBES + probe, <i32>(bump > 0) - <i32>(bump < 0));
    }
  }
  return signs;
}

function likeness(signs: usize, band: i32, other: i32): f32 {
  if (min(band, other) < 0 || max(band, other) >= channels) return 0;
  let agreement = 0;
  let decided = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const product = <i32>load<i8>(signs + band * PROBES + probe) * load<i8>(signs + other * PROBES + probe);
    agreement += product;
    decided += abs(product);
  }
  return <f32>abs(agreement) / <f32>max(decided, PROBES / 8);
}

/** For each band but the first, an f32: how much prediction would lose by a cut before it. It looks two bands back. */
function measureLinks(): usize {
  const signs = probeSigns();
  const links = reserve(4 * MAX_BANDS);
  for (let band = 1; band < channels; band++) {
    const across = max(likeness(signs, band, band - 2), likeness(signs, band + 1, band - 1));
    store<f32>(links + 4 * band, max(likeness(signs, band, band - 1), across));
  }
  return links;
}

/** Packs `count` bands from `first` on as the best payload, and leaves the input, words and layout as they were. */
function encodeBands(first: i32, count: i32, codec: Codec): void {
  const whole = input;
  const kind = wordKind;
  const size = wordSize;
  const bands = channels;
  const columns = width;
  const rows = height;
  const pixels = sampleCount / bands;
  setLayout(pixels * count, columns, rows, count, count > 1);
  const part = reserveWords();
  copySpacedBytes(whole + first * size, bands * size, part, count * size, count * size, pixels);
  setInput(part, pixels * count * size);
  encodeBest(part, count * size, true, codec);
  setInput(whole, pixels * bands * size);
  setWords(kind, size);
  setLayout(pixels * bands, columns, rows, bands, true);
}

/** Colours of 8 bits, and the halves of complex numbers, are always packed together. */
export function mayBeUnrelated(): bool {
  return (channels > MAX_CHANNELS || wordSize == 2) && height > 1 && sampleCount >= FEWEST_PIXELS * channels;
}

/** Like `encodeBest`, for interleaved numbers. */
export function encodeTogetherOrApart(codec: Codec): void {
  const links = measureLinks();
  const payload = reserve(inputLength + GROUP_HEAD_BYTES * (channels + 1));
  moveCursor(payload);
  writeVarint(channels * wordSize);
  let end = cursor;
  let strongestCut: f32 = 0;
  for (let first = 0, next = 1; first < channels; first = next++) {
    while (next < channels && load<f32>(links + 4 * next) >= RELATED_LEAST_SHARE) next++;
    if (next - first == channels) return encodeBest(input, channels * wordSize, true, codec);
    if (next < channels) strongestCut = max(strongestCut, load<f32>(links + 4 * next));
    const mark = arenaMark();
    encodeBands(first, next - first, codec);
    moveCursor(end);
    writeVarint((next - first) * wordSize);
    writeByte(bestMethod);
    writeBlock(bestPayload, bestLength);
    end = cursor;
    releaseTo(mark);
  }
  const areUnrelated = strongestCut < UNRELATED_MOST_SHARE && sampleCount >= UNRELATED_FEWEST_PIXELS * channels;
  if (areUnrelated && codec != Codec.Max) setBest(Method.Stored, input, inputLength);
  else encodeBest(input, channels * wordSize, true, codec);
  if (<i32>(end - payload) < bestLength) setBest(Method.Apart, payload, <i32>(end - payload));
}
