// Names in an archive hold on any disk that it may be copied to, whatever the originals were called.
import { posix } from "node:path";
import { bytesOfName } from "../../io/fs/names.js";
import { OWN_FILES, pathIn } from "./manifest.js";

/** Of the 255 bytes that a name may have, it leaves room for a number and an ending. */
const LONGEST_STEM_BYTES = 230;
const NOT_PORTABLE = /[\p{Cc}\p{Cs}\\:*?"<>|]|[. ]$/gu;
const WINDOWS_DEVICE = /^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))/i;

/** The same for paths that some file systems take for one. */
export const folded = (path: string): string => path.normalize().toUpperCase().toLowerCase();

export class StoredNames {
  readonly #taken = new Set(OWN_FILES);

  keep(path: string): void {
    this.#taken.add(folded(path));
  }

  /** A new path in the stored `folder`, as near to `name` as can be. */
  take(folder: string, name: string): string {
    const portable = name.replace(NOT_PORTABLE, "_").replace(WINDOWS_DEVICE, "_");
    const ending = /^\.\w{1,8}$/.exec(posix.extname(portable))?.[0] ?? "";
    let stem = portable.slice(0, portable.length - ending.length);
    while (bytesOfName(stem).length > LONGEST_STEM_BYTES) stem = stem.replace(/.$/su, "_").replace(/._$/su, "_");
    for (let number = 1; ; number++) {
      const path = pathIn(folder, `${stem}${number > 1 ? `~${number}` : ""}${ending}`);
      if (this.#taken.has(folded(path))) continue;
      this.keep(path);
      return path;
    }
  }
}
