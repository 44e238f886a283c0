import type { DType, RecordField } from "../array/dtype.js";
import { hasEntries, type Metadata, pickEntries } from "../array/metadata.js";
import type { Quantization } from "../array/ndarray.js";
import { type NoiseRecord, noiseRecordOf } from "../array/noise/record.js";
import { byteLengthOf, type Shape } from "../array/shape.js";
import { filesIn, type Listing, readListing, type Restores, restoresOf } from "../originals/listing.js";
import { isPackedCodec } from "../codecs/names.js";
import { isGuessed } from "../stream/members.js";
import type { ArrayReader, Member } from "../stream/reader.js";
import { type Input, localPathOf, type Opening, withInput } from "./input/open-input.js";
import { withWarnings } from "../stream/warnings.js";
import { sizeOnDisk } from "../io/fs/paths.js";

/** A file as it was packed. */
export interface OriginalInfo {
  /** Its name, or its path from the name of its folder. */
  path: string;
  size: number;
  sha256: string;
  /** In ISO 8601. */
  modified?: string;
  /** What its gzip, bzip2 or xz wrapper holds, where only that comes back the same. */
  content?: { wrapper: string; size: number; sha256: string };
}

function originalsIn({ entries }: Listing): OriginalInfo[] {
  return filesIn(entries).map(({ path, size, sha256, modified, content }) => ({
    path,
    size,
    sha256,
    ...(modified !== undefined && { modified: new Date(modified / 1000).toJSON() }),
    ...(content && { content }),
  }));
}

/** Only a listing of the first release with originals lacks `tree`, and nothing later uses pako. */
async function usesPako(reader: ArrayReader, listing: Listing): Promise<boolean> {
  return listing.tree === undefined && (await import("../originals/needs-pako.js")).needsPako(reader, listing);
}

export interface ArrayInfo {
  name: string;
  format: string;
  /** Present for an archive that holds files and no array. `dtype` and `shape` then count their bytes. */
  holds?: "files";
  /** Of the values as they are read: for a quantized file, the floats. */
  dtype: DType;
  /** Row-major. A ragged array's is that of its subarrays joined end to end. */
  shape: Shape;
  /** Present for a ragged array. */
  subarrays?: number;
  fields?: readonly RecordField[];
  quantization?: Quantization;
  /** Present where the values were rounded to their noise, which is lossy: the steps, and the largest error. */
  roundedToNoise?: NoiseRecord;
  /** The size of the values in memory, with a ragged array's indices. */
  arrayBytes: number;
  /** The size of the file or folder, where it is on this machine. */
  fileBytes?: number;
  /** All the arrays of a file that has several, and which of them is described. */
  members?: readonly Member[];
  member?: string;
  /** For an archive, what `unpack` gives back. */
  restores?: Restores;
  /** Present where its deflate data can be made again only by this very library, as in some older archives. */
  needs?: string;
  /** The files that it gives back. */
  originals?: OriginalInfo[];
  /** How the format stores the array. The keys depend on the format. */
  details: Metadata;
  metadata?: Metadata;
}

/** @internal `info` of anything but a tree's archive. */
export async function describeArray(input: Input, options: Opening): Promise<ArrayInfo> {
  const path = localPathOf(input);
  // Listening for losses says that all members are wanted.
  const opening = { ...options, headerOnly: true, takesGuesses: true, onLoss: withWarnings(options).onWarning };
  return withInput(input, opening, async (reader) => {
    const { name, format, header, indices, details, members, member, storage } = reader;
    const isArchive = isPackedCodec(storage?.codec ?? "raw") && (!members || member === members[0].name);
    const listing = await readListing(reader, options);
    const ofArchive = {
      ...(path !== undefined && { fileBytes: await sizeOnDisk(path) }),
      ...(isArchive && { restores: restoresOf(listing) }),
      ...(listing && { originals: originalsIn(listing) }),
      ...(listing && (await usesPako(reader, listing)) && { needs: "pako 3.0.3" }),
    };
    if (listing && isGuessed(reader)) {
      const size = filesIn(listing.entries).reduce((total, file) => total + file.size, 0);
      const stored = pickEntries(details, (key) => ["codec", "container", "parity"].includes(key));
      return {
        name,
        format,
        holds: "files",
        dtype: "uint8",
        shape: [size],
        arrayBytes: size,
        ...ofArchive,
        details: stored,
      };
    }
    const { shape, fields, quantization, metadata } = header;
    const dtype = quantization?.dtype ?? header.dtype;
    const roundedToNoise = noiseRecordOf(header);
    return {
      name,
      format,
      dtype,
      shape,
      ...(indices && { subarrays: indices.header.shape[0] }),
      ...(fields && { fields }),
      ...(quantization && { quantization }),
      ...(roundedToNoise && { roundedToNoise }),
      arrayBytes: byteLengthOf({ dtype, shape }) + (indices ? byteLengthOf(indices.header) : 0),
      ...ofArchive,
      ...(members && { member, members }),
      details,
      ...(hasEntries(metadata) && { metadata }),
    };
  });
}
