// Gathers the rasters that were found into arrays, and reads their values.
import { concatBytes, unshuffled } from "../array/bytes.js";
import type { DType } from "../array/dtype.js";
import { countLeading, groupBy } from "../array/lists.js";
import type { Shape } from "../array/shape.js";
import { encodeLzma2 } from "../codecs/lzma2.js";
import { TILE_BYTES } from "../codecs/tiling.js";
import { withReadAhead } from "../io/read-ahead.js";
import { type ByteSource, memorySource, readBytes } from "../io/source.js";
import { KEPT_BYTES } from "../stream/bytes/decoded-source.js";
import { sequentialSource } from "../stream/readers/sequential.js";
import { MIN_COLUMNS, NARROW_COLUMNS } from "./frames.js";
import { generalCostOf, inWindow, WINDOW_BYTES } from "./measure.js";
import { frameBytesOf, type Model, nameOf, type Raster, rowBytesOf, rowShapeOf } from "./model.js";
import { dtypeOf, packedLength } from "./probe.js";
import type { Findings, FoundStream } from "./search.js";
import { piecesOf, wholeContentOf } from "./streams.js";

export interface Part {
  raster: Raster;
  /** The streams that hold it, the outermost first. */
  path: FoundStream[];
  /** Where its values start among the array's bytes. */
  offset: number;
}

export interface FoundArray {
  model: Model;
  dtype: DType;
  shape: Shape;
  parts: Part[];
  size: number;
}

const TRIAL_BYTES = 2 ** 15;
/** About what a further array costs in an archive. */
const ARRAY_BYTES = 200;
/** A short sample costs the codec more in tables than a whole array does. */
const GENERAL_HANDICAP = 1.03;
/** The general compressor is many times slower than the codec, so in a larger file it has to be far better. */
const LARGE_FILE_BYTES = 2 ** 25;
const LARGE_FILE_HANDICAP = 1.5;
const MAX_TRIALS = 3;
const PART_BYTES = 12;
const READ_AHEAD_BYTES = 2 ** 17;

function* partsOf({ rasters, streams }: Findings, path: FoundStream[]): Generator<Part> {
  for (const raster of rasters) yield { raster, path, offset: 0 };
  for (const stream of streams) {
    if (stream.chunk) yield { raster: stream.chunk, path: [...path, stream], offset: 0 };
    if (stream.inner) yield* partsOf(stream.inner, [...path, stream]);
  }
}

/** The array's bytes as they are stored, but for a shuffle. Closing it leaves the file open. */
export function storedValues(file: ByteSource, { parts, size }: Pick<FoundArray, "parts" | "size">): ByteSource {
  const buffered = withReadAhead(file, READ_AHEAD_BYTES);
  /** At each depth, the stream that was read last. */
  const open: { stream: FoundStream; content: ByteSource }[] = [];
  let queue: Promise<unknown> = Promise.resolve();

  async function closeFrom(depth: number): Promise<void> {
    for (const { content } of open.splice(depth).reverse()) await content.close();
  }

  async function contentOf(source: ByteSource, stream: FoundStream): Promise<ByteSource> {
    const { chunk: { shuffle = 1 } = {}, contentSize } = stream;
    if (contentSize > KEPT_BYTES && shuffle === 1)
      return sequentialSource(
        { name: file.name, pieces: () => piecesOf(source, stream), async close() {} },
        contentSize,
      );
    return memorySource(unshuffled(await wholeContentOf(source, stream), shuffle));
  }

  async function holderOf({ path }: Part): Promise<ByteSource> {
    let source = buffered;
    for (const [depth, stream] of path.entries()) {
      if (open[depth]?.stream !== stream) {
        await closeFrom(depth);
        open.push({ stream, content: await contentOf(source, stream) });
      }
      source = open[depth].content;
    }
    return source;
  }

  function partAt(position: number): Part {
    return parts[countLeading(parts, ({ offset }) => offset <= position) - 1];
  }

  async function fill(target: Uint8Array, position: number): Promise<void> {
    for (let filled = 0; filled < target.length;) {
      const part = partAt(position + filled);
      const { start, count, period } = part.raster;
      const frameBytes = frameBytesOf(part.raster);
      const unbroken = period === frameBytes ? count * period : frameBytes;
      const within = position + filled - part.offset;
      const piece = target.subarray(filled, filled + unbroken - (within % unbroken));
      await (
        await holderOf(part)
      ).readInto(piece, start + Math.floor(within / unbroken) * period + (within % unbroken));
      filled += piece.length;
    }
  }

  function inTurn(work: () => Promise<void>): Promise<void> {
    const done = queue.then(work);
    queue = done.catch(() => {});
    return done;
  }

  const { name, mergeGap } = file;
  return {
    name,
    size,
    mergeGap,
    readInto: (target, position) => inTurn(() => fill(target, position)),
    close: () => inTurn(() => closeFrom(0)),
  };
}

