import { type DType, dtypeInfo, itemSizeOf } from "../dtype.js";
import { asRawArrayError, RawArrayError } from "../errors.js";
import {
  batchesOf,
  type BlockPlace,
  bytesFromNumbers,
  describeIndex,
  integerAt,
  numbersFromBytes,
  partDType,
  setIntegerAt,
} from "./numbers.js";

export interface CastOptions extends BlockPlace {
  /** Do as NumPy's `astype` does, refusing nothing: integers wrap, floats overflow and imaginary parts are dropped. */
  lossy?: boolean;
}

function isInteger(dtype: DType): boolean {
  const { kind } = dtypeInfo(dtype);
  return kind === "int" || kind === "uint";
}

const partsOf = (dtype: DType): number => (dtypeInfo(dtype).kind === "complex" ? 2 : 1);

/** Refuses a pair of dtypes that no values could be cast between. */
export function checkCastable(from: DType, to: DType, file?: string): void {
  try {
    if (from !== to) [from, to].forEach(partDType);
  } catch (error) {
    throw asRawArrayError(error, file);
  }
}

function refusal(value: string, element: number, effect: string, options: CastOptions): RawArrayError {
  const wayOut = "choose a dtype that holds it, or allow the loss with --lossy (lossy: true)";
  const message = `${value} at ${describeIndex(element, options)} ${effect}; ${wayOut}`;
  return new RawArrayError("LOSSY", message, { file: options.file });
}

function realParts(pairs: Float64Array, to: DType, options: CastOptions): Float64Array {
  const reals = new Float64Array(pairs.length / 2);
  for (let index = 0; index < reals.length; index++) {
    const real = pairs[2 * index];
    const imaginary = pairs[2 * index + 1];
    if (imaginary !== 0 && !options.lossy) {
      const value = `${real}${imaginary < 0 ? "" : "+"}${imaginary}i`;
      throw refusal(value, index, `would lose its imaginary part as ${to}`, options);
    }
    reals[index] = to === "bool" && real === 0 ? imaginary : real;
  }
  return reals;
}

function withImaginaryParts(reals: Float64Array): Float64Array {
  const pairs = new Float64Array(2 * reals.length);
  for (let index = 0; index < reals.length; index++) pairs[2 * index] = reals[index];
  return pairs;
}

/**
 * Whether only the fraction changed. A float may round up to the next whole number, as 0.999999999 does in float32:
 * refusing that would refuse nearly every large array of measurements.
 */
function isKept(before: number, after: number, mayRoundUp: boolean): boolean {
  if (Math.trunc(before) === Math.trunc(after)) return true;
  return mayRoundUp && (Math.abs(after - before) < 1 || Number.isNaN(before));
}

/** Redoes one integer past 2^53, which the numbers had rounded. Returns it if its value changed. */
function recastExactly(source: Uint8Array, from: DType, result: Uint8Array, to: DType, index: number): bigint | null {
  const exact = integerAt(from, source, index);
  if (isInteger(to)) {
    setIntegerAt(to, result, index, exact);
    return integerAt(to, result, index) === exact ? null : exact;
  }
  const [after] = numbersFromBytes(to, result.subarray(index * itemSizeOf(to), (index + 1) * itemSizeOf(to)));
  return Number.isFinite(after) && BigInt(after) === exact ? null : exact;
}

function castBatch(source: Uint8Array, from: DType, to: DType, options: CastOptions): Uint8Array {
  const parts = partsOf(to);
  let before = numbersFromBytes(from, source);
  if (partsOf(from) !== parts) before = parts === 1 ? realParts(before, to, options) : withImaginaryParts(before);
  const result = bytesFromNumbers(to, before);
  const isWide = isInteger(from) && itemSizeOf(from) >= 8;
  if (options.lossy && !isWide) return result;
  const after = numbersFromBytes(to, result);
  const mayRoundUp = !isInteger(to) && to !== "bool";
  for (let at = 0; at < before.length; at++) {
    let changed: bigint | number | null = null;
    if (isWide && !Number.isSafeInteger(before[at])) changed = recastExactly(source, from, result, to, at / parts);
    else if (!isKept(before[at], after[at], mayRoundUp)) changed = before[at];
    if (changed !== null && !options.lossy) {
      throw refusal(`${changed}`, Math.floor(at / parts), `does not fit in ${to}`, options);
    }
  }
  return result;
}

/**
 * Little-endian values as another dtype: new bytes, or `bytes` itself where the dtypes are the same.
 * A fraction may be cut or rounded. Any greater change is refused, unless `lossy` is set.
 */
export function castBlock(bytes: Uint8Array, from: DType, to: DType, options: CastOptions = {}): Uint8Array {
  if (from === to) return bytes;
  checkCastable(from, to, options.file);
  const fromSize = itemSizeOf(from);
  const toSize = itemSizeOf(to);
  const count = bytes.length / fromSize;
  const result = new Uint8Array(count * toSize);
  for (const [start, end] of batchesOf(count)) {
    const place = { ...options, start: (options.start ?? 0) + start };
    result.set(castBatch(bytes.subarray(start * fromSize, end * fromSize), from, to, place), start * toSize);
  }
  return result;
}
