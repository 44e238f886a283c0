import fs from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { asRawArrayError, invalid, throwIfAborted } from "../../array/errors.js";
import { recoverFolder } from "../../io/fs/durable/atomic-folder.js";
import { writeFileAtomically } from "../../io/fs/durable/atomic.js";
import { onFile, openFileSource } from "../../io/fs/file-source.js";
import type { ByteSink } from "../../io/sink.js";
import { memorySource, streamBytes } from "../../io/source.js";
import { tar, type TarMember } from "../../compression/archives/tar.js";
import { wrap } from "../../compression/wrappers.js";
import type { ArrayStream } from "../../stream/reader.js";
import { unwrapSource } from "../detect.js";
import { openDarrArchive } from "./archive-reader.js";
import { isOwnName, isScratchName } from "./names.js";
import { planFolder } from "./plan.js";
import { freeze, type FrozenFiles } from "./local/frozen.js";
import type { DarrWriteOptions } from "./writer.js";

export type ArchiveCompression = "xz" | "gz" | "bz2";

export interface ArchiveOptions extends DarrWriteOptions {
  /** By default what the archive's name ends in, or else xz. */
  compression?: ArchiveCompression;
}

const WRAPPERS = { xz: "xz", gz: "gzip", bz2: "bzip2" } as const;
const ENDING = /\.(?:tar\.|t)(xz|gz|bz2)$/i;

function compressionFor(path: string | undefined, asked: ArchiveCompression | undefined): ArchiveCompression {
  const named = ENDING.exec(path ?? "")?.[1].toLowerCase() as ArchiveCompression | undefined;
  const compression = asked ?? named ?? "xz";
  if (!Object.hasOwn(WRAPPERS, compression)) {
    throw invalid(`unknown compression "${compression}"; use xz, gz or bz2`);
  }
  if (named === undefined || named === compression) return compression;
  throw invalid(`the name says ${named}, but ${compression} was asked for`, path);
}

/** Reading it back checks every byte against the checksums of what went in. */
async function readBack(temporary: string, { signal, limits }: ArchiveOptions): Promise<void> {
  const options = { signal, limits: { ...limits, maxDecompressedBytes: Infinity } };
  let source = await openFileSource(temporary);
  try {
    ({ source } = await unwrapSource(source, options));
    await openDarrArchive(source, options);
  } finally {
    await source.close();
  }
}

async function writeArchive(
  members: AsyncIterable<TarMember> | Iterable<TarMember>,
  path: string,
  options: ArchiveOptions,
): Promise<void> {
  const wrapper = WRAPPERS[compressionFor(path, options.compression)];
  async function write(sink: ByteSink): Promise<void> {
    for await (const piece of wrap(wrapper, tar(members))) {
      throwIfAborted(options.signal, path);
      await sink.append(piece);
    }
  }
  async function check(temporary: string): Promise<void> {
    await readBack(temporary, options);
    await options.check?.(temporary);
  }
  await writeFileAtomically(path, write, { ...options, check }).catch((error: unknown) => {
    throw asRawArrayError(error, path);
  });
}

function folderMember(name: string): TarMember {
  return { header: { name: `${name}/`, type: "directory", size: 0, mode: 0o755 }, pieces: () => [] };
}

/** Sorted, which puts each description before its data. */
async function listTree(root: string, skipped: string, options: ArchiveOptions, prefix = ""): Promise<string[]> {
  const entries = await onFile(root, () => fs.readdir(join(root, prefix), { withFileTypes: true }));
  let paths: string[] = [];
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = prefix + entry.name;
    if (isScratchName(entry.name) || join(root, path) === skipped) continue;
    // Only our own links are followed: a user's could lead anywhere.
    if (!entry.isFile() && !entry.isDirectory() && !isOwnName(entry.name)) {
      options.onWarning?.(`${join(root, path)}: is a link or a special file, and is not archived`);
      continue;
    }
    const isFolder = (await onFile(root, () => fs.stat(join(root, path)))).isDirectory();
    paths = paths.concat(path, isFolder ? await listTree(root, skipped, options, `${path}/`) : []);
  }
  return paths;
}

async function* membersOnDisk(
  root: string,
  name: string,
  paths: string[],
  frozen: FrozenFiles,
): AsyncGenerator<TarMember> {
  yield folderMember(name);
  for (const path of paths) {
    const stats = await onFile(join(root, path), () => fs.stat(join(root, path)));
    if (stats.isDirectory()) {
      yield folderMember(`${name}/${path}`);
      continue;
    }
    const kept = frozen.get(path);
    const source = typeof kept === "object" ? memorySource(kept) : await openFileSource(join(root, path));
    const size = typeof kept === "number" ? kept : source.size;
    try {
      const header = { name: `${name}/${path}`, size, mtime: stats.mtime, mode: stats.mode & 0o777 };
      yield { header, pieces: () => streamBytes(source, 0, size) };
    } finally {
      await source.close();
    }
  }
}

/** Archives a darr folder with the user's files in it, by default beside it. Returns the archive's path. */
export async function archiveDarr(path: string, outPath?: string, options: ArchiveOptions = {}): Promise<string> {
  const compression = compressionFor(outPath, options.compression);
  const archive = outPath ?? `${resolve(path)}.tar.${compression}`;
  await recoverFolder(path);
  const root = await onFile(path, () => fs.realpath(path));
  const frozen = await freeze(path, options);
  const paths = await listTree(root, await fs.realpath(archive).catch(() => archive), options);
  await writeArchive(membersOnDisk(root, basename(resolve(path)), paths, frozen), archive, { ...options, compression });
  return archive;
}

/** Writes an array straight into an archive, as a folder that is named after the archive. */
export async function writeDarrArchive(stream: ArrayStream, path: string, options: ArchiveOptions = {}): Promise<void> {
  const { folders, files } = planFolder(stream, path, options);
  const name = basename(path).replace(ENDING, "").replace(/^\.*$/, "array.darr");
  const members = [
    ...[name, ...folders.map((folder) => `${name}/${folder}`)].map(folderMember),
    ...files.map(({ path, size, pieces }) => ({ header: { name: `${name}/${path}`, size, mode: 0o644 }, pieces })),
  ];
  await writeArchive(members, path, options);
}
