import { rmSync } from "node:fs";
import { runCommand, runNode } from "../measure.js";
import { atMost, figure, heading, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const SYNCED_COPY = `
  const [from, to] = process.argv.slice(1);
  fs.copyFileSync(from, to);
  for (const path of [to, require("path").dirname(to)]) fs.fsyncSync(fs.openSync(path, "r"));`;
const [ROUNDS, IN_A_ROW] = [3, 3];

export default function ({ scale, pathOf }) {
  const [npy, ra, darr] = ["in.npy", "in.ra", "in.darr"].map((name) => pathOf(name));
  const bytes = writeStack(npy, stackShape(scale * GIB));
  for (const input of [ra, darr]) runCommand("convert", npy, input);
  rmSync(npy);
  const jobs = [
    { name: "file copy, synced", output: "copy.ra", run: (to) => runNode("-e", SYNCED_COPY, ra, to) },
    { name: "raw RA to darr", output: "out.darr", run: (to) => runCommand("convert", ra, to) },
    { name: "darr to raw RA", output: "out.ra", run: (to) => runCommand("convert", darr, to) },
  ].map((job) => ({ ...job, seconds: Infinity, megabytes: 0 }));
  // Taking turns spreads the disk's changing state over all three. Each also runs several times in a row: in a virtual
  // machine, cache memory that the job before did not just free can take longer to get than the whole copy.
  for (let round = 0; round < ROUNDS; round++) {
    for (const job of jobs.flatMap((each) => Array(IN_A_ROW).fill(each))) {
      const { seconds, megabytes } = job.run(pathOf(job.output));
      Object.assign(job, { seconds: Math.min(job.seconds, seconds), megabytes: Math.max(job.megabytes, megabytes) });
      rmSync(pathOf(job.output), { recursive: true });
    }
  }
  heading("RA and darr", `${figure(bytes / GIB)} GiB, as whole processes: the best time of ${ROUNDS * IN_A_ROW} runs.`);
  table(
    ["job", "seconds", "peak MB"],
    jobs.map(({ name, seconds, megabytes }) => [name, seconds, megabytes]),
  );
  for (const { name, seconds, megabytes } of jobs.slice(1)) {
    atMost(`${name}: time against a file copy`, seconds / jobs[0].seconds, 1.5, "x");
    atMost(`${name}: peak memory`, megabytes, 200, " MB");
  }
}
