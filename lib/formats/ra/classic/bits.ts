import { type ByteSource, readBytes } from "../../../io/source.js";

/** Booleans as 64-bit little-endian words, lowest bit first. */
export function packBits(values: Uint8Array): Uint8Array {
  const words = new Uint8Array(8 * Math.ceil(values.length / 64));
  for (let index = 0; index < values.length; index++) words[index >> 3] |= Math.min(1, values[index]) << (index & 7);
  return words;
}

/** Fills `values` from the bits of whole words, starting at bit `first`. */
export function unpackBits(words: Uint8Array, first: number, values: Uint8Array, bigEndian: boolean): void {
  const byteFlip = bigEndian ? 7 : 0;
  for (let index = 0, bit = first; index < values.length; index++, bit++) {
    values[index] = (words[(bit >>> 3) ^ byteFlip] >> (bit & 7)) & 1;
  }
}

/** Shows a source's `count` bits from `offset` on as one byte each. */
export function bitSource(source: ByteSource, offset: number, count: number, bigEndian: boolean): ByteSource {
  return {
    name: source.name,
    size: count,
    mergeGap: source.mergeGap,
    async readInto(target, position) {
      const first = position % 64;
      const words = await readBytes(
        source,
        offset + (position - first) / 8,
        8 * Math.ceil((first + target.length) / 64),
      );
      unpackBits(words, first, target, bigEndian);
    },
    close: () => source.close(),
  };
}
