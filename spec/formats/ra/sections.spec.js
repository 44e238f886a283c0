import { expect } from "chai";
import fc from "fast-check";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { decodeBytes, encodeBytes } from "../../../dist/codecs/bytes.js";
import { openRa } from "../../../dist/formats/ra/reader.js";
import { salvageRa } from "../../../dist/formats/ra/salvage/salvage.js";
import { verifyRa } from "../../../dist/formats/ra/verify.js";
import { writeRa } from "../../../dist/formats/ra/writer.js";
import { decodeRa, encodeRa, open, read, repair, save } from "../../../dist/index.js";
import { memorySource } from "../../../dist/io/source.js";
import { collect, expectError, useScratch } from "../../support/helpers.js";
import {
  bufferOf,
  noise,
  opened,
  packedParts,
  sampleArray,
  streamOf,
  watchedSource,
  withMendedChecksums,
  written,
} from "../../support/ra.js";
import { sweep } from "../../support/sweep.js";

const TEXT = readFileSync(new URL("../../../docs/format.md", import.meta.url));
const bytesOf = (section) => collect({ blocks: section.bytes });
const original = (name, ...pieces) => ({ kind: "original", name, bytes: () => pieces });

async function piped(array, options) {
  const parts = [];
  await writeRa(
    streamOf(array, 2 ** 20),
    { name: "-", length: 0, append: async (bytes) => void parts.push(Buffer.from(bytes)) },
    options,
  );
  return Buffer.concat(parts);
}

describe("sections", () => {
  const array = { ...sampleArray("uint8", [4, 5]), metadata: { a: 1 } };
  // It has the type and the tiling of the file's own array, and other values.
  const twin = { ...sampleArray("uint8", [4, 5], 2), metadata: { b: 2 } };
  const sections = [
    { kind: "member", name: "µ", array: streamOf(twin) },
    original("rest", TEXT.subarray(0, 90)),
    original("none"),
  ];
  const full = () => written(array, { codec: "fast", sections });

  it("give back members and originals, also through a second file", async () => {
    const again = await written(array, { codec: "max", sections: (await opened(await full())).sections });
    const [member, rest, none] = (await opened(again)).sections;
    expect(member).to.deep.include({ kind: "member", name: "µ", dtype: "uint8", shape: [4, 5] });
    const reader = await member.open();
    expect([await collect(reader), reader.header.metadata]).to.deep.equal([bufferOf(twin.data), { b: 2 }]);
    expect([await bytesOf(rest), await bytesOf(none)]).to.deep.equal([TEXT.subarray(0, 90), Buffer.alloc(0)]);
  });

  it("hold bytes of many pieces, which opening does not read", async () => {
    const block = noise(2 ** 16);
    const pieces = 256;
    const source = watchedSource(
      await written(array, { codec: "fast", sections: [original("long", ...Array(pieces).fill(block))] }),
    );
    const [section] = (await openRa(source)).sections;
    expect(source.bytesRead()).to.be.below(4096);
    expect(section).to.include({ length: 2 ** 24 });
    expect(section.storedLength).to.be.below(3 * block.length);
    expect((await bytesOf(section)).equals(Buffer.concat(Array(pieces).fill(block)))).to.equal(true);
  });

  it("are verified to the last byte, and one damaged byte costs only the part that it is in", async () => {
    const file = await full();
    for (const at of sweep([...file.keys()], 30)) {
      const source = memorySource(file.with(at, file[at] ^ 16));
      expect((await verifyRa(source).catch(() => ({ ok: false }))).ok, `byte ${at}`).to.equal(false);
      const { reader, lost, lossy } = await salvageRa(source);
      expect(await collect(reader), `byte ${at}`).to.deep.equal(
        lost.length > 0 ? Buffer.alloc(20) : bufferOf(array.data),
      );
      let whole = Number(lost.length === 0) + Number(reader.header.metadata?.a === 1);
      for (const section of reader.sections) {
        const expected = { µ: bufferOf(twin.data), rest: TEXT.subarray(0, 90), none: Buffer.alloc(0) }[section.name];
        expect(section.open ? await collect(await section.open()) : await bytesOf(section), `byte ${at}`).to.deep.equal(
          expected,
        );
        whole++;
      }
      expect(whole, `byte ${at}`).to.be.at.least(lossy ? 4 : 5);
    }
  });

  it("are skipped with a warning, or refused, where their type is unknown", async () => {
    const file = await written(sampleArray("uint8", [4]), { codec: "fast", sections: [original("new")] });
    const withType = (type) => withMendedChecksums(file.with(file.lastIndexOf("\x05\x03new"), type));
    expect((await opened(withType(41))).doubts.join()).to.match(/unknown section of type 41 "new"/);
    await expectError(() => opened(withType(40)), "UNSUPPORTED", /section of type 40/);
  });

  it("pack any bytes, and a repeated header as little more than one", () => {
    const packed = (bytes) => (({ method, payload }) => ({ method, payload: payload.slice() }))(encodeBytes(bytes));
    const anyBytes = fc
      .array(fc.tuple(fc.uint8Array({ maxLength: 20 }), fc.nat(9)))
      .map((runs) => Buffer.concat(runs.flatMap(([run, times]) => Array(times).fill(run))));
    fc.assert(
      fc.property(anyBytes, (bytes) => bytes.equals(decodeBytes(packed(new Uint8Array(bytes)), bytes.length))),
      { seed: 1 },
    );
    expect(packed(Buffer.concat(Array(500).fill(TEXT.subarray(0, 3000)))).payload.length).to.be.below(3000);
  });
});

