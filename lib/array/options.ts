import { invalid } from "./errors.js";
import { isPlainObject } from "./metadata.js";
import { INNER_NAMES, OPTION_NAMES, OTHER_NAMES } from "./option-names.js";
import { nearMiss } from "./suggest.js";

/** Where a warning goes when nobody listens, so that nothing is skipped or left behind in silence. */
export function emitWarning(message: string): void {
  if (typeof globalThis.process?.emitWarning === "function") process.emitWarning(message, "RawArrayWarning");
  else console.warn(`rawarray: ${message}`);
}

function meantBy(key: string, known: string[]): string | undefined {
  const word = key.toLowerCase().replace(/[-_]/g, "");
  return known.find((name) => OTHER_NAMES[name]?.split(" ").includes(word)) ?? nearMiss(word, known);
}

function* slipsIn(options: Record<string, unknown>, names: string, prefix = ""): Generator<string> {
  const known = names.split(" ");
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!known.includes(key)) {
      const meant = meantBy(key, known);
      if (meant) yield `has no option "${prefix}${key}", so it has no effect; did you mean "${prefix}${meant}"?`;
    } else if (INNER_NAMES[key] && isPlainObject(value)) {
      yield* slipsIn(value, INNER_NAMES[key], `${key}.`);
    }
  }
}

/** An unknown key is let pass, since programs add their own, but one that looks like a slip gets a warning. */
export function warnOfSlips(call: keyof typeof OPTION_NAMES, options: unknown, listener = emitWarning): void {
  if (!isPlainObject(options)) return;
  const warn = typeof options.onWarning === "function" ? options.onWarning : listener;
  for (const slip of slipsIn(options, OPTION_NAMES[call])) warn(`${call}() ${slip}`);
}

/** Anything but an object would pass for no options at all, as the "max" of `save(path, array, "max")`. */
export function checkOptions(options: unknown, example: string): void {
  if (options === undefined || (typeof options === "object" && options !== null && !Array.isArray(options))) return;
  throw invalid(`options must be an object, not ${String(options)}; write ${example}`);
}
