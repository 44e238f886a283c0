import { throwIfAborted } from "../../../array/errors.js";
import { byteLengthOf } from "../../../array/shape.js";
import type { PackedCodec } from "../../../codecs/tiling.js";
import { type ChunkJob, JobBuffers, poolFor, type PoolOptions, runInOrder } from "../../../codecs/threads/pool.js";
import type { ByteSink } from "../../../io/sink.js";
import type { Packer } from "./packer.js";

/** Writes the header and the data of a packed file. */
export async function writePacked(
  blocks: AsyncIterable<Uint8Array>,
  sink: ByteSink,
  packer: Packer,
  options: PoolOptions & { codec: PackedCodec; signal?: AbortSignal },
): Promise<void> {
  const [{ grid }, { codec }, start] = [packer, options, sink.length];
  const pool = poolFor(codec, grid.count, byteLengthOf(grid), options);
  const buffers = new JobBuffers(grid.tileBytes);
  async function* jobs(): AsyncGenerator<ChunkJob> {
    for await (const block of blocks) {
      for (const tile of packer.tilesIn(block, (length) => buffers.take(length))) yield { ...tile, action: codec };
    }
  }
  await sink.append(packer.placeholder());
  for await (const outcome of runInOrder(pool, jobs(), buffers)) {
    throwIfAborted(options.signal, sink.name);
    if (!outcome.output) throw outcome.error;
    packer.noteChunk(outcome.output.length);
    await sink.append(outcome.output);
  }
  const { front, back } = packer.finish();
  await sink.append(back);
  await sink.patch(front, start);
}
