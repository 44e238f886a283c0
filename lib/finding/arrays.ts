// Gathers the rasters that were found into arrays, and reads their values.
import { swapByteOrder } from "../array/bytes.js";
import { type DType, findDType } from "../array/dtype.js";
import type { Shape } from "../array/shape.js";
import { encodeBytes } from "../codecs/bytes.js";
import { encodeChunk } from "../codecs/chunk.js";
import { withReadAhead } from "../io/read-ahead.js";
import { type ByteSource, memorySource, readBytes } from "../io/source.js";
import { KEPT_BYTES } from "../stream/bytes/decoded-source.js";
import { sequentialSource } from "../stream/readers/sequential.js";
import { unshuffled } from "./chunks.js";
import { type Raster, rowBytesOf } from "./frames.js";
import type { Model } from "./measure.js";
import { wordsOf } from "./probe.js";
import { nameOf } from "./rasters.js";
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
const PART_BYTES = 12;
const READ_AHEAD_BYTES = 2 ** 17;

const frameBytesOf = ({ model, rows }: Raster): number => rows * rowBytesOf(model);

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
    const { chunk, contentSize } = stream;
    if (contentSize > KEPT_BYTES && !chunk?.isShuffled)
      return sequentialSource(
        { name: file.name, pieces: () => piecesOf(source, stream), async close() {} },
        contentSize,
      );
    return memorySource(unshuffled(await wholeContentOf(source, stream), chunk?.isShuffled ? chunk.model.width : 1));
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
    let low = 0;
    for (let high = parts.length; high - low > 1;) {
      const middle = (low + high) >> 1;
      if (parts[middle].offset <= position) low = middle;
      else high = middle;
    }
    return parts[low];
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

/** Integers are signed if their steps are smaller that way. */
function dtypeOf(model: Model, samples: Uint8Array[]): DType {
  const half = 2 ** (8 * model.width - 1);
  const apart = (model.row || model.pixel) / model.width;
  let votes = 0;
  for (const words of model.isFloat ? [] : samples.map((sample) => wordsOf(sample, model))) {
    for (let at = apart; at < words.length; at++) {
      const step = Math.abs(words[at] - words[at - apart]);
      if (words[at] < half !== words[at - apart] < half) votes += step - half;
    }
  }
  return findDType(model.isFloat ? "float" : votes > 0 ? "int" : "uint", model.width) ?? "uint8";
}

/** The array of these parts, unless a trial on samples of it shows that the general compressor does as well. */
async function arrayOf(file: ByteSource, parts: Part[], isStack: boolean): Promise<FoundArray | undefined> {
  const { model, rows } = parts[0].raster;
  const { width, pixel, row, bigEndian } = model;
  let size = 0;
  for (const part of parts) {
    part.offset = size;
    size += part.raster.count * frameBytesOf(part.raster);
  }
  const rowBytes = rowBytesOf(model);
  const rowShape = [...(row ? [row / pixel] : []), ...(pixel > width ? [pixel / width] : [])];
  const shape = isStack ? [size / rowBytes / rows, rows, ...rowShape] : [size / rowBytes, ...rowShape];

  const trials = Math.min(4, Math.ceil(size / TRIAL_BYTES / 16));
  const trialRows = Math.min(size / rowBytes, Math.max(8, Math.ceil(TRIAL_BYTES / rowBytes)));
  const values = storedValues(file, { parts, size });
  const samples: Uint8Array[] = [];
  try {
    for (let trial = 0; trial < trials; trial++) {
      const first = Math.floor(((trial + 0.5) * (size / rowBytes - trialRows)) / trials);
      samples.push(await readBytes(values, first * rowBytes, trialRows * rowBytes));
    }
  } finally {
    await values.close();
  }
  const dtype = dtypeOf(model, samples);
  let saved = 0;
  for (const sample of samples) {
    saved += encodeBytes(sample).payload.length;
    if (bigEndian) swapByteOrder(sample, width);
    saved -= encodeChunk(sample, { dtype, shape: [trialRows, ...rowShape] }, "balanced").payload.length;
  }
  const expected = (saved * size) / (trials * trialRows * rowBytes);
  return expected > ARRAY_BYTES + PART_BYTES * parts.length ? { model, dtype, shape, parts, size } : undefined;
}

function grouped<Item>(items: Iterable<Item>, keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return [...groups.values()];
}

/** The largest first. Frames of one size make a stack, and a model's other rasters lie one below another. */
export async function gatherArrays(file: ByteSource, findings: Findings): Promise<FoundArray[]> {
  const arrays: (FoundArray | undefined)[] = [];
  for (const parts of grouped(partsOf(findings, []), ({ raster }) => nameOf(raster.model))) {
    const loose: Part[] = [];
    for (const alike of grouped(parts, ({ raster }) => String(raster.rows))) {
      const { model, count } = alike[0].raster;
      if (model.row >= 12 * model.pixel && alike.length * count > 1) arrays.push(await arrayOf(file, alike, true));
      else for (const part of alike) loose.push(part);
    }
    if (loose.length > 0) arrays.push(await arrayOf(file, loose, false));
  }
  return arrays.filter((array) => array !== undefined).sort((a, b) => b.size - a.size);
}
