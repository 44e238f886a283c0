// An archive's originals, for whoever writes or compares them.
import { RawArrayError } from "../../array/errors.js";
import { isPackedCodec } from "../../codecs/names.js";
import { type Listing, readListing } from "../../originals/listing.js";
import type { ArrayReader } from "../../stream/reader.js";
import { type Input, type InputOptions, withInput } from "../input/open-input.js";

function noOriginal({ name, storage }: ArrayReader): RawArrayError {
  const isArchive = isPackedCodec(storage?.codec ?? "raw");
  const problem = isArchive
    ? "holds the values, and no original file"
    : "is not an archive that pack wrote, so it holds no original file";
  const message = `${problem}; to get the values, use "rawarray convert" with an output such as values.tif or values.npy`;
  return new RawArrayError("UNSUPPORTED", message, { file: name });
}

/** @internal Opens an archive that holds an original, for the length of `work`. */
export function withOriginal<Result>(
  archive: Input,
  options: InputOptions,
  work: (reader: ArrayReader, listing: Listing) => Promise<Result>,
): Promise<Result> {
  const opening = { ...options, flat: undefined, member: undefined, pages: undefined, onLoss: () => {} };
  return withInput(archive, opening, async (reader) => {
    const listing = await readListing(reader, options);
    if (!listing) throw noOriginal(reader);
    return work(reader, listing);
  });
}
