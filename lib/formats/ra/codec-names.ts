import { RawArrayError } from "../../array/errors.js";
import { PACKED_CODECS, type PackedCodec } from "../../codecs/tiling.js";

/** The codecs that other RA programs read. */
export const CLASSIC_CODECS = ["raw", "varint", "lz4"] as const;
export const CODECS = ["raw", "varint", "lz4", "fast", "balanced", "max"] as const;

export type ClassicCodec = (typeof CLASSIC_CODECS)[number];
export type Codec = (typeof CODECS)[number];

export function isPackedCodec(codec: unknown): codec is PackedCodec {
  return PACKED_CODECS.includes(codec as PackedCodec);
}

export function checkedCodec(codec: unknown): Codec {
  if (CODECS.includes(codec as Codec)) return codec as Codec;
  throw new RawArrayError("INVALID_ARGUMENT", `unknown codec "${String(codec)}"; use one of ${CODECS.join(", ")}`);
}
