// Joins the command line into CommonJS files. Finding and linking dozens of ES modules would take longer than
// all that `rawarray info` does. Each module still runs only when it is first imported.
import { build } from "esbuild";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";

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

const leaveOutOtherCommands = {
  name: "leave-out-other-commands",
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\.\// }, ({ importer, path }) =>
      importer.endsWith("commands.js") && path !== "./info.js" ? { path, external: true } : undefined,
    ),
};

/** Even parsing the other commands would take `info` a good part of its time, so it has a file of its own. */
const LAUNCHER = `#!/usr/bin/env node
require(process.argv[2] === "info" ? "./info.cjs" : "./commands.cjs");
`;

export async function buildCommand() {
  const { bin, dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const options = {
    entryPoints: ["dist/cli/bin.js"],
    bundle: true,
    external: Object.keys(dependencies).filter((name) => !INCLUDED.includes(name)),
    platform: "node",
    mainFields: ["module", "main"],
    target: "node20.19",
    format: "cjs",
    minify: true,
    banner: { js: '"use strict";const importMetaUrl = require("node:url").pathToFileURL(__filename).href;' },
    footer: { js: INCLUDED.map(licenceOf).join("\n") },
    define: { "import.meta.url": "importMetaUrl" },
  };
  await build({ ...options, outfile: "dist/cli/commands.cjs", plugins: [leaveOutWorker], keepNames: true });
  await build({ ...options, outfile: "dist/cli/info.cjs", plugins: [leaveOutWorker, leaveOutOtherCommands] });
  writeFileSync(bin.rawarray, LAUNCHER);
  chmodSync(bin.rawarray, 0o755);
}
