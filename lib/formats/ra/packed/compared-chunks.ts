// Shows that a finished file still holds the chunks that were compared with their values while it was being written.
import { createHash } from "node:crypto";
import { throwIfAborted } from "../../../array/errors.js";
import { pauseIfBusy } from "../../../array/pause.js";
import { byteLengthOf } from "../../../array/shape.js";
import { type ChunkPool, poolFor, type PoolOptions } from "../../../codecs/threads/pool.js";
import { runSlabJob, type SlabJob, type WrittenChunk } from "../../../codecs/threads/slab-job.js";
import { withFileSource } from "../../../io/fs/file-source.js";
import { systemPath } from "../../../io/fs/names.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { readHeader } from "../header.js";
import { type ByteRange, isDamage, readFromSource, type Reading } from "../reading.js";
import { type Chunks, filledRows, placeOf } from "../tiles/chunks.js";
import { readContents } from "./contents.js";

const CHUNKS_PER_JOB = 32;

/** A digest of all that decides which values some chunks give, but for their payloads. */
export class ChunkDigest {
  readonly #hash = createHash("sha256");

  add(chunks: readonly WrittenChunk[]): void {
    const lines = chunks.map(
      ({ kind, number, seed, label, tile, position, length }) =>
        `${kind} ${number} ${seed} ${label} ${tile.dtype} ${tile.shape} ${position} ${length}\n`,
    );
    this.#hash.update(lines.join(""));
  }

  finish(): string {
    return this.#hash.digest("hex");
  }
}

export async function runOn(pool: ChunkPool, job: SlabJob): Promise<Uint8Array> {
  if (pool.threads > 0) return pool.run(job);
  await pauseIfBusy();
  return runSlabJob(job);
}

/** The chunks of whole bands from `row` on, enough for a job. */
function* chunksFrom(chunks: Chunks, row: number): Reading<{ found: WrittenChunk[]; endRow: number }> {
  const found: WrittenChunk[] = [];
  while (row < filledRows(chunks.header) && found.length < CHUNKS_PER_JOB) {
    const band = yield* chunks.bandAt(row);
    for (let number = 0; number < band.grid.count; number++)
      found.push({ ...placeOf(band, number), ...((yield* band.locate(number)) as ByteRange) });
    row = band.grid.endRow;
  }
  return { found, endRow: row };
}

/** Whether the file's index leads to the chunks with this digest and no others, and each has its checksum. */
export function holdsChunks(path: string, digest: string, options: ReaderOptions & PoolOptions): Promise<boolean> {
  return withFileSource(path, async (source) => {
    const read = <Result>(reading: Reading<Result>): Promise<Result> => readFromSource(source, reading, options.signal);
    const { chunks } = await read(readContents(source, await read(readHeader(source, options)), options));
    if (chunks.check) await read(chunks.check());
    const pool = poolFor(chunks.codec, chunks.count, byteLengthOf(chunks.header), options);
    const indexed = new ChunkDigest();
    const running: Promise<unknown>[] = [];
    for (let row = 0; row < filledRows(chunks.header);) {
      const { found, endRow } = await read(chunksFrom(chunks, row));
      indexed.add(found);
      row = endRow;
      while (found.length > 0) {
        throwIfAborted(options.signal, path);
        const done = runOn(pool, { action: "check", path: systemPath(path), chunks: found.splice(0, CHUNKS_PER_JOB) });
        done.catch(() => {});
        if (running.push(done) > 2 * pool.threads) await running.shift();
      }
    }
    await Promise.all(running);
    return indexed.finish() === digest;
  }).catch((error: unknown) => {
    if (isDamage(error)) return false;
    throw error;
  });
}
