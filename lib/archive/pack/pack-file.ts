// Packs one file, or one folder of frames, as one RA file.
import fs from "node:fs";
import { resolve } from "node:path";
import { invalid, RawArrayError } from "../../array/errors.js";
import { abridge } from "../../array/text.js";
import { checkedCodec } from "../../codecs/names.js";
import { WORTH_THREADS_BYTES } from "../../codecs/threads/pool.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { formatNamedBy, hasCodecs } from "../../formats/all.js";
import { isLocked, lockBeside } from "../../io/fs/lock.js";
import { systemPath } from "../../io/fs/names.js";
import { holdersOf, identityOf, isFolder, replacesInput, sizeOnDisk } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import { type ConvertResult, type Target, targetFor } from "../../ops/convert.js";
import { arrayFolderAt, type Input, localPathOf } from "../../ops/input/open-input.js";
import { whyNoExtras } from "../../ops/output/extras.js";
import { checkMayReplace, checkNotStored, heldAt, isSpare } from "../../ops/output/last-copy.js";
import { filesIn, type Listing, type Restores, restoresOf } from "../../originals/listing.js";
import { withWarnings } from "../../stream/warnings.js";
import { pathIn, sizeOf } from "../entry.js";
import { AS_TREE, type FileOptions, FilePacking, nameOf, type Written } from "./file-packing.js";
import type { PackOptions } from "./options.js";
import { type LocalOrigin, surveyInput } from "./origin.js";
import { removeOriginal } from "./remove.js";
import { sidecarsOf } from "./sidecars.js";

export interface PackResult extends ConvertResult {
  /** The size of the input file or folder, where it is on this machine. */
  inputBytes?: number;
  /** `arrayBytes` over `outputBytes`. A file that is kept as bytes counts as an array of them. */
  ratio: number;
  /** The arrays that were packed beside the one described here. `arrayBytes` counts them too. */
  otherMembers?: readonly string[];
  /** What `unpack` gives back. */
  restores: Restores;
  /** Why the original is not kept, where `restores` is "values". */
  reason?: string;
  /** The files in or beside the input that the archive does not hold, such as a world file. */
  leftOut: string[];
  /** With `remove`: how many originals were removed. */
  removed?: number;
}

const NAMES_SHOWN = 8;

function formatFor(output: string): Target["format"] {
  const format = (typeof output === "string" ? formatNamedBy(output) : undefined) ?? "ra";
  if (hasCodecs(format)) return format;
  throw invalid(`pack writes RA files; end the name in .ra, or use convert to write ${format}`, output);
}

/** A handle's array has no final bytes yet, but its rows so far can be read. */
async function isBeingWritten(path: string): Promise<boolean> {
  if (await isFolder(path)) return (await arrayFolderAt(path))?.isBeingWritten(path) ?? false;
  return isLocked(lockBeside(await fs.promises.realpath(path).catch(() => path)));
}

async function leftOutOf(
  path: string,
  origin: LocalOrigin,
  { listing, frames, isRepacked }: Written,
): Promise<string[]> {
  if (origin.folder === undefined) {
    const sidecars = isRepacked ? [] : await sidecarsOf(path);
    return sidecars.filter((name) => !listing?.entries.some((entry) => entry.path === name));
  }
  if (listing) return origin.entries.filter(({ kind }) => kind === "skipped").map((entry) => entry.path);
  const array = await arrayFolderAt(path);
  if (array) return array.otherFiles(path);
  const taken = new Set(frames);
  return origin.entries.filter(({ kind, path }) => kind !== "folder" && !taken.has(path)).map((entry) => entry.path);
}

async function checkMayRemove(path: string): Promise<void> {
  await checkNotStored(path);
  if (fs.lstatSync(resolve(path)).isSymbolicLink() && (await isFolder(path)))
    throw invalid("is a link to a folder, which --rm (remove: true) does not empty; name the folder itself", path);
}

/** Removes the input, as `gzip` does. A folder goes once it is empty. */
async function removeInput(origin: LocalOrigin, listing: Listing, options: PackOptions): Promise<number> {
  const digests = new Map(filesIn(listing.entries).map(({ path, sha256 }) => [path, sha256]));
  const followed = new Set(origin.files.map(({ path }) => path));
  const links = origin.entries.filter(({ kind, path }) => kind === "link" && !followed.has(path));
  const stayed: string[] = [];
  // A link to a frame is read through, so it goes before the frame.
  const isLink = new Set(origin.entries.filter(({ kind }) => kind === "link").map(({ path }) => path));
  const files = origin.files.sort((a, b) => Number(isLink.has(b.path)) - Number(isLink.has(a.path)));
  for (const found of [...files, ...links]) {
    const reason = await removeOriginal(found, digests.get(pathIn(origin.folder ?? ".", found.path)) ?? "", options);
    if (reason) stayed.push(`${found.place} ${reason}`);
  }
  if (stayed.length > 0) throw new RawArrayError("CHANGED", `the archive is written, but ${abridge(stayed)}`);
  for (const { kind, place } of origin.entries.toReversed())
    if (kind === "folder") await fs.promises.rmdir(place).catch(() => {});
  return files.length + links.length;
}

