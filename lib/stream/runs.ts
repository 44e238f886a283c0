// Where a file's values lie and how they became its bytes, in terms that know no format.
// A reader only reports this. lib/originals keeps every other byte, and puts the file together again.
import { type Box, wholeBox } from "../array/selecting/box.js";
import type { ArrayHeader } from "../array/ndarray.js";
import type { Swap } from "../array/records.js";
import { byteLengthOf, type Shape } from "../array/shape.js";

export interface Extent {
  position: number;
  length: number;
}

/** The steps from a box's row-major little-endian values to stored bytes, in the order in which they are taken. */
export interface Recipe {
  /** A compressed run has the passes of an interlaced PNG. Each is a run with `steps`. */
  isInterlaced?: boolean;
  /** Only every so many values along each axis are stored. Such a run must be small, since it is never split. */
  steps?: readonly number[];
  /** No row lies above the first, for PNG's filters. */
  isTop?: boolean;
  /** The array's axes as they are stored, the slowest first. */
  axes?: readonly number[];
  /** The values in a stored row, padding included: a product of the last stored axes. By default a run is one row. */
  rowLength?: number;
  /** The highest bit of each value is inverted, which is how a signed type holds unsigned values. */
  flipsSign?: boolean;
  /** Only so many low bits of each integer count. The file may fill the others with zeros or with the sign. */
  usedBits?: number;
  /** Each integer is moved up by so many bits, and zeros come in below. */
  shift?: number;
  /** "horizontal" and "floating point" are TIFF's predictors. "png" puts a filter on each row, after all steps to `bits`. */
  predictor?: "horizontal" | "floating point" | "png";
  /** The values that lie together as one pixel, for a predictor. */
  samples?: number;
  bigEndian?: boolean;
  /** The big-endian parts of a record. */
  swaps?: readonly Swap[];
  /** Only so many low bits of each value are stored, whatever the byte order. Each row starts on a new byte. */
  bits?: number;
  /** Those bits go lowest first, into the lowest free bits of a byte. Otherwise both go highest first. */
  lowBitsFirst?: boolean;
  /** A row's bytes are sorted by their place in a value, as HDF5 shuffles a chunk: all first bytes, then all second. */
  isShuffled?: boolean;
  /** "zlib" is "deflate" with zlib's header and checksum. Any other name, such as "JPEG", cannot be made again. */
  compression?: "packbits" | "lzw" | "zlib" | "deflate" | (string & {});
  /** The bits of each stored byte are in reverse order. */
  isBitReversed?: boolean;
  /** The bytes may hold more than the values say, as where a reader masks unused bits, so they must be compared. */
  mayDiffer?: boolean;
}

/** The passes of an interlaced PNG: the first row and column of each, and its steps. */
export const PNG_PASSES = [
  { top: 0, left: 0, down: 8, across: 8 },
  { top: 0, left: 4, down: 8, across: 8 },
  { top: 4, left: 0, down: 8, across: 4 },
  { top: 0, left: 2, down: 4, across: 4 },
  { top: 2, left: 0, down: 4, across: 2 },
  { top: 0, left: 1, down: 2, across: 2 },
  { top: 1, left: 0, down: 2, across: 1 },
];

/** Bytes of a file that hold one box of one array. */
export interface Run extends Extent {
  /** Further bytes that go on where these end, as a PNG's later chunks of data do. */
  more?: readonly Extent[];
  /** By default, the reader's own array. */
  member?: string;
  /** It lies within the array. */
  box: Box;
  /** The stored shape, by the array's axes, where it is larger than the box's: that of a tile at the edge. */
  padded?: Shape;
  /** Bytes that come before the values once the run is decompressed, such as a header. Others may follow them. */
  skip?: number;
  /** Runs that share a recipe should share the object. */
  recipe: Recipe;
}

/** What some bytes hold, in any order. */
export interface Contents {
  runs: Iterable<Run> | AsyncIterable<Run>;
  /** Deflate data that is not just one run. It is asked for after the runs, and nests at most two deep. */
  streams?: Iterable<DeflateStream> | AsyncIterable<DeflateStream>;
}

/** Raw deflate data, with no header or checksum. The positions of its runs, if it has any, are within its content. */
export interface DeflateStream extends Extent, Contents {
  /** Further bytes that go on where these end. */
  more?: readonly Extent[];
  contentSize: number;
}

/** The runs of one file. Their positions are within what a gzip, bzip2 or xz wrapper holds. */
export interface FileRuns extends Contents {
  /** Its path within an input folder, or its name beside an input file. By default, the input file itself. */
  file?: string;
}

export interface BareValues {
  offset: number;
  bigEndian?: boolean;
  /** The first axis varies fastest. */
  fortranOrder?: boolean;
}

/** The one run of an array whose values lie bare. `recipe` adds steps. */
export function bareRun(
  header: Pick<ArrayHeader, "dtype" | "shape">,
  { offset, bigEndian, fortranOrder }: BareValues,
  recipe?: Recipe,
): Run {
  const axes = fortranOrder ? [...header.shape.keys()].reverse() : undefined;
  const box = wholeBox(header.shape);
  return { position: offset, length: byteLengthOf(header), box, recipe: { axes, bigEndian, ...recipe } };
}

/** A frame's runs as those of the stack in which it has the place `index`. */
export async function* runsOfFrame(runs: FileRuns["runs"], index: number): AsyncGenerator<Run> {
  const recipes = new Map<Recipe, Recipe>();
  for await (const run of runs) {
    const { box, padded, recipe } = run;
    const stacked = recipes.get(recipe) ?? {
      ...recipe,
      axes: recipe.axes && [0, ...recipe.axes.map((axis) => axis + 1)],
    };
    recipes.set(recipe, stacked);
    const place = { start: [index, ...box.start], shape: [1, ...box.shape] };
    yield { ...run, box: place, padded: padded && [1, ...padded], recipe: stacked };
  }
}
