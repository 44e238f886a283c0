// What tells a DICOM file, and where its elements start.
import { dataViewOf, hasSignature } from "../../array/bytes.js";

const PREAMBLE_BYTES = 128;
/** The VRs whose length takes four bytes. */
export const LONG_VR = /^(O[BDFLVW]|S[QV]|U[CNRTV])$/;

export interface Syntax {
  isExplicit: boolean;
  bigEndian: boolean;
}

/** From the first element's own bytes, since files misstate it. Its group is a small number. */
export function syntaxAt(bytes: Uint8Array, at: number): Syntax {
  const isExplicit = /^[A-Z]{2}$/.test(String.fromCharCode(bytes[at + 4], bytes[at + 5]));
  return { isExplicit, bigEndian: isExplicit && bytes[at] === 0 && bytes[at + 1] !== 0 };
}

/** Without the mark, a file must start with several elements of the first groups, in rising order. */
function startsWithElements(bytes: Uint8Array): boolean {
  const [view, { isExplicit, bigEndian }] = [dataViewOf(bytes), syntaxAt(bytes, 0)];
  const word = (at: number): number => view.getUint16(at, !bigEndian);
  for (let [at, count, previous] = [0, 0, -1]; at + 12 <= bytes.length;) {
    const [group, element] = [word(at), word(at + 2)];
    const isLong = !isExplicit || LONG_VR.test(String.fromCharCode(bytes[at + 4], bytes[at + 5]));
    const start = at + (isExplicit && isLong ? 12 : 8);
    const length = isLong ? view.getUint32(start - 4, !bigEndian) : word(at + 6);
    if ((group !== 2 && group !== 8) || group * 2 ** 16 + element <= previous || length % 2 === 1) return false;
    if (++count === 4) return true;
    [at, previous] = [start + length, group * 2 ** 16 + element];
  }
  return false;
}

/** Undefined for any other file. */
export function startOf(head: Uint8Array): number | undefined {
  // A preamble may be a TIFF header, but arrays whose values spell the mark are still arrays.
  if (hasSignature(head, "rawarray") || hasSignature(head, "\x93NUMPY")) return undefined;
  const start = [PREAMBLE_BYTES, 0].find((at) => hasSignature(head, "DICM", at) && head[at + 4] + head[at + 5] <= 8);
  if (start !== undefined) return start + 4;
  return startsWithElements(head) ? 0 : undefined;
}
