import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { FORMATS, OUTPUTS } from "../../dist/formats/all.js";
import { gzippedOutput, writeAs } from "../../dist/formats/outputs.js";
import { convert, encodeRa, info, open, read, verify } from "../../dist/index.js";
import { memorySource, readBytes } from "../../dist/io/source.js";
import { nameAfter } from "../../dist/ops/output/output-names.js";
import { spooledSource } from "../../dist/stream/bytes/spooled-source.js";
import { expectError, openSource, useScratch } from "../support/helpers.js";
import { needProgram } from "../support/needs.js";
import { noise, watchedSource } from "../support/ra.js";
import { sweep } from "../support/sweep.js";

describe("gzip, bzip2 and xz around a file", () => {
  const at = useScratch();
  const array = { dtype: "uint8", shape: [300, 400], data: new Uint8Array(noise(120_000)) };
  const written = async (ending) => readFileSync((await convert(encodeRa(array), at(`a.${ending}`))).output);

  for (const program of ["gzip", "bzip2", "xz"]) {
    it(`reads each format through ${program}, and never changes it in place`, async function () {
      needProgram(this, program, "--help");
      for (const ending of sweep(["ra", "npy", "tif", "png"], 2)) {
        const wrapped = execFileSync(program, ["-1"], { input: await written(ending) });
        writeFileSync(at("wrapped"), wrapped);
        expect(Buffer.from((await read(wrapped)).data).equals(array.data)).to.equal(true);
        expect((await info(wrapped)).details[program]).to.equal(true);
        expect(await verify(wrapped)).to.deep.include({ ok: true, checksummed: true, notes: [] });
        expect((await verify(wrapped.subarray(0, -2))).problems.join()).to.match(/cut short/);
        const handle = await open(at("wrapped"), { mode: "r+" });
        await expectError(() => handle.set([0, 0], 1), "READ_ONLY", new RegExp(`compressed \\(${program}`));
        await handle.close();
      }
    });
  }

  it("describes a large file from its start, and gives a reader's content", async () => {
    const file = await written("npy");
    const source = watchedSource(gzipSync(file));
    expect((await openSource(source, { headerOnly: true })).header.shape).to.deep.equal(array.shape);
    expect(source.bytesRead()).to.be.below(source.size / 4);
    const { wrapped } = await openSource(source);
    expect(file.equals(await readBytes(wrapped.source, 0, wrapped.source.size))).to.equal(true);
  });

  it("takes both endings off a name", () => {
    const names = ["a.npy.gz", "a.TIF.XZ", "a.tif.npy.bz2", "a.darr.tar.xz", "a.001.gz", ".gz"];
    expect(names.map((name) => nameAfter(name, ""))).to.deep.equal(["a", "a", "a.tif", "a", "a.001", ".gz"]);
  });

  it("gzips an output", async () => {
    const file = await written("npy");
    await writeAs(gzippedOutput(OUTPUTS.npy), await openSource(memorySource(file)), at("b"), { formats: FORMATS });
    expect(gunzipSync(readFileSync(at("b"))).equals(file)).to.equal(true);
  });

  describe("too large for memory", () => {
    const content = Buffer.alloc(19 * 2 ** 20 + 5, noise(1021));
    const before = process.env.TMPDIR;
    afterEach(() => (before === undefined ? delete process.env.TMPDIR : (process.env.TMPDIR = before)));

    async function passesToReadBackwards(folder, canRestart) {
      process.env.TMPDIR = folder;
      let passes = 0;
      async function* pieces() {
        passes++;
        yield* [content.subarray(0, 77), content.subarray(77)];
      }
      const source = await spooledSource({ name: "big", pieces, async close() {} }, { canRestart });
      for (const start of [content.length - 3e6, 2 ** 21, 0]) {
        expect(content.subarray(start, start + 3e6).equals(await readBytes(source, start, 3e6))).to.equal(true);
      }
      await source.close();
      return passes;
    }

    it("is unwrapped once", async () => expect(await passesToReadBackwards(at(), true)).to.equal(1));

    it("is unwrapped again where there is no temporary folder, or else says so", async () => {
      const missing = at("missing");
      expect(await passesToReadBackwards(missing, true)).to.equal(3);
      await expectError(() => passesToReadBackwards(missing, false), "IO", /TMPDIR/);
    });
  });
});
