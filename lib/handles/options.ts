import type { DType } from "../array/dtype.js";
import { RawArrayError } from "../array/errors.js";
import type { Metadata, MetadataValue } from "../array/metadata.js";
import type { OutputOptions } from "../ops/output/write-output.js";

/** Read only, or read and write. */
export type Mode = "r" | "r+";

/** @internal */
export function checkedMode(mode: unknown = "r"): Mode {
  if (mode === "r" || mode === "r+") return mode;
  const message = `the mode must be "r" or "r+", not "${String(mode)}"; create() and save() make new arrays`;
  throw new RawArrayError("INVALID_ARGUMENT", message);
}

/** What the caller knows of the array. It narrows the handle's type, and opening fails if it is not so. */
export interface Expectation<T extends DType = DType> {
  dtype?: T;
  ragged?: boolean;
}

export type CopyOptions = OutputOptions;

export interface ArchiveOptions {
  /** By default, the one that the path's ending names, or else xz. */
  compression?: "xz" | "gz" | "bz2";
  overwrite?: boolean;
  signal?: AbortSignal;
}

/** Your own files in a darr folder. The array's files can be read through it, but not changed. */
export interface UserFiles {
  list(): Promise<string[]>;
  readText(name: string): Promise<string>;
  writeText(name: string, text: string, options?: { overwrite?: boolean }): Promise<void>;
  readJson(name: string): Promise<MetadataValue>;
  writeJson(name: string, value: MetadataValue, options?: { overwrite?: boolean }): Promise<void>;
  /** Adds entries to the object in a JSON file, or replaces them. */
  updateJson(name: string, entries: Metadata): Promise<void>;
  /** Whether there was such a file. */
  delete(name: string): Promise<boolean>;
  /** The SHA-256 of every file in the folder, the array's too, by relative path. */
  sha256(): Promise<Record<string, string>>;
}
