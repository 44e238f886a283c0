// The bytes around the deflate data of a gzip member, by RFC 1952.
import { hasSignature } from "../../array/bytes.js";

export const GZIP_TRAILER_BYTES = 8;
const FIXED_BYTES = 10;
const HAS = { checksum: 2, extra: 4, name: 8, comment: 16 };

/** Undefined unless the bytes start with a whole header. */
export function gzipHeaderLength(bytes: Uint8Array): number | undefined {
  if (!hasSignature(bytes, "\x1f\x8b\x08")) return undefined;
  const flags = bytes[3];
  let length = FIXED_BYTES;
  if (flags & HAS.extra) length += 2 + bytes[length] + 256 * bytes[length + 1];
  for (const text of [HAS.name, HAS.comment]) {
    if (flags & text) length = bytes.indexOf(0, length) + 1 || Infinity;
  }
  if (flags & HAS.checksum) length += 2;
  return length <= bytes.length ? length : undefined;
}
