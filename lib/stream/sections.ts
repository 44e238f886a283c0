// What a packed file can hold beside its own array.
import type { DType } from "../array/dtype.js";
import type { Shape } from "../array/shape.js";
import type { ArrayReader, ArrayStream } from "./reader.js";

/** A further array, or bytes from which the original file is made again. A piece is valid until the next is asked for. */
export type Section =
  | { kind: "member"; name: string; array: ArrayStream }
  | { kind: "original"; name: string; bytes(): AsyncIterable<Uint8Array> };

/** A section of a file that is open. Nothing is read until it is asked for, and its pieces stay valid. */
export type StoredSection =
  | { kind: "member"; name: string; dtype: DType; shape: Shape; open(): Promise<ArrayReader> }
  | {
      kind: "original";
      name: string;
      length: number;
      storedLength: number;
      /** The content from this offset on. What lies in earlier pieces is not decoded. */
      bytes(from?: number): AsyncIterable<Uint8Array>;
    };

export interface SectionOptions {
  /** @internal For a packed file. The header's first length does not count: there are as many rows as come. */
  isOpenEnded?: boolean;
  /** @internal For a packed file. Each is asked for only when the array and the section before it are written. */
  sections?: Iterable<Section | StoredSection> | AsyncIterable<Section | StoredSection>;
}

/** In a file with further arrays, an empty "original" section is called this and the main array's name. */
export const MAIN_NAME_PREFIX = "main=";
