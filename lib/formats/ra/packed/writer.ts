import { concatBytes } from "../../../array/bytes.js";
import { throwIfAborted } from "../../../array/errors.js";
import { byteLengthOf } from "../../../array/shape.js";
import {
  type ChunkJob,
  JobBuffers,
  poolFor,
  type PoolOptions,
  QUEUED_PER_THREAD,
} from "../../../codecs/threads/pool.js";
import type { PackedCodec } from "../../../codecs/tiling.js";
import type { ByteSink } from "../../../io/sink.js";
import { checkedIndexBlocks } from "../../../stream/ragged.js";
import type { ArrayStream } from "../../../stream/reader.js";
import type { SectionOptions } from "../../../stream/sections.js";
import { checkedBlocks } from "../../shared/export.js";
import { type Plan, planFile, type RaFormatOptions } from "../plan.js";
import { withRows } from "../tiles/chunks.js";
import { type FilledTile, Tiler } from "../tiles/tiler.js";
import { rowsIn } from "./bands.js";
import { NewFile, type NewFileOptions } from "./new-file.js";
import type { Packer } from "./packer.js";
import { packPieces } from "./pieces.js";
import { INDICES, MEMBER, memberNote, ORIGINAL, type SectionEntry, sectionLabel } from "./sections.js";

export interface PackedWriterOptions extends RaFormatOptions, PoolOptions, SectionOptions, NewFileOptions {
  codec: PackedCodec;
  signal?: AbortSignal;
}

type Append = ByteSink["append"];

async function writeChunks(
  stream: ArrayStream,
  file: NewFile,
  append: Append,
  options: PackedWriterOptions,
): Promise<void> {
  const [{ header }, { packer, tileShape }, { codec, isOpenEnded }] = [stream, file, options];
  const array = isOpenEnded ? { ...header, shape: withRows(header.shape, Infinity) } : header;
  const [total, tileBytes] = [byteLengthOf(array), byteLengthOf({ ...header, shape: tileShape })];
  const buffers = new JobBuffers(tileBytes);
  const tiler = new Tiler(array, tileShape, 0, (length) => buffers.take(length));
  const pool = poolFor(codec, total / tileBytes, total, options);
  // Each chunk is written as soon as it and those before it are coded, even while the input keeps us waiting.
  const queue: { job: ChunkJob; written: Promise<void> }[] = [];
  let [last, isGivenUp] = [Promise.resolve(), false];
  async function write(tiles: Iterable<FilledTile>): Promise<void> {
    for (const tile of tiles) {
      const job = { ...packer.placeOf(tile), action: codec, bytes: tile.bytes };
      const coded = pool.run(job);
      last = last.then(async () => {
        const bytes = await coded;
        throwIfAborted(options.signal, stream.name);
        if (isGivenUp) return;
        packer.noteChunk(bytes.length);
        await append(bytes);
        buffers.giveBack(bytes);
      });
      // A failure is heard when the chunk's turn comes.
      for (const promise of [coded, last]) promise.catch(() => {});
      if (queue.push({ job, written: last }) > QUEUED_PER_THREAD * pool.threads) await queue.shift()?.written;
    }
  }
  try {
    for await (const block of isOpenEnded ? stream.blocks() : checkedBlocks(stream, options))
      await write(tiler.push(block));
    await write(tiler.flush());
    await last;
  } catch (error) {
    isGivenUp = true;
    pool.abandon?.(queue.map(({ job }) => job));
    throw error;
  }
  if (isOpenEnded) packer.state.rows = rowsIn(packer.state.entries);
}

/** A ragged array's indices, checked on their way. */
export function indicesOf(indices: ArrayStream, rows: number): ArrayStream {
  return { name: indices.name, header: indices.header, blocks: () => checkedIndexBlocks(indices, rows) };
}

async function writeSections(
  stream: ArrayStream,
  packer: Packer,
  append: Append,
  options: PackedWriterOptions,
): Promise<void> {
  const { codec, pool, signal, limits, sections = [] } = options;
  async function writeArray(section: SectionEntry, array: ArrayStream): Promise<void> {
    const own = { codec, pool, signal, limits, part: sectionLabel(section) };
    function counted(bytes: Uint8Array): Promise<void> {
      section.length += bytes.length;
      packer.state.end += bytes.length;
      return append(bytes);
    }
    await writePacked(array, { append: counted }, planFile(array.header, array.indices !== undefined, own), own);
  }
  if (stream.indices) await writeArray(packer.section(INDICES), indicesOf(stream.indices, packer.state.rows));
  for await (const given of sections) {
    if (given.kind === "original") {
      const section = packer.section(ORIGINAL, given.name);
      for await (const record of packPieces(given.bytes(), packer, section, { pool, signal, name: stream.name }))
        await append(record);
    } else if ("array" in given) {
      await writeArray(packer.section(MEMBER, given.name, memberNote(given.array.header)), given.array);
    } else {
      const reader = await given.open();
      await writeArray(packer.section(MEMBER, given.name, memberNote(reader.header)), reader).finally(() =>
        reader.close(),
      );
    }
  }
}

/** Writes a packed file from front to back. Only a stream of unknown length has its front patched, where that can be done. */
export async function writePacked(
  stream: ArrayStream,
  sink: Pick<ByteSink, "append"> & Partial<ByteSink>,
  plan: Plan,
  options: PackedWriterOptions,
): Promise<void> {
  const [file, start] = [new NewFile(plan, options.codec, options), sink.length ?? 0];
  const held: Uint8Array[] = [];
  async function append(bytes: Uint8Array): Promise<void> {
    if (file.isHeld) return void held.push(new Uint8Array(bytes));
    for (const earlier of held.splice(0)) await sink.append(earlier);
    await sink.append(bytes);
  }
  for (const record of file.opening()) await append(record);
  await writeChunks(stream, file, append, options);
  await writeSections(stream, file.packer, append, options);
  const { records, front } = file.closing();
  for (const record of records) await append(record);
  if (file.isHeld) await sink.append(concatBytes(held.with(0, front)));
  else if (options.isOpenEnded) await sink.patch?.(front, start);
}
