import { type DType, itemSizeOf } from "../array/dtype.js";
import { elementCount, type Shape } from "../array/shape.js";

/** A file names its codec by position in this list. */
export const PACKED_CODECS = ["fast", "balanced", "max"] as const;
export type PackedCodec = (typeof PACKED_CODECS)[number];

/** The format's bound on a tile of more than one element, so that a small file cannot ask for much memory. */
export const MAX_TILE_BYTES = 2 ** 24;

export const TILE_BYTES = 2 ** 21;
/** Streaming holds one slab: the tiles that together cover an unbroken run of the array. */
export const SLAB_BYTES = 2 ** 25;
/** A last axis up to this long holds the channels of a pixel. */
export const MAX_CHANNELS = 4;
/** So does one up to this long, if the two axes before it make a picture that is larger. */
const MAX_BANDS = 32;
/** Planes kept together where planes are large, so that most of them have a previous one to predict from. */
const PLANES_TOGETHER = 4;

/** The length that cuts `length` into the fewest near-equal parts of at most `most`. */
function evenPart(length: number, most: number): number {
  return Math.ceil(length / Math.ceil(length / Math.max(1, Math.floor(most))));
}

/** The same, in whole pairs where there is room, so that every tile of a colour mosaic starts on the same colour. */
function pairedPart(length: number, most: number): number {
  return length <= most || most < 2 ? evenPart(length, most) : 2 * evenPart(Math.ceil(length / 2), most / 2);
}

/** Whether the last of these lengths, which are all above 1, counts the channels of a pixel. */
export function endsInChannels(lengths: Shape): boolean {
  const [last, width = 0, height = 0] = lengths.toReversed();
  if (last <= MAX_CHANNELS) return width > 0;
  return last <= MAX_BANDS && width >= 2 * last && height > 0;
}

/** The tile that a packed array is cut into. Every length is at least 1. */
export function chooseTileShape(dtype: DType, shape: Shape): number[] {
  const tile = shape.map(() => 1);
  if (elementCount(shape) === 0) return tile;
  const axes = [...shape.keys()].filter((axis) => shape[axis] > 1);
  let pixelBytes = itemSizeOf(dtype);
  const last = axes[axes.length - 1];
  if (endsInChannels(axes.map((axis) => shape[axis])) && pixelBytes * shape[last] <= TILE_BYTES) {
    tile[last] = shape[last];
    pixelBytes *= shape[last];
    axes.pop();
  }
  const tilePixels = TILE_BYTES / pixelBytes;
  const slabPixels = SLAB_BYTES / pixelBytes;
  if (axes.length >= 2) {
    const [rowAxis, columnAxis] = axes.slice(-2);
    const height = shape[rowAxis];
    const width = shape[columnAxis];
    const planesInSlab = Math.floor(slabPixels / (height * width));
    const depth =
      axes.length > 2 ? Math.max(1, Math.min(PLANES_TOGETHER, shape[axes[axes.length - 3]], planesInSlab)) : 1;
    const area = tilePixels / depth;
    if (height * width > area) {
      const mostRows = Math.max(1, Math.min(height, Math.floor(slabPixels / width)));
      // Whole rows need no gathering, so a tile may be four times as wide as it is high.
      tile[columnAxis] = pairedPart(width, Math.min(area, Math.max(2 * Math.sqrt(area), area / mostRows)));
      tile[rowAxis] = pairedPart(height, Math.min(mostRows, area / tile[columnAxis]));
      if (depth > 1 && area >= 1) tile[axes[axes.length - 3]] = depth;
      return tile;
    }
  }
  let room = tilePixels;
  for (const axis of axes.toReversed()) {
    tile[axis] = evenPart(shape[axis], room);
    if (tile[axis] < shape[axis]) break;
    room /= shape[axis];
  }
  return tile;
}
