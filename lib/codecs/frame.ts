import { dataViewOf } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { decodeChunk, type EncodedChunk, type Tile } from "./chunk.js";
import { crc32 } from "./crc32.js";

/** A record starts with a marker (2 bytes), its kind (1), a method (1), a number (4), a length (4) and a CRC-32 (4). */
export const FRAME_BYTES = 16;
export const FRAME_MARKER = [0xc1, 0x52] as const;
/** A chunk's label is three varints. */
export const MAX_LABEL_BYTES = 24;
const CHECKSUM_AT = 12;

/** The kinds of record. Container version 1 has only the first. */
export const OLD_CHUNK = 0x4b;
export const CHUNK = 0x43;
export const PIECE = 0x53;
export const PAGE = 0x49;
export const COMMIT = 0x45;

/** Which record of which array. */
export interface Place {
  kind: number;
  number: number;
  /** Starts the checksum, so that a record of another kind of array never passes for one of this array. */
  seed: number;
  /** Stands before the payload. */
  label: Uint8Array;
}

export interface ChunkPlace extends Place {
  tile: Tile;
}

function checksumOf(frame: Uint8Array, seed: number): number {
  return crc32(frame.subarray(FRAME_BYTES), crc32(frame.subarray(0, CHECKSUM_AT), seed));
}

export const frameLength = ({ payload }: EncodedChunk, { label }: Place): number =>
  FRAME_BYTES + label.length + payload.length;

/** Fills `frame`, whose length is `frameLength`. The payload may lie within it. */
export function writeFrame(frame: Uint8Array, { method, payload }: EncodedChunk, place: Place): Uint8Array {
  frame.set(payload, FRAME_BYTES + place.label.length);
  frame.set(place.label, FRAME_BYTES);
  frame.set([...FRAME_MARKER, place.kind, method]);
  const view = dataViewOf(frame);
  view.setUint32(4, place.number, true);
  view.setUint32(8, frame.length - FRAME_BYTES, true);
  view.setUint32(CHECKSUM_AT, checksumOf(frame, place.seed), true);
  return frame;
}

/** What the bytes claim to be, if they start like a record. `length` counts all of it. */
export function peekFrame(bytes: Uint8Array): { kind: number; number: number; length: number } | undefined {
  if (bytes.length < FRAME_BYTES || FRAME_MARKER.some((byte, at) => bytes[at] !== byte)) return undefined;
  const view = dataViewOf(bytes);
  return { kind: bytes[2], number: view.getUint32(4, true), length: FRAME_BYTES + view.getUint32(8, true) };
}

/** Records that follow each other, by the lengths that they claim. */
export function splitFrames(bytes: Uint8Array): Uint8Array[] {
  const frames: Uint8Array[] = [];
  while (bytes.length > 0) {
    const length = peekFrame(bytes)?.length ?? bytes.length;
    frames.push(bytes.subarray(0, length));
    bytes = bytes.subarray(length);
  }
  return frames;
}

export function isIntactFrame(frame: Uint8Array, seed: number): boolean {
  if (peekFrame(frame)?.length !== frame.length) return false;
  return dataViewOf(frame).getUint32(CHECKSUM_AT, true) === checksumOf(frame, seed);
}

/** The method and the payload of a record, which must be intact and the one that belongs in `place`. */
export function openFrame(frame: Uint8Array, { kind, number, seed, label }: Place): EncodedChunk {
  const claim = peekFrame(frame);
  const isInPlace =
    claim?.kind === kind && claim.number === number && label.every((byte, at) => frame[FRAME_BYTES + at] === byte);
  if (!isInPlace || !isIntactFrame(frame, seed)) throw new RawArrayError("CORRUPT", "its checksum does not match");
  return { method: frame[3], payload: frame.subarray(FRAME_BYTES + label.length) };
}

/** Checks and decodes a chunk. The values are valid only until the next chunk is encoded or decoded. */
export function readFrame(frame: Uint8Array, place: ChunkPlace): Uint8Array {
  return decodeChunk(openFrame(frame, place), place.tile);
}
