// What a stream of the JPEG family says of itself. It is read first, since the decoders allocate whatever it claims.
import { concatBytes, dataViewOf, hasSignature } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";

export type JpegKind = "JPEG" | "lossless JPEG" | "JPEG-LS" | "JPEG 2000";

export interface JpegHeader {
  kind: JpegKind;
  height: number;
  width: number;
  samples: number;
  bits: number;
}

export const MARKER = { lossless: 0xc3, tables: 0xc4, end: 0xd9, scan: 0xda, restarts: 0xdd, jfif: 0xe0, adobe: 0xee };
const FRAME_KINDS: Record<number, JpegKind | undefined> = {
  0xc0: "JPEG",
  0xc1: "JPEG",
  0xc2: "JPEG",
  0xc3: "lossless JPEG",
  0xf7: "JPEG-LS",
};
const CODESTREAM = "\xff\x4f\xff\x51";
/** Files pad a stream by a few bytes at most. */
export const MAX_PADDING = 64;

export function damagedJpeg(why: string, cause?: unknown): RawArrayError {
  return new RawArrayError("CORRUPT", `the JPEG data is damaged: ${why}`, { cause });
}

export function unsupportedJpeg(what: string): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `holds ${what}, which rawarray does not read`);
}

/** Where the coded data that starts at `from` ends. */
export function nextMarker(bytes: Uint8Array, from: number): number {
  let at = bytes.indexOf(0xff, from);
  while (at >= 0 && bytes[at + 1] === 0) at = bytes.indexOf(0xff, at + 2);
  return at < 0 ? bytes.length : at;
}

/** The segments up to and including the next scan's header, each with its marker and length. */
export function splitSegments(bytes: Uint8Array, start = 2): { segments: Uint8Array[]; rest: Uint8Array } {
  const segments: Uint8Array[] = [];
  let at = start;
  while (segments.at(-1)?.[1] !== MARKER.scan) {
    while (bytes[at] === 0xff && bytes[at + 1] === 0xff) at++;
    const length = 2 + 256 * bytes[at + 2] + bytes[at + 3];
    if (bytes[at] !== 0xff || !(at + length <= bytes.length)) throw damagedJpeg("its header does not read");
    segments.push(bytes.subarray(at, (at += length)));
  }
  return { segments, rest: bytes.subarray(at) };
}

function readFrameHeader(bytes: Uint8Array): JpegHeader {
  const { segments } = splitSegments(bytes);
  const frame = segments.find(([, marker]) => FRAME_KINDS[marker]);
  if (!frame) throw unsupportedJpeg("arithmetic or hierarchical JPEG");
  if (frame.length < 10 + 3 * frame[9] || frame.length < 13) throw damagedJpeg("its header does not read");
  const kind = FRAME_KINDS[frame[1]] as JpegKind;
  const bits = frame[4];
  const samples = frame[9];
  const isSubsampled = frame.some((byte, at) => samples > 1 && at > 10 && at % 3 === 2 && byte !== 0x11);
  // The decoders give wrong values for these, and no error.
  if (kind === "JPEG" ? bits !== 8 || (samples !== 1 && samples !== 3) : isSubsampled)
    throw unsupportedJpeg(`${isSubsampled ? "subsampled " : ""}${kind} of ${samples} x ${bits} bits`);
  if (bits > 16 || samples === 0) throw damagedJpeg("its header does not read");
  return { kind, bits, samples, height: dataViewOf(frame).getUint16(5), width: dataViewOf(frame).getUint16(7) };
}

/** A JP2 file's boxes hold palettes and colour spaces, which would change the stored samples. */
export function withoutBoxes(bytes: Uint8Array): Uint8Array {
  if (!hasSignature(bytes, "jP  ", 4)) return bytes;
  for (let at = 0, length; at + 16 <= bytes.length; at += Math.max(8, length)) {
    length = dataViewOf(bytes).getUint32(at);
    if (hasSignature(bytes, "jp2c", at + 4))
      return length < 8 ? bytes.subarray(at + (length === 1 ? 16 : 8)) : bytes.subarray(at + 8, at + length);
  }
  throw damagedJpeg("it has no codestream");
}

function readSizeHeader(bytes: Uint8Array): JpegHeader {
  const view = dataViewOf(bytes);
  const samples = bytes.length > 42 ? view.getUint16(40) : 0;
  if (samples === 0 || bytes.length < 42 + 3 * samples) throw damagedJpeg("its header does not read");
  const bits = (bytes[42] & 0x7f) + 1;
  const isSigned = bytes[42] > 0x7f;
  const isEven = bytes.subarray(42, 42 + 3 * samples).every((byte, at) => byte === (at % 3 ? 1 : bytes[42]));
  if (!isEven) throw unsupportedJpeg("JPEG 2000 with subsampled or mixed components");
  if (bits > 16 || (isSigned && bits <= 8) || (samples !== 1 && (samples !== 3 || bits > 8)))
    throw unsupportedJpeg(`JPEG 2000 of ${samples} x ${bits} ${isSigned ? "signed " : ""}bits`);
  const [width, height] = [8, 12].map((at) => view.getUint32(at) - view.getUint32(at + 8));
  return { kind: "JPEG 2000", height, width, samples, bits };
}

export const startsPicture = (bytes: Uint8Array): boolean =>
  ["\xff\xd8\xff", CODESTREAM, "\0\0\0\x0cjP  "].some((mark) => hasSignature(bytes, mark));

export const endsPicture = (bytes: Uint8Array): boolean =>
  bytes.subarray(-MAX_PADDING).some((byte, at, tail) => byte === 0xff && tail[at + 1] === MARKER.end);

/** The decoders stop at the end of the first picture, and would pass over the next without a word. */
function hasSecondPicture(coded: Uint8Array): boolean {
  let end = coded.indexOf(0xff);
  while (end >= 0 && coded[end + 1] !== MARKER.end) end = coded.indexOf(0xff, end + 1);
  return end >= 0 && [2, 3].some((gap) => startsPicture(coded.subarray(end + gap)));
}

export function readJpegHeader(bytes: Uint8Array): JpegHeader {
  const isCodestream = hasSignature(bytes, CODESTREAM);
  if (!isCodestream && !hasSignature(bytes, "\xff\xd8")) throw damagedJpeg("it does not start like JPEG");
  // Some decoders make up what is missing.
  if (!endsPicture(bytes)) throw damagedJpeg("it ends too early");
  if (hasSecondPicture(isCodestream ? bytes : splitSegments(bytes).rest))
    throw damagedJpeg("it holds several pictures, where one belongs");
  return isCodestream ? readSizeHeader(bytes) : readFrameHeader(bytes);
}

/** The stream with one marker that says whether its samples are YCbCr, in place of any that it had. */
export function withColorMarker(bytes: Uint8Array, isYCbCr: boolean): Uint8Array {
  const { segments, rest } = splitSegments(bytes);
  const adobe = [0xff, MARKER.adobe, 0, 14, ...new TextEncoder().encode("Adobe"), 0, 100, 0, 0, 0, 0, Number(isYCbCr)];
  const others = segments.filter(([, marker]) => marker !== MARKER.jfif && marker !== MARKER.adobe);
  return concatBytes([bytes.subarray(0, 2), Uint8Array.from(adobe), ...others, rest]);
}
