import { concatBytes } from "../../../array/bytes.js";
import { limitOf } from "../../../array/limits.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import type { Description, DescriptionOptions } from "./description.js";
import type { RaHeader } from "../header.js";
import type { ByteRange, Extent, Reading } from "../reading.js";
import { isTrailerAt, readTrailer, type Trailer } from "./trailer.js";

/** What a file holds beside its values. */
export interface Tail {
  trailer?: Trailer;
  /** Descriptions, which together say what the header has no room for. */
  bodies: Uint8Array[];
  /** Where a ragged array's indices lie, as a packed file. */
  indices?: ByteRange;
  foreignBytes?: Uint8Array;
}

/** A packed file says whether it `hasTrailer`. In a classic file only the bytes there can tell. */
export function* readTail(
  file: Extent,
  dataEnd: number,
  options: DescriptionOptions,
  hasTrailer?: boolean,
): Reading<Tail> {
  const trailer = (hasTrailer ?? (yield* isTrailerAt(file, dataEnd))) && (yield* readTrailer(file, dataEnd, options));
  const position = trailer ? trailer.end : dataEnd;
  const length = file.size - position;
  const isKept = length <= limitOf("maxMetadataBytes", options);
  if (!isKept)
    options.onWarning?.(`the ${length} bytes after its data are not kept; to keep them, raise maxMetadataBytes`);
  return {
    bodies: [],
    ...(trailer && { trailer, bodies: [trailer.body], indices: trailer.attachment }),
    ...(isKept && length > 0 && { foreignBytes: yield { position, length } }),
  };
}

export function arrayHeaderOf(
  { dtype, shape }: RaHeader,
  description: Description,
  tail: Pick<Tail, "foreignBytes">,
): ArrayHeader {
  const { metadata, quantization, fields } = description;
  const trailingBytes = concatBytes(
    [description.trailingBytes, tail.foreignBytes].filter((part) => part !== undefined),
  );
  return {
    dtype,
    shape,
    ...(metadata && { metadata }),
    ...(quantization && { quantization }),
    ...(fields && { fields }),
    ...(trailingBytes.length > 0 && { trailingBytes }),
  };
}
