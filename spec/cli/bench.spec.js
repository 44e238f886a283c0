import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { encodeRa } from "../../dist/index.js";
import { useScratch } from "../support/helpers.js";

const BIN = fileURLToPath(new URL("../../dist/cli/bin.js", import.meta.url));
const IMAGE = { dtype: "uint16", shape: [40, 50], data: new Uint16Array(2000).map((_, at) => at % 97) };
const FLOATS = { dtype: "float64", shape: [3], data: Float64Array.of(0.5, 0.125, 3) };

describe("rawarray bench", () => {
  const scratch = useScratch();
  const bench = (...args) => spawnSync(process.execPath, [BIN, "bench", ...args], { cwd: scratch(), encoding: "utf8" });
  beforeEach(() => {
    writeFileSync(scratch("image.ra"), encodeRa(IMAGE));
    writeFileSync(scratch("floats.ra"), encodeRa(FLOATS));
  });

  it("shows a table for each file and a total, and goes on past a bad file", () => {
    const { status, stdout, stderr } = bench("image.ra", "missing.ra", "floats.ra");
    expect([status, stderr]).to.deep.equal([1, "rawarray: missing.ra: no such file or folder\n"]);
    expect(stdout).to.match(
      /^image\.ra: uint16 \[40, 50\], 4\.00 kB\n +codec +bytes +ratio.*\n +raw +4,064 +0\.98 +16\.26 /,
    );
    expect(stdout).to.match(
      /Total of 2 files: 4\.02 kB\n.*\n +raw +4,144 [^]*Left out \(.*\): varint, varint\+gzip\n$/,
    );
  });

  it("labels a sample as one", () => {
    expect(bench("image.ra", "--sample", "1000", "--codecs", "raw").stdout).to.include(
      "a sample of 1.00 kB out of 4.00 kB",
    );
  });

  it("rounds only floats, and gives the error in JSON", () => {
    const { stdout, stderr } = bench("image.ra", "floats.ra", "--decimals", "0", "--codecs", "varint", "--json");
    const { files, total } = JSON.parse(stdout);
    expect(files.map(({ maxError }) => maxError)).to.deep.equal([undefined, 0.5]);
    expect(total.results[0].bytes).to.equal(files[0].results[0].bytes + files[1].results[0].bytes);
    expect(stderr).to.include("image.ra: uint16 values are not rounded");
  });

  it("draws a plot, and replaces one only when forced", () => {
    writeFileSync(scratch("plot.svg"), "mine");
    expect(bench("image.ra", "--plot", "plot.svg")).to.include({ status: 1, stdout: "" });
    expect(readFileSync(scratch("plot.svg"), "utf8")).to.equal("mine");
    expect(bench("image.ra", "--plot", "plot.svg", "--force").status).to.equal(0);
    expect(readFileSync(scratch("plot.svg"), "utf8")).to.match(/^<svg[^]*>image\.ra<[^]*>balanced</);
  });

  it("refuses a wrong call", () => {
    for (const flags of ["--plot floats.ra --force", "--codecs zip", "--sample 0", "--decimals 1 --step 1"]) {
      expect(bench("image.ra", ...flags.split(" ")), flags).to.include({ status: 2, stdout: "" });
    }
  });
});
