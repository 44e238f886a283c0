import { expect } from "chai";
import fc from "fast-check";
import { writeFileSync } from "node:fs";
import { diff } from "../../dist/index.js";
import { useScratch } from "../support/helpers.js";
import { sweepSize } from "../support/sweep.js";
import { floats, put, ramp } from "./support.js";

describe("diff", () => {
  const at = useScratch();
  const compare = async (a, b, optionsB) =>
    diff(await put(at("a.ra"), a, { overwrite: true }), await put(at("b.ra"), b, { overwrite: true, ...optionsB }));
  const list = (dtype, data) => ({ dtype, shape: [data.length], data });

  it("agrees with plain arithmetic across dtypes and codecs", async () => {
    const pairs = fc.array(fc.tuple(fc.integer({ min: -9, max: 9 }), fc.integer({ min: -2, max: 2 })), {
      minLength: 1,
    });
    const property = fc.asyncProperty(pairs, async (values) => {
      const a = list(
        "int16",
        Int16Array.from(values, ([value]) => value),
      );
      const b = list(
        "float32",
        Float32Array.from(values, ([value, change]) => value + change),
      );
      const gaps = values.map(([, change]) => Math.abs(change));
      const { equal, differences } = await compare(a, b, { codec: "fast" });
      const most = Math.max(...gaps);
      expect(equal).to.equal(most === 0);
      expect(differences).to.include({ count: gaps.filter(Boolean).length, l1: gaps.reduce((x, y) => x + y) });
      expect(differences.l2).to.be.closeTo(Math.hypot(...gaps), 1e-9);
      expect(differences.first?.index).to.deep.equal(most ? [gaps.findIndex(Boolean)] : undefined);
      expect(differences.largest).to.deep.equal(most ? { index: [gaps.indexOf(most)], difference: most } : undefined);
    });
    await fc.assert(property, { seed: 2, numRuns: sweepSize(25, 10) });
  });

  it("names the index of a difference in a later block", async () => {
    const a = ramp(3, 1000, 800);
    const b = ramp(3, 1000, 800);
    b.data[2 * 800000 + 900 * 800 + 5] ^= 4;
    const { differences } = await compare(a, b, { codec: "fast" });
    expect(differences).to.deep.include({ count: 1, largest: { index: [2, 900, 5], difference: 4 } });
  });

  it("is exact for 64-bit integers, also against floats", async () => {
    const big = list("uint64", BigUint64Array.of(2n ** 64n - 1n, 2n ** 53n + 1n));
    const near = await compare(big, list("uint64", BigUint64Array.of(2n ** 64n - 2n, 2n ** 53n + 1n)));
    expect(near.differences).to.deep.include({
      count: 1,
      l1: 1,
      first: { index: [0], a: 2n ** 64n - 1n, b: 2n ** 64n - 2n },
    });
    expect((await compare(big, floats(2 ** 64, 2 ** 53))).differences).to.include({ count: 2, l1: 2 });
    const far = await compare(big, list("int64", BigInt64Array.of(-2n, 0n)));
    expect(far.differences.largest.difference).to.equal(2n ** 64n + 1n);
  });

  it("takes NaN as equal to NaN, and keeps what it cannot measure out of the norms", async () => {
    const { differences } = await compare(
      floats(NaN, NaN, Infinity, Infinity, 0, 1),
      floats(NaN, 1, Infinity, 5, -0, 4),
    );
    expect(differences).to.include({ count: 4, unmeasured: 2, bitsOnly: 1, l1: 3, l2: 3 });
    expect((await compare(floats(NaN, -0), list("float32", Float32Array.of(NaN, -0)))).equal).to.equal(true);
    expect((await compare(floats(-0), list("int8", Int8Array.of(0)))).equal).to.equal(true);
    const nan = (bits) => list("float16", Uint16Array.of(bits));
    expect((await compare(nan(0x7e00), nan(0x7e01))).differences).to.include({ count: 1, bitsOnly: 1 });
  });

  it("measures huge differences without overflow", async () => {
    expect((await compare(floats(3e200, 4e200), floats(0, 0))).differences.l2).to.be.closeTo(5e200, 1e186);
  });

  it("measures complex values by magnitude", async () => {
    const { differences } = await compare(
      { dtype: "complex64", shape: [2], data: Float32Array.of(1, 0, 4, -4) },
      floats(1, 1),
    );
    expect(differences).to.deep.include({ count: 1, l1: 5, first: { index: [1], a: "4-4i", b: 1 } });
  });

  it("compares records by their bytes, and with nothing else", async () => {
    const records = (...bytes) => ({ dtype: "void16", shape: [2], data: Uint8Array.from(bytes) });
    const { differences } = await compare(records(1, 2, 3, 4), records(1, 2, 3, 255));
    expect(differences).to.deep.include({ count: 1, first: { index: [1], a: "0x0304", b: "0x03ff" } });
    expect(await compare(records(0, 0, 1, 0), ramp(2))).to.include({ equal: false, mismatch: "dtype" });
  });

  it("tells shapes and subarrays apart, and only notes metadata", async () => {
    const ragged = (cut) => ({
      ...ramp(4),
      indices: [
        [0, cut],
        [cut, 4],
      ],
    });
    expect(await compare(ramp(2, 3), ramp(3, 2))).to.include({ equal: false, mismatch: "shape" });
    expect(await compare(ragged(1), ragged(2))).to.include({ equal: false, mismatch: "subarrays" });
    expect(await compare(ragged(1), ramp(4))).to.include({ equal: false, mismatch: "subarrays" });
    expect(await compare(ragged(1), { ...ragged(1), metadata: { a: 1 } })).to.include({
      equal: true,
      sameMetadata: false,
    });
  });

  it("compares a quantized file as floats", async () => {
    const { differences } = await compare(floats(0.5, 1.25), floats(0.5, 1.25), { step: 0.5 });
    expect(differences.first).to.deep.equal({ index: [1], a: 1.25, b: 1 });
  });

  it("applies a flat layout only to the input that needs one", async () => {
    writeFileSync(at("a.bin"), ramp(6).data);
    const flat = { dtype: "uint16", shape: [2, 3] };
    expect((await diff(at("a.bin"), await put(at("b.darr"), ramp(2, 3)), { flat })).equal).to.equal(true);
    expect((await diff(await put(at("b.npy"), ramp(2, 3)), at("a.bin"), { flat })).equal).to.equal(true);
  });
});
