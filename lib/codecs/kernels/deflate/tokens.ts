// Predicts each token of a segment from the content, and codes where that is wrong.
import {
  CHOICES,
  codeBit,
  codeDifference,
  codeNumber,
  Coder,
  DISTANCES,
  isInRun,
  KINDS,
  LENGTHS,
  note,
  RANKS,
} from "./coder";
import { LIBDEFLATE, search, Settings, skipMatch, startMatching, walkMatches } from "./matcher";
import { LITERAL, log2, LONGEST, Segment, spanOf, TOKENS, WINDOW } from "./segment";

/** A better match that lies `wait` positions after the one at hand. */
let later = 0;
let wait = 0;

/** How libdeflate weighs a later match against the one at hand. */
function gainOf(next: i32, match: i32): i32 {
  return next ? 4 * ((next >> 16) - (match >> 16)) + log2(match & 0xffff) - log2(next & 0xffff) : 0;
}

/** @inline */
function lookAhead(position: i32, match: i32): void {
  const length = match >> 16;
  if (Settings.hash != LIBDEFLATE) {
    later = search(position + 1, length, length >= Settings.good ? Settings.depth >> 2 : Settings.depth);
    wait = 1;
    return;
  }
  for (wait = 1; wait <= Settings.lookAhead; wait++) {
    later = search(position + wait, length - 1, Settings.depth >> wait);
    if (gainOf(later, match) > 4 * wait - 2) return;
  }
  later = 0;
}

/** `match` is the one at hand, whether or not it is predicted. */
function codeToken(position: i32, match: i32, predicted: i32, truth: i32): i32 {
  const size = match ? min((match >> 16) - 2, 8) : 0;
  const situation = 9 * <i32>(predicted != LITERAL) + size;
  if (!codeBit(256 * KINDS + 16 * situation + (match ? log2(match & 0xffff) : 0), truth != LITERAL)) return LITERAL;
  if (match && !codeBit(256 * CHOICES + situation, truth != match)) return match;
  const length = codeDifference(LENGTHS + size, max(match >> 16, 3), truth >> 16);
  const span = min(length, LONGEST);
  if (length < 3 || length > LONGEST + 1 || position + span > Segment.end) unreachable();
  let distance = truth & 0xffff;
  const rank = codeNumber(RANKS + min(span - 3, 2), Coder.isWriting ? walkMatches(position, span, distance, 0) : 0);
  if (rank == 0) distance = 1 + codeNumber(DISTANCES, distance - 1);
  else if (!Coder.isWriting) distance = walkMatches(position, span, 0, rank);
  if (distance < 1 || distance > WINDOW) unreachable();
  return (length << 16) | distance;
}

/** Gives the position that it reaches before the corrections take more than `budget` bytes. */
export function correctTokens(budget: i32): i32 {
  startMatching();
  later = 0;
  let position = Segment.start;
  let at = TOKENS;
  for (; position < Segment.end; at += 4) {
    let match = 0;
    if (!later) {
      match = search(position, Settings.shortest - 1, Settings.depth);
      if (match >> 16 == 3 && (match & 0xffff) > Settings.reachOfThree) match = 0;
    } else if (--wait == 0) {
      match = later;
      later = 0;
    }
    if (match && Settings.lookAhead && match >> 16 < Settings.lazy) lookAhead(position, match);
    const predicted = match && !later ? match : LITERAL;
    let token = predicted;
    if (!isInRun(load<i32>(at) == predicted)) {
      token = codeToken(position, match, predicted, load<i32>(at));
      note(token == predicted);
      if (token != LITERAL) later = 0;
      if (Coder.length > budget) return position;
    }
    store<i32>(at, token);
    const span = spanOf(token);
    if (!Settings.lookAhead && span > Settings.lazy) skipMatch(position, span);
    position += span;
  }
  Segment.tokenCount = (<i32>(at - TOKENS)) >> 2;
  return position;
}
