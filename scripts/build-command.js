// Joins the command line into one CommonJS file. Finding and linking dozens of ES modules would take longer than
// all that `rawarray info` does. Each module still runs only when it is first imported.
import { build } from "esbuild";
import { chmodSync, readFileSync } from "node:fs";

/** `info` needs these, and each is a dozen files. Other packages are loaded from node_modules when needed. */
const INCLUDED = ["@msgpack/msgpack", "@petamoriken/float16"];

const licenceOf = (name) => `/*! Includes ${name}:\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}*/`;

/** The workers' script is long, and only large inputs need it. */
const leaveOutWorker = {
  name: "leave-out-worker",
  setup: (bundler) =>
    bundler.onResolve({ filter: /\/worker\.generated\.js$/ }, () => ({
      path: "../io/worker.generated.js",
      external: true,
    })),
};

export async function buildCommand() {
  const { bin, dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  await build({
    entryPoints: ["dist/cli/bin.js"],
    outfile: bin.rawarray,
    bundle: true,
    external: Object.keys(dependencies).filter((name) => !INCLUDED.includes(name)),
    plugins: [leaveOutWorker],
    platform: "node",
    mainFields: ["module", "main"],
    target: "node20.19",
    format: "cjs",
    minifyWhitespace: true,
    minifySyntax: true,
    banner: { js: '"use strict";const importMetaUrl = require("node:url").pathToFileURL(__filename).href;' },
    footer: { js: INCLUDED.map(licenceOf).join("\n") },
    define: { "import.meta.url": "importMetaUrl" },
  });
  chmodSync(bin.rawarray, 0o755);
}
