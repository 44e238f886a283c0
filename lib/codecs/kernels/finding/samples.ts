// Reads the window as numbers of one type. Each lies in the top bits of a lane, where differences wrap around, so
// that signed and unsigned integers need not be told apart. Floats count as integers in the order of their values.
import { reserve } from "../shared/arena";
import { WINDOW, WINDOW_BYTES } from "./window";

const SIGNAL = reserve(WINDOW_BYTES + 64);
const MARKS = reserve(4 * 1024);
const ORDER = memory.data(16, 16);
const ONE: i32 = 0x3f800000;

let width: i32 = 1;
let isFloat = false;
let lowWord: i32 = 0;

export function signalStart(): usize {
  return SIGNAL;
}

export function marksStart(): usize {
  return MARKS;
}

/** Of an 8-byte float, only the high word is read. */
export function setType(itemSize: i32, float: bool, bigEndian: bool): void {
  width = itemSize;
  isFloat = float;
  lowWord = bigEndian ? 4 : 0;
  for (let place = 0; place < 16; place++) {
    const rank = 3 - (place & 3);
    const source = (place >> 2) * width + (bigEndian ? rank : width - 1 - rank);
    store<u8>(ORDER + place, rank < width ? source : 0x80);
  }
}

/** @inline */
function fourAt(at: usize): v128 {
  const order = v128.load(ORDER);
  let words = i8x16.swizzle(v128.load(at), order);
  if (!isFloat) return words;
  if (width == 8) words = v128.or(words, i8x16.swizzle(v128.load(at, 16), i8x16.sub(order, i8x16.splat(16))));
  const sign = i32x4.shr_s(words, 31);
  return i32x4.sub(v128.xor(words, i32x4.shr_u(sign, 1)), sign);
}

/**
 * log2(1 + 8|r|) in 256ths, which on average is close to the entropy of residuals of any spread.
 * @inline
 */
function bitsOf(residuals: v128, scale: v128): v128 {
  const size = f32x4.add(f32x4.mul(f32x4.abs(f32x4.convert_i32x4_s(residuals)), scale), f32x4.splat(1));
  return i32x4.shr_u(i32x4.sub(size, i32x4.splat(ONE)), 15);
}

