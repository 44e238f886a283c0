import { allocate } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { type NdArray, toNdArray } from "../array/ndarray.js";
import type { Selection } from "../array/selecting/selection.js";
import { byteLengthOf } from "../array/shape.js";
import type { ArrayReader, ReaderOptions } from "./reader.js";
import { readAllInto } from "./bytes/cursor.js";
import { type ProgressOptions, watched } from "./progress.js";
import { selectFrom, type SelectOptions } from "./transforms/select.js";
import { dequantizeStream } from "./transforms/values.js";

export interface ValueOptions extends ReaderOptions, ProgressOptions {
  /** The part to take, by NumPy's rules. */
  slice?: Selection;
  /** Gives a quantized file's integers instead of the floats that they stand for. */
  integers?: boolean;
}

/** @internal A reader's values in memory. The reader stays open. */
export async function readArray(reader: ArrayReader, options: ValueOptions & SelectOptions = {}): Promise<NdArray> {
  if (reader.indices) {
    const message = "is a ragged array, which has no single shape; open() it and get() its subarrays";
    throw new RawArrayError("UNSUPPORTED", message, { file: reader.name });
  }
  const part = options.slice === undefined ? reader : selectFrom(reader, options.slice, options);
  const stream = options.integers ? part : dequantizeStream(part);
  const bytes = allocate(byteLengthOf(stream.header), options, stream.name);
  return toNdArray(stream.header, await readAllInto(watched(stream, "reading", options), bytes));
}
