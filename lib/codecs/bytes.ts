// Packs bytes that are not an array's values: metadata, and what is left of a file without its pixels.
import { decodeChunk, encodeChunk, type EncodedChunk } from "./chunk.js";

/** Trying to predict bytes as numbers takes many times their length in memory, so longer ones are only matched. */
const LONG_BYTES = 2 ** 21;

/** The payload is valid only until the next chunk or bytes are coded. */
export function encodeBytes(bytes: Uint8Array): EncodedChunk {
  return encodeChunk(
    bytes,
    { dtype: bytes.length > LONG_BYTES ? "void8" : "uint8", shape: [bytes.length] },
    "balanced",
  );
}

/** The bytes are valid only until the next chunk or bytes are coded. */
export function decodeBytes(chunk: EncodedChunk, length: number): Uint8Array {
  return decodeChunk(chunk, { dtype: "uint8", shape: [length] });
}
