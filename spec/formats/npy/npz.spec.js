import { expect } from "chai";
import { zipSync } from "fflate";
import { writeFileSync } from "node:fs";
import { openNpz } from "../../../dist/formats/npz/reader.js";
import { rawarray } from "../../support/command-line.js";
import { expectError, useScratch } from "../../support/helpers.js";
import { needPython } from "../../support/needs.js";
import {
  buildNpy,
  expectAsPythonSays,
  expectWindows,
  itReadsFixtures,
  readWith,
  runPython,
} from "../../support/pictures.js";

const npyOf = (values) => buildNpy(`{'descr': '|u1', 'fortran_order': False, 'shape': (${values.length},)}`, values);

describe("NPZ", () => {
  const scratch = useScratch();
  itReadsFixtures(/\.npz$/, openNpz);

  it("has its arrays listed by info, also those that cannot be read", async () => {
    const pickled = buildNpy("{'descr': '|O', 'fortran_order': False, 'shape': (1,)}", [0]);
    const members = { "a.npy": [npyOf([1, 2]), { level: 0 }], "b.npy": npyOf([3]), "c.npy": pickled };
    writeFileSync(scratch("several.npz"), zipSync(members));
    const run = (...flags) => rawarray("info", scratch("several.npz"), ...flags);
    const { code, stdout } = await run("--json");
    const [a, b, c] = JSON.parse(stdout)[0].members;
    expect([code, a, b]).to.deep.equal([
      0,
      { name: "a", dtype: "uint8", shape: [2] },
      { name: "b", dtype: "uint8", shape: [1] },
    ]);
    expect(c.unreadable).to.contain("pickled");
    expect((await run()).stdout).to.contain("members:\n  - name: a\n    dtype: uint8\n    shape: [2]\n");
    expect((await run("--member", "b")).stdout).to.contain("\nshape: [1]\n");
    expect(await run("--member", "d")).to.include({ code: 2 });
  });

  it("reads stored, deflated, streamed and zip64 archives", async function () {
    runPython(
      needPython(this, "numpy"),
      scratch(),
      `
import io, zipfile
values = np.asfortranarray(noise(">i2", 30, 40, 50))
np.savez("stored.npz", values)
np.savez_compressed("deflated.npz", größe=values)
class Pipe(io.FileIO):
    def seek(self, *_): raise OSError()
np.savez_compressed(Pipe("streamed.npz", "w"), values)
zipfile.ZIP64_LIMIT = 10
np.savez_compressed("zip64.npz", values)
for name in "stored deflated streamed zip64".split(): expect(name + ".npz", values)`,
    );
    await expectAsPythonSays(openNpz, scratch());
  });

  it("lists several arrays and reads the chosen one", async () => {
    const zip = zipSync({ "a.npy": npyOf([1]), "b.npy": npyOf([2, 3]), "__MACOSX/._a.npy": npyOf([]) });
    await expectError(() => readWith(openNpz, zip), "INVALID_ARGUMENT", /2 arrays.*--member.*"a", "b"$/);
    await expectError(() => readWith(openNpz, zip, { member: "c" }), "INVALID_ARGUMENT", /no array "c"/);
    const { values, reader } = await readWith(openNpz, zip, { member: "b" });
    expect([[...values], reader.details.members]).to.deep.equal([
      [2, 3],
      ["a", "b"],
    ]);
  });

  for (const level of [0, 1]) {
    it(`streams a large member and checks its CRC, at level ${level}`, async () => {
      const values = Buffer.alloc(9e6, "0123456789a");
      const zip = Buffer.from(zipSync({ "a.npy": npyOf(values) }, { level }));
      const read = await readWith(openNpz, zip);
      expect(read.values.equals(values)).to.equal(true);
      await expectWindows(read.reader, values);
      zip[zip.lastIndexOf("PK\x01\x02") + 16] ^= 1;
      await expectError(() => readWith(openNpz, zip), "CORRUPT", /CRC/);
    });
  }

  it("names a cut archive, one of something else and one that expands too far", async () => {
    const zip = zipSync({ "a.npy": npyOf(Buffer.alloc(5000)) });
    await expectError(() => readWith(openNpz, zip.subarray(0, -5)), "TRUNCATED");
    await expectError(() => readWith(openNpz, zipSync({ "a.txt": npyOf([]) })), "UNKNOWN_FORMAT", /unzip/);
    await expectError(() => readWith(openNpz, zip, { limits: { maxDecompressedBytes: 1000 } }), "LIMIT_EXCEEDED");
  });
});
