// Joins the command line into a few CommonJS files. Finding and linking dozens of ES modules, or parsing one file
// with every command and format in it, would take longer than all that `rawarray info` does.
import { transform } from "esbuild";
import { chmodSync, readFileSync, rmSync } from "node:fs";
import { basename, dirname, isAbsolute, resolve } from "node:path";
import { rollup } from "rollup";

/** `info` needs these, and each is a dozen files. Other packages are loaded from node_modules when needed. */
const INCLUDED = ["@msgpack/msgpack", "@petamoriken/float16"];
/** These and all that they import statically make the one file that is always loaded. */
const CORE = ["cli/main.js", "cli/commands/info.js", "formats/ra/reader.js", "array/values/precision.js"].map((path) =>
  resolve("dist", path),
);

const packageOf = (folder) => JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));

const includePackages = {
  name: "include-packages",
  resolveId(source) {
    if (source === "#zlib") return resolve("dist/compression/deflate/zlib-node.js");
    if (source.startsWith("#node/")) return resolve(source.replace("#node", "dist"));
    if (INCLUDED.includes(source)) return resolve("node_modules", source, packageOf(`node_modules/${source}`).module);
    return source.startsWith(".") || isAbsolute(source) ? null : { id: source, external: true };
  },
  footer: ({ moduleIds }) =>
    INCLUDED.filter((name) => moduleIds.some((id) => id.startsWith(resolve("node_modules", name))))
      .map((name) => `/*! Includes ${name}:\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}*/`)
      .join("\n"),
};

/** These are most of the core's text, and `info` runs none of them. */
const loadKernelsOnUse = {
  name: "load-kernels-on-use",
  transform(code, id) {
    const name = /([\w-]+)\.generated\.js$/.exec(id)?.[1];
    if (!name || !code.includes("const wasmHex =")) return null;
    const [hex] = /"\w+"/.exec(code);
    this.emitFile({ type: "asset", fileName: `${name}-kernel.cjs`, source: `module.exports = ${hex};\n` });
    return `export const wasmHex = () => require("./${name}-kernel.cjs");`;
  },
};

/** startFileWorker finds worker.cjs beside itself by its own name, which it loses when it joins a larger file. */
const keepWorkerStarterName = {
  name: "keep-worker-starter-name",
  resolveImportMeta: (property, { moduleId }) =>
    moduleId === resolve("dist/archive/start-worker.js")
      ? 'require("node:url").pathToFileURL(__dirname + "/start-worker.cjs").href'
      : null,
};

const minify = {
  name: "minify",
  renderChunk: async (code) => (await transform(code, { minify: true })).code,
};

export async function buildCommand() {
  const command = packageOf(".").bin.rawarray;
  rmSync(dirname(command), { recursive: true, force: true });
  const bundle = await rollup({
    input: { [basename(command, ".cjs")]: resolve("dist/cli/bin.js"), worker: resolve("dist/archive/worker.js") },
    plugins: [includePackages, loadKernelsOnUse, keepWorkerStarterName, minify],
  });
  await bundle.write({
    dir: dirname(command),
    format: "cjs",
    entryFileNames: "[name].cjs",
    chunkFileNames: "[name]-[hash].cjs",
    manualChunks: { core: CORE },
    hoistTransitiveImports: false,
    generatedCode: "es2015",
  });
  chmodSync(command, 0o755);
}
