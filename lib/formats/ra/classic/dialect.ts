import { corrupt } from "../../../array/errors.js";
import { checkLimit } from "../../../array/limits.js";
import { byteLengthOf, elementCount } from "../../../array/shape.js";
import { MAX_LZ4_EXPANSION } from "../../../codecs/lz4.js";
import { hasVarintForm } from "../../../codecs/varint-stream.js";
import type { DescriptionOptions } from "../trailer/description.js";
import { Expander } from "./expander.js";
import { BITS, COMPRESSED, dataOffsetOf, type RaHeader } from "../header.js";
import { attempt, type Extent, type Reading, requireSize } from "../reading.js";
import { findTrailer, isTrailerAt } from "../trailer/trailer.js";

/** `end` is the position after the data. For varints it may be known only by decoding them. */
export type Dialect = { codec: "raw" | "lz4"; end: number } | { codec: "varint"; end?: number };

/** Settles the rare file whose data is a valid LZ4 block of just the raw length, and may be valid otherwise too. */
function* chooseOverLz4(file: Extent, header: RaHeader, lz4: Dialect, options: DescriptionOptions): Reading<Dialect> {
  const warn = (taken: string, other: string): void =>
    options.onWarning?.(`its data is valid both as ${taken} and as ${other}, and is read as ${taken}`);
  if (!hasVarintForm(header.dtype)) {
    warn("an LZ4 block", "plain values");
    return lz4;
  }
  const end = yield* attempt(new Expander(file, header, "varint").skipAll());
  if (end === undefined) return lz4;
  if (end === file.size || (yield* isTrailerAt(file, end))) {
    warn("varints", "an LZ4 block");
    return { codec: "varint", end };
  }
  warn("an LZ4 block", "varints with other bytes after them");
  return lz4;
}

/** Tells the classic dialects apart, since three of them share one flag, and checks that the file is long enough. */
export function* identifyDialect(file: Extent, header: RaHeader, options: DescriptionOptions): Reading<Dialect> {
  const offset = dataOffsetOf(header);
  const rawSize = byteLengthOf(header);
  const end = offset + header.size;
  if (!(header.flags & COMPRESSED) || header.flags & BITS) {
    requireSize(file, end);
    return { codec: "raw", end };
  }
  if (header.size !== rawSize) {
    requireSize(file, end);
    if (rawSize > header.size * MAX_LZ4_EXPANSION) {
      throw corrupt(`its header contradicts itself: ${header.size} bytes of LZ4 cannot hold ${rawSize}`);
    }
    checkLimit("maxDecompressedBytes", rawSize, "the decompressed size in bytes", options);
    return { codec: "lz4", end };
  }
  const isVarint = hasVarintForm(header.dtype);
  requireSize(file, isVarint ? offset + elementCount(header.shape) : end);
  if (end <= file.size && (yield* attempt(new Expander(file, header, "lz4", end).skipAll()))) {
    return yield* chooseOverLz4(file, header, { codec: "lz4", end }, options);
  }
  return isVarint ? { codec: "varint", end: yield* findTrailer(file, offset) } : { codec: "raw", end };
}
