import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { buildCommand } from "./build-command.js";
import { buildDictionary } from "./build-dictionary.js";
import { buildKernels } from "./build-kernels.js";
import { buildWorker } from "./build-worker.js";

buildDictionary();
await buildKernels();
await buildWorker();
try {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")], { stdio: "inherit" });
} catch {
  process.exit(1);
}
await buildCommand();
