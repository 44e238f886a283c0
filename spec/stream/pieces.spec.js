import { expect } from "chai";
import fc from "fast-check";
import { Cursor } from "../../dist/stream/bytes/cursor.js";
import { inPiecesOf } from "../../dist/stream/bytes/pieces.js";

const lengths = (min) => fc.array(fc.integer({ min, max: 20 }), { minLength: 1 });
const counting = (length) => Array.from({ length }, (_, at) => at % 256);
const sum = (numbers) => numbers.reduce((a, b) => a + b);

/** Counts up, in blocks that all use one buffer. */
async function* reusing(blockLengths) {
  const buffer = new Uint8Array(20);
  const all = counting(sum(blockLengths));
  for (const length of blockLengths) {
    buffer.fill(99).set(all.splice(0, length));
    yield buffer.subarray(0, length);
  }
}

describe("blocks that share a buffer", () => {
  it("are cut into pieces of any lengths", async () => {
    const property = fc.asyncProperty(lengths(0), lengths(1), async (given, wanted) => {
      const all = counting(sum(given));
      let number = 0;
      for await (const piece of inPiecesOf((at) => wanted[at % wanted.length], reusing(given))) {
        expect([...piece]).to.deep.equal(all.splice(0, wanted[number++ % wanted.length]));
      }
      expect(all).to.deep.equal([]);
    });
    await fc.assert(property, { seed: 1 });
  });

  it("are taken by a cursor in any amounts, up to their end", async () => {
    const property = fc.asyncProperty(lengths(0), lengths(0), async (given, wanted) => {
      const cursor = new Cursor(reusing(given));
      const all = counting(sum(given));
      for (const [number, length] of wanted.entries()) {
        const taken = await (number % 2 ? cursor.take(length) : cursor.fill(new Uint8Array(length))).catch((e) => e);
        if (length > all.length) return void expect(taken.code).to.equal("TRUNCATED");
        expect([...taken]).to.deep.equal(all.splice(0, length));
      }
    });
    await fc.assert(property, { seed: 1 });
  });
});
