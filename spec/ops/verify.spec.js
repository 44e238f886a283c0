import { expect } from "chai";
import { appendFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { crc32 } from "../../dist/codecs/crc32.js";
import { encodeRa, info, repair, save, verify } from "../../dist/index.js";
import { rawarray } from "../support/command-line.js";
import { expectError, useScratch } from "../support/helpers.js";
import { put, ramp } from "./support.js";

describe("verify", () => {
  const at = useScratch();
  const HARMS = {
    magic: (bytes) => bytes.fill(0, 0, 8),
    "packed flag": (bytes) => bytes.with(9, 0),
    "eltype, made unknown": (bytes) => bytes.with(16, 9),
    "eltype, made another": (bytes) => bytes.with(16, 1),
    "first 32 bytes": (bytes) => bytes.fill(0xff, 0, 32),
  };

  for (const [size, length] of [
    ["one chunk", 50],
    ["many chunks", 2 ** 21],
  ]) {
    for (const [part, harm] of Object.entries(HARMS)) {
      it(`sends a packed file of ${size} to repair, which restores its ${part}`, async () => {
        const sound = encodeRa({ ...ramp(length), metadata: { a: 1 } }, { codec: "fast" });
        writeFileSync(at("a.ra"), harm(sound.slice()));
        const verdict = await verify(at("a.ra"));
        expect(verdict).to.deep.include({ ok: false, repairable: true, damaged: [] });
        expect(verdict.problems.join()).to.contain("the header is damaged");
        const { output, lossy } = await repair(at("a.ra"));
        expect([lossy, readFileSync(output).equals(sound)]).to.deep.equal([false, true]);
      });
    }
  }

  it("names repair on the command line, only where it can help", async () => {
    writeFileSync(at("a.ra"), HARMS.magic(encodeRa(ramp(50), { codec: "fast" })));
    writeFileSync(at("b.ra"), HARMS.magic(encodeRa(ramp(50))));
    const packed = await rawarray("verify", at("a.ra"));
    const raw = await rawarray("verify", at("b.ra"));
    expect([packed.code, raw.code]).to.deep.equal([1, 1]);
    expect(packed.stdout).to.contain('run "rawarray repair"');
    expect(raw.stdout).to.contain("is not an RA file").and.not.to.contain('run "rawarray repair"');
  });

  it("does not take a later version's element type for damage", async () => {
    const bytes = Buffer.from(encodeRa(ramp(50), { codec: "fast" }).with(16, 9));
    const checksumAt = 48 + 8 + 3;
    bytes.writeUint32LE(crc32(bytes.subarray(0, checksumAt)), checksumAt);
    await expectError(() => verify(bytes), "UNSUPPORTED", /eltype 9/);
  });

  it("still names a format that it does not read", async () => {
    const verdict = await verify(Buffer.from("GIF89a".padEnd(200)));
    expect(verdict).to.include({ ok: false, repairable: false });
    expect(verdict.problems.join()).to.contain("is a GIF image");
  });

  it("fails a torn folder, but not one whose name only reads like the advice for one", async () => {
    const path = await put(at("rawarray repair.npy"), ramp(2));
    appendFileSync(path, "more");
    expect(await verify(path)).to.include({ ok: true });
    appendFileSync(`${await put(at("a.darr"), ramp(2))}/arrayvalues.bin`, "more");
    expect(await verify(at("a.darr"))).to.include({ ok: false, repairable: true });
  });

  it("takes a ragged folder with no description of its own for darr", async () => {
    await save(at("a.darr"), [[1, 2], [3]], { ragged: true });
    rmSync(at("a.darr", "arraydescription.json"));
    expect(await info(at("a.darr"))).to.include({ format: "darr", subarrays: 2 });
    expect(await verify(at("a.darr"))).to.include({ ok: true });
  });
});
