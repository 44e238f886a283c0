import { expect } from "chai";
import fc from "fast-check";
import { compareCodecs, encodeRa } from "../../dist/index.js";
import { intersectBoxes, wholeBox } from "../../dist/array/selecting/box.js";
import { elementCount } from "../../dist/array/shape.js";
import { sampleBoxes, sumComparisons } from "../../dist/ops/compare/compare-files.js";
import { expectError, seededRandom } from "../support/helpers.js";

const random = seededRandom(8);
const IMAGE = {
  dtype: "uint16",
  shape: [30, 40],
  data: Uint16Array.from({ length: 1200 }, (_, at) => at + 9 * random()),
};
const floats = (...values) => ({ dtype: "float64", shape: [values.length], data: Float64Array.from(values) });
const codecsOf = (list) => list.map(({ codec }) => codec);

describe("compareCodecs", () => {
  it("reports the sizes of real files, without metadata", async () => {
    const { values, rawBytes, results, skipped } = await compareCodecs({ ...IMAGE, metadata: { note: "left out" } });
    expect({ values, rawBytes, skipped }).to.deep.equal({ values: 1200, rawBytes: 2400, skipped: [] });
    expect(codecsOf(results)).to.deep.equal(["raw", "varint", "lz4", "gzip", "varint+gzip", "fast", "balanced", "max"]);
    for (const { codec, bytes, ratio, bitsPerValue, encodeSpeed, decodeSpeed } of results) {
      if (codec.endsWith("gzip")) expect(bytes).to.be.below(2400);
      else expect(bytes).to.equal(encodeRa(IMAGE, { codec }).length);
      expect([ratio, bitsPerValue]).to.deep.equal([2400 / bytes, bytes / 150]);
      expect(encodeSpeed * decodeSpeed).to.be.finite.and.above(0);
    }
  });

  it("skips varints for floats, unless they are rounded, and then measures the error", async () => {
    const array = floats(0.125, 1.5, -2.75);
    expect(codecsOf((await compareCodecs(array)).skipped)).to.deep.equal(["varint", "varint+gzip"]);
    expect(await compareCodecs(array, { step: 0.5 })).to.deep.include({ skipped: [], maxError: 0.25, rawBytes: 24 });
  });

  it("leaves rounded NaN and infinities to the packed codecs", async () => {
    const { results, maxError } = await compareCodecs(floats(NaN, Infinity, 0.25), { decimals: 0 });
    expect([codecsOf(results), maxError]).to.deep.equal([["fast", "balanced", "max"], 0.25]);
  });

  it("refuses a wrong call and an empty array, and stops on a signal", async () => {
    await expectError(() => compareCodecs(IMAGE, { codecs: ["zip"] }), "INVALID_ARGUMENT", /varint\+gzip/);
    await expectError(() => compareCodecs(IMAGE, { decimals: 1 }), "INVALID_ARGUMENT", /uint16/);
    await expectError(() => compareCodecs(floats()), "UNSUPPORTED", /no values/);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await expectError(() => compareCodecs(IMAGE, options), "ABORTED");
  });
});

describe("comparing on many or large arrays", () => {
  it("adds up bytes and seconds, not ratios and speeds", () => {
    const part = (rawBytes, bytes, speed) => {
      const results = [{ codec: "fast", bytes, encodeSpeed: speed, decodeSpeed: 2 * speed }];
      return { values: rawBytes, rawBytes, results, skipped: [] };
    };
    expect(sumComparisons([part(100, 50, 100), part(300, 30, 75)]).results).to.deep.equal([
      { codec: "fast", bytes: 80, ratio: 5, bitsPerValue: 1.6, encodeSpeed: 80, decodeSpeed: 160 },
    ]);
  });

  it("samples separate parts, within the array and within the amount", () => {
    const shapes = fc.array(fc.integer({ min: 1, max: 5000 }), { maxLength: 4 });
    const property = fc.property(shapes, fc.integer({ min: 2, max: 2 ** 25 }), (shape, most) => {
      const boxes = sampleBoxes({ dtype: "uint16", shape }, most);
      expect(2 * boxes.reduce((sum, box) => sum + elementCount(box.shape), 0)).to.be.within(1, most);
      for (const [number, box] of boxes.entries()) {
        expect(intersectBoxes(box, wholeBox(shape))).to.deep.equal(box);
        for (const other of boxes.slice(0, number)) expect(intersectBoxes(box, other).shape).to.include(0);
      }
    });
    fc.assert(property, { seed: 9 });
  });

  it("spreads the sample over planes and places", () => {
    const starts = sampleBoxes({ dtype: "uint16", shape: [800, 2048, 2048] }, 2 ** 24).map(({ start }) => start);
    expect(starts.map(([plane]) => Math.floor(plane / 100))).to.deep.equal([0, 1, 2, 3, 4, 5, 6, 7]);
    expect(new Set(starts.map((start) => start.slice(1).join())).size).to.be.above(3);
  });
});
