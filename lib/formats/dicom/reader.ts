import { asRawArrayError, RawArrayError } from "../../array/errors.js";
import type { Metadata } from "../../array/metadata.js";
import type { ByteSource } from "../../io/source.js";
import type { ArrayReader } from "../../stream/reader.js";
import { warnOfLoss } from "../../stream/warnings.js";
import type { FormatOptions } from "../format.js";
import { doubtOfFrames, readHeader } from "./header.js";
import type { PixelLayout } from "./layout.js";
import { openPixels, runsOfPixels } from "./pixels.js";

type Options = Omit<FormatOptions, "formats">;

export function detailsOf(layout: PixelLayout): Metadata {
  const compression = layout.fragments ? layout.storage : layout.deflatedAt === undefined ? "none" : "deflate";
  return { compression, endian: layout.bigEndian ? "big" : "little" };
}

/** Nearly every file has such elements, so they are only named in the metadata, and to those who ask what is lost. */
export function tellOfOmitted(name: string, omitted: unknown, { onLoss, headerOnly }: Options): void {
  if (omitted && !headerOnly)
    onLoss?.(`${name}: the binary elements that the metadata names as dicom.omitted are not kept`);
}

/** Tells of them the first time that it is called. */
export function tellingOfUnusedBits(name: string, options: Options): () => void {
  let isTold = false;
  return () => {
    if (!isTold) warnOfLoss(options, `${name}: the bits of its pixels outside BitsStored hold data, which is not kept`);
    isTold = true;
  };
}

export async function openDicom(source: ByteSource, options: Options = {}): Promise<ArrayReader> {
  try {
    const { tags, pixels } = await readHeader(source, options);
    if (!pixels) {
      const hint =
        "DirectoryRecordSequence" in tags ? "; it lists other files, so give the folder that holds those" : "";
      throw new RawArrayError("UNSUPPORTED", `is a DICOM file without an image${hint}`);
    }
    if (options.member !== undefined) options.onWarning?.(`${source.name}: holds one array, so it has no members`);
    const doubt = doubtOfFrames({ tags, pixels });
    if (doubt) options.onWarning?.(`${source.name}: ${doubt}`);
    tellOfOmitted(source.name, tags.omitted, options);
    const { dtype, shape } = pixels;
    const { readBox, blocks, close } = await openPixels(
      source,
      pixels,
      options,
      tellingOfUnusedBits(source.name, options),
    );
    return {
      name: source.name,
      format: "dicom",
      header: { dtype, shape, metadata: { dicom: { ...tags, shape } } },
      details: detailsOf(pixels),
      readBox,
      blocks,
      runs: () => [{ runs: runsOfPixels(pixels, source.size) }],
      close: () => close().finally(() => source.close()),
    };
  } catch (error) {
    throw asRawArrayError(error, source.name, "CORRUPT");
  }
}
