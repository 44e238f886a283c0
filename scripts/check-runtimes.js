// Runs smoke.js on Node for Windows, under Wine, and on the newest Node.
// Usage: node scripts/check-runtimes.js [windows] [newest]
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { nodeFor, outputOf, runInWine, setUpWine } from "./runtimes.js";

const SMOKE = fileURLToPath(new URL("smoke.js", import.meta.url));

function windows() {
  setUpWine();
  const { status, printed } = runInWine(nodeFor("win-x64"), [`Z:${SMOKE}`]);
  process.stdout.write(printed);
  return status;
}

function newest() {
  const node = nodeFor(`${process.platform}-${process.arch}`, outputOf("npm", ["view", "node", "version"]));
  return spawnSync(node, [SMOKE], { stdio: "inherit" }).status;
}

const RUNTIMES = { windows, newest };
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(RUNTIMES)) {
  if (RUNTIMES[name]() !== 0) process.exitCode = 1;
}
