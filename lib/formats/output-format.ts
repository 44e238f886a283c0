import { RawArrayError } from "../array/errors.js";

/** Each format that can be written, and the endings that ask for it. */
const EXTENSIONS = {
  ra: [".ra"],
  "ra.gz": [".ra.gz"],
  darr: [".darr"],
  "darr.tar.xz": [".tar.xz", ".txz"],
  "darr.tar.gz": [".tar.gz", ".tgz"],
  "darr.tar.bz2": [".tar.bz2", ".tbz2"],
  npy: [".npy"],
  png: [".png"],
  tiff: [".tif", ".tiff"],
  flat: [".bin", ".raw"],
  frames: [] as string[],
};

export type OutputFormat = keyof typeof EXTENSIONS;
/** @internal */
export const OUTPUT_FORMATS = Object.keys(EXTENSIONS) as OutputFormat[];

/** @internal The format that a name's ending asks for, in any letter case. */
export function formatNamedBy(path: string): OutputFormat | undefined {
  const name = path.toLowerCase().replace(/[/\\]+$/, "");
  return OUTPUT_FORMATS.find((format) => EXTENSIONS[format].some((extension) => name.endsWith(extension)));
}

/** @internal */
export function outputFormatOf(path: string, given?: OutputFormat): OutputFormat {
  if (typeof path !== "string" || path === "" || /^[a-z][a-z\d+]+:\/\//i.test(path)) {
    throw new RawArrayError("INVALID_ARGUMENT", `the output must be a path on this machine, not "${String(path)}"`);
  }
  const format = given ?? formatNamedBy(path) ?? (/[/\\]$/.test(path) ? "frames" : undefined);
  if (format !== undefined && OUTPUT_FORMATS.includes(format)) return format;
  const message =
    given === undefined
      ? "its name does not say which format to write; end it in .ra, .ra.gz, .darr, .darr.tar.xz, .npy, .png, .tif or .bin, or in / for a folder of frames, or give --format (format: NAME)"
      : `unknown format "${String(given)}"; use one of ${OUTPUT_FORMATS.join(", ")}`;
  throw new RawArrayError("INVALID_ARGUMENT", message, { file: path });
}

/** @internal */
export const isRaFormat = (format: OutputFormat | undefined): boolean => format === "ra" || format === "ra.gz";
