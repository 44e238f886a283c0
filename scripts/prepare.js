// npm runs this to build the package before it packs or links it, and twice when it installs from a git URL.
//
// With -g and a git URL, npm clones the repository and starts a second npm there to fetch the build tools. That one
// inherits the -g (npm/cli#6984). It fetches no tools, moves the folder that the first npm is filling out of the way,
// and puts a link to the clone in its place, which is about to be deleted. The first run undoes that, and the second builds.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";

const { env } = process;
/** Tells the second run where the package is being installed. */
const NOTE = "build/installed-at";
const { name, packages } = JSON.parse(fs.readFileSync("package-lock.json", "utf8"));

/** The link to this clone among the global packages, if npm has made one by mistake. */
function mistakenLink() {
  if (!env._PACOTE_NO_PREPARE_ || !env.npm_config_global_prefix) return undefined;
  const link = join(env.npm_config_global_prefix, process.platform === "win32" ? "" : "lib", "node_modules", name);
  return fs.existsSync(link) && fs.realpathSync(link) === fs.realpathSync(".") ? link : undefined;
}

function putFolderBack(link) {
  const moved = fs.readdirSync(dirname(link)).find((entry) => entry.startsWith(`.${name}-`));
  fs.unlinkSync(link);
  if (moved) fs.renameSync(join(dirname(link), moved), link);
  else fs.mkdirSync(link);
  fs.mkdirSync(dirname(NOTE), { recursive: true });
  fs.writeFileSync(NOTE, link);
}

function installBuildTools() {
  const here = ["--global=false", "--location=project", "--include=dev", "--include=optional"];
  const quietly = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"];
  execFileSync(process.execPath, [env.npm_execpath, "ci", ...here, ...quietly], { stdio: "inherit" });
}

/** Files that npm unpacked while the folder was away are missing from it. */
function completeDependencies(installed) {
  for (const [path, { dev, optional }] of Object.entries(packages)) {
    if (path === "" || dev || (optional && env.npm_config_omit?.includes("optional"))) continue;
    fs.rmSync(join(installed, path), { recursive: true, force: true });
    fs.cpSync(path, join(installed, path), { recursive: true });
  }
}

const link = mistakenLink();
if (link) {
  putFolderBack(link);
} else {
  if (!fs.existsSync("node_modules/esbuild")) installBuildTools();
  await import("./build.js");
  if (fs.existsSync(NOTE)) completeDependencies(fs.readFileSync(NOTE, "utf8"));
}
