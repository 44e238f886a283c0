// What tells a NIfTI header, its version and its byte order.
import { dataViewOf, hasSignature } from "../../array/bytes.js";

/** By version. Version 0 is Analyze 7.5, which NIfTI-1 extends. */
export const HEADER_BYTES = [348, 348, 540];

export interface Kind {
  version: 0 | 1 | 2;
  bigEndian: boolean;
  /** The values are in an .img file beside the header. */
  isPair: boolean;
}

/** `head` is the whole file, or more of it than a header. */
export function kindOf(head: Uint8Array): Kind | undefined {
  if (head.length < HEADER_BYTES[1]) return undefined;
  const view = dataViewOf(head);
  const bigEndian = head[0] === 0;
  const length = view.getInt32(0, !bigEndian);
  for (const [version, at] of [
    [1, 344],
    [2, 4],
  ] as const) {
    const isPair = hasSignature(head, `ni${version}\0`, at);
    if (length === HEADER_BYTES[version] && (isPair || hasSignature(head, `n+${version}\0`, at)))
      return { version, bigEndian, isPair };
  }
  const isAnalyze = length === HEADER_BYTES[0] && head.length === length && view.getUint16(40, !bigEndian) <= 7;
  return isAnalyze ? { version: 0, bigEndian, isPair: true } : undefined;
}
