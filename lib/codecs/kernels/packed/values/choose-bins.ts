// Sorts wide samples into bins that are well below the noise, so that a place in a bin could not be predicted anyway.
import { arenaMark, releaseTo, reserve, reserveZeroed } from "../../shared/arena";
import { beginBits, putLongBits, writeBits } from "../entropy/bits";
import { writeIntegers } from "../entropy/integers";
import { scattered } from "../estimate";
import { height, pixelStep, reserveSamples, sampleCount, width } from "../layout";
import { binAfter } from "./bins";
import { floatOf, wordKind, WordKind, wordOf, wordSize } from "./keys";
import { base, LARGEST_NARROW, setBinned, shift } from "./map";
import { buildPalette, palette, paletteLength, translateSamples } from "./palette";

const PROBES = 1024;
const BATCH = 8192;
/** A typical residual spans 2 to this power of bins, or as many fewer as it takes for the bins to fit in 16 bits. */
const FINEST = 5;
const COARSEST = 1;
/** Shorter runs of empty bins are kept, since leaving them out would bend the picture's slopes. */
const LONGEST_GAP = 32;

/** The numbers of the samples' bins, or 0 while the chunk has none. */
export let binnedSamples: usize = 0;

/** The wide samples, and what makes them entries that count from a key of 0. */
let wide: usize = 0;
let origin: u64 = 0;
/** Whether bins are equally wide in value rather than in keys, as floats that cross 0 need. */
let areEvenInValue: bool = false;
/** The width of every bin; or if they are even in value, that plus the exponent. */
let coarseness: i32 = 0;
/** By bin: its first entry as a u64, and its width as a u16. */
let starts: usize = 0;
let binCount: i32 = 0;
let widths: usize = 0;

/** @inline */
function entryAt(index: i32): u64 {
  return origin + load<u64>(wide + 8 * index);
}

/** @inline */
function fractionBits(): i32 {
  return (wordSize == 4 ? 23 : 52) - shift;
}

/** @inline */
function exponentOf(entry: u64): i32 {
  const signs = wordSize == 4 ? 256 : 2048;
  const top = <i32>(entry >> fractionBits());
  return top >= signs ? top - signs : signs - 1 - top;
}

/** @inline */
function signBit(): i32 {
  return 8 * wordSize - 1 - shift;
}

/** Floats closer to 0 than a bin is wide have many exponents. They share a bin that spans all of their sign. @inline */
function widthOf(entry: u64): u64 {
  if (!areEvenInValue) return max(0, coarseness);
  const width = coarseness - exponentOf(entry);
  return width > fractionBits() ? signBit() : max(0, width);
}

/** An entry that names the bin and sorts as the bin does. An exact 0 may be common, and gets its own. @inline */
function nameOf(entry: u64): u64 {
  const width = widthOf(entry);
  if (!areEvenInValue || width != signBit()) return (entry >> width) << width;
  const zero = (<u64>1) << width;
  return entry < zero ? zero - 1 : min(entry, zero + 1);
}

function valueAt(index: i32): f64 {
  return floatOf(wordOf(base + (load<u64>(wide + 8 * index) << shift), wordKind, wordSize), wordSize);
}

function binaryExponent(value: f64): i32 {
  return <i32>((reinterpret<u64>(value) >> 52) & 2047) - 1023;
}

/** Chooses the kind of bins, and returns the coarseness at which a bin is as wide as a typical residual. */
function probeNoise(): i32 {
  const west = pixelStep();
  const north = height > 1 ? west * width : west;
  const canUseValues = wordKind == WordKind.Float && wordSize >= 4 && fractionBits() > 0;
  let probed = 0;
  let keyBits = 0;
  let valueBits = 0;
  let exponents = 0;
  let crossings = 0;
  for (let probe = 0; probe < PROBES; probe++) {
    const at = west + north + scattered(probe, sampleCount - west - north);
    const residual = <i64>(entryAt(at) - entryAt(at - west) - entryAt(at - north) + entryAt(at - west - north));
    if (residual == 0) continue;
    if (canUseValues) {
      const miss = valueAt(at) - valueAt(at - west) - valueAt(at - north) + valueAt(at - west - north);
      if (!isFinite(miss) || miss == 0 || valueAt(at) == 0) continue;
      valueBits += binaryExponent(miss) - binaryExponent(valueAt(at)) + fractionBits();
      crossings += <i32>(valueAt(at) * valueAt(at - west) < 0);
      exponents += exponentOf(entryAt(at));
    }
    keyBits += 63 - <i32>clz(abs(residual));
    probed++;
  }
  // Where a sign changes, the leap in the keys spoils every prediction that has it among its many taps.
  areEvenInValue = canUseValues && valueBits < keyBits + 8 * crossings;
  return (areEvenInValue ? valueBits + exponents : keyBits) / max(1, probed);
}

