// Samples whose value is only some of their bits. The others may hold zeros, the sign, an overlay or anything.
import { bytesOf, viewAs } from "../../array/bytes.js";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import type { UsedBits } from "./layout.js";

/** Each gives whether any unused bits held more than zeros or the sign. */
function keepOfNumbers(samples: Int32Array, { count, shift }: UsedBits, isSigned: boolean): boolean {
  const above = 32 - count - shift;
  const unused = ~((-1 >>> (32 - count)) << shift) & (-1 >>> (32 - 8 * samples.BYTES_PER_ELEMENT));
  let isLossy = false;
  for (let at = 0; at < samples.length; at++) {
    const stored = samples[at];
    const value = isSigned ? (stored << above) >> (32 - count) : (stored << above) >>> (32 - count);
    if (value === stored && shift === 0) continue;
    samples[at] = value;
    if ((stored & unused) !== 0 && stored !== value << shift) isLossy = true;
  }
  return isLossy;
}

function keepOfBigints(samples: BigInt64Array, { count, shift }: UsedBits, isSigned: boolean): boolean {
  const by = BigInt(shift);
  let isLossy = false;
  for (const [at, stored] of samples.entries()) {
    const digits = BigInt.asUintN(count, stored >> by);
    samples[at] = isSigned ? BigInt.asIntN(count, digits) : digits;
    if (stored !== digits << by && stored !== samples[at] << by) isLossy = true;
  }
  return isLossy;
}

/** Turns stored samples into their values, where they lie. `onLoss` hears of unused bits that held something. */
export function keepUsedBits(bytes: Uint8Array, dtype: DType, bits: UsedBits, onLoss: () => void): Uint8Array {
  const isSigned = dtype.startsWith("int");
  const samples = viewAs(dtype as "int32" | "int64", bytes);
  const isLossy =
    itemSizeOf(dtype) === 8
      ? keepOfBigints(samples as BigInt64Array, bits, isSigned)
      : keepOfNumbers(samples as Int32Array, bits, isSigned);
  if (isLossy) onLoss();
  return bytesOf(samples);
}
