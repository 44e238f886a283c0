// The shells of Windows leave "*.tif" to the program.
import { existsSync, readdirSync } from "node:fs";
import { join, parse } from "node:path";

const WILDCARD = /[*?]/;

function namesMatching(pattern: string, folder: string): string[] {
  const source = pattern
    .replace(/[^\w*?]/g, "\\$&")
    .replace(/\*+/g, ".*")
    .replaceAll("?", ".");
  const matcher = new RegExp(`^${pattern.startsWith(".") ? "" : "(?!\\.)"}${source}$`, "i");
  try {
    return readdirSync(folder || ".")
      .filter((name) => matcher.test(name))
      .sort();
  } catch {
    return [];
  }
}

/** The paths that a word with * or ? stands for, in any letter case. One that matches nothing stays as it is. */
export function expandWildcards(word: string): string[] {
  if (!WILDCARD.test(word) || word.includes("://")) return [word];
  const { root } = parse(word);
  let paths = [root];
  for (const part of word.slice(root.length).split(/[/\\]/)) {
    paths = paths.flatMap((folder) =>
      (WILDCARD.test(part) ? namesMatching(part, folder) : [part || "/"]).map((name) => join(folder, name)),
    );
  }
  const found = paths.filter((path) => existsSync(path));
  return found.length > 0 ? found : [word];
}
