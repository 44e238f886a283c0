// Decides which values and which header an output gets.
import { type DType, dtypeInfo } from "../../array/dtype.js";
import { copyMetadata, type Metadata, mergeMetadata } from "../../array/metadata.js";
import type { NoiseOptions, Precision } from "../../array/values/precision.js";
import { FORMATS } from "../../formats/all.js";
import { displayOf } from "../../formats/tags.js";
import type { ProgressOptions } from "../../stream/progress.js";
import type { RoundedStream } from "../../stream/transforms/noise.js";
import type { ArrayStream, ReaderOptions } from "../../stream/reader.js";
import {
  castStream,
  dequantizeStream,
  quantizeStream,
  withFiniteCodes,
  withHeader,
} from "../../stream/transforms/values.js";

export interface OutputValueOptions extends Precision, NoiseOptions, ReaderOptions {
  /** Casts the values. A cast that would change more than a value's fraction is refused, unless `lossy` is set. */
  dtype?: DType;
  lossy?: boolean;
  /** Writes quantized values as plain integers, without their step. */
  integers?: boolean;
  /** Entries to add to the array's metadata; or `false` to write none, and nothing after a classic RA file's data. */
  metadata?: Metadata | false;
}

/** Only RA records a step, and only packed RA has codes for NaN and the infinities. */
export type OutputKind = "packed RA" | "classic RA" | "other";

function withMetadata(stream: ArrayStream, options: OutputValueOptions): ArrayStream {
  const { metadata } = options;
  if (metadata === undefined) return stream;
  if (metadata === false) return withHeader(stream, { metadata: undefined, trailingBytes: undefined });
  return withHeader(stream, { metadata: mergeMetadata(stream.header.metadata, copyMetadata(metadata, options)) });
}

/** Drops what else would follow a classic file's data, so that any RA reader accepts it. */
function withoutTrailer(stream: ArrayStream, { onWarning }: OutputValueOptions): ArrayStream {
  if (stream.indices) onWarning?.(`${stream.name}: is ragged, so the bounds of its subarrays still follow the data`);
  if (stream.header.fields) onWarning?.(`${stream.name}: the names and types of its record fields are left out too`);
  return withHeader(dequantizeStream(stream), { fields: undefined });
}

function asPlainIntegers(stream: ArrayStream, { onWarning }: OutputValueOptions): ArrayStream {
  const { quantization } = stream.header;
  if (!quantization) return stream;
  onWarning?.(`${stream.name}: the step is not recorded; multiply the integers by ${quantization.step} for the values`);
  return withHeader(withFiniteCodes(stream), { quantization: undefined });
}

function convertedValues(source: ArrayStream, kind: OutputKind, options: OutputValueOptions): ArrayStream {
  const { dtype, lossy, decimals, step } = options;
  if (dtype !== undefined) dtypeInfo(dtype);
  const rounds = decimals !== undefined || step !== undefined;
  const isBare = kind === "classic RA" && options.metadata === false;
  const wantsIntegers = options.integers || (isBare && rounds);
  // `dtype` is that of the integers where they are asked for, and otherwise that of the values before any rounding.
  const firstCast = options.integers ? undefined : dtype;
  let stream = withMetadata(source, options);
  if (rounds || firstCast || options.noise !== undefined) stream = dequantizeStream(stream);
  if (firstCast) stream = castStream(stream, firstCast, lossy);
  if (rounds) stream = quantizeStream(stream, { decimals, step }, !wantsIntegers && kind !== "classic RA");
  if (wantsIntegers) stream = asPlainIntegers(stream, options);
  if (options.integers && dtype) stream = castStream(stream, dtype, lossy);
  if (isBare) return withoutTrailer(stream, options);
  if (kind === "other") return dequantizeStream(stream);
  return kind === "classic RA" && !rounds ? withFiniteCodes(stream) : stream;
}

/** With `noise`, this reads the source once, and the result reads it again. */
export async function outputValues(
  source: ArrayStream,
  kind: OutputKind,
  options: OutputValueOptions & ProgressOptions,
): Promise<RoundedStream> {
  const { noise } = options;
  if (noise === undefined) return convertedValues(source, kind, options);
  const { roundedToNoise } = await import("../../stream/transforms/noise.js");
  const { palette, noData } = displayOf(FORMATS, source.header);
  return roundedToNoise(convertedValues(source, kind, options), { ...options, noise, noData, hasPalette: !!palette });
}
