// Joins the command line into one CommonJS file. Finding and linking dozens of ES modules would take longer than
// all that `rawarray info` does. Each module still runs only when it is first imported.
import { build } from "esbuild";
import { chmodSync, readFileSync } from "node:fs";

export async function buildCommand() {
  const outfile = JSON.parse(readFileSync("package.json", "utf8")).bin.rawarray;
  await build({
    entryPoints: ["dist/cli/bin.js"],
    outfile,
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20.19",
    format: "cjs",
    minifyWhitespace: true,
    lineLimit: 500,
    banner: { js: '"use strict";const importMetaUrl = require("node:url").pathToFileURL(__filename).href;' },
    define: { "import.meta.url": "importMetaUrl" },
  });
  chmodSync(outfile, 0o755);
}
