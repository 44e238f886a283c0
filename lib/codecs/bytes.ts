// Packs bytes that are not an array's values: metadata, and what is left of a file without its pixels.
import { decodeChunk, encodeChunk, type EncodedChunk, type Tile } from "./chunk.js";

const tileOf = (length: number): Tile => ({ dtype: "uint8", shape: [length] });

/** The payload is valid only until the next chunk or bytes are coded. */
export function encodeBytes(bytes: Uint8Array): EncodedChunk {
  return encodeChunk(bytes, tileOf(bytes.length), "balanced");
}

/** The bytes are valid only until the next chunk or bytes are coded. */
export function decodeBytes(packed: EncodedChunk, length: number): Uint8Array {
  return decodeChunk(packed, tileOf(length));
}
