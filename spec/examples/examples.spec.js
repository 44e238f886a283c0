import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { useScratch } from "../support/helpers.js";
import { IS_CI } from "../support/sweep.js";

const ROOT = fileURLToPath(new URL("../../", import.meta.url));
const SMALL_FILE = join(ROOT, "spec/golden/metadata-balanced.ra");

function runScript(path, cwd, args = []) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [path, ...args], { cwd, encoding: "utf8" });
  expect(status, stderr).to.equal(0);
  return stdout;
}

describe("the examples", () => {
  const scratch = useScratch();

  for (const [name, says, args] of [
    ["archive.js", /Every value came back, with .*DAPI/],
    ["convert.js", /arrayvalues\.bin[^]*kept all 655360 values/],
    ["compare.js", /^balanced +\d+\.\d\dx smaller/m, IS_CI ? [] : [SMALL_FILE]],
  ]) {
    it(`${name} runs, and leaves nothing behind`, () => {
      expect(runScript(join(ROOT, "examples", name), scratch(), args)).to.match(says);
      expect(readdirSync(scratch())).to.deep.equal([]);
    });
  }

  it("the README's JavaScript runs, block by block in one folder", () => {
    const blocks = [...readFileSync(join(ROOT, "README.md"), "utf8").matchAll(/^```js\n([^]*?)^```/gm)];
    expect(blocks).to.not.be.empty;
    mkdirSync(scratch("node_modules"));
    symlinkSync(ROOT, scratch("node_modules", "rawarray"), "junction");
    for (const [number, [, code]] of blocks.entries()) {
      writeFileSync(scratch(`block-${number + 1}.mjs`), code);
      runScript(scratch(`block-${number + 1}.mjs`), scratch());
    }
  });
});
