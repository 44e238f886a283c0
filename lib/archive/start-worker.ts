import { setFlagsFromString } from "node:v8";
import { Worker } from "node:worker_threads";
import { RawArrayError } from "../array/errors.js";

/** The builds of the command and of the executable keep this name, with .cjs at its end. */
const OWN_NAME = /\/start-worker(\.c?js)$/;

/**
 * A small file passes through many functions once each, and Node 20 spends more on optimizing them than it gains.
 * The setting holds for the whole process, so only the command makes it.
 */
function optimizeLater(): void {
  if (process.versions.v8.startsWith("11.")) setFlagsFromString("--interrupt-budget=1000000");
}

/**
 * Starts a thread that runs worker.ts, with the whole library behind it. Inside a user's bundle there is no such file,
 * so this throws UNSUPPORTED, and the caller can do the work itself.
 */
export function startFileWorker(): Worker {
  const ownUrl = String(import.meta.url);
  // A bundle may have a worker.js of its own beside it, which must not be run.
  if (!OWN_NAME.test(ownUrl)) throw new RawArrayError("UNSUPPORTED", "cannot start a thread from inside a bundle");
  if (ownUrl.endsWith(".cjs")) optimizeLater();
  const script = new URL(ownUrl.replace(OWN_NAME, "/worker$1"));
  // Buffers are freed with the young generation, so a small one saves 25 MB a thread, and costs no time.
  return new Worker(script, { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 12 } });
}
