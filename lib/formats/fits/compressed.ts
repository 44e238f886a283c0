// An image that is kept as compressed tiles in the rows of a table, as fpack writes it.
import { inflateAll } from "#zlib";
import { advanceIndex, type Box, wholeBox } from "../../array/selecting/box.js";
import { allocate, bytesOf, dataViewOf, swapByteOrder, unshuffled, viewAs } from "../../array/bytes.js";
import { type DType, dtypeInfo } from "../../array/dtype.js";
import { checkLimit } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { bytesFromNumbers, numbersFromBytes } from "../../array/values/numbers.js";
import { byteLengthOf, elementCount, type Shape } from "../../array/shape.js";
import { GZIP_TRAILER_BYTES, gzipHeaderLength } from "../../compression/deflate/gzip-header.js";
import { withReadAhead } from "../../io/read-ahead.js";
import { type ByteSource, readBytes } from "../../io/source.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import type { Extent, Recipe, Run } from "../../stream/runs.js";
import { readingTiles, tileAt } from "../shared/tiles.js";
import { restoreFloats } from "./dither.js";
import { decodeRice } from "./rice.js";
import { openTable, type Row, type Table, WINDOW_BYTES } from "./table.js";
import { TYPES } from "./types.js";
import { bitpixOf, countOf, damaged, type Unit } from "./units.js";

/** The methods that are read, by ZCMPTYPE. */
export const METHODS = new Set(["RICE_1", "RICE_ONE", "GZIP_1", "GZIP_2", "NOCOMPRESS"]);

/** The cards of the table and of the compression, which say nothing of the image. */
export const OF_THE_TABLE =
  /^(TFIELDS|THEAP|T(TYPE|FORM|UNIT)\d+|Z(IMAGE|CMPTYPE|BITPIX|NAXIS\d*|TILE\d+|NAME\d+|VAL\d+|MASKCMP|QUANTIZ|DITHER0|SIMPLE|TENSION|EXTEND|BLOCKED|[PG]COUNT|HECKSUM|DATASUM|SCALE|ZERO|BLANK))$/;

const MAX_GZIP_HEADER_BYTES = 256;

function parameterOf(cards: Metadata, name: string, fallback: number): number {
  const key = Object.keys(cards).find((each) => /^ZNAME\d+$/.test(each) && String(cards[each]).toUpperCase() === name);
  return key ? countOf(cards, key.replace("NAME", "VAL")) : fallback;
}

function gunzip(bytes: Uint8Array, count: number): Uint8Array {
  const content = inflateAll(bytes, "gzip", 8 * count);
  if (!content || content.length % count !== 0) throw damaged("a tile has the wrong number of values");
  return content;
}

/** Big-endian values, whose width shows only in their length, as little-endian values of `dtype`. */
function asValues(bytes: Uint8Array, count: number, dtype: DType): Uint8Array {
  const width = bytes.length / count;
  const [found] = TYPES[8 * width * (dtypeInfo(dtype).kind === "float" ? -1 : 1)] ?? [];
  if (!found) throw damaged("a tile has the wrong number of values");
  swapByteOrder(bytes, width);
  return found === dtype ? bytes : bytesFromNumbers(dtype, numbersFromBytes(found, bytes));
}

function openTiles(
  source: ByteSource,
  unit: Unit,
  shape: Shape,
): { table: Table; tileShape: Shape; counts: Shape; isRounded: boolean } {
  const { cards } = unit;
  const table = openTable(source, unit);
  const tileShape = shape.map((length, axis) => {
    const number = shape.length - axis;
    return Math.min(length, countOf(cards, `ZTILE${number}`, number === 1 ? length : 1));
  });
  const counts = shape.map((length, axis) => Math.ceil(length / tileShape[axis]));
  if (elementCount(counts) !== table.rows) throw damaged("its table does not have a row for each tile");
  const isScaled = (table.has("ZSCALE") || "ZSCALE" in cards) && cards.ZQUANTIZ !== "NONE";
  return { table, tileShape, counts, isRounded: isScaled && bitpixOf(cards, "Z") < 0 };
}

/** Where the deflate data of a gzip tile lies, if it holds `size` bytes. */
async function deflateDataIn(
  source: ByteSource,
  { position, length }: Extent,
  size: number,
): Promise<Extent | undefined> {
  const start = gzipHeaderLength(await readBytes(source, position, Math.min(length, MAX_GZIP_HEADER_BYTES)));
  const end = length - GZIP_TRAILER_BYTES;
  if (start === undefined || start >= end) return undefined;
  const stated = dataViewOf(await readBytes(source, position + length - 4, 4)).getUint32(0, true);
  return stated === size ? { position: position + start, length: end - start } : undefined;
}

