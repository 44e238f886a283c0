import { expect } from "chai";
import fc from "fast-check";
import { bytesOf } from "../../dist/array/bytes.js";
import { bytesFromNumbers, numbersFromBytes, roundToEven, toNumbers } from "../../dist/array/values/numbers.js";
import { expectError } from "../support/helpers.js";
import { needPython } from "../support/needs.js";
import { hexOf, numpyEval } from "../support/numpy-eval.js";

const EVERY_16_BITS = Uint16Array.from({ length: 2 ** 16 }, (_, bits) => bits);

/** Each midpoint between neighbouring finite values, with the doubles a hair to either side of it. */
function nearTies(dtype, infinityBits) {
  const values = numbersFromBytes(dtype, bytesOf(EVERY_16_BITS.subarray(0, infinityBits)));
  const ties = [...values.subarray(1)].map((value, below) => (value + values[below]) / 2);
  return Float64Array.from(ties.flatMap((tie) => [tie * (1 - 2 ** -50), tie, tie * (1 + 2 ** -50)]));
}

describe("numbers", () => {
  it("reads every float16, and rounds to it, as NumPy does", function () {
    const ties = nearTies("float16", 0x7c00);
    const [read, rounded] = numpyEval(needPython(this, "numpy"), [
      ["a.astype('f8')[~np.isnan(a)]", "float16", EVERY_16_BITS],
      ["a.astype('f2')", "float64", ties],
    ]);
    const numbers = toNumbers({ dtype: "float16", shape: [2 ** 16], data: EVERY_16_BITS });
    expect(hexOf(numbers.filter((value) => !Number.isNaN(value))) === read).to.equal(true);
    expect(hexOf(bytesFromNumbers("float16", ties)) === rounded).to.equal(true);
  });

  it("rounds a double to bfloat16 once, with ties to even", () => {
    const rounded = new Uint16Array(bytesFromNumbers("bfloat16", nearTies("bfloat16", 0x7f80)).buffer);
    const wrong = rounded.findIndex((bits, at) => {
      const below = Math.floor(at / 3);
      return bits !== below + [0, below & 1, 1][at % 3];
    });
    expect(wrong).to.equal(-1);
    const special = [1, -2.5, -0, NaN, -Infinity, 3.4e38];
    const back = numbersFromBytes("bfloat16", bytesFromNumbers("bfloat16", special));
    expect([...back]).to.deep.equal([1, -2.5, -0, NaN, -Infinity, Infinity]);
  });

  it("stores safe integers in the wide types as BigInt does", () => {
    const property = fc.property(fc.maxSafeInteger(), (value) => {
      expect(hexOf(bytesFromNumbers("int64", [value]))).to.equal(hexOf(BigInt64Array.of(BigInt(value))));
      for (const dtype of ["int64", "int128"]) {
        expect(numbersFromBytes(dtype, bytesFromNumbers(dtype, [value]))[0]).to.equal(value);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("sends ties to the even neighbour", () => {
    const values = [0.5, 1.5, 2.5, -1.5, -2.5, 0.49999999999999994, 2 ** 52 - 0.5, 2 ** 52 + 1];
    expect(values.map(roundToEven)).to.deep.equal([0, 2, 2, -2, -2, 0, 2 ** 52, 2 ** 52 + 1]);
  });

  it("refuses what a number cannot hold", async () => {
    const data = BigInt64Array.of(1n, 2n ** 60n, 2n ** 53n + 1n, 0n);
    await expectError(() => toNumbers({ dtype: "int64", shape: [2, 2], data }), "LOSSY", /993 at index \[1, 0\]/);
    await expectError(() => toNumbers({ dtype: "void8", shape: [1], data: new Uint8Array(1) }), "UNSUPPORTED");
  });
});
