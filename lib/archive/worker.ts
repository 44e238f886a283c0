// What startFileWorker runs. It is also built as CommonJS, so it cannot await at its top level.
import { parentPort } from "node:worker_threads";

parentPort?.on("message", (message) => {
  if (message === "ping") parentPort?.postMessage("pong");
});
