import { expect } from "chai";
import fc from "fast-check";
import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { gaussian, KINDS, tabulate, uniformFloats } from "../../bench/kinds.js";
import { geometricMean } from "../../bench/report.js";
import { bytesOf } from "../../dist/array/bytes.js";
import { NAMED_DTYPES } from "../../dist/array/dtype.js";
import { decodeChunk, encodeChunk } from "../../dist/codecs/chunk.js";
import { decodeRa, encodeRa, read } from "../../dist/index.js";
import { expectError, seededRandom } from "../support/helpers.js";
import { needShared, SHARED } from "../support/needs.js";
import { patternedBytes, PATTERNS } from "../support/patterns.js";
import { sweep, sweepSize } from "../support/sweep.js";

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
    fc.tuple(fc.integer({ min: 2, max: 10 }), fc.integer({ min: 14, max: 24 }), fc.integer({ min: 5, max: 7 })),
    fc.tuple(fc.integer({ min: 200, max: 500 }), fc.integer({ min: 2, max: 12 })),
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
      fc.assert(property, { seed: 7, numRuns: codec === "max" ? sweepSize(600, 200) : sweepSize(2500, 250) });
      expect([...methods]).to.include.members([0, 1, 2, 3, 4 + CODECS.indexOf(codec), 7, 8, 9]);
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
    const decode = () => decodeChunk({ method: 10, payload: new Uint8Array(1) }, { dtype: "uint8", shape: [4] });
    await expectError(decode, "UNSUPPORTED", /method 10/);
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

  for (const [name, make] of sweep(Object.entries(KINDS), 5)) {
    it(`balanced does not lose to gzip on: ${name}`, () => {
      const array = make();
      const header = 48 + 8 * array.shape.length;
      expect(encodeRa(array, { codec: "balanced" }).length).to.be.at.most(header + gzipSync(array.data).length);
    });
  }

  it("fast finds a pattern that repeats", () => {
    expect(ratioOf(KINDS["1-D repeating pattern"](), { codec: "fast" })).to.be.above(100);
  });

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

  it("beats its peers on the instruments by the promised margins", async function () {
    needShared(this);
    const peers = JSON.parse(readFileSync(`${SHARED}instruments/peers.json`, "utf8"));
    const gains = { fast: [], balanced: [] };
    for (const [name, sizes] of Object.entries(peers)) {
      const array = await read(`${SHARED}instruments/${name}.npy`);
      const best = Math.min(...Object.values(sizes).map(({ bytes }) => bytes));
      gains.fast.push(sizes["blosc-zstd-5"].bytes / encodeRa(array, { codec: "fast" }).length);
      gains.balanced.push(best / encodeRa(array, { codec: "balanced" }).length);
    }
    expect(Math.min(...gains.fast)).to.be.at.least(0.95);
    expect(Math.min(...gains.balanced)).to.be.at.least(1);
    expect(geometricMean(gains.fast)).to.be.at.least(1.12);
    expect(geometricMean(gains.balanced)).to.be.at.least(1.07);
  });

  it("beats its peers on the corpus by the promised margins", async function () {
    needShared(this);
    const peers = JSON.parse(readFileSync(`${SHARED}corpus/peers.json`, "utf8"));
    const names = readdirSync(`${SHARED}corpus`).filter((name) => name.endsWith(".npy"));
    const margins = { fast: 1, balanced: 1 };
    const slowlyPacked = sweep(names, 3);
    for (const name of names) {
      const array = await read(`${SHARED}corpus/${name}`);
      const peer = peers[name.slice(0, -4)];
      const balanced = encodeRa(array, { codec: "balanced" }).length;
      expect(balanced, name).to.be.at.most(peer.png.bytes);
      margins.balanced *= (peer["jpeg-ls"].bytes / balanced) ** (1 / names.length);
      margins.fast *= (peer["blosc-zstd-5"].bytes / encodeRa(array, { codec: "fast" }).length) ** (1 / names.length);
      if (array.data.byteLength < 2 ** 20 && slowlyPacked.includes(name)) {
        expect(encodeRa(array, { codec: "max" }).length, name).to.be.below(peer["jpeg-xl-e9"].bytes / 1.02);
      }
    }
    expect(margins.fast).to.be.at.least(1.1);
    expect(margins.balanced).to.be.at.least(1.12);
  });
});

