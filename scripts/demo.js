// Packs a sample image with the real command, verifies it, gets it back and compares the codecs.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { sampleStack } from "../examples/sample-stack.js";

const COMMAND = resolve("dist/cli/bin.js");
const FOLDER = "build/demo";

function runNode(args, cwd) {
  const { status } = spawnSync(process.execPath, args, { cwd, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync(COMMAND)) runNode(["scripts/build.js"]);
const { save } = await import("rawarray");
rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
await save(`${FOLDER}/cells.tif`, sampleStack());
console.log(`Made a sample microscope stack, ${FOLDER}/cells.tif`);

for (const line of [
  "pack cells.tif -o cells.ra",
  "verify cells.ra",
  "convert cells.ra back.tif",
  "diff cells.tif back.tif",
  "bench cells.tif --plot codecs.svg",
]) {
  console.log(`\n$ rawarray ${line}`);
  runNode([COMMAND, ...line.split(" ")], FOLDER);
}
console.log(`\nThe files and the plot are in ${FOLDER}. For a file of your own: npx rawarray bench FILE`);