function sumOf(lanes: v128): i32 {
  const halves = i32x4.add(lanes, i32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return i32x4.extract_lane(halves, 0) + i32x4.extract_lane(halves, 1);
}

/** Floats that were once integers end in bits that are always zero. */
function scaleFor(from: usize, to: usize): v128 {
  let used = isFloat ? 1 << 16 : 1 << (32 - 8 * width);
  for (let at = from; isFloat && at < to && !(used & 1); at += 4 * width) {
    const four = fourAt(at);
    used |= i32x4.extract_lane(four, 0) | i32x4.extract_lane(four, 1) | i32x4.extract_lane(four, 3);
  }
  return f32x4.splat(<f32>8 / <f32>(1 << ctz(used)));
}

/**
 * About how many bits the samples in `length` bytes need, by the best of a few fixed predictors.
 * `left` and `up` are the distances in bytes to two neighbours, and twice each must lie in the window.
 */
export function rasterBits(offset: usize, length: usize, left: usize, up: usize): f64 {
  const from = WINDOW + offset;
  const to = from + length - (length % (4 * width));
  const scale = scaleFor(from, to);
  let byLeft = i32x4.splat(0);
  let byUp = byLeft;
  let byMean = byLeft;
  let byPlane = byLeft;
  let byLeftSlope = byLeft;
  let byUpSlope = byLeft;
  for (let at = from; at < to; at += 4 * width) {
    const here = fourAt(at);
    const west = fourAt(at - left);
    const north = fourAt(at - up);
    const across = i32x4.sub(here, west);
    const down = i32x4.sub(here, north);
    byLeft = i32x4.add(byLeft, bitsOf(across, scale));
    byUp = i32x4.add(byUp, bitsOf(down, scale));
    byMean = i32x4.add(byMean, bitsOf(i32x4.add(i32x4.shr_s(across, 1), i32x4.shr_s(down, 1)), scale));
    byPlane = i32x4.add(byPlane, bitsOf(i32x4.sub(across, i32x4.sub(north, fourAt(at - up - left))), scale));
    byLeftSlope = i32x4.add(byLeftSlope, bitsOf(i32x4.sub(across, i32x4.sub(west, fourAt(at - 2 * left))), scale));
    byUpSlope = i32x4.add(byUpSlope, bitsOf(i32x4.sub(down, i32x4.sub(north, fourAt(at - 2 * up))), scale));
  }
  const flat = min(min(sumOf(byLeft), sumOf(byUp)), sumOf(byMean));
  let bits = <f64>min(flat, min(sumOf(byPlane), min(sumOf(byLeftSlope), sumOf(byUpSlope)))) / 256;
  for (let at = from + lowWord; width == 8 && at < to; at += 8) {
    if (load<u32>(at) != load<u32>(at - left) && load<u32>(at) != load<u32>(at - up)) bits += 32;
  }
  return isFloat ? bits + <f64>(8 * width * unlikelyFloats(from, to, left)) : bits;
}

/** Measured floats are neither tiny nor huge, but for zero and a value that fills the gaps. */
function unlikelyFloats(from: usize, to: usize, left: usize): i32 {
  const tiny = i32x4.splat(width == 8 ? (1023 - 80) << 20 : (127 - 80) << 23);
  const huge = i32x4.splat(width == 8 ? (1023 + 50) << 20 : (127 + 50) << 23);
  let counts = i32x4.splat(0);
  for (let at = from; at < to; at += 4 * width) {
    const here = fourAt(at);
    const size = i32x4.abs(here);
    const isNew = v128.andnot(i32x4.ne(here, fourAt(at - left)), i32x4.eq(here, i32x4.splat(0)));
    counts = i32x4.sub(counts, v128.and(isNew, v128.or(i32x4.lt_s(size, tiny), i32x4.gt_s(size, huge))));
  }
  return sumOf(counts);
}

/** Makes the signal the whole bits that each sample needs beside its neighbour. */
export function sampleBits(offset: usize, count: usize, left: usize): void {
  const scale = f32x4.splat(<f32>8 / <f32>(1 << max(0, 32 - 8 * width)));
  for (let index: usize = 0, at = WINDOW + offset; index < count; index += 4, at += 4 * width) {
    storeFour(index, i32x4.shr_u(bitsOf(i32x4.sub(fourAt(at), fourAt(at - left)), scale), 8));
  }
}

/** @inline */
function storeFour(index: usize, lanes: v128): void {
  const halves = i16x8.narrow_i32x4_s(lanes, lanes);
  v128.store_lane<u32>(SIGNAL + index, i8x16.narrow_i16x8_s(halves, halves), 0);
}

/** @inline */
function changeAt(at: usize, left: usize, up: usize): v128 {
  const across = i32x4.sub(fourAt(at), fourAt(at - left));
  return f32x4.convert_i32x4_s(up ? i32x4.sub(across, i32x4.sub(fourAt(at - up), fourAt(at - up - left))) : across);
}

/** Makes the signal each sample's step from its neighbour, less the same step `up` bytes before, squashed to -7..7. */
export function makeSignal(offset: usize, count: usize, left: usize, up: usize): void {
  const from = WINDOW + offset;
  let logs: i64 = 0;
  let steps: i64 = 0;
  for (let index: usize = 0; index + 4 <= count; index += 28) {
    const size = f32x4.abs(changeAt(from + index * width, left, up));
    logs += sumOf(i32x4.shr_u(size, 8));
    steps -= sumOf(f32x4.ne(size, f32x4.splat(0)));
  }
  const usual = steps > 0 ? reinterpret<f32>((<i32>(logs / steps)) << 8) : <f32>1;
  for (let index: usize = 0; index < count; index += 4) {
    const change = changeAt(from + index * width, left, up);
    const root = f32x4.sqrt(f32x4.mul(f32x4.abs(change), f32x4.splat(4 / usual)));
    const size = i32x4.trunc_sat_f32x4_s(f32x4.pmin(root, f32x4.splat(7)));
    const sign = i32x4.shr_s(change, 31);
    storeFour(index, i32x4.sub(v128.xor(size, sign), sign));
  }
}

/**
 * For each of `lags` shifts, sums the signal at the marks: the first of each pair counts for it, the second against.
 * The sums take the window's place, as 16-bit integers. `marks` is a multiple of 16.
 */
export function correlate(marks: usize, lags: usize): void {
  for (let lag: usize = 0; lag < lags; lag += 32) {
    const shifted = SIGNAL + lag;
    const sums = WINDOW + 2 * lag;
    memory.fill(sums, 0, 64);
    for (let mark = MARKS; mark < MARKS + 4 * marks;) {
      let early = i8x16.splat(0);
      let late = early;
      for (const end = mark + 64; mark < end; mark += 8) {
        const rise = shifted + load<u32>(mark);
        const fall = shifted + load<u32>(mark, 4);
        early = i8x16.add(early, i8x16.sub(v128.load(rise), v128.load(fall)));
        late = i8x16.add(late, i8x16.sub(v128.load(rise, 16), v128.load(fall, 16)));
      }
      addWidened(sums, early);
      addWidened(sums + 32, late);
    }
  }
}

/** @inline */
function addWidened(sums: usize, bytes: v128): void {
  v128.store(sums, i16x8.add(v128.load(sums), i16x8.extend_low_i8x16_s(bytes)));
  v128.store(sums, i16x8.add(v128.load(sums, 16), i16x8.extend_high_i8x16_s(bytes)), 16);
}
