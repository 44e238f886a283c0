// Reed-Solomon parity over GF(2^16), by the additive FFT of Lin, Chung and Han. Each group of 64 rows is turned into
// the polynomial through it, and the parity is the sum of those polynomials, evaluated at the parity rows' numbers.
// That takes three multiplications for a symbol, where a matrix would take 64.
import { reserve, reserveZeroed, resetArena } from "../shared/arena";

const POLYNOMIAL: u32 = 0x1100b;
const ROWS: usize = 64;
/** So many bytes of every row stay in the first cache through all the layers of a transform. */
const TILE_BYTES: usize = 256;
/** For each nibble of a symbol, the low and the high bytes of its 16 products with a factor. */
const TABLE_BYTES: usize = 128;

/** Numbered as a heap: the widest butterflies have factor 1, and the halves of n have 2n and 2n + 1. */
const TABLES = memory.data(<i32>(ROWS * TABLE_BYTES), 64);
const FACTORS = memory.data(<i32>ROWS * 2, 64);
/** Here and in the sums, 16 symbols lie as their low bytes and then their high bytes. */
const TILE = memory.data(<i32>(ROWS * TILE_BYTES), 64);

let rowBytes: usize = 0;
let rows: usize = 0;
let sums: usize = 0;

/** Begins a band of columns. Gives the place where groups go in and the parity comes out, row after row. */
export function start(width: usize): usize {
  resetArena();
  rowBytes = width;
  rows = reserve(ROWS * width);
  sums = reserveZeroed(ROWS * (width + 32));
  return rows;
}

/** Where the factors of the next transform go, as u16. */
export function factorsStart(): usize {
  return FACTORS;
}

function makeTables(): void {
  for (let node: usize = 1; node < ROWS; node++) {
    let product: u32 = load<u16>(FACTORS + 2 * node);
    for (let nibble: usize = 0; nibble < 4; nibble++) {
      let low = i8x16.splat(0);
      let high = low;
      for (let bit = 0; bit < 4; bit++) {
        const nibbles = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        const hasBit = i8x16.lt_s(i8x16.shl(nibbles, 7 - bit), i8x16.splat(0));
        low = v128.xor(low, v128.and(hasBit, i8x16.splat(<i8>product)));
        high = v128.xor(high, v128.and(hasBit, i8x16.splat(<i8>(product >> 8))));
        product = (product << 1) ^ (product & 0x8000 ? POLYNOMIAL : 0);
      }
      v128.store(TABLES + node * TABLE_BYTES + 32 * nibble, low);
      v128.store(TABLES + node * TABLE_BYTES + 32 * nibble, high, 16);
    }
  }
}

/** @inline */
function lookUp(table: usize, first: v128, second: v128, third: v128, fourth: v128): v128 {
  return v128.xor(
    v128.xor(i8x16.swizzle(v128.load(table), first), i8x16.swizzle(v128.load(table, 32), second)),
    v128.xor(i8x16.swizzle(v128.load(table, 64), third), i8x16.swizzle(v128.load(table, 96), fourth)),
  );
}

/** @inline */
function butterflies(table: usize, upper: usize, half: usize, isInverse: bool): void {
  const mask = i8x16.splat(15);
  for (const end = upper + half; upper < end; upper += 32) {
    const lower = upper + half;
    const upperLow = v128.load(upper);
    const upperHigh = v128.load(upper, 16);
    const low = isInverse ? v128.xor(v128.load(lower), upperLow) : v128.load(lower);
    const high = isInverse ? v128.xor(v128.load(lower, 16), upperHigh) : v128.load(lower, 16);
    const first = v128.and(low, mask);
    const second = v128.and(i16x8.shr_u(low, 4), mask);
    const third = v128.and(high, mask);
    const fourth = v128.and(i16x8.shr_u(high, 4), mask);
    const sumLow = v128.xor(upperLow, lookUp(table, first, second, third, fourth));
    const sumHigh = v128.xor(upperHigh, lookUp(table + 16, first, second, third, fourth));
    v128.store(upper, sumLow);
    v128.store(upper, sumHigh, 16);
    v128.store(lower, isInverse ? low : v128.xor(low, sumLow));
    v128.store(lower, isInverse ? high : v128.xor(high, sumHigh), 16);
  }
}

/** @inline */
function layer(tile: usize, tileBytes: usize, blocks: usize, isInverse: bool): void {
  const blockBytes = (ROWS / blocks) * tileBytes;
  for (let block: usize = 0; block < blocks; block++) {
    butterflies(TABLES + (blocks + block) * TABLE_BYTES, tile + block * blockBytes, blockBytes / 2, isInverse);
  }
}

function splitBytes(from: usize, to: usize, length: usize): void {
  for (const end = to + length; to < end; from += 32, to += 32) {
    const first = v128.load(from);
    const second = v128.load(from, 16);
    v128.store(to, i8x16.shuffle(first, second, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30));
    v128.store(to, i8x16.shuffle(first, second, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31), 16);
  }
}

function joinBytes(from: usize, to: usize, length: usize): void {
  for (const end = to + length; to < end; from += 32, to += 32) {
    const low = v128.load(from);
    const high = v128.load(from, 16);
    v128.store(to, i8x16.shuffle(low, high, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
    v128.store(to, i8x16.shuffle(low, high, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31), 16);
  }
}

/** @inline */
function tileBytesAt(at: usize): usize {
  return min(TILE_BYTES, (rowBytes - at + 31) & ~31);
}

/** Adds the polynomial through the group's rows to the sums. */
export function addGroup(): void {
  makeTables();
  for (let at: usize = 0; at < rowBytes; at += TILE_BYTES) {
    const tileBytes = tileBytesAt(at);
    for (let row: usize = 0; row < ROWS; row++)
      splitBytes(rows + row * rowBytes + at, TILE + row * tileBytes, tileBytes);
    for (let blocks = ROWS / 2; blocks > 0; blocks /= 2) layer(TILE, tileBytes, blocks, true);
    for (let offset: usize = 0; offset < ROWS * tileBytes; offset += 16) {
      const sum = sums + ROWS * at + offset;
      v128.store(sum, v128.xor(v128.load(sum), v128.load(TILE + offset)));
    }
  }
}

/** Puts the values of the sums in place of the rows. */
export function evaluate(): void {
  makeTables();
  for (let at: usize = 0; at < rowBytes; at += TILE_BYTES) {
    const tileBytes = tileBytesAt(at);
    const tile = sums + ROWS * at;
    for (let blocks: usize = 1; blocks < ROWS; blocks *= 2) layer(tile, tileBytes, blocks, false);
    for (let row: usize = 0; row < ROWS; row++) {
      joinBytes(tile + row * tileBytes, TILE, tileBytes);
      memory.copy(rows + row * rowBytes + at, TILE, min(tileBytes, rowBytes - at));
    }
  }
}