describe("a file that is written in one go", () => {
  const at = useScratch();
  const large = { ...sampleArray("uint8", [9, 1024, 1024], 1, 4), metadata: { a: 1 } };
  const frames = () =>
    Array.from({ length: 9 }, (_, frame) => ({
      dtype: "uint8",
      shape: [1, 1024, 1024],
      data: large.data.subarray(frame * 2 ** 20, (frame + 1) * 2 ** 20),
    }));
  const isLarge = ({ shape, data, metadata }) =>
    `${shape}` === "9,1024,1024" && metadata.a === 1 && bufferOf(data).equals(large.data);

  it("has the same bytes in a pipe, in a file and in memory", async () => {
    const ragged = {
      ...sampleArray("uint8", [3]),
      indices: { dtype: "uint8", shape: [1, 2], data: Uint8Array.of(0, 3) },
    };
    for (const array of [large, sampleArray("int16", [5, 5]), ragged]) {
      const file = await written(array, { codec: "fast" }, 300_001);
      expect(file.equals(await piped(array, { codec: "fast" }))).to.equal(true);
      if (array !== ragged) expect(file.equals(encodeRa(array, { codec: "fast" }))).to.equal(true);
    }
  });

  it("is found under another program's bytes, and refused when cut, though its header has no length", async () => {
    const file = Buffer.from(encodeRa(large, { codec: "fast" }));
    expect(file.readBigInt64LE(32)).to.equal(-1n);
    expect(decodeRa(Buffer.concat([file, Buffer.from("theirs")])).trailingBytes).to.have.length(6);
    for (const { start } of packedParts(file).records)
      await expectError(() => opened(file.subarray(0, start)), "TRUNCATED");
    expect(isLarge(decodeRa(await piped(large, { codec: "fast", isOpenEnded: true })))).to.equal(true);
  });

  it("does not take the chunks of a packed file among its values for its own", async () => {
    const inner = encodeRa(sampleArray("uint8", [40]), { codec: "fast", metadata: { inner: true } });
    const data = createHash("shake256", { outputLength: 30_000 }).digest();
    const file = await written({ dtype: "uint8", shape: [data.length], data }, { codec: "fast", isOpenEnded: true });
    file.set(inner, 3000);
    for (const damaged of [file, file.subarray(0, 5000)]) {
      const { lost, reader } = await salvageRa(memorySource(damaged));
      expect([lost, reader.header.metadata]).to.deep.equal([[{ start: [0], shape: [30_000] }], undefined]);
    }
  });

  it("takes an iterable of unknown length as it comes, so that a kill leaves something to repair", async () => {
    let killed;
    async function* slowly() {
      yield* frames();
      const partial = () => readFileSync(at(readdirSync(at()).find((name) => name.endsWith(".partial"))));
      while (packedParts((killed = partial())).chunks.length < 4)
        await new Promise((resolve) => setTimeout(resolve, 10));
    }
    await save(at("a.ra"), slowly(), { codec: "fast", metadata: { a: 1 }, verify: true });
    expect(isLarge(await read(at("a.ra")))).to.equal(true);
    expect(readFileSync(at("a.ra")).readBigUInt64LE(64)).to.equal(9n);
    await expectError(() => opened(killed), "TRUNCATED", /repair/);
    expect(await repair(killed, { output: at("b.ra") })).to.include({ lossy: true });
    const { shape, data, metadata } = await read(at("b.ra"));
    expect([
      shape[0],
      metadata.a,
      bufferOf(data)
        .subarray(0, 2 ** 22)
        .equals(large.data.subarray(0, 2 ** 22)),
    ]).to.deep.equal([8, 1, true]);
  });

  it("takes subarrays of unknown number too", async () => {
    await save(at("r.ra"), frames().values(), { codec: "fast", ragged: true, verify: true });
    const ragged = await open(at("r.ra"), { ragged: true });
    expect([ragged.length, bufferOf((await ragged.get(8)).data).equals(frames()[8].data)]).to.deep.equal([9, true]);
    await ragged.close();
  });
});
