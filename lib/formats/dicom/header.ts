// All that precedes a file's pixels.
import { dataViewOf } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import { inflateRaw } from "../../compression/deflate/inflate.js";
import { type ByteSource, readBytes, streamBytes } from "../../io/source.js";
import type { ReaderOptions } from "../../stream/reader.js";
import { spooledSource } from "../../stream/bytes/spooled-source.js";
import { HEAD_BYTES } from "../foreign.js";
import { keywordOf } from "./dictionary.js";
import { ElementReader, PIXEL_TAGS } from "./elements.js";
import { findFrames } from "./fragments.js";
import { layoutOf, type PixelLayout, withFrames } from "./layout.js";
import { startOf } from "./start.js";
import { addElement, type Context, type Placed } from "./values.js";

const DEFLATED = "1.2.840.10008.1.2.1.99";
const PALETTE_TAGS = ["x00281201", "x00281202", "x00281203"];
const PADDING_TAG = "xfffcfffc";

export interface DicomHeader {
  tags: Metadata;
  /** Reports, plans and directories have none. */
  pixels?: PixelLayout;
}

/** What a deflated file holds from `start` on. Closing it leaves `source` open. */
export function inflatedSource(source: ByteSource, start: number, options: ReaderOptions): Promise<ByteSource> {
  async function* pieces(): AsyncGenerator<Uint8Array> {
    let length = 0;
    for await (const piece of inflateRaw(streamBytes(source, start))) {
      checkLimit("maxDecompressedBytes", (length += piece.length), "the decompressed size so far", options);
      yield piece;
    }
  }
  return spooledSource({ name: source.name, pieces, async close() {} }, { canRestart: true });
}

/** Red, green and blue from 0 to 255 for each index, from the three tables. */
function paletteOf(tables: Placed[], tags: Metadata): number[][] | undefined {
  const [count, first, bits] = [tags.RedPaletteColorLookupTableDescriptor].flat().map(Number);
  const length = count || 2 ** 16;
  const levels = tables.map(({ element: { dataOffset, length: size }, bytes, bigEndian }) => {
    const table = bytes?.subarray(dataOffset, dataOffset + size) ?? new Uint8Array(0);
    if (table.length < 2 * length) return [...table];
    return Array.from(
      { length },
      (_, at) => (dataViewOf(table).getUint16(2 * at, !bigEndian) >> (bits > 8 ? 8 : 0)) & 255,
    );
  });
  if (levels.length !== 3 || !(first >= 0 && first < 2 ** 16) || levels.some((table) => table.length < length))
    return undefined;
  return Array.from({ length: first + length }, (_, index) => levels.map((table) => table[Math.max(0, index - first)]));
}

async function readDataSet(
  elements: ElementReader,
  tags: Metadata,
  context: Context,
): Promise<(Placed & { offset: number }) | undefined> {
  const tables: Placed[] = [];
  let pixels: (Placed & { offset: number }) | undefined;
  let spent = 0;
  for (let tag; !pixels && (tag = await elements.peekTag());) {
    const placed = await elements.next(tag);
    if (placed.bytes)
      checkLimit("maxMetadataBytes", (spent += placed.element.length + 8), "the header's size in bytes", context);
    if (PIXEL_TAGS.includes(tag)) pixels = placed;
    else if (PALETTE_TAGS.includes(tag)) tables.push(placed);
    else addElement(tags, placed, context);
  }
  const palette = tags.PhotometricInterpretation === "PALETTE COLOR" && paletteOf(tables, tags);
  if (palette) tags.palette = palette;
  else for (const { element } of tables) context.omitted.add(keywordOf(element.tag));
  if (pixels && !pixels.element.hadUndefinedLength) {
    const next = await elements.peekTag().catch(() => undefined);
    if (next && next !== PADDING_TAG) context.omitted.add(`all from ${keywordOf(next)} on`);
  }
  return pixels;
}

export async function readHeader(source: ByteSource, options: ReaderOptions): Promise<DicomHeader> {
  const start = startOf(await readBytes(source, 0, Math.min(source.size, HEAD_BYTES)));
  if (start === undefined) throw new RawArrayError("UNKNOWN_FORMAT", "is not a DICOM file: it does not start like one");
  const context: Context = { limits: options.limits, characterSet: "", isSigned: false, depth: 6, omitted: new Set() };
  const tags: Metadata = {};
  const meta = new ElementReader(source, start, options);
  for (let tag; (tag = await meta.peekTag())?.startsWith("x0002");)
    addElement(tags, await meta.next(tag as string), context);

  const deflatedAt = tags.TransferSyntaxUID === DEFLATED ? meta.position : undefined;
  const inflated = deflatedAt === undefined ? undefined : await inflatedSource(source, deflatedAt, options);
  const elements = new ElementReader(inflated ?? source, inflated ? 0 : meta.position, options);
  const pixels = await readDataSet(elements, tags, context).finally(() => inflated?.close());
  if (context.omitted.size > 0) tags.omitted = [...context.omitted];
  if (!pixels) {
    if ("BitsAllocated" in tags) throw new RawArrayError("TRUNCATED", "describes an image but ends before its pixels");
    return { tags };
  }
  const layout = { ...layoutOf(tags, pixels, source.name, options), deflatedAt };
  if (!pixels.element.hadUndefinedLength) return { tags, pixels: layout };
  const fragments = await findFrames(source, layout);
  return { tags, pixels: withFrames({ ...layout, fragments }, fragments.length, source.name, options) };
}

/** What to say of a file that holds more frames than it counts. */
export function doubtOfFrames({ tags: { NumberOfFrames: counted }, pixels }: DicomHeader): string | undefined {
  if (!pixels || pixels.frames === (counted || 1)) return undefined;
  const header = counted ? `its NumberOfFrames is ${String(counted)}` : "it has no NumberOfFrames";
  return `holds ${pixels.frames} frames, though ${header}; all are read`;
}
