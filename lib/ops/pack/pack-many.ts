import fs from "node:fs/promises";
import { resolve } from "node:path";
import { asRawArrayError, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { pack, type PackOptions, type PackResult } from "./pack.js";
import type { PackJob } from "../output/output-names.js";
import { identityOf } from "../../io/fs/paths.js";

export type PackOutcome = PackResult | (PackJob & { error: RawArrayError });

/** A small file spends its time waiting for the disk to sync, so several go at once. */
const SMALL_FILE_BYTES = 2 ** 18;
const SMALL_FILES_AT_ONCE = 8;

/** The files that no job may replace, by identity: every input, and every output so far. */
type Claims = Map<string | undefined, string>;

async function checkUnclaimed({ input, output }: PackJob, claims: Claims): Promise<void> {
  const identity = await identityOf(output);
  const claim = identity && claims.get(identity);
  if (!claim || identity === (await identityOf(input))) return;
  const message = `its output ${output} would replace ${claim}; pack it by itself, with another name after -o`;
  throw new RawArrayError("EXISTS", message, { file: input });
}

async function attempt(job: PackJob, claims: Claims, options: PackOptions): Promise<PackOutcome> {
  try {
    await checkUnclaimed(job, claims);
    const result = await pack(job.input, job.output, options);
    claims.set(await identityOf(job.output), `the output for ${job.input}`);
    return result;
  } catch (error) {
    return { ...job, error: asRawArrayError(error, job.input) };
  }
}

async function isSmallFile(path: string): Promise<boolean> {
  const stats = await fs.stat(path).catch(() => undefined);
  return stats !== undefined && stats.isFile() && stats.size <= SMALL_FILE_BYTES;
}

/** Packs each job and gives the outcomes in order, going on past a failure. */
export async function* packMany(jobs: readonly PackJob[], options: PackOptions): AsyncGenerator<PackOutcome> {
  const claims: Claims = new Map();
  for (const { input } of jobs) claims.set(await identityOf(input), `the input ${input}`);
  const names = new Set<string>();
  const running: Promise<PackOutcome>[] = [];
  async function* drainTo(count: number): AsyncGenerator<PackOutcome> {
    while (running.length > count) yield await running.splice(0, 1)[0];
  }
  try {
    for (const job of jobs) {
      // Some file systems take these for one name. Whether this one does shows once the earlier file is there.
      const name = resolve(job.output).normalize().toLowerCase();
      const room = !names.has(name) && (await isSmallFile(job.input)) ? SMALL_FILES_AT_ONCE : 1;
      names.add(name);
      yield* drainTo(room - 1);
      throwIfAborted(options.signal);
      running.push(attempt(job, claims, options));
      if (room === 1) yield* drainTo(0);
    }
    yield* drainTo(0);
  } finally {
    await Promise.all(running);
  }
}
