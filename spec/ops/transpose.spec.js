import { expect } from "chai";
import fc from "fast-check";
import { readdirSync } from "node:fs";
import { transposeStream } from "../../dist/stream/transforms/transpose.js";
import { collect, expectError, seededRandom, useScratch } from "../support/helpers.js";
import { sweepSize } from "../support/sweep.js";

function plainTranspose(bytes, shape, itemSize) {
  const result = Buffer.alloc(bytes.length);
  for (let from = 0; from < bytes.length / itemSize; from++) {
    let rest = from;
    let to = 0;
    for (const length of shape.toReversed()) {
      to = to * length + (rest % length);
      rest = Math.floor(rest / length);
    }
    result.set(bytes.subarray(from * itemSize, (from + 1) * itemSize), to * itemSize);
  }
  return result;
}

/** Can be read once, in order, and reuses its buffer. */
function forwardOnly(bytes, header, blockBytes) {
  let passes = 0;
  async function* blocks() {
    expect(++passes).to.equal(1);
    const buffer = new Uint8Array(blockBytes);
    for (let at = 0; at < bytes.length; at += blockBytes) {
      const part = bytes.subarray(at, at + blockBytes);
      buffer.set(part);
      yield buffer.subarray(0, part.length);
    }
  }
  return { name: "input", header, blocks };
}

describe("transposeStream", () => {
  const at = useScratch();

  it("matches a plain transposition for any shape, width and slab, in one pass and leaving no file", async () => {
    const shapes = fc.array(fc.integer({ min: 0, max: 6 }), { maxLength: 4 });
    const property = fc.asyncProperty(
      shapes,
      fc.constantFrom(1, 2, 3, 8, 12),
      fc.integer({ min: 8, max: 300 }),
      async (shape, itemSize, slabBytes) => {
        const random = seededRandom(slabBytes);
        const bytes = Uint8Array.from({ length: shape.reduce((a, b) => a * b, itemSize) }, () => random() * 256);
        const input = forwardOnly(bytes, { dtype: `void${8 * itemSize}`, shape }, 7 * itemSize);
        const output = transposeStream(input, { near: at("out.ra"), slabBytes });
        expect(output.header.shape).to.deep.equal(shape.toReversed());
        expect(await collect(output)).to.deep.equal(plainTranspose(bytes, shape, itemSize));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: sweepSize(120, 30) });
    expect(readdirSync(at())).to.deep.equal([]);
  });

  it("notices an input that ends early", async () => {
    const input = forwardOnly(new Uint8Array(90), { dtype: "uint8", shape: [10, 10] }, 10);
    await expectError(
      () => collect(transposeStream(input, { near: at("out.ra"), slabBytes: 20 })),
      "MISMATCH",
      /fewer/,
    );
  });
});
