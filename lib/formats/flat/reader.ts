import type { DType, RecordField } from "../../array/dtype.js";
import { elementTypeOf, type RecordLayout, swapsOf } from "../../array/records.js";
import { asRawArrayError, invalid, RawArrayError } from "../../array/errors.js";
import type { LimitOptions } from "../../array/limits.js";
import { asShape, byteLengthOf, checkedShape, formatShape, type Shape } from "../../array/shape.js";
import type { ByteSource } from "../../io/source.js";
import { contiguousReader, swappingFields } from "../../stream/readers/contiguous.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import { bareRun, type FileRuns } from "../../stream/runs.js";
import { warnOfLoss } from "../../stream/warnings.js";

/** What a file with no header cannot say itself. */
export interface FlatLayout<Type = DType | RecordLayout> {
  dtype: Type;
  fields?: readonly RecordField[];
  /** The first length may be -1, to take it from the file's size. By default the array has one axis. */
  shape?: Shape | number;
  /** Bytes to skip at the start. */
  offset?: number;
  endian?: "little" | "big";
}

/** @internal */
export function notWholeRows(bytes: number, rowBytes: number, file?: string): RawArrayError {
  const cause = `its ${bytes} bytes are not a whole number of rows of ${rowBytes} bytes`;
  return new RawArrayError("MISMATCH", `${cause}; check the dtype, shape and offset, or give the whole shape`, {
    file,
  });
}

function shapeWithin(available: number, layout: FlatLayout<DType>, options: LimitOptions): number[] {
  const dtype = layout.dtype;
  const shape = asShape(layout.shape ?? -1);
  if (!Array.isArray(shape) || shape[0] !== -1) return checkedShape(shape, dtype, options);
  const rowShape = checkedShape(shape.slice(1), dtype, options);
  const rowBytes = byteLengthOf({ dtype, shape: rowShape });
  if (available === 0) return [0, ...rowShape];
  if (available % rowBytes === 0) return [available / rowBytes, ...rowShape];
  throw notWholeRows(available, rowBytes);
}

function checkedFlatShape({ size }: ByteSource, layout: FlatLayout<DType>, options: LimitOptions): number[] {
  const { dtype, offset = 0, endian = "little" } = layout;
  if (endian !== "little" && endian !== "big") {
    throw invalid(`the byte order must be "little" or "big", not "${String(endian)}"`);
  }
  if (!Number.isSafeInteger(offset) || offset < 0 || offset > size) {
    throw invalid(`the offset must be a whole number from 0 to ${size}, not ${offset}`);
  }
  const shape = shapeWithin(size - offset, layout, options);
  const needed = offset + byteLengthOf({ dtype, shape });
  if (needed <= size) return shape;
  const cause = `has ${size} bytes, and ${dtype} of shape ${formatShape(shape)} needs ${needed}`;
  throw new RawArrayError("TRUNCATED", `${cause}; check the dtype, shape and offset`);
}

/** Reads bare row-major values. */
export async function openFlat(
  source: ByteSource,
  given: FlatLayout,
  options: ReaderOptions = {},
): Promise<ArrayReader> {
  const layout = { ...given, ...elementTypeOf(given.dtype) };
  const { dtype, fields, offset = 0, endian = "little" } = layout;
  let shape: number[];
  try {
    shape = checkedFlatShape(source, layout, options);
  } catch (error) {
    throw asRawArrayError(error, source.name);
  }
  const header = { dtype, shape, fields };
  const unread = source.size - offset - byteLengthOf(header);
  if (unread > 0) {
    warnOfLoss(options, `${source.name}: ${unread} bytes after ${dtype} of shape ${formatShape(shape)} are not read`);
  }
  const bigEndian = endian === "big";
  const stored = { format: "flat", header, details: { endian, offset }, offset, bigEndian };
  const bare = { offset, bigEndian, fortranOrder: false };
  const runs = (): FileRuns[] => [{ runs: [bareRun(header, bare, { swaps: bigEndian ? swapsOf(fields) : [] })] }];
  const reader = { ...contiguousReader(source, stored, options), bare, runs };
  return bigEndian && fields ? swappingFields(reader, header) : reader;
}
