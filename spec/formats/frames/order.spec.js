import { expect } from "chai";
import { orderFrames } from "../../../dist/formats/frames/order.js";

/** Names in their order, and the warning that they get. */
const CASES = [
  ["img-1 img-2 img-10"],
  ["t_-20.0 t_-10.5 t_-10.0 t_-2 t_0.0 t_+3 t_10.0"],
  ["-2 -1 0 1"],
  ["z0.05 z0.25 z0.5 z1 z1.5"],
  ["c_9.5e-05 c_1.5e-04 c_2.0e-04"],
  ["f1_at_30 f2_at_10 f3_at_20"],
  ["1.2.840.9 1.2.840.10"],
  ["blue green red"],
  ["z-2 z-1 z0 z1", /hyphen was taken for a minus/],
  ["a_-2 a_-1", /hyphen was taken for a minus/],
  ["z0.25 z0.5 z0.75", /decimal point/],
  ["v1.1 v1.9 v1.10", /two counters/],
  ["f08 f09 f11 f12", /f10 is missing/],
  ["t0_c1 t0_c2 t1_c1 t1_c2", /two counters/],
  ["dark f1 f2", /"dark.tif" and "f1.tif" are not of one series/],
  ["a02 a2 a3", /same number/],
];

describe("the order of frames", () => {
  it("follows the numbers that people mean, with a warning where they may mean others", () => {
    for (const [stems, pattern = /^$/] of CASES) {
      const expected = stems.split(" ").map((stem) => `${stem}.tif`);
      const { names, warning = "" } = orderFrames(expected.toReversed());
      expect(names).to.deep.equal(expected);
      expect(warning, stems).to.match(pattern);
    }
  });
});
