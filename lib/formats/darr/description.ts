import { type DType, dtypeInfo } from "../../array/dtype.js";
import { RawArrayError } from "../../array/errors.js";
import type { LimitOptions } from "../../array/limits.js";
import { hasEntries, mergeMetadata, type Metadata, type MetadataValue } from "../../array/metadata.js";
import type { ArrayHeader, FloatDType, Quantization } from "../../array/ndarray.js";
import { checkedShape, elementCount, sameShape, type Shape } from "../../array/shape.js";
import { encodeJson, isJsonObject } from "./json.js";
import { NUMTYPES, numtypeFor, wideningOf } from "./widen.js";

/** Darr warns about a version later than its own. */
const DARR_VERSION = "0.6.3";

/** The `darrversion` of a description, if it is later than the one that is written here. */
export function newerVersionIn(entries: Metadata | undefined): string | undefined {
  const version = typeof entries?.darrversion === "string" ? /^\d+(\.\d+)*/.exec(entries.darrversion.trim()) : null;
  if (!version) return undefined;
  const parts = version[0].split(".").map(Number);
  const differences = DARR_VERSION.split(".").map((own, at) => (parts[at] ?? 0) - Number(own));
  return (differences.find((difference) => difference !== 0) ?? 0) > 0 ? version[0] : undefined;
}

/** Our entry in a description. Darr keeps entries that it does not know when it changes an array. */
export const ORIGIN_KEY = "rawarray";

/** What darr cannot say about the array that was stored. */
export interface Origin {
  /** The type before widening. */
  dtype?: DType;
  /** The array was 0-d. */
  scalar?: boolean;
  quantization?: Quantization;
}

/** An arraydescription.json. `dtype` and `shape` are those of the bytes in arrayvalues.bin. */
export interface ArrayDescription {
  dtype: DType;
  shape: Shape;
  bigEndian: boolean;
  fortranOrder: boolean;
  origin: Origin;
  /** The entries as they were read, so that unknown ones survive a change. */
  entries?: Metadata;
}

/** The description of the little-endian, row-major darr array that holds this one. */
export function describeArray({ dtype, shape, quantization }: ArrayHeader, file?: string): ArrayDescription {
  const numtype = numtypeFor(dtype, file);
  const scalar = shape.length === 0;
  const origin = {
    ...(numtype !== dtype && { dtype }),
    ...(scalar && { scalar }),
    ...(quantization && { quantization }),
  };
  return { dtype: numtype, shape: scalar ? [1] : shape, bigEndian: false, fortranOrder: false, origin };
}

/** The inverse of `describeArray`. */
export function restoredHeader({ dtype, shape, origin }: ArrayDescription): ArrayHeader {
  const { quantization } = origin;
  const isScalar = origin.scalar && sameShape(shape, [1]);
  return { dtype: origin.dtype ?? dtype, shape: isScalar ? [] : shape, ...(quantization && { quantization }) };
}

function badEntry(key: string, value: MetadataValue | undefined, allowed: string, file: string): RawArrayError {
  const found =
    value === undefined
      ? "is missing"
      : `is ${new TextDecoder().decode(encodeJson(value).subarray(0, 40)).replace(/\s+/g, " ").trim()}`;
  return new RawArrayError("CORRUPT", `"${key}" ${found}; it must be ${allowed}`, { file });
}

function oneOf<Choice extends string>(
  entries: Metadata,
  key: string,
  choices: readonly Choice[],
  file: string,
): Choice {
  const value = entries[key];
  const spelling = typeof value === "string" ? value.trim().toLowerCase() : undefined;
  const choice = choices.find((candidate) => candidate.toLowerCase() === spelling);
  if (choice === undefined) throw badEntry(key, value, `one of ${choices.join(", ")}`, file);
  return choice;
}

