// A sequence of unsigned integers: a coded token for each one's top three bits, and its other bits as they are.
import { arenaMark, releaseTo, reserve } from "../../shared/arena";
import { beginBits, closeBits, openBitsAt, putBits, skipBitBlock, takeBits, writeBits } from "./bits";
import { NEAREST_CONTEXT, readSymbols, writeSymbols } from "./symbols";

/** Integers below this are their own token. */
export const DIRECT_TOKENS = 16;
/** Dropping a token's two low bits leaves its integer's size. */
const SIZE_SHIFT = 2;
const BATCH = 4096;

function putBatch<Word>(integers: usize, tokens: usize, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    let integer = <u64>load<Word>(integers + index * sizeof<Word>());
    if (integer < <u64>DIRECT_TOKENS) {
      store<u8>(tokens + index, <u32>integer);
      continue;
    }
    let rawBits = <u32>(61 - clz(integer));
    store<u8>(tokens + index, 4 * rawBits + 4 + <u32>(integer >> rawBits));
    if (sizeof<Word>() == 8 && rawBits > 32) {
      putBits(<u32>integer, 32);
      integer >>= 32;
      rawBits -= 32;
    }
    putBits(integer & (((<u64>1) << rawBits) - 1), rawBits);
  }
}

/** The integer `distance` earlier is the context. */
export function writeIntegers<Word>(integers: usize, count: i32, distance: i32 = NEAREST_CONTEXT): void {
  const mark = arenaMark();
  const tokens = reserve(count);
  const tokenMark = arenaMark();
  beginBits(count * sizeof<Word>());
  for (let from = 0; from < count; from += BATCH) putBatch<Word>(integers, tokens, from, min(from + BATCH, count));
  writeBits();
  releaseTo(tokenMark);
  writeSymbols(tokens, count, SIZE_SHIFT, distance);
  releaseTo(mark);
}

function takeBatch<Word>(integers: usize, tokens: usize, from: i32, to: i32): void {
  for (let index = from; index < to; index++) {
    let integer = <u64>load<u8>(tokens + index);
    if (integer >= <u64>DIRECT_TOKENS) {
      const rawBits = <u32>(integer >> 2) - 2;
      integer = ((4 | (integer & 3)) << rawBits) | takeBits(min(rawBits, 32));
      if (rawBits > 32) integer |= takeBits(rawBits - 32) << 32;
    }
    store<Word>(integers + index * sizeof<Word>(), <Word>integer);
  }
}

export function readIntegers<Word>(count: i32): usize {
  const integers = reserve(count * sizeof<Word>());
  const mark = arenaMark();
  const bits = skipBitBlock();
  const tokens = readSymbols(count);
  openBitsAt(bits);
  for (let from = 0; from < count; from += BATCH) takeBatch<Word>(integers, tokens, from, min(from + BATCH, count));
  closeBits();
  releaseTo(mark);
  return integers;
}
