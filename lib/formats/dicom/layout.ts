// How a file's pixels are stored: all that is needed to read them without parsing its header again.
import { type DType, findDType } from "../../array/dtype.js";
import { corrupt, RawArrayError } from "../../array/errors.js";
import type { LimitOptions } from "../../array/limits.js";
import type { Metadata } from "../../array/metadata.js";
import { checkedShape } from "../../array/shape.js";
import type { Extent } from "../../stream/runs.js";
import type { Placed } from "./values.js";

/** The bits of a sample that hold its value: `count` of them, above the lowest `shift`. */
export interface UsedBits {
  count: number;
  shift: number;
}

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
  /** Absent where all are used. */
  usedBits?: UsedBits;
  /** Where each compressed frame lies. */
  fragments?: Extent[][];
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

/** A HighBit that cannot be true is taken to mean the lowest bits. */
function usedBitsOf({ BitsStored, HighBit }: Metadata, allocated: number): UsedBits | undefined {
  const count = Number(BitsStored);
  if (!Number.isInteger(count) || count < 1 || count >= allocated) return undefined;
  const shift = Number(HighBit) + 1 - count;
  return { count, shift: Number.isInteger(shift) && shift > 0 && shift + count <= allocated ? shift : 0 };
}

/** The layout for as many frames as the file holds, whatever its header counts. */
export function withFrames(
  layout: Omit<PixelLayout, "shape">,
  frames: number,
  file: string,
  options: LimitOptions,
): PixelLayout {
  const { dtype, rows, columns, samples } = layout;
  const lengths = [...(frames > 1 ? [frames] : []), rows, columns, ...(samples > 1 ? [samples] : [])];
  return { ...layout, frames, shape: checkedShape(lengths, dtype, options, file) };
}

/** Compressed frames are as yet those that the header counts. */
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
  const frames = count("NumberOfFrames", 1);
  const rows = count("Rows");
  const columns = count("Columns");
  const samples = count("SamplesPerPixel", 1);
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
  const isSwapped = bigEndian && bits <= 8 && element.vr === "OW";
  const usedBits = floatBits ? undefined : usedBitsOf(tags, bits);
  const common = { dtype, frames, rows, columns, samples, usedBits, isSwapped, bigEndian, offset };
  if (isCompressed)
    return withFrames({ ...common, storage: compressionOf(String(tags.TransferSyntaxUID)) }, frames, file, options);

  const { length } = element;
  const fullBytes = (rows * columns * samples * bits) / 8;
  const pairBytes = (2 * fullBytes) / 3;
  const mayHavePairs = samples === 3 && bits > 1 && String(tags.PhotometricInterpretation).endsWith("_422");
  const beyondFull = length - frames * fullBytes;
  const hasPairs = mayHavePairs && (beyondFull < 0 || (beyondFull > 1 && length % pairBytes === 0));
  const frameBytes = hasPairs ? pairBytes : fullBytes;
  const needed = Math.ceil(frames * frameBytes);
  if (length < needed || (hasPairs && columns % 2 === 1))
    throw damaged(`its pixels take ${length} bytes, where its header calls for ${needed}`);
  // One byte may make the length even.
  const held = length > needed + 1 ? Math.floor(length / frameBytes) : frames;
  if (held > frames && length > Math.ceil(held * frameBytes) + 1)
    throw damaged(
      `its pixels take ${length} bytes, which is more frames than the ${frames} counted, and a part of one`,
    );
  const isPlanar = samples > 1 && tags.PlanarConfiguration === 1;
  if (bits === 1 && isPlanar) throw new RawArrayError("UNSUPPORTED", "has planes of 1-bit colour, which are not read");
  const storage = bits === 1 ? "bits" : hasPairs ? "pairs" : isPlanar ? "planar" : "interleaved";
  return withFrames({ ...common, storage }, held, file, options);
}
