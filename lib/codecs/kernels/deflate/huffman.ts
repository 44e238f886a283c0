// Code lengths as zlib chooses them, down to how it breaks ties, and the codes that lengths stand for.

export const MAX_BITS = 15;
const MAX_NODES = 2 * 288;
const HEIGHT_BITS = 6;

/** Each node's weight, and below that its height. */
const keys = memory.data(4 * MAX_NODES, 4);
const parents = memory.data(4 * MAX_NODES, 4);
const depths = memory.data(4 * MAX_NODES, 4);
/** It starts at 1. */
const heap = memory.data(4 * MAX_NODES, 4);
/** The nodes in the order in which they left the heap. */
const taken = memory.data(4 * MAX_NODES, 4);
const perLength = memory.data(4 * (MAX_BITS + 1), 4);
let heapSize = 0;

/** @inline */
export function get(list: usize, index: i32): i32 {
  return load<i32>(list + 4 * index);
}

/** @inline */
export function set(list: usize, index: i32, value: i32): void {
  store<i32>(list + 4 * index, value);
}

/** @inline */
export function add(list: usize, index: i32, amount: i32): void {
  set(list, index, get(list, index) + amount);
}

function sink(place: i32, node: i32): void {
  for (let child = 2 * place; child <= heapSize; child = 2 * place) {
    if (child < heapSize && get(keys, get(heap, child + 1)) <= get(keys, get(heap, child))) child++;
    if (get(keys, node) <= get(keys, get(heap, child))) break;
    set(heap, place, get(heap, child));
    place = child;
  }
  set(heap, place, node);
}

function fillHeap(counts: usize, symbols: i32): void {
  heapSize = 0;
  let highest = -1;
  for (let symbol = 0; symbol < symbols; symbol++) {
    set(keys, symbol, max(get(counts, symbol), 1) << HEIGHT_BITS);
    if (get(counts, symbol)) set(heap, ++heapSize, (highest = symbol));
  }
  while (heapSize < 2) set(heap, ++heapSize, highest < 2 ? ++highest : 0);
  for (let place = heapSize >> 1; place > 0; place--) sink(place, get(heap, place));
}

/** Writes a byte for each symbol to `lengths`. */
export function chooseLengths(counts: usize, symbols: i32, limit: i32, lengths: usize): void {
  fillHeap(counts, symbols);
  let count = 0;
  for (let node = symbols; heapSize > 1; node++) {
    const first = get(heap, 1);
    sink(1, get(heap, heapSize--));
    const second = get(heap, 1);
    const firstHeight = get(keys, first) & ((1 << HEIGHT_BITS) - 1);
    const secondHeight = get(keys, second) & ((1 << HEIGHT_BITS) - 1);
    set(keys, node, get(keys, first) + get(keys, second) - min(firstHeight, secondHeight) + 1);
    set(parents, first, node);
    set(parents, second, node);
    set(taken, count++, first);
    set(taken, count++, second);
    sink(1, node);
  }
  set(depths, get(heap, 1), 0);
  memory.fill(perLength, 0, 4 * (MAX_BITS + 1));
  memory.fill(lengths, 0, symbols);
  let tooDeep = 0;
  for (let place = count - 1; place >= 0; place--) {
    const node = get(taken, place);
    const depth = get(depths, get(parents, node)) + 1;
    set(depths, node, depth);
    if (depth > limit) tooDeep++;
    if (node >= symbols) continue;
    store<u8>(lengths + node, min(depth, limit));
    add(perLength, min(depth, limit), 1);
  }
  if (tooDeep > 0) shareOutLengths(tooDeep, symbols, limit, lengths);
}

function shareOutLengths(tooDeep: i32, symbols: i32, limit: i32, lengths: usize): void {
  for (; tooDeep > 0; tooDeep -= 2) {
    let length = limit - 1;
    while (get(perLength, length) == 0) length--;
    add(perLength, length, -1);
    add(perLength, length + 1, 2);
    add(perLength, limit, -1);
  }
  for (let length = limit, place = 0; length > 0; length--) {
    for (let left = get(perLength, length); left > 0; place++) {
      if (get(taken, place) >= symbols) continue;
      store<u8>(lengths + get(taken, place), length);
      left--;
    }
  }
}

/** Gives each symbol its code, first bit lowest, above four bits of its length. False if the codes run out. */
export function assignCodes(lengths: usize, symbols: i32, codes: usize): bool {
  memory.fill(perLength, 0, 4 * (MAX_BITS + 1));
  for (let symbol = 0; symbol < symbols; symbol++) add(perLength, load<u8>(lengths + symbol), 1);
  for (let length = 1, code = 0; length <= MAX_BITS; length++) {
    const end = code + get(perLength, length);
    if (end > 1 << length) return false;
    set(perLength, length, code);
    code = 2 * end;
  }
  for (let symbol = 0; symbol < symbols; symbol++) {
    const length = <i32>load<u8>(lengths + symbol);
    let reversed = 0;
    for (let place = 0; place < length; place++) reversed = 2 * reversed + ((get(perLength, length) >> place) & 1);
    add(perLength, length, 1);
    set(codes, symbol, (reversed << 4) | length);
  }
  return true;
}
