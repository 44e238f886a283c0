// The piece of a stream that is at hand, and where everything lies in memory. Positions are offsets in CONTENT.

export const WINDOW: i32 = 1 << 15;
export const MAX_SEGMENT: i32 = 1 << 19;
export const LONGEST: i32 = 258;
/** The chains hold the links of so many positions, and the content slides by multiples of it. */
export const RING: i32 = 1 << 16;
const CONTENT_BYTES: i32 = 2 * (RING + MAX_SEGMENT);
const SLACK: usize = 64;

export const CONTENT: usize = 1 << 16;
/** A byte for each position, which is 1 if it was left out of the chains. */
export const SKIPPED: usize = CONTENT + CONTENT_BYTES + SLACK;
export const TOKENS: usize = SKIPPED + CONTENT_BYTES + SLACK;
export const HEAD_BYTES: usize = 8 << 16;
export const HEADS: usize = TOKENS + 4 * MAX_SEGMENT;
export const LINKS: usize = HEADS + HEAD_BYTES;
export const ODDS_BYTES: usize = 35 << 10;
/** The coder's probabilities, and a copy from the start of the segment. */
export const ODDS: usize = LINKS + 6 * RING;
export const CORRECTION_BYTES: i32 = 1 << 23;
export const CORRECTIONS: usize = ODDS + 2 * ODDS_BYTES;
/** The deflate data, whether it is read or written. */
export const STREAM: usize = CORRECTIONS + CORRECTION_BYTES;
export const MEMORY_END: usize = STREAM + (1 << 22) + SLACK;

export const STORED = 0;
export const FIXED = 1;
export const OWN_TABLES = 2;
export const GOES_ON = 3;
export const KIND_MASK = 7;
export const IS_LAST = 8;
export const IS_OPEN = 16;
export const IS_CUT_OFF = 32;

/** A token has its length in the high half and its distance in the low. Length 259 is 258 in its other spelling. */
export const LITERAL: i32 = 1 << 16;

export class Segment {
  static flags: i32 = 0;
  static start: i32 = RING;
  static end: i32 = RING;
  static tokenCount: i32 = 0;
  /** Where the stream starts, and where it was last flushed. */
  static origin: i32 = 0;
  static flushed: i32 = 0;
  /** The bits that fill a byte before a stored block, and after the last block. */
  static firstPadding: i32 = 0;
  static lastPadding: i32 = 0;
  /** The place in STREAM. */
  static bit: i32 = 0;
}

/** @inline */
export function spanOf(token: i32): i32 {
  return min(token >> 16, LONGEST);
}

/** @inline */
export function log2(value: i32): i32 {
  return 31 - clz(value);
}

export function endsStream(): bool {
  return (Segment.flags & (IS_LAST | IS_OPEN)) == IS_LAST;
}

/** Starts an empty segment after the last one. Gives how far the content has slid to make room. */
export function nextSegment(): i32 {
  const wasFlush = (Segment.flags & KIND_MASK) == STORED && Segment.start == Segment.end;
  if (wasFlush || endsStream()) Segment.flushed = Segment.end;
  const slide = Segment.end + MAX_SEGMENT > CONTENT_BYTES ? (Segment.end & -RING) - RING : 0;
  if (slide > 0) {
    const kept = <usize>(Segment.end - WINDOW);
    memory.copy(CONTENT + kept - slide, CONTENT + kept, WINDOW);
    memory.copy(SKIPPED + kept - slide, SKIPPED + kept, WINDOW);
    Segment.origin = max(0, Segment.origin - slide);
    Segment.flushed = max(0, Segment.flushed - slide);
  }
  Segment.start = Segment.end -= slide;
  return slide;
}
