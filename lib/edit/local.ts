// What a handle asks of a format whose arrays can be changed where they lie.
import type { Metadata, MetadataValue } from "../array/metadata.js";
import type { Steps } from "../io/fs/durable/steps.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";
import type { Block } from "../array/values/blocks.js";
import type { Index } from "../array/selecting/selection.js";
import type { PoolOptions } from "../codecs/threads/pool.js";

export interface EditOptions extends ReaderOptions, PoolOptions {
  integers?: boolean;
  growby?: number;
}

/** Whole rows, or one subarray of a ragged array. */
export interface Rows {
  count: number;
  bytes: Uint8Array;
}

/** The caller runs one change at a time. The first change of length takes the lock. */
export interface ArrayEditor {
  readonly capacity?: number;
  /** Rows or subarrays that are only in memory. */
  readonly waiting: number;
  checkIntact(): void;
  set(selection: Index[], values: Block, field?: string): Steps;
  /** Appends at once, if that needs no work on disk. */
  tryAppend(rows: Rows): boolean;
  /** If it fails, the rows are not added, and those that waited still do. */
  append(rows: Rows): Steps;
  reserve?(rows: number): Steps;
  truncate(length: number): Steps;
  /** Makes the waiting rows durable. */
  commit(): Steps;
  flush(): Steps;
  /** Takes in the length that another writer has given the array. The waiting rows then follow that. */
  catchUp?(): Steps;
  /** Flushes and gives up the lock. With `isLast`, only `close` follows. */
  letGo(isLast?: boolean): Steps;
  /** Drops any waiting rows. */
  close(): void;
}

export interface Editable {
  editor: ArrayEditor;
  /** Reads the values as they are now, waiting rows included. It owns nothing. */
  reader(): ArrayReader;
  /** Gives the result. Without this, the metadata changes only if the file is written anew. */
  updateMetadata?(change: (current: Metadata) => Metadata): Steps<Metadata>;
}

/** Each `path` is a real path. */
export interface LocalArray {
  /** What this one is, if that keeps it from being changed in place, and any better way out than a bare copy. */
  obstacle?(opened: ArrayReader): { what: string; wayOut?: string } | undefined;
  edit(opened: ArrayReader, path: string, options: EditOptions): Editable | Promise<Editable>;
  /** Deletes what holds the array, if it holds nothing else. */
  remove(path: string): Promise<void>;
}

/** How work on a folder's files takes its turn among a handle's calls. */
export interface FileTurns {
  readonly name: string;
  readonly options: ReaderOptions;
  read<Result>(work: () => Promise<Result>): Promise<Result>;
  changes(): { inTurn(work: () => Promise<void>): Promise<void> };
  flush(): Promise<void>;
}

export interface ArchiveOptions {
  /** By default, the one that the path's ending names, or else xz. */
  compression?: "xz" | "gz" | "bz2";
  overwrite?: boolean;
  signal?: AbortSignal;
}

/** Your own files in a darr folder. The array's files can be read through it, but not changed. */
export interface UserFiles {
  list(): Promise<string[]>;
  readBytes(name: string): Promise<Uint8Array>;
  writeBytes(name: string, bytes: ArrayBufferView, options?: { overwrite?: boolean }): Promise<void>;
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