/** `bare` has the steps from the values to an uncompressed image. A compression that is named in words cannot be made again. */
export async function* runsOfTiles(file: ByteSource, unit: Unit, shape: Shape, bare: Recipe): AsyncGenerator<Run> {
  const { table, tileShape, counts, isRounded } = openTiles(file, unit, shape);
  const method = String(unit.cards.ZCMPTYPE);
  if (isRounded || method.startsWith("RICE")) {
    const compression = method.startsWith("RICE") ? "Rice" : "tiles of rounded floats";
    return yield { position: unit.offset, length: unit.length, box: wholeBox(shape), recipe: { compression } };
  }
  const source = withReadAhead(file, WINDOW_BYTES);
  const gzipped = { ...bare, compression: "deflate" };
  const coded = method === "NOCOMPRESS" ? bare : { ...gzipped, isShuffled: method === "GZIP_2" };
  const widened = { compression: "tiles of another type than the image's" };
  const columns = Object.entries({ COMPRESSED_DATA: coded, GZIP_COMPRESSED_DATA: gzipped, UNCOMPRESSED_DATA: bare });
  const index = shape.map(() => 0);
  for (let number = 0; number < table.rows; number++, advanceIndex(index, counts)) {
    const row = await table.row(number);
    const [column, recipe] = columns.find(([name]) => row.extent(name)) ?? columns[0];
    const extent = row.extent(column);
    if (!extent) throw damaged(`tile ${number + 1} has no data`);
    const box = tileAt(index, tileShape, shape);
    const size = (elementCount(box.shape) * Math.abs(bitpixOf(unit.cards, "Z"))) / 8;
    const found = recipe.compression ? await deflateDataIn(source, extent, size) : extent.length === size && extent;
    yield found ? { ...found, box, recipe } : { ...extent, box, recipe: widened };
  }
}

/** Gives the values in the stored type, without the offset of unsigned data. */
export function readingCompressed(
  source: ByteSource,
  unit: Unit,
  header: ArrayHeader,
  options: ReaderOptions,
): Pick<ArrayReader, "readBox" | "blocks"> {
  const { cards } = unit;
  const [dtype] = TYPES[bitpixOf(cards, "Z")] as DType[];
  const { table, tileShape, isRounded } = openTiles(source, unit, header.shape);
  checkLimit("maxDecompressedBytes", byteLengthOf(header), "the image's size in bytes", options);
  const valueBytes = parameterOf(cards, "BYTEPIX", 4);
  const blockLength = parameterOf(cards, "BLOCKSIZE", 32);

  function expand(bytes: Uint8Array, count: number, type: DType): Uint8Array {
    if (cards.ZCMPTYPE === "NOCOMPRESS") return asValues(bytes, count, type);
    if (cards.ZCMPTYPE === "GZIP_1") return asValues(gunzip(bytes, count), count, type);
    if (cards.ZCMPTYPE === "GZIP_2") {
      const planes = gunzip(bytes, count);
      return asValues(unshuffled(planes, planes.length / count), count, type);
    }
    if (dtypeInfo(type).kind === "float") throw damaged("its floats are coded by Rice but have no scale");
    const integers = decodeRice(bytes, count, valueBytes, blockLength);
    if (type === "int16" || type === "uint8")
      return bytesOf(new (type === "int16" ? Int16Array : Uint8Array)(integers));
    return type === "int32" ? bytesOf(integers) : bytesFromNumbers(type, integers);
  }

  function unround(integers: Uint8Array, row: Row, number: number, box: Box): Uint8Array {
    const setting = (key: string): number | undefined =>
      row.number(key) ?? (key in cards ? Number(cards[key]) : undefined);
    const floats = allocate(byteLengthOf({ dtype, shape: box.shape }), options);
    restoreFloats(viewAs("int32", integers), viewAs(dtype as "float32" | "float64", floats), {
      method: String(cards.ZQUANTIZ),
      scale: setting("ZSCALE") ?? 1,
      zero: setting("ZZERO") ?? 0,
      blank: setting("ZBLANK") ?? setting("BLANK"),
      draw: number + countOf(cards, "ZDITHER0", 1) - 1,
    });
    return floats;
  }

  async function decode(number: number, box: Box): Promise<Uint8Array> {
    const row = await table.row(number);
    const count = elementCount(box.shape);
    checkLimit("maxArrayBytes", byteLengthOf({ dtype, shape: box.shape }), "a tile's size in bytes", options);
    const coded = await row.array("COMPRESSED_DATA");
    if (coded)
      return isRounded ? unround(expand(coded, count, "int32"), row, number, box) : expand(coded, count, dtype);
    // A tile that could not be rounded lies in another column.
    const gzipped = await row.array("GZIP_COMPRESSED_DATA");
    const plain = gzipped ? gunzip(gzipped, count) : await row.array("UNCOMPRESSED_DATA");
    if (!plain) throw damaged(`tile ${number + 1} has no data`);
    return asValues(plain, count, dtype);
  }

  return readingTiles({ name: source.name, header, tileShape, decode }, options);
}
