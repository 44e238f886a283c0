import { type DType, dtypeInfo, itemSizeOf } from "../dtype.js";
import { withoutNoiseBounds } from "../noise/record.js";
import { roundToNoise } from "../noise/rounding.js";
import { emitWarning, warnOfSlips } from "../options.js";
import { invalid, RawArrayError } from "../errors.js";
import { type FloatDType, fromNdArray, type NdArray, type Quantization, toNdArray } from "../ndarray.js";
import {
  batchesOf,
  type BlockPlace,
  bytesFromNumbers,
  describeIndex,
  numbersFromBytes,
  roundToEven,
} from "./numbers.js";
import {
  checkRounding,
  type NoiseOptions,
  OVERFLOWS_AT,
  type Precision,
  quantizationFor,
  scaleOf,
} from "./precision.js";

export interface QuantizeOptions extends Precision, NoiseOptions {
  /** Hears why `noise` leaves some or all of the values as they are. */
  onWarning?: (message: string) => void;
  /** Give NaN, Infinity and -Infinity the three lowest int64 values, in that order, instead of refusing them. */
  keepNonFinite?: boolean;
}

export interface DequantizeOptions<T extends FloatDType = FloatDType> extends Precision {
  /** The type of the floats: by default the one they were quantized from, or float64. */
  dtype?: T;
}

/** What the reserved codes stand for, from the lowest int64 up. */
const NON_FINITE = [NaN, Infinity, -Infinity];
const LOWEST_INT64 = -(2 ** 63);
/** @internal */
export const LOWEST_HIGH_WORD = -(2 ** 31);

function refusal(value: number, offset: number, { step }: Quantization, place: BlockPlace): RawArrayError {
  const cause = Number.isFinite(value)
    ? `is too large to hold in steps of ${step}; choose another step, or store the floats as they are`
    : "has no integer to stand for it; a packed file (codec fast, balanced or max) can keep it";
  return new RawArrayError("LOSSY", `${value} at ${describeIndex(offset, place)} ${cause}`, { file: place.file });
}

/** Floats of `quantization.dtype` as new int64 counts of steps. */
export function quantizeBlock(
  bytes: Uint8Array,
  quantization: Quantization,
  options: BlockPlace & Pick<QuantizeOptions, "keepNonFinite"> = {},
): Uint8Array {
  const { dtype } = quantization;
  const { step, divisor } = scaleOf(quantization);
  const itemSize = itemSizeOf(dtype);
  const overflow = OVERFLOWS_AT[dtype];
  const count = bytes.length / itemSize;
  const words = new Int32Array(2 * count);
  for (const [start, end] of batchesOf(count)) {
    const values = numbersFromBytes(dtype, bytes.subarray(start * itemSize, end * itemSize));
    for (let index = start; index < end; index++) {
      const value = values[index - start];
      const code = roundToEven((value * divisor) / step);
      if (Math.abs(code) <= Number.MAX_SAFE_INTEGER && Math.abs((code * step) / divisor) < overflow) {
        words[2 * index] = code;
        words[2 * index + 1] = Math.floor(code / 2 ** 32);
      } else if (options.keepNonFinite && !Number.isFinite(value)) {
        words[2 * index] = Number.isNaN(value) ? 0 : NON_FINITE.indexOf(value);
        words[2 * index + 1] = LOWEST_HIGH_WORD;
      } else {
        throw refusal(value, index, quantization, options);
      }
    }
  }
  return new Uint8Array(words.buffer);
}

/** Counts of steps as new floats of `quantization.dtype`. */
export function dequantizeBlock(bytes: Uint8Array, quantization: Quantization, from: DType = "int64"): Uint8Array {
  const { step, divisor } = scaleOf(quantization);
  const fromSize = itemSizeOf(from);
  const toSize = itemSizeOf(quantization.dtype);
  const count = bytes.length / fromSize;
  const result = new Uint8Array(count * toSize);
  for (const [start, end] of batchesOf(count)) {
    const values = numbersFromBytes(from, bytes.subarray(start * fromSize, end * fromSize));
    for (let index = 0; index < values.length; index++) {
      // As a number, every code near the lowest is the same; its low bytes tell them apart.
      const low = (start + index) * fromSize;
      const isReserved = values[index] === LOWEST_INT64 && bytes[low] < NON_FINITE.length && bytes[low + 1] === 0;
      values[index] = isReserved ? NON_FINITE[bytes[low]] : (values[index] * step) / divisor;
    }
    result.set(bytesFromNumbers(quantization.dtype, values), start * toSize);
  }
  return result;
}

/**
 * Rounds integers or floats to their noise. The result keeps the dtype, and its metadata's `roundedToNoise` has the steps.
 * @example const rounded = quantize(await read("frame.tif"), { noise: 1 });
 */
export function quantize<T extends NdArray>(
  array: T,
  options: QuantizeOptions & { noise: number },
): NdArray<T["dtype"]>;
/**
 * Rounds floats to whole counts of a step, with ties going to the even count. The error is at most half a step,
 * plus the float type's own rounding. The result's `quantization` says how to get the floats back.
 */
export function quantize(array: NdArray, options: QuantizeOptions): NdArray<"int64">;
export function quantize(array: NdArray, options: QuantizeOptions): NdArray {
  warnOfSlips("quantize", options);
  const { header, bytes } = fromNdArray(array);
  const { noise, camera, onWarning = emitWarning } = { ...options };
  if (noise !== undefined || camera !== undefined) checkRounding(options);
  if (noise !== undefined) {
    const rounded = roundToNoise(header, bytes, { noise, camera, onWarning });
    return toNdArray(rounded.header, rounded.bytes === bytes ? new Uint8Array(bytes) : rounded.bytes);
  }
  const quantization = quantizationFor(header.dtype, options);
  const codes = quantizeBlock(bytes, quantization, { shape: header.shape, keepNonFinite: options.keepNonFinite });
  return toNdArray({ ...header, dtype: "int64", quantization, metadata: withoutNoiseBounds(header.metadata) }, codes);
}

/** The floats that an array's integers stand for, by its own `quantization` or by the precision given. */
export function dequantize<T extends FloatDType = FloatDType>(
  array: NdArray,
  options: DequantizeOptions<T> = {},
): NdArray<T> {
  warnOfSlips("dequantize", options);
  const { header, bytes } = fromNdArray(array);
  const { kind } = dtypeInfo(header.dtype);
  if (kind !== "int" && kind !== "uint") {
    throw invalid(`only integers can be dequantized, and this array is ${header.dtype}`);
  }
  const own = header.quantization;
  const isGiven = options.decimals !== undefined || options.step !== undefined;
  const precision = isGiven || !own ? options : own.decimals === undefined ? own : { decimals: own.decimals };
  const quantization = quantizationFor(options.dtype ?? own?.dtype ?? "float64", precision);
  const floats = dequantizeBlock(bytes, quantization, header.dtype);
  return toNdArray({ ...header, dtype: quantization.dtype, quantization: undefined }, floats) as NdArray<T>;
}
