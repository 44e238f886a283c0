import { basename, dirname, join, resolve } from "node:path";
import { invalid } from "../../array/errors.js";
import { splitWrapperEnding } from "../../compression/wrappers.js";
import { FORMATS, OUTPUTS } from "../../formats/all.js";
import { endingOf } from "../../formats/outputs.js";
import { isPipe } from "../../io/fs/pipes.js";
import { localPathOf } from "../input/open-input.js";

export interface PackJob {
  input: string;
  output: string;
}

/** Only these come off a name, so that "scan.001" and "scan.002" stay apart. The longest are tried first. */
const KNOWN_ENDINGS = [...FORMATS, ...Object.values(OUTPUTS)]
  .flatMap(({ extensions }) => extensions)
  .sort((a, b) => b.length - a.length);

/** The folder that an input lies in, and its name there. For a URL it is the current folder. */
export function placeOf(input: string): { folder: string; name: string } {
  if (isPipe(input)) throw invalid("standard input has no name to give the output; name a file with -o");
  if (!/^[a-z][a-z\d+]+:\/\//i.test(input) || /^file:\/\/\//i.test(input)) {
    const given = localPathOf(input) ?? input;
    const path = /^\.\.?$/.test(basename(given)) ? resolve(given) : given;
    return { folder: dirname(path), name: basename(path) };
  }
  const last = basename(URL.canParse(input) ? new URL(input).pathname : "");
  const name = last.replace(/(%[\da-f]{2})+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll("%", ""), "hex").toString(),
  );
  return { folder: ".", name: name.replace(/[\p{Cc}/\\]/gu, "_") || "array" };
}

/** A path beside the input, or in `folder`, with `ending` in place of the input's own. */
export function nameAfter(input: string, ending: string, folder?: string): string {
  const place = placeOf(input);
  const withoutEnding = (name: string): string =>
    name.slice(0, name.length - (endingOf(name.slice(1), KNOWN_ENDINGS) ?? "").length);
  const whole = withoutEnding(place.name);
  const stem = whole === place.name ? withoutEnding(splitWrapperEnding(whole).stem) : whole;
  return join(folder ?? place.folder, stem + ending);
}

/**
 * Names an output for each input, beside it or in `folder`: "a.tif" gives "a.ra". Where inputs would share a name,
 * they keep their extension, as in "a.tif.ra" and "a.png.ra". An input that is given twice counts once.
 */
export function planPacking(inputs: readonly string[], folder?: string): PackJob[] {
  const jobs = [...new Set(inputs)].map((input) => ({
    input,
    name: placeOf(input).name,
    output: nameAfter(input, ".ra", folder),
  }));
  const namesByOutput = new Map<string, Set<string>>();
  for (const { name, output } of jobs) {
    namesByOutput.set(resolve(output), (namesByOutput.get(resolve(output)) ?? new Set()).add(name));
  }
  return jobs.map(({ input, name, output }) => {
    const keepsExtension = namesByOutput.get(resolve(output))?.size !== 1 && name !== basename(output);
    return { input, output: keepsExtension ? join(dirname(output), `${name}.ra`) : output };
  });
}
