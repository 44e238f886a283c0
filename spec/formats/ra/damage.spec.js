import { expect } from "chai";
import fc from "fast-check";
import { readFileSync } from "node:fs";
import { salvageRa } from "../../../dist/formats/ra/salvage/salvage.js";
import { verifyRa } from "../../../dist/formats/ra/verify.js";
import { decodeRa, encodeRa } from "../../../dist/index.js";
import { memorySource } from "../../../dist/io/source.js";
import { collect, expectError } from "../../support/helpers.js";
import {
  bufferOf,
  PACKED_CODECS,
  packedParts,
  sampleArray,
  streamed,
  withMendedChecksums,
  written,
} from "../../support/ra.js";
import { sweep, sweepSize } from "../../support/sweep.js";

const verified = (file) => verifyRa(memorySource(file, "test.ra"));
const salvaged = (file) => salvageRa(memorySource(file, "test.ra"));
const failureOf = async (work) =>
  (async () => work())().then(
    () => "none",
    (error) => error.name,
  );

function* everyFlipAndCut(file) {
  for (let at = 0; at < file.length; at++) {
    yield [`cut at ${at}`, file.subarray(0, at)];
    for (let bit = 0; bit < 8; bit++) yield [`bit ${bit} of byte ${at}`, file.with(at, file[at] ^ (1 << bit))];
  }
}

/** The values of a three-dimensional byte array with zeros in the boxes. */
function blanked({ shape, data }, boxes) {
  const isInside = (index, box) =>
    index.every((at, axis) => at >= box.start[axis] && at < box.start[axis] + box.shape[axis]);
  const indexOf = (at) => [Math.floor(at / shape[2] / shape[1]), Math.floor(at / shape[2]) % shape[1], at % shape[2]];
  return Buffer.from(data.map((value, at) => (boxes.some((box) => isInside(indexOf(at), box)) ? 0 : value)));
}

