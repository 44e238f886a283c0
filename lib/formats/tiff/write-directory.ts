// Little-endian directories.
import { bytesOf, dataViewOf } from "../../array/bytes.js";
import { encodeLatin1 } from "../../array/text.js";
import { sizeOfType, TYPE } from "./tags.js";

export interface Field {
  tag: number;
  type: number;
  bytes: Uint8Array;
  /** Where the file already holds these bytes. */
  position?: number;
}

/** Some editors change short values in place, so each page has its own. */
const MIN_SHARED_BYTES = 256;

export const shorts = (tag: number, values: readonly number[]): Field => ({
  tag,
  type: TYPE.short,
  bytes: bytesOf(Uint16Array.from(values)),
});
export const longs = (tag: number, values: readonly number[]): Field => ({
  tag,
  type: TYPE.long,
  bytes: bytesOf(Uint32Array.from(values)),
});
export const text = (tag: number, value: string, isLatin1 = false): Field => ({
  tag,
  type: TYPE.ascii,
  bytes: (isLatin1 && encodeLatin1(`${value}\0`)) || new TextEncoder().encode(`${value}\0`),
});

export function offsets(tag: number, values: readonly number[], offsetBytes: number): Field {
  return offsetBytes === 4
    ? longs(tag, values)
    : { tag, type: TYPE.long8, bytes: bytesOf(BigUint64Array.from(values, BigInt)) };
}

export const roundUpToEven = (length: number): number => length + (length % 2);

const tableBytes = (fieldCount: number, offsetBytes: number): number =>
  (offsetBytes === 8 ? 8 : 2) + fieldCount * (4 + 2 * offsetBytes) + offsetBytes;

/** The size of the directory and of the values that follow it. */
export function directoryBytes(fields: readonly Field[], offsetBytes: number): number {
  const outside = fields.filter(({ bytes, position }) => bytes.length > offsetBytes && position === undefined);
  return outside.reduce((sum, { bytes }) => sum + roundUpToEven(bytes.length), tableBytes(fields.length, offsetBytes));
}

const inTagOrder = (fields: readonly Field[]): Field[] => fields.toSorted((a, b) => a.tag - b.tag);

/** Gives a function that points a later directory's long values at the first one's, where they are the same. */
export function sharingValuesOf(
  first: readonly Field[],
  offsetBytes: number,
  position: number,
): (field: Field) => Field {
  let free = position + tableBytes(first.length, offsetBytes);
  const placed = inTagOrder(first)
    .filter(({ bytes }) => bytes.length > offsetBytes)
    .map((field) => ({
      ...field,
      position: (free += roundUpToEven(field.bytes.length)) - roundUpToEven(field.bytes.length),
    }))
    .filter(({ bytes }) => bytes.length >= MIN_SHARED_BYTES);
  const isSame = (a: Field, b: Field): boolean =>
    a.tag === b.tag &&
    a.type === b.type &&
    a.bytes.length === b.bytes.length &&
    a.bytes.every((byte, at) => byte === b.bytes[at]);
  return (field) => placed.find((known) => isSame(known, field)) ?? field;
}

export function encodeFileHeader(offsetBytes: number): Uint8Array {
  return bytesOf(offsetBytes === 8 ? Uint16Array.of(0x4949, 43, 8, 0, 16, 0, 0, 0) : Uint16Array.of(0x4949, 42, 8, 0));
}

/** `position` is where the directory will lie, and `next` where the next one will, or 0. */
export function encodeDirectory(
  fields: readonly Field[],
  offsetBytes: number,
  position: number,
  next: number,
): Uint8Array {
  const encoded = new Uint8Array(directoryBytes(fields, offsetBytes));
  const view = dataViewOf(encoded);
  const setOffset = (at: number, value: number): void =>
    offsetBytes === 8 ? view.setBigUint64(at, BigInt(value), true) : view.setUint32(at, value, true);
  view.setUint16(0, fields.length, true);
  let at = offsetBytes === 8 ? 8 : 2;
  let free = tableBytes(fields.length, offsetBytes);
  for (const { tag, type, bytes, position: shared } of inTagOrder(fields)) {
    view.setUint16(at, tag, true);
    view.setUint16(at + 2, type, true);
    setOffset(at + 4, bytes.length / sizeOfType(type));
    at += 4 + offsetBytes;
    if (bytes.length <= offsetBytes) {
      encoded.set(bytes, at);
    } else if (shared !== undefined) {
      setOffset(at, shared);
    } else {
      setOffset(at, position + free);
      encoded.set(bytes, free);
      free += roundUpToEven(bytes.length);
    }
    at += offsetBytes;
  }
  setOffset(at, next);
  return encoded;
}
