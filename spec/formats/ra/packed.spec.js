import { expect } from "chai";
import { readFileSync } from "node:fs";
import { openRa } from "../../../dist/formats/ra/reader.js";
import { decodeRa, encodeRa } from "../../../dist/index.js";
import { collect, expectError } from "../../support/helpers.js";
import {
  bufferOf,
  noise,
  opened,
  PACKED_CODECS,
  packedParts,
  sampleArray,
  streamed,
  watchedSource,
  withMendedChecksums,
  written,
} from "../../support/ra.js";

describe("the packed container", () => {
  it("reads the examples in the format's description, and writes the latest", () => {
    const array = { dtype: "uint8", shape: [2, 3], data: Uint8Array.of(1, 2, 3, 4, 5, 6) };
    const files = ["format.md", "format-version-1.md"].map((name) => {
      const page = readFileSync(new URL(`../../../docs/${name}`, import.meta.url), "utf8");
      const hex = page.split("```text")[1].match(/^([0-9A-F]{2} )+/gm);
      return Buffer.from(hex.join("").replaceAll(" ", ""), "hex");
    });
    for (const file of files) expect(decodeRa(file)).to.deep.equal(array);
    expect(files[0].equals(encodeRa(array, { codec: "balanced" }))).to.equal(true);
  });

  it("has the layout and the checksums that the description gives", async () => {
    const array = { ...sampleArray("uint16", [9, 10]), metadata: { a: 1 } };
    const file = await written(array, { codec: "fast", tileShape: [4, 6] });
    const { dataOffset, records, chunks } = packedParts(file);
    expect([...file.subarray(8, 16)]).to.deep.equal([0, 1, 0, 0, 0, 0, 0, 0]);
    expect(file.readBigUInt64LE(32)).to.equal(BigInt(file.length - dataOffset));
    expect(records.map(({ kind }) => kind).join("")).to.equal("CCCCCCSSE");
    const places = chunks.map(({ start }) => [file.readUInt32LE(start + 4), ...file.subarray(start + 16, start + 19)]);
    expect(places.join(" ")).to.equal("0,0,4,0 1,0,4,0 0,4,4,0 1,4,4,0 0,8,1,0 1,8,1,0");
    expect(file.length - file.readUInt32LE(file.length - 4)).to.equal(records.at(-1).start);
    expect(withMendedChecksums(file)).to.deep.equal(file);
  });

  for (const codec of PACKED_CODECS) {
    it(`costs a small array at most 44 bytes with ${codec}`, () => {
      for (const shape of [[], [0], [5], [30, 30], Array(64).fill(1)]) {
        const array = sampleArray("float64", shape);
        expect(encodeRa(array, { codec }).length - encodeRa(array).length).to.be.at.most(44);
      }
    });
  }

  it("is never as long as the raw data, which one lost flag would turn into a raw file", async () => {
    for (const metadata of [undefined, { a: 1 }]) {
      const gaps = [];
      for (let length = 24; length < 200; length++) {
        const data = Uint8Array.from(noise(length), (byte, at) => (at < 4 ? byte : 0));
        const array = { dtype: "uint8", shape: [length], data, ...(metadata && { metadata }) };
        const file = encodeRa(array, { codec: "balanced" });
        expect(decodeRa(file)).to.deep.equal(array);
        gaps.push(file.length - 56 - length);
      }
      expect(gaps).to.include.members([1, -1]).and.not.include(0);
    }
  });

  it("reads only the chunks that a window touches, together, and only once", async () => {
    const array = sampleArray("uint8", [1200, 1200]);
    const source = watchedSource(await written(array, { codec: "fast", tileShape: [20, 20] }, 100_000));
    const reader = await openRa(source);
    expect(reader.details).to.deep.include({ codec: "fast", tile: [20, 20], chunks: 3600 });
    const box = { start: [610, 110], shape: [1, 60] };
    for (let time = 0; time < 2; time++) {
      expect(await reader.readBox(box)).to.deep.equal(array.data.slice(732_110, 732_170));
    }
    // The front, the commit, one page of the index, and four chunks.
    expect(source.reads.map(({ length }) => length)).to.deep.equal([512, 2048, 4428, 4 * 420]);
    expect((await collect(reader)).equals(array.data)).to.equal(true);
  });

  it("reads a file whose slabs are too large to hold", async () => {
    const data = new Uint8Array(2 * (2 ** 25 + 1));
    for (let at = 0; at < data.length; at += 1_000_003) data[at] = at;
    const file = await written(
      { dtype: "uint8", shape: [2, data.length / 2], data },
      { codec: "fast", tileShape: [2, 2 ** 22] },
      2 ** 22,
    );
    expect((await streamed(file)).values.equals(bufferOf(data))).to.equal(true);
  });

  it("refuses an unknown version, codec, flag or method by name", async () => {
    const file = Buffer.from(encodeRa(sampleArray("uint8", [9]), { codec: "fast" }));
    const changes = [
      [56, 3, /version 3/],
      [57, 9, /codec number 9/],
      [58, 64, /flag bit 6/],
      [81, 250, /method 250/],
    ];
    for (const [at, value, message] of changes) {
      const changed = withMendedChecksums(file.with(at, value));
      await expectError(() => decodeRa(changed), "UNSUPPORTED", message);
      await expectError(() => streamed(changed), "UNSUPPORTED", message);
    }
  });

  it("refuses a tiny file that claims a huge array or a huge tile", async () => {
    const claiming = (file, length) => (file.writeBigUInt64LE(BigInt(length), 48), withMendedChecksums(file));
    const tiled = await written(sampleArray("uint8", [9]), { codec: "fast", tileShape: [4] });
    await expectError(() => opened(claiming(Buffer.from(tiled), 2 ** 39)), "CORRUPT", /contradicts/);
    const limits = { maxDecompressedBytes: 8 };
    await expectError(() => opened(tiled, { limits }), "LIMIT_EXCEEDED", /maxDecompressedBytes/);
    const whole = await written(sampleArray("uint8", [9]), { codec: "fast" });
    await expectError(() => opened(claiming(whole, 2 ** 24 + 1)), "CORRUPT", /tile/);
  });

  it("lets a timer abort work that never waits for anything", async () => {
    const file = await written(sampleArray("uint8", [64, 64]), { codec: "fast", tileShape: [8, 8] });
    const reader = await opened(file, { signal: AbortSignal.timeout(20) });
    await expectError(async () => {
      for (let pass = 0; pass < 100_000; pass++) await collect(reader);
    }, "ABORTED");
  });
});
