import { itemSizeOf } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import { pauseIfBusy } from "../../array/pause.js";
import type { Shape } from "../../array/shape.js";
import { ByteBuilder } from "../../codecs/byte-builder.js";
import { isPackedCodec } from "../../codecs/names.js";
import type { PoolOptions } from "../../codecs/threads/pool.js";
import { gzipWriter } from "../../compression/deflate/gzip.js";
import type { ByteSink } from "../../io/sink.js";
import { checkRaggedHeaders } from "../../stream/ragged.js";
import { type ArrayStream, BLOCK_BYTES } from "../../stream/reader.js";
import type { SectionOptions } from "../../stream/sections.js";
import { checkedBlocks } from "../shared/export.js";
import { classicEncoder, finishedHeader, isPlain, nonFiniteGuard } from "./classic/encoder.js";
import { encodeHeader } from "./header.js";
import { indicesOf, writePacked } from "./packed/writer.js";
import { type Plan, planFile, type RaFormatOptions } from "./plan.js";
import { namingWarnings, withFile } from "./reading.js";
import { encodeTrailer } from "./trailer/trailer.js";

export interface RaWriterOptions extends RaFormatOptions, PoolOptions, SectionOptions {
  /** Write a .ra.gz file. It goes with `raw` and `varint`. */
  gzip?: boolean;
  signal?: AbortSignal;
  /** @internal Replaces the chosen tile, so that tests get many chunks from few values. */
  tileShape?: Shape;
}

/** Writes the header and the data, and returns the data's length. */
async function writeData(blocks: AsyncIterable<Uint8Array>, sink: ByteSink, plan: Plan): Promise<number> {
  await sink.append(encodeHeader(plan.header));
  const start = sink.length;
  const output = new ByteBuilder();
  const guard = nonFiniteGuard(plan);
  const encode = isPlain(plan) ? undefined : classicEncoder(plan, output.append);
  const itemSize = itemSizeOf(plan.header.dtype);
  const step = itemSize * Math.ceil(BLOCK_BYTES / itemSize);
  for await (const block of blocks) {
    for (let at = 0; at < block.length; at += step) {
      const part = block.subarray(at, at + step);
      guard(part);
      encode?.(part);
      await sink.append(encode ? output.view() : part);
      output.length = 0;
      await pauseIfBusy();
    }
  }
  await sink.append(output.view());
  return sink.length - start;
}

/** The attachment's length comes before it, so where that cannot be patched in, the attachment is collected first. */
async function writeTrailer(
  { header, indices }: ArrayStream,
  sink: ByteSink,
  body: Uint8Array,
  dataLength: number,
  { pool, signal, limits }: RaWriterOptions,
): Promise<void> {
  const start = sink.length;
  const collected = new ByteBuilder();
  let length = 0;
  async function append(bytes: Uint8Array): Promise<void> {
    length += bytes.length;
    await (sink.patch ? sink.append(bytes) : collected.append(bytes));
  }
  if (indices) {
    const options = { codec: "balanced", pool, signal, limits } as const;
    if (sink.patch) await sink.append(encodeTrailer(body, dataLength)[0]);
    await writePacked(
      indicesOf(indices, header.shape[0]),
      { append },
      planFile(indices.header, false, options),
      options,
    );
  }
  const [front, footer] = encodeTrailer(body, dataLength, length);
  if (indices && sink.patch) await sink.patch(front, start);
  else for (const bytes of [front, collected.view()]) await sink.append(bytes);
  await sink.append(footer);
}

async function writeClassic(stream: ArrayStream, sink: ByteSink, plan: Plan, options: RaWriterOptions): Promise<void> {
  if (plan.codec === "lz4" && !sink.patch) {
    throw new RawArrayError("INVALID_ARGUMENT", "an lz4 file starts with its length, so it cannot go into a pipe");
  }
  const start = sink.length;
  const dataLength = await writeData(checkedBlocks(stream, options), sink, plan);
  const header = finishedHeader(plan, dataLength);
  if (header.size !== plan.header.size) await sink.patch?.(encodeHeader(header), start);
  if (plan.trailerBody) await writeTrailer(stream, sink, plan.trailerBody, dataLength, options);
  if (plan.foreignBytes) await sink.append(plan.foreignBytes);
}

async function writeGzipped(stream: ArrayStream, sink: ByteSink, plan: Plan, options: RaWriterOptions): Promise<void> {
  if (plan.codec !== "raw" && plan.codec !== "varint") {
    const message = `gzip goes with the codecs raw and varint, not with ${plan.codec}; write a .ra file instead`;
    throw new RawArrayError("INVALID_ARGUMENT", message);
  }
  const gzip = await gzipWriter((piece) => sink.append(piece));
  const compressor = {
    name: sink.name,
    length: 0,
    append(bytes: Uint8Array): Promise<void> {
      compressor.length += bytes.length;
      return gzip.write(bytes);
    },
  };
  await writeClassic(stream, compressor, plan, options);
  await gzip.end();
}

/** Writes an RA file at the end of `sink`. */
export async function writeRa(stream: ArrayStream, sink: ByteSink, options: RaWriterOptions = {}): Promise<void> {
  try {
    if (stream.indices) checkRaggedHeaders(stream.header, stream.indices.header, stream.name);
    const plan = planFile(stream.header, stream.indices !== undefined, namingWarnings(options, sink.name));
    const { codec } = plan;
    if (isPackedCodec(codec) && !options.gzip) return await writePacked(stream, sink, plan, { ...options, codec });
    if (!isPackedCodec(codec) && (options.sections || options.isOpenEnded)) {
      throw new RawArrayError("INVALID_ARGUMENT", "this needs one of the codecs fast, balanced and max");
    }
    await (options.gzip ? writeGzipped : writeClassic)(stream, sink, plan, options);
  } catch (error) {
    throw withFile(error, sink.name);
  }
}
