// The one place where originals are removed.
import fs from "node:fs";
import { asRawArrayError, bareMessageOf, throwIfAborted } from "../../array/errors.js";
import type { ProgressOptions } from "../../stream/progress.js";
import { onFileNow, sha256Of } from "../disk.js";
import { type Found, look } from "../walk.js";

/**
 * Removes a file or link that is durably stored and has come back identical, unless it has changed since.
 * Times can lie, so a file is read once more. Gives the reason if it stays.
 */
export async function removeOriginal(
  found: Found,
  sha256: string,
  options: ProgressOptions,
): Promise<string | undefined> {
  const { place, path, kind } = found;
  const isAsItWas = (): boolean => look(place, path, kind !== "link").stamp === found.stamp;
  try {
    const isSame = isAsItWas() && (kind === "link" || ((await sha256Of(place, options)) === sha256 && isAsItWas()));
    if (!isSame) return "has changed since it was packed, so it is not removed";
    onFileNow(place, fs.unlinkSync);
    return undefined;
  } catch (error) {
    throwIfAborted(options.signal, place);
    return `could not be removed: ${bareMessageOf(asRawArrayError(error))}`;
  }
}
