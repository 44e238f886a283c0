import { isAbsolute, relative, resolve, sep } from "node:path";
import { dtypeInfo } from "../array/dtype.js";
import { warnOfSlips } from "../array/options.js";
import { invalid, RawArrayError } from "../array/errors.js";
import type { ArrayFiles } from "../readcode/language.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";
import { formatOf } from "../formats/all.js";
import { isFolder } from "../io/fs/paths.js";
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
  if (absolute && base !== undefined) throw invalid("give absolute or base, not both");
  const chosen = absolute || (base === undefined && isAbsolute(path)) ? resolve(path) : relative(base ?? ".", path);
  const slashed = chosen.split(sep).join("/") || ".";
  return isAbsolute(chosen) || /^\.\.?(\/|$)/.test(slashed) ? slashed : `./${slashed}`;
}

function notBare(what: string, file: string): RawArrayError {
  const message = `read code needs a darr folder or a raw RA file, and ${what}; make one with "rawarray convert IN OUT.darr"`;
  return new RawArrayError("UNSUPPORTED", message, { file });
}

function bareFilesOf({ name, header, bare, indices }: ArrayReader, path: string): ArrayFiles {
  const { dtype, shape } = header;
  if (!bare) throw notBare("this one is compressed", name);
  if (indices) throw notBare("the indices of this ragged one are compressed", name);
  const isRare = dtypeInfo(dtype).opaque || dtype === "bfloat16" || dtype === "complex32";
  if (isRare) throw notBare(`few languages have its type, ${dtype}`, name);
  return { values: { path, dtype, shape, ...bare } };
}

async function filesOf(input: string | URL, options: ReadCodeOptions): Promise<ArrayFiles> {
  const path = localPathOf(input);
  if (path === undefined) throw notBare("this one is not on this machine", String(input));
  const spelled = spell(path, options);
  return withInput(path, options, async (reader) => {
    const step = reader.header.quantization?.step;
    if (reader.storage) return { ...bareFilesOf(reader, spelled), step };
    const folder = (await isFolder(path)) && (await formatOf(reader)?.localFolder?.());
    if (!folder) throw notBare("this is neither", path);
    return { ...(await folder.arrayFiles(path, spelled, options)), step };
  });
}

/** Code that reads a darr folder or a raw RA file into `a`, or defines `getsubarray(k)` for a ragged array. */
export async function readCode(path: string | URL, language: string, options: ReadCodeOptions = {}): Promise<string> {
  warnOfSlips("readCode", options);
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
