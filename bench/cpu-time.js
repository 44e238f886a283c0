// Loaded ahead of a measured program, after peak-memory.js. It adds the CPU seconds of the main thread and of all threads.
import { existsSync, readFileSync, writeSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

/** Only Linux has this. Its first number is in nanoseconds. */
const OWN_TIME = "/proc/thread-self/schedstat";

if (isMainThread) {
  process.on("exit", () => {
    const main = existsSync(OWN_TIME) ? parseInt(readFileSync(OWN_TIME, "utf8")) / 1e9 : NaN;
    const { user, system } = process.cpuUsage();
    writeSync(3, ` ${main} ${(user + system) / 1e6}`);
  });
}
