// Every sample file goes through pack and unpack.
import { expect } from "chai";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { read } from "../../dist/index.js";
import { sha256, useScratch } from "../support/helpers.js";
import { needShared, SHARED } from "../support/needs.js";
import { roundTrip } from "../support/originals.js";
import { bufferOf } from "../support/ra.js";
import { sweep } from "../support/sweep.js";

/** Of our own formats, the values and metadata are all there is to keep. */
const ONLY_VALUES = /varint|_z\.ra$|lz4/i;
/** This folder holds unlike files, and its folders are each a case of their own. */
const REFUSED = /^reports\/scanners$/;

const expectedIn = (folder) => Object.entries(JSON.parse(readFileSync(join(SHARED, folder, "expected.json"), "utf8")));

describe("the shared samples", () => {
  const pathOf = useScratch();

  before(function () {
    needShared(this);
  });

  async function expectPromiseKept(name) {
    const result = await roundTrip(join(SHARED, name), pathOf());
    const promise = ONLY_VALUES.test(name) ? "values" : /\.(bz2|xz)$/.test(name) ? "same content" : "identical";
    expect(result.restores, name).to.equal(promise);
    if (promise !== "values") expect(result.warnings.join(), name).not.to.match(/not kept|left out|--member/);
    return result;
  }

  it("from instruments come back, and their archives hold the right values", async () => {
    for (const [name, { dtype, shape, sha256: values }] of sweep(expectedIn("originals"), 12)) {
      const array = await read((await expectPromiseKept(`originals/${name}`)).output, { onWarning() {} });
      // No library reads one sample as one array, so nothing is expected of its values.
      if (values)
        expect([array.dtype, array.shape, sha256(bufferOf(array.data))], name).to.deep.equal([dtype, shape, values]);
    }
  });

  it("from reports and fixtures come back", async () => {
    const reports = readdirSync(join(SHARED, "reports")).filter((name) => !/\.(md|json)$/.test(name));
    const names = [
      ...reports.map((name) => `reports/${name}`),
      ...expectedIn("fixtures").map(([name]) => `fixtures/${name}`),
    ];
    expect(names.filter((name) => !existsSync(join(SHARED, name)))).to.deep.equal([]);
    for (const name of sweep(names, 30)) if (!REFUSED.test(name)) await expectPromiseKept(name);
  });
});
