// Chooses how to pack a piece of a section: metadata, or what is left of a file without its pixels.
import { corrupt } from "../array/errors.js";
import { decodeBytes, encodeBytes } from "./bytes.js";
import type { EncodedChunk } from "./chunk.js";
import { bytesWorthCoding, decodeLzma2, encodeLzma2, SEARCH_DEPTHS } from "./lzma2.js";
import type { PackedCodec } from "./tiling.js";

const STORED = 0;
const LZMA2 = 10;
/** A shorter piece would gain too few bytes to be worth a second kernel. */
export const LEAST_LZMA_BYTES = 2 ** 10;
/** Up to this length, the methods for arrays look for numbers too. */
const MOST_NUMBER_BYTES = 2 ** 21;
/** Where no more than this share is worth coding, as in video, LZMA2 is quicker than the methods for arrays. */
const MOSTLY_NOISE_SHARE = 1 / 16;

/** LZMA's matches are short, so a long run costs it more. And it does not predict, so 8-bit signals do. */
function mayLoseToArrayMethods(length: number, packedLength: number): boolean {
  return packedLength < length / 1000 || (length <= MOST_NUMBER_BYTES && packedLength > length / 2);
}

/** The payload is never longer than `bytes`. It is valid only until the next chunk or piece is coded. */
export function encodePiece(bytes: Uint8Array, codec: PackedCodec): EncodedChunk {
  if (bytes.length < LEAST_LZMA_BYTES) return encodeBytes(bytes);
  const stored = { method: STORED, payload: bytes };
  const share = bytesWorthCoding(bytes) / bytes.length;
  if (share === 0) return stored;
  const isMostlyNoise = share <= MOSTLY_NOISE_SHARE;
  if (codec === "fast" && !isMostlyNoise) return encodeBytes(bytes);
  const payload = encodeLzma2(bytes, SEARCH_DEPTHS[codec]);
  const other = !isMostlyNoise && mayLoseToArrayMethods(bytes.length, payload.length) ? encodeBytes(bytes) : stored;
  return payload.length < other.payload.length ? { method: LZMA2, payload } : other;
}

/** The bytes are valid only until the next chunk or piece is coded. */
export function decodePiece(chunk: EncodedChunk, length: number): Uint8Array {
  if (chunk.method !== LZMA2) return decodeBytes(chunk, length);
  if (chunk.payload.length >= length) throw corrupt("a piece is no shorter than its content");
  return decodeLzma2(chunk.payload, length);
}
