// What each worker thread runs. The build embeds it as one script, so that it needs no file beside a bundle.
import { parentPort } from "node:worker_threads";
import { asRawArrayError, type ErrorCode } from "../../array/errors.js";
import { type ChunkJob, runChunkJob } from "./pool.js";

export type WorkerReply = { output: Uint8Array } | { code: ErrorCode; message: string };

parentPort?.on("message", (job: ChunkJob) => {
  try {
    const output = runChunkJob(job);
    parentPort?.postMessage({ output }, [output.buffer as ArrayBuffer]);
  } catch (error) {
    const { code, message } = asRawArrayError(error);
    parentPort?.postMessage({ code, message });
  }
});
