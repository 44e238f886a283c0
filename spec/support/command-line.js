import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = new URL("../../", import.meta.url);
export const PACKAGE = JSON.parse(readFileSync(new URL("package.json", root), "utf8"));
export const BIN = fileURLToPath(new URL(PACKAGE.bin.rawarray, root));

/** Starts the real command. `finished` gives its exit code, or the signal that ended it, and all that it printed. */
export function startRawarray(args, { nodeFlags = [], ...options } = {}) {
  const child = spawn(process.execPath, [...nodeFlags, BIN, ...args], options);
  const printed = { stdout: "", stderr: "" };
  for (const name of Object.keys(printed))
    child[name]?.setEncoding("utf8").on("data", (text) => (printed[name] += text));
  const finished = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal, ...printed })));
  return { child, finished };
}

export const rawarray = (...args) => startRawarray(args).finished;
