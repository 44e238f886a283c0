import { expect } from "chai";
import fc from "fast-check";
import { bytesOf } from "../../dist/array/bytes.js";
import { castBlock } from "../../dist/array/values/cast.js";
import { itemSizeOf } from "../../dist/array/dtype.js";
import { bytesFromNumbers, numbersFromBytes } from "../../dist/array/values/numbers.js";
import { expectError, seededRandom } from "../support/helpers.js";
import { needPython } from "../support/needs.js";
import { hexOf, numpyEval } from "../support/numpy-eval.js";
import { sweepSize } from "../support/sweep.js";

const INTEGERS = [8, 16, 32, 64].flatMap((bits) => [`int${bits}`, `uint${bits}`]);
const ALL = ["bool", ...INTEGERS, "float16", "float32", "float64", "complex64", "complex128"];
const cast = (values, from, to, options) => [
  ...numbersFromBytes(to, castBlock(bytesFromNumbers(from, values), from, to, options)),
];

describe("casts", () => {
  it("agree with NumPy between all its types when loss is allowed", function () {
    const random = seededRandom(2);
    // What NumPy makes of a float outside an integer's range depends on the processor.
    const sample = (dtype) =>
      INTEGERS.includes(dtype)
        ? Uint8Array.from({ length: 50 * itemSizeOf(dtype) }, () => 256 * random())
        : bytesFromNumbers(dtype, [0, 0, 0, 1, ...Array.from({ length: 50 }, () => 127 * random())]);
    const pairs = ALL.flatMap((from) => ALL.map((to) => ({ from, to, bytes: sample(from) })));
    const expected = numpyEval(
      needPython(this, "numpy"),
      pairs.map(({ from, to, bytes }) => [`a.astype('${to}')`, from, bytes]),
    );
    for (const [at, { from, to, bytes }] of pairs.entries()) {
      expect(hexOf(castBlock(bytes, from, to, { lossy: true })), `${from} to ${to}`).to.equal(expected[at]);
    }
  });

  it("refuse an integer exactly when it is outside the new type", async () => {
    const nearPowerOfTwo = fc
      .tuple(fc.constantFrom(0n, 7n, 8n, 15n, 16n, 23n, 31n, 32n, 53n, 63n, 64n), fc.bigInt(-2n, 2n), fc.boolean())
      .map(([power, offset, negative]) => (negative ? -1n : 1n) * 2n ** power + offset);
    const property = fc.asyncProperty(nearPowerOfTwo, fc.constantFrom(...INTEGERS, "int24"), async (value, to) => {
      const bytes = bytesOf(BigInt64Array.of(value, value >> 64n));
      const wrapped = BigInt[to.startsWith("u") ? "asUintN" : "asIntN"](8 * itemSizeOf(to), value);
      const work = () => castBlock(bytes, "int128", to);
      if (wrapped === value) expect(hexOf(work())).to.equal(hexOf(bytes.subarray(0, itemSizeOf(to))));
      else await expectError(work, "LOSSY", new RegExp(`^${value} at index`));
    });
    await fc.assert(property, { seed: 3, numRuns: sweepSize(600, 200) });
  });

  it("let a fraction go", () => {
    expect(cast([1.9, -1.9, -0.5, 127.9], "float64", "int8")).to.deep.equal([1, -1, 0, 127]);
    expect(cast([0.9999999999, NaN, -Infinity], "float64", "float32")).to.deep.equal([1, NaN, -Infinity]);
    expect(cast([3, 0], "complex64", "uint8")).to.deep.equal([3]);
  });

  for (const [values, from, to] of [
    [[256], "float32", "uint8"],
    [[-1], "float32", "uint64"],
    [[2 ** 63], "float64", "int64"],
    [[NaN], "float32", "int32"],
    [[Infinity], "float32", "int64"],
    [[1e39], "float64", "float32"],
    [[2 ** 24 + 1], "int32", "float32"],
    [[2049], "uint16", "float16"],
    [[257], "uint16", "bfloat16"],
    [[2], "uint8", "bool"],
    [[1, 0.25], "complex64", "float64"],
    [[1, 1e39], "complex128", "complex64"],
  ]) {
    it(`refuse ${values} from ${from} to ${to}`, () =>
      expectError(() => cast(values, from, to), "LOSSY", /index \[0\]/));
  }

  it("name the file and the first index within the whole array", async () => {
    const values = new Array(20000).fill(1).fill(300, 15000);
    const place = { shape: [100, 1000], start: 7, file: "a.ra" };
    await expectError(() => cast(values, "int16", "uint8", place), "LOSSY", /^a\.ra: 300 at index \[15, 7\].*uint8/);
  });

  it("refuse an integer that float64 would round, and records", async () => {
    const bytes = bytesOf(BigInt64Array.of(2n ** 60n, 2n ** 53n + 1n));
    await expectError(() => castBlock(bytes, "int64", "complex128"), "LOSSY", /9007199254740993 at index \[1\]/);
    await expectError(() => castBlock(bytes, "void64", "int64", { file: "r.ra" }), "UNSUPPORTED", /^r\.ra: void64/);
  });
});
