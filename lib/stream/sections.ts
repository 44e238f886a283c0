// What a packed file can hold beside its own array.
import type { ArrayStream, StoredSection } from "./reader.js";

/** A further array, or bytes from which the original file is made again. A piece is valid until the next is asked for. */
export type Section =
  | { kind: "member"; name: string; array: ArrayStream }
  | { kind: "original"; name: string; bytes(): AsyncIterable<Uint8Array> };

export interface SectionOptions {
  /** @internal For a packed file. The header's first length does not count: there are as many rows as come. */
  isOpenEnded?: boolean;
  /** @internal For a packed file. Each is asked for only when the array and the section before it are written. */
  sections?: Iterable<Section | StoredSection> | AsyncIterable<Section | StoredSection>;
}

/** In a file with further arrays, an empty "original" section is called this and the main array's name. */
export const MAIN_NAME_PREFIX = "main=";
