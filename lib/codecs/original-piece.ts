// The pieces of an original file can also be bzip2, which suits tables of numbers. It is apart from the other methods,
// so that a bundle which only reads arrays leaves it out.
import { corrupt } from "../array/errors.js";
import { BitReader, blockCapacity, takeBlock } from "./bzip2-block.js";
import type { EncodedChunk } from "./chunk.js";
import { encodeBzip2 } from "./lzma2.js";
import { decodePiece, encodePiece, LEAST_LZMA_BYTES } from "./piece.js";
import type { PackedCodec } from "./tiling.js";

const BZIP2 = 12;
/** Logs and tables have more digits than this share. Prose and source code have fewer, and so has noise. */
const NUMERIC_SHARE = 1 / 8;
/** It is prime, so that the samples fall on every column of a table. */
const SAMPLE_STEP = 61;

function isNumericText(bytes: Uint8Array): boolean {
  let digits = 0;
  for (let at = 0; at < bytes.length; at += SAMPLE_STEP) if (bytes[at] >= 0x30 && bytes[at] <= 0x39) digits++;
  return digits * SAMPLE_STEP > NUMERIC_SHARE * bytes.length;
}

/** Like `encodePiece`. */
export function encodeOriginalPiece(bytes: Uint8Array, codec: PackedCodec): EncodedChunk {
  if (codec === "fast" || bytes.length < LEAST_LZMA_BYTES || !isNumericText(bytes)) return encodePiece(bytes, codec);
  const payload = encodeBzip2(bytes).slice();
  const other = encodePiece(bytes, codec);
  return payload.length < other.payload.length ? { method: BZIP2, payload } : other;
}

function* expand(stream: Uint8Array): Generator<Uint8Array> {
  const capacity = blockCapacity(stream);
  const bits = new BitReader(stream.subarray(4), 0);
  for (let combined: number | undefined = 0; combined !== undefined;)
    combined = yield* takeBlock(bits, capacity, combined);
  if (4 + Math.ceil(bits.position / 8) < stream.length) throw corrupt("a piece goes on after its bzip2 stream");
}

/** Like `decodePiece`. */
export function decodeOriginalPiece(chunk: EncodedChunk, length: number): Uint8Array {
  if (chunk.method !== BZIP2) return decodePiece(chunk, length);
  if (chunk.payload.length >= length) throw corrupt("a piece is no shorter than its content");
  const content = new Uint8Array(length);
  let filled = 0;
  for (const part of expand(chunk.payload)) {
    if (filled + part.length > length) throw corrupt("a piece's bzip2 stream holds too much");
    content.set(part, filled);
    filled += part.length;
  }
  if (filled < length) throw corrupt("a piece's bzip2 stream holds too little");
  return content;
}
