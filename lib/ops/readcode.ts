import { isAbsolute, relative, resolve, sep } from "node:path";
import { RawArrayError } from "../array/errors.js";
import type { ArrayFiles } from "../readcode/language.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";
import { localFolder } from "../io/fs/file-source.js";
import { localPathOf, withInput } from "./input/open-input.js";

/** By default the code names the files as `path` does. */
export interface ReadCodeOptions extends ReaderOptions {
  /** Names the files by their absolute paths. */
  absolute?: boolean;
  /** Names them relative to this folder, where the code is to run. */
  base?: string;
}

/** Always starts with a root or a dot: some languages take a leading "~", "!" or "stdin" for something else. */
function spell(path: string, { absolute, base }: ReadCodeOptions): string {
  if (absolute && base !== undefined) throw new RawArrayError("INVALID_ARGUMENT", "give absolute or base, not both");
  const chosen = absolute || (base === undefined && isAbsolute(path)) ? resolve(path) : relative(base ?? ".", path);
  const slashed = chosen.split(sep).join("/") || ".";
  return isAbsolute(chosen) || /^\.\.?(\/|$)/.test(slashed) ? slashed : `./${slashed}`;
}

function notBare(what: string, file: string): RawArrayError {
  const message = `read code needs a darr folder or a raw RA file, and ${what}; make one with "rawarray convert IN OUT.darr"`;
  return new RawArrayError("UNSUPPORTED", message, { file });
}

async function raFilesOf({ name, header, details, indices }: ArrayReader, path: string): Promise<ArrayFiles> {
  const { NUMTYPES } = await import("../formats/darr/widen.js");
  const { dataOffsetOf } = await import("../formats/ra/header.js");
  const { dtype, shape } = header;
  if (details.codec !== "raw" || details.bits || details.gzip) throw notBare("this one is compressed", name);
  if (indices) throw notBare("the indices of this ragged one are compressed", name);
  if (dtype !== "bool" && !NUMTYPES.includes(dtype)) throw notBare(`few languages have its type, ${dtype}`, name);
  const bigEndian = details.endian === "big";
  return { values: { path, dtype, shape, offset: dataOffsetOf(header), bigEndian, fortranOrder: false } };
}

async function filesOf(input: string | URL, options: ReadCodeOptions): Promise<ArrayFiles> {
  const path = localPathOf(input);
  if (path === undefined) throw notBare("this one is not on this machine", String(input));
  const spelled = spell(path, options);
  return withInput(path, options, async (reader) => {
    const step = reader.header.quantization?.step;
    if (reader.format === "ra") return { ...(await raFilesOf(reader, spelled)), step };
    if (reader.format !== "darr" || reader.details.archive) throw notBare("this is neither", path);
    const { readLayout } = await import("../formats/darr/layout.js");
    const { arrayFilesOf } = await import("../formats/darr/readme.js");
    return { ...arrayFilesOf(await readLayout(localFolder(path), options), spelled), step };
  });
}

/** Code that reads a darr folder or a raw RA file into `a`, or defines `getsubarray(k)` for a ragged array. */
export async function readCode(path: string | URL, language: string, options: ReadCodeOptions = {}): Promise<string> {
  const files = await filesOf(path, options);
  const { codeFor, languageNamed } = await import("../readcode/languages.js");
  return codeFor(languageNamed(language, files, String(path)), files);
}

/** The languages that `readCode` has for this array. */
export async function readCodeLanguages(path: string | URL, options: ReaderOptions = {}): Promise<string[]> {
  const files = await filesOf(path, options);
  const { languagesFor } = await import("../readcode/languages.js");
  return languagesFor(files).map(({ name }) => name);
}
