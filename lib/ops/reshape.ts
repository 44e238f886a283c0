import { asRawArrayError, invalid, RawArrayError } from "../array/errors.js";
import { checkOptions, warnOfSlips } from "../array/options.js";
import { asShape, checkedShape, elementCount, formatShape, type Shape } from "../array/shape.js";
import { hasCodecs } from "../formats/all.js";
import type { ArrayReader, ArrayStream } from "../stream/reader.js";
import { type ConvertResult, openingFor, targetFor, warnOfPicture, writeFrom } from "./convert.js";
import { type Input, type InputOptions, withInput } from "./input/open-input.js";
import { withHeader } from "../stream/transforms/values.js";
import type { OutputOptions } from "./output/write-output.js";

export interface ReshapeOptions
  extends InputOptions, Pick<OutputOptions, "format" | "codec" | "overwrite" | "verify" | "onProgress"> {}

function resolveShape({ header, indices }: ArrayReader, wanted: Shape, options: InputOptions): number[] {
  if (indices) throw new RawArrayError("UNSUPPORTED", "is a ragged array, which cannot be reshaped");
  const open = Array.isArray(wanted) ? wanted.indexOf(-1) : -1;
  if (open >= 0 && open !== wanted.lastIndexOf(-1)) throw invalid("only one length can be -1");
  const shape = checkedShape(open < 0 ? wanted : wanted.with(open, 1), header.dtype, options);
  const count = elementCount(header.shape);
  if (open >= 0) shape[open] = Math.floor(count / elementCount(shape));
  if (shape.every(Number.isInteger) && elementCount(shape) === count) return shape;
  const cause = `the ${count} values of shape ${formatShape(header.shape)} do not fill shape ${formatShape(wanted)} exactly`;
  throw invalid(`${cause}; the lengths must multiply to ${count}`);
}

/**
 * Writes the same values in the same order under another row-major shape, of which one length may be -1.
 * RA keeps its codec, and with `overwrite` the output may be the input itself.
 */
export async function reshape(
  input: Input,
  shape: Shape | number,
  output: string,
  options: ReshapeOptions = {},
): Promise<ConvertResult> {
  warnOfSlips("reshape", options);
  checkOptions(options, "reshape(input, shape, output, { overwrite: true })");
  const target = await targetFor(input, output, options);
  const isRa = hasCodecs(target.format);
  return withInput(input, { ...openingFor(options), mayBeOpenEnded: false, takesGuesses: false }, async (reader) => {
    let stream: ArrayStream;
    try {
      stream = withHeader(reader, { shape: resolveShape(reader, asShape(shape), options) });
    } catch (error) {
      throw asRawArrayError(error, reader.name);
    }
    const storage = options.codec === undefined && isRa ? reader.storage : {};
    const result = await writeFrom(reader, stream, target, { ...options, ...storage });
    if (isRa) warnOfPicture(reader, options);
    return result;
  });
}
