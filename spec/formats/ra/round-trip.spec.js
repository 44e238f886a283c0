import { expect } from "chai";
import fc from "fast-check";
import { gunzipSync, gzipSync } from "node:zlib";
import { itemSizeOf } from "../../../dist/array/dtype.js";
import { writeRa } from "../../../dist/formats/ra/writer.js";
import { decodeRa, encodeRa } from "../../../dist/index.js";
import { memorySource } from "../../../dist/io/source.js";
import { collect, expectError, openSource } from "../../support/helpers.js";
import {
  anyArray,
  bufferOf,
  CODECS,
  countOf,
  opened,
  sampleArray,
  streamed,
  streamOf,
  written,
} from "../../support/ra.js";
import { sweepSize } from "../../support/sweep.js";

function plainBox({ dtype, shape, data }, box) {
  const itemSize = itemSizeOf(dtype);
  const bytes = [];
  for (let element = 0; element < countOf(shape); element++) {
    const index = shape.map((length, axis) => Math.floor(element / countOf(shape.slice(axis + 1))) % length);
    const isInside = index.every((at, axis) => at >= box.start[axis] && at < box.start[axis] + box.shape[axis]);
    if (isInside) bytes.push(...bufferOf(data).subarray(element * itemSize, (element + 1) * itemSize));
  }
  return Buffer.from(bytes);
}

const fourNumbers = (min, max) => fc.array(fc.integer({ min, max }), { minLength: 4, maxLength: 4 });

