import { expect } from "chai";
import fc from "fast-check";
import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import * as inNode from "../../dist/compression/deflate/zlib-node.js";
import * as portable from "../../dist/compression/deflate/zlib-portable.js";
import { outcomeOf } from "../fuzz/fuzzer.js";
import { collect, expectError } from "../support/helpers.js";
import { noise } from "../support/ra.js";
import { sweepSize } from "../support/sweep.js";

const DEFLATERS = { raw: deflateRawSync, zlib: deflateSync, gzip: gzipSync };

function* cut(bytes, step) {
  for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
}

const ways = Object.entries({ "node:zlib": inNode, pako: portable }).flatMap(([name, { inflate, inflateAll }]) => [
  [`${name}, in pieces`, (bytes, framing, step = 7) => collect({ blocks: () => inflate(cut(bytes, step), framing) })],
  [`${name}, at once`, async (bytes, framing) => Buffer.from(inflateAll(bytes, framing, 2 ** 30))],
]);

for (const [name, expand] of ways) {
  describe(`inflating with ${name}`, () => {
    it("undoes zlib however the input is cut up or padded", async () => {
      const part = fc.tuple(fc.uint8Array({ minLength: 1 }), fc.nat(200_000), fc.integer({ min: 1, max: 9 }));
      const inputs = [fc.constantFrom("raw", "zlib", "gzip"), fc.array(part, { minLength: 1, maxLength: 3 })];
      const cuts = [fc.integer({ min: 1, max: 300 }), fc.nat(9)];
      const property = fc.asyncProperty(...inputs, ...cuts, async (framing, parts, step, padding) => {
        const plain = parts
          .slice(0, framing === "gzip" ? 3 : 1)
          .map(([pattern, length]) => Buffer.alloc(length, pattern));
        const members = plain.map((bytes, at) => DEFLATERS[framing](bytes, { level: parts[at][2] }));
        const file = Buffer.concat([...members, Buffer.alloc(padding, framing === "gzip" ? 0 : 7)]);
        expect((await expand(file, framing, step)).equals(Buffer.concat(plain))).to.equal(true);
      });
      await fc.assert(property, { seed: 1, numRuns: sweepSize(60, 15) });
    });

    it("reports every cut, and a wrong checksum or length", async () => {
      for (const [framing, code, places] of [
        ["zlib", "CORRUPT", [-1]],
        ["gzip", "TRUNCATED", [-8, -1]],
      ]) {
        const file = DEFLATERS[framing](noise(200, 1, 4));
        for (let length = 0; length < file.length; length++) {
          await expectError(() => expand(file.subarray(0, length), framing, 50), code);
        }
        for (const at of places)
          await expectError(() => expand(file.with(at, file.at(at) ^ 1), framing), "CORRUPT", /checksum/);
      }
    });

    it("refuses other bytes after a gzip stream, also behind zeros", async () => {
      for (const rest of ["a signature", "\0".repeat(30) + "a signature"]) {
        await expectError(() => expand(Buffer.concat([gzipSync("one"), Buffer.from(rest)]), "gzip"), "CORRUPT");
      }
    });
  });
}

describe("inflating at once", () => {
  it("gives up past the length that is allowed", () => {
    for (const { inflateAll } of [inNode, portable]) {
      const lengths = [100, 4999, 5000].map((most) => inflateAll(deflateSync(noise(5000)), "zlib", most)?.length);
      expect(lengths).to.deep.equal([undefined, undefined, 5000]);
    }
  });
});

describe("the small gunzip for browsers", () => {
  it("reads any members, with or without padding", () => {
    const parts = fc.array(fc.tuple(fc.oneof(fc.nat(2), fc.nat(40_000)), fc.nat(9)), { minLength: 1, maxLength: 4 });
    const property = fc.property(parts, fc.nat(20), (members, padding) => {
      const plain = members.map(([length]) => noise(length, 1, 16));
      const file = Buffer.concat([
        ...plain.map((part, at) => gzipSync(part, { level: members[at][1] })),
        Buffer.alloc(padding),
      ]);
      expect(Buffer.concat(plain).equals(portable.gunzipAll(file, 2 ** 20))).to.equal(true);
    });
    fc.assert(property, { seed: 1, numRuns: sweepSize(200, 50) });
  });

  it("refuses each cut, and gives no wrong bytes for a changed one", async () => {
    const members = [gzipSync("one one one"), gzipSync("two")];
    const file = Buffer.concat(members);
    const outcome = (bytes) => outcomeOf(() => String(Buffer.from(portable.gunzipAll(bytes, 1000))));
    for (let at = 1; at < file.length; at++) {
      expect((await outcome(file.subarray(0, at))).values).to.equal(
        at === members[0].length ? "one one one" : undefined,
      );
      expect((await outcome(file.with(at, file[at] ^ 4))).values).to.be.oneOf([undefined, "one one onetwo"]);
    }
    expect(portable.gunzipAll(file, 13)).to.equal(undefined);
  });
});
