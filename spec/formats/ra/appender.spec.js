import { expect } from "chai";
import fc from "fast-check";
import { readFileSync, writeFileSync } from "node:fs";
import { Appender } from "../../../dist/formats/ra/packed/appender.js";
import { openRa } from "../../../dist/formats/ra/reader.js";
import { salvageRa } from "../../../dist/formats/ra/salvage/salvage.js";
import { verifyRa } from "../../../dist/formats/ra/verify.js";
import { decodeRa, encodeRa } from "../../../dist/index.js";
import { openFileSource } from "../../../dist/io/fs/file-source.js";
import { memorySource } from "../../../dist/io/source.js";
import { grown, memoryFile } from "../../support/growing.js";
import { collect, expectError, useScratch } from "../../support/helpers.js";
import { bufferOf, noise, opened, packedParts, sampleArray, watchedSource, written } from "../../support/ra.js";
import { sweepSize } from "../../support/sweep.js";

const ROW = 6;
const empty = (shape = [0, 2, 3], codec = "fast") => encodeRa(sampleArray("uint8", shape), { codec });
/** No value is zero, so that a lost one shows. */
const rowsOf = (count, seed) => Buffer.from(noise(count * ROW, seed).map((byte) => byte | 1));
const stateOf = (bytes) =>
  (({ data, metadata }) => `${bufferOf(data).toString("hex")} ${metadata?.n}`)(decodeRa(bytes));

const anySteps = fc.array(
  fc.tuple(fc.constantFrom("append", "append", "flushes", "commit", "truncate", "metadata", "reopen"), fc.nat(20)),
  { maxLength: 10 },
);

/** Runs steps on a file and on plain values. `allowed` is what a reader may find at any moment. */
async function run(start, steps, onChange) {
  let values = bufferOf(decodeRa(start).data);
  let n = undefined;
  const now = () => `${values.toString("hex")} ${n}`;
  let allowed = [now()];
  const file = memoryFile(start, ({ bytes }) => onChange?.(bytes(), allowed));
  let appender = await Appender.open(file);
  async function committing(work, before = []) {
    allowed.push(...before, now());
    await work();
    allowed = [now()];
  }
  for (const [seed, [step, amount]] of steps.entries()) {
    for (let time = 0; time < (step === "flushes" ? amount : 1); time++) {
      if (step === "append" || step === "flushes") {
        const rows = rowsOf(step === "append" ? amount : 1, 100 * seed + time);
        values = Buffer.concat([values, rows]);
        await appender.append(rows);
      }
      if (step === "flushes" || step === "commit") await committing(() => appender.commit());
    }
    if (step === "metadata") appender.setMetadata((n = amount || undefined) && { n });
    if (step === "truncate") {
      const before = now();
      const rows = Math.max(0, values.length / ROW - amount);
      values = values.subarray(0, rows * ROW);
      await committing(() => appender.truncate(rows), [before]);
    }
    if (step === "reopen") {
      await committing(() => (amount % 2 ? appender.close() : appender.commit()));
      appender = await Appender.open(file);
    }
  }
  await committing(() => appender.close());
  expect(stateOf(file.bytes())).to.equal(now());
  return { bytes: file.bytes(), values };
}

const starts = async () => [
  empty(),
  empty([3, 2, 3]),
  await written({ dtype: "uint8", shape: [5, 2, 3], data: rowsOf(5, 9) }, { codec: "fast", tileShape: [2, 1, 2] }),
];

