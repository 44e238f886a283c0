// TIFF's compression schemes, each as a stream, so that one huge strip needs no more memory than a small one.
import { RawArrayError } from "../../array/errors.js";
import { inflateZlib, MAX_DEFLATE_RATIO } from "../../compression/inflate.js";
import { decodeLzw, MAX_LZW_RATIO } from "./lzw.js";

export interface Compression {
  name: string;
  /** The most that a stored byte can expand to. */
  maxRatio: number;
  /** `size` is the number of bytes that the strip or tile should give. Absent for uncompressed data. */
  decode?(input: AsyncIterable<Uint8Array>, size: number): AsyncIterable<Uint8Array>;
}

const PIECE_BYTES = 2 ** 16;
const MAX_RUN = 128;

async function* decodePackBits(input: AsyncIterable<Uint8Array>, size: number): AsyncGenerator<Uint8Array> {
  const output = new Uint8Array(Math.min(size, PIECE_BYTES) + MAX_RUN);
  let [filled, missing, literals, repeats] = [0, size, 0, 0];
  for await (const piece of input) {
    for (let at = 0; at < piece.length; at++) {
      if (literals > 0) {
        output[filled++] = piece[at];
        literals--;
      } else if (repeats > 0) {
        output.fill(piece[at], filled, (filled += repeats));
        repeats = 0;
      } else if (piece[at] < MAX_RUN) {
        literals = piece[at] + 1;
      } else if (piece[at] > MAX_RUN) {
        repeats = 257 - piece[at];
      }
      if (filled >= missing) return yield output.subarray(0, filled);
      if (filled >= PIECE_BYTES) {
        yield output.subarray(0, filled);
        [filled, missing] = [0, missing - filled];
      }
    }
  }
}

const DEFLATE: Compression = { name: "deflate", maxRatio: MAX_DEFLATE_RATIO, decode: inflateZlib };
const COMPRESSIONS: Record<number, Compression | undefined> = {
  1: { name: "none", maxRatio: 1 },
  5: { name: "lzw", maxRatio: MAX_LZW_RATIO, decode: decodeLzw },
  8: DEFLATE,
  32773: { name: "packbits", maxRatio: MAX_RUN / 2, decode: decodePackBits },
  32946: DEFLATE,
};
const OTHER_NAMES: Record<number, string | undefined> = {
  2: "CCITT run-length",
  3: "CCITT Group 3 fax",
  4: "CCITT Group 4 fax",
  6: "old-style JPEG",
  7: "JPEG",
  33003: "JPEG 2000",
  33005: "JPEG 2000",
  34661: "JBIG",
  34676: "SGI LogLuv",
  34677: "SGI LogLuv",
  34712: "JPEG 2000",
  34887: "LERC",
  34925: "LZMA",
  50000: "Zstandard",
  50001: "WebP",
  50002: "JPEG XL",
};

export function unsupportedTiff(what: string, wayOut = "rewrite it first: tiffcp -c zip IN out.tif"): RawArrayError {
  return new RawArrayError("UNSUPPORTED", `is a TIFF with ${what}, which rawarray does not read; ${wayOut}`);
}

export function findCompression(code: number): Compression {
  const compression = COMPRESSIONS[code];
  if (compression) return compression;
  throw unsupportedTiff(OTHER_NAMES[code] ? `${OTHER_NAMES[code]} compression` : `compression number ${code}`);
}
