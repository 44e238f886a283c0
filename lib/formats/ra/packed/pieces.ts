// Streams a section's bytes into its pieces and out of them. The workers take the pieces of a large one.
import { throwIfAborted } from "../../../array/errors.js";
import { FRAME_BYTES, PIECE } from "../../../codecs/frame.js";
import { type ChunkJob, type ChunkPool, type PoolOptions, runChunkJob } from "../../../codecs/threads/pool.js";
import type { PackedCodec } from "../../../codecs/tiling.js";
import type { ByteSource } from "../../../io/source.js";
import type { AnyPieces } from "../../../stream/bytes/pieces.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { readFromSource, withFile } from "../reading.js";
import type { Packer } from "./packer.js";
import { PIECE_BYTES, PieceCursor, pieceLabel, type SectionEntry, sectionError } from "./sections.js";

/** A shorter section is packed before a worker would have started. */
const WORTH_THREADS_BYTES: Record<PackedCodec, number> = { fast: PIECE_BYTES, balanced: 2 ** 19, max: 2 ** 19 };
/** The same, where the workers are running for several files at once. */
const WORTH_A_MESSAGE_BYTES = 2 ** 13;
/** Most sections end within this, and need no room for a whole piece. */
const SHORT_SECTION_BYTES = 2 ** 14;

/** Gives the jobs' outputs in order. Pieces are large, so just one waits beside those that the workers have. */
async function* runPieces(
  jobs: AsyncIterable<ChunkJob>,
  poolOf: (job: ChunkJob) => ChunkPool | undefined,
): AsyncGenerator<Uint8Array> {
  const running: { job: ChunkJob; output: Promise<Uint8Array> }[] = [];
  let pool: ChunkPool | undefined;
  try {
    for await (const job of jobs) {
      pool ??= poolOf(job);
      if (!pool || pool.threads < 2) {
        yield runChunkJob(job);
        continue;
      }
      const output = pool.run(job);
      // A failure is heard when the piece's turn comes.
      output.catch(() => {});
      if (running.push({ job, output }) > pool.threads) yield await running.splice(0, 1)[0].output;
    }
    while (running.length > 0) yield await running.splice(0, 1)[0].output;
  } finally {
    if (running.length > 0) pool?.abandon?.(running.map(({ job }) => job));
  }
}

function copyInto(buffer: ArrayBufferLike, bytes: Uint8Array): Uint8Array {
  const copy = new Uint8Array(buffer, 0, bytes.length);
  copy.set(bytes);
  return copy;
}

type PieceOptions = PoolOptions & { signal?: AbortSignal; name: string };

/** Cuts the content into pieces. Their buffers come from `spareBuffers` where there are any. */
async function* pieceJobs(
  content: AnyPieces,
  { codec, seed }: Packer["front"],
  section: SectionEntry,
  spareBuffers: ArrayBufferLike[],
  { pool, signal, name }: PieceOptions,
): AsyncGenerator<ChunkJob> {
  const headBytes = FRAME_BYTES + pieceLabel(section, PIECE_BYTES).length;
  function jobFor(bytes: Uint8Array): ChunkJob {
    const number = section.contentLength / PIECE_BYTES;
    const label = pieceLabel(section, bytes.length);
    section.contentLength += bytes.length;
    return { kind: PIECE, number, seed, label, tile: { dtype: "uint8", shape: [bytes.length] }, action: codec, bytes };
  }
  /** The same bytes, and room for `more` after them. A piece is gathered in the buffer that its job takes. */
  function extended(piece: Uint8Array, more: number): Uint8Array {
    const length = piece.length + more;
    if (headBytes + length <= piece.buffer.byteLength) return new Uint8Array(piece.buffer, 0, length);
    const room = headBytes + (length <= SHORT_SECTION_BYTES ? SHORT_SECTION_BYTES : PIECE_BYTES);
    return new Uint8Array(copyInto(spareBuffers.pop() ?? new ArrayBuffer(room), piece).buffer, 0, length);
  }
  let piece: Uint8Array = new Uint8Array(0);
  for await (const bytes of content) {
    throwIfAborted(signal, name);
    for (let at = 0; at < bytes.length;) {
      const part = bytes.subarray(at, at + PIECE_BYTES - piece.length);
      at += part.length;
      piece = extended(piece, part.length);
      piece.set(part, piece.length - part.length);
      if (piece.length < PIECE_BYTES) continue;
      // Long pieces leave a worker with up to 62 MB of tables, which should not come on top of those for pixels.
      if (section.contentLength === 0) await pool?.shed?.();
      yield jobFor(piece);
      piece = new Uint8Array(0);
    }
  }
  yield jobFor(extended(piece, 0));
}

/** The records of a section that has just been started. Each is valid until the next is asked for. */
export async function* packPieces(
  content: AnyPieces,
  { front, state }: Packer,
  section: SectionEntry,
  options: PieceOptions,
): AsyncGenerator<Uint8Array> {
  const { pool } = options;
  const spareBuffers: ArrayBufferLike[] = [];
  const jobs = pieceJobs(content, front, section, spareBuffers, options);
  const worthThreads = pool?.batches ? WORTH_A_MESSAGE_BYTES : WORTH_THREADS_BYTES[front.codec];
  for await (const record of runPieces(jobs, ({ bytes }) => (bytes.length >= worthThreads ? pool : undefined))) {
    section.length += record.length;
    state.end += record.length;
    yield record;
    spareBuffers.push(record.buffer);
  }
  if (section.contentLength >= PIECE_BYTES) await pool?.shed?.();
}

/** The section's content from offset `from` on. The bytes are the caller's to keep. */
export async function* readPieces(
  source: ByteSource,
  seed: number,
  section: SectionEntry,
  { pool, signal }: ReaderOptions & PoolOptions,
  from = 0,
): AsyncGenerator<Uint8Array> {
  if (from > section.contentLength) return;
  const cursor = new PieceCursor(source, seed, section);
  async function nextJob(): Promise<ChunkJob> {
    const { frame, contentLength, ...place } = await readFromSource(source, cursor.nextStored(), signal);
    const bytes = copyInto(new ArrayBuffer(Math.max(frame.length, contentLength)), frame);
    return { ...place, tile: { dtype: "uint8", shape: [contentLength] }, action: "decode", bytes };
  }
  async function* jobs(): AsyncGenerator<ChunkJob> {
    while (!cursor.isAtEnd) yield await nextJob();
  }
  try {
    await readFromSource(source, cursor.skip(Math.floor(from / PIECE_BYTES)), signal);
    // Nothing is decoded ahead until a second piece is asked for, since the reader of a range may want just one.
    yield runChunkJob(await nextJob()).subarray(from % PIECE_BYTES);
    yield* runPieces(jobs(), () => (cursor.isAtEnd ? undefined : pool));
  } catch (error) {
    throw withFile(sectionError(section, error), source.name);
  }
}
