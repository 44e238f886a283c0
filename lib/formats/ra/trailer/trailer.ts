import { concatBytes, dataViewOf } from "../../../array/bytes.js";
import { corrupt, RawArrayError } from "../../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../../array/limits.js";
import { crc32 } from "../../../codecs/crc32.js";
import { bytesUpTo, type Extent, type Reading, uint64At } from "../reading.js";

/** No text starts with 0xc1, which UTF-8 never uses. */
export const OPENING = /* @__PURE__ */ Uint8Array.of(0xc1, 0x52, 0x41, 0x4d, 0x45, 0x54, 0x41, 0x0a);
const CLOSING = [0xc1, 0x45, 0x4e, 0x44];
/** The opening mark, the body's length (4 bytes) and the attachment's (8). */
const PREFIX_BYTES = 20;
/** The data's length (8 bytes), the closing mark and a CRC-32. */
const FOOTER_BYTES = 16;
const CHECKSUM_AT = 12;
/** How far from the file's end a footer is looked for. */
const SEARCH_BYTES = 1024;

const cutShort = (): RawArrayError =>
  new RawArrayError("TRUNCATED", "is cut short in its trailer, which says what the values mean");
const damaged = (): RawArrayError => corrupt("its trailer is damaged: the checksum does not match");

export interface Trailer {
  body: Uint8Array;
  attachment: { position: number; length: number };
  /** The length of the data that it was written after. */
  dataLength: number;
  /** The position just after it. */
  end: number;
}

/** The bytes that go before and after the attachment. */
export function encodeTrailer(body: Uint8Array, dataLength: number, attachmentLength = 0): [Uint8Array, Uint8Array] {
  const front = concatBytes([new Uint8Array(PREFIX_BYTES), body]);
  front.set(OPENING);
  dataViewOf(front).setUint32(8, body.length, true);
  dataViewOf(front).setBigUint64(12, BigInt(attachmentLength), true);
  const footer = new Uint8Array(FOOTER_BYTES);
  dataViewOf(footer).setBigUint64(0, BigInt(dataLength), true);
  footer.set(CLOSING, 8);
  dataViewOf(footer).setUint32(CHECKSUM_AT, crc32(footer.subarray(0, CHECKSUM_AT), crc32(front)), true);
  return [front, footer];
}

/** True also of a mark that is cut or slightly damaged, so that a harmed trailer never passes for foreign bytes. */
export function startsLikeTrailer(bytes: Uint8Array): boolean {
  const wrong = OPENING.slice(0, bytes.length).filter((byte, at) => bytes[at] !== byte).length;
  return bytes.length > 0 && wrong <= (bytes.length < OPENING.length ? 0 : 2);
}

export function* isTrailerAt(file: Extent, position: number): Reading<boolean> {
  return startsLikeTrailer(yield* bytesUpTo(file, position, OPENING.length));
}

export function* readTrailer(file: Extent, position: number, options?: LimitOptions): Reading<Trailer> {
  const prefix = yield* bytesUpTo(file, position, PREFIX_BYTES);
  if (prefix.length < PREFIX_BYTES) throw cutShort();
  if (OPENING.some((byte, at) => prefix[at] !== byte)) throw damaged();
  const bodyLength = dataViewOf(prefix).getUint32(8, true);
  const attachment = { position: position + PREFIX_BYTES + bodyLength, length: uint64At(prefix, 12) };
  const end = attachment.position + attachment.length + FOOTER_BYTES;
  if (end > file.size) throw cutShort();
  checkLimit("maxMetadataBytes", bodyLength, "the metadata's size in bytes", options);
  const body = yield { position: position + PREFIX_BYTES, length: bodyLength };
  const footer = yield { position: end - FOOTER_BYTES, length: FOOTER_BYTES };
  const checksum = crc32(footer.subarray(0, CHECKSUM_AT), crc32(body, crc32(prefix)));
  if (dataViewOf(footer).getUint32(CHECKSUM_AT, true) !== checksum) throw damaged();
  return { body, attachment, dataLength: uint64At(footer, 0), end };
}

/** Where the trailer starts, going by a footer at or near the file's end. */
export function* findTrailer(file: Extent, dataOffset: number): Reading<number | undefined> {
  const tail = yield* bytesUpTo(file, Math.max(dataOffset, file.size - SEARCH_BYTES), SEARCH_BYTES);
  for (let at = tail.length - FOOTER_BYTES; at >= 0; at--) {
    if (tail[at + 8] !== CLOSING[0] || CLOSING.some((byte, index) => tail[at + 8 + index] !== byte)) continue;
    const position = dataOffset + uint64At(tail, at);
    const prefix = yield* bytesUpTo(file, position, PREFIX_BYTES);
    if (prefix.length === PREFIX_BYTES && startsLikeTrailer(prefix)) return position;
  }
  return undefined;
}
