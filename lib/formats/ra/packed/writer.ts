import { concatBytes } from "../../../array/bytes.js";
import { itemSizeOf } from "../../../array/dtype.js";
import { byteLengthOf } from "../../../array/shape.js";
import { JobBuffers, poolFor, type PoolOptions, QUEUED_PER_THREAD } from "../../../codecs/threads/pool.js";
import { MAX_TILE_BYTES, type PackedCodec } from "../../../codecs/tiling.js";
import type { ByteSink } from "../../../io/sink.js";
import type { DirectValues } from "../../../stream/fingerprint.js";
import { checkedIndexBlocks } from "../../../stream/ragged.js";
import type { ArrayStream } from "../../../stream/reader.js";
import type { SectionOptions } from "../../../stream/sections.js";
import { checkedBlocks } from "../../shared/export.js";
import { type Plan, planFile, type RaFormatOptions } from "../plan.js";
import { withRows } from "../tiles/chunks.js";
import { type FilledTile, Tiler } from "../tiles/tiler.js";
import { rowsIn } from "./bands.js";
import { ChunkQueue } from "./chunk-queue.js";
import { NewFile, type NewFileOptions } from "./new-file.js";
import type { Packer } from "./packer.js";
import { packPieces } from "./pieces.js";
import { INDICES, MEMBER, memberNote, ORIGINAL, type SectionEntry, sectionLabel } from "./sections.js";

export interface PackedWriterOptions extends RaFormatOptions, PoolOptions, SectionOptions, NewFileOptions {
  codec: PackedCodec;
  signal?: AbortSignal;
  /** The same values as the stream's. They are taken in its place where the sink is a file that can be read back. */
  direct?: DirectValues;
}

type Append = ByteSink["append"];

async function writeChunks(
  stream: ArrayStream,
  file: NewFile,
  append: Append,
  options: PackedWriterOptions,
): Promise<void> {
  const { name, header } = stream;
  const { packer, tileShape } = file;
  const { codec, isOpenEnded } = options;
  const array = isOpenEnded ? { ...header, shape: withRows(header.shape, Infinity) } : header;
  const total = byteLengthOf(array);
  const tileBytes = byteLengthOf({ ...header, shape: tileShape });
  const buffers = new JobBuffers(tileBytes);
  const tiler = new Tiler(array, tileShape, 0, (length) => buffers.take(length));
  const pool = poolFor(codec, total / tileBytes, total, options);
  const queue = new ChunkQueue(pool, QUEUED_PER_THREAD * pool.threads, packer, append, { ...options, name });
  async function write(tiles: Iterable<FilledTile>): Promise<void> {
    for (const tile of tiles) {
      const job = { ...packer.placeOf(tile), action: codec, bytes: tile.bytes };
      await queue.add(job, pool.run(job), (chunk) => buffers.giveBack(chunk));
    }
  }
  await queue.run(async () => {
    for await (const block of isOpenEnded ? stream.blocks() : checkedBlocks(stream, options))
      await write(tiler.push(block));
    await write(tiler.flush());
  });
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
  const file = new NewFile(plan, options.codec, options);
  const start = sink.length ?? 0;
  const held: Uint8Array[] = [];
  async function append(bytes: Uint8Array): Promise<void> {
    if (file.isHeld) return void held.push(new Uint8Array(bytes));
    for (const earlier of held.splice(0)) await sink.append(earlier);
    await sink.append(bytes);
  }
  for (const record of file.opening()) await append(record);
  const { direct } = options;
  if (direct && sink.path && !file.isHeld && itemSizeOf(plan.header.dtype) <= MAX_TILE_BYTES) {
    const { writeDirectChunks } = await import("#node/formats/ra/packed/direct-chunks.js");
    await writeDirectChunks(direct, file, sink as Required<ByteSink>, { ...options, name: stream.name });
  } else {
    await writeChunks(stream, file, append, options);
  }
  await writeSections(stream, file.packer, append, options);
  const { records, front } = file.closing();
  for (const record of records) await append(record);
  if (file.isHeld) await sink.append(concatBytes(held.with(0, front)));
  else if (options.isOpenEnded) await sink.patch?.(front, start);
}
