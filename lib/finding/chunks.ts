// Deflate streams that hold nothing but samples, as HDF5's chunks do. Their bytes may be shuffled.
import { concatBytes, unshuffled } from "../array/bytes.js";
import { groupBy, sumOf } from "../array/lists.js";
import { type ByteSource, memorySource } from "../io/source.js";
import { findPeriod } from "./frames.js";
import { cheapest, type Raster, rowBytesOf } from "./model.js";
import { bestType, type Guess, likelyTypes, probe, PROBE_BYTES, type Reading, tried } from "./probe.js";
import { isText, MIN_RANGE_BYTES } from "./rasters.js";
import { type Stream, wholeContentOf } from "./streams.js";

/** All of a stream's content. */
export interface Chunk extends Raster {
  /** The width of the samples if their bytes are shuffled, or else 1. */
  shuffle: number;
}

/** A chunk is held in memory whole. */
const MAX_CHUNK_BYTES = 2 ** 25;
const MAX_BATCHES = 16;
/** So many streams of one size are chunks, even if they have no rows. */
const MANY_STREAMS = 8;

/** The middle of each of the planes that a shuffle of this width would have made. */
function middleOfPlanes(content: Uint8Array, width: number, most: number): Uint8Array {
  const plane = content.length / width;
  const kept = Math.min(plane, most / width);
  const from = 8 * Math.floor((plane - kept) / 32);
  return concatBytes(
    Array.from({ length: width }, (_, place) => content.subarray(place * plane + from).subarray(0, kept)),
  );
}

const valuesOf = (contents: Uint8Array[], shuffle: number, most: number): Uint8Array =>
  concatBytes(contents.map((content) => unshuffled(middleOfPlanes(content, shuffle, most), shuffle)));

/** What undoing a shuffle of this width does to the cost, as a factor. */
function effectOf(content: Uint8Array, width: number, isKnown: boolean): number {
  if (width === 1) return isKnown ? 0.9 : 0.97;
  if (content.length % width !== 0 || content.length < 512) return Infinity;
  const stored = middleOfPlanes(content, width, 2 ** 15);
  const values = unshuffled(stored, width);
  const asValues = likelyTypes(values, { size: stored.length, width });
  const asStored = likelyTypes(stored, { size: stored.length });
  const least = (readings: Reading[]): number => Math.min(8, ...readings.map(({ estimate }) => estimate)) + 0.01;
  const effect = least(asValues) / least(asStored);
  if (effect > 1.3 || isKnown) return effect - 0.3;
  const packed = (bytes: Uint8Array, types: Reading[]): number => {
    const type = bestType(bytes, types);
    return type ? tried(bytes, type).packed + 0.01 : 8;
  };
  return packed(values, asValues) / packed(stored, asStored);
}

/** `known` has the models of earlier chunks, by their shuffle. */
function modelFor(
  contents: Uint8Array[],
  known: Map<number, Guess[]>,
  streams: number,
): { model: Guess; shuffle: number } | undefined {
  const [content] = contents;
  if (isText(content)) return undefined;
  const shuffle = cheapest([1, 2, 4, 8], (width) => effectOf(content, width, known.has(width)));
  if (shuffle === 1 && streams === 1) return undefined;
  const models = known.get(shuffle) ?? [];
  const model = probe(valuesOf(contents, shuffle, PROBE_BYTES), models, {
    size: content.length,
    width: shuffle > 1 ? shuffle : undefined,
  });
  if (!model || (model.row === 0 && streams < (shuffle > 1 ? 2 : MANY_STREAMS))) return undefined;
  known.set(shuffle, models);
  return { model, shuffle };
}

/** For each of some streams with contents of one size, how it holds its samples, if it is a chunk. */
export async function findChunks(source: ByteSource, streams: Stream[]): Promise<(Chunk | undefined)[]> {
  const size = streams[0].contentSize;
  const chunks = new Array<Chunk | undefined>(streams.length).fill(undefined);
  if (size > MAX_CHUNK_BYTES || size * streams.length < MIN_RANGE_BYTES) return chunks;
  const probed = Math.min(streams.length, Math.ceil(PROBE_BYTES / 2 / size));
  const batch = Math.max(probed, Math.ceil(streams.length / MAX_BATCHES));
  const sampleOf = (first: number): Stream[] => streams.slice(Math.min(first, streams.length - probed), first + probed);
  const storedLength = (first: number): number => sumOf(sampleOf(first), ({ length }) => length);
  const contentsOf = (first: number): Promise<Uint8Array[]> =>
    Promise.all(sampleOf(first).map((stream) => wholeContentOf(source, stream)));
  const starts = Array.from({ length: Math.ceil(streams.length / batch) }, (_, number) => number * batch);
  const known = new Map<number, Guess[]>();
  const batches = [];
  // The liveliest streams say most. Arrays of different kinds may have chunks of one size, so the others are asked too.
  for (const first of starts.sort((a, b) => storedLength(b) - storedLength(a))) {
    const layout = modelFor(await contentsOf(first), known, streams.length);
    if (layout) batches.push({ first, ...layout });
  }
  for (const alike of groupBy(batches, ({ model }) => model).values()) {
    const [{ first, model, shuffle }] = alike;
    const values = memorySource(valuesOf(await contentsOf(first), shuffle, size));
    const row = rowBytesOf(model);
    const found = await findPeriod(values, model, { start: 0, end: values.size });
    const period = found > 0 && size % found === 0 && found % row === 0 ? found : size;
    const chunk = { model, start: 0, rows: period / row, count: size / period, period, shuffle };
    for (const each of alike) chunks.fill(chunk, each.first, each.first + batch);
  }
  return chunks;
}
