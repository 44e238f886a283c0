// Reading and writing a tree's files, whose names need not be UTF-8.
import { createHash } from "node:crypto";
import fs from "node:fs/promises";
import { dirname } from "node:path";
import { RawArrayError, throwIfAborted } from "../../array/errors.js";
import { temporaryPathFor } from "../../io/fs/durable/atomic.js";
import { rename } from "../../io/fs/durable/entries.js";
import { onFile, openFileSource } from "../../io/fs/file-source.js";
import { systemPath } from "../../io/fs/names.js";
import { writeAll } from "../../io/fs/durable/steps.js";
import type { Digest } from "../../originals/listing.js";
import type { Pieces } from "../../stream/bytes/pieces.js";
import type { ProgressOptions } from "../../stream/progress.js";
import { applyAttributes } from "../unpack/place.js";
import type { TreeEntry } from "./manifest.js";

const PIECE_BYTES = 2 ** 21;

type Stamp = Pick<TreeEntry, "mode" | "modified">;

/** Each piece is valid until the next is asked for. */
export async function* piecesOf(path: string, { signal, onProgress }: ProgressOptions): AsyncGenerator<Uint8Array> {
  const source = await openFileSource(path);
  try {
    const buffer = Buffer.allocUnsafe(Math.min(source.size, PIECE_BYTES));
    for (let done = 0; done < source.size; done += buffer.length) {
      throwIfAborted(signal, path);
      onProgress?.({ stage: "reading", file: path, done, total: source.size });
      const piece = buffer.subarray(0, source.size - done);
      await source.readInto(piece, done);
      yield piece;
    }
  } finally {
    await source.close();
  }
}

/** The same pieces. `onEnd` gets their digest after the last. */
export async function* hashed(pieces: Pieces, onEnd: (digest: Digest) => unknown): AsyncGenerator<Uint8Array> {
  const hash = createHash("sha256");
  let size = 0;
  for await (const piece of pieces) {
    hash.update(piece);
    size += piece.length;
    yield piece;
  }
  await onEnd({ size, sha256: hash.digest("hex") });
}

export function checkedAgainst(expected: Digest, pieces: Pieces, file: string): Pieces {
  return hashed(pieces, ({ size, sha256 }) => {
    if (size === expected.size && sha256 === expected.sha256) return;
    throw new RawArrayError("CORRUPT", "is damaged: it does not have the SHA-256 that the manifest gives", { file });
  });
}

/**
 * The file appears whole or not at all, in place of any file or link of that name. Its folder is left for the caller
 * to sync, once for all its files. `check` sees it under its temporary name.
 */
export async function placeFile(
  path: string,
  pieces: Pieces,
  entry: Stamp,
  check?: (temporary: string) => Promise<unknown>,
): Promise<void> {
  const temporary = temporaryPathFor(`${dirname(path)}/file`);
  const handle = await onFile(path, () => fs.open(systemPath(temporary), "wx", entry.mode | 0o600));
  try {
    await onFile(path, async () => {
      try {
        let position = 0;
        for await (const piece of pieces) await writeAll(handle, piece, (position += piece.length) - piece.length);
        await handle.sync();
      } finally {
        await handle.close();
      }
      await check?.(temporary);
      await applyAttributes(temporary, entry);
      await rename(systemPath(temporary), systemPath(path));
    });
  } catch (error) {
    await fs.rm(systemPath(temporary), { force: true }).catch(() => {});
    throw error;
  }
}
