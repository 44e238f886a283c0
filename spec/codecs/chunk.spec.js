import { expect } from "chai";
import fc from "fast-check";
import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { KINDS, uniformFloats } from "../../bench/kinds.js";
import { bytesOf } from "../../dist/array/bytes.js";
import { NAMED_DTYPES } from "../../dist/array/dtype.js";
import { decodeChunk, encodeChunk } from "../../dist/codecs/chunk.js";
import { decodeRa, encodeRa, read } from "../../dist/index.js";
import { expectError, seededRandom } from "../support/helpers.js";
import { needShared, SHARED } from "../support/needs.js";
import { patternedBytes, PATTERNS } from "../support/patterns.js";
import { sweepSize } from "../support/sweep.js";

const CODECS = ["fast", "balanced", "max"];

function pack(values, tile, codec) {
  const { method, payload } = encodeChunk(values, tile, codec);
  return { method, payload: payload.slice() };
}

const tiles = fc.record({
  dtype: fc.constantFrom(...NAMED_DTYPES, "uint8", "uint16", "int16", "void40", "void800"),
  shape: fc.oneof(
    fc.array(fc.integer({ min: 1, max: 9 }), { maxLength: 4 }),
    fc.tuple(fc.integer({ min: 1, max: 3000 })),
    fc.tuple(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 7, max: 41 }), fc.integer({ min: 7, max: 41 })),
    fc.tuple(
      fc.integer({ min: 1, max: 3 }),
      fc.integer({ min: 8, max: 30 }),
      fc.integer({ min: 8, max: 30 }),
      fc.integer({ min: 2, max: 4 }),
    ),
  ),
});
const cases = fc.record({ tile: tiles, pattern: fc.constantFrom(...Object.keys(PATTERNS)), seed: fc.nat() });

describe("chunk methods", () => {
  for (const codec of CODECS) {
    it(`${codec} returns every bit of any dtype, shape and pattern, and never grows them`, () => {
      const methods = new Set();
      const property = fc.property(cases, ({ tile, pattern, seed }) => {
        const values = patternedBytes(tile, pattern, seed);
        const chunk = pack(values, tile, codec);
        methods.add(chunk.method);
        expect(chunk.payload.length).to.be.at.most(values.length);
        expect(Buffer.compare(decodeChunk(chunk, tile), values)).to.equal(0);
      });
      fc.assert(property, { seed: 7, numRuns: codec === "max" ? sweepSize(600, 200) : sweepSize(2500, 500) });
      expect([...methods]).to.include.members([0, 1, 2, 3, 4 + CODECS.indexOf(codec)]);
    });

    it(`${codec} gives the same bytes whatever an earlier call left in memory`, () => {
      const noisy = { dtype: "uint16", shape: [100, 200] };
      const property = fc.property(cases, ({ tile, pattern, seed }) => {
        const values = patternedBytes(tile, pattern, seed);
        const first = pack(values, tile, codec);
        pack(patternedBytes(noisy, "smooth", seed), noisy, "balanced");
        pack(patternedBytes(noisy, "noise", seed), noisy, "fast");
        expect(pack(values, tile, codec)).to.deep.equal(first);
      });
      fc.assert(property, { seed: 8, numRuns: sweepSize(200, 30) });
    });
  }

  it("keeps NaN payloads, -0 and infinities among whole floats", () => {
    const data = Float64Array.from({ length: 1600 }, (_, index) => index % 37);
    for (const bits of [0x7ff0000000000001n, 0xfff8000000abcdefn, 0x8000000000000000n, 0xfff0000000000000n]) {
      new BigUint64Array(data.buffer)[801] = bits;
      for (const codec of CODECS) {
        const back = decodeRa(encodeRa({ dtype: "float64", shape: [40, 40], data }, { codec }));
        expect(Buffer.compare(bytesOf(back.data), bytesOf(data))).to.equal(0);
      }
    }
  });

  it("refuses an unknown method by name", async () => {
    const decode = () => decodeChunk({ method: 7, payload: new Uint8Array(1) }, { dtype: "uint8", shape: [4] });
    await expectError(decode, "UNSUPPORTED", /method 7/);
  });

  it("turns a cut payload into our error, and decodes the next chunk", async () => {
    const tile = { dtype: "uint16", shape: [80, 80] };
    const values = patternedBytes(tile, "smooth", 1);
    for (const codec of CODECS) {
      const chunk = pack(values, tile, codec);
      await expectError(() => decodeChunk({ ...chunk, payload: chunk.payload.subarray(0, -9) }, tile), "CORRUPT");
      expect(Buffer.compare(decodeChunk(chunk, tile), values)).to.equal(0);
    }
  });
});

describe("packed sizes", () => {
  const ratioOf = (array, options) => array.data.byteLength / encodeRa(array, options).length;

  for (const [name, make] of Object.entries(KINDS)) {
    it(`balanced does not lose to gzip on: ${name}`, () => {
      const array = make();
      const header = 48 + 8 * array.shape.length;
      expect(encodeRa(array, { codec: "balanced" }).length).to.be.at.most(header + gzipSync(array.data).length);
    });
  }

  it("stores uniform floats at three decimals close to their entropy", () => {
    expect(ratioOf(uniformFloats(), { codec: "varint", decimals: 3 })).to.be.at.least(4.12);
    expect(ratioOf(uniformFloats(), { codec: "balanced", decimals: 3 })).to.be.at.least(6.3);
  });

  it("spends nothing on low bits that never change, or on values that never occur", () => {
    const tile = { dtype: "uint16", shape: [200, 200] };
    const random = seededRandom(3);
    const levels = Uint16Array.from({ length: 40000 }, (_, index) => (index % 200) / 2 + 20 * random());
    const sizeOf = (data) => pack(bytesOf(data), tile, "balanced").payload.length;
    expect(sizeOf(levels.map((level) => level << 4))).to.equal(sizeOf(levels));
    expect(sizeOf(levels.map((level) => level * 257))).to.be.below(1.01 * sizeOf(levels));
  });

  it("beats its peers on the corpus by the promised margins", async function () {
    needShared(this);
    const peers = JSON.parse(readFileSync(`${SHARED}corpus/peers.json`, "utf8"));
    const names = readdirSync(`${SHARED}corpus`).filter((name) => name.endsWith(".npy"));
    const margins = { fast: 1, balanced: 1 };
    for (const name of names) {
      const array = await read(`${SHARED}corpus/${name}`);
      const peer = peers[name.slice(0, -4)];
      const balanced = encodeRa(array, { codec: "balanced" }).length;
      expect(balanced, name).to.be.at.most(peer.png.bytes);
      margins.balanced *= (peer["jpeg-ls"].bytes / balanced) ** (1 / names.length);
      margins.fast *= (peer["blosc-zstd-5"].bytes / encodeRa(array, { codec: "fast" }).length) ** (1 / names.length);
      if (array.data.byteLength < 2 ** 20) {
        expect(encodeRa(array, { codec: "max" }).length, name).to.be.below(peer["jpeg-xl-e9"].bytes / 1.02);
      }
    }
    expect(margins.fast).to.be.at.least(1.1);
    expect(margins.balanced).to.be.at.least(1.12);
  });
});
