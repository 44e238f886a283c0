import { wholeBox } from "../../array/selecting/box.js";
import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { checkedShape, type Shape } from "../../array/shape.js";
import { type ByteSource, readBytes } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import { decodedSource } from "../../stream/bytes/decoded-source.js";
import { inflateZlib, MAX_DEFLATE_RATIO } from "../../compression/deflate/inflate.js";
import { withReadAhead } from "../../io/read-ahead.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import type { Extent, Run } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";
import { type Chunk, COLOR_TYPES, damagedPng, PNG_SIGNATURE, readChunk, streamChunk, walkChunks } from "./chunks.js";
import { decodeInterlaced, decodeRows, filteredBytesOf, pixelBytesOf, type PngLayout } from "./pixels.js";
import { addChunk, isKeptChunk } from "./tags.js";

const READ_AHEAD_BYTES = 2 ** 16;
const HEADER: Chunk = { type: "IHDR", start: 16, length: 13 };

async function readLayout(source: ByteSource): Promise<PngLayout> {
  const head = await readBytes(source, 0, HEADER.start);
  if (!hasSignature(head, PNG_SIGNATURE)) throw new RawArrayError("UNKNOWN_FORMAT", "is not a PNG file");
  if (hasSignature(head, "CgBI", 12)) {
    throw new RawArrayError("UNSUPPORTED", "is Apple's variant of PNG (CgBI); save it as a standard PNG");
  }
  if (!hasSignature(head, "\0\0\0\x0dIHDR", 8)) throw damagedPng("it does not start with an IHDR chunk");
  const data = await readChunk(source, HEADER);
  const [width, height] = [0, 4].map((at) => dataViewOf(data).getUint32(at));
  const [bits, colorCode, compression, filtering, interlacing] = data.subarray(8);
  const color = COLOR_TYPES.find(({ code, depths }) => code === colorCode && depths.some((depth) => depth === bits));
  if (!color) throw damagedPng(`colour type ${colorCode} with ${bits} bits does not exist`);
  if (!width || !height || compression || filtering || interlacing > 1) throw damagedPng("its header is not valid");
  return { width, height, bits, color, isInterlaced: interlacing === 1 };
}

/** Fills `tags` from the descriptive chunks, wherever they are, and returns the size of the compressed picture. */
async function scanChunks(source: ByteSource, tags: Metadata, options: ReaderOptions): Promise<number> {
  const notKept = new Set<string>();
  let dataBytes = 0;
  let tagBytes = 0;
  const count = (bytes: number): void =>
    checkLimit("maxMetadataBytes", (tagBytes += bytes), "the metadata's size in bytes", options);
  for await (const chunk of walkChunks(source)) {
    throwIfAborted(options.signal);
    const { type, start, length } = chunk;
    if (type === "IDAT") dataBytes += length;
    if (type === "IDAT" || start === HEADER.start) continue;
    if (type === "fdAT") {
      const message = "is an animated PNG; split it into a folder of frames: ffmpeg -i IN frames/%d.png";
      throw new RawArrayError("UNSUPPORTED", message);
    }
    count(length + 12);
    const data = await readChunk(source, chunk);
    const unread = source.size - start - length - 4;
    if (isKeptChunk(type)) await addChunk(tags, type, data, count);
    else if (/^[a-z]/.test(type)) notKept.add(`chunk ${type}`);
    else if (type !== "IEND")
      throw new RawArrayError("UNSUPPORTED", `needs its ${type} chunk, which is not standard PNG`);
    else if (unread > 0) notKept.add(`${unread} bytes after its end`);
  }
  if (notKept.size > 0) {
    tags.notKept = [...notKept].slice(0, 8);
    warnOfLoss(options, `${source.name}: not kept: ${tags.notKept.join(", ")}`);
  }
  return dataBytes;
}

async function* compressedPicture(source: ByteSource): AsyncGenerator<Uint8Array> {
  for await (const chunk of walkChunks(source)) if (chunk.type === "IDAT") yield* streamChunk(source, chunk);
}

/** The picture is one run, in a deflate stream that goes on from chunk to chunk. */
async function* runsOf(
  source: ByteSource,
  { width, bits, color, isInterlaced }: PngLayout,
  shape: Shape,
): AsyncGenerator<Run> {
  const extents: Extent[] = [];
  for await (const { type, start, length } of walkChunks(source))
    if (type === "IDAT" && length > 0) extents.push({ position: start, length });
  const recipe = {
    rowLength: width * color.channels,
    samples: color.channels,
    bigEndian: bits === 16,
    ...(bits < 8 && { bits }),
    predictor: "png" as const,
    isInterlaced,
    compression: "zlib",
  };
  yield { ...extents[0], more: extents.slice(1), box: wholeBox(shape), recipe };
}

/** Gives the stored samples: palette indices stay indices, and nothing is scaled or corrected. */
export async function openPng(file: ByteSource, options: ReaderOptions = {}): Promise<ArrayReader> {
  const source = withReadAhead(file, READ_AHEAD_BYTES);
  const { name } = source;
  try {
    const layout = await readLayout(source);
    const { width, height, bits, color, isInterlaced = false } = layout;
    const dtype = bits === 16 ? "uint16" : "uint8";
    const shape = checkedShape(
      color.channels > 1 ? [height, width, color.channels] : [height, width],
      dtype,
      options,
      name,
    );
    const tags: Metadata = { shape: [...shape], dtype, bits, color: color.name };
    const dataBytes = await scanChunks(source, tags, options);
    if (color.name === "palette" && !tags.palette) throw damagedPng("its palette is missing");
    if (filteredBytesOf(layout) > dataBytes * MAX_DEFLATE_RATIO) {
      throw damagedPng(`${dataBytes} bytes of data cannot hold ${width} x ${height} pixels`);
    }
    const size = height * width * pixelBytesOf(layout);
    checkLimit("maxDecompressedBytes", size, "the decompressed size in bytes", options);

    let whole: Uint8Array | undefined;
    async function* decode(): AsyncGenerator<Uint8Array> {
      const inflated = (): AsyncIterable<Uint8Array> => inflateZlib(compressedPicture(source));
      const data = decodedSource({ name, size: filteredBytesOf(layout), decode: inflated, signal: options.signal });
      if (isInterlaced) yield (whole ??= await decodeInterlaced(data, layout, options));
      else yield* decodeRows(data, layout, options);
    }
    const values = { ...decodedSource({ name, size, decode, signal: options.signal }), close: () => source.close() };
    const details = { bits, color: color.name, interlaced: isInterlaced };
    const header: ArrayHeader = { dtype, shape, metadata: { png: tags } };
    return {
      ...contiguousReader(values, { format: "png", header, details, offset: 0 }, options),
      checksummed: true,
      runs: () => [{ runs: runsOf(source, layout, shape) }],
    };
  } catch (error) {
    throw asRawArrayError(error, name, "CORRUPT");
  }
}
