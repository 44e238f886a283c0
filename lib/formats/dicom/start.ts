// What tells a DICOM file, and where its elements start.
import { dataViewOf, hasSignature } from "../../array/bytes.js";
import { HEAD_BYTES } from "../foreign.js";

const PREAMBLE_BYTES = 128;
/** The VRs whose length takes four bytes. */
const LONG_VR = /^(O[BDFLVW]|S[QV]|U[CNRTV])$/;

const SHORT_VR = /^(A[EST]|CS|D[AST]|F[DL]|IS|L[OT]|PN|S[HLST]|TM|U[ILS])$/;
const UNDEFINED_LENGTH = 2 ** 32 - 1;

/** The VR that the element at `at` states, if it is one of the standard's. */
export function vrAt(bytes: Uint8Array, at: number): string | undefined {
  const letters = String.fromCharCode(bytes[at + 4], bytes[at + 5]);
  return SHORT_VR.test(letters) || LONG_VR.test(letters) ? letters : undefined;
}

export interface Syntax {
  isExplicit: boolean;
  bigEndian: boolean;
}

/** From the first element's own bytes, since files misstate it. Its group is a small number. */
export function syntaxAt(bytes: Uint8Array, at: number): Syntax {
  const isExplicit = /^[A-Z]{2}$/.test(String.fromCharCode(bytes[at + 4], bytes[at + 5]));
  return { isExplicit, bigEndian: isExplicit && bytes[at] === 0 && bytes[at + 1] !== 0 };
}

/**
 * Without the mark, a file must start with elements of the first groups, in rising order. Four of them are enough.
 * Fewer are too if one states its VR or holds a UID, and the next is in order or out of sight.
 */
function startsWithElements(bytes: Uint8Array): boolean {
  const view = dataViewOf(bytes);
  let isTelling = false;
  let previous = -1;
  for (let at = 0, count = 0; at + 12 <= bytes.length;) {
    // The file's own group may be written in another way than the rest.
    const { isExplicit, bigEndian } = syntaxAt(bytes, at);
    const word = (offset: number): number => view.getUint16(at + offset, !bigEndian);
    const group = word(0);
    const tag = group * 2 ** 16 + word(2);
    if (tag <= previous) return false;
    if (group !== 2 && group !== 8) return isTelling && group > 8;
    const isLong = !isExplicit || LONG_VR.test(vrAt(bytes, at) ?? "");
    const start = at + (isExplicit && isLong ? 12 : 8);
    const length = isLong ? view.getUint32(start - 4, !bigEndian) : word(6);
    isTelling ||= vrAt(bytes, at) !== undefined || hasSignature(bytes, "1.2.840.", start);
    if (length === UNDEFINED_LENGTH) return isTelling;
    if (length % 2 === 1 && !isTelling) return false;
    if (++count === 4) return true;
    at = start + length;
    previous = tag;
  }
  return isTelling && bytes.length >= HEAD_BYTES;
}

/** Undefined for any other file. */
export function startOf(head: Uint8Array): number | undefined {
  // A preamble may be a TIFF header, but arrays whose values spell the mark are still arrays.
  if (hasSignature(head, "rawarray") || hasSignature(head, "\x93NUMPY")) return undefined;
  const start = [PREAMBLE_BYTES, 0].find((at) => hasSignature(head, "DICM", at) && head[at + 4] + head[at + 5] <= 8);
  if (start !== undefined) return start + 4;
  return startsWithElements(head) ? 0 : undefined;
}
