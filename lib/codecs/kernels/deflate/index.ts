// Any deflate stream as its content and corrections to a model of its writer. docs/format-deflate.md specifies it.
// An instance works on one stream at a time, a segment in each call.
import { Coder, correct, finishWriting, forgetOdds, OTHERS, startCoding } from "./coder";
import { dropChains, Settings, slideChains } from "./matcher";
import { inflateSegment, Seen } from "./read";
import {
  CONTENT,
  CORRECTIONS,
  endsStream,
  KIND_MASK,
  MEMORY_END,
  nextSegment,
  ODDS,
  ODDS_BYTES,
  OWN_TABLES,
  Segment,
  SKIPPED,
  STORED,
  STREAM,
} from "./segment";
import { correctHeader } from "./tables";
import { correctTokens } from "./tokens";
import { writeSegment } from "./write";

let wasTried = false;

export function streamAt(): usize {
  return STREAM;
}

export function correctionsAt(): usize {
  return CORRECTIONS;
}

export function correctionsLength(): i32 {
  return Coder.length;
}

export function contentAt(): usize {
  return CONTENT + Segment.start;
}

export function contentLength(): i32 {
  return Segment.end - Segment.start;
}

export function shortestMatch(): i32 {
  return Seen.shortest;
}

export function farthestMatch(): i32 {
  return Seen.farthest;
}

export function bytesRead(): i32 {
  return Segment.bit >> 3;
}

export function begin(): void {
  const missingPages = <i32>(MEMORY_END >> 16) + 1 - memory.size();
  if (missingPages > 0 && memory.grow(missingPages) < 0) unreachable();
  // Positions go on from the last stream's, which spares clearing the chains.
  Segment.origin = Segment.flushed = Segment.end;
  Segment.flags = Segment.bit = 0;
  forgetOdds();
}

export function useSettings(
  hash: i32,
  lookAhead: i32,
  depth: i32,
  good: i32,
  lazy: i32,
  nice: i32,
  shortest: i32,
  reachOfThree: i32,
  reach: i32,
): void {
  Settings.hash = hash;
  Settings.lookAhead = lookAhead;
  Settings.depth = depth;
  Settings.good = good;
  Settings.lazy = lazy;
  Settings.nice = nice;
  Settings.shortest = shortest;
  Settings.reachOfThree = reachOfThree;
  Settings.reach = reach;
}

function advance(): void {
  const slide = nextSegment();
  if (slide > 0) slideChains(slide);
}

/** Gives how much of the content it covers within the budget. */
function correctSegment(budget: i32): i32 {
  const kind = Segment.flags & KIND_MASK;
  memory.fill(SKIPPED + Segment.start, 0, contentLength());
  if (kind == STORED) Segment.firstPadding = correct(OTHERS, 0, Segment.firstPadding, 127);
  const reached = kind == STORED ? Segment.end : correctTokens(budget);
  if (reached < Segment.end) return reached - Segment.start;
  if (kind == OWN_TABLES) correctHeader();
  if (endsStream()) Segment.lastPadding = correct(OTHERS, 0, Segment.lastPadding, 127);
  return contentLength();
}

/** Moves the place in the deflate data by whole bytes. */
export function moveBy(bytes: i32): void {
  Segment.bit += 8 * bytes;
}

/** Gives the next segment's flags, or -1 if the `length` bytes of deflate data do not hold one. */
export function readSegment(length: i32): i32 {
  advance();
  wasTried = false;
  return inflateSegment(8 * length) ? Segment.flags : -1;
}

/** Writes the corrections for the segment that was read, in place of any earlier try. Gives how much of it they cover. */
export function trySettings(budget: i32): i32 {
  if (wasTried) dropChains();
  memory.copy(wasTried ? ODDS : ODDS + ODDS_BYTES, wasTried ? ODDS + ODDS_BYTES : ODDS, ODDS_BYTES);
  wasTried = true;
  startCoding(true, 0);
  const covered = correctSegment(budget);
  finishWriting();
  return covered;
}

/** The caller then puts the content and the corrections in place. */
export function openSegment(flags: i32, length: i32): void {
  advance();
  Segment.flags = flags;
  Segment.end += length;
}

/** Gives the number of bytes of deflate data. */
export function makeSegment(correctionsLength: i32): i32 {
  startCoding(false, correctionsLength);
  correctSegment(i32.MAX_VALUE);
  return writeSegment();
}

/** The Adler-32 of the segment's content. */
export function checksum(): u32 {
  let sum: u64 = 1;
  let sumOfSums: u64 = 0;
  for (let position = Segment.start; position < Segment.end; position++)
    sumOfSums += sum += load<u8>(position, CONTENT);
  return <u32>(((sumOfSums % 65521) << 16) | (sum % 65521));
}
