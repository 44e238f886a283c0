import { expect } from "chai";
import fc from "fast-check";
import { gunzipSync, gzipSync } from "node:zlib";
import { gunzip, gzip, peekGzip } from "../../dist/compression/gzip.js";
import { collect, expectError } from "../support/helpers.js";
import { noise, watchedSource } from "../support/ra.js";

function* cut(bytes, step) {
  for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
}
const expand = (bytes, step = 1000, options = {}) => collect({ blocks: () => gunzip(cut(bytes, step), options) });
const compress = (bytes, step) => collect({ blocks: () => gzip(cut(bytes, step)) });

describe("gzip", () => {
  it("reads zlib's members however the input is cut", async () => {
    const member = fc.tuple(fc.nat(3000), fc.constantFrom(1, 5, 256), fc.nat(9));
    const property = fc.asyncProperty(
      fc.array(member, { minLength: 1, maxLength: 3 }),
      fc.integer({ min: 1, max: 90 }),
      async (members, step) => {
        const parts = members.map(([length, range]) => noise(length, 1, range));
        const file = Buffer.concat(
          parts.map((part, index) => gzipSync(part, { level: members[index][2], memLevel: 1 })),
        );
        expect((await expand(file, step)).equals(Buffer.concat(parts))).to.equal(true);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it("passes over a header's optional parts and zero padding", async () => {
    const plain = gzipSync("hello");
    const optional = Buffer.from("\x02\x00xyname\x00comment\x00cc", "latin1");
    const file = Buffer.concat([plain.subarray(0, 10), optional, plain.subarray(10), Buffer.alloc(600)]).fill(30, 3, 4);
    for (const step of [1, 1000]) expect(String(await expand(file, step))).to.equal("hello");
  });

  it("writes what zlib reads, with the same bytes however the input is cut", async () => {
    for (const bytes of [noise(0), noise(2 ** 18, 1, 3), Buffer.concat([noise(300_000), noise(400_000, 1, 4)])]) {
      const file = await compress(bytes, 70_001);
      expect(gunzipSync(file).equals(bytes)).to.equal(true);
      expect((await compress(bytes, 2 ** 20)).equals(file)).to.equal(true);
    }
  });

  it("notices a cut, a wrong checksum, a wrong length and other bytes at the end", async () => {
    const file = gzipSync(noise(200, 1, 4));
    for (let length = 0; length < file.length; length++)
      await expectError(() => expand(file.subarray(0, length)), "TRUNCATED");
    for (const at of [file.length - 8, file.length - 1]) {
      await expectError(
        () => expand(Buffer.from(file).fill(file[at] ^ 1, at, at + 1), 9, { file: "a.gz" }),
        "CORRUPT",
        /^a.gz: .*checksum/,
      );
    }
    await expectError(() => expand(Buffer.concat([file, Buffer.from("a signature, appended")])), "CORRUPT");
  });

  it("stops at the limit", async () => {
    const limits = { maxDecompressedBytes: 1000 };
    await expectError(
      () => expand(gzipSync(Buffer.alloc(5000)), 10, { limits }),
      "LIMIT_EXCEEDED",
      /maxDecompressedBytes/,
    );
  });

  it("peeks without reading far", async () => {
    const bytes = noise(500_000, 1, 16);
    const source = watchedSource(gzipSync(bytes));
    expect(await peekGzip(source, 600)).to.deep.equal(bytes.subarray(0, 600));
    expect(source.bytesRead()).to.be.below(10_000);
    expect(await peekGzip(watchedSource(gzipSync("ab")), 600)).to.deep.equal(Uint8Array.of(97, 98));
  });
});
