// Samples that do not fill whole bytes. PNG and TIFF both pack them highest bit first.
import { RawArrayError } from "../../array/errors.js";

/** Spreads `bits`-wide samples over little-endian items of `itemSize` bytes, until `target` is full. */
export function unpackBits(
  packed: Uint8Array,
  bits: number,
  target: Uint8Array,
  itemSize: number,
  isSigned = false,
): void {
  const topBytes = (bits - 1) >> 3;
  const topBits = bits - 8 * topBytes;
  let held = 0;
  let heldBits = 0;
  let from = 0;
  for (let item = 0; item < target.length; item += itemSize) {
    for (let byte = topBytes, wanted = topBits; byte >= 0; byte--, wanted = 8) {
      if (heldBits < wanted) {
        held = (held << 8) | packed[from++];
        heldBits += 8;
      }
      heldBits -= wanted;
      target[item + byte] = (held >> heldBits) & ((1 << wanted) - 1);
    }
    const isNegative = isSigned && target[item + topBytes] >> (topBits - 1) !== 0;
    if (isNegative) target[item + topBytes] |= 0xff << topBits;
    for (let byte = topBytes + 1; byte < itemSize; byte++) target[item + byte] = isNegative ? 0xff : 0;
  }
}

/** Packs rows of `rowLength` samples of up to 16 bits. Each row starts on a new byte. */
export function packBits(samples: Uint8Array | Uint16Array, bits: number, rowLength: number): Uint8Array {
  const packed = new Uint8Array((samples.length / rowLength) * Math.ceil((rowLength * bits) / 8));
  let to = 0;
  for (let row = 0; row < samples.length; row += rowLength) {
    let held = 0;
    let heldBits = 0;
    for (let index = row; index < row + rowLength; index++) {
      if (samples[index] >> bits !== 0) throw doesNotFit(samples[index], `${bits} bits`);
      held = (held << bits) | samples[index];
      for (heldBits += bits; heldBits >= 8; heldBits -= 8) packed[to++] = held >> (heldBits - 8);
    }
    if (heldBits > 0) packed[to++] = held << (8 - heldBits);
  }
  return packed;
}

export function doesNotFit(value: number, room: string): RawArrayError {
  const wayOut = "leave the metadata out with --no-metadata";
  return new RawArrayError("LOSSY", `the value ${value} does not fit the ${room} that the metadata gives; ${wayOut}`);
}
