// What the two inflaters behind "#zlib" share: Node's own, and pako for browsers.
import { RawArrayError } from "../../array/errors.js";

/** What lies around the deflate data. zlib and gzip end in a checksum. */
export type Framing = "raw" | "zlib" | "gzip";

/** `reason` is zlib's. Without one, the data ends early. */
export function inflateFailure(framing: Framing, reason?: string): RawArrayError {
  if (framing === "gzip" && !reason)
    return new RawArrayError("TRUNCATED", "is cut short: its gzip stream does not end");
  const mismatch = `${framing === "gzip" ? "the" : "its Adler-32"} checksum does not match`;
  const flaw = /(data|length) check/.test(reason ?? "") ? mismatch : (reason ?? "it ends too early");
  return new RawArrayError("CORRUPT", `${framing === "gzip" ? "its gzip" : "the compressed"} data is damaged: ${flaw}`);
}

/** Tape and tar programs pad a gzip file with zeros. TIFF and PNG writers pad with anything. */
export function checkPadding(framing: Framing, rest: Uint8Array): void {
  if (framing === "gzip" && rest.some((byte) => byte !== 0)) throw inflateFailure(framing, "other bytes follow it");
}
