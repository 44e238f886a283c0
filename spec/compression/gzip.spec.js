import { expect } from "chai";
import { gunzipSync, gzipSync } from "node:zlib";
import { unwrap, wrap } from "../../dist/compression/wrappers.js";
import { peekContent } from "../../dist/formats/wrapped.js";
import { collect, expectError } from "../support/helpers.js";
import { noise, watchedSource } from "../support/ra.js";

function* cut(bytes, step) {
  for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
}
const expand = (bytes, step = 1000, options = {}) =>
  collect({ blocks: () => unwrap("gzip", cut(bytes, step), options) });
const compress = (bytes, step) => collect({ blocks: () => wrap("gzip", cut(bytes, step)) });

describe("gzip", () => {
  it("passes over a header's optional parts and zero padding", async () => {
    const plain = gzipSync("hello");
    const optional = Buffer.from("\x02\x00xyname\x00comment\x00", "latin1");
    const file = Buffer.concat([plain.subarray(0, 10), optional, plain.subarray(10), Buffer.alloc(600)]).fill(28, 3, 4);
    for (const step of [1, 1000]) expect(String(await expand(file, step))).to.equal("hello");
  });

  it("writes what zlib reads, with the same bytes however the input is cut", async () => {
    for (const bytes of [noise(0), noise(2 ** 18, 1, 3), Buffer.concat([noise(300_000), noise(400_000, 1, 4)])]) {
      const file = await compress(bytes, 70_001);
      expect(gunzipSync(file).equals(bytes)).to.equal(true);
      expect((await compress(bytes, 2 ** 20)).equals(file)).to.equal(true);
    }
  });

  it("names the file that is damaged", async () => {
    await expectError(() => expand(gzipSync("hello").with(-1, 1), 9, { file: "a.gz" }), "CORRUPT", /^a.gz: .*checksum/);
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
    expect(await peekContent(source, "gzip", 600)).to.deep.equal(bytes.subarray(0, 600));
    expect(source.bytesRead()).to.be.below(10_000);
    expect(await peekContent(watchedSource(gzipSync("ab")), "gzip", 600)).to.deep.equal(Uint8Array.of(97, 98));
  });
});
