// LERC as libtiff and GDAL store it: perhaps deflated or in Zstandard, with a mask that stands for NaN or for alpha.
import { inflateAll } from "#zlib";
import type * as Lerc from "lerc";
import { bytesOf, hasSignature, viewAs } from "../../../array/bytes.js";
import { type DType, dtypeInfo } from "../../../array/dtype.js";
import { RawArrayError } from "../../../array/errors.js";
import { loadPackage } from "../../../compression/optional.js";

/** In the order of LERC's numbers for them. */
const DTYPES = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"] as const;
const OPAQUE = 255;

const damagedLerc = (why: string, cause?: unknown): RawArrayError =>
  new RawArrayError("CORRUPT", `the LERC data is damaged: ${why}`, { cause });

async function unwrap(stored: Uint8Array, size: number): Promise<Uint8Array | undefined> {
  if (hasSignature(stored, "Lerc2 ") || hasSignature(stored, "CntZImage")) return stored;
  // LERC stores values that do not shrink as they are, with a mask and a header.
  const room = 2 * size + 2 ** 16;
  if (!hasSignature(stored, "\x28\xb5\x2f\xfd")) return inflateAll(stored, "zlib", room);
  return (await import("../../../compression/zstd.js")).unzstd(stored, room);
}

interface LercPlace {
  dtype: DType;
  height: number;
  width: number;
  samples: number;
}

function decodeBlob(lerc: typeof Lerc, blob: Uint8Array, { dtype, height, width, samples }: LercPlace): Uint8Array {
  const header = lerc.getBlobInfo(blob);
  const { depthCount, bandCount } = header;
  const hasAlpha = dtype === "uint8" && depthCount * bandCount === samples - 1;
  const type = DTYPES[header.dataType];
  if (
    type !== dtype ||
    header.width !== width ||
    header.height > height ||
    (depthCount * bandCount !== samples && !hasAlpha)
  )
    throw damagedLerc("it is of another size or type than its page");
  const { pixels, mask, bandMasks } = lerc.decode(blob, { returnInterleaved: true });
  const count = header.height * width;
  const { itemSize, kind } = dtypeInfo(type);
  const values = viewAs(type, new Uint8Array(count * samples * itemSize));
  const blank = kind === "float" ? NaN : 0;
  pixels.forEach((band, number) => {
    const valid = bandMasks?.[number] ?? mask;
    for (let pixel = 0, from = 0; pixel < count; pixel++) {
      const isValid = !valid || valid[pixel] !== 0;
      for (let depth = 0; depth < depthCount; depth++, from++)
        values[pixel * samples + number * depthCount + depth] = isValid ? band[from] : blank;
      if (hasAlpha && isValid) values[(pixel + 1) * samples - 1] = OPAQUE;
    }
  });
  return bytesOf(values);
}

export async function decodeLerc(stored: Uint8Array, place: LercPlace): Promise<Uint8Array> {
  // It looks for its WebAssembly file beside itself, so it cannot be part of a bundle.
  const lerc = await loadPackage("lerc", "LERC", (module: typeof Lerc) => module.load().then(() => module));
  const blob = await unwrap(stored, place.height * place.width * place.samples * dtypeInfo(place.dtype).itemSize);
  if (!blob) throw damagedLerc("it is too long");
  try {
    return decodeBlob(lerc, blob, place);
  } catch (cause) {
    throw cause instanceof RawArrayError ? cause : damagedLerc("it does not decode", cause);
  }
}
