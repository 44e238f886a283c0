import { type DataOf, type DType, dtypeInfo } from "./dtype.js";
import { RawArrayError } from "./errors.js";
import { checkLimit, type LimitOptions } from "./limits.js";

export function bytesOf(data: ArrayBufferView): Uint8Array {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

export function dataViewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Little-endian bytes as the dtype's typed array. They are copied only when misaligned. */
export function viewAs<T extends DType>(dtype: T, bytes: Uint8Array): DataOf<T> {
  const { container } = dtypeInfo(dtype);
  const aligned = bytes.byteOffset % container.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  return new container(aligned.buffer, aligned.byteOffset, aligned.length / container.BYTES_PER_ELEMENT) as DataOf<T>;
}

/** Zeroed memory for values whose amount a file or a caller chose. */
export function allocate(byteLength: number, options?: LimitOptions, file?: string): Uint8Array {
  checkLimit("maxArrayBytes", byteLength, "the array's size in bytes", options, file);
  try {
    return new Uint8Array(byteLength);
  } catch (cause) {
    const message = `${byteLength} bytes do not fit in one array here; open it and read it in parts`;
    throw new RawArrayError("LIMIT_EXCEEDED", message, { file, cause });
  }
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return globalThis.Buffer
    ? Buffer.compare(a, b) === 0
    : a.length === b.length && a.every((byte, at) => byte === b[at]);
}

/** Whether `bytes` holds `signature` (one character per byte) at `offset`. */
export function hasSignature(bytes: Uint8Array, signature: string, offset = 0): boolean {
  return [...signature].every((character, index) => bytes[offset + index] === character.charCodeAt(0));
}

/** Reverses each word in place. */
export function swapByteOrder(bytes: Uint8Array, wordSize: number): void {
  if (wordSize === 1) return;
  // Node's own swap is about ten times as fast.
  if (globalThis.Buffer && [2, 4, 8].includes(wordSize) && bytes.length % wordSize === 0) {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    if (wordSize === 2) buffer.swap16();
    else if (wordSize === 4) buffer.swap32();
    else buffer.swap64();
    return;
  }
  for (let word = 0; word < bytes.length; word += wordSize) {
    for (let low = word, high = word + wordSize - 1; low < high; low++, high--) {
      const held = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = held;
    }
  }
}

/** Reverses the bits of each byte in place. */
export function reverseBits(bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; at++) {
    const halves = ((bytes[at] & 0x0f) << 4) | (bytes[at] >> 4);
    const pairs = ((halves & 0x33) << 2) | ((halves >> 2) & 0x33);
    bytes[at] = ((pairs & 0x55) << 1) | ((pairs >> 1) & 0x55);
  }
}

/** Inverts the highest bit of each little-endian value in place, which adds or takes away half the type's range. */
export function flipSigns(values: Uint8Array, itemSize: number): Uint8Array {
  for (let at = itemSize - 1; at < values.length; at += itemSize) values[at] ^= 0x80;
  return values;
}

/** The values of `width` bytes that are stored as every first byte, then every second byte, and so on. */
export function unshuffled(bytes: Uint8Array, width: number): Uint8Array {
  if (width === 1) return bytes;
  const values = new Uint8Array(bytes.length);
  for (let place = 0, from = 0; place < width; place++) {
    for (let to = place; to < values.length; to += width) values[to] = bytes[from++];
  }
  return values;
}
