// What the search finds. All lengths are in bytes.
import type { Shape } from "../array/shape.js";

/** Whether integers are signed is settled last, since no estimate depends on it. */
export interface SampleType {
  width: number;
  isFloat: boolean;
  bigEndian: boolean;
}

/** How a stretch of bytes is read. A signal is a raster whose rows are its moments. */
export interface Model extends SampleType {
  /** All of a pixel's channels. */
  pixel: number;
  /** 0 where pixels follow each other without rows. */
  row: number;
}

/** `count` frames of whole rows, whose starts are `period` apart. */
export interface Raster {
  model: Model;
  start: number;
  rows: number;
  count: number;
  period: number;
}

export interface Range {
  start: number;
  end: number;
}

/** Equal for equal models. */
export const nameOf = ({ width, isFloat, bigEndian, pixel, row }: Model): string =>
  [width, isFloat, bigEndian, pixel, row].join();

export const rowBytesOf = ({ row, pixel }: Model): number => row || pixel;

export const rowShapeOf = ({ width, pixel, row }: Model): Shape =>
  [row / pixel, pixel / width].filter((length) => length > 1);

/** The bytes at which a sample may start. */
export const phasesOf = ({ width }: SampleType): number[] => [...Array(width).keys()];

export const frameBytesOf = ({ model, rows }: Raster): number => rows * rowBytesOf(model);

export const endOf = (raster: Raster): number =>
  raster.start + (raster.count - 1) * raster.period + frameBytesOf(raster);

export const remainderOf = (value: number, divisor: number): number => ((value % divisor) + divisor) % divisor;

/** The item with the lowest cost, and the first among equals. */
export function cheapest<Item>(items: readonly Item[], costOf: (item: Item) => number): Item {
  const costs = items.map(costOf);
  return items[costs.indexOf(Math.min(...costs))];
}