function parseQuantization(entries: MetadataValue, file: string): Quantization {
  if (!isJsonObject(entries)) throw badEntry("quantization", entries, "an object", file);
  const { step, decimals } = entries;
  if (typeof step !== "number" || !(step > 0 && step < Infinity)) throw badEntry("step", step, "above zero", file);
  if (decimals !== undefined && !Number.isInteger(decimals)) throw badEntry("decimals", decimals, "an integer", file);
  const dtype = oneOf<FloatDType>(entries, "dtype", ["float16", "bfloat16", "float32", "float64"], file);
  return { step, ...(typeof decimals === "number" && { decimals }), dtype };
}

/** What no longer applies, because another program changed the type or the shape, is left out. */
function parseOrigin(entries: MetadataValue | undefined, numtype: DType, shape: Shape, file: string): Origin {
  if (!isJsonObject(entries)) return {};
  const { dtype, scalar, quantization } = entries;
  const isQuantized = quantization !== undefined && dtypeInfo(numtype).kind.endsWith("int");
  return {
    ...(typeof dtype === "string" && wideningOf(dtype)?.numtype === numtype && { dtype: dtype as DType }),
    ...(scalar === true && sameShape(shape, [1]) && { scalar }),
    ...(isQuantized && { quantization: parseQuantization(quantization, file) }),
  };
}

/** Whether the entries of a folder's own description are those of a ragged array. */
export function describesRagged(entries: Metadata, file: string): boolean {
  if (entries.darrobject === undefined) return entries.shape === undefined && entries.atom !== undefined;
  return oneOf(entries, "darrobject", ["Array", "RaggedArray"], file) === "RaggedArray";
}

export function parseDescription(entries: Metadata, file: string, options?: LimitOptions): ArrayDescription {
  const dtype = oneOf(entries, "numtype", NUMTYPES, file);
  const isNumbers =
    Array.isArray(entries.shape) && entries.shape.every((length) => ["number", "bigint"].includes(typeof length));
  if (!isNumbers) throw badEntry("shape", entries.shape, "a list of lengths", file);
  const shape = checkedShape(entries.shape, dtype, options, file);
  return {
    dtype,
    shape,
    bigEndian: oneOf(entries, "byteorder", ["little", "big"], file) === "big",
    fortranOrder: oneOf(entries, "arrayorder", ["C", "F"], file) === "F",
    origin: parseOrigin(entries[ORIGIN_KEY], dtype, shape, file),
    entries,
  };
}

function originEntries({ dtype, scalar, quantization }: Origin, shape: Shape): Metadata {
  const entries: Metadata = { ...(dtype && { dtype }), ...(scalar && sameShape(shape, [1]) && { scalar }) };
  if (quantization) {
    const { step, decimals } = quantization;
    entries.quantization = { step, ...(decimals !== undefined && { decimals }), dtype: quantization.dtype };
  }
  return entries;
}

/** The bytes of an array's arraydescription.json. */
export function encodeDescription(description: ArrayDescription): Uint8Array {
  const { dtype, shape, bigEndian, fortranOrder, origin } = description;
  const entries = mergeMetadata(description.entries, {
    arrayorder: fortranOrder ? "F" : "C",
    byteorder: bigEndian ? "big" : "little",
    darrobject: "Array",
    darrversion: DARR_VERSION,
    numtype: dtype,
    shape: [...shape],
  });
  const kept = originEntries(origin, shape);
  if (hasEntries(kept)) entries[ORIGIN_KEY] = kept;
  else Reflect.deleteProperty(entries, ORIGIN_KEY);
  return encodeJson(entries);
}

/** The bytes of a ragged array's own arraydescription.json, which only sums up its two arrays. */
export function encodeRaggedDescription(values: ArrayDescription, count: number, entries?: Metadata): Uint8Array {
  return encodeJson(
    mergeMetadata(entries, {
      atom: values.shape.slice(1),
      darrobject: "RaggedArray",
      darrversion: DARR_VERSION,
      len: count,
      numtype: values.dtype,
      size: elementCount(values.shape),
    }),
  );
}
