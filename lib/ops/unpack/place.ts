// Puts restored files where they belong. They are first written in a new hidden folder, in which nothing can be a
// link or another file, and are moved only once all of them have their SHA-256.
import type { Stats } from "node:fs";
import fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { asRawArrayError, RawArrayError, systemCode } from "../../array/errors.js";
import { alreadyExists, syncFolder, writeNewFile } from "../../io/fs/durable/atomic.js";
import { rename } from "../../io/fs/durable/entries.js";
import { onFile } from "../../io/fs/file-source.js";
import type { Entry } from "../../originals/listing.js";
import { systemPath } from "../../io/fs/names.js";
import { inPiecesOf, type Pieces } from "../../stream/bytes/pieces.js";

const WRITE_BYTES = 2 ** 20;

export const lookAt = (path: string): Promise<Stats | undefined> => fs.lstat(systemPath(path)).catch(() => undefined);

/** Some file systems keep no times or permissions, and the bytes matter more. */
export async function applyAttributes(
  path: string,
  { kind, modified, mode }: Pick<Entry, "modified" | "mode"> & { kind?: string },
): Promise<void> {
  const place = systemPath(path);
  // The half keeps the microseconds from being rounded down. A date stands for a time before 1970.
  const time = modified !== undefined && (modified < 0 ? new Date(modified / 1000) : (modified + 0.5) / 1e6);
  if (time !== false) await fs.lutimes(place, new Date(), time).catch(() => {});
  if (mode !== undefined && kind !== "link") await fs.chmod(place, mode & 0o777).catch(() => {});
}

/** Makes an entry under a name that is free. Errors name `shown`. */
export async function create(path: string, entry: Entry, bytes: Pieces, shown: string): Promise<void> {
  const place = systemPath(path);
  try {
    if (entry.kind === "folder") return await fs.mkdir(place);
    if (entry.kind === "link") await fs.symlink(systemPath(entry.target), place);
    else
      await writeNewFile(
        place,
        async (sink) => {
          for await (const piece of inPiecesOf(Math.min(WRITE_BYTES, entry.size + 1), bytes)) await sink.append(piece);
        },
        shown,
      );
  } catch (error) {
    const isTaken = systemCode(error) === "EEXIST" || (error instanceof RawArrayError && error.code === "EXISTS");
    if (!isTaken) throw asRawArrayError(error, shown);
    const message =
      "is the same name as another in the archive, on this file system; unpack it on one that tells them apart";
    throw new RawArrayError("EXISTS", message, { file: shown });
  }
  await applyAttributes(path, entry);
}

/** Fails if what is at `path` must not make way for the entry. Gives whether it is a folder that can be filled. */
export async function checkPlace(path: string, entry: Entry, overwrite: boolean | undefined): Promise<boolean> {
  const found = await lookAt(path);
  if (found && !overwrite) throw alreadyExists(path);
  if (found?.isDirectory() && entry.kind !== "folder")
    throw new RawArrayError("EXISTS", "is a folder, where the archive has a file; move it away first", { file: path });
  return found?.isDirectory() ?? false;
}

/** A link that is in the way is replaced, and never followed. */
export async function moveIn(from: string, to: string, entry: Entry, overwrite: boolean | undefined): Promise<void> {
  const [source, target] = [systemPath(from), systemPath(to)];
  await onFile(to, async () => {
    // Unlike a rename, a hard link fails if another process has taken the name meanwhile.
    if (
      !overwrite &&
      !entry.kind &&
      (await fs.link(source, target).then(
        () => true,
        () => false,
      ))
    )
      return;
    await checkPlace(to, entry, overwrite);
    if (entry.kind === "folder") await fs.rm(target, { force: true });
    await rename(source, target);
  });
}

/** Makes the entries of `folder` and of the archive's folders in it survive a power cut. */
export async function syncFolders(folder: string, entries: readonly Pick<Entry, "path">[]): Promise<void> {
  for (const path of new Set(entries.map((entry) => dirname(join(folder, entry.path))))) {
    if (typeof systemPath(path) === "string") await onFile(path, () => syncFolder(path));
  }
}