describe("the appender", () => {
  const at = useScratch();

  it("leaves the last commit or the next to be read after every single write", async () => {
    const property = fc.asyncProperty(fc.constantFrom(...(await starts())), anySteps, async (start, steps) => {
      const { bytes, values } = await run(start, steps, (each, allowed) => expect(allowed).to.include(stateOf(each)));
      expect(await collect(await opened(bytes))).to.deep.equal(values);
      expect(await verifyRa(memorySource(bytes))).to.deep.include({ ok: true, notes: [] });
      expect(bytes.readBigUInt64LE(64), "the header's first length").to.equal(BigInt(values.length / ROW));
    });
    await fc.assert(property, { seed: 1, numRuns: sweepSize(100, 6) });
  });

  it("goes on after a kill in the middle of a commit", async () => {
    const moments = [];
    await run(empty(), [["flushes", 9]], (bytes) => moments.push(bytes));
    for (const moment of moments) {
      const bytes = await grown(Buffer.concat([moment, moment[74] & 8 ? noise(500) : noise(0)]), (appender) =>
        appender.append(rowsOf(1, 5)),
      );
      expect(bufferOf(decodeRa(bytes).data)).to.deep.equal(Buffer.concat([decodeRa(moment).data, rowsOf(1, 5)]));
      expect(decodeRa(bytes).trailingBytes).to.equal(undefined);
    }
  });

  const history = [
    ["flushes", 10],
    ["metadata", 1],
    ["append", 4],
    ["truncate", 6],
    ["flushes", 3],
    ["reopen", 1],
    ["truncate", 1],
    ["append", 2],
  ];

  it("makes files that never pass for shorter ones, wherever they are cut", async () => {
    const { bytes } = await run(empty(), history);
    expect(packedParts(bytes).records.filter(({ kind }) => kind === "E").length).to.be.above(14);
    for (let length = 0; length < bytes.length; length++)
      await expectError(() => decodeRa(bytes.subarray(0, length)), "TRUNCATED");
  });

  it("makes files whose salvage never brings back rows that were cut off, and whose damage is always reported", async () => {
    const { bytes, values } = await run(empty(), history);
    const { records } = packedParts(bytes);
    const flipped = (...which) => which.reduce((file, { end }) => file.with(end - 1, bytes[end - 1] ^ 1), bytes);
    const cases = records.flatMap((each) => [
      flipped(each),
      flipped(each, records.at(-1)),
      bytes.subarray(0, each.start + 1),
    ]);
    let saved = 0;
    for (const damaged of cases) {
      expect((await verifyRa(memorySource(damaged))).ok).to.equal(false);
      const { reader, lost } = await salvageRa(memorySource(damaged));
      const expected = Buffer.from(values);
      for (const { start, shape } of lost) expected.fill(0, start[0] * ROW, (start[0] + shape[0]) * ROW);
      expect(await collect(reader)).to.deep.equal(expected);
      saved += expected.filter(Boolean).length;
    }
    expect(saved / cases.length / values.length).to.be.above(0.7);
  });

  it("opens a file of a thousand commits with as few reads as one of ten", async () => {
    const readsFor = async (count) => {
      const { bytes, values } = await run(empty(), Array(count / 10).fill(["flushes", 10]));
      const source = watchedSource(bytes);
      const reader = await openRa(source);
      const opening = source.reads.length;
      expect(bufferOf(await reader.readBox({ start: [3, 0, 0], shape: [1, 2, 3] }))).to.deep.equal(
        values.subarray(18, 24),
      );
      expect(source.reads.length).to.be.at.most(7);
      expect(bytes.length / count).to.be.below(200);
      return opening;
    };
    expect(await readsFor(1000)).to.equal(await readsFor(10));
  });

  it("is read by one who took the file's size before the last commit", async () => {
    writeFileSync(at("a.ra"), empty());
    const source = await openFileSource(at("a.ra"));
    writeFileSync(at("a.ra"), await grown(empty(), (appender) => appender.append(rowsOf(2, 1))));
    const reader = await openRa(source);
    expect(await collect(reader)).to.deep.equal(rowsOf(2, 1));
    await reader.close();
  });

  it("commits without waiting, also while a write is under way", async () => {
    const values = noise(5 * 2 ** 20);
    for (const writes of [1, 2, 3, 4, 6]) {
      const file = memoryFile(empty([0, 1024]));
      let left = writes;
      const stuck = new Promise((resolve) => {
        file.write = async (bytes, position) =>
          --left > 0 ? file.writeNow(bytes, position) : new Promise(() => resolve());
      });
      const appender = await Appender.open(file);
      await Promise.race([stuck, appender.append(values).then(() => appender.commit())]);
      appender.commitNow({ write: file.writeNow, sync() {} });
      expect(bufferOf(decodeRa(file.bytes()).data).equals(values), `stuck in write ${writes}`).to.equal(true);
    }
  });

  it("says when flushes have cost much, as with a scene that does not change", async () => {
    for (const isStill of [false, true]) {
      const appender = await Appender.open(memoryFile(empty([0, 128, 128], "balanced")));
      for (let frame = 0; frame < 8; frame++) {
        await appender.append(noise(128 * 128, isStill ? 1 : frame + 1));
        await appender.commit();
      }
      await appender.close();
      expect(appender.isWasteful).to.equal(isStill);
    }
  });

  it("drops the original with a warning, and keeps the members", async () => {
    const member = { name: "m", header: { dtype: "uint8", shape: [1] }, blocks: () => [Uint8Array.of(7)] };
    const sections = [
      { kind: "member", name: "m", array: member },
      { kind: "original", name: "o", bytes: () => [noise(9)] },
    ];
    const start = await written(sampleArray("uint8", [1, 6]), { codec: "fast", sections });
    const warnings = [];
    const onWarning = (warning) => warnings.push(warning);
    expect(await grown(start, () => {}, { onWarning })).to.deep.equal(start);
    const reader = await opened(await grown(start, (appender) => appender.append(rowsOf(1)), { onWarning }));
    expect(reader.sections.map(({ name }) => name)).to.deep.equal(["m"]);
    expect(warnings.join()).to.match(/^test.ra: .*unpack can no longer/);
  });

  it("tells a version 1 file how to become one that can grow", async () => {
    const old = readFileSync(new URL("../../golden/bool-fast.ra", import.meta.url));
    await expectError(() => Appender.open(memoryFile(old)), "UNSUPPORTED", /version 1.*rawarray pack/);
  });
});
