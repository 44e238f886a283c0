import { asRawArrayError, RawArrayError } from "../array/errors.js";
import { warnOfSlips } from "../array/options.js";
import { asShape, checkedShape, elementCount, formatShape, type Shape } from "../array/shape.js";
import { hasCodecs, outputFormatOf } from "../formats/all.js";
import type { ArrayReader } from "../stream/reader.js";
import { type ConvertResult, rewrite } from "./convert.js";
import type { Input, InputOptions } from "./input/open-input.js";
import { withHeader } from "../stream/transforms/values.js";
import type { OutputOptions } from "./output/write-output.js";

export interface ReshapeOptions
  extends InputOptions, Pick<OutputOptions, "format" | "codec" | "overwrite" | "verify" | "onProgress"> {}

function resolveShape({ header, indices }: ArrayReader, wanted: Shape, options: InputOptions): number[] {
  if (indices) throw new RawArrayError("UNSUPPORTED", "is a ragged array, which cannot be reshaped");
  const open = Array.isArray(wanted) ? wanted.indexOf(-1) : -1;
  if (open >= 0 && open !== wanted.lastIndexOf(-1))
    throw new RawArrayError("INVALID_ARGUMENT", "only one length can be -1");
  const shape = checkedShape(open < 0 ? wanted : wanted.with(open, 1), header.dtype, options);
  const count = elementCount(header.shape);
  if (open >= 0) shape[open] = Math.floor(count / elementCount(shape));
  if (shape.every(Number.isInteger) && elementCount(shape) === count) return shape;
  const cause = `the ${count} values of shape ${formatShape(header.shape)} do not fill shape ${formatShape(wanted)} exactly`;
  throw new RawArrayError("INVALID_ARGUMENT", `${cause}; the lengths must multiply to ${count}`);
}

/**
 * Writes the same values in the same order under another row-major shape, of which one length may be -1.
 * RA keeps its codec, and with `overwrite` the output may be the input itself.
 */
export function reshape(
  input: Input,
  shape: Shape | number,
  output: string,
  options: ReshapeOptions = {},
): Promise<ConvertResult> {
  warnOfSlips("reshape", options);
  return rewrite(input, output, { ...options, mayBeOpenEnded: false }, (reader) => {
    try {
      const stream = withHeader(reader, { shape: resolveShape(reader, asShape(shape), options) });
      const keepsStorage = options.codec === undefined && hasCodecs(outputFormatOf(output, options.format));
      return { stream, options: keepsStorage ? reader.storage : {} };
    } catch (error) {
      throw asRawArrayError(error, reader.name);
    }
  });
}
