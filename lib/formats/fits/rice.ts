// Rice coding as FITS defines it: each block of differences says how many of their low bits are stored plainly.
import { damaged } from "./units.js";

/** By the bytes in a value: the bits that say a block's split, and the split that stands for no coding. */
const SPLITS: Record<number, [number, number] | undefined> = { 1: [3, 6], 2: [4, 14], 4: [5, 25] };

/** Values of one byte are unsigned, and the others signed. */
export function decodeRice(bytes: Uint8Array, count: number, valueBytes: number, blockLength: number): Int32Array {
  if (!SPLITS[valueBytes] || blockLength < 1) throw damaged("its Rice parameters are not valid");
  const [splitBits, uncoded] = SPLITS[valueBytes];
  const endsEarly = (): Error => damaged("a tile's Rice data ends early");
  if (Math.ceil(count / blockLength) * splitBits > 8 * bytes.length) throw endsEarly();
  let at = 0;
  let held = 0;
  let heldBits = 0;

  function take(bits: number): number {
    if (bits > 24) return (take(bits - 16) << 16) | take(16);
    for (; heldBits < bits; heldBits += 8) held = (held << 8) | bytes[at++];
    heldBits -= bits;
    return (held >>> heldBits) & ((1 << bits) - 1);
  }

  /** Counts zeros, and takes the one that ends them. */
  function takeZeros(): number {
    let zeros = 0;
    for (held &= (1 << heldBits) - 1; held === 0; held = bytes[at++], heldBits = 8) {
      if (at >= bytes.length) throw endsEarly();
      zeros += heldBits;
    }
    const rest = 31 - Math.clz32(held);
    zeros += heldBits - rest - 1;
    heldBits = rest;
    return zeros;
  }

  const values = new Int32Array(count);
  const spare = 32 - 8 * valueBytes;
  let value = take(8 * valueBytes);
  for (let index = 0; index < count;) {
    const split = take(splitBits) - 1;
    if (split > uncoded) throw damaged("a tile's Rice data is not valid");
    for (const end = Math.min(count, index + blockLength); index < end; index++) {
      const folded = split < 0 ? 0 : split === uncoded ? take(8 * valueBytes) : (takeZeros() << split) | take(split);
      value = (value + ((folded >>> 1) ^ -(folded & 1))) | 0;
      values[index] = valueBytes === 1 ? value & 255 : (value << spare) >> spare;
    }
  }
  if (at > bytes.length) throw endsEarly();
  return values;
}
