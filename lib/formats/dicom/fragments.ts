// Compressed frames. Each lies in one or more fragments, which follow a table of offsets that may be empty.
import { concatBytes, dataViewOf, hasSignature } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import { endsPicture, MAX_PADDING, startsPicture } from "../../compression/jpeg-header.js";
import { withReadAhead } from "../../io/read-ahead.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import type { Extent } from "../../stream/runs.js";
import { damaged, type PixelLayout } from "./layout.js";

const ITEM = "\xfe\xff\x00\xe0";
const END = "\xfe\xff\xdd\xe0";
const RLE_HEADER_BYTES = 64;
const MAX_RLE_RATIO = 64;

/** An RLE frame starts with the count of its segments and the place of the first. */
const startsRle = (bytes: Uint8Array): boolean =>
  bytes[0] > 0 && bytes[0] < 16 && hasSignature(bytes, "\0\0\0\x40\0\0\0", 1);

/** The table of offsets, and then the fragments that are not empty. `isFirst` says that one's bytes show a new frame. */
async function findItems(source: ByteSource, layout: PixelLayout): Promise<(Extent & { isFirst: boolean })[]> {
  const items = [];
  let hasEnded = true;
  for (let at = layout.offset; ;) {
    checkWithin(source, at, 8);
    const start = await readBytes(source, at, Math.min(16, source.size - at));
    if (hasSignature(start, END)) return items;
    if (!hasSignature(start, ITEM)) throw damaged(`a fragment of its pixels should start at byte ${at}`);
    const length = dataViewOf(start).getUint32(4, true);
    checkWithin(source, at + 8, length);
    const isFirst =
      layout.storage === "RLE" ? startsRle(start.subarray(8)) : hasEnded && startsPicture(start.subarray(8));
    if (length > 0 || items.length === 0) items.push({ position: at + 8, length, isFirst });
    at += 8 + length;
    if (length > 0 && items.length > 1) hasEnded = endsPicture(await readBytes(source, at - MAX_PADDING, MAX_PADDING));
  }
}

/** The fragments of each frame, of which there may be more than the header counts or the table lists. */
export async function findFrames(whole: ByteSource, layout: PixelLayout): Promise<Extent[][]> {
  const source = withReadAhead(whole, 2 ** 12);
  const [table, ...fragments] = await findItems(source, layout);
  if (fragments.length === 0) throw damaged("its pixels are empty");
  const offsets = dataViewOf(await readBytes(source, table.position, table.length));
  const origin = table.position + table.length + 8;
  const starts = new Set(Array.from({ length: table.length / 4 }, (_, at) => origin + offsets.getUint32(4 * at, true)));
  const found: Extent[][] = [];
  for (const { position, length, isFirst } of fragments) {
    if (found.length === 0 || isFirst || starts.has(position) || fragments.length === layout.frames) found.push([]);
    found[found.length - 1].push({ position, length });
  }
  if (found.length < layout.frames)
    throw damaged(`it has ${found.length} compressed frames, where its header counts ${layout.frames}`);
  return found;
}

/** Spreads a PackBits segment over every `stride`th byte. Writers pad segments, so what is left over does not count. */
function expandSegment(segment: Uint8Array, target: Uint8Array, first: number, stride: number): void {
  for (let from = 0, to = first; to < target.length;) {
    const code = segment[from++];
    const [count, step] = code < 128 ? [code + 1, 1] : code > 128 ? [257 - code, 0] : [0, 1];
    const end = from + (step ? count : 1);
    if (!(end <= segment.length)) throw damaged("its RLE data ends early");
    for (let left = count; left > 0 && to < target.length; left--, to += stride, from += step)
      target[to] = segment[from];
    from = end;
  }
}

/** There is a segment for each byte of each sample, the highest byte first. */
function decodeRle(bytes: Uint8Array, { dtype, rows, columns, samples }: PixelLayout): Uint8Array {
  const view = dataViewOf(bytes);
  const itemSize = itemSizeOf(dtype);
  const count = samples * itemSize;
  if (rows * columns * count > MAX_RLE_RATIO * bytes.length) throw damaged("its RLE data ends early");
  if (bytes.length < RLE_HEADER_BYTES || count > 15 || view.getUint32(0, true) !== count) {
    throw damaged(`its RLE data does not have ${count} segments`);
  }
  const values = new Uint8Array(rows * columns * count);
  const startOf = (segment: number): number => (segment < count ? view.getUint32(4 + 4 * segment, true) : bytes.length);
  for (let segment = 0; segment < count; segment++) {
    const first = segment + itemSize - 1 - 2 * (segment % itemSize);
    expandSegment(bytes.subarray(startOf(segment), startOf(segment + 1)), values, first, count);
  }
  return values;
}

async function decodePicture(bytes: Uint8Array, layout: PixelLayout): Promise<Uint8Array> {
  const { dtype, rows, columns, samples, usedBits } = layout;
  const { decodeJpeg } = await import("../../compression/jpeg.js");
  const { values, height, bits } = await decodeJpeg(bytes, { height: rows, width: columns, samples, fromYCbCr: false });
  const width = bits > 8 ? 2 : 1;
  const itemSize = itemSizeOf(dtype);
  if (height !== rows || width > itemSize) throw damaged("a compressed frame is not of the size that its header gives");
  if (itemSize > 2) throw new RawArrayError("UNSUPPORTED", `has JPEG data for ${dtype} pixels, which is not read`);
  // A stream that does not reach up to HighBit holds the used bits alone.
  const shift = usedBits && bits < usedBits.count + usedBits.shift ? usedBits.shift : 0;
  // A stream knows nothing of signs above its own bits.
  const spare = dtype.startsWith("int") ? 32 - bits : 0;
  if (width === itemSize && spare === 0 && shift === 0) return values;
  const wide = new (itemSize === 1 ? Uint8Array : Uint16Array)(rows * columns * samples);
  for (let at = 0; at < wide.length; at++) {
    const sample = width === 1 ? values[at] : values[2 * at] | (values[2 * at + 1] << 8);
    wide[at] = ((sample << spare) >> spare) << shift;
  }
  return new Uint8Array(wide.buffer);
}

export async function decodeFrame(source: ByteSource, fragments: Extent[], layout: PixelLayout): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for (const { position, length } of fragments) parts.push(await readBytes(source, position, length));
  return (layout.storage === "RLE" ? decodeRle : decodePicture)(concatBytes(parts), layout);
}
