// Codes one answer: the network's odds, corrected by the memories, and both then learn from it.
import { codeAnswer } from "../entropy/answers";
import { highCandidates, highKeys, lowCandidates, lowKeys, west } from "./contexts";
import { squashLanes } from "./floats";
import { recall, remember } from "./memories";
import { askNetwork, teachQuestion } from "./network";

export const IS_CENTRE = 0;
export const IS_ABOVE = 1;
/** The first, second... question of these two sorts each have a kind of their own. */
export const PAST_BUCKET = 2;
export const UPPER_HALF = 8;
export const KINDS = 12;
/** Each kind is asked upwards and downwards, in buckets of one value or of more. */
export const QUESTIONS = 4 * KINDS;

let centre: i32 = 0;
let direction: i32 = 1;
let variant: i32 = 0;
let lowDistances: v128 = i32x4.splat(0);
let highDistances: v128 = i32x4.splat(0);

/** Later questions are about distances from `centreSample`, upwards for a `side` of 1 and downwards for -1. */
export function faceFrom(centreSample: i32, side: i32, bucket: i32): void {
  centre = centreSample;
  direction = side;
  variant = (side < 0 ? 2 : 0) + (bucket > 1 ? 1 : 0);
  lowDistances = i32x4.mul(i32x4.sub(lowCandidates, i32x4.splat(centre)), i32x4.splat(side));
  highDistances = i32x4.mul(i32x4.sub(highCandidates, i32x4.splat(centre)), i32x4.splat(side));
}

/** 1 for a candidate that says yes, -1 for one that says no, and 0 for one that is ruled out. @inline */
function votesOf(candidates: v128, distances: v128, kind: i32, from: i32, split: i32, to: i32): v128 {
  const isCentre = i32x4.eq(distances, i32x4.splat(0));
  const isYes = kind == IS_CENTRE ? isCentre : i32x4.ge_s(distances, i32x4.splat(split));
  let isOpen = v128.and(i32x4.ge_s(distances, i32x4.splat(from)), i32x4.lt_s(distances, i32x4.splat(to)));
  if (kind == IS_ABOVE) isOpen = v128.andnot(isOpen, isCentre);
  isOpen = v128.andnot(isOpen, i32x4.shr_s(candidates, 31));
  return v128.and(v128.or(v128.not(isYes), i32x4.splat(1)), isOpen);
}

/** @inline */
function patternOf(votes: v128): i32 {
  return i32x4.bitmask(votes) | (i32x4.bitmask(i32x4.neg(votes)) << 4);
}

/** @inline */
function joinKeys(parts: v128, keys: v128): v128 {
  return i32x4.add(i32x4.mul(parts, i32x4.splat(0x9e3779b1)), keys);
}

/** @inline */
function recallCorrection(kind: i32, split: i32, length: i32, neighbours: i32, others: i32): f32 {
  const span = kind < UPPER_HALF ? min(kind, PAST_BUCKET) : 34 - clz(length);
  const byValue = 64 * (centre + direction * split) + 2 * span + (variant >> 1);
  const lowParts = i32x4(
    (neighbours << 8) | kind,
    ((others & 0x33) << 8) | ((neighbours & 0x11) << 16) | kind,
    ((others & 0xcc) << 8) | ((neighbours & 0x33) << 16) | kind,
    32 * direction * split + span,
  );
  return recall(
    kind,
    joinKeys(lowParts, lowKeys),
    joinKeys(i32x4(byValue, byValue, byValue, byValue - 64 * west), highKeys),
  );
}

/** Codes whether a distance, known to lie from `from` up to `to`, is at least `split`. */
export function ask(kind: i32, from: i32, split: i32, to: i32, answer: bool, heavyOdds: v128, lightOdds: v128): bool {
  const question = 4 * kind + variant;
  const lowVotes = votesOf(lowCandidates, lowDistances, kind, from, split, to);
  const highVotes = votesOf(highCandidates, highDistances, kind, from, split, to);
  const correction = recallCorrection(kind, split, to - from, patternOf(lowVotes), patternOf(highVotes));
  const logOdds = askNetwork(
    question,
    heavyOdds,
    lightOdds,
    f32x4.convert_i32x4_s(lowVotes),
    f32x4.convert_i32x4_s(highVotes),
  );
  const probabilities = squashLanes(f32x4.replace_lane(f32x4.splat(logOdds), 0, logOdds + correction));
  const corrected = f32x4.extract_lane(probabilities, 0);
  answer = codeAnswer(answer, corrected);
  const truth = <f32>answer;
  teachQuestion(question, truth - f32x4.extract_lane(probabilities, 1));
  remember(kind, logOdds, truth, truth - corrected);
  return answer;
}
