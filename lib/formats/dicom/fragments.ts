// Compressed frames. Each lies in one or more fragments, which follow a table of offsets that may be empty.
import { concatBytes, dataViewOf, hasSignature } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import { withReadAhead } from "../../io/read-ahead.js";
import { type ByteSource, checkWithin, readBytes } from "../../io/source.js";
import type { Extent } from "../../stream/runs.js";
import { damaged, type PixelLayout } from "./layout.js";

const [ITEM, END] = ["\xfe\xff\x00\xe0", "\xfe\xff\xdd\xe0"];
const PICTURE_STARTS = ["\xff\xd8\xff", "\xff\x4f\xff\x51", "\0\0\0\x0cjP  "];
const RLE_HEADER_BYTES = 64;
const MAX_RLE_RATIO = 64;

/** The fragments of each frame. */
export async function findFrames(whole: ByteSource, { offset, frames }: PixelLayout): Promise<Extent[][]> {
  const source = withReadAhead(whole, 2 ** 12);
  const items: (Extent & { startsPicture: boolean })[] = [];
  for (let at = offset; ;) {
    checkWithin(source, at, 8);
    const start = await readBytes(source, at, Math.min(16, source.size - at));
    if (hasSignature(start, END)) break;
    if (!hasSignature(start, ITEM)) throw damaged(`a fragment of its pixels should start at byte ${at}`);
    const length = dataViewOf(start).getUint32(4, true);
    items.push({
      position: at + 8,
      length,
      startsPicture: PICTURE_STARTS.some((mark) => hasSignature(start, mark, 8)),
    });
    at += 8 + length;
  }
  const [table, ...fragments] = items;
  if (fragments.length === 0) throw damaged("its pixels are empty");
  const offsets = dataViewOf(await readBytes(source, table.position, table.length));
  const starts = new Set(
    Array.from({ length: table.length / 4 }, (_, at) => fragments[0].position + offsets.getUint32(4 * at, true)),
  );
  const found: Extent[][] = [];
  for (const fragment of fragments) {
    const isNew =
      fragments.length === frames || (starts.size > 0 ? starts.has(fragment.position) : fragment.startsPicture);
    if (isNew || found.length === 0) found.push([]);
    found[found.length - 1].push(fragment);
  }
  if (found.length !== frames)
    throw damaged(`it has ${found.length} compressed frames, where its header counts ${frames}`);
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
  const [view, itemSize] = [dataViewOf(bytes), itemSizeOf(dtype)];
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

async function decodePicture(bytes: Uint8Array, { dtype, rows, columns, samples }: PixelLayout): Promise<Uint8Array> {
  const { decodeJpeg } = await import("../../compression/jpeg.js");
  const { values, height, bits } = await decodeJpeg(bytes, { height: rows, width: columns, samples, fromYCbCr: false });
  const [width, itemSize] = [bits > 8 ? 2 : 1, itemSizeOf(dtype)];
  if (height !== rows || width > itemSize) throw damaged("a compressed frame is not of the size that its header gives");
  if (itemSize > 2) throw new RawArrayError("UNSUPPORTED", `has JPEG data for ${dtype} pixels, which is not read`);
  const isSigned = dtype.startsWith("int");
  if (width === itemSize && !isSigned) return values;
  // A stream knows nothing of signs above its own bits.
  const wide = new (itemSize === 1 ? Uint8Array : Uint16Array)(rows * columns * samples);
  const spare = isSigned ? 32 - bits : 0;
  for (let at = 0; at < wide.length; at++) {
    wide[at] = ((width === 1 ? values[at] : values[2 * at] | (values[2 * at + 1] << 8)) << spare) >> spare;
  }
  return new Uint8Array(wide.buffer);
}

export async function decodeFrame(source: ByteSource, fragments: Extent[], layout: PixelLayout): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for (const { position, length } of fragments) parts.push(await readBytes(source, position, length));
  return (layout.storage === "RLE" ? decodeRle : decodePicture)(concatBytes(parts), layout);
}
