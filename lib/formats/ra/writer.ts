import { itemSizeOf } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import type { Shape } from "../../array/shape.js";
import { ByteBuilder } from "../../codecs/byte-builder.js";
import { gzipWriter } from "../../compression/gzip.js";
import { pauseIfBusy } from "../../array/pause.js";
import type { PoolOptions } from "../../codecs/threads/pool.js";
import type { ByteSink } from "../../io/sink.js";
import { checkedBlocks } from "../shared/export.js";
import { checkedIndexBlocks, checkRaggedHeaders } from "../../stream/ragged.js";
import { type ArrayStream, BLOCK_BYTES } from "../../stream/reader.js";
import { classicEncoder, finishedHeader, isPlain, nonFiniteGuard } from "./classic/encoder.js";
import { isPackedCodec } from "../../codecs/names.js";
import { dataOffsetOf, encodeHeader } from "./header.js";
import { writePacked } from "./packed/writer.js";
import { Packer } from "./packed/packer.js";
import { type Plan, planFile, type RaFormatOptions } from "./plan.js";
import { namingWarnings, withFile } from "./reading.js";
import { encodeTrailer } from "./trailer/trailer.js";

export interface RaWriterOptions extends RaFormatOptions, PoolOptions {
  /** Write a .ra.gz file. It goes with `raw` and `varint`. */
  gzip?: boolean;
  signal?: AbortSignal;
  /** @internal Replaces the chosen tile, so that tests get many chunks from few values. */
  tileShape?: Shape;
}

type Appender = Pick<ByteSink, "length" | "append">;

function builderSink(builder: ByteBuilder, name: string): ByteSink {
  return {
    name,
    get length() {
      return builder.length;
    },
    append: async (bytes) => builder.append(bytes),
    patch: async (bytes, position) => builder.view().set(bytes, position),
  };
}

/** Writes the header and the data, and returns the data's length. */
async function writeClassic(blocks: AsyncIterable<Uint8Array>, sink: Appender, plan: Plan): Promise<number> {
  await sink.append(encodeHeader(plan.header));
  const start = sink.length;
  const output = new ByteBuilder();
  const [guard, encode] = [nonFiniteGuard(plan), isPlain(plan) ? undefined : classicEncoder(plan, output.append)];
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

async function writeTail(
  { header, indices }: ArrayStream,
  sink: ByteSink,
  { trailerBody, foreignBytes, codec }: Plan,
  dataLength: number,
  { pool, signal, limits }: RaWriterOptions,
): Promise<void> {
  if (trailerBody) {
    const start = sink.length;
    await sink.append(encodeTrailer(trailerBody, dataLength)[0]);
    const attachmentStart = sink.length;
    if (indices) {
      const { name, header: indexHeader } = indices;
      const checked = { name, header: indexHeader, blocks: () => checkedIndexBlocks(indices, header.shape[0]) };
      await writeRa(checked, sink, { codec: isPackedCodec(codec) ? codec : "balanced", pool, signal, limits });
    }
    const [front, footer] = encodeTrailer(trailerBody, dataLength, sink.length - attachmentStart);
    if (indices) await sink.patch(front, start);
    await sink.append(footer);
  }
  if (foreignBytes) await sink.append(foreignBytes);
}

/** Compressed bytes cannot be patched, so this is for files whose header is known ahead, and the tail is collected. */
async function writeGzipped(stream: ArrayStream, sink: ByteSink, plan: Plan, options: RaWriterOptions): Promise<void> {
  if (plan.codec !== "raw" && plan.codec !== "varint") {
    const message = `gzip goes with the codecs raw and varint, not with ${plan.codec}; write a .ra file instead`;
    throw new RawArrayError("INVALID_ARGUMENT", message);
  }
  const gzip = await gzipWriter((piece) => sink.append(piece));
  const compressor = {
    length: 0,
    append(bytes: Uint8Array): Promise<void> {
      compressor.length += bytes.length;
      return gzip.write(bytes);
    },
  };
  const dataLength = await writeClassic(checkedBlocks(stream, options), compressor, plan);
  const tail = new ByteBuilder();
  await writeTail(stream, builderSink(tail, sink.name), plan, dataLength, options);
  await gzip.write(tail.view());
  await gzip.end();
}

async function writePlain(stream: ArrayStream, sink: ByteSink, plan: Plan, options: RaWriterOptions): Promise<void> {
  const [{ codec }, start, blocks] = [plan, sink.length, checkedBlocks(stream, options)];
  if (isPackedCodec(codec)) {
    await writePacked(blocks, sink, new Packer(plan, codec, options.tileShape), { ...options, codec });
  } else {
    const header = finishedHeader(plan, await writeClassic(blocks, sink, plan));
    if (header.size !== plan.header.size) await sink.patch(encodeHeader(header), start);
  }
  await writeTail(stream, sink, plan, sink.length - start - dataOffsetOf(plan.header), options);
}

/** Writes an RA file at the end of `sink`. */
export async function writeRa(stream: ArrayStream, sink: ByteSink, options: RaWriterOptions = {}): Promise<void> {
  try {
    if (stream.indices) checkRaggedHeaders(stream.header, stream.indices.header, stream.name);
    const plan = planFile(stream.header, stream.indices !== undefined, namingWarnings(options, sink.name));
    await (options.gzip ? writeGzipped : writePlain)(stream, sink, plan, options);
  } catch (error) {
    throw withFile(error, sink.name);
  }
}
