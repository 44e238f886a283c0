import { RawArrayError } from "../array/errors.js";

/** The list of a tree's archive, and the one that counts while a run has not finished. */
export const MANIFEST = "rawarray-manifest.txt";
export const JOURNAL = "rawarray-unfinished.txt";

export const WINDOWS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;
/** On Windows these name a stream, a folder or another file. */
const NOT_FOR_WINDOWS = /[<>:"\\|?*\0-\x1f]|[. ]$/; // eslint-disable-line no-control-regex

/** Refuses a path that this system would take for something else. */
export function checkUsable(path: string, archive: string, platform = process.platform): void {
  if (platform !== "win32" || !path.split("/").some((name) => WINDOWS_DEVICE.test(name) || NOT_FOR_WINDOWS.test(name)))
    return;
  const message = `holds ${JSON.stringify(path)}, a name that Windows does not allow; unpack it on another system`;
  throw new RawArrayError("UNSUPPORTED", message, { file: archive });
}
