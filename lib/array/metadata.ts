import { invalid } from "./errors.js";
import { checkLimit, type LimitOptions } from "./limits.js";

/** Integers past 2^53 are bigints. NaN and the infinities are ordinary values. */
export type MetadataValue = null | boolean | number | bigint | string | MetadataValue[] | Metadata;
export interface Metadata {
  [key: string]: MetadataValue;
}
export type MetadataContainer = Metadata | MetadataValue[];

// Python tells 1000.0 from 1000 and JavaScript does not. Noting it beside the container keeps the values plain numbers.
const wholeFloats = new WeakMap<MetadataContainer, Record<string, number>>();

/** Whether the entry must be written as a float although it is a number with no fraction. */
export function isWholeFloat(container: MetadataContainer, key: string | number): boolean {
  const value = (container as Metadata)[key];
  if (!Number.isInteger(value)) return false;
  return !Number.isSafeInteger(value) || Object.is(value, -0) || wholeFloats.get(container)?.[key] === value;
}

/** Sets an entry, even one named `__proto__`. `isFloat` says that a number was written as a float. */
export function setEntry(
  container: MetadataContainer,
  key: string | number,
  value: MetadataValue,
  isFloat = false,
): void {
  if (key !== "__proto__") (container as Metadata)[key] = value;
  else Object.defineProperty(container, key, { value, enumerable: true, writable: true, configurable: true });
  let floats = wholeFloats.get(container);
  if (isFloat && Number.isInteger(value)) {
    if (!floats) wholeFloats.set(container, (floats = Object.create(null) as Record<string, number>));
    floats[key] = value as number;
  } else if (floats) {
    Reflect.deleteProperty(floats, key);
  }
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function isLong(value: unknown): value is { __isLong__: true } {
  return isPlainObject(value) && value.__isLong__ === true && !Object.hasOwn(value, "__isLong__");
}

function copyValue(value: unknown, path: string, depth: number, options?: LimitOptions): MetadataValue {
  if (value === null || typeof value === "boolean" || typeof value === "number" || typeof value === "string") {
    return value;
  }
  if (typeof value === "bigint" || isLong(value)) {
    const integer = BigInt(value.toString());
    return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
  }
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  const isList = Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
  if (!isList && !isPlainObject(value)) {
    const allowed = "null, booleans, numbers, bigints, strings, arrays or plain objects";
    throw invalid(`${path} cannot be stored; use ${allowed}`);
  }
  checkLimit("maxMetadataDepth", depth, "the metadata's depth", options);
  const copy: MetadataContainer = isList ? [] : {};
  for (const [key, item] of isList ? (value as unknown[]).entries() : Object.entries(value)) {
    if (item === undefined && !isList) continue;
    const isFloat = isWholeFloat(value as MetadataContainer, key);
    const isPlain = typeof item === "number" || typeof item === "string";
    setEntry(copy, key, isPlain ? item : copyValue(item, `${path}.${key}`, depth + 1, options), isFloat);
  }
  return copy;
}

/** A checked deep copy of a caller's metadata. Dates become ISO text and typed arrays become lists. */
export function copyMetadata(metadata: unknown, options?: LimitOptions): Metadata {
  if (!isPlainObject(metadata)) throw invalid("metadata must be a plain object");
  return copyValue(metadata, "metadata", 1, options) as Metadata;
}

/** Like spreading, but 1000.0 stays a float. Later keys win. */
export function mergeMetadata(...parts: (Metadata | undefined)[]): Metadata {
  const merged: Metadata = {};
  for (const part of parts) {
    if (part) for (const key of Object.keys(part)) setEntry(merged, key, part[key], isWholeFloat(part, key));
  }
  return merged;
}

/** The entries of `map` whose keys pass `test`. */
export function pickEntries(map: Metadata, test: (key: string) => boolean): Metadata {
  const picked: Metadata = {};
  for (const key of Object.keys(map).filter(test)) setEntry(picked, key, map[key], isWholeFloat(map, key));
  return picked;
}

/** Text that is the same just for equal values. */
export function fingerprint(value: MetadataValue | undefined): string {
  const exact = (_: string, item: unknown): unknown =>
    typeof item === "bigint" || typeof item === "number" ? `#${item}` : item;
  return JSON.stringify(value, exact) ?? "";
}

export function hasEntries(metadata: Metadata | undefined): metadata is Metadata {
  return metadata !== undefined && Object.keys(metadata).length > 0;
}

/** Metadata may come from anywhere, so a part of it that should be a map is taken as empty when it is not. */
export function asMap(value: MetadataValue | undefined): Metadata {
  return isPlainObject(value) ? value : {};
}
