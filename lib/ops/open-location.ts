import { asRawArrayError, RawArrayError, throwIfAborted } from "../array/errors.js";
import { detectFolder, type InputFormats, isKnown, openFile } from "../formats/detect.js";
import type { FlatLayout } from "../formats/flat/reader.js";
import { PORTABLE_FORMATS } from "../formats/portable-formats.js";
import type { ArrayReader, ReaderOptions } from "../formats/reader.js";
import type { ChunkPool } from "../io/pool.js";
import type { Location } from "../io/source.js";

export interface LocationOptions extends ReaderOptions {
  /** Reads the file as bare values with this layout, whatever it starts with. */
  flat?: FlatLayout;
  /** The pages of a TIFF file to take, counted from 0: "3", "0:100:2" or "0,2,5". */
  pages?: string;
  /** The array to take from an NPZ file that holds several. */
  member?: string;
  /** @internal The values will not be read, so nothing is decoded to open the file. */
  headerOnly?: boolean;
  /** @internal `flat` is only for a file in no known format. */
  flatIfUnknown?: boolean;
  /** @internal */
  pool?: ChunkPool;
}

/** @internal */
export const nameOf = (location: Location): string =>
  (location.kind === "file" ? location.source : location.folder).name;

async function openByFormat(location: Location, options: LocationOptions, formats: InputFormats): Promise<ArrayReader> {
  if (location.kind === "folder") {
    if (options.flat && !options.flatIfUnknown)
      throw new RawArrayError("INVALID_ARGUMENT", "is a folder, and bare values are read from a file");
    return (await detectFolder(location.folder, formats.folders)).open(location.folder, options);
  }
  const { source } = location;
  if (!options.flat || (options.flatIfUnknown && (await isKnown(source, formats.files)))) {
    return openFile(source, formats.files, options);
  }
  return (await import("../formats/flat/reader.js")).openFlat(source, options.flat, options);
}

/**
 * @internal Opens a file or folder in whichever of `formats` it has. The reader owns the location's source,
 * which is closed here if opening fails. A quantized file gives its integers: see `dequantizeReader`.
 */
export async function openLocation(
  location: Location,
  options: LocationOptions = {},
  formats: InputFormats = PORTABLE_FORMATS,
): Promise<ArrayReader> {
  try {
    throwIfAborted(options.signal);
    return await openByFormat(location, options, formats);
  } catch (error) {
    if (location.kind === "file") await location.source.close().catch(() => {});
    throw asRawArrayError(error, nameOf(location), "CORRUPT");
  }
}
