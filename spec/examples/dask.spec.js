import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { diff, read } from "../../dist/index.js";
import { useScratch } from "../support/helpers.js";
import { needPython } from "../support/needs.js";

const EXAMPLE = fileURLToPath(new URL("../../examples/dask/run.js", import.meta.url));

describe("the Dask example", () => {
  const scratch = useScratch();

  it("packs each folder, and projects each stack less its background", async function () {
    const env = { ...process.env, PYTHON: needPython(this, "numpy", "distributed") };
    const printed = execFileSync(process.execPath, [EXAMPLE, scratch()], { env, encoding: "utf8", stdio: "pipe" });
    expect(printed).to.include("packed 2 folders and read 2 stacks");
    for (const [number, day] of ["monday", "tuesday"].entries()) {
      expect((await diff(scratch(`raw/${day}`), scratch(`archive/${day}`))).equal).to.equal(true);
      const { shape, data } = await read(scratch(`raw/${day}/cells.tif`));
      const expected = new Uint16Array(shape[1] * shape[2]);
      for (let start = 0; start < data.length; start += expected.length) {
        const plane = data.subarray(start, start + expected.length);
        const background = Math.min(...plane);
        plane.forEach((value, at) => (expected[at] = Math.max(expected[at], value - background)));
      }
      expect((await read(scratch("projections.ra"), { slice: number })).data).to.deep.equal(expected);
    }
  });
});
