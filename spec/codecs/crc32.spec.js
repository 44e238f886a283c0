import { expect } from "chai";
import fc from "fast-check";
import { crc32 as zlibCrc32 } from "node:zlib";
import { crc32 } from "../../dist/codecs/crc32.js";
import { seededRandom } from "../support/helpers.js";

describe("crc32", () => {
  it("agrees with zlib at any length and seed", () => {
    const random = seededRandom(1);
    const bytes = Uint8Array.from({ length: 300000 }, () => random() * 256);
    const lengths = fc.oneof(fc.nat(40), fc.integer({ min: 9580, max: 9640 }), fc.nat(bytes.length));
    const property = fc.property(lengths, fc.nat(2 ** 32 - 1), (length, seed) => {
      expect(crc32(bytes.subarray(0, length), seed)).to.equal(zlibCrc32(bytes.subarray(0, length), seed));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
