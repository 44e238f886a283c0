import { expect } from "chai";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { open, toNested } from "../../dist/index.js";

const LIBRARY = new URL("../../dist/index.js", import.meta.url).href;

/** Starts Node. `line()` gives its next line of output, and `ended` how it ended. */
export function startNode(args, options = {}) {
  const child = spawn(process.execPath, args, options);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (text) => (output[name] += text));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ended = once(child, "close").then(([code, signal]) => ({ code, signal, ...output }));
  return { child, ended, line: async () => (await lines.next()).value };
}

/** Starts a script in `cwd` that has the library's main functions. */
export function startScript(cwd, code) {
  const imports = `import { create, createTemporary, open, save, slice } from ${JSON.stringify(LIBRARY)};`;
  return startNode(["--input-type=module", "-e", `${imports}\n${code}`], { cwd });
}

/** Everything in an open array, as nested lists. */
export async function valuesOf(array) {
  if (!array.ragged) return toNested(await array.get());
  const subarrays = [];
  for await (const subarray of array) subarrays.push(toNested(subarray));
  return subarrays;
}

export async function withOpen(path, options, work) {
  const array = await open(path, { onWarning() {}, ...options });
  try {
    return await work(array);
  } finally {
    await array.close();
  }
}

export const stored = (path, options) => withOpen(path, options, valuesOf);
export const descriptionOf = (path) => JSON.parse(readFileSync(join(path, "arraydescription.json"), "utf8"));

/** A darr folder made without the library. */
export function writeFolder(path, description, bytes) {
  mkdirSync(path, { recursive: true });
  const entries = { byteorder: "little", arrayorder: "C", darrversion: "0.6.3", ...description };
  writeFileSync(join(path, "arraydescription.json"), JSON.stringify(entries));
  writeFileSync(join(path, "arrayvalues.bin"), bytes);
}

/** Checks what Python's Darr insists on, that each README is true, and that nothing else is in the folder. */
export function expectSoundFolder(path) {
  const description = descriptionOf(path);
  const readme = readFileSync(join(path, "README.txt"), "utf8");
  expect(readdirSync(path).filter((name) => name.startsWith("."))).to.deep.equal([]);
  const product = (lengths) => lengths.reduce((a, b) => a * b, 1);
  if (!existsSync(join(path, "values"))) {
    const bytes = (product(description.shape) * Number(/\d+/.exec(description.numtype))) / 8;
    expect(statSync(join(path, "arrayvalues.bin")).size).to.equal(bytes);
    return expect(readme).to.match(new RegExp(`Shape +\\[${description.shape.join(", ")}\\]`));
  }
  const [values, indices] = ["values", "indices"].map((part) => join(path, part));
  [values, indices].forEach(expectSoundFolder);
  expect(description).to.include({ len: descriptionOf(indices).shape[0], size: product(descriptionOf(values).shape) });
  expect(readme).to.match(new RegExp(`Subarrays +${description.len}\n`));
}
