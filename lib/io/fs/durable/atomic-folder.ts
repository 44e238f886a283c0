// No rename replaces a folder that has files in it, so replacing one takes two. Between them the new folder waits
// under a name that can be found again, and whoever finds the path empty finishes the job.
import fs from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { throwIfAborted } from "../../../array/errors.js";
import { crc32 } from "../../../codecs/crc32.js";
import { alreadyExists, type AtomicOptions, exists, syncFolder, temporaryPathFor } from "./atomic.js";
import { onFile } from "../file-source.js";
import { keepMode, remove, rename } from "./entries.js";

/** How to treat the folder that is being replaced. The caller keeps other writers away from it. */
export interface OldFolder {
  /** Throws if it must not be replaced. */
  approve(path: string): Promise<void>;
  remove(path: string): Promise<void>;
}

export interface AtomicFolderOptions extends Omit<AtomicOptions, "overwrite"> {
  /** Without it, the path must be free. */
  replace?: OldFolder;
  onWarning?: (message: string) => void;
}

const MAX_PLAIN_NAME = 50;

function waitingPlaces(path: string): { incoming: string; outgoing: string } {
  const name = basename(path);
  const short =
    name.length <= MAX_PLAIN_NAME
      ? name
      : `${[...name].slice(0, MAX_PLAIN_NAME).join("")}-${crc32(new TextEncoder().encode(name))}`;
  return { incoming: join(dirname(path), `.${short}.incoming`), outgoing: join(dirname(path), `.${short}.outgoing`) };
}

/** Where `path` leads, also through a link whose target is missing. */
async function targetOf(path: string): Promise<string> {
  const absolute = resolve(path);
  return fs
    .realpath(absolute)
    .catch(async () => resolve(dirname(absolute), await fs.readlink(absolute).catch(() => absolute)));
}

/** Finishes a replacement that was killed halfway, if that is why nothing is at `path`. */
export async function recoverFolder(path: string): Promise<void> {
  const target = await targetOf(path);
  const { incoming, outgoing } = waitingPlaces(target);
  if ((await exists(target)) || !(await exists(outgoing))) return;
  await rename(incoming, target).catch(() => {});
}

/** Removes what a killed replacement left beside the folder at `path`. */
export async function removeLeftovers(path: string, remove: OldFolder["remove"]): Promise<void> {
  for (const leftover of Object.values(waitingPlaces(path))) if (await exists(leftover)) await remove(leftover);
}

async function swap(temporary: string, target: string): Promise<void> {
  const { incoming, outgoing } = waitingPlaces(target);
  const done: [string, string][] = [];
  const move = async (from: string, to: string): Promise<void> => {
    await rename(from, to).catch(async (error: unknown) => {
      const wasDoneByReader = from === incoming && !(await exists(from)) && (await exists(to));
      if (!wasDoneByReader) throw error;
    });
    done.unshift([from, to]);
  };
  try {
    await move(temporary, incoming);
    await syncFolder(dirname(target));
    await move(target, outgoing);
    await move(incoming, target);
    await syncFolder(dirname(target));
  } catch (error) {
    for (const [from, to] of done) await rename(to, from);
    throw error;
  }
}

async function publishNew(temporary: string, target: string, path: string): Promise<void> {
  await rename(temporary, target).catch(async (error: unknown) => {
    throw (await exists(target)) ? alreadyExists(path) : error;
  });
  await syncFolder(dirname(target));
}

/** The folder appears whole or not at all. `fill` syncs what it puts in the folder that it is given. */
export async function writeFolderAtomically(
  path: string,
  fill: (folder: string) => Promise<void>,
  { replace, signal, check, onWarning }: AtomicFolderOptions = {},
): Promise<void> {
  throwIfAborted(signal, path);
  if (!replace && (await exists(path))) throw alreadyExists(path);
  const target = await targetOf(path);
  const temporary = temporaryPathFor(target);
  await onFile(path, () => fs.mkdir(temporary));
  try {
    if (replace) await onFile(path, async () => keepMode(target, temporary));
    await fill(temporary);
    await onFile(path, () => syncFolder(temporary));
    await check?.(temporary);
    throwIfAborted(signal, path);
    if (!replace) return await onFile(path, () => publishNew(temporary, target, path));
    await replace.approve(path);
    await onFile(path, () => removeLeftovers(target, replace.remove).then(() => swap(temporary, target)));
  } finally {
    await remove(temporary).catch(() => {});
  }
  const { outgoing } = waitingPlaces(target);
  await replace
    .remove(outgoing)
    .catch(() => onWarning?.(`${path} is replaced, but part of the old one is left in ${outgoing}`));
}
