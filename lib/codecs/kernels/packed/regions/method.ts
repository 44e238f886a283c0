// For labels and masks. Inside a region one answer covers a whole stretch of a row. At its edges, each sample is
// compared with the few values that it is likely to have.
import { reserveZeroed } from "../../shared/arena";
import { beginCoding, endCoding } from "../entropy/answers";
import { channels, height, planeCount, reserveSamples, width } from "../layout";
import { cursor, demand } from "../stream";
import { largestSample } from "../values/map";
import { isYes, No, Yes } from "../vectors";
import { askCandidate, askStretch, codeNumber, codeRemainder, prepareQuestions } from "./questions";

/** Rows are held with this many samples on either side, which repeat the first of the row above and the row's last. */
const BORDER = 8;
/** How far along the row above a candidate is looked for. */
const LOOK_AHEAD = 32;
const CANDIDATES = 7;
export const NARROWEST_REGIONS = 8;

/** Column 0 of the current row and the two above it; and of the rows above, at and below it in the earlier plane. */
let own: usize = 0;
let above: usize = 0;
let twoAbove: usize = 0;
let earlierAbove: usize = 0;
let earlier: usize = 0;
let earlierBelow: usize = 0;
/** Labels are often numbered in the order in which they first occur. */
let highestSpelt: i32 = 0;

/** @inline */
function at(row: usize, column: i32): i32 {
  return <i32>load<u16>(row + 2 * column);
}

/** One bit for each of eight samples from `column` on that equals `values`. @inline */
function equalBits(row: usize, column: i32, values: v128): i32 {
  return i16x8.bitmask(i16x8.eq(v128.load(row + 2 * column), values));
}

/** How many samples from `column` on lie under `value`, and not where its region ends in the earlier plane. */
function stretchLength(column: i32, value: i32): i32 {
  const values = i16x8.splat(<i16>value);
  for (let next = column; next < width; next += 8) {
    const endsEarlier = v128.andnot(
      i16x8.eq(v128.load(earlierAbove + 2 * next), values),
      i16x8.eq(v128.load(earlier + 2 * next), values),
    );
    const stops = i16x8.bitmask(v128.andnot(i16x8.eq(v128.load(above + 2 * next + 2), values), endsEarlier)) ^ 255;
    if (stops) return min(next + ctz(stops), width) - column;
  }
  return width - column;
}

function runLength(column: i32, value: i32, most: i32): i32 {
  const values = i16x8.splat(<i16>value);
  let length = 0;
  while (length < most && equalBits(own, column + length, values) == 255) length += 8;
  return length < most ? min(most, length + ctz(~equalBits(own, column + length, values))) : most;
}

function fillRun(column: i32, value: i32, length: i32): void {
  const values = i16x8.splat(<i16>value);
  for (let done = 0; done < length; done += 8) v128.store(own + 2 * (column + done), values);
}

/** The first sample ahead in the row above that is neither west nor north, or else north. */
function valueAhead(column: i32): i32 {
  const wests = v128.load16_splat(own + 2 * column - 2);
  const norths = v128.load16_splat(above + 2 * column);
  const end = min(column + 1 + LOOK_AHEAD, width);
  for (let next = column + 1; next < end; next += 8) {
    const others = (equalBits(above, next, wests) | equalBits(above, next, norths)) ^ 255;
    if (others) return at(above, next + ctz(others) < end ? next + ctz(others) : column);
  }
  return at(above, column);
}

/** @inline */
function candidateOf(turn: i32, column: i32): i32 {
  if (turn < 2) return turn == 0 ? at(own, column - 1) : at(above, column);
  if (turn < 4) return turn == 2 ? valueAhead(column) : at(earlier, column);
  if (turn < 6) return turn == 4 ? at(earlierBelow, column + 1) : at(above, column - 1);
  return min(highestSpelt + 1, <i32>largestSample);
}

/** Which of 15 neighbours equal the candidate, with the 7 that tell most in the low bits. @inline */
function patternOf(candidate: i32, column: i32): i32 {
  const values = i16x8.splat(<i16>candidate);
  const north = equalBits(above, column - 2, values);
  const before = equalBits(earlier, column - 1, values);
  const near = ((north >> 1) & 15) | ((before & 2) << 3) | ((equalBits(twoAbove, column - 1, values) & 7) << 7);
  return (
    near |
    ((<i32>(at(own, column - 2) == candidate)) << 5) |
    ((<i32>(at(earlierAbove, column) == candidate)) << 6) |
    ((north & 1) << 10) |
    ((before & 1) << 11) |
    ((before & 4) << 10) |
    ((<i32>(at(earlierBelow, column) == candidate)) << 13) |
    ((north & 32) << 9)
  );
}

