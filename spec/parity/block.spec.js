import { expect } from "chai";
import { crc32 } from "node:zlib";
import { RawArrayError } from "../../dist/array/errors.js";
import { memorySource } from "../../dist/io/source.js";
import { memoryStore, Patient } from "../../dist/parity/block.js";
import { findParity, Layout } from "../../dist/parity/layout.js";
import { flipBits, HEALABLE, spoilRun, zeroSectors } from "../support/damage.js";
import { seededRandom } from "../support/helpers.js";
import { sweepSize } from "../support/sweep.js";
import { healed, withParity } from "../support/parity.js";

/** PARITY_SEEDS=200 makes a long run of these tests. */
const SEEDS = Number(process.env.PARITY_SEEDS ?? sweepSize(4, 1));

function noise(length, seed = length) {
  const random = seededRandom(seed);
  const bytes = Buffer.alloc(length);
  for (let at = 0; at < length; at++) bytes[at] = random() * 256;
  return bytes;
}

async function expectHealed(damaged, file, label, options) {
  const result = await healed(damaged, options);
  const { bytes, isIntact, isHealable, isWhole } = result;
  const found = { bytes: bytes.equals(file), isIntact, isHealable, isWhole };
  expect(found, label).to.deep.equal({ bytes: true, isIntact: damaged.equals(file), isHealable: true, isWhole: true });
}

function product(a, b) {
  let sum = 0;
  for (; b > 0; b >>= 1, a = (a << 1) ^ (a & 0x8000 ? 0x1100b : 0)) if (b & 1) sum ^= a;
  return sum;
}

