import { expect } from "chai";
import { readFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { deflateSync } from "node:zlib";
import { sharedPool } from "../../../dist/codecs/threads/worker-pool.js";
import { expandPieces } from "../../../dist/compression/expand.js";
import { openTiff } from "../../../dist/formats/tiff/reader.js";
import { memorySource } from "../../../dist/io/source.js";
import { collect, expectError, seededRandom, sha256, useScratch } from "../../support/helpers.js";
import { needProgram, needPython } from "../../support/needs.js";
import {
  buildTiff,
  expectAsPythonSays,
  grayPage,
  packRows,
  randomArray,
  readWith,
  runPython,
} from "../../support/pictures.js";

describe("TIFF's compressions", () => {
  const scratch = useScratch();

  function makeFiles(context, script) {
    needProgram(context, "tiffcp", "-h");
    runPython(needPython(context, "numpy", "tifffile", "PIL"), scratch(), `from tifffile import *\n${script}`);
  }

  it("reads libtiff's Zstandard, LZMA and LERC", async function () {
    makeFiles(
      this,
      `
holes = noise("f4", 35, 37)
holes[3:9] = np.nan
cutout = noise("u1", 35, 37, 4)
cutout[..., 3] = 255
cutout[5:20, 4:9] = 0
cases = [("zstd", noise("u1", 35, 37, 3)), ("zstd:2", noise("u2", 2, 35, 37)), ("zstd:3", holes), ("lzma", noise("i4", 35, 37)), ("lzma:2", noise("u2", 35, 37)),
    ("lerc", holes), ("lerc", cutout), ("lerc:0:s1", noise("i2", 35, 37)), ("lerc:0:s2", noise("u1", 35, 37, 3))]
for number, (scheme, values) in enumerate(cases):
    imwrite("plain", values, metadata=None)
    for kind, extra in enumerate([["-r", 8], ["-t", "-w", 16, "-l", 32]]):
        if kind and values is cutout: continue
        order = "-B" if kind and values is not holes else "-L"
        run("tiffcp", "-c", scheme, order, *extra, "plain", f"{number}-{kind}")
        expect(f"{number}-{kind}", values)`,
    );
    await expectAsPythonSays(openTiff, scratch());
  });

  it("reads JPEG as libtiff does, in grey, RGB and subsampled YCbCr", async function () {
    makeFiles(
      this,
      `
for name, scheme, shape in [("grey", "jpeg", (40, 50)), ("rgb", "jpeg:r", (40, 50, 3)), ("ycbcr", "jpeg", (40, 50, 3))]:
    imwrite("plain", noise("u1", *shape), metadata=None)
    for kind, extra in enumerate([["-r", 16], ["-t", "-w", 32, "-l", 32]]):
        run("tiffcp", "-c", scheme, *extra, "plain", f"{name}{kind}")
        run("tiffcp", "-c", "none", "-s", f"{name}{kind}", "seen")
        expect(f"{name}{kind}", imread("seen"))`,
    );
    await expectAsPythonSays(openTiff, scratch());
    expect((await readWith(openTiff, scratch("ycbcr0"))).metadata.tiff.photometric).to.equal("rgb");
  });

  it("reads JPEG 2000 tiles, and does not refuse a file for a thumbnail that it cannot read", async function () {
    makeFiles(
      this,
      `from PIL import Image\nvalues = noise("u2", 32, 32)\nvalues.tofile("values")\nImage.fromarray(values).save("tile.j2k")`,
    );
    const tile = readFileSync(scratch("tile.j2k"));
    const page = { 256: 32, 257: 32, 258: 16, 259: 34712, 322: 32, 323: 32, strips: [tile] };
    const losses = [];
    const file = buildTiff([page, grayPage(2, 2, 0, { 254: 1, 259: 7 })]);
    const { values, reader } = await readWith(openTiff, file, { onLoss: (message) => losses.push(message) });
    expect(values.equals(readFileSync(scratch("values")))).to.equal(true);
    expect([reader.members[1].unreadable, ...losses].join("\n")).to.match(/start like JPEG\n.*not kept: level1/);
  });

  it("expands LZW and PackBits however the input is cut into pieces", async function () {
    makeFiles(
      this,
      `
values = np.repeat(noise("u1", 20000), random.integers(1, 4, 20000) ** 2)[:80000].reshape(200, 400)
values.tofile("values")
imwrite("plain", values)
for scheme in ["lzw", "packbits"]:
    run("tiffcp", "-c", scheme, "-r", 200, "plain", "packed")
    page = TiffFile("packed").pages[0]
    open(scheme, "wb").write(open("packed", "rb").read()[page.dataoffsets[0]:][:page.databytecounts[0]])`,
    );
    const random = seededRandom(1);
    for (const scheme of ["lzw", "packbits"]) {
      const stored = readFileSync(scratch(scheme));
      const pieces = [];
      for (let at = 0; at < stored.length;) pieces.push(stored.subarray(at, (at += 2 + Math.floor(random() * 300))));
      const values = await collect({ blocks: () => expandPieces(scheme, pieces, 80000) });
      expect(sha256(values), scheme).to.equal(sha256(readFileSync(scratch("values"))));
    }
  });

  it("expands LZW that goes on with a full table", async () => {
    const codes = [256, 7, ...Array.from({ length: 3838 }, (_, at) => 258 + at), 4095, 4095];
    const digits = codes.map((code, at) => code.toString(2).padStart(Math.min(12, (257 + at).toString(2).length), "0"));
    const size = (3839 * 3840) / 2 + 2 * 3839;
    const values = await collect({
      blocks: () => expandPieces("lzw", [packRows([[...digits.join("")].map(Number)], 1)], size),
    });
    expect(values.equals(Buffer.alloc(size, 7))).to.equal(true);
  });

  it("gives the same values on worker threads, and names a damaged strip there too", async () => {
    const strips = Array.from({ length: 18 }, (_, seed) =>
      Buffer.alloc(2 ** 20, randomArray("uint8", [1009], seed + 1).values),
    );
    const stored = strips.map((strip) => deflateSync(strip, { level: 1 }));
    const file = () =>
      buildTiff(
        [0, 6, 12].map((first) => ({
          256: 1024,
          257: 3072,
          258: 16,
          259: 8,
          278: 512,
          strips: stored.slice(first, first + 6),
        })),
      );
    let jobs = 0;
    const pool = {
      threads: 2,
      run: (job) =>
        sharedPool(2)
          .run(job)
          .then((output) => (jobs++, output)),
    };
    const { values } = await readWith(openTiff, file(), { pool });
    expect([values.equals(Buffer.concat(strips).swap16()), jobs]).to.deep.equal([true, 9]);
    stored[9][stored[9].length - 1] ^= 1;
    await expectError(() => readWith(openTiff, file(), { pool }), "CORRUPT", /page 1, strip 3/);
  });

  it("reads large plain pages several at a time, in the file's order", async () => {
    const strips = Array.from({ length: 18 }, (_, seed) =>
      Buffer.alloc(2 ** 20, randomArray("uint8", [1009], seed + 1).values),
    );
    const source = memorySource(buildTiff(strips.map((strip) => ({ 256: 1024, 257: 512, 258: 16, strips: [strip] }))));
    const positions = [];
    let underWay = 0;
    let most = 0;
    async function readInto(target, position) {
      if (target.length === 2 ** 20) positions.push(position);
      most = Math.max(most, ++underWay);
      await setImmediate();
      await source.readInto(target, position);
      underWay--;
    }
    const reader = await openTiff({ ...source, readInto }, { pool: sharedPool(2) });
    most = 0;
    const blocks = [];
    for await (const block of reader.blocks()) blocks.push(Buffer.from(block));
    expect(Buffer.concat(blocks).equals(Buffer.concat(strips).swap16())).to.equal(true);
    expect(positions)
      .to.have.length(18)
      .and.deep.equal(positions.toSorted((a, b) => a - b));
    expect(most).to.be.above(2);
  });

  it("works out lengths that the writer left at zero", async () => {
    const strips = [deflateSync(Buffer.of(1, 2)), deflateSync(Buffer.of(3, 4))];
    const { values } = await readWith(
      openTiff,
      buildTiff([grayPage(2, 2, 0, { 259: 8, 278: 1, 279: [0, 0], strips })]),
    );
    expect([...values]).to.deep.equal([1, 2, 3, 4]);
  });
});
