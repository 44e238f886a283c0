// Single values of any dtype, between JavaScript and little-endian bytes.
import { bytesOf } from "../bytes.js";
import { type DType, dtypeInfo } from "../dtype.js";
import { bytesFromNumbers, integerAt, numbersFromBytes, partDType, setIntegerAt } from "./numbers.js";

export interface Complex {
  re: number;
  im: number;
}

export type Scalar = number | bigint | boolean | Complex;

/** Stores a value at a byte position. False if the dtype cannot hold it; floats may round. */
export type ScalarWriter = (view: DataView, at: number, value: unknown) => boolean;

export function isComplex(value: unknown): value is Complex {
  return typeof value === "object" && value !== null && "re" in value && "im" in value;
}

/** @internal Booleans as 0 and 1, and a `Long` as a bigint. Undefined for what is no real number. */
export function realOf(value: unknown): number | bigint | undefined {
  if (typeof value === "number" || typeof value === "bigint") return value;
  if (typeof value === "boolean") return Number(value);
  if (isComplex(value)) return value.im === 0 ? realOf(value.re) : undefined;
  return (value as { __isLong__?: boolean } | null)?.__isLong__ ? BigInt(String(value)) : undefined;
}

function integerWriter(dtype: DType): ScalarWriter {
  const { kind, itemSize } = dtypeInfo(dtype);
  const bits = kind === "bool" ? 1 : 8 * itemSize;
  const [lowest, pastHighest] = kind === "int" ? [-(2 ** (bits - 1)), 2 ** (bits - 1)] : [0, 2 ** bits];
  return (view, at, given) => {
    const value = realOf(given);
    if (value === undefined || !(value >= lowest && value < pastHighest)) return false;
    if (typeof value === "number" && !Number.isInteger(value)) return false;
    if (itemSize === 1) view.setUint8(at, Number(value));
    else if (itemSize === 2) view.setUint16(at, Number(value), true);
    else if (itemSize === 4) view.setUint32(at, Number(value), true);
    else if (itemSize === 8) view.setBigUint64(at, BigInt(value), true);
    else setIntegerAt(dtype, bytesOf(view).subarray(at), 0, BigInt(value));
    return true;
  };
}

/** Returns what the float reads back as. */
function storeFloat(dtype: DType, view: DataView, at: number, value: number): number {
  if (dtype === "float64") {
    view.setFloat64(at, value, true);
    return value;
  }
  if (dtype === "float32") {
    view.setFloat32(at, value, true);
    return Math.fround(value);
  }
  const bytes = bytesFromNumbers(dtype, [value]);
  bytesOf(view).set(bytes, at);
  return numbersFromBytes(dtype, bytes)[0];
}

function floatWriter(dtype: DType): ScalarWriter {
  return (view, at, given) => {
    const value = realOf(given);
    if (value === undefined) return false;
    const stored = storeFloat(dtype, view, at, Number(value));
    if (typeof value === "bigint") return Number.isFinite(stored) && BigInt(stored) === value;
    return Number.isFinite(stored) || !Number.isFinite(value);
  };
}

function newWriter(dtype: DType): ScalarWriter {
  const { kind, wordSize } = dtypeInfo(dtype);
  const part = partDType(dtype);
  if (kind !== "float" && kind !== "complex") return integerWriter(dtype);
  const write = floatWriter(part);
  if (kind === "float") return write;
  return (view, at, value) =>
    write(view, at, isComplex(value) ? value.re : value) && write(view, at + wordSize, isComplex(value) ? value.im : 0);
}

const writers = new Map<DType, ScalarWriter>();

export function scalarWriter(dtype: DType): ScalarWriter {
  const writer = writers.get(dtype) ?? newWriter(dtype);
  if (!writers.has(dtype)) writers.set(dtype, writer);
  return writer;
}

/** @internal Integers of 64 bits and more come as bigints. */
export function scalarsFromBytes(dtype: DType, bytes: Uint8Array): Scalar[] {
  const { kind, itemSize } = dtypeInfo(dtype);
  const count = { length: bytes.length / itemSize };
  if ((kind === "int" || kind === "uint") && itemSize >= 8) {
    return Array.from(count, (_, index) => integerAt(dtype, bytes, index));
  }
  const numbers = numbersFromBytes(dtype, bytes);
  if (kind === "complex")
    return Array.from(count, (_, index) => ({ re: numbers[2 * index], im: numbers[2 * index + 1] }));
  return Array.from(numbers, (number) => (kind === "bool" ? number !== 0 : number));
}
