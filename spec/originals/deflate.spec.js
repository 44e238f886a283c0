// Any deflate stream comes back, and costs little where a known program wrote it.
import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { constants, deflateRawSync, deflateSync, gzipSync, inflateRawSync } from "node:zlib";
import * as pako from "pako";
import { gzipHeaderLength } from "../../dist/compression/deflate/gzip-header.js";
import { pack } from "../../dist/index.js";
import { withInput } from "../../dist/ops/input/open-input.js";
import { checkPako } from "../../dist/originals/compressors/pako.js";
import { studyDeflate } from "../../dist/originals/deflate/study.js";
import { Tuner } from "../../dist/originals/deflate/tuner.js";
import { readListing } from "../../dist/originals/listing.js";
import { needsPako } from "../../dist/originals/needs-pako.js";
import { inPiecesOf } from "../../dist/stream/bytes/pieces.js";
import { bgzf, erraticDeflate, gzipMember, putTogether, takeApart, WRITERS } from "../support/deflate.js";
import { expectError, seededRandom, useScratch } from "../support/helpers.js";
import { needProgram, needPython } from "../support/needs.js";
import { plainLzw, roundTrip } from "../support/originals.js";
import { buildNpy, buildTiff, grayPage, runPython } from "../support/pictures.js";
import { sweep } from "../support/sweep.js";

const DECODER = fileURLToPath(new URL("../../examples/decoder/", import.meta.url));
const MAKE_IN_PYTHON = `
import sys
from pathlib import Path
from deflate_model import any_deflate
for folder in Path(sys.argv[1]).iterdir():
    content, hints, stored = [(folder / name).read_bytes() for name in ["content", "hints", "stored"]]
    assert any_deflate(content, hints) == stored, folder.name`;

/** Stretches of noise of several strengths, runs and repeats, so that writers differ in their choices. */
function mixture(length, seed = 1) {
  const random = seededRandom(seed);
  const bytes = Buffer.alloc(length);
  for (let at = 0; at < length;) {
    const spread = [1, 3, 3, 12, 90][Math.floor(random() * 5)];
    const back = random() < 0.3 ? Math.ceil(random() * Math.min(at, 33_000)) : 0;
    for (const end = Math.min(length, at + random() ** 2 * 400); at < end; at++)
      bytes[at] = back ? bytes[at - back] : random() * random() * spread;
  }
  return bytes;
}

const emptyBlocks = (count) => Buffer.alloc(5 * count, Buffer.of(0, 0, 0, 255, 255));

function npyOf(values) {
  return Buffer.concat([buildNpy(`{'descr': '|u1', 'fortran_order': False, 'shape': (${values.length},)}`), values]);
}

