import { expect } from "chai";
import fc from "fast-check";
import { dequantize, quantize } from "../../dist/array/values/quantize.js";
import { expectError, seededRandom } from "../support/helpers.js";
import { needPython } from "../support/needs.js";
import { hexOf, numpyEval } from "../support/numpy-eval.js";
import { sweepSize } from "../support/sweep.js";

const doubles = (...values) => ({ dtype: "float64", shape: [values.length], data: Float64Array.from(values) });

describe("quantize", () => {
  it("gives NumPy's integers and floats", function () {
    const random = seededRandom(4);
    const values = Array.from({ length: 9000 }, (_, at) =>
      at % 2 ? at / 16 - 200 : (random() - 0.5) * 10 ** (at % 12),
    );
    const cases = [
      [doubles(...values), { decimals: 3 }, "np.rint(a * 1000)", "np.round(a, 3) + 0.0"],
      [doubles(...values), { decimals: -2 }, "np.rint(a / 100)", "np.round(a, -2) + 0.0"],
      [
        { dtype: "float32", shape: [values.length], data: Float32Array.from(values) },
        { step: 0.3 },
        "np.rint(a.astype('f8') / 0.3)",
        "(np.rint(a.astype('f8') / 0.3) * 0.3 + 0.0).astype('f4')",
      ],
    ];
    const expected = numpyEval(
      needPython(this, "numpy"),
      cases.flatMap(([{ dtype, data }, , integers, floats]) => [
        [`${integers}.astype('i8')`, dtype, data],
        [floats, dtype, data],
      ]),
    );
    for (const [at, [array, precision]] of cases.entries()) {
      const integers = quantize(array, precision);
      expect(hexOf(integers.data) === expected[2 * at], `integers of case ${at}`).to.equal(true);
      expect(hexOf(dequantize(integers).data) === expected[2 * at + 1], `floats of case ${at}`).to.equal(true);
    }
  });

  it("errs by at most half a step", () => {
    const between = (min, max) => fc.double({ min, max, noNaN: true });
    const property = fc.property(between(-1e9, 1e9), between(1e-6, 1e3), (value, step) => {
      const [back] = dequantize(quantize(doubles(value), { step })).data;
      expect(Math.abs(back - value)).to.be.at.most(step / 2 + 2 * Number.EPSILON * Math.abs(value));
    });
    fc.assert(property, { seed: 5, numRuns: sweepSize(500, 150) });
  });

  it("describes its integers and keeps the metadata", () => {
    const integers = quantize({ ...doubles(0.25, 0.75), metadata: { unit: "V" } }, { decimals: 1 });
    expect(integers).to.deep.equal({
      dtype: "int64",
      shape: [2],
      data: BigInt64Array.of(2n, 8n),
      metadata: { unit: "V" },
      quantization: { step: 0.1, decimals: 1, dtype: "float64" },
    });
    expect(dequantize(integers)).to.deep.equal({ ...doubles(0.2, 0.8), metadata: { unit: "V" } });
  });

  it("dequantizes any integers by a given precision", () => {
    const floats = dequantize(
      { dtype: "int16", shape: [2], data: Int16Array.of(-3, 5) },
      { step: 0.5, dtype: "float32" },
    );
    expect(floats.data).to.deep.equal(Float32Array.of(-1.5, 2.5));
  });

  it("keeps NaN and the infinities only when asked", async () => {
    const array = doubles(1, NaN, Infinity, -Infinity);
    await expectError(() => quantize(array, { step: 1 }), "LOSSY", /NaN at index \[1\].*packed/);
    const integers = quantize(array, { step: 1, keepNonFinite: true });
    expect([...integers.data]).to.deep.equal([1n, -(2n ** 63n), 1n - 2n ** 63n, 2n - 2n ** 63n]);
    expect(dequantize(integers)).to.deep.equal(array);
  });

  it("refuses a value too large for the integers, or one that would come back infinite", async () => {
    const options = { decimals: 3, keepNonFinite: true };
    await expectError(() => quantize(doubles(0, 1e13, 1e308), options), "LOSSY", /at index \[1\] is too large/);
    const largestHalf = { dtype: "float16", shape: [], data: Uint16Array.of(0x7bff) };
    await expectError(() => quantize(largestHalf, { step: 1000 }), "LOSSY", /65504/);
  });

  it("refuses a wrong call", async () => {
    const wrong = [
      undefined,
      {},
      { step: 1, decimals: 1 },
      { step: 0 },
      { step: NaN },
      { step: "1" },
      { decimals: 0.5 },
    ];
    for (const options of wrong) await expectError(() => quantize(doubles(1), options), "INVALID_ARGUMENT");
    const integers = { dtype: "uint8", shape: [1], data: new Uint8Array(1) };
    await expectError(() => quantize(integers, { step: 1 }), "INVALID_ARGUMENT", /not for uint8/);
    await expectError(() => dequantize(integers), "INVALID_ARGUMENT", /decimals or step/);
    await expectError(() => dequantize(doubles(1), { step: 1 }), "INVALID_ARGUMENT", /only integers/);
  });
});
