// Tests that need something outside the repository skip by name without it, and fail when CI=true.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const SHARED = fileURLToPath(new URL("../../../shared/", import.meta.url));

const runs = (program, ...args) => spawnSync(program, args, { stdio: "ignore" }).status === 0;
const announced = new Set();
const pythons = new Map();

/** Call from a `function ()` test or `before` hook, with its `this`. */
export function need(context, what, isPresent) {
  if (isPresent) return;
  if (process.env.CI === "true") throw new Error(`${what} is required when CI=true`);
  if (!announced.has(what)) console.log(`\n  skipping the tests that need ${what}`);
  announced.add(what);
  context.skip();
}

export function needShared(context) {
  need(context, "../shared", existsSync(`${SHARED}fixtures/expected.json`));
}

export function needProgram(context, program, versionFlag = "--version") {
  need(context, program, runs(program, versionFlag));
}

/** Returns a Python that has all these modules. They are only looked for, since importing some takes a second. */
export function needPython(context, ...modules) {
  const check = `from importlib.util import find_spec; assert all(map(find_spec, ${JSON.stringify(modules)}))`;
  if (!pythons.has(check)) {
    pythons.set(
      check,
      ["/usr/bin/python3", "python3"].find((python) => runs(python, "-c", check)),
    );
  }
  need(context, ["Python", ...modules].join(" + "), pythons.get(check));
  return pythons.get(check);
}