/** Pieces of whole units, which stand for all the values in a trial. */
async function samplesOf(values: ByteSource, unit: number, wanted: number, isLarge: boolean): Promise<Uint8Array[]> {
  const { size } = values;
  const pieceAt = (share: number, units: number): Promise<Uint8Array> => {
    const length = Math.min(size, units * unit);
    return readBytes(values, unit * Math.floor((share * (size - length)) / unit), length);
  };
  // A short sample would not show that whole pictures come twice, which the general compressor gains from.
  if (size > 2 * wanted && !isLarge) {
    const long = await pieceAt(0, Math.floor(WINDOW_BYTES / unit));
    if (inWindow(long, (finder) => finder.copiedShare(long.length, wanted / 2)) > 0.25) return [long];
  }
  const count = Math.min(MAX_TRIALS, Math.ceil(size / wanted / 16));
  const samples: Uint8Array[] = [];
  for (let number = 0.5; number < count; number++)
    samples.push(await pieceAt(number / count, Math.max(4, Math.ceil(wanted / unit))));
  return samples;
}

/** The array of these parts, unless a trial shows that the general compressor does as well. */
async function arrayOf(file: ByteSource, parts: Part[], frameRows?: number): Promise<FoundArray | undefined> {
  const { model } = parts[0].raster;
  const row = rowBytesOf(model);
  let size = 0;
  for (const part of parts) {
    part.offset = size;
    size += part.raster.count * frameBytesOf(part.raster);
  }
  const columns = row / model.pixel;
  // A sample of a narrow array has to be long, or the codec would not take it for a signal as it would the whole.
  const wanted = Math.max(TRIAL_BYTES, columns <= NARROW_COLUMNS ? Math.min(TILE_BYTES / 8, 20 * columns * row) : 0);
  const hasSmallFrames = frameRows !== undefined && 4 * frameRows * row <= wanted;
  const unit = hasSmallFrames ? frameRows * row : row;
  const values = storedValues(file, { parts, size });
  const isLarge = Math.max(file.size, size) > LARGE_FILE_BYTES;
  const samples = await samplesOf(values, unit, wanted, isLarge).finally(() => values.close());
  const sampled = concatBytes(samples);
  const lengthOfAll = (most: number, lengthOf: (sample: Uint8Array) => number): number => {
    let sum = 0;
    for (const sample of samples)
      for (let at = 0; at < sample.length; at += most) sum += lengthOf(sample.subarray(at, at + most));
    return (sum * size) / sampled.length;
  };
  const tileBytes = unit * Math.ceil(TILE_BYTES / unit);
  const asRows = lengthOfAll(tileBytes, (tile) => packedLength(tile, model));
  const asFrames = hasSmallFrames ? lengthOfAll(tileBytes, (tile) => packedLength(tile, model, frameRows)) : asRows;
  const asArray = Math.min(asRows, asFrames) + ARRAY_BYTES + PART_BYTES * parts.length;
  const handicap = isLarge && size > TILE_BYTES ? LARGE_FILE_HANDICAP : GENERAL_HANDICAP;
  const isPlainlyPicture =
    columns > NARROW_COLUMNS &&
    sampled.length < TILE_BYTES / 8 &&
    asArray < 0.85 * lengthOfAll(Infinity, (sample) => (generalCostOf(sample) * sample.length) / 8);
  if (!isPlainlyPicture && asArray > handicap * lengthOfAll(Infinity, (sample) => encodeLzma2(sample).length))
    return undefined;
  const outer = frameRows && asFrames <= 1.02 * asRows ? [size / row / frameRows, frameRows] : [size / row];
  return { model, dtype: dtypeOf(sampled, model), shape: [...outer, ...rowShapeOf(model)], parts, size };
}

/** The largest first. Frames of one size make a stack, and a model's other rasters lie one below another. */
export async function gatherArrays(file: ByteSource, findings: Findings): Promise<FoundArray[]> {
  const arrays: (FoundArray | undefined)[] = [];
  for (const parts of groupBy(partsOf(findings, []), ({ raster }) => nameOf(raster.model)).values()) {
    const loose: Part[][] = [];
    for (const alike of groupBy(parts, ({ raster }) => raster.rows).values()) {
      const { model, rows, count } = alike[0].raster;
      if (model.row >= MIN_COLUMNS * model.pixel && alike.length * count > 1)
        arrays.push(await arrayOf(file, alike, rows));
      else loose.push(alike);
    }
    if (loose.length > 0) arrays.push(await arrayOf(file, loose.flat()));
  }
  return arrays.filter((array) => array !== undefined).sort((a, b) => b.size - a.size);
}
