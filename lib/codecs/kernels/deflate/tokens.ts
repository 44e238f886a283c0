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
import {
  BY_FOUR,
  DEEP,
  LIBDEFLATE,
  search,
  Settings,
  SHALLOW,
  skipMatch,
  startMatching,
  walkMatches,
  way,
} from "./matcher";
import { CONTENT, LITERAL, log2, LONGEST, Segment, spanOf, TOKENS, WINDOW } from "./segment";
import { countLiteral, countMatch, startCounting } from "./tables";

/** How libdeflate weighs a later match against the one at hand. */
function gainOf(next: i32, match: i32): i32 {
  return next ? 4 * ((next >> 16) - (match >> 16)) + log2(match & 0xffff) - log2(next & 0xffff) : 0;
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

/** Each way of searching gets a copy of its own. @inline */
function correctBy(way: i32, budget: i32): i32 {
  const isLibdeflate = way == BY_FOUR && Settings.hash == LIBDEFLATE;
  const end = Segment.end;
  let position = Segment.start;
  let at = TOKENS;
  // A better match that lies `wait` positions ahead.
  let later = 0;
  let wait = 0;
  for (; position < end; at += 4) {
    let match = 0;
    if (!later) {
      match = search(way, position, Settings.shortest - 1, Settings.depth);
      if (match >> 16 == 3 && (match & 0xffff) > Settings.reachOfThree) match = 0;
    } else if (--wait == 0) {
      match = later;
      later = 0;
    }
    const length = match >> 16;
    if (match && length < Settings.lazy) {
      for (wait = 1; wait <= Settings.lookAhead; wait++) {
        const shift = isLibdeflate ? wait : length >= Settings.good ? 2 : 0;
        later = search(way, position + wait, length - <i32>isLibdeflate, Settings.depth >> shift);
        if (!isLibdeflate || gainOf(later, match) > 4 * wait - 2) break;
        later = 0;
      }
    }
    const predicted = match && !later ? match : LITERAL;
    let token = predicted;
    if (!isInRun(load<i32>(at) == predicted)) {
      token = codeToken(position, match, predicted, load<i32>(at));
      note(token == predicted);
      if (token != LITERAL) later = 0;
      if (Coder.length > budget) return position;
    }
    store<i32>(at, token);
    if (token == LITERAL) {
      countLiteral(load<u8>(position++, CONTENT));
      continue;
    }
    countMatch(token);
    const span = spanOf(token);
    if (!Settings.lookAhead && span > Settings.lazy) skipMatch(position, span);
    position += span;
  }
  Segment.tokenCount = (<i32>(at - TOKENS)) >> 2;
  return position;
}

/** Gives the position that it reaches before the corrections take more than `budget` bytes. */
export function correctTokens(budget: i32): i32 {
  startMatching();
  startCounting();
  if (way == SHALLOW) return correctBy(SHALLOW, budget);
  return way == DEEP ? correctBy(DEEP, budget) : correctBy(BY_FOUR, budget);
}
