import { expect } from "chai";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { convert, diff } from "../../dist/index.js";
import { rawarray } from "../support/command-line.js";
import { expectedFixtures, fixturePath, sha256, useScratch } from "../support/helpers.js";
import { needShared } from "../support/needs.js";
import { sweep } from "../support/sweep.js";

describe("the command line on other programs' files", () => {
  const at = useScratch();
  const fixtures = sweep(expectedFixtures(""), 25);
  const paths = fixtures.map(([name]) => fixturePath(name));

  before(function () {
    needShared(this);
  });

  it("describes and verifies every one", async () => {
    const described = JSON.parse((await rawarray("info", "--json", ...paths)).stdout);
    expect(described.map(({ dtype, shape, subarrays }) => [dtype, shape, subarrays])).to.deep.equal(
      fixtures.map(([, { dtype, shape, indices }]) => [dtype, shape, indices?.length]),
    );
    const { code, stdout } = await rawarray("verify", ...paths);
    expect(code, stdout).to.equal(0);
  });

  it("packs every one in a single call, and gives the same values back", async () => {
    const { code, stdout, stderr } = await rawarray("pack", ...paths, "-o", at("packed"), "--json");
    expect(code, stderr).to.equal(0);
    expect(stderr).not.to.match(/not the original file's bytes/);
    const { files } = JSON.parse(stdout);
    for (const [index, [name, expected]] of fixtures.entries()) {
      const { output } = files[index];
      expect(await diff(paths[index], output), name).to.include({ equal: true, sameMetadata: true });
      const values = expected.indices ? at("back.darr", "values", "arrayvalues.bin") : at("back.bin");
      await convert(output, at(expected.indices ? "back.darr" : "back.bin"), { overwrite: true });
      expect(sha256(readFileSync(values)), name).to.equal(expected.sha256);
    }
  });

  for (const name of sweep(
    ["python_metadata.darr", "public/array_complex64_2D.darr", "public/raggedarray_float16.darr"],
    1,
  )) {
    it(`returns ${name} from RA with identical .bin files and metadata`, async () => {
      const original = fixturePath(`darr/${name}`);
      await rawarray("convert", original, at("a.ra"), "--codec", "balanced");
      await rawarray("convert", at("a.ra"), at("back.darr"));
      const bins = existsSync(join(original, "values")) ? ["values", "indices"] : [""];
      for (const bin of bins.map((part) => join(part, "arrayvalues.bin"))) {
        expect(readFileSync(at("back.darr", bin))).to.deep.equal(readFileSync(join(original, bin)));
      }
      const [before, after] = (await rawarray("info", original, at("back.darr"))).stdout.split("---\n").slice(1);
      expect(after.split("\nmetadata:")[1]).to.be.a("string").and.equal(before.split("\nmetadata:")[1]);
      expect(await rawarray("diff", original, at("back.darr"))).to.include({ code: 0, stderr: "" });
    });
  }
});
