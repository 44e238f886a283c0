// Where the chunks of a packed file are, in terms that suit both container versions and a salvaged file.
import { type Box, formatBox } from "../../../array/selecting/box.js";
import { RawArrayError } from "../../../array/errors.js";
import { byteLengthOf, type Shape } from "../../../array/shape.js";
import type { ChunkPlace, Place } from "../../../codecs/frame.js";
import type { PackedCodec } from "../../../codecs/tiling.js";
import type { RaHeader } from "../header.js";
import type { ByteRange, Reading } from "../reading.js";
import type { TileGrid } from "./grid.js";

/** Some rows of the array, which are cut into tiles by themselves. */
export interface Band extends Omit<Place, "number"> {
  grid: TileGrid;
  /** Undefined for a chunk that is lost, whose values read as zero. */
  locate(number: number): Reading<ByteRange | undefined>;
}

export interface Chunks {
  header: RaHeader;
  codec: PackedCodec;
  /** Of the largest tile. */
  tileShape: Shape;
  count: number;
  bandAt(row: number): Reading<Band>;
  /** Checks what reading the values would not. It runs before all of them are read. */
  check?(): Reading<void>;
}

/** The length of the first axis. An array with no axes counts as one row. */
export const rowsOf = ({ shape }: { shape: Shape }): number => shape[0] ?? 1;

export const withRows = (shape: Shape, rows: number): Shape => (shape.length > 0 ? shape.with(0, rows) : shape);

/** The rows that have values. */
export const filledRows = (header: RaHeader): number => (byteLengthOf(header) > 0 ? rowsOf(header) : 0);

export function placeOf({ kind, seed, label, grid }: Omit<Band, "locate">, number: number): ChunkPlace {
  return { kind, number, seed, label, tile: grid.tileOf(number) };
}

/** Names the region that a chunk's failure concerns. */
export function chunkError(box: Box, error: unknown): unknown {
  if (!(error instanceof RawArrayError) || error.code !== "CORRUPT") return error;
  const chunk = `the chunk with the values at ${formatBox(box)}`;
  const message = `${chunk} is damaged (${error.message}); \`rawarray repair\` saves what is intact`;
  return new RawArrayError("CORRUPT", message, { cause: error });
}
