import { dataViewOf } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { decodeChunk, type EncodedChunk, type Tile } from "./chunk.js";
import { crc32 } from "./crc32.js";

/** A chunk is this header, then its payload: marker (3 bytes), method (1), number (4), length (4), CRC-32 (4). */
export const FRAME_BYTES = 16;
export const FRAME_MARKER = [0xc1, 0x52, 0x4b] as const;
const CHECKSUM_AT = 12;

/** Which chunk of which array. */
export interface ChunkPlace {
  tile: Tile;
  number: number;
  /** Starts the checksum, so that a chunk of another array never passes for one of this array. */
  seed: number;
}

function checksumOf(frame: Uint8Array, seed: number): number {
  return crc32(frame.subarray(FRAME_BYTES), crc32(frame.subarray(0, CHECKSUM_AT), seed));
}

/** Fills `frame`, which is FRAME_BYTES longer than the payload. The payload may lie within it. */
export function writeFrame(frame: Uint8Array, { method, payload }: EncodedChunk, { number, seed }: ChunkPlace): void {
  frame.set(payload, FRAME_BYTES);
  frame.set([...FRAME_MARKER, method]);
  const view = dataViewOf(frame);
  view.setUint32(4, number, true);
  view.setUint32(8, frame.length - FRAME_BYTES, true);
  view.setUint32(CHECKSUM_AT, checksumOf(frame, seed), true);
}

/** What the bytes claim to be, if they start like a chunk. `length` counts the header too. */
export function peekFrame(bytes: Uint8Array): { number: number; length: number } | undefined {
  if (bytes.length < FRAME_BYTES || FRAME_MARKER.some((byte, at) => bytes[at] !== byte)) return undefined;
  const view = dataViewOf(bytes);
  return { number: view.getUint32(4, true), length: FRAME_BYTES + view.getUint32(8, true) };
}

export function isIntactFrame(frame: Uint8Array, number: number, seed: number): boolean {
  const claim = peekFrame(frame);
  if (claim?.number !== number || claim.length !== frame.length) return false;
  return dataViewOf(frame).getUint32(CHECKSUM_AT, true) === checksumOf(frame, seed);
}

/** Checks and decodes a chunk. The values are valid only until the next chunk is encoded or decoded. */
export function readFrame(frame: Uint8Array, { tile, number, seed }: ChunkPlace): Uint8Array {
  if (!isIntactFrame(frame, number, seed)) throw new RawArrayError("CORRUPT", "its checksum does not match");
  return decodeChunk({ method: frame[3], payload: frame.subarray(FRAME_BYTES) }, tile);
}
