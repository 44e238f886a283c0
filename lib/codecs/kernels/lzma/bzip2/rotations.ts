// Sorts the rotations of a block, by doubling the length by which they are sorted.
import { reserve } from "../../shared/arena";

/** @inline */
export function item(list: usize, index: i32): i32 {
  return load<i32>(list + 4 * index);
}

/** @inline */
export function setItem(list: usize, index: i32, value: i32): void {
  store<i32>(list + 4 * index, value);
}

/** Returns where each rotation starts, in their order. A rotation's rank is the first row of those that tie with it. */
export function sortRotations(text: usize, length: i32): usize {
  let order = reserve(4 * length);
  let nextOrder = reserve(4 * length);
  let ranks = reserve(4 * length);
  // For each rank, its next free row. Then it takes the next ranks.
  let rows = reserve(4 * max(length, 257));
  memory.fill(rows, 0, 4 * 257);
  for (let at = 0; at < length; at++) setItem(rows + 4, load<u8>(text + at), item(rows + 4, load<u8>(text + at)) + 1);
  for (let byte = 1; byte < 256; byte++) setItem(rows, byte, item(rows, byte) + item(rows, byte - 1));
  for (let at = 0; at < length; at++) setItem(ranks, at, item(rows, load<u8>(text + at)));
  for (let at = 0; at < length; at++) setItem(order, takeRow(rows, load<u8>(text + at)), at);

  for (let sorted = 1, hasTies = true; hasTies && sorted < length; sorted *= 2) {
    for (let row = 0; row < length; row++) setItem(rows, row, row);
    // They come in the order of their second halves, and go to the rows of their first.
    for (let row = 0; row < length; row++) {
      const start = wrapped(item(order, row) - sorted, length);
      setItem(nextOrder, takeRow(rows, item(ranks, start)), start);
    }
    hasTies = false;
    for (let row = 0, rank = 0, first = -1, second = -1; row < length; row++) {
      const start = item(nextOrder, row);
      const ownFirst = item(ranks, start);
      const ownSecond = item(ranks, wrapped(start + sorted - length, length));
      const isTie = ((ownFirst ^ first) | (ownSecond ^ second)) == 0;
      rank = select(rank, row, isTie);
      hasTies = select(true, hasTies, isTie);
      setItem(rows, start, rank);
      first = ownFirst;
      second = ownSecond;
    }
    const spentOrder = order;
    const spentRanks = ranks;
    order = nextOrder;
    ranks = rows;
    nextOrder = spentOrder;
    rows = spentRanks;
  }
  return order;
}

/** @inline */
function takeRow(rows: usize, rank: i32): i32 {
  const row = item(rows, rank);
  setItem(rows, rank, row + 1);
  return row;
}

/** @inline */
export function wrapped(at: i32, length: i32): i32 {
  return at + (length & (at >> 31));
}
