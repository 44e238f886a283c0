// How much of a job only one thread can do, and what that would allow on a larger machine.
import { COMMAND, runProgram } from "./measure.js";
import { figure, heading, median, speed, table } from "./report.js";

const PROJECTED_CORES = 16;
const PRELOADS = ["peak-memory.js", "cpu-time.js"].flatMap((name) => ["--import", new URL(name, import.meta.url).href]);

/** Runs a job's commands as `runCommand` does, and keeps their CPU times. */
export class CpuTimes {
  #runs = [];

  run(...args) {
    const { seconds, report } = runProgram(process.execPath, [...PRELOADS, COMMAND, ...args]);
    const [peakBytes, main, all] = report.split(" ").map(Number);
    this.#runs.push({ main, all });
    return { seconds, megabytes: peakBytes / 1e6 };
  }

  /** The median seconds of the main thread. */
  get main() {
    return median(this.#runs.map(({ main }) => main));
  }

  get all() {
    return median(this.#runs.map(({ all }) => all));
  }
}

/** Each job has a `name`, the `bytes` that it goes through, and its CpuTimes as `times`. */
export function printProjection(title, jobs) {
  heading(
    title,
    `The serial share is the main thread's part of all CPU time. The last column is a projection and no measurement: ` +
      `the job takes as long as its main thread, or as its CPU time spread evenly over ${PROJECTED_CORES} cores, ` +
      `whichever is longer, and the disk keeps up.`,
  );
  table(
    ["job", "CPU seconds", "on the main thread", "serial share", `projected MB/s on ${PROJECTED_CORES} cores`],
    jobs.map(({ name, bytes, times: { main, all } }) => [
      name,
      all,
      main,
      `${figure((100 * main) / all)}%`,
      speed(bytes, Math.max(main, all / PROJECTED_CORES)),
    ]),
  );
}
