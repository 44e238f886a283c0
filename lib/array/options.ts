import { invalid } from "./errors.js";

/** Anything but an object would pass for no options at all, as the "max" of `save(path, array, "max")`. */
export function checkOptions(options: unknown, example: string): void {
  if (options === undefined || (typeof options === "object" && options !== null && !Array.isArray(options))) return;
  throw invalid(`options must be an object, not ${String(options)}; write ${example}`);
}
