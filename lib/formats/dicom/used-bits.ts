// Samples whose value is only some of their bits. The others may hold zeros, the sign, an overlay or anything.
import { bytesOf, viewAs } from "../../array/bytes.js";
import { type DType, itemSizeOf } from "../../array/dtype.js";
import type { UsedBits } from "./layout.js";

/** Turns stored samples into their values, where they lie. `onLoss` hears if the rest held more than zeros or the sign. */
export function keepUsedBits(
  bytes: Uint8Array,
  dtype: DType,
  { count, shift }: UsedBits,
  onLoss: () => void,
): Uint8Array {
  // The same operators serve bigints, which the types cannot say.
  const asItem = (itemSizeOf(dtype) === 8 ? BigInt : Number) as (value: bigint | number) => number;
  const samples = viewAs(dtype as "int32", bytes);
  const mask = asItem(2n ** BigInt(count) - 1n);
  const sign = asItem(dtype.startsWith("int") ? 2 ** (count - 1) : 0);
  const by = asItem(shift);
  let isLossy = false;
  for (let at = 0; at < samples.length; at++) {
    const stored = samples[at];
    const digits = (stored >> by) & mask;
    const value = (digits ^ sign) - sign;
    samples[at] = value;
    if (stored ^ (value << by) && stored ^ (digits << by)) isLossy = true;
  }
  if (isLossy) onLoss();
  return bytesOf(samples);
}
