// The plot of an array with one axis.
import { throwIfAborted } from "../../array/errors.js";
import { elementCount } from "../../array/shape.js";
import { type ArrayReader, blocksFromBoxes } from "../../stream/reader.js";
import { type Canvas, newCanvas } from "./paint.js";
import { magnitudes } from "./planes.js";

const MAX_WIDTH = 1024;
const MARGIN = 3;
const INK = [20, 70, 160];
const ZERO_LINE = [200, 200, 200];

/** The least and greatest finite value in each of `bins` equal stretches, so that no spike is lost. */
async function envelope(reader: ArrayReader, bins: number, signal?: AbortSignal): Promise<Float64Array[]> {
  const count = elementCount(reader.header.shape);
  const lows = new Float64Array(bins).fill(Infinity);
  const highs = new Float64Array(bins).fill(-Infinity);
  let position = 0;
  for await (const block of blocksFromBoxes(reader)) {
    throwIfAborted(signal, reader.name);
    for (const value of magnitudes(reader.header.dtype, block)) {
      const bin = Math.floor((position++ * bins) / count);
      if (!Number.isFinite(value)) continue;
      lows[bin] = Math.min(lows[bin], value);
      highs[bin] = Math.max(highs[bin], value);
    }
  }
  return [lows, highs];
}

/** The value axis spans the data. Where there is no finite value, the line has a gap. */
export async function plotSignal(reader: ArrayReader, size: number, signal?: AbortSignal): Promise<Canvas> {
  const width = Math.min(size, MAX_WIDTH);
  const canvas = newCanvas(width, Math.floor(width / 2));
  const bins = Math.min(width, elementCount(reader.header.shape));
  const [lows, highs] = await envelope(reader, bins, signal);
  const least = Math.min(...lows);
  const most = Math.max(...highs);
  const rowOf = (value: number): number =>
    Math.round(
      MARGIN +
        (canvas.height - 1 - 2 * MARGIN) * (most > least ? (most / 2 - value / 2) / (most / 2 - least / 2) : 0.5),
    );
  const binOf = (column: number): number => Math.floor((Math.max(0, column) * bins) / width);
  for (let column = 0; column < width; column++) {
    if (least < 0 && most > 0) canvas.pixels.set(ZERO_LINE, (rowOf(0) * width + column) * 3);
    const bin = binOf(column);
    const before = binOf(column - 1);
    if (lows[bin] > highs[bin]) continue;
    // Each stroke reaches to the one before it, so that the line is unbroken.
    const joined = lows[before] > highs[before] ? bin : before;
    const top = rowOf(Math.max(highs[bin], lows[joined]));
    const bottom = rowOf(Math.min(lows[bin], highs[joined]));
    for (let row = top; row <= bottom; row++) canvas.pixels.set(INK, (row * width + column) * 3);
  }
  return canvas;
}
