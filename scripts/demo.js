// Packs a sample image with the real command, gets the very file back, and compares the codecs.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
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

function rawarray(line) {
  console.log(`\n$ rawarray ${line}`);
  runNode([COMMAND, ...line.split(" ")], FOLDER);
}

rawarray("pack cells.tif -o cells.ra");
rawarray("unpack cells.ra -o back");

console.log("\nTheir SHA-256 checksums:");
const sums = ["cells.tif", "back/cells.tif"].map((name) => {
  const sum = createHash("sha256")
    .update(readFileSync(`${FOLDER}/${name}`))
    .digest("hex");
  console.log(`${sum}  ${name}`);
  return sum;
});
if (sums[0] !== sums[1]) throw new Error("The file did not come back identical.");

rawarray("verify cells.ra");
rawarray("convert cells.ra plane.tif --slice 0");
rawarray("bench cells.tif --plot codecs.svg");
console.log(`\nThe files and the plot are in ${FOLDER}. For a file of your own: npx rawarray bench FILE`);
