// How a file's pixels are stored: all that is needed to read them without parsing its header again.
import { type DType, findDType } from "../../array/dtype.js";
import { corrupt, RawArrayError } from "../../array/errors.js";
import type { LimitOptions } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import { checkedShape } from "../../array/shape.js";
import type { Placed } from "./values.js";

export interface PixelLayout {
  dtype: DType;
  /** [frames, rows, columns, samples], without the first or the last where it is 1. */
  shape: number[];
  frames: number;
  rows: number;
  columns: number;
  samples: number;
  /** "pairs" is YBR_FULL_422, in which two pixels share their colour. */
  storage: "interleaved" | "planar" | "bits" | "pairs" | "RLE" | "JPEG" | "JPEG-LS" | "JPEG 2000";
  /** Bytes lie within big-endian words, so each two have changed places. */
  isSwapped: boolean;
  bigEndian: boolean;
  offset: number;
  /** Where the deflated data starts, within whose content `offset` then counts. */
  deflatedAt?: number;
}

export const damaged = (problem: string): RawArrayError => corrupt(`is damaged: ${problem}`);

function compressionOf(syntax: string): PixelLayout["storage"] {
  if (syntax === "1.2.840.10008.1.2.5") return "RLE";
  const number = Number(/^1\.2\.840\.10008\.1\.2\.4\.(\d+)$/.exec(syntax)?.[1]);
  if (number >= 50 && number <= 70) return "JPEG";
  if (number === 80 || number === 81) return "JPEG-LS";
  if ((number >= 90 && number <= 93) || (number >= 201 && number <= 203)) return "JPEG 2000";
  const wayOut = "decompress it first, as with gdcmconv --raw";
  throw new RawArrayError("UNSUPPORTED", `has pixels in the transfer syntax ${syntax}, which is not read; ${wayOut}`);
}

export function layoutOf(
  tags: Metadata,
  { element, bigEndian, offset }: Placed & { offset: number },
  file: string,
  options: LimitOptions,
): PixelLayout {
  function count(key: string, fallback?: number): number {
    const value = tags[key] || fallback;
    if (Number.isSafeInteger(value) && (value as number) > 0) return value as number;
    throw damaged(`its ${key} must be a whole number from 1 up`);
  }
  const [frames, rows, columns, samples] = [
    count("NumberOfFrames", 1),
    count("Rows"),
    count("Columns"),
    count("SamplesPerPixel", 1),
  ];
  const floatBits = { x7fe00008: 32, x7fe00009: 64 }[element.tag];
  const bits = floatBits ?? count("BitsAllocated");
  const dtype =
    bits === 1 ? "uint8" : findDType(floatBits ? "float" : tags.PixelRepresentation === 1 ? "int" : "uint", bits / 8);
  const isCompressed = element.hadUndefinedLength;
  if (!dtype || (bits === 1 && isCompressed)) {
    throw new RawArrayError(
      "UNSUPPORTED",
      `has ${isCompressed ? "compressed " : ""}pixels of ${bits} bits, which are not read`,
    );
  }
  const shape = checkedShape(
    [...(frames > 1 ? [frames] : []), rows, columns, ...(samples > 1 ? [samples] : [])],
    dtype,
    options,
    file,
  );
  const isSwapped = bigEndian && bits <= 8 && element.vr === "OW";
  const common = { dtype, shape, frames, rows, columns, samples, isSwapped, bigEndian, offset };
  if (isCompressed) return { ...common, storage: compressionOf(String(tags.TransferSyntaxUID)) };

  const whole = (frames * rows * columns * samples * bits) / 8;
  const hasPairs =
    samples === 3 && bits > 1 && String(tags.PhotometricInterpretation).endsWith("_422") && element.length < whole;
  const needed = Math.ceil(hasPairs ? (2 * whole) / 3 : whole);
  if (element.length < needed || (hasPairs && columns % 2 === 1)) {
    throw damaged(`its pixels take ${element.length} bytes, where its header calls for ${needed}`);
  }
  // Frames that the header does not count would be lost unnoticed.
  if (element.length > needed + 1 && element.length - needed >= needed / frames) {
    throw damaged(
      `its pixels take ${element.length} bytes, which is more frames than the ${frames} that its header counts`,
    );
  }
  const isPlanar = samples > 1 && tags.PlanarConfiguration === 1;
  if (bits === 1 && isPlanar) throw new RawArrayError("UNSUPPORTED", "has planes of 1-bit colour, which are not read");
  return { ...common, storage: bits === 1 ? "bits" : hasPairs ? "pairs" : isPlanar ? "planar" : "interleaved" };
}
