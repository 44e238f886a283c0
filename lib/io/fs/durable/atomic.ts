import fs from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { RawArrayError, throwIfAborted } from "../../../array/errors.js";
import { type Access, narrowTo, settleGroup } from "../access.js";
import { onFile } from "../file-source.js";
import { isPipe } from "../pipes.js";
import type { ByteSink } from "../../sink.js";
import { StepRunner, syncEntries, writeAll } from "./steps.js";
import { keepMode, remove, rename } from "./entries.js";

export interface AtomicOptions {
  overwrite?: boolean;
  signal?: AbortSignal;
  /** Sees the finished, synced output under its temporary name. If it throws, nothing appears. */
  check?: (temporaryPath: string, fileOrder?: readonly string[]) => Promise<void>;
  /** The writer goes back to patch what it wrote, which a pipe does not allow. */
  goesBack?: boolean;
  /** Who may read the output, at most. */
  access?: Access;
}

/** A hidden name beside `path`, so that renaming it stays on one file system. */
export function temporaryPathFor(path: string): string {
  const unique = `${process.pid}-${Math.random().toString(36).slice(2, 10)}`;
  return join(dirname(path), `.${[...basename(path)].slice(0, 40).join("")}.${unique}.partial`);
}

/** @internal */
export const syncFolder = (path: string | Buffer): Promise<void> => new StepRunner(syncEntries(path)).run();

/** Syncing as it goes lets the disk write one part of a large file while the next is made. */
const SYNC_AHEAD_BYTES = 2 ** 24;

/** @internal Creates, fills and syncs a file. Errors name `shownPath`. */
export async function writeNewFile(
  path: string | Buffer,
  write: (sink: ByteSink) => Promise<void>,
  shownPath = String(path),
  access?: Access,
): Promise<void> {
  const handle = await onFile(shownPath, () => fs.open(path, "wx", access?.mode));
  let syncing = Promise.resolve();
  let syncedLength = 0;
  const sink = {
    name: shownPath,
    path,
    length: 0,
    append(bytes: Uint8Array): Promise<void> {
      if (sink.length - syncedLength >= SYNC_AHEAD_BYTES) {
        syncedLength = sink.length;
        // The system reports a failed write only once, so this failure is kept for the end.
        (syncing = syncing.then(() => handle.datasync())).catch(() => {});
      }
      sink.length += bytes.length;
      return sink.patch(bytes, sink.length - bytes.length);
    },
    patch: (bytes: Uint8Array, position: number) => onFile(shownPath, () => writeAll(handle, bytes, position)),
  };
  try {
    if (access) await onFile(shownPath, async () => settleGroup(path, access));
    await write(sink);
    await onFile(shownPath, () => syncing.then(() => handle.sync()));
  } finally {
    await syncing.catch(() => {});
    await onFile(shownPath, () => handle.close());
  }
}

export async function exists(path: string): Promise<boolean> {
  return (await fs.lstat(path).catch(() => undefined)) !== undefined;
}

export function alreadyExists(path: string): RawArrayError {
  return new RawArrayError("EXISTS", "already exists; replace it with --force (overwrite: true)", { file: path });
}

/** Unlike a rename, a link fails if another process has taken the name meanwhile. */
async function publishNew(temporary: string, path: string): Promise<void> {
  try {
    await fs.link(temporary, path);
  } catch {
    if (await exists(path)) throw alreadyExists(path);
    await rename(temporary, path);
  }
}

/** What is checked or patched is made in the temporary folder first. */
async function writeToPipe(
  path: string,
  write: (sink: ByteSink) => Promise<void>,
  options: AtomicOptions,
): Promise<void> {
  const { sendWhenMade, standardOutput } = await import("../standard-output.js");
  if (!options.check && !options.goesBack) return write(standardOutput(options.signal));
  await sendWhenMade(async (temporary) => {
    await writeNewFile(temporary, write, path);
    await options.check?.(temporary);
  }, options.signal);
}

/** The file appears whole or not at all, and an old one stays until the new one is on disk. */
export async function writeFileAtomically(
  path: string,
  write: (sink: ByteSink) => Promise<void>,
  options: AtomicOptions = {},
): Promise<void> {
  if (isPipe(path)) return writeToPipe(path, write, options);
  const { overwrite, signal, check, access } = options;
  throwIfAborted(signal, path);
  if (!overwrite && (await exists(path))) throw alreadyExists(path);
  const target = await fs.realpath(path).catch(() => path);
  const old = await fs.stat(target).catch(() => undefined);
  if (old && !old.isFile())
    throw new RawArrayError("EXISTS", "is not a regular file; choose another name", { file: path });
  const temporary = temporaryPathFor(target);
  try {
    await writeNewFile(temporary, write, path, access);
    await check?.(temporary);
    throwIfAborted(signal, path);
    await onFile(path, async () => {
      if (old) keepMode(target, temporary);
      if (old && access) narrowTo(temporary, access);
      await (overwrite ? rename(temporary, target) : publishNew(temporary, target));
    });
  } finally {
    await remove(temporary).catch(() => {});
  }
  await onFile(path, () => syncFolder(dirname(target)));
}
