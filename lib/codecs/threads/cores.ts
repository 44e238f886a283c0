// How many threads this process can keep busy, and has the memory for.
import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { posix } from "node:path";

/** The most that a thread takes, with the chunks that wait for it. */
export const BYTES_PER_THREAD = 2 ** 27;
/** The threads leave the rest to the program and the system's file cache. */
const THREADS_SHARE_OF_MEMORY = 0.5;

function textOf(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** The cores' worth of time that Linux control groups allow, as in a container or a cluster's job. Node 20 ignores it. */
export function cpuQuota(root = ""): number {
  let quota = Infinity;
  for (const [, controllers, path] of textOf(`${root}/proc/self/cgroup`).matchAll(/^\d+:([^:\n]*):(\/.*)$/gm)) {
    const isVersion1 = controllers.split(",").includes("cpu");
    if (controllers !== "" && !isVersion1) continue;
    // Every group above this one binds it too, and a container may see its own group as the top one.
    for (let group = path, below = ""; group !== below; below = group, group = posix.dirname(group)) {
      const folder = `${root}/sys/fs/cgroup${isVersion1 ? "/cpu" : ""}${group}`;
      const files = isVersion1 ? ["cpu.cfs_quota_us", "cpu.cfs_period_us"] : ["cpu.max"];
      const [time, period] = files.flatMap((name) => textOf(`${folder}/${name}`).trim().split(" ")).map(Number);
      if (time > 0 && period > 0) quota = Math.min(quota, time / period);
    }
  }
  return quota;
}

export function defaultThreads(
  cores = Math.min(availableParallelism(), process.platform === "linux" ? cpuQuota() : Infinity),
  memoryBytes = Math.min(totalmem(), process.constrainedMemory?.() || Infinity),
): number {
  const inMemory = Math.floor((THREADS_SHARE_OF_MEMORY * memoryBytes) / BYTES_PER_THREAD);
  return Math.max(1, Math.min(Math.ceil(cores), inMemory));
}
