// Chooses the cheapest literals and copies for a stretch of bytes, as the shortest path through its positions.
import { commonLength, findMatches, MATCHES } from "./matches";
import * as lzma from "./model";
import * as tokens from "./tokens";

const LONGEST_STRETCH = 4096;
const NODES = LONGEST_STRETCH + 2 * lzma.MAX_MATCH + 8;
const UNREACHED = 1 << 30;
/** No step is tried from this far before the end of a copy: what it would find can be joined later. */
const UNTRIED_REST = 16;
/** From this far, a position is not even entered for later searches, which will find the copy's source. */
const UNENTERED_REST = 64;

// For each position of the stretch: the lowest price that reaches it, the step that does, and the history after it.
const PRICES = memory.data(4 * NODES, 16);
const STEPS = memory.data(8 * NODES, 16);
const STATES = memory.data(NODES);
const RECENTS = memory.data(16 * NODES, 16);
const PATH = memory.data(8 * NODES, 8);
const DISTANCE_PRICES = memory.data(16, 16);

/** The furthest node that any step reaches. */
let furthest = 0;

/** A step is a copy of `length` bytes, if any, and then a tail, if any: a literal, and a repeat of the rest. @inline */
function stepOf(source: i32, length: i32, tail: i32): u64 {
  return ((<u64>source) << 32) | (<u64>((tail << 16) | length));
}

/** @inline */
function sourceIn(step: u64): i32 {
  return <i32>(step >> 32);
}

/** @inline */
function lengthIn(step: u64): i32 {
  return (<i32>step) & 0xffff;
}

/** @inline */
function tailIn(step: u64): i32 {
  return (<i32>step) >> 16;
}

/** @inline */
function reach(node: i32): void {
  while (furthest < node) store<i32>(4 * ++furthest, UNREACHED, PRICES);
}

/** @inline */
function offer(node: i32, price: i32, step: u64): void {
  if (price >= load<i32>(4 * node, PRICES)) return;
  store<i32>(4 * node, price, PRICES);
  store<u64>(8 * node, step, STEPS);
}

/** Works out the history at a node, now that no cheaper step can reach it. @inline */
function settle(node: i32): void {
  const step = load<u64>(8 * node, STEPS);
  const from = node - lengthIn(step) - tailIn(step);
  const source = sourceIn(step);
  let state = <i32>load<u8>(from, STATES);
  let recent = v128.load(16 * from, RECENTS);
  if (source >= tokens.NEW_DISTANCE) {
    state = lzma.afterMatch(state);
    recent = lzma.withNew(recent, source - tokens.NEW_DISTANCE);
  } else if (lengthIn(step) > 0) {
    state = lzma.afterRepeat(state, lengthIn(step));
    recent = lzma.withRepeated(recent, source);
  }
  if (tailIn(step) > 0) state = lzma.afterLiteral(state);
  if (tailIn(step) > 1) state = lzma.afterRepeat(state, lzma.MIN_MATCH);
  store<u8>(node, state, STATES);
  v128.store(16 * node, recent, RECENTS);
}

/** A node keeps only its cheapest history, which would lose a copy that goes on after one wrong byte. */
function offerTail(node: i32, at: usize, from: usize, left: i32, state: i32, price: i32, step: u64): void {
  const length = commonLength(from + 1, at + 1, 0, min(left - 1, lzma.MAX_MATCH));
  if (length < lzma.MIN_MATCH) return;
  price += tokens.literal(tokens.PRICE, at, state, from);
  price += tokens.copyKind(tokens.PRICE, at + 1, lzma.afterLiteral(state), 0, true);
  price += load<i32>(tokens.lengthPrices(at + 1, true) + 4 * length);
  reach(node + 1 + length);
  offer(node + 1 + length, price, step | stepOf(0, 0, 1 + length));
}

/** @inline */
function goesOnAfterOne(from: usize, at: usize): bool {
  return load<u16>(from, 1) == load<u16>(at, 1);
}