async function warnOfFolder(path: string, origin: LocalOrigin, output: string, options: PackOptions): Promise<void> {
  if (!isPipe(output) && (await holdersOf(output)).includes(await identityOf(path)))
    options.onWarning?.(`${output}: lies within ${path}, so move it out before you delete that folder`);
  const below = origin.entries.filter((entry) => entry.path.includes("/"));
  if (sizeOf(below) > Math.max(2 ** 20, sizeOf(origin.entries) / 10))
    options.onWarning?.(`${path}: the images in its subfolders are not packed as images; ${AS_TREE}`);
}

/** Whether `remove` may write over the archive that is in the way. Fails if that holds the last copy of another file. */
async function mayFollow(archive: string, input: Input, options: PackOptions): Promise<boolean> {
  const replacing = { ...options, inputPath: localPathOf(input) };
  const held = await heldAt(archive, options);
  if (!held || (await replacesInput(replacing.inputPath, archive))) return false;
  const name = nameOf(input, archive);
  if (held.entries.some(({ path }) => path === name)) return held.removed || isSpare(held, archive, replacing);
  await checkMayReplace(archive, [], replacing);
  return false;
}

export async function packFile(input: Input, output: string, given: FileOptions): Promise<PackResult> {
  const { codec = "balanced", verify = true, remove } = given;
  const exact = given.exact || remove;
  const options = { ...withWarnings(given), format: formatFor(output), codec: checkedCodec(codec), verify, exact };
  let reason = whyNoExtras(options);
  if (exact && reason) {
    const flag = remove ? "--rm (remove: true) needs" : "--exact (exact: true) keeps";
    throw invalid(`${flag} the original, which is not possible when ${reason}`);
  }
  const mayBeInTheWay = !options.overwrite && !isPipe(input) && typeof output === "string";
  if (mayBeInTheWay && (await mayFollow(output, input, options)) && remove) {
    options.overwrite = true;
    options.parity ??= await (await import("../../ops/parity/add.js")).percentOfParity(output);
  }
  const target = await targetFor(input, output, options);
  const path = localPathOf(input);
  if (remove && (path === undefined || target.inPlace || isPipe(output)))
    throw invalid("--rm (remove: true) needs an input and an archive that are two files on this machine");
  const stats = path === undefined ? undefined : fs.statSync(systemPath(path), { throwIfNoEntry: false });
  // Opening it says better what is wrong with any other path.
  const isLocal = path !== undefined && (stats?.isFile() || stats?.isDirectory());
  if (isLocal && !reason && (await isBeingWritten(path))) {
    if (remove) throw new RawArrayError("IN_USE", "a program is still adding to it", { file: path });
    if (!exact) reason = "a program is still adding to it";
  }
  if (isLocal && remove) await checkMayRemove(path);
  const local = isLocal ? await surveyInput(path, nameOf(input, output), output, options.signal) : undefined;
  const inputBytes = stats?.isDirectory() ? await sizeOnDisk(path as string) : stats?.size;
  if ((inputBytes ?? 0) >= WORTH_THREADS_BYTES.fast && !reason) sharedPool(options.threads).warmUp();

  const written = await new FilePacking(input, target, options, local, given.codec !== undefined).run(reason);
  const { result, members, listing } = written;
  const leftOut = local ? await leftOutOf(path as string, local.origin, written) : [];
  if (leftOut.length > 0)
    options.onWarning?.(
      `${result.input}: what belongs with it is not in ${output}, so keep that too: ${abridge(leftOut, NAMES_SHOWN)}`,
    );
  if (local?.origin.folder !== undefined && !remove) await warnOfFolder(path as string, local.origin, output, options);
  const removed = remove && local && listing && { removed: await removeInput(local.origin, listing, options) };
  return {
    ...result,
    // A pair of files counts whole.
    inputBytes: local && listing && !written.isRepacked && stats?.isFile() ? sizeOf(local.origin.files) : inputBytes,
    ratio: result.arrayBytes / result.outputBytes,
    ...(members.length > 0 && { otherMembers: members }),
    restores: restoresOf(listing),
    ...(written.reason && { reason: written.reason }),
    leftOut,
    ...removed,
  };
}
