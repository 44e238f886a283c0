import { invalid, RawArrayError } from "../array/errors.js";
import { idl } from "./idl.js";
import { julia, julia0, julia1 } from "./julia.js";
import type { Language, ArrayFiles } from "./language.js";
import { maple } from "./maple.js";
import { mathematica } from "./mathematica.js";
import { matlab } from "./matlab.js";
import { node } from "./node.js";
import { numpy, numpyMemmap } from "./numpy.js";
import { darr, python } from "./python.js";
import { r } from "./r.js";
import { scilab } from "./scilab.js";

const JULIAS = [julia, julia1, julia0];
const LANGUAGES = [numpy, numpyMemmap, darr, python, node, r, matlab, ...JULIAS, scilab, idl, mathematica, maple];

const ALIASES = new Map([
  ["octave", matlab],
  ["gdl", idl],
  ["nodejs", node],
  ["javascript", node],
]);

export function languagesFor(array: ArrayFiles): Language[] {
  return LANGUAGES.filter((language) => language.supports(array));
}

/** The language of that name, in any letter case, provided that it can read the array. */
export function languageNamed(name: string, array: ArrayFiles, file?: string): Language {
  const spelling = String(name).toLowerCase();
  const language = ALIASES.get(spelling) ?? LANGUAGES.find((known) => known.name.toLowerCase() === spelling);
  if (language?.supports(array)) return language;
  const offered = languagesFor(array).map((each) => each.name);
  const choices = `use one of ${offered.join(", ")}`;
  if (!language) throw invalid(`unknown language "${String(name)}"; ${choices}`, file);
  const cause = `${language.title} cannot read this ${array.values.dtype} array, or cannot open its path`;
  throw new RawArrayError("UNSUPPORTED", `${cause}; ${choices}`, { file });
}

export function codeFor(language: Language, array: ArrayFiles): string {
  const note = array.step === undefined ? [] : [language.comment(`The values count steps: multiply by ${array.step}.`)];
  return `${[...note, ...language.lines(array)].join("\n")}\n`;
}
