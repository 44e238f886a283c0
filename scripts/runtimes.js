// Other builds of Node, which come from npm, and a way to run those for Windows under Wine.
import { execFileSync, spawnSync } from "node:child_process";
import { closeSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The Node that the executables hold, and that is tested on Windows. */
export const NODE_VERSION = "20.20.2";
const CACHE = join(tmpdir(), `rawarray-runtimes-${process.getuid()}`);
const WINE_ENV = { ...process.env, WINEPREFIX: join(CACHE, "wine"), WINEDEBUG: "-all", LC_ALL: "C.UTF-8" };

export const outputOf = (program, args, options) =>
  execFileSync(program, args, { encoding: "utf8", ...options }).trim();

/** The path of Node for a system such as "linux-x64" or "win-x64". It is downloaded once. */
export function nodeFor(system, version = NODE_VERSION) {
  const cwd = join(CACHE, `node-${system}-${version}`);
  const node = join(cwd, "package/bin", system.startsWith("win") ? "node.exe" : "node");
  if (!existsSync(node)) {
    mkdirSync(cwd, { recursive: true, mode: 0o700 });
    outputOf("tar", ["-xf", outputOf("npm", ["pack", "--silent", `node-${system}@${version}`], { cwd })], { cwd });
  }
  return node;
}

export function setUpWine() {
  mkdirSync(CACHE, { recursive: true, mode: 0o700 });
  execFileSync("wine", ["winecfg", "-v", "win10"], { env: WINE_ENV, stdio: "ignore" });
}

/** Gives the exit status, and all that the program printed. */
export function runInWine(program, args, { cwd, env } = {}) {
  // Under Wine, Node can write to a file but not to a Unix pipe or terminal.
  const folder = mkdtempSync(join(CACHE, "log-"));
  const log = openSync(join(folder, "log"), "w");
  const { status } = spawnSync("wine", [program, ...args], {
    cwd,
    env: { ...WINE_ENV, ...env },
    stdio: ["ignore", log, log],
  });
  closeSync(log);
  const printed = readFileSync(join(folder, "log"), "utf8");
  rmSync(folder, { recursive: true });
  return { status, printed };
}