describe("damaged packed files", () => {
  const ramp = { dtype: "uint16", shape: [12, 16], data: Uint16Array.from({ length: 192 }, (_, at) => at + (at % 3)) };
  const indices = { dtype: "uint8", shape: [2, 2], data: Uint8Array.of(0, 5, 5, 12) };

  for (const codec of PACKED_CODECS) {
    it(`reports every flipped bit and every cut with ${codec}`, async () => {
      const files = [
        encodeRa(ramp, { codec }),
        await written({ ...ramp, metadata: { a: 1 }, trailingBytes: Uint8Array.of(1) }, { codec, tileShape: [6, 16] }),
      ];
      for (const file of files) {
        for (const [what, bytes] of sweep(everyFlipAndCut(file), 400)) {
          expect(await failureOf(() => decodeRa(bytes)), what).to.equal("RawArrayError");
          expect(await failureOf(() => streamed(bytes)), what).to.equal("RawArrayError");
        }
      }
    });
  }

  it("never verifies damage as sound or salvages a wrong value, in a ragged or an empty file too", async () => {
    const array = sampleArray("uint8", [12, 1, 2]);
    for (const [each, tileShape] of [[{ ...array, indices }, [6, 1, 2]], [sampleArray("uint8", [0, 1, 2])]]) {
      for (const [what, bytes] of sweep(everyFlipAndCut(await written(each, { codec: "fast", tileShape })), 60)) {
        const verdict = await verified(bytes).catch((error) => error);
        expect(verdict.ok === false || verdict.name === "RawArrayError", what).to.equal(true);
        const salvage = await salvaged(bytes).catch((error) => error);
        if (salvage.reader) expect(await collect(salvage.reader), what).to.deep.equal(blanked(each, salvage.lost));
        else expect(salvage.name, what).to.equal("RawArrayError");
      }
    }
  });

  it("reports and salvages damage in container version 1", async () => {
    const file = readFileSync(new URL("../../golden/version1-tiled.ra", import.meta.url));
    const { data } = decodeRa(file);
    for (const [what, bytes] of sweep(everyFlipAndCut(file), 150)) {
      expect(await failureOf(() => decodeRa(bytes)), what).to.equal("RawArrayError");
      if (bytes.length < packedParts(file).frontEnd) continue;
      expect((await verified(bytes)).ok, what).to.equal(false);
      const { reader, lost, lostChunks } = await salvaged(bytes);
      const rowsOfBytes = lost.map(({ start, shape }) => ({ start, shape: shape.with(2, 6) }));
      expect(await collect(reader), what).to.deep.equal(
        blanked({ shape: [5, 4, 6], data: bufferOf(data) }, rowsOfBytes),
      );
      if (bytes.length === file.length) expect(lostChunks, what).to.be.at.most(1);
    }
  });

  const array = { ...sampleArray("uint8", [5, 7, 9]), metadata: { a: 1 } };
  array.data = array.data.map((byte) => byte | 1);
  const tiled = (extra) => written({ ...array, ...extra }, { codec: "balanced", tileShape: [2, 3, 4] });

  it("names just the damaged regions, and saves all the rest", async () => {
    const file = await tiled();
    const { chunks } = packedParts(file);
    const property = fc.asyncProperty(
      fc.subarray([...chunks.keys()], { minLength: 1 }),
      fc.nat(),
      async (numbers, place) => {
        const damaged = Buffer.from(file);
        for (const { start, end } of numbers.map((number) => chunks[number]))
          damaged[start + (place % (end - start))] ^= 4;
        const boxes = numbers.map((number) => ({
          start: [2 * Math.floor(number / 9), 3 * (Math.floor(number / 3) % 3), 4 * (number % 3)],
          shape: [2, 3, 4],
        }));
        const { reader, lostChunks, notes } = await salvaged(damaged);
        expect([lostChunks, notes, reader.header.metadata]).to.deep.equal([numbers.length, [], { a: 1 }]);
        expect(await collect(reader)).to.deep.equal(blanked(array, boxes));
        expect(blanked(array, (await verified(damaged)).damaged)).to.deep.equal(blanked(array, boxes));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: sweepSize(40, 12) });
  });

  it("saves what is left of a cut file, with its quantization, and says what is gone", async () => {
    const quantization = { step: 0.5, dtype: "float32" };
    const file = await tiled({ quantization });
    const { reader, lost, notes } = await salvaged(file.subarray(0, packedParts(file).chunks[9].end - 1));
    expect(reader.header).to.deep.equal({ dtype: "uint8", shape: array.shape, quantization });
    expect(lost).to.deep.equal([{ start: [2, 0, 0], shape: [3, 7, 9] }]);
    expect(await collect(reader)).to.deep.equal(blanked(array, lost));
    expect(notes.join()).to.match(/end is lost, and with it perhaps metadata/);
  });

  it("saves everything when only the index or the front is gone, or bytes have slipped in", async () => {
    const file = await tiled();
    const { chunks, records, end } = packedParts(file);
    const indexStart = records.at(-1).start;
    const slipped = Buffer.concat([
      file.subarray(0, chunks[3].start),
      Buffer.alloc(70_000, "\xc1RK", "latin1"),
      file.subarray(chunks[3].start),
    ]);
    for (const damaged of [
      Buffer.from(file).fill(0, indexStart, end),
      Buffer.from(file).fill(0, 0, chunks[0].start),
      slipped,
    ]) {
      const { reader, lost } = await salvaged(damaged);
      expect([lost, await collect(reader), reader.header.metadata]).to.deep.equal([[], bufferOf(array.data), { a: 1 }]);
    }
  });

  it("tells a header that is damaged from one that is of a later version", async () => {
    const file = await tiled();
    const changed = Buffer.from(encodeRa(array, { codec: "fast" })).with(packedParts(file).dataOffset + 1, 9);
    await expectError(() => verified(withMendedChecksums(changed)), "UNSUPPORTED", /codec number 9/);
    const { problems, damaged } = await verified(file.fill(0, 0, packedParts(file).chunks[0].end));
    expect(problems.join()).to.match(/the header is damaged/);
    expect(damaged).to.deep.equal([{ start: [0, 0, 0], shape: [2, 3, 4] }]);
  });

  it("saves a ragged array's indices, or says that they are gone", async () => {
    const file = await written({ ...ramp, indices }, { codec: "fast" });
    const { reader } = await salvaged(file.with(packedParts(file).chunks[0].end - 1, 0xaa));
    expect(await collect(reader.indices)).to.deep.equal(bufferOf(indices.data));
    const cut = await salvaged(file.subarray(0, packedParts(file).chunks[0].end + 30));
    expect(cut.reader.indices).to.equal(undefined);
    expect(cut.notes.join()).to.match(/bounds of the subarrays are lost/);
  });
});

describe("verifyRa", () => {
  const array = sampleArray("int16", [40]);

  it("passes a sound packed file, and says what its checksums leave out", async () => {
    const file = encodeRa(array, { codec: "max" });
    expect(await verified(file)).to.deep.equal({
      ok: true,
      checksummed: true,
      repairable: false,
      problems: [],
      damaged: [],
      notes: [],
    });
    expect((await verified(Buffer.concat([file, Buffer.from("abc")]))).notes.join()).to.match(/the 3 bytes/);
  });

  it("says plainly that a classic file has no checksum", async () => {
    for (const codec of ["raw", "varint", "lz4"]) {
      const file = encodeRa(array, { codec });
      const verdict = await verified(file);
      expect(verdict).to.include({ ok: true, checksummed: false });
      expect(verdict.notes.join()).to.match(/has no checksum/);
      expect((await verified(file.subarray(0, -1))).problems.join()).to.match(/^is cut short/);
      await expectError(() => salvaged(file), "UNSUPPORTED", /^test.ra: is not packed/);
    }
  });
});