describe("RA round trips", () => {
  for (const codec of CODECS) {
    it(`keeps every dtype and shape with ${codec}, with the same bytes in memory and streaming`, async () => {
      const property = fc.asyncProperty(anyArray, fc.integer({ min: 1, max: 200 }), async (array, blockElements) => {
        const file = encodeRa(array, { codec });
        expect((await written(array, { codec }, blockElements)).equals(file)).to.equal(true);
        const { dtype, shape, data } = decodeRa(file);
        expect([dtype, shape, data.constructor]).to.deep.equal([array.dtype, array.shape, array.data.constructor]);
        expect(bufferOf(data).equals(bufferOf(array.data))).to.equal(true);
        expect((await streamed(file)).values.equals(bufferOf(array.data))).to.equal(true);
      });
      await fc.assert(property, { seed: 1, numRuns: sweepSize(150, 25) });
    });

    it(`reads any box with ${codec}, whatever the tile`, async () => {
      const property = fc.asyncProperty(
        anyArray,
        fourNumbers(1, 10),
        fourNumbers(0, 9),
        fourNumbers(0, 9),
        async (array, tile, from, lengths) => {
          const file = await written(array, { codec, tileShape: tile.slice(0, array.shape.length) }, 7);
          const start = array.shape.map((length, axis) => from[axis] % Math.max(1, length));
          const box = {
            start,
            shape: array.shape.map((length, axis) => Math.min(lengths[axis], length - start[axis])),
          };
          const reader = await opened(file);
          for (const part of [
            ...(await Promise.all([reader.readBox(box), reader.readBox(box)])),
            await reader.readBox(box),
          ]) {
            expect(plainBox(array, box).equals(part)).to.equal(true);
          }
          expect((await collect(reader)).equals(bufferOf(array.data))).to.equal(true);
          expect(bufferOf(decodeRa(file).data).equals(bufferOf(array.data))).to.equal(true);
        },
      );
      await fc.assert(property, { seed: 2, numRuns: sweepSize(60, 10) });
    });

    it(`keeps a ragged array with ${codec}`, async () => {
      const indices = { dtype: "int16", shape: [3, 2], data: Int16Array.of(0, 2, 2, 2, 2, 7) };
      const array = { ...sampleArray("int32", [7, 3]), metadata: { unit: "m" }, indices };
      const file = await written(array, { codec });
      const reader = await opened(file);
      expect(reader.header.metadata).to.deep.equal({ unit: "m" });
      expect(reader.indices.header).to.deep.equal({ dtype: "int16", shape: [3, 2] });
      expect(bufferOf(await reader.indices.readBox({ start: [2, 0], shape: [1, 2] }))).to.deep.equal(
        bufferOf(Int16Array.of(2, 7)),
      );
      expect(await collect(reader)).to.deep.equal(bufferOf(array.data));
      await expectError(() => decodeRa(file), "UNSUPPORTED", /ragged/);
      indices.data[5] = 8;
      await expectError(() => written(array, { codec }), "CORRUPT", /subarray 2/);
    });

    it(`refuses a stream that does not match its shape, and hears an abort, with ${codec}`, async () => {
      const array = sampleArray("uint8", [50]);
      for (const shape of [[49], [51]])
        await expectError(() => written({ ...array, shape }, { codec }, 10), "MISMATCH");
      await expectError(() => written(array, { codec, signal: AbortSignal.abort() }), "ABORTED");
    });
  }

  for (const [codec, dtype] of [
    ["varint", "int24"],
    ["lz4", "int24"],
    ["fast", "uint8"],
  ]) {
    it(`streams several blocks with ${codec}`, async () => {
      const array = sampleArray(
        dtype,
        dtype === "uint8" ? [5, 1100, 1100] : [1500, 1001],
        1,
        codec === "lz4" ? 3 : 256,
      );
      const file = await written(array, { codec }, 300_007);
      expect(file.equals(encodeRa(array, { codec }))).to.equal(true);
      expect((await streamed(file)).values.equals(bufferOf(array.data))).to.equal(true);
      expect(bufferOf(decodeRa(file).data).equals(bufferOf(array.data))).to.equal(true);
    });
  }

  it("keeps bit arrays of any length", async () => {
    for (const length of [0, 1, 63, 64, 65, 2 ** 20 + 70]) {
      const array = sampleArray("bool", [length]);
      const file = await written(array, { bits: true }, 33_333);
      expect(file.length).to.equal(56 + 8 * Math.ceil(length / 64));
      expect(bufferOf(decodeRa(file).data).equals(array.data)).to.equal(true);
      const start = Math.floor(length * 0.7);
      const part = await (await opened(file)).readBox({ start: [start], shape: [length - start] });
      expect(bufferOf(part).equals(array.data.subarray(start))).to.equal(true);
    }
  });

  it("writes and reads .ra.gz", async () => {
    const indices = { dtype: "uint8", shape: [1, 2], data: Uint8Array.of(0, 9) };
    const array = { ...sampleArray("int16", [9, 5]), metadata: { a: 1 }, trailingBytes: Uint8Array.of(1, 2) };
    for (const codec of ["raw", "varint"]) {
      const file = await written({ ...array, indices }, { codec, gzip: true });
      expect(gunzipSync(file)).to.deep.equal(await written({ ...array, indices }, { codec }));
    }
    await expectError(
      () => written(array, { codec: "max", gzip: true }),
      "INVALID_ARGUMENT",
      /^out.ra: gzip goes with/,
    );
    for (const codec of CODECS) {
      const file = gzipSync(encodeRa(array, { codec }));
      expect(decodeRa(Uint8Array.from(file).buffer)).to.deep.equal(array);
      const reader = await openSource(memorySource(file));
      expect({ ...reader.header, data: new Int16Array(Uint8Array.from(await collect(reader)).buffer) }).to.deep.equal(
        array,
      );
    }
  });

  it("reads a .ra.gz that is larger than what it keeps in memory", async () => {
    const data = Buffer.alloc(18 * 2 ** 20, "a text that repeats");
    const file = gzipSync(encodeRa({ dtype: "uint8", shape: [data.length], data }, { metadata: { a: 1 } }), {
      level: 1,
    });
    const reader = await openSource(memorySource(file));
    expect(reader.header.metadata).to.deep.equal({ a: 1 });
    expect((await collect(reader)).equals(data)).to.equal(true);
    await reader.close();
  });

  it("refuses what a dialect cannot hold before writing", async () => {
    const huge = { ...streamOf(sampleArray("uint8", [1])), header: { dtype: "uint8", shape: [2 ** 31] } };
    await expectError(
      () => writeRa(huge, { name: "big.ra" }, { codec: "lz4" }),
      "UNSUPPORTED",
      /^big.ra: .*codec fast/,
    );
    await expectError(() => encodeRa(sampleArray("uint8", [1]), { bits: true }), "INVALID_ARGUMENT", /bool/);
    await expectError(() => encodeRa(sampleArray("uint8", [1]), { codec: "zip" }), "INVALID_ARGUMENT", /balanced/);
    await expectError(() => decodeRa("scan.ra"), "INVALID_ARGUMENT", /read\(\)/);
  });

  it("gives an array that shares no memory with the file", () => {
    const array = { ...sampleArray("uint8", [9]), trailingBytes: Uint8Array.of(5) };
    for (const codec of CODECS) {
      const file = Buffer.from(encodeRa(array, { codec }));
      const decoded = decodeRa(file);
      file.fill(0);
      expect(decoded).to.deep.equal(array);
    }
  });
});
