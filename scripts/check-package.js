// Installs the package outside the checkout, from a tarball and from a git URL, with and without -g, and uses it as a user would.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, lstatSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";

const tool = (name) => resolve("node_modules/.bin", name);
// Under `npm run`, these would point an inner npm back at the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_)|_prefix$/i.test(name)),
);
const scratch = mkdtempSync(join(tmpdir(), "rawarray-package-"));
const INSTALL = ["install", "--no-audit", "--no-fund", "--prefer-offline"];

function run(cwd, program, ...args) {
  try {
    return execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: "pipe", timeout: 600_000 });
  } catch (error) {
    console.error(error.stdout);
    throw error;
  }
}

function checkTypes(project) {
  const common = ["--noEmit", "--strict", "--target", "es2022", "types.ts"];
  const nodeTypes = ["--typeRoots", resolve("node_modules/@types"), "--types", "node"];
  run(project, tool("tsc"), ...common, "--module", "nodenext", "--lib", "es2022", ...nodeTypes);
  const bundler = ["--module", "esnext", "--moduleResolution", "bundler"];
  run(project, tool("tsc"), ...common, ...bundler);
  run(project, tool("tsc"), ...common, ...bundler, "--customConditions", "browser");
}

/** The codec is an optional dependency, which must have come without being asked for. */
function checkJpeg(folder, command) {
  run(folder, "convert", "-size", "32x16", "gradient:", "-depth", "8", "-compress", "jpeg", "jpeg.tif");
  assert.match(run(folder, command, "convert", "jpeg.tif", "jpeg.npy"), /uint8 \[16, 32\]/);
}

function checkGlobal(source) {
  const prefix = join(scratch, "global");
  run(scratch, "npm", ...INSTALL, "--global", "--prefix", prefix, source);
  const installed = join(prefix, "lib/node_modules/rawarray");
  assert(lstatSync(installed).isDirectory(), "npm must not leave a link to its clone");
  run(installed, "npm", "ls", "--omit=dev");
  checkJpeg(scratch, join(prefix, "bin/rawarray"));
  console.log("From git with -g: the command works, and has all its dependencies.");
}

async function checkInstalled(name, source) {
  const project = join(scratch, name);
  cpSync("scripts/package-user", project, { recursive: true });
  writeFileSync(join(project, "package.json"), JSON.stringify({ name, private: true, type: "module" }));
  run(project, "npm", ...INSTALL, source);
  const { packages } = JSON.parse(readFileSync(join(project, "package-lock.json"), "utf8"));
  const scripted = Object.keys(packages).filter((path) => packages[path].hasInstallScript);
  assert.deepEqual(scripted, [], "no package may need an install script");

  run(project, process.execPath, "import.js");
  run(project, process.execPath, "require.cjs");
  const command = (...args) => run(project, join(project, "node_modules/.bin/rawarray"), ...args);
  command("pack", "large.ra", "-o", "again.ra", "--threads", "2");
  command("diff", "large.ra", "again.ra");
  assert.match(command("info", "again.ra"), /uint16/);
  checkJpeg(project, join(project, "node_modules/.bin/rawarray"));
  checkTypes(project);
  const stdin = { contents: 'export * from "rawarray";', resolveDir: project };
  const { warnings } = await build({ stdin, bundle: true, platform: "browser", format: "esm", write: false });
  assert.deepEqual(warnings, []);
  console.log(`From ${name}: the command, JPEG, import, require(), workers, types and a browser bundle work.`);
}

try {
  const [{ filename }] = JSON.parse(run(".", "npm", "pack", "--json", "--pack-destination", scratch));
  const tarball = join(scratch, filename);
  run(".", tool("publint"), "run", tarball, "--strict");
  console.log("publint finds nothing wrong.");
  await checkInstalled("tarball", tarball);
  const gitUrl = `git+${pathToFileURL(".")}#${run(".", "git", "rev-parse", "HEAD").trim()}`;
  await checkInstalled("git", gitUrl);
  checkGlobal(gitUrl);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
