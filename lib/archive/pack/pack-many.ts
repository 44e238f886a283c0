// Packs several inputs, each as an RA file of its own.
import fs from "node:fs";
import { resolve } from "node:path";
import { asRawArrayError, bareMessageOf, RawArrayError, throwIfAborted } from "../../array/errors.js";
import { identityOf } from "../../io/fs/paths.js";
import { localPathOf } from "../../ops/input/open-input.js";
import type { PackJob } from "../../ops/output/output-names.js";
import { folded, sizeOf } from "../entry.js";
import { Meter, schedule, type Task } from "../scheduler.js";
import type { Failure } from "../unpack-task.js";
import type { FileOptions } from "./file-packing.js";
import { packFile, type PackResult } from "./pack-file.js";

export type PackOutcome = PackResult | (PackJob & { error: RawArrayError });

type Sized = PackJob & { number: number; size: number };
type Packed = { warnings: string[] } & ({ result: PackResult } | { failure: Failure });

/** A small file spends its time waiting for the disk to sync, so several go at once. */
const FILES_AT_ONCE = 8;

async function packOne({ input, output }: PackJob, options: FileOptions): Promise<Packed> {
  const warnings: string[] = [];
  try {
    const onWarning = options.onWarning ?? ((warning: string): void => void warnings.push(warning));
    return { warnings, result: await packFile(input, output, { ...options, onWarning }) };
  } catch (thrown) {
    const error = asRawArrayError(thrown, input);
    return { warnings, failure: { code: error.code, message: bareMessageOf(error), file: error.file } };
  }
}

export const packTask: Task<Sized, Packed, FileOptions> = {
  name: "pack",
  passes: 2,
  describe: ({ input, size }) => ({ file: input, size }),
  async run(jobs, options) {
    const outcomes: Packed[] = [];
    for (let at = 0; at < jobs.length; at += FILES_AT_ONCE)
      outcomes.push(...(await Promise.all(jobs.slice(at, at + FILES_AT_ONCE).map((job) => packOne(job, options)))));
    return outcomes;
  },
};

/** Undefined for anything but a file on this machine. */
function sizeOfFile(input: string): number | undefined {
  try {
    const stats = fs.statSync(localPathOf(input) ?? "");
    return stats.isFile() ? stats.size : undefined;
  } catch {
    return undefined;
  }
}

/** Packs each job and tells of the outcomes in order, going on past a failure. No output replaces an input or another output. */
export async function packMany(
  jobs: readonly PackJob[],
  options: FileOptions,
  onOutcome: (outcome: PackOutcome) => void,
): Promise<void> {
  const outcomes: (PackOutcome | undefined)[] = [];
  let told = 0;
  function finish({ input, output, number }: PackJob & { number: number }, packed: Packed): void {
    for (const warning of packed.warnings) options.onWarning?.(warning);
    if ("result" in packed) outcomes[number] = packed.result;
    else {
      const { code, message, file } = packed.failure;
      outcomes[number] = { input, output, error: new RawArrayError(code, message, { file }) };
    }
    for (let next; (next = outcomes[told]); told++) onOutcome(next);
  }

  // A file whose output is new, and has a name like no other's, can be packed at any time and on any thread.
  const names = new Set<string>();
  const free: Sized[] = [];
  const others: (PackJob & { number: number })[] = [];
  for (const [number, job] of jobs.entries()) {
    const name = folded(resolve(job.output));
    const size = jobs.length > 1 && !names.has(name) && !fs.existsSync(job.output) ? sizeOfFile(job.input) : undefined;
    names.add(name);
    if (size === undefined) others.push({ ...job, number });
    else free.push({ ...job, number, size });
  }
  const claims = new Map<string | undefined, string>();
  for (const { input } of others.length > 0 ? jobs : []) claims.set(await identityOf(input), `the input ${input}`);
  await schedule(packTask, free, options, new Meter("writing", sizeOf(free), options), (done) => {
    for (const [job, packed] of done) finish(job, packed);
  });
  for (const { input, output } of others.length > 0 ? free : [])
    claims.set(await identityOf(output), `the output for ${input}`);

  for (const job of others) {
    throwIfAborted(options.signal);
    const { input, output } = job;
    const identity = await identityOf(output);
    const claim = identity && identity !== (await identityOf(input)) && claims.get(identity);
    const message = `its output ${output} would replace ${claim}; pack it by itself, with another name after -o`;
    const packed = claim
      ? { warnings: [], failure: { code: "EXISTS", message, file: input } as const }
      : await packOne(job, options);
    if ("result" in packed) claims.set(await identityOf(output), `the output for ${input}`);
    finish(job, packed);
  }
}
