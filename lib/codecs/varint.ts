import Long from "long";
import { allocate, bytesOf, viewAs } from "../array/bytes.js";
import { warnOfSlips } from "../array/options.js";
import { type DataOf, itemSizeOf } from "../array/dtype.js";
import { invalid, RawArrayError } from "../array/errors.js";
import type { LimitOptions } from "../array/limits.js";
import { ByteBuilder } from "./byte-builder.js";
import { countVarints, emitVarints, readVarints } from "./varint-stream.js";

export type VarintDType = `${"int" | "uint"}${8 | 16 | 32 | 64}`;

export interface VarintOptions {
  /** Zigzag the value first, as is done for signed dtypes. */
  signed?: boolean;
}

export interface DecodeVarintsOptions extends LimitOptions {
  /** How many values there must be. Giving it saves a copy. */
  count?: number;
}

const VARINT_DTYPE = /^u?int(8|16|32|64)$/;
const LONGEST_VARINT = 10;

const cutOff = (): RawArrayError => new RawArrayError("TRUNCATED", "the varints are cut off: the bytes end too soon");

function checkedBytes(bytes: Uint8Array): Uint8Array {
  if (!ArrayBuffer.isView(bytes)) throw invalid("expected the varints as a Uint8Array");
  return bytesOf(bytes);
}

/** LEB128 for each value, zigzag first if the array is signed: the data of a `varint` RA file. */
export function encodeVarints(values: DataOf<VarintDType> | Uint8ClampedArray): Uint8Array {
  const name = ArrayBuffer.isView(values) ? String(values[Symbol.toStringTag]) : "";
  const dtype = name.replace(/Big|Clamped|Array/g, "").toLowerCase();
  if (!VARINT_DTYPE.test(dtype)) throw invalid("varints are made from a typed array of integers, such as Int32Array");
  const output = new ByteBuilder(2 * values.byteLength + 1);
  emitVarints(bytesOf(values), dtype as VarintDType, output.append);
  return output.finish();
}

function decodeCounted(encoded: Uint8Array, dtype: VarintDType, count: number, options: LimitOptions): Uint8Array {
  if (!Number.isInteger(count) || count < 0) throw invalid(`count must be a whole number from 0 up, not ${count}`);
  if (count > encoded.length) throw cutOff();
  const values = allocate(count * itemSizeOf(dtype), options);
  const { read, written } = readVarints(encoded, values, dtype);
  if (written < values.length) throw cutOff();
  if (read < encoded.length) throw new RawArrayError("CORRUPT", `there are more bytes after ${count} varints`);
  return values;
}

/** All the values in `bytes`. A varint that is overlong, too large for `dtype` or cut off is an error. */
export function decodeVarints<T extends VarintDType>(
  bytes: Uint8Array,
  dtype: T,
  options: DecodeVarintsOptions = {},
): DataOf<T> {
  warnOfSlips("decodeVarints", options);
  if (!VARINT_DTYPE.test(dtype)) throw invalid(`varints decode to int or uint of 8 to 64 bits, not to ${dtype}`);
  const encoded = checkedBytes(bytes);
  const unfinished = encoded[encoded.length - 1] > 127 ? 1 : 0;
  return viewAs(dtype, decodeCounted(encoded, dtype, options.count ?? countVarints(encoded) + unfinished, options));
}

function toBigInt(value: bigint | number | Long): bigint {
  if (typeof value === "bigint") return value;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  if (Long.isLong(value)) return BigInt(value.toString());
  throw invalid(`${String(value)} is not an exact integer; pass a whole number under 2^53, a bigint or a Long`);
}

/** One value of the uint64 range, or of the int64 range with `signed`. */
export function encodeVarint(value: bigint | number | Long, options: VarintOptions = {}): Uint8Array {
  warnOfSlips("encodeVarint", options);
  const { signed = false } = options;
  const integer = toBigInt(value);
  const held = signed ? BigInt64Array.of(integer) : BigUint64Array.of(integer);
  if (held[0] !== integer) {
    const wayOut = integer < 0n && !signed ? "; pass { signed: true } for negative values" : "";
    throw new RawArrayError("OUT_OF_RANGE", `${integer} is outside ${signed ? "int64" : "uint64"}${wayOut}`);
  }
  let encoded = new Uint8Array(0);
  emitVarints(bytesOf(held), signed ? "int64" : "uint64", (piece) => (encoded = piece.slice()));
  return encoded;
}

/** The varint at `offset`, and how many bytes it takes. */
export function decodeVarint(
  bytes: Uint8Array,
  options: VarintOptions & { offset?: number } = {},
): { value: bigint; length: number } {
  warnOfSlips("decodeVarint", options);
  const { signed = false, offset = 0 } = options;
  if (!Number.isInteger(offset) || offset < 0) throw invalid(`offset must be a whole number from 0 up, not ${offset}`);
  const held = signed ? new BigInt64Array(1) : new BigUint64Array(1);
  const encoded = checkedBytes(bytes).subarray(offset, offset + LONGEST_VARINT);
  const { read } = readVarints(encoded, bytesOf(held), signed ? "int64" : "uint64");
  if (read === 0) throw cutOff();
  return { value: held[0], length: read };
}
