import { execFileSync } from "node:child_process";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { expect } from "chai";
import { zipSync } from "fflate";
import { pack } from "rawarray";
import { seededRandom, useScratch } from "../support/helpers.js";
import { needPython, needShared, SHARED } from "../support/needs.js";
import { noise } from "../support/ra.js";
import { sweep, sweepSize } from "../support/sweep.js";
import { findIn, frameHeader, framesOf, settingsText, shuffled } from "../support/unknown-files.js";

const NOTHING = [{ dtype: "uint8", shape: [0] }];
const joined = (...parts) => Buffer.concat(parts.flat());

/** An edge may be a row off. */
function expectPicture({ dtype, shape }, expected) {
  const { rows, columns, channels = 1 } = expected;
  expect(dtype).to.equal(expected.dtype);
  expect(shape.slice(1)).to.eql(channels > 1 ? [columns, channels] : [columns]);
  expect(shape[0]).to.be.within(rows - 1, rows);
}

describe("the search of a file with no reader", () => {
  const pathOf = useScratch();

  for (const dtype of ["uint8", "uint16", "int16", "int32", "float32", "float64"]) {
    for (const bigEndian of dtype === "uint8" ? [false] : [false, true]) {
      it(`finds a picture of ${bigEndian ? "big-endian " : ""}${dtype} at an odd offset`, async () => {
        const picture = { dtype, bigEndian, rows: 200, columns: 301 };
        const { arrays, runs } = await findIn(
          joined(settingsText(99).subarray(0, 1001), framesOf(picture), settingsText(60)),
        );
        expect(arrays).to.have.length(1);
        expectPicture(arrays[0], picture);
        expect(runs[0].recipe.bigEndian).to.equal(bigEndian);
      });
    }
  }

  it("finds several arrays, the largest first", async () => {
    const pictures = [
      { dtype: "float32", rows: 260, columns: 250 },
      { dtype: "uint8", rows: 250, columns: 320, channels: 3, seed: 2 },
      { dtype: "uint16", rows: 300, columns: 333, seed: 3 },
    ];
    const { arrays } = await findIn(joined(...[2, 0, 1].flatMap((at) => [settingsText(9), framesOf(pictures[at])])));
    expect(arrays).to.have.length(3);
    arrays.forEach((array, at) => expectPicture(array, pictures[at]));
  });

  it("finds the channels of a signal", async () => {
    const random = seededRandom(5);
    const samples = new Int16Array(20000 * 11);
    for (let at = 0; at < samples.length; at++) samples[at] = 0.99 * (samples[at - 11] ?? 0) + 80 * (random() - 0.5);
    expectPicture((await findIn(Buffer.from(samples.buffer))).arrays[0], { dtype: "int16", rows: 20000, columns: 11 });
  });

  for (const length of [0, 8, 37, 1500]) {
    it(`finds frames with ${length} bytes between them`, async () => {
      const frames = framesOf({ dtype: "uint16", frames: 12, rows: 90, columns: 130 });
      const text = settingsText(99).subarray(0, length);
      const headerOf = (number) => (length === 8 || length === 37 ? frameHeader(number, length) : text);
      const parts = frames.flatMap((frame, number) => [headerOf(number), frame]);
      const { arrays, pixelBytes } = await findIn(joined(settingsText(50), parts));
      expect(arrays).to.eql([{ dtype: "uint16", shape: [12, 90, 130] }]);
      expect(pixelBytes).to.equal(12 * 90 * 130 * 2);
    });
  }

  it("follows frames through a file that is only sampled", async () => {
    const frames = framesOf({ dtype: "uint16", frames: 400, rows: 100, columns: 120 });
    const { arrays } = await findIn(joined(frames.flatMap((frame, number) => [frameHeader(number, 21), frame])));
    expect(arrays).to.eql([{ dtype: "uint16", shape: [400, 100, 120] }]);
  });

  it("finds pictures in zlib, gzip and zip data, and in one inside another", async () => {
    const picture = { dtype: "uint16", rows: 150, columns: 210 };
    const content = joined(settingsText(5), framesOf(picture));
    const files = [
      deflateSync(content),
      gzipSync(content),
      zipSync({ a: content }),
      zipSync({ a: joined(settingsText(900), gzipSync(content)) }),
    ];
    for (const file of files) expectPicture((await findIn(joined(noise(77), file, noise(30)))).arrays[0], picture);
  });

  it("finds the end of every stream, whatever its blocks and wherever a read ends", async () => {
    const random = seededRandom(9);
    const below = (bound) => Math.floor(random() * bound);
    const parts = [];
    const expected = [];
    for (let position = 0; position < sweepSize(2 ** 24, 2 ** 22 + 2 ** 19);) {
      const content = joined(noise(below(9e4) + 200, below(99) + 1), settingsText(4000 + below(999)));
      const options = {
        level: 1 + below(9),
        strategy: [0, 0, constants.Z_FIXED, constants.Z_FILTERED][below(4)],
        windowBits: 11 + below(5),
      };
      const gap = noise(below(9e4) + 1, below(99) + 1);
      const stream = deflateSync(content, options);
      expected.push([position + gap.length + 2, deflateRawSync(content, options).length + 4, content.length]);
      parts.push(gap, stream);
      position += gap.length + stream.length;
    }
    const { streams } = await findIn(joined(parts));
    expect(streams.map(({ position, length, contentSize }) => [position, length, contentSize])).to.eql(expected);
  });

  it("passes over a zlib stream whose checksum is wrong, and one that is cut short", async () => {
    const stream = deflateSync(settingsText(500));
    expect((await findIn(stream)).pixelBytes).to.equal(stream.length - 2);
    expect((await findIn(stream.subarray(0, -6))).streams).to.eql([]);
    stream[stream.length - 1] ^= 1;
    expect((await findIn(stream)).streams).to.eql([]);
  });

  it("ends a raster before the header of a chunk that follows it", async () => {
    const [bare, ...frames] = framesOf({ dtype: "uint16", frames: 4, rows: 60, columns: 80 });
    const { runs } = await findIn(
      joined(
        bare.subarray(0, -2),
        frames.map((frame) => deflateSync(frame)),
      ),
    );
    expect(runs).to.have.length(4);
  });

  it("gives back a chunk whose checksum is wrong", async () => {
    const chunks = framesOf({ dtype: "uint16", frames: 6, rows: 60, columns: 80 }).map((frame) => deflateSync(frame));
    chunks[3][chunks[3].length - 1] ^= 1;
    writeFileSync(pathOf("chunks"), joined(noise(50), chunks));
    expect((await findIn(readFileSync(pathOf("chunks")))).runs).to.have.length(6);
    expect((await pack(pathOf("chunks"), pathOf("chunks.ra"))).restores).to.equal("identical");
  });

  it("leaves a stream that expands past the limit, or is nearly all zeros", async () => {
    const text = settingsText(500);
    expect((await findIn(gzipSync(text), { limits: { maxDecompressedBytes: text.length } })).streams).to.have.length(1);
    expect((await findIn(gzipSync(text), { limits: { maxDecompressedBytes: text.length - 1 } })).streams).to.eql([]);
    expect((await findIn(gzipSync(Buffer.alloc(2 ** 24)))).streams).to.eql([]);
  });

  it("finds nothing in noise, text or a few bytes", async () => {
    const digits = Buffer.from(framesOf({ dtype: "uint16", rows: 99, columns: 99 })[0].toString("hex"));
    for (const bytes of [noise(300000), settingsText(9000), digits, Buffer.alloc(90000), noise(5), Buffer.alloc(0)])
      expect(await findIn(bytes)).to.eql({ arrays: NOTHING, runs: [], streams: [], pixelBytes: 0 });
  });

  it("costs little more for pictures that come again than for one", async () => {
    const [first, second] = [1, 2].map((seed) => framesOf({ dtype: "uint16", rows: 200, columns: 300, seed }));
    const once = joined(first, second);
    const size = async (bytes) => {
      writeFileSync(pathOf("in"), bytes);
      await pack(pathOf("in"), pathOf("out.ra"), { overwrite: true });
      return statSync(pathOf("out.ra")).size;
    };
    expect(await size(joined(Array(20).fill(once)))).to.be.below(2 * (await size(once)));
  });

  it("finds the same whatever else is searched meanwhile", async () => {
    const files = ["uint16", "float32", "uint8"].map((dtype) => framesOf({ dtype, frames: 5, rows: 80, columns: 99 }));
    const inputs = files.flatMap((frames) => [
      joined(frames),
      joined(frames.map((frame) => deflateSync(shuffled(frame, 2)))),
    ]);
    const alone = [];
    for (const bytes of inputs) alone.push(JSON.stringify(await findIn(bytes)));
    const together = await Promise.all(inputs.toReversed().map((bytes) => findIn(bytes)));
    expect(together.reverse().map((found) => JSON.stringify(found))).to.eql(alone);
  });

  it("finds the chunks that h5py writes, shuffled or not, and the arrays that SciPy writes for MATLAB", async function () {
    const python = needPython(this, "h5py", "scipy");
    const script = `
import sys, h5py, numpy, scipy.io
a = numpy.frombuffer(sys.stdin.buffer.read(), "<u2").reshape(256, 384)
for name, values, shuffle in ("plain", a, False), ("shuffled", a, True), ("floats", (a / 7).astype(">f4"), True):
    with h5py.File(name, "w") as file:
        file.create_dataset("a", data=values, chunks=(64, 96), compression="gzip", shuffle=shuffle)
scipy.io.savemat("matlab", {"a": a.T}, appendmat=False, do_compression=True)`;
    const picture = { dtype: "uint16", rows: 256, columns: 384 };
    execFileSync(python, ["-c", script], { cwd: pathOf(), input: framesOf(picture)[0] });
    for (const name of ["plain", "shuffled", "floats"]) {
      const { arrays, runs } = await findIn(readFileSync(pathOf(name)));
      expect(arrays[0].dtype, name).to.equal(name === "floats" ? "float32" : "uint16");
      expect(arrays[0].shape.at(-1), name).to.equal(96);
      expect(
        runs.filter(({ recipe }) => recipe.compression && recipe.isShuffled === (name !== "plain")),
      ).to.have.length(16);
    }
    expectPicture((await findIn(readFileSync(pathOf("matlab")))).arrays[0], picture);
  });

  it("packs vendors' files nearly as well as a parser of each format would", async function () {
    needShared(this);
    const expected = JSON.parse(readFileSync(join(SHARED, "vendor/expected.json"), "utf8"));
    for (const [name, sizes] of sweep(Object.entries(expected), 5)) {
      const { restores } = await pack(join(SHARED, "vendor", name), pathOf(`${name}.ra`));
      expect(restores, name).to.equal("identical");
      expect(statSync(pathOf(`${name}.ra`)).size, name).to.be.below(Math.min(sizes["zstd-3"], 1.3 * sizes.attainable));
    }
  });
});
