import { concatBytes, swapByteOrder } from "../../array/bytes.js";
import { asRawArrayError } from "../../array/errors.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { formatShape } from "../../array/shape.js";
import { filterByPaeth } from "../../codecs/png-filters.js";
import type { ByteSink } from "../../io/sink.js";
import { doesNotFit, packBits } from "../shared/bit-packing.js";
import {
  cannotHold,
  checkedBlocks,
  type ExportOptions,
  inWholeRows,
  refuseRagged,
  warnOfLosses,
} from "../shared/export.js";
import { asPalette, type PictureTags, pictureTags } from "../shared/picture.js";
import type { ArrayStream } from "../../stream/reader.js";
import { encodeLatin1 } from "../../array/text.js";
import { whyNotTiff } from "../tiff/sample-types.js";
import { COLOR_TYPES, pngChunk, PNG_SIGNATURE, uint32Bytes } from "./chunks.js";
import { pixelBytesOf, type PngLayout, storedRowBytesOf } from "./pixels.js";
import { encodeTags } from "./tags.js";

const MAX_SIDE = 2 ** 31 - 1;

function whyNotPng({ dtype, shape }: ArrayHeader): string | undefined {
  if (!["bool", "uint8", "uint16"].includes(dtype)) return `${dtype} values, only uint8 and uint16`;
  const isPicture = shape.length === 2 || (shape.length === 3 && shape[2] >= 2 && shape[2] <= 4);
  if (isPicture && shape.every((length) => length > 0 && length <= MAX_SIDE)) return undefined;
  return `shape ${formatShape(shape)}, only one picture: [height, width] or [height, width, 2 to 4]`;
}

/** The depth and palette that the picture came with, where they still apply; otherwise the plain ones for its dtype. */
function chooseLayout(
  { dtype, shape }: ArrayHeader,
  { tags, sameType }: PictureTags,
): PngLayout & { paletteSize?: number } {
  const [height, width, channels = 1] = shape;
  const plain = COLOR_TYPES.find((color) => color.channels === channels) ?? COLOR_TYPES[0];
  const layout = {
    width,
    height,
    color: plain,
    bits: dtype === "uint16" ? 16 : dtype === "bool" && channels === 1 ? 1 : 8,
  };
  const color = COLOR_TYPES.find(({ name }) => name === tags.color);
  const bits = color?.depths.find((depth) => depth === tags.bits);
  if (!sameType || dtype !== "uint8" || color?.channels !== channels || !bits || bits > 8) return layout;
  if (color.name !== "palette") return { ...layout, bits };
  const paletteSize = asPalette(tags.palette, 255)?.length;
  return paletteSize && paletteSize <= 2 ** bits ? { ...layout, color, bits, paletteSize } : layout;
}

/** Returns a function that turns each batch of rows, in order, into what PNG compresses. */
function rowEncoder(layout: PngLayout & { paletteSize?: number }): (samples: Uint8Array) => Uint8Array {
  const { width, bits, paletteSize } = layout;
  const rowBytes = storedRowBytesOf(layout);
  const above = new Uint8Array(rowBytes);
  return (samples) => {
    const stray = paletteSize && samples.find((index) => index >= paletteSize);
    if (stray) throw doesNotFit(stray, `palette of ${paletteSize} colours`);
    if (bits === 16) swapByteOrder(samples, 2);
    const stored = bits < 8 ? packBits(samples, bits, width) : samples;
    if (bits >= 8 && !paletteSize) return filterByPaeth(stored, above, pixelBytesOf(layout));
    // Differences between indices or packed bits mean nothing, so those rows get the filter 0, which changes nothing.
    const filtered = new Uint8Array((stored.length / rowBytes) * (rowBytes + 1));
    for (let from = 0, to = 1; from < stored.length; from += rowBytes, to += rowBytes + 1)
      filtered.set(stored.subarray(from, from + rowBytes), to);
    return filtered;
  };
}

export async function writePng(stream: ArrayStream, sink: ByteSink, options: ExportOptions = {}): Promise<void> {
  refuseRagged(stream, sink, "PNG");
  const obstacle = whyNotPng(stream.header);
  if (obstacle) throw cannotHold(sink, "PNG", obstacle, whyNotTiff(stream.header) ? ".ra" : ".tif, .npy or .ra");
  const picture = pictureTags(stream.header, "png");
  const layout = chooseLayout(stream.header, picture);
  const { chunks, dropped } = encodeTags(picture, layout);
  warnOfLosses(stream, sink, { ownKey: "png", dropped, neverKept: picture.tags.notKept }, options);

  const { width, height, bits, color } = layout;
  const header = pngChunk("IHDR", uint32Bytes(width), uint32Bytes(height), Uint8Array.of(bits, color.code, 0, 0, 0));
  await sink.append(concatBytes([encodeLatin1(PNG_SIGNATURE) as Uint8Array, header, ...chunks]));
  const { Zlib } = await import("fflate");
  const pending: Uint8Array[] = [];
  const deflater = new Zlib((bytes) => pending.push(pngChunk("IDAT", bytes)));
  const encodeRows = rowEncoder(layout);
  try {
    for await (const rows of inWholeRows(checkedBlocks(stream, options), width * pixelBytesOf(layout))) {
      deflater.push(encodeRows(rows));
      await sink.append(concatBytes(pending.splice(0)));
    }
  } catch (error) {
    throw asRawArrayError(error, sink.name);
  }
  deflater.push(new Uint8Array(0), true);
  await sink.append(concatBytes([...pending, pngChunk("IEND")]));
}
