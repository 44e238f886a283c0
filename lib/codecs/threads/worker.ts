// What each worker thread runs. The build embeds it as one script, so that it needs no file beside a bundle.
import { parentPort } from "node:worker_threads";
import { constants, inflateSync } from "node:zlib";
import { asRawArrayError, type ErrorCode } from "../../array/errors.js";
import { runStripJob, type StripJob } from "../strips.js";
import { type ChunkJob, runChunkJob } from "./pool.js";

export type WorkerReply = { output: Uint8Array } | { code: ErrorCode; message: string };

/** One piece of output takes it all, so that nothing is joined. */
const inflate = (bytes: Uint8Array, size: number): Uint8Array =>
  inflateSync(bytes, { chunkSize: size + constants.Z_MIN_CHUNK, maxOutputLength: size });

parentPort?.on("message", (job: ChunkJob | StripJob) => {
  try {
    const output = job.action === "strips" ? runStripJob(job, inflate) : runChunkJob(job);
    parentPort?.postMessage({ output }, [output.buffer as ArrayBuffer]);
  } catch (error) {
    const { code, message } = asRawArrayError(error);
    parentPort?.postMessage({ code, message });
  }
});
