// The JPEG family. All but lossless JPEG go through packages that only those who have such files install.
import { bytesOf } from "../array/bytes.js";
import { RawArrayError } from "../array/errors.js";
import { damagedJpeg, type JpegHeader, readJpegHeader, withColorMarker, withoutBoxes } from "./jpeg-header.js";
import { decodeLossless } from "./jpeg-lossless.js";
import { forgetPackage, loadPackage } from "./optional.js";

/** What the file around the stream says that it holds. */
export interface JpegPlace {
  /** The stream may have fewer rows, but not more. */
  height: number;
  width: number;
  samples: number;
  /** For lossy JPEG in colour: true turns YCbCr into RGB, and false gives the stored samples. By default the stream decides. */
  fromYCbCr?: boolean;
}

export interface JpegImage extends JpegHeader {
  /** [height, width, samples], of one byte each up to 8 bits and otherwise of two, little-endian. */
  values: Uint8Array;
}

interface CornerstoneDecoder {
  getEncodedBuffer(length: number): Uint8Array;
  decode(): void;
  getDecodedBuffer(): ArrayBufferView;
  getInterleaveMode?(): number;
  delete(): void;
}
type Cornerstone = Record<string, new () => CornerstoneDecoder>;
type StartCornerstone = { default(settings: object): Promise<Cornerstone> };

const CORNERSTONE = {
  JPEG: ["@cornerstonejs/codec-libjpeg-turbo-8bit/decodewasmjs", "JPEGDecoder"],
  "JPEG-LS": ["@cornerstonejs/codec-charls/decodewasmjs", "JpegLSDecoder"],
  "JPEG 2000": ["@cornerstonejs/codec-openjpeg/decodewasmjs", "J2KDecoder"],
} as const;
const QUIET = { print() {}, printErr() {} };

function interleave(planes: Uint8Array, { samples, bits }: JpegHeader): Uint8Array {
  const values = new Uint8Array(planes.length);
  const size = Math.ceil(bits / 8);
  for (let sample = 0, from = 0; sample < samples; sample++) {
    for (let to = sample * size; to < values.length; to += samples * size) {
      for (let byte = 0; byte < size; byte++) values[to + byte] = planes[from++];
    }
  }
  return values;
}

async function decodeStream(stream: Uint8Array, header: JpegHeader): Promise<Uint8Array> {
  if (header.kind === "lossless JPEG") return decodeLossless(stream, header);
  const [specifier, className] = CORNERSTONE[header.kind];
  const library = await loadPackage(specifier, header.kind, (module: StartCornerstone) => module.default({ ...QUIET }));
  const decoder = new library[className]();
  try {
    decoder.getEncodedBuffer(stream.length).set(stream);
    decoder.decode();
    const decoded = bytesOf(decoder.getDecodedBuffer());
    const isPlanar = header.samples > 1 && decoder.getInterleaveMode?.() === 0;
    const values = isPlanar ? interleave(decoded, header) : decoded.slice();
    decoder.delete();
    return values;
  } catch (error) {
    forgetPackage(specifier);
    throw error;
  }
}

/** Decodes one picture. The stream itself says which member of the family it is. */
export async function decodeJpeg(bytes: Uint8Array, place: JpegPlace): Promise<JpegImage> {
  let stream = withoutBoxes(bytes);
  const header = readJpegHeader(stream);
  const { kind, height, width, samples, bits } = header;
  if (!height || height > place.height || width !== place.width || samples !== place.samples) {
    const expected = `${place.height} x ${place.width} x ${place.samples}`;
    throw damagedJpeg(`it is of ${height} x ${width} x ${samples} samples, where ${expected} belong`);
  }
  if (kind === "JPEG" && samples === 3 && place.fromYCbCr !== undefined)
    stream = withColorMarker(stream, place.fromYCbCr);
  const values = await decodeStream(stream, header).catch((cause: unknown) => {
    throw cause instanceof RawArrayError ? cause : damagedJpeg("it does not decode", cause);
  });
  if (values.length !== height * width * samples * Math.ceil(bits / 8)) throw damagedJpeg("it does not decode");
  return { ...header, values };
}
