// Loaded ahead of a measured program, to report its peak resident bytes on descriptor 3.
import { existsSync, readFileSync, writeSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

function peakKibibytes() {
  // On Linux, maxRSS starts from the size of the parent process.
  if (!existsSync("/proc/self/status")) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
}

if (isMainThread) process.on("exit", () => writeSync(3, `${1024 * peakKibibytes()}`));
