import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { PACKAGE } from "./support/command-line.js";
import { needPython } from "./support/needs.js";

const inCheckout = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** What each file in python/tests needs beside NumPy. */
const TESTS = {
  test_rawarray: [],
  test_process: [],
  test_replaced: ["dask"],
  test_scale: ["astropy", "nibabel", "pydicom", "tifffile"],
};

describe("the Python package", () => {
  for (const [name, modules] of Object.entries(TESTS)) {
    it(`passes ${name}.py`, function () {
      const env = { ...process.env, RAWARRAY_COMMAND: inCheckout("dist/command/rawarray.cjs") };
      const options = { cwd: inCheckout("python"), env, encoding: "utf8" };
      const args = ["-m", "unittest", "discover", "tests", `${name}.py`];
      const { status, stderr } = spawnSync(needPython(this, "numpy", ...modules), args, options);
      expect(status, stderr).to.equal(0);
      expect(stderr).to.match(/Ran [1-9]\d* tests/);
    });
  }

  it("has the version and the licence of the npm package", () => {
    const text = (path) => readFileSync(inCheckout(path), "utf8");
    expect(text("python/rawarray/__init__.py")).to.include(`__version__ = "${PACKAGE.version}"`);
    expect(text("python/LICENSE")).to.equal(text("LICENSE"));
  });
});
