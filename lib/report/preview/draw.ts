import { bytesOf, concatBytes } from "../../array/bytes.js";
import { invalid, RawArrayError } from "../../array/errors.js";
import { isNumeric } from "../../array/values/numbers.js";
import { elementCount } from "../../array/shape.js";
import { memoryReader } from "../../stream/readers/memory.js";
import { writePng } from "../../formats/png/writer.js";
import type { ArrayReader } from "../../stream/reader.js";
import { type Canvas, chooseStyle, newCanvas, paintTiles } from "./paint.js";
import { findPlanes, type Planes, shrinkPlane, type Tile } from "./planes.js";
import { plotSignal } from "./signal.js";

export interface DrawingOptions {
  /** The plane to show, counting through the leading axes in order; negative from the end. By default, a contact sheet. */
  plane?: number;
  /** The most pixels along either side. Default 2048. */
  size?: number;
  signal?: AbortSignal;
}

const DEFAULT_SIZE = 2048;
const MIN_SIZE = 16;
const MAX_SIZE = 4096;
const MAX_TILES = 64;
const GAP = 2;

/** The chosen plane, or planes at even steps from the first to the last. */
function choosePlanes({ count }: Planes, plane: number | undefined, size: number, file: string): number[] {
  if (plane === undefined) {
    const length = Math.min(count, MAX_TILES, Math.floor(size / MIN_SIZE) ** 2);
    return Array.from({ length }, (_, index) => Math.round((index * (count - 1)) / Math.max(1, length - 1)));
  }
  if (Number.isInteger(plane) && plane >= -count && plane < count) return [plane < 0 ? plane + count : plane];
  throw new RawArrayError("OUT_OF_RANGE", `has no plane ${plane}; its planes are 0 to ${count - 1}`, { file });
}

async function drawPlanes(
  reader: ArrayReader,
  planes: Planes,
  chosen: number[],
  size: number,
  signal?: AbortSignal,
): Promise<Canvas> {
  const style = chooseStyle(reader.header, planes);
  const squarest = Math.ceil(Math.sqrt((chosen.length * planes.height) / planes.width));
  const columns = Math.max(1, Math.min(chosen.length, squarest, Math.floor(size / (GAP + 1))));
  const rows = Math.ceil(chosen.length / columns);
  const room = (count: number): number => Math.max(1, Math.floor((size + GAP) / count) - GAP);
  const factor = Math.ceil(Math.max(planes.width / room(columns), planes.height / room(rows)));
  const tiles: Tile[] = [];
  for (const plane of chosen) tiles.push(await shrinkPlane(reader, planes, plane, { ...style, factor, signal }));
  const cellWidth = tiles[0].width + GAP;
  const cellHeight = tiles[0].height + GAP;
  const canvas = newCanvas(columns * cellWidth - GAP, rows * cellHeight - GAP);
  paintTiles(canvas, tiles, style, (index) => [
    (index % columns) * cellWidth,
    Math.floor(index / columns) * cellHeight,
  ]);
  return canvas;
}

async function encodePng({ width, height, pixels }: Canvas): Promise<Uint8Array> {
  const isGray = pixels.every((level, at) => level === pixels[at - (at % 3)]);
  const values = isGray ? pixels.filter((_, at) => at % 3 === 0) : pixels;
  const parts: Uint8Array[] = [];
  const sink = {
    name: "(preview)",
    length: 0,
    append: async (bytes: Uint8Array) => void parts.push(bytes.slice()),
    patch: () => Promise.reject(new RawArrayError("IO", "a PNG is written in order")),
  };
  await writePng(
    memoryReader({ dtype: "uint8", shape: isGray ? [height, width] : [height, width, 3] }, bytesOf(values)),
    sink,
  );
  return concatBytes(parts);
}

/** A PNG to look at: one plane or a contact sheet, with its contrast stretched, or the plot of a 1-D array. */
export async function drawPreview(
  reader: ArrayReader,
  { plane, size = DEFAULT_SIZE, signal }: DrawingOptions = {},
): Promise<Uint8Array> {
  const { name: file, header } = reader;
  if (!Number.isInteger(size) || size < MIN_SIZE || size > MAX_SIZE) {
    throw invalid(`a preview's size must be from ${MIN_SIZE} to ${MAX_SIZE} pixels, not ${size}`);
  }
  if (!isNumeric(header.dtype))
    throw new RawArrayError("UNSUPPORTED", `${header.dtype} values cannot be drawn`, { file });
  if (elementCount(header.shape) === 0)
    throw new RawArrayError("UNSUPPORTED", "is empty, so there is nothing to draw", { file });
  const planes = findPlanes(header);
  const chosen = choosePlanes(planes, plane, size, file);
  const isSignal = header.shape.filter((length) => length > 1).length < 2;
  return encodePng(
    isSignal ? await plotSignal(reader, size, signal) : await drawPlanes(reader, planes, chosen, size, signal),
  );
}
