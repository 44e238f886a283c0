import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { itemSizeOf } from "../../array/dtype.js";
import { asRawArrayError, RawArrayError } from "../../array/errors.js";
import { checkLimit } from "../../array/limits.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { type Swap, swapFields } from "../../array/records.js";
import { byteLengthOf, checkedShape } from "../../array/shape.js";
import { type ByteSource, readBytes } from "../../io/source.js";
import { contiguousReader } from "../../stream/readers/contiguous.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { bareRun, type Run } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";
import { decodeLatin1, decodeText } from "../../array/text.js";
import { formatDescr, parseDescr } from "./descr.js";
import { type Literal, parseLiteral } from "./literal.js";

export const NPY_SIGNATURE = "\x93NUMPY";

async function readDictionary(
  source: ByteSource,
  options: ReaderOptions,
): Promise<{ version: number; entries: Map<string, Literal>; end: number }> {
  const head = await readBytes(source, 0, 8);
  if (!hasSignature(head, NPY_SIGNATURE)) throw new RawArrayError("UNKNOWN_FORMAT", "is not an NPY file");
  const version = head[6];
  if (version < 1 || version > 3 || head[7] !== 0) {
    throw new RawArrayError("UNSUPPORTED", `is NPY version ${version}.${head[7]}; save it as version 1, 2 or 3`);
  }
  const field = dataViewOf(await readBytes(source, 8, version === 1 ? 2 : 4));
  const length = version === 1 ? field.getUint16(0, true) : field.getUint32(0, true);
  checkLimit("maxMetadataBytes", length, "the header's size in bytes", options);
  const bytes = await readBytes(source, 8 + field.byteLength, length);
  const entries = parseLiteral(version === 3 ? decodeText(bytes) : decodeLatin1(bytes));
  if (!(entries instanceof Map) || typeof entries.get("fortran_order") !== "boolean") {
    throw new RawArrayError("CORRUPT", "the NPY header is damaged: it needs descr, fortran_order and shape");
  }
  return { version, entries, end: 8 + field.byteLength + length };
}

/** Each field of a record has a byte order of its own. */
function withSwappedFields(reader: ArrayReader, swaps: Swap[]): ArrayReader {
  const itemSize = itemSizeOf(reader.header.dtype);
  const swap = (bytes: Uint8Array): Uint8Array => swapFields(bytes, itemSize, swaps);
  return {
    ...reader,
    readBox: async (box) => swap(await reader.readBox(box)),
    async *blocks() {
      for await (const block of reader.blocks()) yield swap(block.slice());
    },
  };
}

export async function openNpy(source: ByteSource, options: ReaderOptions = {}): Promise<ArrayReader & { run: Run }> {
  try {
    const { version, entries, end } = await readDictionary(source, options);
    const { dtype, fields, swaps, text } = parseDescr(entries.get("descr"));
    const header: ArrayHeader = { dtype, shape: checkedShape(entries.get("shape"), dtype, options, source.name) };
    if (fields?.length) header.fields = fields;
    // Nesting, titles and text fields are more than `fields` can say.
    if (fields && text !== formatDescr(dtype, fields)) header.metadata = { npy: { descr: text } };
    const unread = source.size - end - byteLengthOf(header);
    if (unread > 0) {
      warnOfLoss(options, `${source.name}: the ${unread} bytes after the array, perhaps more arrays, are not kept`);
    }
    const fortranOrder = entries.get("fortran_order") === true;
    const details = { version, endian: swaps.length > 0 ? "big" : "little", order: fortranOrder ? "F" : "C" };
    const bigEndian = !fields && swaps.length > 0;
    const reader = contiguousReader(
      source,
      { format: "npy", header, details, offset: end, bigEndian, fortranOrder },
      options,
    );
    const bare = { offset: end, bigEndian, fortranOrder };
    const run = bareRun(header, bare, fields && { swaps });
    const values = fields && swaps.length > 0 ? withSwappedFields(reader, swaps) : { ...reader, bare };
    return { ...values, run, runs: () => [{ runs: [run] }] };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  }
}
