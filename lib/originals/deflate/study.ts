// Goes through a deflate stream for the cutter, and decides whether it is worth making again.
import { concatBytes } from "../../array/bytes.js";
import { throwIfAborted } from "../../array/errors.js";
import { limitOf } from "../../array/limits.js";
import { isPackedCodec } from "../../codecs/names.js";
import { encodePiece } from "../../codecs/piece.js";
import { type ByteSource, memorySource } from "../../io/source.js";
import { KEPT_BYTES } from "../../stream/bytes/decoded-source.js";
import type { Pieces } from "../../stream/bytes/pieces.js";
import { spooledSource } from "../../stream/bytes/spooled-source.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { sequentialSource } from "../../stream/readers/sequential.js";
import type { Study } from "../compressors/compressor.js";
import { type Segment, segmentsOf } from "./segments.js";
import type { Tuner } from "./tuner.js";

/** How much of a stream's start shows whether it is worth it. */
const SAMPLE_BYTES = 2 ** 18;
const MAX_HELD_SEGMENTS = 2 ** 14;
/** A stream may hold twice what it is said to, and this much more. */
const SURPLUS_BYTES = 2 ** 20;
/** Where a stream is under half its content and needs next to no corrections, LZMA2 is taken to do better. */
const REDUNDANT_SHARE = 0.5;
const HARMLESS_SHARE = 0.005;
/** What deflate could not shrink below this share, nothing else will. */
const INCOMPRESSIBLE_SHARE = 0.98;

export interface StudyOptions extends ReaderOptions {
  /** The archive's, which also packs content that is not values. */
  codec?: string;
}

export interface DeflateData {
  name: string;
  stored(): Pieces;
  /** What it is said to hold. */
  size: number;
  /** A file's wrapper, which is always followed, since the plan counts on its values. It may have further members. */
  isGzip: boolean;
  holds: "nothing" | "values" | "compressed data";
}

/** Values are stored whether or not their stream is kept. Other content has to be compressed anew. */
function isWorthIt(start: readonly Segment[], { holds, isGzip }: DeflateData, codec = "balanced"): boolean {
  const sample = start.filter(({ contentEnd, content }) => contentEnd - content.length < SAMPLE_BYTES);
  const { storedEnd = 0, contentEnd = 0 } = sample.at(-1) ?? {};
  const corrections = sample.reduce((sum, { correctionBytes }) => sum + correctionBytes, 0);
  if (storedEnd === 0) return false;
  if (isGzip) return true;
  if (holds !== "nothing") return corrections < storedEnd;
  if (storedEnd > INCOMPRESSIBLE_SHARE * contentEnd) return false;
  const isSure = storedEnd < REDUNDANT_SHARE * contentEnd && corrections <= HARMLESS_SHARE * storedEnd;
  if (isSure && codec !== "fast") return true;
  const content = concatBytes(sample.map((segment) => segment.content));
  return corrections + encodePiece(content, isPackedCodec(codec) ? codec : "balanced").payload.length < storedEnd;
}

/** Takes segments until their content passes `most` bytes. */
async function takeStart(
  segments: AsyncIterator<Segment>,
  most: number,
): Promise<{ start: Segment[]; isAll: boolean }> {
  const start: Segment[] = [];
  for (let next = await segments.next(); !next.done; next = await segments.next()) {
    start.push({ ...next.value, content: next.value.content.slice() });
    if (next.value.contentEnd > most || start.length === MAX_HELD_SEGMENTS) return { start, isAll: false };
  }
  return { start, isAll: true };
}

/** Inflates the data to learn its two lengths. Undefined if it holds more than `most` bytes. */
async function measure(data: DeflateData, most: number, signal?: AbortSignal): Promise<Segment | undefined> {
  let last: Segment | undefined;
  for await (last of segmentsOf(data.stored(), data.isGzip)) {
    throwIfAborted(signal, data.name);
    if (last.contentEnd > most) return undefined;
  }
  return last;
}

function openContent({ name, stored, isGzip, holds }: DeflateData, size: number): Promise<ByteSource> | ByteSource {
  async function* pieces(): Pieces {
    for await (const { content } of segmentsOf(stored(), isGzip)) yield content;
  }
  const stream = { name, pieces, async close() {} };
  // Compressed data is read several times over, and going back would start the stream again.
  return holds === "compressed data" ? spooledSource(stream, { canRestart: true }) : sequentialSource(stream, size);
}

/** A small stream is done at once. A large one is modelled as the cutter goes through it. Undefined keeps its bytes. */
export async function studyDeflate(data: DeflateData, tuner: Tuner, options: StudyOptions): Promise<Study | undefined> {
  const limit = limitOf("maxDecompressedBytes", options);
  if (data.size > limit) return undefined;
  const most = Math.min(limit, 2 * data.size + SURPLUS_BYTES);
  const segments = segmentsOf(data.stored(), data.isGzip, tuner);
  const stop = async (): Promise<undefined> => void (await segments.return());
  const { start, isAll } = await takeStart(
    segments,
    data.size <= KEPT_BYTES ? Math.min(most, KEPT_BYTES) : SAMPLE_BYTES,
  );
  if (!isWorthIt(start, data, options.codec)) return stop();
  let done = start[start.length - 1];
  const last = isAll ? done : await measure(data, most, options.signal);
  if (!last) return stop();
  const study = { hints: concatBytes(start.map(({ hints }) => hints)), length: last.storedEnd };
  if (isAll) return { ...study, content: memorySource(concatBytes(start.map(({ content }) => content)), data.name) };

  const content = await openContent(data, last.contentEnd);
  async function* hintsUpTo(end: number): AsyncGenerator<Uint8Array> {
    for (let next; done.contentEnd < end && !(next = await segments.next()).done;) {
      throwIfAborted(options.signal, data.name);
      done = next.value;
      yield done.hints;
    }
  }
  return { ...study, hintsUpTo, content: { ...content, close: () => content.close().finally(stop) } };
}
