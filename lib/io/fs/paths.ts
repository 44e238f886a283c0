// What the operations need to know about paths, so that no output harms an input.
import { existsSync, type Stats, statSync } from "node:fs";
import fs from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { invalid, RawArrayError } from "../../array/errors.js";
import { alreadyExists, exists } from "./durable/atomic.js";
import { systemPath } from "./names.js";
import { isPipe, pipes } from "./pipes.js";
import type { Location } from "../source.js";
import { localFolder, onFile, openFileSource } from "./file-source.js";

/** Whether every spelling of the path leads to its file, each under a number of its own, as on exFAT through FUSE. */
function isNumberedBySpelling(path: string): boolean {
  const name = basename(path);
  const lower = name.toLowerCase();
  const upper = name.toUpperCase();
  if (lower === upper) return name !== "" && isNumberedBySpelling(dirname(path));
  const numbers = new Set<bigint>();
  for (const spelling of [upper, lower, lower.replace(/\p{Ll}/u, (letter) => letter.toUpperCase())]) {
    const other = join(dirname(path), spelling);
    if (!existsSync(other)) return false;
    numbers.add(statSync(other, { bigint: true }).ino);
  }
  return numbers.size > 1;
}

/** The same for every path and link that leads to one file. Undefined where there is none. */
export async function identityOf(path: string): Promise<string | undefined> {
  if (isPipe(path)) return undefined;
  const stats = await fs.stat(path, { bigint: true }).catch(() => undefined);
  if (!stats) return undefined;
  const real = await fs.realpath(path).catch(() => resolve(path));
  // Some network file systems number every file 0.
  const hasNumber = stats.ino !== 0n && !isNumberedBySpelling(real);
  return hasNumber ? `${stats.dev}:${stats.ino}` : real.normalize().toLowerCase();
}

/** The identities of the folders that hold `path`, at any depth. */
export async function holdersOf(path: string): Promise<(string | undefined)[]> {
  const holders: (string | undefined)[] = [];
  let at = await fs.realpath(path).catch(() => resolve(path));
  while (at !== dirname(at)) holders.push(await identityOf((at = dirname(at))));
  return holders;
}

/** Fails if `inner`, which need not be there yet, is `outer` or lies in it. */
export async function checkApart(inner: string, outer: string): Promise<void> {
  const identity = await identityOf(outer);
  let nearest = resolve(inner);
  while (!(await identityOf(nearest)) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  if (identity === undefined || ![await identityOf(nearest), ...(await holdersOf(nearest))].includes(identity)) return;
  throw invalid(`lies within ${outer}; keep a tree and its archive apart`, inner);
}

/** Whether a folder's entry, at any depth, is a link to the file with this identity. */
async function leadsTo(folder: string, identity: string): Promise<boolean> {
  for (const entry of await fs.readdir(folder, { withFileTypes: true }).catch(() => [])) {
    const path = join(folder, entry.name);
    if (entry.isSymbolicLink() && (await identityOf(path)) === identity) return true;
    if (entry.isDirectory() && (await leadsTo(path, identity))) return true;
  }
  return false;
}

/** Whether writing `output` would replace `input` itself. Fails if it would replace a part of it, or its folder. */
export async function replacesInput(input: string | undefined, output: string): Promise<boolean> {
  const outputIdentity = input === undefined ? undefined : await identityOf(output);
  if (input === undefined || outputIdentity === undefined) return false;
  const inputIdentity = await identityOf(input);
  if (inputIdentity === undefined || inputIdentity === outputIdentity) return inputIdentity !== undefined;
  const isPart = (await holdersOf(output)).includes(inputIdentity) || (await leadsTo(input, outputIdentity));
  if (!isPart && !(await holdersOf(input)).includes(outputIdentity)) return false;
  const message = `${isPart ? "is part of" : "holds"} the input ${input}; choose another name for the output`;
  throw invalid(message, output);
}

/** Fails now if the output could not appear, since even opening some inputs means reading them through. */
export async function checkWritable(output: string, overwrite: boolean | undefined): Promise<void> {
  if (isPipe(output)) return;
  if (await exists(output)) {
    if (!overwrite) throw alreadyExists(output);
  } else if (!(await isFolder(dirname(output)))) {
    throw new RawArrayError("NOT_FOUND", `there is no folder ${dirname(output)}; create it first`, { file: output });
  }
}

/** The bytes in a file, or in all the files of a folder. */
export async function sizeOnDisk(path: string): Promise<number> {
  if (isPipe(path)) return pipes.bytesWritten;
  const stats = await fs.stat(path).catch(() => undefined);
  if (!stats?.isDirectory()) return stats?.size ?? 0;
  let total = 0;
  for (const entry of await fs.readdir(path, { withFileTypes: true }).catch(() => [])) {
    const inner = join(path, entry.name);
    // A link to a folder may lead in a circle.
    const isLinkedFolder = entry.isSymbolicLink() && (await isFolder(inner));
    if (!isLinkedFolder) total += await sizeOnDisk(inner);
  }
  return total;
}

export async function isFolder(path: string): Promise<boolean> {
  return !isPipe(path) && ((await fs.stat(path).catch(() => undefined))?.isDirectory() ?? false);
}

export async function isFile(path: string): Promise<boolean> {
  return (await fs.stat(path).catch(() => undefined))?.isFile() ?? false;
}

export async function locatePath(path: string): Promise<Location> {
  const statAfterRecovery = async (): Promise<Stats> => {
    await (await import("./durable/atomic-folder.js")).recoverFolder(path);
    return fs.stat(path);
  };
  const stats = await onFile(path, () => fs.stat(systemPath(path)).catch(statAfterRecovery));
  if (stats.isDirectory()) return { kind: "folder", folder: localFolder(path) };
  return { kind: "file", source: await openFileSource(path) };
}
