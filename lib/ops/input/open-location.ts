import { asRawArrayError, invalid, throwIfAborted } from "../../array/errors.js";
import { wrapperAround } from "../../compression/wrappers.js";
import { formatOf, FORMATS } from "../../formats/all.js";
import { detectFile, openFile, openFolder } from "../../formats/detect.js";
import type { FlatLayout } from "../../formats/flat/reader.js";
import type { FormatOptions } from "../../formats/format.js";
import type { ArrayReader, ReaderOptions } from "../../stream/reader.js";
import type { ChunkPool } from "../../codecs/threads/pool.js";
import type { ByteSource, Location } from "../../io/source.js";

export interface LocationOptions extends ReaderOptions {
  /** Reads the file as bare values with this layout, whatever it starts with. */
  flat?: FlatLayout;
  /** The pages of a TIFF file to take, counted from 0: "3", "0:100:2" or "0,2,5". */
  pages?: string;
  /** The array to take from a file that holds several. `info` lists them. */
  member?: string;
}

/** @internal What our own modules say to each other about opening an input. */
export interface LocationOpening extends LocationOptions {
  /** The caller wants an archive for its original, so one whose arrays are only guesses opens too. */
  takesGuesses?: boolean;
  /** The caller sees to an archive's other arrays. */
  knowsSections?: boolean;
  /** The values will not be read, so nothing is decoded to open the file. */
  headerOnly?: boolean;
  /** These options may be meant for another input: `flat` is then only for a file in no known format. */
  whereUseful?: boolean;
  /** `flat` is taken at its word, with no warning about values that look like a header. */
  trustsLayout?: boolean;
  /** The frames of a folder that was just written, in their order. */
  fileOrder?: readonly string[];
  pool?: ChunkPool;
}

/** @internal */
export const nameOf = (location: Location): string =>
  (location.kind === "file" ? location.source : location.folder).name;

async function openAsFlat(
  source: ByteSource,
  flat: FlatLayout,
  options: LocationOpening & FormatOptions,
): Promise<ArrayReader> {
  // Bare values may start like a gzip file, and then fail to be one.
  if (!options.trustsLayout && (await detectFile(source, FORMATS).catch(() => false))) {
    if (options.whereUseful) return openFile(source, options);
    if (!flat.offset) options.onWarning?.(`${source.name}: seems to have a header, which is now read as values too`);
  } else if (!flat.offset && (await wrapperAround(source))) {
    options.onWarning?.(
      `${source.name}: seems to be compressed, but is read as it is; bare values must be unpacked first`,
    );
  }
  return (await import("../../formats/flat/reader.js")).openFlat(source, flat, options);
}

async function openByFormat(location: Location, options: LocationOpening & FormatOptions): Promise<ArrayReader> {
  const { flat, whereUseful } = options;
  if (location.kind === "file") {
    return flat ? openAsFlat(location.source, flat, options) : openFile(location.source, options);
  }
  if (flat && !whereUseful) throw invalid("is a folder, and bare values are read from a file");
  return openFolder(location.folder, options);
}

function warnOfUnused(reader: ArrayReader, { pages, member, onWarning }: LocationOpening): void {
  const { name } = reader;
  const choosers = formatOf(reader)?.choosers ?? [];
  if (pages !== undefined && !choosers.includes("pages")) {
    onWarning?.(`${name}: only TIFF files have pages, so all of it is read; a slice takes a part of any array`);
  }
  if (member !== undefined && !choosers.includes("member") && !reader.members)
    onWarning?.(`${name}: holds one array, so it has no members`);
}

/**
 * @internal Opens a file or folder in whichever format it has. The reader owns the location's source,
 * which is closed here if opening fails. A quantized file gives its integers: see `dequantizeReader`.
 */
export async function openLocation(location: Location, options: LocationOpening = {}): Promise<ArrayReader> {
  try {
    throwIfAborted(options.signal);
    const reader = await openByFormat(location, { ...options, formats: FORMATS });
    if (!options.whereUseful) warnOfUnused(reader, options);
    return reader;
  } catch (error) {
    if (location.kind === "file") await location.source.close().catch(() => {});
    throw asRawArrayError(error, nameOf(location), "CORRUPT");
  }
}
