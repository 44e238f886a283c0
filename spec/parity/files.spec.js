import { expect } from "chai";
import { closeSync, copyFileSync, openSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { convert, diff, info, pack, read, repair, reshape, save, unpack, verify } from "../../dist/index.js";
import { rawarray, startRawarray } from "../support/command-line.js";
import { HEALABLE } from "../support/damage.js";
import { expectError, seededRandom, sha256, useScratch } from "../support/helpers.js";
import { noise } from "../support/ra.js";
import { sweep, sweepSize } from "../support/sweep.js";

const golden = (name) => fileURLToPath(new URL(`../golden/${name}`, import.meta.url));
const bytesArray = (length) => ({ dtype: "uint8", shape: [length / 1000, 1000], data: noise(length) });

describe("files with parity", () => {
  const at = useScratch();
  const contentOf = (name) => readFileSync(at(name));
  const percentOf = async (name) => (await verify(at(name))).parity?.percent;

  async function packed(length, options = { parity: 5 }) {
    await save(at("in.npy"), bytesArray(length), { overwrite: true });
    utimesSync(at("in.npy"), 1e9, 1e9);
    await pack(at("in.npy"), at("a.ra"), { codec: "fast", overwrite: true, ...options });
    return contentOf("a.ra");
  }

  for (const length of [100_000, 3_000_000]) {
    it(`come back byte for byte from each kind of damage, at ${length} bytes`, async () => {
      const plain = await packed(length, {});
      const file = await packed(length);
      expect(file.length / plain.length).to.be.within(1.05, 1.07);
      expect(await verify(at("a.ra"))).to.deep.include({
        ok: true,
        parity: { percent: 5, intact: true, healable: true },
      });
      for (const [name, damage] of sweep(Object.entries(HEALABLE), 3)) {
        for (let seed = 0; seed < sweepSize(3, 1); seed++) {
          writeFileSync(at("b.ra"), damage(Buffer.from(file), seededRandom(seed)));
          const { ok, repairable, parity, problems } = await verify(at("b.ra"));
          expect([ok, repairable, parity.healable], name).to.deep.equal([false, true, true]);
          expect(problems.join(), name).to.match(/can heal/);
          const { output, lossy } = await repair(at("b.ra"), { overwrite: true });
          expect([lossy, readFileSync(output).equals(file)], name).to.deep.equal([false, true]);
        }
      }
    });
  }

  it("fail to verify for a bit flipped in any part, and still open if it is in the parity", async () => {
    const plain = await packed(3000, {});
    const file = await packed(3000);
    const ends = [0, 8, 16, 64, 65, plain.length - 1, plain.length, file.length - 27, file.length - 1];
    for (const position of [...ends, ...Array.from({ length: 20 }, (_, step) => 433 * step)]) {
      writeFileSync(at("b.ra"), file.with(position, file[position] ^ 16));
      expect(await verify(at("b.ra")), `${position}`).to.include({ ok: false, repairable: true });
      if (position >= plain.length) expect((await diff(at("b.ra"), at("in.npy"))).equal).to.equal(true);
      await repair(at("b.ra"), { output: at("c.ra"), overwrite: true });
      expect(contentOf("c.ra").equals(file), `${position}`).to.equal(true);
    }
  });

  it("notice parity that is cut off whole", async () => {
    const plain = await packed(3000, {});
    const file = await packed(3000);
    writeFileSync(at("a.ra"), file.subarray(0, plain.length));
    expect((await verify(at("a.ra"))).problems.join()).to.contain("its parity is lost");
    await pack(at("a.ra"), at("a.ra"), { parity: 5, overwrite: true });
    expect(contentOf("a.ra").equals(file)).to.equal(true);
  });

  it("heal what they can past that, and give zeros for the rest", async () => {
    const file = await packed(8_000_000);
    // Some columns lose 70 symbols, and the flipped bit lies in none of those.
    const rowBytes = 2 * Math.ceil((file.readUint32LE(file.length - 18) * 5) / 12_800);
    const damaged = Buffer.from(file);
    for (let row = 10; row < 80; row++) damaged.fill(0, row * rowBytes, row * rowBytes + 1000);
    damaged[Math.floor(1200.7 * rowBytes)] ^= 1;
    writeFileSync(at("b.ra"), damaged);
    const verdict = await verify(at("b.ra"));
    expect([verdict.parity.healable, verdict.damaged.length]).to.deep.equal([false, 2]);
    const { output, lossy, lost } = await repair(at("b.ra"));
    expect([lossy, lost]).to.deep.equal([true, verdict.damaged.slice(0, 1)]);
    const [top, left] = lost[0].start;
    const [height, width] = lost[0].shape;
    const expected = bytesArray(8_000_000).data;
    for (let row = top; row < top + height; row++) expected.fill(0, 1000 * row + left, 1000 * row + left + width);
    expect(sha256((await read(output)).data)).to.equal(sha256(expected));
    expect(await percentOf("b.repaired.ra")).to.equal(5);
    expect(readdirSync(at())).to.have.members(["in.npy", "a.ra", "b.ra", "b.repaired.ra"]);
  });

  it("can be made from an archive without recoding it, and keep its original", async () => {
    const direct = await packed(50_000);
    const plain = await packed(50_000, {});
    await expectError(() => pack(at("a.ra"), at("a.ra"), { parity: 5 }), "EXISTS", /--force/);
    expect(contentOf("a.ra").equals(plain)).to.equal(true);
    for (const parity of [20, 5]) await pack(at("a.ra"), at("a.ra"), { parity, overwrite: true });
    expect(contentOf("a.ra").equals(direct)).to.equal(true);
    expect(await info(at("a.ra"))).to.nested.include({ "details.codec": "fast", "details.parity": true });
    await unpack(at("a.ra"), at("back"));
    expect(contentOf("back/in.npy").equals(contentOf("in.npy"))).to.equal(true);
  });

  it("are not made from a damaged archive", async () => {
    const damaged = (await packed(50_000, {})).fill(0, 9000, 9010);
    writeFileSync(at("a.ra"), damaged);
    await expectError(() => pack(at("a.ra"), at("a.ra"), { parity: 5, overwrite: true }), "CORRUPT");
    expect([contentOf("a.ra").equals(damaged), readdirSync(at()).length]).to.deep.equal([true, 2]);
  });

  it("can be made from a file of container version 1", async () => {
    copyFileSync(golden("uint16-balanced.ra"), at("a.ra"));
    await pack(at("a.ra"), at("a.ra"), { parity: 5, overwrite: true });
    expect([await percentOf("a.ra"), (await diff(at("a.ra"), golden("uint16-balanced.ra"))).equal]).to.eql([5, true]);
  });

  it("keep their parity when rewritten in place, or say that it goes", async () => {
    await packed(3000, { parity: 7.5 });
    await pack(at("a.ra"), at("a.ra"), { codec: "balanced", overwrite: true });
    await reshape(at("a.ra"), [1000, 3], at("a.ra"), { overwrite: true });
    expect(await percentOf("a.ra")).to.equal(7.5);
    const warnings = [];
    const onWarning = (warning) => warnings.push(warning);
    await convert(at("a.ra"), at("b.ra"), { codec: "fast", parity: 9 });
    await pack(at("b.ra"), at("b.ra"), { parity: 0, overwrite: true });
    await pack(at("a.ra"), at("a.ra"), { codec: "raw", overwrite: true, valuesOnly: true, onWarning });
    expect([await percentOf("a.ra"), await percentOf("b.ra")]).to.deep.equal([undefined, undefined]);
    expect(warnings.join()).to.contain("parity");
  });

  it("have their parity on standard output too", async () => {
    const file = await packed(3000);
    const output = openSync(at("b.ra"), "w");
    const call = ["pack", at("in.npy"), "-o", "-", "--codec", "fast", "--parity", "5", "--no-verify"];
    await startRawarray(call, { stdio: ["ignore", output, "ignore"] }).finished.finally(() => closeSync(output));
    expect(contentOf("b.ra").equals(file)).to.equal(true);
  });

  it("refuse a percentage or an output that makes no sense", async () => {
    await packed(3000);
    for (const parity of [-1, 0.01, 101, NaN, "5", true]) {
      await expectError(() => pack(at("a.ra"), at("b.ra"), { parity }), "INVALID_ARGUMENT", /percentage/);
    }
    await expectError(() => pack(at("in.npy"), at("b.ra"), { parity: 5, codec: "raw" }), "INVALID_ARGUMENT", /parity/);
    await expectError(() => convert(at("a.ra"), at("b.npy"), { parity: 5 }), "INVALID_ARGUMENT", /parity/);
  });

  it("of the first release to have it still heal", async () => {
    const file = readFileSync(golden("parity-fast.ra"));
    writeFileSync(at("a.ra"), Buffer.from(file).fill(0, 0, 4096));
    expect(readFileSync((await repair(at("a.ra"))).output).equals(file)).to.equal(true);
  });

  it("are made, checked and healed on the command line", async () => {
    await packed(20_000, {});
    expect((await rawarray("pack", at("a.ra"), "--parity", "5%", "--force")).code).to.equal(0);
    const file = contentOf("a.ra");
    writeFileSync(at("a.ra"), Buffer.from(file).fill(0, 0, 4096));
    const checked = await rawarray("verify", at("a.ra"));
    expect([checked.code, checked.stdout.includes("can heal all of the damage")]).to.deep.equal([1, true]);
    expect((await rawarray("repair", at("a.ra"))).code).to.equal(0);
    expect(contentOf("a.repaired.ra").equals(file)).to.equal(true);
  });
});
