import { expect } from "chai";
import fc from "fast-check";
import { deflateSync } from "node:zlib";
import { inflateZlib } from "../../dist/compression/inflate.js";
import { collect, expectError } from "../support/helpers.js";

function inflateInPieces(bytes, size) {
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );
  return collect({ blocks: () => inflateZlib(pieces) });
}

describe("inflateZlib", () => {
  it("undoes zlib however the input is cut up or padded", async () => {
    const inputs = [
      fc.uint8Array({ minLength: 1, size: "medium" }),
      fc.nat(30000),
      fc.nat(9),
      fc.integer({ min: 1, max: 20000 }),
      fc.nat(9),
    ];
    const property = fc.asyncProperty(...inputs, async (pattern, length, level, size, padding) => {
      const plain = Buffer.alloc(length, pattern);
      const padded = Buffer.concat([deflateSync(plain, { level }), Buffer.alloc(padding)]);
      expect((await inflateInPieces(padded, size)).equals(plain)).to.equal(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("reports every cut, and a wrong checksum", async () => {
    const stored = deflateSync(Buffer.alloc(70000, 255));
    for (let length = 0; length < stored.length; length++)
      await expectError(() => inflateInPieces(stored.subarray(0, length), 7), "CORRUPT");
    stored[stored.length - 1] ^= 1;
    await expectError(() => inflateInPieces(stored, 7), "CORRUPT", /Adler-32/);
  });
});
