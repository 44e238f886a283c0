// TIFF's compression schemes, made again as another program made them. No call depends on an earlier one.
import { reserve, resetArena } from "../shared/arena";

export { encodeLzw, lzwBytesRead, lzwCountsRead } from "./lzw";
export { encodePackBits, packBitsBytesRead, packBitsPackets } from "./packbits";

/** Room for a call's input, hints and output. */
export function begin(length: usize): usize {
  resetArena();
  return reserve(length);
}
