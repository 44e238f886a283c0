import { throwIfAborted } from "../array/errors.js";
import { byteLengthOf } from "../array/shape.js";
import type { ArrayStream } from "./reader.js";
import { type ByteSource, sliceSource } from "../io/source.js";

/** How far one pass over an array's values has come, in bytes. */
export interface Progress {
  stage: "reading" | "writing" | "verifying" | "comparing";
  /** The path or URL concerned. */
  file: string;
  done: number;
  total: number;
}

export interface ProgressOptions {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

async function* watchedBlocks(
  stream: ArrayStream,
  stage: Progress["stage"],
  { signal, onProgress }: ProgressOptions,
  file: string,
): AsyncGenerator<Uint8Array> {
  const total = byteLengthOf(stream.header);
  let done = 0;
  onProgress?.({ stage, file, done, total });
  for await (const block of stream.blocks()) {
    throwIfAborted(signal, file);
    yield block;
    done += block.length;
    onProgress?.({ stage, file, done, total: Math.max(done, total) });
  }
}

/** @internal The same values, reporting progress and stopping on request. */
export function watched(
  stream: ArrayStream,
  stage: Progress["stage"],
  options: ProgressOptions,
  file = stream.name,
): ArrayStream {
  const { name, header, indices } = stream;
  return { name, header, indices, blocks: () => watchedBlocks(stream, stage, options, file) };
}

/** @internal The same bytes, reporting how many have been read. Closing it leaves `source` open. */
export function watchedSource(
  source: ByteSource,
  stage: Progress["stage"],
  { onProgress }: ProgressOptions,
): ByteSource {
  const { name, size, mergeGap, refreshed } = sliceSource(source, 0, source.size);
  let done = 0;
  onProgress?.({ stage, file: name, done, total: size });
  async function readInto(target: Uint8Array, position: number, isWalk?: boolean): Promise<void> {
    await source.readInto(target, position, isWalk);
    done = Math.min(size, done + target.length);
    onProgress?.({ stage, file: name, done, total: size });
  }
  return { name, size, mergeGap, readInto, refreshed, close: async () => {} };
}
