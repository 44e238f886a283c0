import { throwIfAborted } from "../array/errors.js";
import { byteLengthOf } from "../array/shape.js";
import type { ArrayStream } from "../formats/reader.js";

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

/** @internal The same values, reporting progress and stopping on request. */
export function watched(
  stream: ArrayStream,
  stage: Progress["stage"],
  { signal, onProgress }: ProgressOptions,
  file = stream.name,
): ArrayStream {
  const { name, header, indices } = stream;
  const total = byteLengthOf(header);
  async function* blocks(): AsyncGenerator<Uint8Array> {
    let done = 0;
    onProgress?.({ stage, file, done, total });
    for await (const block of stream.blocks()) {
      throwIfAborted(signal, file);
      yield block;
      done += block.length;
      onProgress?.({ stage, file, done, total });
    }
  }
  return { name, header, indices, blocks };
}
