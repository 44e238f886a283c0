// What each worker thread runs. The build embeds it as one script, so that it needs no file beside a bundle.
import { parentPort } from "node:worker_threads";
import { constants, inflateSync } from "node:zlib";
import { asRawArrayError, type ErrorCode } from "../../array/errors.js";
import { runStripJob } from "../strips.js";
import { type Job, runChunkJob } from "./pool.js";
import { runSlabJob } from "./slab-job.js";

export type WorkerReply = { output: Uint8Array } | { code: ErrorCode; message: string };

/** One piece of output takes it all, so that nothing is joined. */
const inflate = (bytes: Uint8Array, size: number): Uint8Array =>
  inflateSync(bytes, { chunkSize: size + constants.Z_MIN_CHUNK, maxOutputLength: size });

function run(job: Job): Uint8Array {
  if (job.action === "strips") return runStripJob(job, inflate);
  return "chunks" in job ? runSlabJob(job) : runChunkJob(job);
}

parentPort?.on("message", (job: Job) => {
  try {
    const output = run(job);
    parentPort?.postMessage({ output }, output.buffer instanceof ArrayBuffer ? [output.buffer] : []);
  } catch (error) {
    const { code, message } = asRawArrayError(error);
    parentPort?.postMessage({ code, message });
  }
});
