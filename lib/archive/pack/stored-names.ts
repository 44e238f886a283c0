// Names in an archive work on any disk that it may be copied to, whatever the originals were called.
import { posix, resolve } from "node:path";
import { bytesOfName } from "../../io/fs/names.js";
import { WINDOWS_DEVICE } from "../../originals/names.js";
import { OWN_FILES } from "../catalogue/manifest.js";
import { LONG_PATH_BYTES, TEMPORARY } from "../disk.js";
import { folded, nameIn, pathIn } from "../entry.js";

/** Of the 255 bytes that a name may have, it leaves room for a number and an ending. */
const LONGEST_STEM_BYTES = 230;
const NOT_PORTABLE = /[\p{Cc}\p{Cs}\\:*?"<>|]|[. ]$/gu;

export class StoredNames {
  readonly #taken = new Set<string>();
  /** The next number to try for a name, so that many of one name do not take quadratic time. */
  readonly #numbers = new Map<string, number>();
  readonly #rootBytes: number;

  constructor(root: string) {
    this.#rootBytes = Buffer.byteLength(resolve(root));
  }

  keep(path: string): void {
    this.#taken.add(folded(path));
  }

  free(path: string): void {
    this.#taken.delete(folded(path));
    this.#numbers.clear();
  }

  /** A new path in the stored folder, as near to `name` as can be. Where that would be too long, it is at the top. */
  take(wanted: string, name: string): string {
    const folder = this.#rootBytes + Buffer.byteLength(wanted + name) > LONG_PATH_BYTES ? "." : wanted;
    const plain = name.replace(NOT_PORTABLE, "_");
    const portable = WINDOWS_DEVICE.test(plain) || TEMPORARY.test(plain) ? `_${plain}` : plain;
    const ending = /^\.\w{1,8}$/.exec(posix.extname(portable))?.[0] ?? "";
    let stem = portable.slice(0, portable.length - ending.length);
    while (bytesOfName(stem).length > LONGEST_STEM_BYTES) stem = stem.replace(/.$/su, "_").replace(/._$/su, "_");
    const key = folded(pathIn(folder, stem + ending));
    for (let number = this.#numbers.get(key) ?? 1; ; number++) {
      const path = pathIn(folder, `${stem}${number > 1 ? `~${number}` : ""}${ending}`);
      // At any depth, one of our own names would make its folder look like an archive.
      if (this.#taken.has(folded(path)) || OWN_FILES.includes(folded(nameIn(path)))) continue;
      if (number > 1) this.#numbers.set(key, number + 1);
      this.keep(path);
      return path;
    }
  }
}