describe("a block of parity", () => {
  it("is what docs/parity.md says, by plain arithmetic", async () => {
    const size = 150_001;
    const file = await withParity(noise(size), 5);
    const rowBytes = 2 * Math.ceil((size * 500) / 1_280_000);
    const padded = Buffer.concat([file.subarray(0, size), Buffer.alloc(rowBytes)]);
    const rows = [];
    for (let row = 0; row < 64; row++) rows.push(file.subarray(size + 26 * (1 + (row >> 2)) + row * rowBytes));
    for (let at = 0; at < size; at += rowBytes) rows.push(padded.subarray(at));
    for (const column of [0, 1, 15, 16, rowBytes / 2 - 1]) {
      let terms = rows.map((row) => row.readUInt16LE(2 * column));
      for (let power = 0; power < 64; power++, terms = terms.map((term, row) => product(term, 64 + row))) {
        expect(terms.reduce((sum, term) => sum ^ term)).to.equal(0);
      }
    }
    const word = (value) => Buffer.from(Uint32Array.of(value).buffer);
    const cut = (bytes, step) =>
      Array.from({ length: Math.ceil(bytes.length / step) }, (_, at) => bytes.subarray(at * step, (at + 1) * step));
    const table = size + 16 * 26 + 64 * rowBytes;
    const [ofData, ofParity] = [file.subarray(0, size), file.subarray(size, table)].map((region) =>
      Buffer.concat(cut(region, 512).map((cell) => word(crc32(cell)))),
    );
    const pages = (sums) => cut(sums, 508).flatMap((page, number) => [page, word(crc32(page, number))]);
    const fields = [Buffer.from("\xc1RAPAR1\n", "latin1"), word(size), word(0), Buffer.of(244, 1), word(crc32(ofData))];
    const description = Buffer.concat([...fields, word(crc32(Buffer.concat(fields)))]);
    expect(file.subarray(table)).to.deep.equal(Buffer.concat([...pages(ofData), ...pages(ofParity), description]));
    expect(file.subarray(size, size + 26)).to.deep.equal(description);
  });

  it("is the same whatever the width of the bands", async () => {
    const data = noise(700_001);
    const file = await withParity(data);
    for (const bandBytes of [34, 258]) expect((await withParity(data, 5, { bandBytes })).equals(file)).to.equal(true);
    await expectHealed(zeroSectors(Buffer.from(file), seededRandom(1), 0.02), file, "bands", { bandBytes: 100 });
  });

  it("adds at most 7% to a file of 100 kB or more", () => {
    for (let size = 100_000; size < 2 ** 45; size = Math.ceil(size * 1.07)) {
      expect(new Layout(size, 5).end / size).to.be.within(1.05, 1.07);
    }
  });

  for (const size of [100_000, 163_841, 420_003, 2_500_000]) {
    it(`heals each kind of damage in ${size} bytes`, async () => {
      const file = await withParity(noise(size));
      await expectHealed(file, file);
      for (const [name, damage] of Object.entries(HEALABLE)) {
        for (let seed = 0; seed < SEEDS; seed++) {
          await expectHealed(damage(Buffer.from(file), seededRandom(seed)), file, `${name}, seed ${seed}`);
        }
      }
    }).timeout(0);
  }

  it("heals any 4,096 bytes of a small file, also across the start of the parity", async () => {
    for (const size of [0, 1, 700, 5001, 60_000, 104_900]) {
      const file = await withParity(noise(size));
      for (let start = Math.max(-4000, size - 4500); start < file.length; start += Math.ceil(1777 / SEEDS)) {
        const damaged = Buffer.from(file).fill(0x55, Math.max(0, start), Math.min(file.length, start + 4096));
        await expectHealed(damaged, file, `${size} bytes, from ${start}`);
      }
    }
  }).timeout(0);

  it("heals a run of 2% wherever it lies in the parity, and with the checksums cut off", async () => {
    const file = await withParity(noise(400_000));
    for (let start = 390_000; start < file.length; start += 4999) {
      await expectHealed(Buffer.from(file).fill(1, start, Math.min(file.length, start + 8500)), file, `from ${start}`);
    }
    await expectHealed(Buffer.from(file).fill(1, 5000, 13_500).subarray(0, -4300), file, "cut off");
  });

  it("heals a lost sector among flipped bits, and bytes that are all alike", async () => {
    const file = await withParity(Buffer.alloc(300_000, 7));
    await expectHealed(flipBits(Buffer.from(file).fill(0, 8192, 12_288), seededRandom(3), 200), file);
  });

  it("heals in proportion to the percentage", async () => {
    for (const percent of [0.1, 25, 100]) {
      const file = await withParity(noise(200_000), percent);
      await expectHealed(spoilRun(Buffer.from(file), seededRandom(2), percent / 250), file, `${percent}%`);
    }
  });

  it("says so when damage is past healing, and spoils no intact byte", async () => {
    const file = await withParity(noise(300_000));
    for (let seed = 0; seed < SEEDS; seed++) {
      const random = seededRandom(seed);
      for (const damaged of [flipBits(Buffer.from(file), random, 9000), zeroSectors(Buffer.from(file), random, 0.09)]) {
        const { bytes, isHealable, isWhole } = await healed(damaged);
        expect({ isHealable, isWhole }).to.deep.equal({ isHealable: false, isWhole: false });
        expect(bytes.subarray(0, 300_000).every((byte, at) => byte === file[at] || byte === damaged[at])).to.equal(
          true,
        );
      }
    }
  }).timeout(0);

  it("heals sectors that the disk cannot read", async () => {
    const file = await withParity(noise(300_000));
    const sound = memorySource(file);
    async function readInto(target, position) {
      const cause = Object.assign(new Error(), { code: "EIO" });
      if (position < 16_384 && position + target.length > 8192) throw new RawArrayError("IO", "bad sector", { cause });
      await sound.readInto(target, position);
    }
    const patient = await Patient.examine({ ...sound, readInto }, await findParity(sound), {});
    const copy = Buffer.alloc(file.length);
    await patient.copyTo(memoryStore(copy));
    expect([patient.isIntact, await patient.heal(memoryStore(copy)), copy.equals(file)]).to.eql([false, true, true]);
  });

  it("is not mistaken for that of a file around it", async () => {
    const inner = await withParity(noise(1000));
    expect(await findParity(memorySource(Buffer.concat([noise(7), inner])))).to.equal(undefined);
  });
});
