import { gunzipAll } from "#zlib";
import { copyOverlap, wholeBox } from "../../array/selecting/box.js";
import { allocate, bytesOf, hasSignature, swapByteOrder } from "../../array/bytes.js";
import { dtypeInfo, itemSizeOf } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import { checkOptions, warnOfSlips } from "../../array/options.js";
import { checkLimit, limitOf, type LimitOptions } from "../../array/limits.js";
import { type NdArray, toNdArray } from "../../array/ndarray.js";
import { dequantizeBlock } from "../../array/values/quantize.js";
import { byteLengthOf } from "../../array/shape.js";
import { readFrame } from "../../codecs/frame.js";
import { unpackBits } from "./classic/bits.js";
import { readContents } from "./packed/contents.js";
import { ORIGINAL } from "./packed/sections.js";
import { chunkError, filledRows, placeOf } from "./tiles/chunks.js";
import { decodeDescriptions } from "./trailer/description.js";
import { identifyDialect } from "./classic/dialect.js";
import { Expander } from "./classic/expander.js";
import { BIG_ENDIAN, BITS, dataOffsetOf, PACKED, type RaHeader, readHeader } from "./header.js";
import { type Extent, readFromMemory, type Reading } from "./reading.js";
import { arrayHeaderOf, readTail, type Tail } from "./trailer/tail.js";

export interface DecodeRaOptions extends LimitOptions {
  /** For a file saved with `decimals` or `step`: give the stored integers and their `quantization`, not floats. */
  integers?: boolean;
  /** Hears of what was read in spite of a flaw, and of what is not kept. */
  onWarning?: (message: string) => void;
}

interface Contents {
  header: RaHeader;
  values: Uint8Array;
  tail: Tail;
}

function contentOf(bytes: Uint8Array, options: DecodeRaOptions): Uint8Array {
  const array = limitOf("maxArrayBytes", options);
  const metadata = limitOf("maxMetadataBytes", options);
  const most = Math.min(array + metadata, limitOf("maxDecompressedBytes", options));
  const content = gunzipAll(bytes, most);
  const length = content?.length ?? most + 1;
  checkLimit("maxDecompressedBytes", length, "the decompressed size so far", options);
  checkLimit("maxArrayBytes", content ? 0 : length, "the decompressed array's size so far", options);
  return content as Uint8Array;
}

function* decodeClassic(file: Extent, header: RaHeader, options: DecodeRaOptions): Reading<Contents> {
  const dialect = yield* identifyDialect(file, header, options);
  const values = allocate(byteLengthOf(header), options);
  const bigEndian = (header.flags & BIG_ENDIAN) !== 0;
  let end = dataOffsetOf(header) + header.size;
  if (dialect.codec === "raw") {
    const data = yield { position: dataOffsetOf(header), length: header.size };
    if (header.flags & BITS) unpackBits(data, 0, values, bigEndian);
    else values.set(data);
  } else {
    const expander = new Expander(file, header, dialect.codec, dialect.end);
    yield* expander.fill(values);
    end = yield* expander.finish();
  }
  if (bigEndian && dialect.codec !== "varint") swapByteOrder(values, dtypeInfo(header.dtype).wordSize);
  return { header, values, tail: yield* readTail(file, end, options) };
}

function* decodePacked(file: Extent, stored: RaHeader, options: DecodeRaOptions): Reading<Contents> {
  const { chunks, tail, state } = yield* readContents(file, stored, options);
  if (state?.commit.sections.some(({ type, name }) => type === ORIGINAL && name === "guessed")) {
    const message =
      'holds a file whose format rawarray does not read, and no array; "rawarray unpack" gives the file back';
    throw new RawArrayError("UNSUPPORTED", message);
  }
  const { header } = chunks;
  if (chunks.check) yield* chunks.check();
  const values = allocate(byteLengthOf(header), options);
  for (let row = 0; row < filledRows(header);) {
    const band = yield* chunks.bandAt(row);
    for (let number = 0; number < band.grid.count; number++) {
      const box = band.grid.boxOf(number);
      const range = yield* band.locate(number);
      try {
        const tile = range && readFrame(yield range, placeOf(band, number));
        if (tile) copyOverlap(tile, box, values, wholeBox(header.shape), itemSizeOf(header.dtype));
      } catch (error) {
        throw chunkError(box, error);
      }
    }
    row = band.grid.endRow;
  }
  return { header, values, tail };
}

function* decodeFile(file: Extent, options: DecodeRaOptions): Reading<NdArray> {
  const first = yield* readHeader(file, options);
  const {
    header: stored,
    values,
    tail,
  } = yield* (first.flags & PACKED ? decodePacked : decodeClassic)(file, first, options);
  const description = decodeDescriptions(tail.bodies, stored.dtype, options);
  if (description.ragged) throw new RawArrayError("UNSUPPORTED", "this is a ragged array; read it with open()");
  const { quantization, ...header } = arrayHeaderOf(stored, description, tail);
  if (!quantization || options.integers) return toNdArray({ ...header, quantization }, values);
  return toNdArray({ ...header, dtype: quantization.dtype }, dequantizeBlock(values, quantization, header.dtype));
}

/**
 * The array in the bytes of an RA file of any dialect, gzipped or not. It shares no memory with them.
 * @example const { dtype, shape, data } = decodeRa(await file.arrayBuffer());
 */
export function decodeRa(input: ArrayBufferView | ArrayBufferLike, options: DecodeRaOptions = {}): NdArray {
  warnOfSlips("decodeRa", options);
  if (!ArrayBuffer.isView(input) && !/ArrayBuffer]$/.test(Object.prototype.toString.call(input))) {
    throw new RawArrayError("INVALID_ARGUMENT", "decodeRa takes a file's bytes; for a path, URL or Blob use read()");
  }
  checkOptions(options, "decodeRa(bytes, { integers: true })");
  const given = ArrayBuffer.isView(input) ? bytesOf(input) : new Uint8Array(input);
  const bytes = hasSignature(given, "\x1f\x8b\x08") ? contentOf(given, options) : given;
  return readFromMemory(bytes, decodeFile({ name: "(bytes)", size: bytes.length }, options));
}
