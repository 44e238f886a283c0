// What packing a tree would do, save and take. A sample of its files is tried in memory, and nothing is written.
import { throwIfAborted } from "../../array/errors.js";
import { byteLengthOf } from "../../array/shape.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import type { PackedCodec } from "../../codecs/tiling.js";
import { prepareOutput } from "../../ops/output/write-output.js";
import { bytesOfMembers, otherMembers } from "../../stream/members.js";
import { formatManifest } from "../catalogue/manifest.js";
import { openWhole } from "../disk.js";
import { byPath, sizeOf } from "../entry.js";
import { probeArray, probeBytes, type Rates } from "./estimate.js";
import type { PackOptions } from "./options.js";
import { Original } from "./original.js";
import { asPackedRa, planTree } from "./plan.js";
import { openJob, originOf, SEARCHED_BYTES, type StoreJob, whyNotPacked } from "./store-task.js";

export interface PlannedFile {
  path: string;
  size: number;
  /** "search" packs the file if pixels are found in it. "keep" is for one that the archive holds already. */
  action: "pack" | "search" | "copy" | "keep" | "skip" | "exclude";
  reason?: string;
}

export interface TreePlan {
  input: string;
  output: string;
  dryRun: true;
  /** Of the files that are to be stored. */
  inputBytes: number;
  /** Estimates from a sample: the size of what would store them, `inputBytes` over that, and the time that it would take. */
  outputBytes: number;
  ratio: number;
  seconds: number;
  files: PlannedFile[];
}

const SAMPLES = 24;
/** A job up to this size is packed whole, into nothing. Of a larger one, a box is. */
const WHOLE_BYTES = 2 ** 21;
/** Reading, hashing, writing and syncing, as on a solid-state disk. */
const SECONDS_PER_BYTE = 3e-9;
const SECONDS_PER_FILE = 1e-3;
const COPYING: Rates = { size: 1, packing: 0, restoring: 0 };

/** Undefined where the job would not be packed in its way. */
async function tryJob(job: StoreJob, options: PackOptions): Promise<Rates | undefined> {
  const size = sizeOf(job.files);
  const reader = await openJob(job, options);
  try {
    if (whyNotPacked(job, reader, options)) return undefined;
    const original = await Original.plan(reader, originOf(job), { ...options, exact: true }, () => undefined);
    if (original.obstacle || byteLengthOf(reader.header) === 0) return undefined;
    const share = (byteLengthOf(reader.header) + bytesOfMembers(reader, otherMembers(reader))) / size;
    const probe = await probeArray(reader, (options.codec ?? "balanced") as PackedCodec);
    const rest = share < 1 ? await probeBytes(await openWhole(job.files[0].place)) : COPYING;
    const mixed = (key: keyof Rates): number => share * probe[key] + Math.max(0, 1 - share) * rest[key];
    const rates = { size: mixed("size"), packing: mixed("packing"), restoring: mixed("restoring") };
    if (size > WHOLE_BYTES) return rates;
    const writing = { ...asPackedRa(options), verify: false, onProgress: undefined, onWarning() {} };
    const sink = { name: "", length: 0, append: async (bytes: Uint8Array) => void (sink.length += bytes.length) };
    await (await prepareOutput(reader, "sample.ra", writing, { extras: original.extras() })).write(sink);
    return { ...rates, size: sink.length / size };
  } finally {
    await reader.close();
  }
}

async function ratesOf(job: StoreJob, options: PackOptions): Promise<Rates> {
  const [{ place, size }] = job.files;
  const ways = job.way === "copy" ? [] : job.way === "array" ? (["array", "search"] as const) : (["search"] as const);
  for (const way of ways) {
    if (way === "search" && size < SEARCHED_BYTES) continue;
    const tried = way === job.way ? job : { ...job, way, files: [job.files[0]], folders: [], note: "has no pixels" };
    const rates = await tryJob(tried, options).catch(() => void throwIfAborted(options.signal));
    if (rates && rates.size < 1) return rates;
  }
  if (!options.all || job.way === "copy") return COPYING;
  return openWhole(place)
    .then(probeBytes)
    .catch(() => COPYING);
}

/** Jobs at even steps through all the bytes, each with the bytes that it stands for. */
function sampleJobs(jobs: readonly StoreJob[], total: number): Map<StoreJob, number> {
  if (jobs.length <= SAMPLES) return new Map(jobs.map((job) => [job, sizeOf(job.files)]));
  const sample = new Map<StoreJob, number>();
  const step = total / SAMPLES;
  let end = 0;
  for (const job of jobs) {
    const hits = Math.round((end + sizeOf(job.files)) / step) - Math.round(end / step);
    end += sizeOf(job.files);
    if (hits > 0) sample.set(job, hits * step);
  }
  return sample;
}

export async function dryRun(input: string, output: string, options: PackOptions): Promise<TreePlan> {
  const { tree, jobs, found, standing, toStore, excluded } = await planTree(input, output, options);
  const inputBytes = sizeOf(toStore);
  let stored = 0;
  let work = SECONDS_PER_FILE * toStore.length + SECONDS_PER_BYTE * sizeOf(found);
  for (const [job, bytes] of sampleJobs(jobs, inputBytes)) {
    const rates = bytes > 0 ? await ratesOf(job, options) : COPYING;
    stored += rates.size * bytes;
    work += (rates.packing + (options.verify === false ? 0 : rates.restoring)) * bytes;
  }
  const manifest = formatManifest({
    ...tree,
    entries: toStore.map((file) => ({ ...file, sha256: "0".repeat(64), stored: file.path })),
  });
  const outputBytes = Math.round((stored + manifest.length) * (1 + tree.parity / 100));
  const actions = { array: "pack", bundle: "pack", search: options.all ? "pack" : "search", copy: "copy" } as const;
  const files: PlannedFile[] = [
    ...jobs.flatMap(({ way, files, note }) =>
      files.map(({ path, size }) => {
        const action = actions[way] === "search" && size < SEARCHED_BYTES ? "copy" : actions[way];
        return { path, size, action, ...(note && { reason: note }) };
      }),
    ),
    ...standing.map(({ path, size }) => ({ path, size, action: "keep" as const })),
    ...found
      .filter(({ kind }) => kind === "skipped")
      .map(({ path, note }) => ({ path, size: 0, action: "skip" as const, reason: note })),
    ...excluded.map((path) => ({ path, size: 0, action: "exclude" as const })),
  ];
  const seconds = work / sharedPool(options.threads).threads;
  return {
    input,
    output,
    dryRun: true,
    inputBytes,
    outputBytes,
    ratio: inputBytes / outputBytes,
    seconds,
    files: files.sort(byPath),
  };
}
