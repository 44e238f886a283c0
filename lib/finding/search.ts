// Searches a file, and the deflate streams in it, for all that is worth more than the general compressor.
import { limitOf } from "../array/limits.js";
import { throwIfAborted } from "../array/errors.js";
import { groupBy } from "../array/lists.js";
import { pauseIfBusy } from "../array/pause.js";
import { type ByteSource, memorySource } from "../io/source.js";
import { KEPT_BYTES } from "../stream/bytes/decoded-source.js";
import { spooledSource } from "../stream/bytes/spooled-source.js";
import type { ReaderOptions } from "../stream/reader.js";
import { type Chunk, findChunks } from "./chunks.js";
import { type Range, type Raster } from "./model.js";
import { findRasters, MIN_RANGE_BYTES } from "./rasters.js";
import { findStreams, piecesOf, startOf, type Stream, wholeContentOf } from "./streams.js";

export interface Findings {
  rasters: Raster[];
  streams: FoundStream[];
}

export interface FoundStream extends Stream {
  chunk?: Chunk;
  inner?: Findings;
}

/** A stream that expands more than this is nearly blank, and its own bytes compress as well as its content. */
const MAX_EXPANSION = 600;
const MAX_DEPTH = 2;
/** Only the longest ranges between streams are searched. An index between chunks makes very many short ones. */
const MAX_RANGES = 64;

function rangesBetween(streams: Stream[], size: number): Range[] {
  const ranges: Range[] = [];
  let start = 0;
  for (const stream of streams) {
    ranges.push({ start, end: startOf(stream) });
    start = stream.position + stream.length;
  }
  ranges.push({ start, end: size });
  const longest = ranges
    .filter(({ start, end }) => end - start >= MIN_RANGE_BYTES)
    .sort((a, b) => b.end - b.start - (a.end - a.start))
    .slice(0, MAX_RANGES);
  return longest.sort((a, b) => a.start - b.start);
}

export function search(file: ByteSource, options: ReaderOptions): Promise<Findings> {
  let allowance = limitOf("maxDecompressedBytes", options);

  function isWanted({ length, contentSize }: Stream): boolean {
    if (contentSize > Math.min(allowance, MAX_EXPANSION * length)) return false;
    allowance -= contentSize;
    return true;
  }

  async function searchContent(source: ByteSource, stream: Stream, depth: number): Promise<Findings> {
    const content =
      stream.contentSize <= KEPT_BYTES
        ? memorySource(await wholeContentOf(source, stream), source.name)
        : await spooledSource(
            { name: source.name, pieces: () => piecesOf(source, stream), async close() {} },
            { canRestart: true },
          );
    return searchBytes(content, depth).finally(() => content.close());
  }

  async function searchBytes(source: ByteSource, depth: number): Promise<Findings> {
    const streams: FoundStream[] = depth < MAX_DEPTH ? await findStreams(source, isWanted, options.signal) : [];
    for (const alike of groupBy(streams, (stream) => stream.contentSize).values()) {
      const chunks = await findChunks(source, alike);
      for (const [index, stream] of alike.entries()) {
        await pauseIfBusy();
        throwIfAborted(options.signal, file.name);
        if (chunks[index]) stream.chunk = chunks[index];
        else if (stream.contentSize >= MIN_RANGE_BYTES) stream.inner = await searchContent(source, stream, depth + 1);
      }
    }
    const rasters: Raster[][] = [];
    for (const range of rangesBetween(streams, source.size)) rasters.push(await findRasters(source, range));
    return { rasters: rasters.flat(), streams };
  }

  return searchBytes(file, 0);
}
