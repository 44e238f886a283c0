// What startFileWorker runs. It is also built as CommonJS, so it cannot await at its top level.
import { parentPort } from "node:worker_threads";
import { asRawArrayError, bareMessageOf } from "../array/errors.js";
import type { Reply, Request, TaskOptions } from "./scheduler.js";

interface AnyTask {
  run(jobs: unknown[], options: TaskOptions): Promise<unknown[]>;
}

const TASKS: Record<string, () => Promise<AnyTask>> = {
  store: async () => (await import("./pack/store-task.js")).storeTask,
  pack: async () => (await import("./pack/pack-many.js")).packTask,
  compare: async () => (await import("./restore.js")).compareTask,
  unpack: async () => (await import("./unpack-task.js")).unpackTask,
  verify: async () => (await import("./verify-stored.js")).verifyTask,
};

const stop = new AbortController();

async function answer({ id, task, jobs, options }: Exclude<Request, string>): Promise<Reply> {
  try {
    return { id, outcomes: await (await TASKS[task]()).run(jobs, { ...options, signal: stop.signal }) };
  } catch (thrown) {
    const error = asRawArrayError(thrown);
    return { id, code: error.code, message: bareMessageOf(error), file: error.file };
  }
}

parentPort?.on("message", (request: Request) => {
  if (request === "ping") parentPort?.postMessage("pong");
  else if (request === "stop") stop.abort();
  else void answer(request).then((reply) => parentPort?.postMessage(reply));
});
