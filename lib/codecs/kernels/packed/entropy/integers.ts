// A sequence of unsigned integers: a coded token for each one's top three bits, and its other bits as they are.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { beginBits, closeBits, openBitsAt, putLongBits, skipBitBlock, takeLongBits, writeBits } from "./bits";
import { NEAREST_CONTEXT, readSymbols, writeSymbols } from "./symbols";
import { codesOfTokens, DIRECT_TOKENS, tokensOfCodes } from "./tokens";

/** Dropping a token's two low bits leaves its integer's size. */
const SIZE_SHIFT = 2;
const BATCH = 4096;

function putBatch<Word>(integers: usize, tokens: usize, from: i32, to: i32): void {
  for (; sizeof<Word>() == 2 && from + 8 <= to; from += 8) {
    const eight = tokensOfCodes(v128.load(integers + 2 * from));
    v128.store64_lane(tokens + from, i8x16.narrow_i16x8_u(eight, eight), 0);
  }
  for (let index = from; index < to; index++) {
    const integer = <u64>load<Word>(integers + index * sizeof<Word>());
    if (integer < <u64>DIRECT_TOKENS) {
      store<u8>(tokens + index, <u32>integer);
      continue;
    }
    const rawBits = <u32>(61 - clz(integer));
    store<u8>(tokens + index, 4 * rawBits + 4 + <u32>(integer >> rawBits));
    putLongBits(integer & (((<u64>1) << rawBits) - 1), rawBits);
  }
}

/** Fills `tokens`, and writes the bit block that completes them. */
export function writeLowBits<Word>(integers: usize, count: i32, tokens: usize): void {
  const mark = arenaMark();
  beginBits(count * sizeof<Word>());
  for (let from = 0; from < count; from += BATCH) putBatch<Word>(integers, tokens, from, min(from + BATCH, count));
  writeBits();
  releaseTo(mark);
}

/** The integer `distance` earlier is the context. */
export function writeIntegers<Word>(integers: usize, count: i32, distance: i32 = NEAREST_CONTEXT): void {
  const mark = arenaMark();
  const tokens = reserve(count);
  writeLowBits<Word>(integers, count, tokens);
  writeSymbols(tokens, count, SIZE_SHIFT, distance);
  releaseTo(mark);
}

function takeBatch<Word>(integers: usize, tokens: usize, from: i32, to: i32): void {
  for (; sizeof<Word>() == 2 && from + 8 <= to; from += 8) {
    v128.store(integers + 2 * from, codesOfTokens(v128.load8x8_u(tokens + from)));
  }
  for (let index = from; index < to; index++) {
    let integer = <u64>load<u8>(tokens + index);
    if (integer >= <u64>DIRECT_TOKENS) {
      const rawBits = <u32>(integer >> 2) - 2;
      integer = ((4 | (integer & 3)) << rawBits) | takeLongBits(rawBits);
    }
    store<Word>(integers + index * sizeof<Word>(), <Word>integer);
  }
}

/** Fills `integers` from their tokens and the bit block at `bits`. */
export function readLowBits<Word>(integers: usize, count: i32, tokens: usize, bits: usize): void {
  openBitsAt(bits);
  for (let from = 0; from < count; from += BATCH) takeBatch<Word>(integers, tokens, from, min(from + BATCH, count));
  closeBits();
}

export function readIntegers<Word>(count: i32): usize {
  const integers = reserve(count * sizeof<Word>());
  const mark = arenaMark();
  const bits = skipBitBlock();
  readLowBits<Word>(integers, count, readSymbols(count), bits);
  releaseTo(mark);
  return integers;
}
