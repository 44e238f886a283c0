// TIFF's compression schemes. Those that can are decoded as streams, so that a huge strip needs little memory.
import { concatBytes } from "../../../array/bytes.js";
import { type DType, itemSizeOf } from "../../../array/dtype.js";
import type { StripJob } from "../../../codecs/strips.js";
import { expandPieces, MAX_RATIOS } from "../../../compression/expand.js";
import { inflateZlib, MAX_DEFLATE_RATIO } from "../../../compression/deflate/inflate.js";
import type { Pieces } from "../../../stream/bytes/pieces.js";
import { joinPieces } from "../../../stream/bytes/pieces.js";
import { damagedTiff, unsupportedTiff } from "../directory.js";

/** What a decoder may need to know of a strip or tile. */
export interface SegmentForm {
  /** The bytes that it should give. */
  size: number;
  /** Those of a full one, since some writers fill up the last strip. */
  fullSize: number;
  dtype: DType;
  height: number;
  width: number;
  samples: number;
  isYCbCr: boolean;
  jpegTables?: Uint8Array;
}

export interface Compression {
  name: string;
  /** The most that a stored byte can expand to. */
  maxRatio: number;
  /** Absent for uncompressed data. */
  decode?(input: Pieces, form: SegmentForm): Pieces;
  /** Where worker threads can decode it too. */
  scheme?: StripJob["scheme"];
  /** It is decoded all at once. */
  isWhole?: boolean;
  /** It codes values and not bytes, so no predictor applies. */
  codesValues?: boolean;
  /** It gives whole little-endian items, whatever the file's byte order and depth. */
  isJpeg?: boolean;
}

function whole(name: string, decode: (stored: Uint8Array, form: SegmentForm) => Promise<Uint8Array>): Compression {
  return {
    name,
    maxRatio: Infinity,
    isWhole: true,
    async *decode(input, form) {
      yield await decode(await joinPieces(input), form);
    },
  };
}

async function decodeJpegSegment(stored: Uint8Array, form: SegmentForm): Promise<Uint8Array> {
  const { decodeJpeg } = await import("../../../compression/jpeg.js");
  const { jpegTables, isYCbCr, dtype } = form;
  // The tables are a stream of their own, whose end and the segment's start are cut off to join them.
  const stream = jpegTables ? concatBytes([jpegTables.subarray(0, -2), stored.subarray(2)]) : stored;
  const { bits, values } = await decodeJpeg(stream, { ...form, fromYCbCr: isYCbCr });
  if (Math.ceil(bits / 8) === itemSizeOf(dtype)) return values;
  throw damagedTiff(`its JPEG data has ${bits} bits, and its tags say ${dtype}`);
}

const expanding = (scheme: "lzw" | "packbits"): Compression => ({
  name: scheme,
  scheme,
  maxRatio: MAX_RATIOS[scheme],
  decode: (input, { size }) => expandPieces(scheme, input, size),
});
const DEFLATE: Compression = { name: "deflate", scheme: "zlib", maxRatio: MAX_DEFLATE_RATIO, decode: inflateZlib };
const JPEG: Compression = { ...whole("JPEG", decodeJpegSegment), codesValues: true, isJpeg: true };
const JPEG_2000: Compression = { ...JPEG, name: "JPEG 2000" };
const ZSTD = whole("zstd", async (stored, { fullSize }) =>
  (await import("../../../compression/zstd.js")).unzstd(stored, fullSize),
);
const LERC = whole("LERC", async (stored, form) => (await import("./lerc.js")).decodeLerc(stored, form));
const LZMA: Compression = {
  name: "LZMA",
  maxRatio: Infinity,
  async *decode(input) {
    yield* (await import("../../../compression/xz/xz.js")).unxz(input);
  },
};

/** Aperio's code for JPEG 2000 that holds YCbCr, which the photometric tag does not admit. */
export const APERIO_YCBCR = 33003;

const COMPRESSIONS: Record<number, Compression | undefined> = {
  1: { name: "none", maxRatio: 1 },
  5: expanding("lzw"),
  7: JPEG,
  8: DEFLATE,
  32773: expanding("packbits"),
  32946: DEFLATE,
  [APERIO_YCBCR]: JPEG_2000,
  33004: JPEG_2000,
  33005: JPEG_2000,
  34712: JPEG_2000,
  34887: { ...LERC, codesValues: true },
  34892: JPEG,
  34925: LZMA,
  34926: ZSTD,
  50000: ZSTD,
};
const OTHER_NAMES: Record<number, string | undefined> = {
  2: "CCITT run-length",
  3: "CCITT Group 3 fax",
  4: "CCITT Group 4 fax",
  6: "old-style JPEG",
  22610: "JPEG XR",
  34661: "JBIG",
  34676: "SGI LogLuv",
  34677: "SGI LogLuv",
  50001: "WebP",
  50002: "JPEG XL",
};

export function findCompression(code: number): Compression {
  const compression = COMPRESSIONS[code];
  if (compression) return compression;
  throw unsupportedTiff(OTHER_NAMES[code] ? `${OTHER_NAMES[code]} compression` : `compression number ${code}`);
}
