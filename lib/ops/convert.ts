import type { DType } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import type { Selection } from "../array/selection.js";
import { byteLengthOf, type Shape } from "../array/shape.js";
import { PICTURE_NOTICE } from "../formats/foreign.js";
import { isRaFormat, type OutputFormat } from "../formats/output-format.js";
import type { ArrayReader, ArrayStream } from "../formats/reader.js";
import { type Input, type InputOptions, localPathOf, withInput } from "./open-input.js";
import { replacesInput, sizeOnDisk } from "./paths.js";
import { selectFrom } from "./select.js";
import { transposeStream } from "./transpose.js";
import { checkOutputOptions, type OutputOptions, writeOutput } from "./write-output.js";

export interface ConvertOptions extends InputOptions, OutputOptions {
  /** The part to take, by NumPy's rules. */
  slice?: Selection;
  /** Reverses the order of the axes, after any slice. */
  transpose?: boolean;
}

export interface ConvertResult {
  input: string;
  inputFormat: string;
  output: string;
  outputFormat: OutputFormat;
  /** Of the values that the output reads back as. */
  dtype: DType;
  shape: Shape;
  /** The size of those values in memory, with a ragged array's indices. */
  arrayBytes: number;
  outputBytes: number;
  /** Whether the output was read back and compared. */
  verified: boolean;
  seconds: number;
}

const PICTURE_FORMATS = ["png", "tiff", "frames"];

/** The options with which the output may hold less than the input. */
const LOSING_OPTIONS = ["slice", "dtype", "decimals", "step", "integers", "flat"] as const;

/** An RA file may be replaced by one that holds all that it did, and is then always read back first. */
function checkInPlace(reader: ArrayReader, output: string, format: OutputFormat, options: ConvertOptions): void {
  const losing = LOSING_OPTIONS.some((name) => options[name] !== undefined && options[name] !== false);
  const keepsAll = reader.format === "ra" && isRaFormat(format) && !losing && options.metadata !== false;
  if (keepsAll && options.overwrite) return;
  const wayOut = keepsAll
    ? "choose another name for the output, or rewrite it in place with --force (overwrite: true)"
    : "only an RA file can be rewritten in place, and only without loss, so choose another name for the output";
  throw new RawArrayError(keepsAll ? "EXISTS" : "INVALID_ARGUMENT", `is the input itself; ${wayOut}`, { file: output });
}

/** @internal `convert`, with one more change to the stream before it is written. */
export async function rewrite(
  input: Input,
  output: string,
  options: ConvertOptions,
  change: (reader: ArrayReader) => { stream: ArrayStream; options?: OutputOptions },
): Promise<ConvertResult> {
  const started = performance.now();
  const outputFormat = checkOutputOptions(output, options);
  const inPlace = await replacesInput(localPathOf(input), output);
  return withInput(input, options, async (reader) => {
    if (inPlace) checkInPlace(reader, output, outputFormat, options);
    const verified = inPlace || options.verify === true;
    const { stream, options: chosen } = change(reader);
    const stored = await writeOutput(stream, output, { ...options, ...chosen, verify: verified });
    if (PICTURE_FORMATS.includes(reader.format) && !PICTURE_FORMATS.includes(outputFormat))
      options.onWarning?.(PICTURE_NOTICE);
    const values = { dtype: stored.quantization?.dtype ?? stored.dtype, shape: stored.shape };
    return {
      input: reader.name,
      inputFormat: reader.format,
      output,
      outputFormat,
      ...values,
      arrayBytes: byteLengthOf(values) + (stream.indices ? byteLengthOf(stream.indices.header) : 0),
      outputBytes: await sizeOnDisk(output),
      verified,
      seconds: (performance.now() - started) / 1000,
    };
  });
}

/** Writes an array of any format in the format that `output`'s extension names, a block at a time. */
export function convert(input: Input, output: string, options: ConvertOptions = {}): Promise<ConvertResult> {
  return rewrite(input, output, options, (reader) => {
    const part = options.slice === undefined ? reader : selectFrom(reader, options.slice, options);
    return { stream: options.transpose ? transposeStream(part, { ...options, near: output }) : part };
  });
}
