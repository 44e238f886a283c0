import { RawArrayError } from "../array/errors.js";

/** Bytes that can be read at any position: a file, memory, a Blob or a URL. */
export interface ByteSource {
  /** The path or URL, for messages. */
  readonly name: string;
  readonly size: number;
  /** For a URL: the server's ETag or date, which differs once the file is replaced. */
  readonly version?: string;
  /** Ranges closer than this many bytes are cheaper to read as one. */
  readonly mergeGap: number;
  /**
   * Fills all of `target`, or fails with TRUNCATED. Calls may overlap.
   * `isWalk` says that more small reads are to come further on, as from one header to the next.
   */
  readInto(target: Uint8Array, position: number, isWalk?: boolean): Promise<void>;
  /** For a file on this machine: the file of this name in the same folder, if there is one. */
  beside?(name: string): Promise<ByteSource | undefined>;
  close(): Promise<void>;
  /** The same open file with the size that it has by now, where a writer may be adding to it. */
  refreshed?(): Promise<ByteSource>;
}

/** Named sources: a folder on disk, under a URL or in an archive. */
export interface Folder {
  readonly name: string;
  /** The name is its path on this machine. */
  readonly isLocal?: boolean;
  /** `path` is relative, with forward slashes. Undefined where there is no such file. */
  open(path: string): Promise<ByteSource | undefined>;
  /** The names directly in it. A web server has no such list. */
  list?(): Promise<string[]>;
}

export type Location = { kind: "file"; source: ByteSource } | { kind: "folder"; folder: Folder };

export function checkWithin({ name, size }: Pick<ByteSource, "name" | "size">, position: number, length: number): void {
  if (position >= 0 && position + length <= size) return;
  throw new RawArrayError("TRUNCATED", `is cut short: it has ${size} bytes and needs ${position + length}`, {
    file: name,
  });
}

/** A new buffer, allocated only once the range is known to exist. */
export async function readBytes(source: ByteSource, position: number, length: number): Promise<Uint8Array> {
  checkWithin(source, position, length);
  const bytes = new Uint8Array(length);
  await source.readInto(bytes, position);
  return bytes;
}

const PIECE_BYTES = 2 ** 20;

/** A range of the source, piece by piece. Each piece is a new buffer. */
export async function* streamBytes(source: ByteSource, start = 0, end = source.size): AsyncGenerator<Uint8Array> {
  for (let at = start; at < end; at += PIECE_BYTES) yield await readBytes(source, at, Math.min(PIECE_BYTES, end - at));
}

export function memorySource(bytes: Uint8Array, name = "(bytes)"): ByteSource {
  return {
    name,
    size: bytes.length,
    mergeGap: 0,
    async readInto(target, position) {
      checkWithin(this, position, target.length);
      target.set(bytes.subarray(position, position + target.length));
    },
    async close() {},
  };
}

/** Part of another source. Closing it leaves the other open. */
export function sliceSource(whole: ByteSource, start: number, size: number, name = whole.name): ByteSource {
  checkWithin(whole, start, size);
  const { refreshed } = whole;
  return {
    name,
    size,
    mergeGap: whole.mergeGap,
    async readInto(target, position, isWalk) {
      checkWithin(this, position, target.length);
      await whole.readInto(target, start + position, isWalk);
    },
    ...(refreshed && size === whole.size && { refreshed: async () => ({ ...(await refreshed()), async close() {} }) }),
    async close() {},
  };
}

/** Undefined for what is not a regular file, such as a folder. */
export function openIfFile(folder: Folder, name: string): Promise<ByteSource | undefined> {
  return folder.open(name).catch((error: unknown) => {
    if (error instanceof RawArrayError && error.code === "UNSUPPORTED") return undefined;
    throw error;
  });
}
