import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

/** By the byte-order mark or, without one, by the zero bytes of a first character that is ASCII. */
function detectEncoding(bytes: Uint8Array): Encoding {
  if (hasSignature(bytes, "\0\0")) return "utf-32be";
  if (hasSignature(bytes, "\xff\xfe\0\0") || hasSignature(bytes, "\0\0\0", 1)) return "utf-32le";
  if (hasSignature(bytes, "\xfe\xff") || bytes[0] === 0) return "utf-16be";
  if (hasSignature(bytes, "\xff\xfe") || bytes[1] === 0) return "utf-16le";
  return "utf-8";
}

/** TextDecoder has no UTF-32. */
function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = dataViewOf(bytes);
  let text = "";
  for (let at = 0; at < bytes.length; at += 4) {
    const codePoint = at + 4 <= bytes.length ? view.getUint32(at, littleEndian) : Infinity;
    if (codePoint > 0x10ffff) throw new RawArrayError("CORRUPT", `byte ${at} starts no character`);
    text += String.fromCodePoint(codePoint);
  }
  return text.replace(/^\ufeff/, "");
}

/** UTF-8, UTF-16 or UTF-32, without its byte-order mark. A legacy code page cannot be told from another, so it is refused. */
export function decodeText(bytes: Uint8Array, file?: string): string {
  const encoding = detectEncoding(bytes);
  try {
    if (encoding.startsWith("utf-32")) return decodeUtf32(bytes, encoding === "utf-32le");
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const line = encoding === "utf-8" ? ` on line ${firstBadLine(bytes)}` : "";
    const message = `has bytes${line} that are not valid ${encoding.toUpperCase()}; save it again as UTF-8`;
    throw new RawArrayError("CORRUPT", message, { file, cause });
  }
}

function firstBadLine(bytes: Uint8Array): number {
  return new TextDecoder().decode(bytes).split("\ufffd", 1)[0].split("\n").length;
}
