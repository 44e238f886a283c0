import { rmSync } from "node:fs";
import { alternating, runCommand, runNode } from "../measure.js";
import { atMost, figure, heading, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const SYNCED_COPY = `
  const [from, to] = process.argv.slice(1);
  fs.copyFileSync(from, to);
  for (const path of [to, require("path").dirname(to)]) fs.fsyncSync(fs.openSync(path, "r"));`;
const ROUNDS = 9;

export default function ({ scale, pathOf }) {
  const [npy, ra, darr] = ["in.npy", "in.ra", "in.darr"].map((name) => pathOf(name));
  const bytes = writeStack(npy, stackShape(scale * GIB));
  for (const input of [ra, darr]) runCommand("convert", npy, input);
  rmSync(npy);
  const [outRa, outDarr] = ["out.ra", "out.darr"].map((name) => pathOf(name));
  const results = alternating(
    {
      "file copy, synced": () => runNode("-e", SYNCED_COPY, ra, outRa),
      "raw RA to darr": () => runCommand("convert", ra, outDarr),
      "darr to raw RA": () => runCommand("convert", darr, outRa),
    },
    { rounds: ROUNDS, tidy: () => [outRa, outDarr].forEach((path) => rmSync(path, { recursive: true, force: true })) },
  );
  const jobs = Object.entries(results).map(([name, result]) => ({ name, ...result }));
  heading("RA and darr", `${figure(bytes / GIB)} GiB, as whole processes: medians of ${ROUNDS} alternating runs.`);
  table(
    ["job", "seconds", "fastest", "slowest", "peak MB"],
    jobs.map(({ name, seconds, fastest, slowest, megabytes }) => [name, seconds, fastest, slowest, megabytes]),
  );
  for (const { name, seconds, megabytes } of jobs.slice(1)) {
    atMost(`${name}: median time against a file copy`, seconds / jobs[0].seconds, 1.5, "x");
    atMost(`${name}: peak memory`, megabytes, 200, " MB");
  }
}
