// Work on tiles whose values lie in memory that all threads share, so that the thread which hashed them copies nothing.
import { closeSync, openSync, readSync } from "node:fs";
import { swapByteOrder } from "../../array/bytes.js";
import { dtypeInfo } from "../../array/dtype.js";
import { corrupt } from "../../array/errors.js";
import { type Box, runsOf } from "../../array/selecting/box.js";
import type { Shape } from "../../array/shape.js";
import { encodeGathered } from "../chunk.js";
import { type ChunkPlace, frameLength, openFrame, readFrame, writeFrame } from "../frame.js";
import type { PackedCodec } from "../tiling.js";

export interface SlabTile extends ChunkPlace {
  /** Where its slab starts in the memory. */
  offset: number;
  slabShape: Shape;
  /** Within the slab. */
  start: Box["start"];
}

export type WrittenChunk = ChunkPlace & { position: number; length: number };

export interface Slabs {
  memory: SharedArrayBuffer;
  bigEndian: boolean;
}

/**
 * A codec puts the tiles' chunks in `output`, one after another, and gives them. "compare" reads chunks from a file, and
 * fails unless they give their tiles' values. "check" fails unless they have their checksums.
 */
export type SlabJob =
  | { action: PackedCodec; slabs: Slabs; chunks: SlabTile[]; output: SharedArrayBuffer }
  | { action: "compare"; slabs: Slabs; path: string | Uint8Array; chunks: (SlabTile & WrittenChunk)[] }
  | { action: "check"; path: string | Uint8Array; chunks: WrittenChunk[] };

let frameBuffer = new Uint8Array(0);

/** Room for one chunk, which stays in the processor's cache. */
function frameOf(length: number): Uint8Array {
  if (frameBuffer.length < length) frameBuffer = new Uint8Array(2 * length);
  return frameBuffer.subarray(0, length);
}

/** To or from shared memory, `set` takes up to ten times as long. */
function copy(from: Uint8Array, to: Uint8Array, offset: number): void {
  Buffer.from(to.buffer, to.byteOffset + offset, from.length).fill(from);
}

/** The tile's stretches of the memory, each with its offset in the tile. */
function* stretchesOf({ memory }: Slabs, { offset, slabShape, start, tile }: SlabTile): Generator<[Buffer, number]> {
  const { itemSize } = dtypeInfo(tile.dtype);
  const { length, starts } = runsOf({ start, shape: tile.shape }, slabShape);
  let done = 0;
  for (const first of starts) {
    yield [Buffer.from(memory, offset + first * itemSize, length * itemSize), done];
    done += length * itemSize;
  }
}

function gather(slabs: Slabs, place: SlabTile, values: Uint8Array): void {
  for (const [stretch, at] of stretchesOf(slabs, place)) copy(stretch, values, at);
  if (slabs.bigEndian) swapByteOrder(values, dtypeInfo(place.tile.dtype).wordSize);
}

function compare(slabs: Slabs, place: SlabTile, frame: Uint8Array): void {
  const values = readFrame(frame, place);
  if (slabs.bigEndian) swapByteOrder(values, dtypeInfo(place.tile.dtype).wordSize);
  for (const [stretch, at] of stretchesOf(slabs, place))
    if (!stretch.equals(values.subarray(at, at + stretch.length))) throw corrupt("a chunk gives other values");
}

function readBack<Chunk extends WrittenChunk>(
  { path, chunks }: { path: string | Uint8Array; chunks: Chunk[] },
  check: (chunk: Chunk, frame: Uint8Array) => void,
): void {
  const descriptor = openSync(Buffer.from(path), "r");
  try {
    for (const chunk of chunks) {
      const frame = frameOf(chunk.length);
      for (let done = 0, count; done < chunk.length; done += count) {
        count = readSync(descriptor, frame, done, chunk.length - done, chunk.position + done);
        if (count === 0) throw corrupt("a chunk is cut short");
      }
      check(chunk, frame);
    }
  } finally {
    closeSync(descriptor);
  }
}

export function runSlabJob(job: SlabJob): Uint8Array {
  if (job.action === "compare") readBack(job, (chunk, frame) => compare(job.slabs, chunk, frame));
  if (job.action === "check") readBack(job, (chunk, frame) => openFrame(frame, chunk));
  if (!("output" in job)) return new Uint8Array(0);
  const output = new Uint8Array(job.output);
  let length = 0;
  for (const place of job.chunks) {
    const chunk = encodeGathered((values) => gather(job.slabs, place, values), place.tile, job.action);
    const frame = writeFrame(frameOf(frameLength(chunk, place)), chunk, place);
    copy(frame, output, length);
    length += frame.length;
  }
  return output.subarray(0, length);
}