/** Offers every step from a node. Returns a copy of the greatest length, which ends the stretch, or else 0. */
function offerSteps(node: i32, at: usize, input: usize, left: i32): u64 {
  const price = load<i32>(4 * node, PRICES);
  const state = <i32>load<u8>(node, STATES);
  const limit = min(left, lzma.MAX_MATCH);
  const matchesEnd = findMatches(at);
  const newest = lzma.sourceOf(at, v128.load(16 * node, RECENTS));
  reach(node + 1);
  if (price < load<i32>(4 * (node + 1), PRICES)) {
    offer(node + 1, price + tokens.literal(tokens.PRICE, at, state, newest), stepOf(0, 0, 1));
  }
  if (at == input) return 0;
  if (load<u8>(newest) == load<u8>(at)) {
    offer(node + 1, price + tokens.copyKind(tokens.PRICE, at, state, 0, false), stepOf(0, 1, 0));
  } else if (goesOnAfterOne(newest, at) && load<u64>(8 * (node + 1), STEPS) != stepOf(0, 0, 1)) {
    offerTail(node, at, newest, left, state, price, 0);
  }

  let shortest = lzma.MIN_MATCH;
  for (let age = 0; age < tokens.NEW_DISTANCE; age++) {
    const from = at - load<i32>(16 * node + 4 * age, RECENTS) - 1;
    if (load<u16>(from) != load<u16>(at) || limit < lzma.MIN_MATCH) continue;
    const longest = commonLength(from, at, 2, limit);
    if (longest == lzma.MAX_MATCH) return stepOf(age, longest, 0);
    const kindPrice = price + tokens.copyKind(tokens.PRICE, at, state, age, true);
    const lengthPrices = tokens.lengthPrices(at, true);
    reach(node + longest);
    for (let length = lzma.MIN_MATCH; length <= longest; length++) {
      offer(node + length, kindPrice + load<i32>(lengthPrices + 4 * length), stepOf(age, length, 0));
    }
    if (age == 0) shortest = longest + 1;
    if (!goesOnAfterOne(from + longest, at + longest)) continue;
    const whole = kindPrice + load<i32>(lengthPrices + 4 * longest);
    const after = lzma.afterRepeat(state, longest);
    offerTail(node + longest, at + longest, from + longest, left - longest, after, whole, stepOf(age, longest, 0));
  }

  const kindPrice = price + tokens.copyKind(tokens.PRICE, at, state, tokens.NEW_DISTANCE, true);
  const lengthPrices = tokens.lengthPrices(at, false);
  for (let match = MATCHES; match < matchesEnd; match += 8) {
    const longest = min(limit, load<i32>(match));
    if (longest < shortest) continue;
    const distance = load<i32>(match, 4);
    const source = tokens.NEW_DISTANCE + distance;
    const from = at - distance - 1;
    if (longest == lzma.MAX_MATCH) return stepOf(source, longest, 0);
    v128.store(DISTANCE_PRICES, i32x4.add(i32x4.splat(kindPrice), tokens.distancePrices(distance)));
    reach(node + longest);
    let whole = 0;
    for (; shortest <= longest; shortest++) {
      whole = load<i32>(4 * lzma.lengthClass(shortest), DISTANCE_PRICES) + load<i32>(lengthPrices + 4 * shortest);
      offer(node + shortest, whole, stepOf(source, shortest, 0));
    }
    if (!goesOnAfterOne(from + longest, at + longest)) continue;
    const after = lzma.afterMatch(state);
    offerTail(node + longest, at + longest, from + longest, left - longest, after, whole, stepOf(source, longest, 0));
  }
  return 0;
}

/** Whether the cheapest step to the node is a copy that is also the cheapest to `rest` bytes further on. @inline */
function isWithinCopy(node: i32, rest: i32): bool {
  if (node + rest > furthest || load<i32>(4 * (node + rest), PRICES) == UNREACHED) return false;
  return load<u64>(8 * (node + rest), STEPS) == load<u64>(8 * node, STEPS) + stepOf(0, rest, 0);
}

function writeStep(start: usize, step: u64): usize {
  const length = lengthIn(step);
  const tail = tailIn(step);
  if (length > 0) tokens.writeCopy(start, sourceIn(step), length);
  if (tail > 0) tokens.writeLiteral(start + length);
  if (tail > 1) tokens.writeCopy(start + length + 1, 0, tail - 1);
  return start + length + tail;
}

function writePath(start: usize, lastNode: i32): usize {
  let count = 0;
  for (let node = lastNode; node > 0; count++) {
    const step = load<u64>(8 * node, STEPS);
    store<u64>(8 * count, step, PATH);
    node -= lengthIn(step) + tailIn(step);
  }
  let at = start;
  while (count > 0) at = writeStep(at, load<u64>(8 * --count, PATH));
  return at;
}

/** Writes the bytes from `start` to a place where all paths meet, and returns that place. It is at most `end`. */
export function writeStretch(input: usize, start: usize, end: usize): usize {
  if (tokens.arePricesStale()) tokens.makePriceTables();
  furthest = 0;
  store<u8>(STATES, lzma.state);
  v128.store(RECENTS, lzma.recent);
  let node = 0;
  do {
    if (node > 0) {
      if (isWithinCopy(node, UNENTERED_REST)) continue;
      if (isWithinCopy(node, UNTRIED_REST)) {
        findMatches(start + node);
        continue;
      }
      settle(node);
    }
    const longestCopy = offerSteps(node, start + node, input, <i32>(end - start) - node);
    if (longestCopy) return writeStep(writePath(start, node), longestCopy);
  } while (++node < min(furthest, LONGEST_STRETCH));
  return writePath(start, node);
}
