// Makes single executables of the built command, with Node's own mechanism. It runs on Linux.
// Usage: npm run build:executables -- [linux] [windows]
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { inject } from "postject";
import { nodeFor } from "../runtimes.js";
import { gatherAssets } from "./assets.js";

const OUTPUT = "build/executables";
const TARGETS = {
  linux: { system: "linux-x64", file: "rawarray" },
  windows: { system: "win-x64", file: "rawarray.exe" },
};
/** Node looks for these two names in its own file. */
const RESOURCE = "NODE_SEA_BLOB";
const FUSE = "NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2";

/** The blob must be made by the version of Node that will run it. It is the same for every system. */
function blobOf(assets, node) {
  const scratch = fs.mkdtempSync(join(tmpdir(), "rawarray-executables-"));
  try {
    const config = { main: "loader.cjs", output: "blob", disableExperimentalSEAWarning: true, assets: {} };
    for (const [name, content] of assets) {
      config.assets[name] = `asset-${encodeURIComponent(name)}`;
      fs.writeFileSync(join(scratch, config.assets[name]), content);
    }
    fs.copyFileSync(new URL("loader.cjs", import.meta.url), join(scratch, config.main));
    fs.writeFileSync(join(scratch, "config.json"), JSON.stringify(config));
    execFileSync(node, ["--experimental-sea-config", "config.json"], { cwd: scratch, stdio: "pipe" });
    return fs.readFileSync(join(scratch, config.output));
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
}

/** Node's signature would no longer match, and to Windows a broken one is worse than none. It ends the file. */
function withoutSignature(program) {
  const certificateEntry = program.readUInt32LE(0x3c) + 168;
  const start = program.readUInt32LE(certificateEntry);
  return start === 0 ? program : program.fill(0, certificateEntry, certificateEntry + 8).subarray(0, start);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS);
if (process.platform !== "linux" || !names.every((name) => Object.hasOwn(TARGETS, name))) {
  console.error(`usage, on Linux: npm run build:executables -- [${Object.keys(TARGETS).join("] [")}]`);
  process.exit(2);
}

const ownNode = nodeFor(`linux-${process.arch}`);
const assets = await gatherAssets(resolve(ownNode, "../../LICENSE"));
const blob = blobOf(assets, ownNode);
fs.mkdirSync(OUTPUT, { recursive: true });
fs.writeFileSync(join(OUTPUT, "LICENCES.txt"), assets.get("LICENCES.txt"));
for (const name of names) {
  const { system, file } = TARGETS[name];
  const path = join(OUTPUT, file);
  const node = fs.readFileSync(nodeFor(system));
  // Until it has the blob it is plain Node, which must not be left under our name.
  const unfinished = `${path}.part`;
  fs.writeFileSync(unfinished, name === "windows" ? withoutSignature(node) : node, { mode: 0o755 });
  await inject(unfinished, RESOURCE, blob, { sentinelFuse: FUSE });
  fs.renameSync(unfinished, path);
  console.log(`${path}: ${Math.round(fs.statSync(path).size / 1e6)} MB`);
}
