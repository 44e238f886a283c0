import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { read } from "../../dist/index.js";
import { useScratch } from "../support/helpers.js";
import { needPython } from "../support/needs.js";

const EXAMPLE = fileURLToPath(new URL("../../examples/dask/run.js", import.meta.url));

describe("the Dask example", () => {
  const scratch = useScratch();

  it("packs what the workers stored, each plane less its minimum", async function () {
    const env = { ...process.env, PYTHON: needPython(this, "numpy", "distributed") };
    const printed = execFileSync(process.execPath, [EXAMPLE, scratch()], { env, encoding: "utf8", stdio: "pipe" });
    expect(printed).to.include("22 planes in 6 tasks");
    const [input, result] = [await read(scratch("in.ra")), await read(scratch("out.ra"))];
    const planeSize = input.shape[1] * input.shape[2];
    const minima = Array.from({ length: input.shape[0] }, (_, plane) =>
      Math.min(...input.data.subarray(plane * planeSize, (plane + 1) * planeSize)),
    );
    expect(result.shape).to.deep.equal(input.shape);
    expect(result.data).to.deep.equal(
      Int32Array.from(input.data, (value, at) => value - minima[Math.floor(at / planeSize)]),
    );
  });
});
