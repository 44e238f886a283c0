// Chooses how to pack a piece of a section: metadata, or what is left of a file without its pixels.
import { corrupt } from "../array/errors.js";
import { decodeBytes, encodeBytes } from "./bytes.js";
import type { EncodedChunk } from "./chunk.js";
import { decodeLzma2, encodeLzma2, isNoise, SEARCH_DEPTHS } from "./lzma2.js";
import type { PackedCodec } from "./tiling.js";

const STORED = 0;
const LZMA2 = 10;
/** A shorter piece would gain too few bytes to be worth a second kernel. */
const LEAST_LZMA_BYTES = 2 ** 10;
/** Up to this length, the methods for arrays look for numbers too. */
const MOST_NUMBER_BYTES = 2 ** 21;

/** LZMA's matches are short, so a long run costs it more. And it does not predict, so 8-bit signals do. */
function mayLoseToArrayMethods(length: number, packedLength: number): boolean {
  return packedLength < length / 1000 || (length <= MOST_NUMBER_BYTES && packedLength > length / 2);
}

/** The payload is never longer than `bytes`. It is valid only until the next chunk or piece is coded. */
export function encodePiece(bytes: Uint8Array, codec: PackedCodec): EncodedChunk {
  if (bytes.length < LEAST_LZMA_BYTES) return encodeBytes(bytes);
  if (isNoise(bytes)) return { method: STORED, payload: bytes };
  if (codec === "fast") return encodeBytes(bytes);
  const lzma = { method: LZMA2, payload: encodeLzma2(bytes, SEARCH_DEPTHS[codec]) };
  const other = mayLoseToArrayMethods(bytes.length, lzma.payload.length)
    ? encodeBytes(bytes)
    : { method: STORED, payload: bytes };
  return lzma.payload.length < other.payload.length ? lzma : other;
}

/** The bytes are valid only until the next chunk or piece is coded. */
export function decodePiece(chunk: EncodedChunk, length: number): Uint8Array {
  if (chunk.method !== LZMA2) return decodeBytes(chunk, length);
  if (chunk.payload.length >= length) throw corrupt("a piece is no shorter than its content");
  return decodeLzma2(chunk.payload, length);
}