function codeSample(sample: i32, column: i32, firstTurn: i32): i32 {
  let refused = v128.load16_splat(own + 2 * column - 2);
  for (let turn = firstTurn; turn < CANDIDATES; turn++) {
    const candidate = candidateOf(turn, column);
    const values = i16x8.splat(<i16>candidate);
    if (turn > 0 && v128.any_true(i16x8.eq(refused, values))) continue;
    if (askCandidate(sample == candidate, turn, patternOf(candidate, column))) {
      if (turn == CANDIDATES - 1) highestSpelt = candidate;
      return candidate;
    }
    refused = v128.shuffle<u16>(values, refused, 7, 8, 9, 10, 11, 12, 13, 14);
  }
  sample = codeNumber(sample);
  highestSpelt = max(highestSpelt, sample);
  return sample;
}

/** What hints that the stretch of `value` up to `end` is cut short. @inline */
function stretchClues(end: i32, value: i32): i32 {
  const fromAbove = (<i32>(at(twoAbove, end) == value)) | ((<i32>(at(twoAbove, end + 2) == value)) << 1);
  return (<i32>(end == width)) | (fromAbove << 1) | ((<i32>(at(earlier, end - 1) == value)) << 3);
}

function codeRow<Encoding>(): void {
  for (let column = 0; column < width; column++) {
    const west = at(own, column - 1);
    const isInside = west == at(above, column) && west == at(above, column - 1);
    const length = isInside ? stretchLength(column, west) : 0;
    let isWestRefused = false;
    if (length > 0) {
      let run = isYes<Encoding>() ? runLength(column, west, length) : 0;
      const clues = stretchClues(column + length, west);
      run = askStretch(run == length, length, clues) ? length : length - codeRemainder(length - run, length);
      demand(run >= 0);
      if (!isYes<Encoding>()) fillRun(column, west, run);
      column += run;
      if (column == width) return;
      isWestRefused = run < length;
    }
    store<u16>(own + 2 * column, codeSample(at(own, column), column, <i32>isWestRefused));
  }
}

/** Gives up once the cursor is past `limit`. */
function codePlanes<Encoding>(samples: usize, limit: usize): void {
  const pitch = <usize>(2 * (width + 2 * BORDER));
  const planesKept = min(planeCount(), channels + 1);
  const blank = reserveZeroed(pitch) + 2 * BORDER;
  const rows = reserveZeroed(planesKept * height * pitch) + 2 * BORDER;
  prepareQuestions(CANDIDATES);
  highestSpelt = 0;
  for (let plane = 0; plane < planeCount(); plane++) {
    const top = rows + (plane % planesKept) * height * pitch;
    const earlierTop = plane < channels ? 0 : rows + ((plane - channels) % planesKept) * height * pitch;
    above = twoAbove = earlierAbove = earlierTop ? earlierTop : blank;
    for (let row = 0; row < height && cursor <= limit; row++, samples += 2 * width) {
      own = top + row * pitch;
      earlier = earlierTop ? earlierTop + row * pitch : above;
      earlierBelow = earlierTop && row + 1 < height ? earlier + pitch : earlier;
      if (!earlierTop) earlierAbove = above;
      v128.store(own - 2 * BORDER, v128.load16_splat(above));
      if (isYes<Encoding>()) memory.copy(own, samples, 2 * width);
      codeRow<Encoding>();
      if (!isYes<Encoding>()) memory.copy(samples, own, 2 * width);
      v128.store(own + 2 * width, v128.load16_splat(own + 2 * width - 2));
      twoAbove = above;
      above = own;
      earlierAbove = earlier;
    }
  }
}

/** A payload of more than `mostBytes` is unfinished, and must not be used. */
export function writeRegions(samples: usize, mostBytes: i32): void {
  beginCoding(true);
  codePlanes<Yes>(samples, cursor + mostBytes);
  endCoding();
}

export function readRegions(): usize {
  demand(width >= NARROWEST_REGIONS);
  const samples = reserveSamples();
  beginCoding(false);
  codePlanes<No>(samples, usize.MAX_VALUE);
  return samples;
}
