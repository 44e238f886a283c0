// Rounds a stream to its noise. The stream is read twice, and a third time to check what was written.
import { itemSizeOf } from "../../array/dtype.js";
import { NoiseRounding, type RoundingOptions } from "../../array/noise/rounding.js";
import { valueCursor } from "../bytes/cursor.js";
import { type ProgressOptions, watched } from "../progress.js";
import type { ArrayStream } from "../reader.js";

/** Few enough for their numbers to stay in the processor's cache. */
const VALUES_CHECKED_AT_ONCE = 2 ** 13;

export interface RoundedStream extends ArrayStream {
  /** The same values, which fail as they go by if one is further from the source's than the record allows. */
  withinBounds?(found: ArrayStream, file: string): ArrayStream;
}

export async function roundedToNoise(
  source: ArrayStream,
  options: RoundingOptions & ProgressOptions,
): Promise<RoundedStream> {
  const { name, indices } = source;
  const itemSize = itemSizeOf(source.header.dtype);
  const onWarning = (message: string): void => options.onWarning?.(`${name}: ${message}`);
  const rounding = new NoiseRounding(source.header, { ...options, onWarning });
  if (rounding.needsSurvey)
    for await (const block of watched(source, "reading", options, name).blocks()) rounding.survey(block);
  const header = rounding.decide();
  if (!rounding.record) return source;

  async function* blocks(): AsyncGenerator<Uint8Array> {
    let start = 0;
    for await (const block of source.blocks()) {
      yield rounding.round(block, start);
      start += block.length / itemSize;
    }
  }

  async function* checkedBlocks(found: ArrayStream, file: string): AsyncGenerator<Uint8Array> {
    const originals = valueCursor(source);
    const pieceBytes = VALUES_CHECKED_AT_ONCE * itemSize;
    try {
      for await (const block of found.blocks()) {
        for (let at = 0; at < block.length; at += pieceBytes) {
          const piece = block.subarray(at, at + pieceBytes);
          const start = originals.position / itemSize;
          rounding.checkBounds(await originals.take(piece.length), piece, start, file);
        }
        yield block;
      }
    } finally {
      await originals.close();
    }
  }

  const withinBounds = (found: ArrayStream, file: string): ArrayStream => ({
    ...found,
    blocks: () => checkedBlocks(found, file),
  });
  return { name, header, indices, blocks, withinBounds };
}
