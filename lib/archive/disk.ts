// Reading and writing whole files. Small ones take synchronous calls, which cost a fraction of what promises do.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { promisify } from "node:util";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../array/errors.js";
import { type Access, settleGroup } from "../io/fs/access.js";
import { syncFolder, writeNewFile } from "../io/fs/durable/atomic.js";
import { writeAt } from "../io/fs/durable/steps.js";
import { onFile, openFileSource } from "../io/fs/file-source.js";
import { systemPath } from "../io/fs/names.js";
import type { ByteSink } from "../io/sink.js";
import { type ByteSource, memorySource } from "../io/source.js";
import type { Digest } from "../originals/listing.js";
import type { Pieces } from "../stream/bytes/pieces.js";
import { digestOf } from "../stream/bytes/sha256.js";
import type { ProgressOptions } from "../stream/progress.js";

const SMALL_BYTES = 2 ** 22;
const PIECE_BYTES = 2 ** 21;

/** Beside a longer path, the system's limit may leave no room for an ending or a temporary name. */
export const LONG_PATH_BYTES = process.platform === "linux" ? 3800 : 800;

/** The name of a file that a writer has not finished. */
export const TEMPORARY = /^\..*\.\d+-\w*\.partial$/;

export function onFileNow<Result>(path: string, work: (place: string | Buffer) => Result): Result {
  try {
    return work(systemPath(path));
  } catch (error) {
    throw asRawArrayError(error, path);
  }
}

/** Lends `work` a descriptor for reading. A named pipe in a file's place does not block it. */
function withDescriptor<Result>(path: string, work: (descriptor: number) => Result): Result {
  return onFileNow(path, (place) => {
    const descriptor = fs.openSync(place, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    try {
      return work(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  });
}

function readStart(descriptor: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  let done = 0;
  for (let count = 1; done < length && count > 0; done += count)
    count = fs.readSync(descriptor, bytes, done, length - done, done);
  return bytes.subarray(0, done);
}

export const headOf = (path: string, length: number): Uint8Array =>
  withDescriptor(path, (descriptor) => readStart(descriptor, length));

/** A small file is read whole at once. */
export async function openWhole(path: string): Promise<ByteSource> {
  const bytes = withDescriptor(path, (descriptor) => {
    const stats = fs.fstatSync(descriptor);
    return stats.isFile() && stats.size <= SMALL_BYTES ? readStart(descriptor, stats.size) : undefined;
  });
  return bytes ? memorySource(bytes, path) : openFileSource(path);
}

/** All of a source, which is then closed. Each piece is valid until the next is asked for. */
export async function* piecesOf(source: ByteSource, { signal, onProgress }: ProgressOptions): Pieces {
  try {
    const buffer = Buffer.allocUnsafe(Math.min(source.size, PIECE_BYTES));
    for (let done = 0; done < source.size; done += buffer.length) {
      throwIfAborted(signal, source.name);
      onProgress?.({ stage: "reading", file: source.name, done, total: source.size });
      const piece = buffer.subarray(0, source.size - done);
      await source.readInto(piece, done);
      yield piece;
    }
  } finally {
    await source.close();
  }
}

/** The same pieces. `onEnd` gets their digest after the last. */
export async function* hashed(pieces: Pieces, onEnd: (digest: Digest) => void): Pieces {
  const hash = createHash("sha256");
  let size = 0;
  for await (const piece of pieces) {
    hash.update(piece);
    size += piece.length;
    yield piece;
  }
  onEnd({ size, sha256: hash.digest("hex") });
}

export function checkedAgainst(expected: Digest, pieces: Pieces, file: string): Pieces {
  return hashed(pieces, ({ size, sha256 }) => {
    if (size === expected.size && sha256 === expected.sha256) return;
    throw new RawArrayError("CORRUPT", "is damaged: it does not have the SHA-256 that the manifest gives", { file });
  });
}

export async function sha256Of(path: string, { signal }: ProgressOptions): Promise<string> {
  return digestOf(piecesOf(await openWhole(path), { signal }));
}

/** For a name that is ours, so that a failure to remove it must not hide another. */
export function discard(path: string): void {
  try {
    fs.unlinkSync(systemPath(path));
  } catch {
    // It was never made, or the next run clears it away.
  }
}

export async function syncFolders(folders: Iterable<string>): Promise<void> {
  for (const folder of new Set(folders)) await onFile(folder, () => syncFolder(systemPath(folder)));
}

export interface Staging {
  temporary: string;
  /** Errors name this path. */
  shown: string;
  access: Access;
  /** About how long it will be. */
  size: number;
}

/** New files under temporary names. The disk syncs the small ones together, which is much quicker than one by one. */
export class Stage {
  readonly #made = new Map<string, { descriptor?: number; shown: string }>();

  async write({ temporary, shown, access, size }: Staging, fill: (sink: ByteSink) => Promise<void>): Promise<void> {
    const place = systemPath(temporary);
    this.#made.set(temporary, { shown });
    if (size > SMALL_BYTES) return writeNewFile(place, fill, shown, access);
    const descriptor = onFileNow(shown, () => fs.openSync(place, "wx", access.mode));
    this.#made.set(temporary, { descriptor, shown });
    onFileNow(shown, () => settleGroup(place, access));
    const sink = {
      name: shown,
      length: 0,
      async append(bytes: Uint8Array): Promise<void> {
        onFileNow(shown, () => writeAt(descriptor, bytes, sink.length));
        sink.length += bytes.length;
      },
    };
    await fill(sink);
  }

  drop(temporary: string): void {
    const { descriptor } = this.#made.get(temporary) ?? {};
    this.#made.delete(temporary);
    if (descriptor !== undefined) fs.closeSync(descriptor);
    discard(temporary);
  }

  /** Makes all the files survive a power cut, and closes them. */
  async sync(): Promise<void> {
    const open = [...this.#made.values()].filter(({ descriptor }) => descriptor !== undefined);
    const syncs = open.map((file) =>
      onFile(file.shown, async () => {
        const descriptor = file.descriptor as number;
        file.descriptor = undefined;
        await promisify(fs.fsync)(descriptor).finally(() => fs.closeSync(descriptor));
      }),
    );
    await Promise.allSettled(syncs);
    await Promise.all(syncs);
  }

  /** Whatever `work` leaves on the stage is synced. If it fails, nothing is left. */
  static async run<Result>(work: (stage: Stage) => Promise<Result>): Promise<Result> {
    const stage = new Stage();
    try {
      const result = await work(stage);
      await stage.sync();
      return result;
    } catch (error) {
      for (const temporary of stage.#made.keys()) stage.drop(temporary);
      throw error;
    }
  }
}
