import type { ConvertOptions } from "../../ops/convert.js";

/** `codec` is "balanced" and `verify` is true unless given. Globs are matched as in .gitignore. */
export interface PackOptions extends Omit<ConvertOptions, "format"> {
  /** Keeps the very bytes also of a bzip2 or xz file, and refuses an input that would not come back identical. */
  exact?: boolean;
  /** Keeps one array and its metadata, and not the original. */
  valuesOnly?: boolean;
  /** Removes each original once it is durably stored and has come back identical, unless it has changed since. */
  remove?: boolean;
  /** Mirrors a whole tree as a folder, from which `unpack` gives every file back identical. */
  recursive?: boolean;
  /** In a tree: compresses also the files in which no pixels are found. Otherwise those are copied. */
  all?: boolean;
  /** In a tree: globs for the files that stay plain copies. */
  copy?: readonly string[];
  /** In a tree: globs for what is left out. */
  exclude?: readonly string[];
  /** Of a tree: gives the plan, with estimates from a sample, and writes nothing. */
  dryRun?: boolean;
}