function nameBins(names: usize, from: i32, to: i32): void {
  for (let index = from; index < to; index++) store<u64>(names + 8 * index, nameOf(entryAt(index)));
}

/** By bin, two u64: the bits that any of its entries has, and those that any lacks. */
function noteBits(samples: usize, seen: usize, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    const at = seen + 16 * <usize>load<u16>(samples + 2 * index);
    store<u64>(at, load<u64>(at) | entryAt(index));
    store<u64>(at, load<u64>(at, 8) | ~entryAt(index), 8);
  }
}

/** Lists the palette's bins and the short gaps between them, and renumbers the samples. False if they are too many. */
function listBins(samples: usize): bool {
  const numbers = reserve(2 * paletteLength);
  binCount = 0;
  for (let rank = 0; rank < paletteLength; rank++) {
    const name = load<u64>(palette + 8 * rank);
    const width = widthOf(name);
    const step = rank > 0 ? (name - load<u64>(palette + 8 * rank - 8)) >> width : 0;
    const isGapKept = step > 1 && step <= <u64>LONGEST_GAP && widthOf(name - ((step - 1) << width)) == width;
    for (let before = isGapKept ? <i32>step - 1 : 0; before >= 0; before--) {
      if (binCount > <i32>LARGEST_NARROW) return false;
      store<u16>(widths + 2 * binCount, <u16>width);
      store<u64>(starts + 8 * binCount++, ((name >> width) - <u64>before) << width);
    }
    store<u16>(numbers + 2 * rank, binCount - 1);
  }
  translateSamples(samples, sampleCount, numbers);
  return true;
}

/** A bin that holds one value, such as NaN or a mark for no data, shrinks to it. */
function shrinkBins(samples: usize): void {
  const seen = reserveZeroed(16 * binCount);
  for (let from = 0; from < sampleCount; from += BATCH) noteBits(samples, seen, from, min(from + BATCH, sampleCount));
  // Only a value that probes meet twice is common enough to repay its own entry.
  const met = reserveZeroed(binCount);
  for (let probe = 0; probe < 8 * PROBES; probe++) {
    const bin = <usize>load<u16>(samples + 2 * scattered(probe, sampleCount));
    if (load<u8>(met + bin) && !(load<u64>(seen + 16 * bin) & load<u64>(seen + 16 * bin, 8))) {
      store<u16>(widths + 2 * bin, 0);
      store<u64>(starts + 8 * bin, load<u64>(seen + 16 * bin));
    }
    store<u8>(met + bin, 1);
  }
}

export function forgetBins(): void {
  binnedSamples = 0;
}

/** Sets `binnedSamples` and changes the map to match. False if the numbers are too smooth for bins. */
export function chooseBins(wideSamples: usize): bool {
  if (sampleCount < 4 * PROBES) return false;
  wide = wideSamples;
  origin = base >> shift;
  const noise = probeNoise();
  const samples = reserveSamples();
  const names = reserve(8 * sampleCount);
  starts = reserve(8 << 16);
  widths = reserve(2 << 16);
  const most = min(<i32>LARGEST_NARROW + 1, sampleCount / 2);
  for (coarseness = noise - FINEST; coarseness <= noise - COARSEST; coarseness += 2) {
    for (let from = 0; from < sampleCount; from += BATCH) nameBins(names, from, min(from + BATCH, sampleCount));
    if (!buildPalette(names, sampleCount, 8, 1, most, samples) || !listBins(samples)) continue;
    if (binCount < 2) return false;
    shrinkBins(samples);
    setBinned(binCount);
    binnedSamples = samples;
    return true;
  }
  return false;
}

function putPlaces(samples: usize, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    const bin = <usize>load<u16>(samples + 2 * index);
    putLongBits(entryAt(index) - load<u64>(starts + 8 * bin), load<u16>(widths + 2 * bin));
  }
}

export function writeBins(): void {
  const mark = arenaMark();
  const gaps = reserve(8 * binCount);
  for (let bin = 0; bin < binCount; bin++) {
    const width = <u64>load<u16>(widths + 2 * bin);
    const first = bin > 0 ? binAfter(load<u64>(starts + 8 * bin - 8), width) : 0;
    store<u64>(gaps + 8 * bin, (load<u64>(starts + 8 * bin) >> width) - first);
  }
  writeIntegers<u16>(widths, binCount);
  writeIntegers<u64>(gaps, binCount);
  beginBits(8 * sampleCount);
  for (let from = 0; from < sampleCount; from += BATCH) putPlaces(binnedSamples, from, min(from + BATCH, sampleCount));
  writeBits();
  releaseTo(mark);
}
