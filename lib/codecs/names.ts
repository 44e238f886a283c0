import { invalid } from "../array/errors.js";
import { PACKED_CODECS, type PackedCodec } from "./tiling.js";

/** Other RA programs read the first three. */
export const CODECS = ["raw", "varint", "lz4", "fast", "balanced", "max"] as const;

export type Codec = (typeof CODECS)[number];

export function isPackedCodec(codec: unknown): codec is PackedCodec {
  return PACKED_CODECS.includes(codec as PackedCodec);
}

export function checkedCodec(codec: unknown): Codec {
  if (CODECS.includes(codec as Codec)) return codec as Codec;
  throw invalid(`unknown codec "${String(codec)}"; use one of ${CODECS.join(", ")}`);
}
