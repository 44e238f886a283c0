import { RawArrayError } from "../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../array/limits.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { axesOfSteps } from "../../array/noise/record.js";
import { byteLengthOf } from "../../array/shape.js";
import { MAX_LZ4_BYTES } from "../../codecs/lz4.js";
import { hasVarintForm } from "../../codecs/varint-stream.js";
import { checkedCodec, type Codec, isPackedCodec } from "../../codecs/names.js";
import { encodeDescription } from "./trailer/description.js";
import { BITS, COMPRESSED, PACKED, plainSizeOf, type RaHeader } from "./header.js";
import { startsLikeTrailer } from "./trailer/trailer.js";

export interface RaFormatOptions extends LimitOptions {
  /** `raw` by default. `raw`, `varint` and `lz4` are read by other RA programs; the rest pack smaller. */
  codec?: Codec;
  /** Store booleans one to a bit, as RawArray.jl stores a BitArray. */
  bits?: boolean;
  /** Hears of an option that has no effect on this array. */
  onWarning?: (message: string) => void;
}

/** All that is decided about a file before its first value is written. */
export interface Plan {
  codec: Codec;
  /** With the size that the data has uncompressed. */
  header: RaHeader;
  isQuantized: boolean;
  /** Channels along these axes were rounded to different steps, so ranks pack them only in tiles of their own. */
  apartAxes: readonly unknown[];
  /** Present where the file gets a trailer. */
  trailerBody?: Uint8Array;
  /** For a packed file: what its values mean, and the rest of its description. */
  meaning?: Uint8Array;
  description?: Uint8Array;
  /** Someone else's bytes, which end the file. */
  foreignBytes?: Uint8Array;
}

function flagsFor(array: ArrayHeader, codec: Codec, { bits, onWarning }: RaFormatOptions): number {
  const { dtype } = array;
  if (bits) {
    if (dtype !== "bool") throw new RawArrayError("INVALID_ARGUMENT", `bits is for bool arrays, not for ${dtype}`);
    if (codec === "raw" || codec === "varint") return COMPRESSED | BITS;
    throw new RawArrayError("INVALID_ARGUMENT", `bits does not go with the codec ${codec}; leave out one of them`);
  }
  if (codec === "lz4" && byteLengthOf(array) > MAX_LZ4_BYTES) {
    const message = `an lz4 file holds at most ${MAX_LZ4_BYTES} bytes, not ${byteLengthOf(array)}; use the codec fast`;
    throw new RawArrayError("UNSUPPORTED", message);
  }
  if (codec === "varint" && !hasVarintForm(dtype)) {
    onWarning?.(`varint leaves ${dtype} uncompressed; use a packed codec, or round floats with decimals or step`);
  }
  return codec === "raw" ? 0 : isPackedCodec(codec) ? PACKED : COMPRESSED;
}

export function planFile(array: ArrayHeader, ragged: boolean, options: RaFormatOptions): Plan {
  const { dtype, shape, metadata, quantization, fields, trailingBytes } = array;
  if (trailingBytes !== undefined && !(trailingBytes instanceof Uint8Array)) {
    throw new RawArrayError("INVALID_ARGUMENT", "trailingBytes must be a Uint8Array");
  }
  checkLimit("maxDimensions", shape.length, "the number of dimensions", options);
  const codec = checkedCodec(options.codec ?? "raw");
  const flags = flagsFor(array, codec, options);
  const header = { flags, dtype, shape, size: plainSizeOf({ flags, dtype, shape }) };
  const plan = { codec, header, isQuantized: quantization !== undefined, apartAxes: axesOfSteps(array) };
  if (isPackedCodec(codec)) {
    // Here a checksum covers everything, so foreign bytes go inside the description.
    const description = encodeDescription({ metadata, trailingBytes }, dtype, options);
    const meaning = encodeDescription({ quantization, fields, ragged }, dtype, options);
    return { ...plan, meaning, ...(description.length > 0 && { description }) };
  }
  const trailerBody = encodeDescription({ metadata, quantization, fields, ragged }, dtype, options);
  const needsTrailer = trailerBody.length > 0 || (trailingBytes && startsLikeTrailer(trailingBytes));
  return { ...plan, ...(needsTrailer && { trailerBody }), foreignBytes: trailingBytes };
}
