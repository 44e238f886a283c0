// Writes a block's symbols with up to six Huffman codes, of which each group of 50 takes the best.
import { reserve } from "../../shared/arena";
import { item, setItem } from "./rotations";

const GROUP = 50;
const MOST_SYMBOLS = 258;
const MOST_CODES = 6;
const MAX_CODE_BITS = 17;
const FITTING_ROUNDS = 6;
const JOINED = i32.MAX_VALUE;

/** For each symbol, a vector with its length in each code. */
const LENGTHS = memory.data(16 * MOST_SYMBOLS, 16);
/** A row for each code: how often each symbol occurs, and at last its bits. */
const ROWS = memory.data(4 * MOST_CODES * MOST_SYMBOLS, 4);
const WEIGHTS = memory.data(4 * 2 * MOST_SYMBOLS, 4);
const PARENTS = memory.data(4 * 2 * MOST_SYMBOLS, 4);
const COSTS = memory.data(16, 16);
const RECENT_CODES = memory.data(MOST_CODES);

/** After the last whole byte written. */
export let output: usize = 0;
let held: u64 = 0;
let heldBits = 0;

export function startBits(start: usize): void {
  output = start;
  heldBits = 0;
}

/** Up to 48, the highest first. */
export function writeBits(count: i32, value: u64): void {
  held = (held << count) | value;
  for (heldBits += count; heldBits >= 8; heldBits -= 8) store<u8>(output++, held >> (heldBits - 8));
}

/** Returns the place that the byte had. */
export function moveToFront(list: usize, byte: u8): i32 {
  let place = 0;
  for (let moved = byte; ; place++) {
    const displaced = load<u8>(list + place);
    store<u8>(list + place, moved);
    if (displaced == byte) break;
    moved = displaced;
  }
  return place;
}

/** @inline */
function lengthAt(code: i32, symbol: i32): usize {
  return LENGTHS + 16 * symbol + 2 * code;
}

/** @inline */
function rowOf(code: i32): usize {
  return ROWS + 4 * MOST_SYMBOLS * code;
}

/** Joins the lightest node before `parent` to it, and returns its weight. */
function joinLightest(parent: i32): i32 {
  let lightest = 0;
  for (let node = 1; node < parent; node++) if (item(WEIGHTS, node) < item(WEIGHTS, lightest)) lightest = node;
  const weight = item(WEIGHTS, lightest);
  setItem(WEIGHTS, lightest, JOINED);
  setItem(PARENTS, lightest, parent);
  return weight;
}

/** Where a code comes out too long, the counts are made more even. */
function fitCode(code: i32, alphabet: i32, shift: i32): void {
  const root = 2 * alphabet - 2;
  for (let symbol = 0; symbol < alphabet; symbol++) setItem(WEIGHTS, symbol, 1 + (item(rowOf(code), symbol) >> shift));
  for (let node = alphabet; node <= root; node++) setItem(WEIGHTS, node, joinLightest(node) + joinLightest(node));
  for (let symbol = 0; symbol < alphabet; symbol++) {
    let length = 0;
    for (let node = symbol; node != root; node = item(PARENTS, node)) length++;
    if (length > MAX_CODE_BITS) return fitCode(code, alphabet, shift + 1);
    store<u16>(lengthAt(code, symbol), length);
  }
}

/** Gives each group its cheapest code, and counts its symbols there. */
function chooseCodes(symbols: usize, count: i32, codes: i32, choices: usize): void {
  memory.fill(ROWS, 0, 4 * MOST_CODES * MOST_SYMBOLS);
  for (let start = 0; start < count; start += GROUP) {
    const end = min(start + GROUP, count);
    let costs = i16x8.splat(0);
    for (let at = start; at < end; at++) costs = i16x8.add(costs, v128.load(lengthAt(0, item(symbols, at))));
    v128.store(COSTS, costs);
    let best = 0;
    for (let code = 1; code < codes; code++) if (load<u16>(COSTS + 2 * code) < load<u16>(COSTS + 2 * best)) best = code;
    store<u8>(choices + start / GROUP, best);
    for (let at = start; at < end; at++)
      setItem(rowOf(best), item(symbols, at), item(rowOf(best), item(symbols, at)) + 1);
  }
}

/** At first, each code favours a range of symbols, and the ranges are about equally common. */
function seedCodes(symbols: usize, count: i32, alphabet: i32, codes: i32, choices: usize): void {
  chooseCodes(symbols, count, 1, choices);
  for (let symbol = 0, before = 0, favoured = 0; symbol < alphabet; symbol++) {
    for (let code = 0; code < codes; code++) store<u16>(lengthAt(code, symbol), <u16>(code != favoured));
    before += item(ROWS, symbol);
    if (before * codes > (favoured + 1) * count) favoured++;
  }
}

/** Writes its lengths, and puts its canonical bits in its row. */
function writeCode(code: i32, alphabet: i32): void {
  let length = <i32>load<u16>(lengthAt(code, 0));
  writeBits(5, length);
  for (let symbol = 0; symbol < alphabet; symbol++) {
    const own = <i32>load<u16>(lengthAt(code, symbol));
    for (; length != own; length += length < own ? 1 : -1) writeBits(2, length < own ? 2 : 3);
    writeBits(1, 0);
  }
  for (let bits = 1, next = 0; bits <= MAX_CODE_BITS; bits++, next *= 2) {
    for (let symbol = 0; symbol < alphabet; symbol++) {
      if (<i32>load<u16>(lengthAt(code, symbol)) == bits) setItem(rowOf(code), symbol, next++);
    }
  }
}

export function writeSymbols(symbols: usize, count: i32, alphabet: i32): void {
  const groups = (count + GROUP - 1) / GROUP;
  const codes = min(MOST_CODES, 2 + count / 2000);
  const choices = reserve(groups);
  seedCodes(symbols, count, alphabet, codes, choices);
  for (let round = 0; round < FITTING_ROUNDS; round++) {
    chooseCodes(symbols, count, codes, choices);
    for (let code = 0; code < codes; code++) fitCode(code, alphabet, 0);
  }
  writeBits(3, codes);
  writeBits(15, groups);
  for (let code = 0; code < codes; code++) store<u8>(RECENT_CODES + code, code);
  for (let group = 0; group < groups; group++) {
    const place = moveToFront(RECENT_CODES, load<u8>(choices + group));
    writeBits(place + 1, (2 << place) - 2);
  }
  for (let code = 0; code < codes; code++) writeCode(code, alphabet);
  for (let at = 0; at < count; at++) {
    const code = <i32>load<u8>(choices + at / GROUP);
    writeBits(load<u16>(lengthAt(code, item(symbols, at))), item(rowOf(code), item(symbols, at)));
  }
}
