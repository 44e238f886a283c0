import { expect } from "chai";
import { build } from "esbuild";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { cpuQuota, defaultThreads } from "../../dist/codecs/threads/cores.js";
import { WorkerPool } from "../../dist/codecs/threads/worker-pool.js";
import { expectError, useScratch } from "../support/helpers.js";
import { bufferOf, packedParts, sampleArray, streamed, written } from "../support/ra.js";

// Large enough for threads with `max`, and quick for every codec.
const ARRAY = sampleArray("uint8", [16, 256, 256], 1, 1);
for (let at = 0; at < ARRAY.data.length; at += 4099) ARRAY.data[at] = at;
const OPTIONS = { codec: "max", tileShape: [3, 200, 128] };

describe("the worker pool", () => {
  const scratch = useScratch();
  let pool, workers;
  const note = (worker) => workers.push(worker);
  beforeEach(() => {
    pool = new WorkerPool(2);
    workers = [];
    process.on("worker", note);
  });
  afterEach(() => {
    process.off("worker", note);
    return pool.close();
  });

  it("gives the same bytes as one thread, and keeps its workers for the next file", async () => {
    const file = await written(ARRAY, { ...OPTIONS, pool });
    expect(file.equals(await written(ARRAY, OPTIONS))).to.equal(true);
    expect((await streamed(file, { pool })).values.equals(bufferOf(ARRAY.data))).to.equal(true);
    expect(workers).to.have.length(2);
    await pool.close();
    expect(workers.map(({ threadId }) => threadId)).to.deep.equal([-1, -1]);

    file[packedParts(file).chunks[5].end - 1] ^= 1;
    await expectError(() => streamed(file, { pool }), "CORRUPT", /^test.ra: the chunk with the values at /);
  });

  it("starts no worker for a small array, or with one thread", async () => {
    await written(sampleArray("uint8", [64, 64]), { codec: "max", tileShape: [8, 8], pool });
    await written(ARRAY, { ...OPTIONS, pool: new WorkerPool(1) });
    expect(workers).to.deep.equal([]);
    await expectError(() => new WorkerPool(0), "INVALID_ARGUMENT");
  });

  it("reports a worker's death, and works again afterwards", async () => {
    void once(process, "worker").then(([worker]) => worker.terminate());
    await expectError(() => written(ARRAY, { ...OPTIONS, pool }), "IO", /^out.ra: a worker thread failed/);
    expect((await streamed(await written(ARRAY, { ...OPTIONS, pool }))).values.equals(bufferOf(ARRAY.data))).to.equal(
      true,
    );
  });

  it("drops the waiting jobs of an aborted write, and goes on with the next", async () => {
    const controller = new AbortController();
    void once(process, "worker").then(() => controller.abort());
    await expectError(() => written(ARRAY, { ...OPTIONS, pool, signal: controller.signal }), "ABORTED");
    expect((await written(ARRAY, { ...OPTIONS, pool })).equals(await written(ARRAY, OPTIONS))).to.equal(true);
  });

  it("starts its workers ahead, and gives them the jobs that follow", async () => {
    pool.warmUp();
    while (workers.length < 2) await once(process, "worker");
    expect((await written(ARRAY, { ...OPTIONS, pool })).equals(await written(ARRAY, OPTIONS))).to.equal(true);
    expect(workers).to.have.length(2);
  });

  it("works from a bundle, and lets a process end that never closes it", async () => {
    const contents = `
      import { sharedPool } from "./worker-pool.js";
      let worker;
      process.on("worker", (started) => (worker = started));
      const tile = { dtype: "uint8", shape: [3] };
      const bytes = new Uint8Array(new ArrayBuffer(64), 0, 3).fill(7);
      const frame = await sharedPool(2).run({ action: "fast", bytes, tile, number: 0, seed: 0, kind: 0x43, label: new Uint8Array() });
      console.log(...(await sharedPool(2).run({ action: "decode", bytes: frame, tile, number: 0, seed: 0, kind: 0x43, label: new Uint8Array() })));
      process.on("beforeExit", () => console.log(worker.threadId > 0 ? "idle" : "ended"));`;
    const resolveDir = fileURLToPath(new URL("../../dist/codecs/threads", import.meta.url));
    const outfile = scratch("bundle.mjs");
    await build({ stdin: { contents, resolveDir }, bundle: true, format: "esm", platform: "node", outfile });
    expect(execFileSync(process.execPath, [outfile], { encoding: "utf8" })).to.equal("7 7 7\nidle\n");
  });
});

describe("the default number of threads", () => {
  const scratch = useScratch();

  function quotaWith(files) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(scratch(`root/${name}`)), { recursive: true });
      writeFileSync(scratch(`root/${name}`), text);
    }
    return cpuQuota(scratch("root"));
  }

  it("is one for each core, as far as half of the memory has 128 MiB for each", () => {
    expect(defaultThreads(64, 2 ** 36)).to.equal(64);
    expect(defaultThreads(64, 2 ** 31)).to.equal(8);
    expect(defaultThreads(64, 2 ** 27)).to.equal(1);
    expect(defaultThreads(2.5, 2 ** 36)).to.equal(3);
  });

  it("heeds the lowest CPU quota of a control group and those above it", () => {
    expect(quotaWith({})).to.equal(Infinity);
    const job = { "proc/self/cgroup": "0::/jobs/7\n", "sys/fs/cgroup/jobs/7/cpu.max": "max 100000\n" };
    expect(quotaWith(job)).to.equal(Infinity);
    expect(quotaWith({ "sys/fs/cgroup/cpu.max": "800000 100000\n" })).to.equal(8);
    expect(quotaWith({ "sys/fs/cgroup/jobs/cpu.max": "150000 100000\n" })).to.equal(1.5);
  });

  it("heeds a quota of the older kind, in a container that sees its group as the top one", () => {
    const files = {
      "proc/self/cgroup": "5:cpuset:/docker/a\n4:cpu,cpuacct:/docker/a\n",
      "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
      "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n",
    };
    expect(quotaWith(files)).to.equal(Infinity);
    expect(quotaWith({ "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "300000\n" })).to.equal(3);
  });
});
