import { throwIfAborted } from "../../array/errors.js";
import { byteLengthOf } from "../../array/shape.js";
import type { PackedCodec } from "../../codecs/tiling.js";
import { type ChunkJob, JobBuffers, poolFor, type PoolOptions, runInOrder } from "../../codecs/threads/pool.js";
import type { ByteSink } from "../../io/sink.js";
import type { TileGrid } from "./grid.js";
import type { Packer } from "./packer.js";

/** Regroups blocks into slabs, each given with the number of its first tile and valid until the next is asked for. */
async function* slabsOf(blocks: AsyncIterable<Uint8Array>, grid: TileGrid): AsyncGenerator<[number, Uint8Array]> {
  let held: Uint8Array | undefined;
  let [first, filled] = [0, 0];
  let length = grid.count > 0 ? grid.bytesIn(grid.slabOf(0)) : 0;
  const longest = length;
  for await (const block of blocks) {
    for (let at = 0; at < block.length;) {
      const part = block.subarray(at, at + length - filled);
      if (part.length < length) (held ??= new Uint8Array(longest)).set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled < length) break;
      yield [first, held && part.length < length ? held.subarray(0, length) : part];
      [first, filled] = [first + grid.tilesPerSlab, 0];
      length = grid.bytesIn(grid.slabOf(first % grid.count));
    }
  }
}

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
    for await (const [first, slab] of slabsOf(blocks, grid)) {
      for (let number = first; number < first + grid.tilesPerSlab; number++) {
        const bytes = packer.gather(slab, grid.slabOf(first), number, buffers.take(grid.bytesIn(grid.boxOf(number))));
        yield { ...packer.placeOf(number), action: codec, bytes };
      }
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
