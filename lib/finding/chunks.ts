// Deflate streams that hold nothing but samples, as HDF5's chunks do. Their bytes may be shuffled.
import { concatBytes } from "../array/bytes.js";
import { type ByteSource, memorySource } from "../io/source.js";
import { findPeriod, type Raster, rowBytesOf } from "./frames.js";
import { cheapest, inWindow } from "./measure.js";
import { type Guess, PROBE_BYTES, probeType, scoreOf, spreadCost, withRows } from "./probe.js";
import { MIN_RANGE_BYTES } from "./rasters.js";
import { type Stream, wholeContentOf } from "./streams.js";

/** All of a stream's content. */
export interface Chunk extends Raster {
  isShuffled: boolean;
}

/** A chunk is held in memory whole. */
const MAX_CHUNK_BYTES = 2 ** 25;
const MAX_BATCHES = 24;
/** So many streams of one size are chunks, even if they have no rows. */
const MANY_STREAMS = 8;

export function unshuffled(bytes: Uint8Array, width: number): Uint8Array {
  if (width === 1) return bytes;
  const values = new Uint8Array(bytes.length);
  for (let place = 0, from = 0; place < width; place++) {
    for (let to = place; to < values.length; to += width) values[to] = bytes[from++];
  }
  return values;
}

/** The middle of these contents, one after another, with a shuffle of this width undone. */
function middleOf(contents: Uint8Array[], shuffle: number, most: number): Uint8Array {
  const count = contents[0].length / shuffle;
  const kept = Math.min(count, most / shuffle);
  const from = 8 * Math.floor((count - kept) / 16);
  const planesOf = (content: Uint8Array): Uint8Array[] =>
    Array.from({ length: shuffle }, (_, plane) => content.subarray(plane * count + from).subarray(0, kept));
  const all = concatBytes(contents.map((content) => unshuffled(concatBytes(planesOf(content)), shuffle)));
  return all.subarray(0, most);
}

const shuffleOf = ({ isShuffled, model }: Chunk): number => (isShuffled ? model.width : 1);

async function guessChunk(contents: Uint8Array[], streams: number): Promise<Chunk | undefined> {
  const size = contents[0].length;
  const readings = [1, 2, 4, 8].flatMap((shuffle) => {
    if (size % shuffle !== 0) return [];
    const piece = middleOf(contents, shuffle, PROBE_BYTES);
    const guess = probeType(
      piece,
      ({ width }, phase) => phase === 0 && size % width === 0 && (shuffle === 1 || width === shuffle),
    );
    return guess ? [{ shuffle, piece, guess }] : [];
  });
  if (readings.length === 0) return undefined;
  const { shuffle, piece, guess } = cheapest(readings, (each) => wholeScore(each.guess, each.piece));
  if (shuffle === 1 && streams === 1) return undefined;
  const model = withRows(piece, guess, size);
  if (shuffle === 1 && model.row === 0 && streams < MANY_STREAMS) return undefined;
  const row = rowBytesOf(model);
  const values = middleOf(contents, shuffle, MAX_CHUNK_BYTES);
  const found = await findPeriod(memorySource(values), model, { start: 0, end: values.length }, 1);
  const period = found && size % found === 0 && found % row === 0 ? found : size;
  return { model, start: 0, rows: period / row, count: size / period, period, isShuffled: shuffle > 1 };
}

function wholeScore(guess: Guess, piece: Uint8Array): number {
  return scoreOf({ ...guess, cost: inWindow(piece, (finder) => spreadCost(finder, guess, piece.length)) });
}

/** For each of some streams with contents of one size, how it holds its samples, if it is a chunk. */
export async function findChunks(source: ByteSource, streams: Stream[]): Promise<(Chunk | undefined)[]> {
  const size = streams[0].contentSize;
  const chunks = new Array<Chunk | undefined>(streams.length).fill(undefined);
  if (size > MAX_CHUNK_BYTES || size * streams.length < MIN_RANGE_BYTES) return chunks;
  const probed = Math.min(streams.length, Math.ceil(PROBE_BYTES / size));
  const batch = Math.max(probed, Math.ceil(streams.length / MAX_BATCHES));
  const storedLength = (first: number): number =>
    streams.slice(first, first + probed).reduce((sum, { length }) => sum + length, 0);
  const starts = Array.from({ length: Math.ceil(streams.length / batch) }, (_, number) => number * batch);
  const known: Chunk[] = [];
  // The liveliest streams say most. Arrays of different kinds may have chunks of one size, so the others are asked too.
  for (const first of starts.sort((a, b) => storedLength(b) - storedLength(a))) {
    const from = Math.min(first, streams.length - probed);
    const contents = await Promise.all(streams.slice(from, from + probed).map((each) => wholeContentOf(source, each)));
    const guess = await guessChunk(contents, streams.length);
    if (!guess && known.length === 0 && first === starts[1]) break;
    const choices = guess ? [...known, guess] : known;
    const chunk = cheapest(choices, (each) => {
      const score = wholeScore(each.model, middleOf(contents, shuffleOf(each), PROBE_BYTES));
      return each === guess ? 1.1 * score + 0.1 : score;
    });
    if (guess && chunk === guess) known.push(guess);
    chunks.fill(chunk, first, first + batch);
  }
  return chunks;
}