describe("data from instruments", () => {
  /** The bits for each value, once the array is known to come back. */
  function bitsOf({ data, ...tile }, codec) {
    const chunk = pack(bytesOf(data), tile, codec);
    expect(Buffer.compare(decodeChunk(chunk, tile), bytesOf(data))).to.equal(0);
    return (8 * chunk.payload.length) / data.length;
  }
  const gaussianBits = (deviation) => Math.log2(deviation * Math.sqrt(2 * Math.PI * Math.E));

  function poisson(rate, random) {
    let count = 0;
    for (let product = random(); product > Math.exp(-rate); product *= random()) count++;
    return count;
  }

  function poissonBits(rate) {
    let bits = 0;
    for (let count = 0, share = Math.exp(-rate); share > 1e-12; share *= rate / ++count)
      bits -= share * Math.log2(share);
    return bits;
  }

  for (const [dtype, gap] of [
    ["int32", -1],
    ["uint16", 65535],
    ["uint32", 2 ** 32 - 1],
  ]) {
    it(`fast codes ${dtype} counts near their entropy, and the gaps between modules for next to nothing`, () => {
      const random = seededRandom(1);
      for (const rate of [0.1, 1, 4]) {
        const frame = tabulate(dtype, [300, 400], (y, x) =>
          y % 150 < 15 || x % 200 < 8 ? gap : poisson(rate, random),
        );
        expect(bitsOf(frame, "fast"), `rate ${rate}`).to.be.below(0.9 * 0.96 * poissonBits(rate) + 0.05);
      }
    });
  }

  it("fast predicts a fixed pattern from the frame before, although each frame looks like noise", () => {
    const random = seededRandom(5);
    const pattern = Array.from({ length: 128 * 128 }, () => 1000 + 200 * random());
    const data = Uint16Array.from(
      { length: 8 * pattern.length },
      (_, at) => pattern[at % pattern.length] + 4 * random(),
    );
    const { payload } = pack(bytesOf(data), { dtype: "uint16", shape: [8, 128, 128] }, "fast");
    // The pattern alone has 7.6 bits, and what changes has about 3.
    expect((8 * payload.length) / data.length).to.be.below(5);
  });

  it("fast predicts a colour mosaic from the same colour, whether its sides are even or odd", () => {
    const random = seededRandom(2);
    const pixel = (y, x) => (1 + (x % 2) + 2 * (y % 2)) * (2000 + 900 * Math.sin(x / 70) * Math.cos(y / 50));
    for (const shape of [
      [200, 300],
      [200, 301],
      [201, 300],
      [201, 301],
    ]) {
      const mosaic = tabulate("uint16", shape, (y, x) => pixel(y, x) + 8 * gaussian(random));
      expect(bitsOf(mosaic, "fast"), String(shape)).to.be.below(gaussianBits(8) + 2.2);
    }
  });

  it("balanced predicts each band from the others, however many there are and wherever they lie", () => {
    const random = seededRandom(3);
    const ground = Array.from({ length: 80 * 80 }, () => 2000 * random());
    const pixel = (y, x, band) => 900 * (band % 5) + ground[80 * y + x] * (1 + 0.1 * (band % 3)) + 4 * gaussian(random);
    const most = (bands) => gaussianBits(4) + 1.6 + 9 / bands;
    for (const bands of [6, 24, 60]) {
      expect(bitsOf(tabulate("uint16", [80, 80, bands], pixel), "balanced"), `${bands} last`).to.be.below(most(bands));
    }
    const planes = tabulate("uint16", [12, 80, 80], (band, y, x) => pixel(y, x, band));
    expect(bitsOf(planes, "balanced")).to.be.below(most(12));
  });

  const hills = (y, x) => Math.sin(x / 9) * Math.cos(y / 13);

  it("balanced packs unrelated bands as well as their planes one by one, and keeps related ones together", () => {
    const random = seededRandom(6);
    const shared = Array.from({ length: 96 * 96 }, () => 300 * gaussian(random));
    const own = (y, x, band) => 2 ** (band % 8) * (40 + 20 * hills(y + 9 * band, x) + gaussian(random));
    const pixel = (y, x, band) => (band < 21 ? own(y, x, band) : 9000 + shared[96 * y + x] + gaussian(random));
    const image = tabulate("uint16", [96, 96, 24], pixel);
    let planeBits = 0;
    for (let band = 0; band < 24; band++) {
      const data = image.data.filter((_, at) => at % 24 === band);
      planeBits += bitsOf({ dtype: "uint16", shape: [96, 96], data }, "balanced");
    }
    // Two of the three related bands are all but given by the first, which saves each about 7 bits.
    expect(24 * bitsOf(image, "balanced")).to.be.below(planeBits - 12);
  });

  it("balanced gives back unrelated bands of any type, among them constant and random ones", () => {
    const random = seededRandom(7);
    const pixel = (frame, y, x, band) => [7, 256 * random()][band] ?? 2 ** band * (2 + hills(y, x) + random());
    for (const dtype of ["uint8", "int16", "int32", "float32", "float64"]) {
      const image = tabulate(dtype, [2, 48, 50, 5], pixel);
      expect(pack(bytesOf(image.data), image, "balanced").method, dtype).to.equal(11);
      expect(bitsOf(image, "balanced"), dtype).to.be.below(8 * image.data.BYTES_PER_ELEMENT);
    }
  });

  it("balanced codes grain near its entropy, beside zeros too, and uses the plane before where that helps", () => {
    const random = seededRandom(8);
    const pattern = Array.from({ length: 160 * 160 }, () => 60 * gaussian(random));
    const grain = (y, x) => 500 + 100 * hills(y / 4, x / 4) + 10 * gaussian(random);
    const most = gaussianBits(10) + 0.2;
    const moving = tabulate("uint16", [6, 160, 160], (plane, y, x) => grain(y, x + 99 * plane));
    expect(bitsOf(moving, "balanced")).to.be.below(most);
    const clipped = tabulate("uint16", [3, 160, 160], (plane, y, x) => Math.max(0, grain(y, x) - 440));
    expect(bitsOf(clipped, "balanced")).to.be.below(most);
    const still = tabulate("uint16", [6, 160, 160], (plane, y, x) => grain(y, x) + pattern[160 * y + x]);
    expect(bitsOf(still, "balanced")).to.be.below(most + 1);
  });

  it("balanced pays little for hot pixels in a picture that is very predictable", () => {
    const random = seededRandom(9);
    const waves = (y, x) => 500 + 90 * Math.sin(x * 0.9 + y * 0.4) + 90 * Math.sin(y * 1.1 - x * 0.3);
    const sizes = [0, 0.002].map((hot) => {
      const pixel = (y, x) => (random() < hot ? 60000 : waves(y, x) + gaussian(random));
      return bitsOf(tabulate("uint16", [300, 300], pixel), "balanced");
    });
    expect(sizes[1]).to.be.below(sizes[0] + 1);
  });

  it("balanced spends next to nothing on a channel that is the difference of two others", () => {
    const random = seededRandom(4);
    const leads = Array.from({ length: 8000 }, () => [0, 1].map(() => Math.round(50 * gaussian(random))));
    const lead = (t, number) => leads[t][number] ?? leads[t][1] - leads[t][0];
    for (const signal of [
      tabulate("int16", [8000, 3], lead),
      tabulate("int16", [3, 8000], (number, t) => lead(t, number)),
    ]) {
      expect(3 * bitsOf(signal, "balanced"), String(signal.shape)).to.be.below(2 * gaussianBits(50) + 1.2);
    }
  });

  it("balanced predicts floats across 0, and spends next to nothing on NaN", () => {
    const random = seededRandom(5);
    const field = tabulate("float32", [200, 200], (y, x) => Math.sin(x / 3) * Math.cos(y / 2) + gaussian(random) / 100);
    const stepBits = field.data.reduce((bits, value) => bits + Math.floor(Math.log2(Math.abs(value))) - 23, 0) / 40000;
    const whole = bitsOf(field, "balanced");
    expect(whole).to.be.below(gaussianBits(0.01) - stepBits + 0.9);
    field.data.fill(NaN, 20000);
    expect(bitsOf(field, "balanced")).to.be.below(0.52 * whole);
  });

  it("fast and balanced take under half of gzip's bytes for labels", () => {
    for (const name of Object.keys(KINDS).filter((each) => /^label (vol|mask,)/.test(each))) {
      const labels = KINDS[name]();
      const gzipBits = (8 * gzipSync(labels.data).length) / labels.data.length;
      for (const codec of ["fast", "balanced"]) expect(bitsOf(labels, codec), name).to.be.below(gzipBits / 2);
    }
  });
});
