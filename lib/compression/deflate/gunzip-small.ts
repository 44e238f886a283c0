// For `decodeRa` in a browser, where pako would add a sixth to the bundle. fflate checks no footer, so that is done here.
import { Gunzip } from "fflate";
import { dataViewOf } from "../../array/bytes.js";
import { RawArrayError } from "../../array/errors.js";
import { ByteBuilder } from "../../codecs/byte-builder.js";
import { crc32 } from "../../codecs/crc32.js";
import { inflateFailure } from "./deflated.js";

/** Deflate expands about a thousandfold at most, so this bounds one piece of output. */
const STEP_BYTES = 2 ** 14;
const FOOTER_BYTES = 8;

export function gunzipAll(bytes: Uint8Array, maxLength: number): Uint8Array | undefined {
  const output = new ByteBuilder();
  const view = dataViewOf(bytes);
  let memberStart = 0;
  function checkFooter(ends: number[], reason: string): void {
    const member = output.view().subarray(memberStart);
    const checksum = crc32(member);
    const length = member.length % 2 ** 32;
    const fits = (end: number): boolean =>
      view.getUint32(end - 8, true) === checksum && view.getUint32(end - 4, true) === length;
    if (!ends.some((end) => end > FOOTER_BYTES && end <= bytes.length && fits(end)))
      throw inflateFailure("gzip", reason);
    memberStart = output.length;
  }
  const gunzip = new Gunzip((piece) => output.append(piece));
  gunzip.onmember = (start) => checkFooter([start], "incorrect data check");
  // Zeros may pad the file, but its last footer may end in zeros too, and so may the data before that.
  const zeros = bytes.findLastIndex((byte) => byte !== 0) + 1;
  const used = bytes.subarray(0, zeros + 2);
  try {
    for (let at = 0; at < used.length; at += STEP_BYTES) {
      gunzip.push(used.subarray(at, at + STEP_BYTES));
      if (output.length > maxLength) return undefined;
    }
  } catch (error) {
    throw error instanceof RawArrayError ? error : inflateFailure("gzip", (error as Error).message);
  }
  checkFooter(
    Array.from({ length: FOOTER_BYTES + 3 }, (_, more) => zeros + more),
    "it is cut short, or its checksum is wrong",
  );
  return output.view();
}
