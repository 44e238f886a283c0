// From a plane's numbers to screen colours.
import type { ArrayHeader } from "../../array/ndarray.js";
import { FORMATS } from "../../formats/all.js";
import { displayOf } from "../../formats/tags.js";
import type { Planes, Tile } from "./planes.js";

/** Red, green and blue for each pixel. */
export interface Canvas {
  width: number;
  height: number;
  pixels: Uint8ClampedArray;
}

export interface Style {
  channels: 1 | 3;
  /** Levels from 0 to 255. */
  palette?: number[][];
  isInverted: boolean;
  isBottomUp?: boolean;
  isYCbCr?: boolean;
  noData?: number;
}

const PAPER = 255;
const NO_VALUE = [255, 0, 255];
/** The share of values that is clipped at each end, so that a few hot pixels do not darken the rest. */
const CLIPPED = 0.001;
const MIN_PADDING = 100;
const MAX_SAMPLED = 2 ** 18;

export function newCanvas(width: number, height: number): Canvas {
  return { width, height, pixels: new Uint8ClampedArray(width * height * 3).fill(PAPER) };
}

export function chooseStyle(header: ArrayHeader, { samples }: Planes): Style {
  const { palette, isInverted = false, isBottomUp, isYCbCr, noData } = displayOf(FORMATS, header);
  return {
    channels: palette || samples >= 3 ? 3 : 1,
    palette,
    isInverted,
    isBottomUp,
    isYCbCr: isYCbCr && samples === 3,
    noData: noData !== undefined && header.dtype === "float32" ? Math.fround(noData) : noData,
  };
}

/** The values that become black and white. All tiles share them, so that planes can be compared. */
function contrastRange(tiles: Tile[]): [number, number] {
  const total = tiles.length * tiles[0].values.length;
  // A step that shares no factor with 6 visits every channel, and both odd and even columns.
  const step = 6 * Math.floor(total / MAX_SAMPLED / 6) + 1;
  const sampled: number[] = [];
  let least = Infinity;
  let most = -Infinity;
  for (const { values } of tiles) {
    for (let at = 0; at < values.length; at++) {
      if (!Number.isFinite(values[at])) continue;
      least = Math.min(least, values[at]);
      most = Math.max(most, values[at]);
      if (at % step === 0) sampled.push(values[at]);
    }
  }
  const sorted = Float64Array.from(sampled).sort();
  // A floor of padding, as around a CT slice or a map, would take up the range that the picture needs.
  const floorEnd = sorted.findLastIndex((value) => value === least) + 1;
  const body = floorEnd > Math.max(MIN_PADDING, sorted.length / 20) ? sorted.subarray(floorEnd) : sorted;
  const skipped = Math.floor(body.length * CLIPPED);
  const low = body[skipped];
  const high = body[body.length - 1 - skipped];
  if (!(high > low)) return [least, most];
  // The floor must still differ from what lies just above it.
  return [body === sorted ? low : Math.max(least, low - (high - low) / 8), high];
}

function toRgb({ values }: Tile): void {
  for (let at = 0; at < values.length; at += 3) {
    const luma = values[at];
    const blue = values[at + 1] - 128;
    const red = values[at + 2] - 128;
    values.set([luma + 1.402 * red, luma - 0.344 * blue - 0.714 * red, luma + 1.772 * blue], at);
  }
}

/** `cornerOf` gives the left and top of each tile. */
export function paintTiles(canvas: Canvas, tiles: Tile[], style: Style, cornerOf: (index: number) => number[]): void {
  const { channels, palette, isInverted, isBottomUp } = style;
  if (style.isYCbCr) tiles.forEach(toRgb);
  const [low, high] = palette ? [0, 255] : contrastRange(tiles);
  const levelOf = (value: number): number => {
    const share = high > low ? (value - low) / (high - low) : 0.5;
    return 255 * (isInverted ? 1 - share : share);
  };
  tiles.forEach(({ height, width, values }, index) => {
    const [left, top] = cornerOf(index);
    for (let row = 0, from = 0; row < height; row++) {
      let to = ((top + (isBottomUp ? height - 1 - row : row)) * canvas.width + left) * 3;
      for (let column = 0; column < width; column++, from += channels, to += 3) {
        if (Number.isNaN(values[from])) canvas.pixels.set(NO_VALUE, to);
        else for (let part = 0; part < 3; part++) canvas.pixels[to + part] = levelOf(values[from + (part % channels)]);
      }
    }
  });
}