describe("a deflate stream", () => {
  const pathOf = useScratch();

  async function expectBack(stored, content, name) {
    const apart = await takeApart(stored);
    expect(apart.content.equals(content), name).to.equal(true);
    expect((await putTogether(apart)).equals(stored), name).to.equal(true);
    return { ...apart, stored };
  }

  function needWriters(context) {
    needPython(context, "zlib");
    for (const program of ["gzip", "pigz"]) needProgram(context, program);
    needProgram(context, "libdeflate-gzip", "-V");
    needProgram(context, "7z", "i");
  }

  async function throughWriter(name, content) {
    const file = await WRITERS[name](content);
    return expectBack(file.subarray(gzipHeaderLength(file), -8), content, name);
  }

  const throughErratic = (seed, options) => {
    const stored = erraticDeflate(seededRandom(seed), options);
    return expectBack(stored, inflateRawSync(stored), `seed ${seed}`);
  };
  const ONE_LONG_BLOCK = { blocks: 1, type: 2, tokens: 3500, longShare: 90 };

  it("comes back whatever choices its writer made", async () => {
    for (let seed = 1; seed <= 60; seed++) await throughErratic(seed);
    await throughErratic(61, { blocks: 30, tokens: 4000, longShare: 30 });
    expect((await throughErratic(62, ONE_LONG_BLOCK)).content.length).to.be.above(2 ** 19);
  });

  it("costs at most 0.2% of its content from zlib, and 3% from other usual writers", async function () {
    needWriters(this);
    const content = mixture(300_000);
    for (const name of sweep(Object.keys(WRITERS), 12)) {
      const { hints } = await throughWriter(name, content);
      const most = name.startsWith("zlib") ? 0.002 : /-12|7-Zip/.test(name) ? 0.06 : 0.03;
      expect(hints.length / content.length, name).to.be.at.most(most);
    }
  });

  it("is made by the Python decoder too", async function () {
    needWriters(this);
    const cases = [];
    const always = ["zlib -1", "zlib -6", "Node -6", "libdeflate-gzip -9", "7-Zip"];
    for (const name of new Set([...always, ...sweep(Object.keys(WRITERS), 4)]))
      cases.push([name, await throughWriter(name, mixture(40_000, 2))]);
    for (let seed = 1; seed <= 8; seed++) cases.push([`seed ${seed}`, await throughErratic(seed)]);
    cases.push(["one long block", await throughErratic(62, ONE_LONG_BLOCK)]);
    // Counts that grow like Fibonacci's numbers make a tree that is too deep.
    const skewed = Buffer.concat(Array.from({ length: 18 }, (_, byte) => Buffer.alloc(Math.round(1.65 ** byte), byte)));
    cases.push(["a deep tree", await throughWriter("zlib, Huffman only", skewed)]);
    expect(cases.at(-1)[1].hints.length).to.be.below(24);
    for (const [name, files] of cases) {
      mkdirSync(pathOf(name));
      for (const part of ["content", "hints", "stored"]) writeFileSync(pathOf(name, part), files[part]);
    }
    execFileSync(needPython(this, "numpy"), ["-B", "-c", MAKE_IN_PYTHON, pathOf()], { cwd: DECODER });
  });

  async function expectIdentical(files, mostRemainder) {
    for (const [name, bytes] of Object.entries(files)) {
      if (bytes) writeFileSync(pathOf(name), bytes);
      const { restores, remainder } = await roundTrip(pathOf(name), pathOf());
      expect(restores, name).to.equal("identical");
      expect(remainder, name).to.be.below(mostRemainder);
    }
  }

  it("comes back as a gzip file of several members, with a name, or with padding", async () => {
    const file = npyOf(mixture(200_000));
    const named = Buffer.concat([Buffer.of(0x1f, 0x8b, 8, 24, 1, 2, 3, 4, 0, 3), Buffer.from("a.npy\0note\0")]);
    await expectIdentical(
      {
        "members.npy.gz": Buffer.concat([file.subarray(0, 70), "", file.subarray(70)].map((part) => gzipSync(part))),
        "blocked.npy.gz": bgzf(file),
        "named.npy.gz": Buffer.concat([named, gzipSync(file).subarray(10)]),
        "padded.npy.gz": Buffer.concat([gzipSync(file), Buffer.alloc(300)]),
      },
      1500,
    );
    const afterEmptyBlocks = gzipMember(file, Buffer.concat([emptyBlocks(17_000), deflateRawSync(file)]));
    await expectIdentical({ "empty.npy.gz": afterEmptyBlocks }, Infinity);
  });

  it("comes back where it is too long to hold, with other compressed data in it", async () => {
    const values = Buffer.alloc(9_000_000, mixture(3000));
    const strip = values.subarray(0, 9000);
    const page = (code, stored) => grayPage(9, 1000, 0, { 259: code, strips: [stored] });
    const pages = [
      page(
        5,
        plainLzw(strip, (codes) => codes === 3836),
      ),
      page(8, deflateSync(strip)),
    ];
    await expectIdentical(
      {
        "long.npy.gz": gzipSync(npyOf(values), { level: 1 }),
        "blocked.npy.gz": bgzf(npyOf(values)),
        "nested.tif.gz": gzipSync(
          buildTiff([pages[0], page(1, strip), grayPage(9000, 1000, 0, { strips: [values] }), pages[1]]),
        ),
      },
      12_000,
    );
  });

  it("comes back from an interlaced PNG of any size and depth, alone or as a frame", async function () {
    needProgram(this, "convert");
    runPython(
      needPython(this, "numpy"),
      pathOf(),
      `
import os
os.mkdir("frames")
for name, size, code, bits in [("a", "150x131", 0, 8), ("b", "93x70", 2, 16), ("c", "333x301", 0, 2), ("d", "1x1", 6, 8), ("e", "3x2", 0, 1),
                               ("f", "1x40", 2, 8), ("frames/1", "64x64", 2, 8), ("frames/2", "64x64", 2, 8)]:
    run("convert", "-seed", 1, "-size", size, "plasma:", *(["-colorspace", "gray"] if code == 0 else []), "-depth", bits, "-strip", "-interlace", "PNG",
        "-define", f"png:bit-depth={bits}", "-define", f"png:color-type={code}", name + ".png")`,
    );
    const names = readdirSync(pathOf()).filter((name) => /png$|frames/.test(name));
    expect(names).to.have.length(7);
    await expectIdentical(Object.fromEntries(names.map((name) => [name])), 3500);
  });

  it("costs a few bytes for each small strip of a TIFF", async function () {
    runPython(
      needPython(this, "numpy", "PIL"),
      pathOf(),
      `
from PIL import Image
Image.fromarray(noise("u1", 1600, 1024) >> 4).save("strips.tif", compression="tiff_adobe_deflate", strip_size=8192)`,
    );
    const { outputBytes } = await roundTrip(pathOf("strips.tif"), pathOf());
    await pack(pathOf("strips.tif"), pathOf("values.ra"), { codec: "fast", valuesOnly: true });
    expect(outputBytes - statSync(pathOf("values.ra")).size).to.be.below(0.002 * 1600 * 1024);
  });

  it("is followed as far as it is valid", async () => {
    const content = mixture(5000);
    const unfinished = deflateRawSync(content, { finishFlush: constants.Z_SYNC_FLUSH });
    const apart = await takeApart(Buffer.concat([unfinished, Buffer.of(255, 255)]));
    expect(apart.content.equals(content)).to.equal(true);
    expect((await putTogether(apart)).equals(unfinished)).to.equal(true);
  });

  describe("keeps its bytes", () => {
    async function isRecoded(stored, { size = inflateRawSync(stored).length, holds = "nothing", ...options } = {}) {
      const data = { name: "a", stored: () => inPiecesOf(2 ** 20, [stored]), size, holds, isGzip: false };
      return (await studyDeflate(data, new Tuner(), options)) !== undefined;
    }

    it("where it holds more than the limit, or far more than it is said to", async () => {
      const stored = deflateRawSync(Buffer.alloc(3_000_000));
      expect(await isRecoded(stored)).to.equal(true);
      expect(await isRecoded(stored, { limits: { maxDecompressedBytes: 2_999_999 } })).to.equal(false);
      expect(await isRecoded(stored, { size: 1000, holds: "values" })).to.equal(false);
    });

    it("where recoding gains less than the corrections cost", async () => {
      const random = seededRandom(3);
      expect(await isRecoded(deflateRawSync(Buffer.alloc(50_000).map(() => random() * 256)))).to.equal(false);
      expect(await isRecoded(erraticDeflate(random, { blocks: 1, type: 1, tokens: 5000, longShare: 60 }))).to.equal(
        false,
      );
    });

    it("where the archive's codec would pack its content worse", async () => {
      const random = seededRandom(4);
      const words = Array.from({ length: 300 }, () => Math.floor(random() * 1e8).toString(36));
      const text = deflateRawSync(
        Array.from({ length: 20_000 }, () => words[Math.floor(random() ** 2 * 300)]).join(" "),
      );
      expect(await isRecoded(text, { codec: "balanced" })).to.equal(true);
      expect(await isRecoded(text, { codec: "fast" })).to.equal(false);
    });

    it("where it is little but empty blocks", async () => {
      expect(await isRecoded(Buffer.concat([emptyBlocks(3000), deflateRawSync(mixture(1000))]))).to.equal(false);
    });
  });

  it("needs pako only in an older archive, and not one that writes other bytes", async () => {
    const golden = (name) => readFileSync(new URL(`../golden/original-${name}.ra`, import.meta.url));
    const needs = (archive) =>
      withInput(archive, { onWarning() {} }, async (reader) => needsPako(reader, await readListing(reader, {})));
    writeFileSync(pathOf("a.npy.gz"), gzipSync(npyOf(mixture(1000))));
    const { output } = await pack(pathOf("a.npy.gz"), pathOf("a.ra"));
    expect(await Promise.all([golden("png"), golden("gzip"), golden("tiles"), output].map(needs))).to.deep.equal([
      true,
      true,
      false,
      false,
    ]);

    checkPako(pako);
    class Deflate extends pako.Deflate {
      constructor(options) {
        super({ ...options, legacyHash: false });
      }
    }
    await expectError(async () => checkPako({ Deflate }), "WRONG_PAKO", /archive is not at fault/);
  });
});
