import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { needPython } from "./support/needs.js";

const inCheckout = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

describe("the Python package", () => {
  it("passes its own tests", function () {
    const env = { ...process.env, RAWARRAY_COMMAND: inCheckout("dist/command/rawarray.cjs") };
    const options = { cwd: inCheckout("python"), env, encoding: "utf8" };
    const { status, stderr } = spawnSync(needPython(this, "numpy"), ["-m", "unittest", "discover", "tests"], options);
    expect(status, stderr).to.equal(0);
    expect(stderr).to.match(/Ran [1-9]\d* tests/);
  });
});
