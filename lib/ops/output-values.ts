// Decides which values and which header an output gets.
import { type DType, dtypeInfo } from "../array/dtype.js";
import { copyMetadata, type Metadata, mergeMetadata } from "../array/metadata.js";
import type { Precision } from "../array/quantize.js";
import type { ArrayStream, ReaderOptions } from "../formats/reader.js";
import { castStream, dequantizeStream, quantizeStream, withFiniteCodes, withHeader } from "./values.js";

export interface OutputValueOptions extends Precision, ReaderOptions {
  /** Casts the values. A cast that would change more than a value's fraction is refused, unless `lossy` is set. */
  dtype?: DType;
  lossy?: boolean;
  /** Writes quantized values as plain integers, without their step. */
  integers?: boolean;
  /** Entries to add to the array's metadata; or `false` to write none, and nothing else after an RA file's data. */
  metadata?: Metadata | false;
}

/** @internal What the output can record besides the values. */
export interface OutputAbilities {
  step: boolean;
  nonFiniteCodes: boolean;
}

function withMetadata(stream: ArrayStream, options: OutputValueOptions): ArrayStream {
  const { metadata } = options;
  if (metadata === undefined) return stream;
  if (metadata !== false) {
    return withHeader(stream, { metadata: mergeMetadata(stream.header.metadata, copyMetadata(metadata, options)) });
  }
  return withHeader(stream, { metadata: undefined, trailingBytes: undefined });
}

function asPlainIntegers(stream: ArrayStream, { onWarning }: OutputValueOptions): ArrayStream {
  const { quantization } = stream.header;
  if (!quantization) return stream;
  onWarning?.(`${stream.name}: the step is not recorded; multiply the integers by ${quantization.step} for the values`);
  return withHeader(withFiniteCodes(stream), { quantization: undefined });
}

/** @internal */
export function outputValues(source: ArrayStream, can: OutputAbilities, options: OutputValueOptions): ArrayStream {
  const { dtype, lossy, decimals, step } = options;
  if (dtype !== undefined) dtypeInfo(dtype);
  const rounds = decimals !== undefined || step !== undefined;
  const omitsStep = can.step && options.metadata === false;
  const wantsIntegers = options.integers || (omitsStep && rounds);
  // The dtype is that of the last thing asked for: the integers if they are, and otherwise the floats.
  const floatsDType = wantsIntegers ? undefined : dtype;
  let stream = withMetadata(source, options);
  if (rounds || floatsDType) stream = dequantizeStream(stream);
  if (floatsDType) stream = castStream(stream, floatsDType, lossy);
  if (rounds) stream = quantizeStream(stream, { decimals, step }, !wantsIntegers && (can.nonFiniteCodes || !can.step));
  if (wantsIntegers) {
    stream = asPlainIntegers(stream, options);
    return dtype ? castStream(stream, dtype, lossy) : stream;
  }
  if (!can.step || omitsStep) return dequantizeStream(stream);
  return can.nonFiniteCodes || rounds ? stream : withFiniteCodes(stream);
}
