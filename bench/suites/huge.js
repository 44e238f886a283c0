import { rmSync } from "node:fs";
import { runCommand } from "../measure.js";
import { atMost, heading, table } from "../report.js";
import { GIB, writeStack } from "../stack.js";

const SHAPES = {
  stack: (bytes) => [Math.ceil(bytes / 2 ** 20), 1024, 1024],
  "one plane": (bytes) => [Math.ceil(bytes / 2 ** 16), 2 ** 16],
};

function runJobs(shape, pathOf) {
  const [input, packed, part, back] = ["in.npy", "packed.ra", "part.npy", "back.darr"].map((name) => pathOf(name));
  const farEnd = [...shape.slice(2).map(() => "-1"), "-256:", "-256:"].join();
  writeStack(input, shape, "uint8");
  const jobs = {
    pack: runCommand("pack", input, "-o", packed),
    verify: runCommand("verify", packed),
    slice: runCommand("convert", packed, part, `--slice=${farEnd}`),
    convert: runCommand("convert", packed, back),
    diff: runCommand("diff", input, back),
  };
  for (const path of [input, packed, part, back]) rmSync(path, { recursive: true });
  return jobs;
}

export default function ({ scale, pathOf }) {
  heading("Huge arrays", "uint8 values, as whole processes. The diff shows that what came back equals the input.");
  const rows = [];
  for (const [kind, shapeOf] of Object.entries(SHAPES)) {
    const shape = shapeOf(5 * GIB * scale);
    // The machine's speed drifts, so the short runs come before and after the long one.
    const tenth = shapeOf(0.5 * GIB * scale);
    const [before, whole, after] = [tenth, shape, tenth].map((each) => runJobs(each, pathOf));
    const tenthSeconds = (job) => (before[job].seconds + after[job].seconds) / 2;
    const jobs = Object.entries(whole).map(([job, run]) => ({ job, ...run, growth: run.seconds / tenthSeconds(job) }));
    rows.push(
      ...jobs.map(({ job, seconds, growth, megabytes }) => [shape.join(" x "), job, seconds, growth, megabytes]),
    );
    atMost(`huge array (${kind}): peak memory`, Math.max(...jobs.map((job) => job.megabytes)), 300, " MB");
    const steepest = jobs.reduce((worst, job) => (job.growth > worst.growth ? job : worst));
    atMost(`huge array (${kind}): time at 10x the size, at worst (${steepest.job})`, steepest.growth, 12, "x");
  }
  table(["shape", "job", "seconds", "against a tenth of the size", "peak MB"], rows);
}
