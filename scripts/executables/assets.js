// All that an executable holds beside Node: the built command, each package that it names, and their licences.
import { build, transform } from "esbuild";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";

const MANIFEST = JSON.parse(readFileSync("package.json", "utf8"));
const DEPENDENCIES = Object.keys({ ...MANIFEST.dependencies, ...MANIFEST.optionalDependencies });
/** The build puts parts of these into the command itself. */
const BUILT_IN = ["@iwharris/dicom-data-dictionary", "assemblyscript"];
/** Texts that a package lacks, such as that of the C library in its WebAssembly. */
const FURTHER_LICENCES = "scripts/executables/licences";
/** The loader can give code a `require`, but not an `import()`. */
const AS_COMMONJS = { minify: true, platform: "node", supported: { "dynamic-import": false } };

const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];

async function commandFiles() {
  const folder = dirname(MANIFEST.bin.rawarray);
  const files = new Map();
  for (const name of readdirSync(folder)) {
    const text = readFileSync(join(folder, name), "utf8").replace(/^#!.*/, "");
    files.set(name, (await transform(text, AS_COMMONJS)).code);
  }
  return files;
}

/** Any text in quotes counts, since some packages are imported through a variable. */
function specifiersIn(code) {
  const quoted = [...code.matchAll(/(?<=["'`])@?[\w-][\w./-]*(?=["'`])/g)].map(([text]) => text);
  return quoted.filter((text) => DEPENDENCIES.includes(packageOf(text)));
}

/** A package as one file, the WebAssembly files that it names, and the folders of all the packages that went into it. */
async function bundled(specifier) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: `module.exports = require(${JSON.stringify(specifier)});`, resolveDir: "." },
    ...AS_COMMONJS,
    bundle: true,
    write: false,
    metafile: true,
    logOverride: { "empty-import-meta": "error" },
  });
  const code = outputFiles[0].text;
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  );
  const wasm = [...new Set(folders)]
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((path) => join(folder, path)))
    .filter((path) => path.endsWith(".wasm") && code.includes(basename(path)));
  return { code, wasm, folders };
}

function licenceOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const own = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  const further = join(FURTHER_LICENCES, `${basename(name)}.txt`);
  const files = [...own.map((file) => join(folder, file)), further].filter(existsSync);
  if (files.length === 0) throw new Error(`${name} has no licence file; put its text in ${further}`);
  return [`==== ${name} ${version} (${license})`, ...files.map((file) => readFileSync(file, "utf8").trim())];
}

/** The assets by name. `nodeLicence` is the path of Node's. */
export async function gatherAssets(nodeLicence) {
  const assets = await commandFiles();
  const folders = new Set([".", ...[...DEPENDENCIES, ...BUILT_IN].map((name) => `node_modules/${name}`)]);
  for (const specifier of new Set([...assets.values()].flatMap(specifiersIn))) {
    const found = await bundled(specifier);
    assets.set(specifier, found.code);
    for (const path of found.wasm) assets.set(basename(path), readFileSync(path));
    for (const folder of found.folders) folders.add(folder);
  }
  const licences = [...[...folders].flatMap(licenceOf), "==== Node.js", readFileSync(nodeLicence, "utf8")];
  assets.set("LICENCES.txt", licences.join("\n\n"));
  assets.set("package.json", JSON.stringify({ version: MANIFEST.version }));
  return assets;
}
