import { expect } from "chai";
import fc from "fast-check";
import Long from "long";
import { toNdArray } from "../../dist/array/ndarray.js";
import { encodeValues, inferType } from "../../dist/array/values/encode.js";
import { toNested } from "../../dist/array/values/nested.js";
import { elementTypeOf } from "../../dist/array/records.js";
import { expectError } from "../support/helpers.js";
import { sweepSize } from "../support/sweep.js";

function roundTrip(values, dtype) {
  const type = elementTypeOf(dtype);
  const { shape, bytes } = encodeValues(values, type);
  return toNested(toNdArray({ ...type, shape }, bytes));
}

describe("values written by hand", () => {
  it("are kept if the integer type holds them, and refused otherwise", () => {
    const integers = fc.tuple(
      fc.constantFrom(8, 16, 24, 32, 64, 128),
      fc.constantFrom(-1n, 0n, 1n, 2n),
      fc.bigInt(-2n, 2n),
      fc.boolean(),
    );
    fc.assert(
      fc.property(integers, ([bits, halves, nudge, isSigned]) => {
        const value = halves * 2n ** BigInt(bits - 1) + nudge;
        const store = () => BigInt(roundTrip(value, `${isSigned ? "" : "u"}int${bits}`));
        if ((isSigned ? BigInt.asIntN : BigInt.asUintN)(bits, value) === value) expect(store()).to.equal(value);
        else expect(store).to.throw(/does not fit/);
      }),
      { seed: 1, numRuns: sweepSize(1000, 250) },
    );
  });

  it("round to a float, but do not overflow it", async () => {
    expect(roundTrip([0.1, NaN, -Infinity, -0], "float32")).to.deep.equal([Math.fround(0.1), NaN, -Infinity, -0]);
    await expectError(
      () =>
        roundTrip(
          [
            [1, 2],
            [3, 70000],
          ],
          "float16",
        ),
      "LOSSY",
      /70000 at \[1, 1\]/,
    );
    await expectError(() => roundTrip(2n ** 53n + 1n, "float64"), "LOSSY");
  });

  it("may mix lists, typed arrays and Longs", () => {
    expect(roundTrip([Uint8Array.of(1, 2), [Long.MAX_VALUE, true]], "int64")).to.deep.equal([
      [1n, 2n],
      [2n ** 63n - 1n, 1n],
    ]);
    expect(roundTrip([[[], []]], "int8")).to.deep.equal([[[], []]]);
    expect(roundTrip(Float32Array.of(1, 2), "complex64")).to.deep.equal([{ re: 1, im: 2 }]);
  });

  it("must be even, and unambiguous", async () => {
    for (const values of [
      [[1, 2], [3]],
      [1, [2]],
      [[1], 2],
      [Int8Array.of(1), Int8Array.of(1, 2)],
    ]) {
      await expectError(() => roundTrip(values, "int8"), "INVALID_ARGUMENT", /uneven/);
    }
    await expectError(
      () => roundTrip(Uint16Array.of(1), "float16"),
      "INVALID_ARGUMENT",
      /uint16 numbers or the bits of float16/,
    );
    const loop = [];
    await expectError(() => roundTrip((loop[0] = loop), "int8"), "INVALID_ARGUMENT", /too deeply/);
  });

  it("get a dtype from what they are", () => {
    const samples = [[1], [1, 2n], [true], [1, { re: 0, im: 1 }], [Int16Array.of(1)], [Int16Array.of(1), [0.5]]];
    expect(samples.map((values) => inferType(values).dtype)).to.deep.equal([
      "float64",
      "int64",
      "bool",
      "complex128",
      "int16",
      "float64",
    ]);
  });

  it("make packed records by their fields' names", async () => {
    const layout = { id: "uint8", at: { dtype: "int16", shape: [2] } };
    const records = [{ at: [1, -2], id: 7 }];
    expect([...encodeValues(records, elementTypeOf(layout)).bytes]).to.deep.equal([7, 1, 0, 254, 255]);
    expect(roundTrip(records, layout)).to.deep.equal(records);
    await expectError(() => roundTrip({ id: 1 }, layout), "INVALID_ARGUMENT", /just id, at/);
    await expectError(() => roundTrip({ id: 256, at: [0, 0] }, layout), "LOSSY", /field "id"/);
  });
});
