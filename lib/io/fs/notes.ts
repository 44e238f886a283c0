// Small files that are read at once, so that this also works while the process exits.

import fs from "node:fs";
import { systemCode } from "../../array/errors.js";

/** Undefined where there is no such file. */
export function readIfPresent(path: string): Uint8Array | undefined {
  try {
    return fs.readFileSync(path);
  } catch (error) {
    if (systemCode(error) !== "ENOENT") throw error;
    return undefined;
  }
}

/** A note that a writer left in its lock. One that it did not finish writing counts as none. */
export function readNote<Note>(path: string): Partial<Note> {
  const bytes = readIfPresent(path);
  try {
    return { ...(JSON.parse(new TextDecoder().decode(bytes)) as Note) };
  } catch {
    return {};
  }
}
