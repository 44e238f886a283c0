import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { bunzip2 } from "../../dist/compression/bzip2/bunzip2.js";
import { bzip2 } from "../../dist/compression/bzip2/bzip2.js";
import { unxz, xz } from "../../dist/compression/xz/xz.js";
import { collect, expectError, seededRandom } from "../support/helpers.js";
import { needProgram } from "../support/needs.js";
import { sweep, sweepSize } from "../support/sweep.js";

function through(transform, bytes, pieceBytes = 100_001) {
  async function* pieces() {
    for (let at = 0; at < bytes.length; at += pieceBytes) yield bytes.subarray(at, at + pieceBytes);
  }
  return collect({ blocks: () => transform(pieces()) });
}

const run = (program, args, input) => execFileSync(program, args, { input, maxBuffer: 2 ** 26 });

/** Noise, a smooth signal, copies from near and far, and a run that is longer than one dictionary. */
function mixture(runLength) {
  const random = seededRandom(5);
  const noise = Buffer.from(Uint8Array.from({ length: 150_000 }, () => random() * 256));
  const signal = Buffer.from(
    Int16Array.from({ length: 100_000 }, (_, at) => 900 * Math.sin(at / 40) + random() * 4).buffer,
  );
  const copies = Array.from({ length: 2000 }, () =>
    noise.subarray(Math.floor(random() * 1e5)).subarray(0, random() * 40),
  );
  return Buffer.concat([noise, signal, ...copies, noise.map((byte) => byte * 7), Buffer.alloc(runLength, 9), signal]);
}

const FORMATS = [
  ["xz", xz, unxz, [[], ["-0", "-Ccrc32"], ["-Cnone", "-T2", "--block-size=300k"], ["--lzma2=dict=4k,lc=0,lp=4,pb=4"]]],
  ["bzip2", bzip2, bunzip2, [["-9"], ["-1"]]],
];

for (const [program, compress, expand, settings] of FORMATS) {
  describe(program, () => {
    it("writes what the real program reads, and no larger than gzip", async function () {
      needProgram(this, program, "--help");
      const plain = mixture(4_500_000);
      const packed = await through(compress, plain);
      expect(run(program, ["-d"], packed).equals(plain)).to.equal(true);
      expect(packed.length).to.be.below(gzipSync(plain).length);
    });

    it("reads what the real program writes, also one stream after another", async function () {
      needProgram(this, program, "--help");
      const plain = mixture(600_000);
      for (const args of sweep(settings, 1)) {
        const streams = [plain, "", "end"].map((part) => run(program, args, part));
        const expanded = await through(expand, Buffer.concat([...streams, Buffer.alloc(8)]));
        expect(expanded.equals(Buffer.concat([plain, Buffer.from("end")])), args.join(" ")).to.equal(true);
      }
    });

    it("reads two streams side by side", async () => {
      const packed = await through(compress, Buffer.alloc(200_000));
      const streams = [packed, packed].map((bytes) => expand(Readable.from([bytes])));
      for (const stream of streams) expect((await stream.next()).done).to.equal(false);
    });

    it("returns any runs of bytes", async () => {
      const runs = fc.array(fc.tuple(fc.integer({ min: 1, max: 300 }), fc.nat(4)), { minLength: 1, maxLength: 40 });
      const returns = async (list) => {
        const plain = Buffer.concat(list.map(([length, byte]) => Buffer.alloc(length, byte)));
        expect(await through(expand, await through(compress, plain), 7)).to.deep.equal(plain);
      };
      await fc.assert(fc.asyncProperty(runs, returns), { seed: 2, numRuns: sweepSize(25, 6) });
    });

    it("reports every cut, and gives no wrong bytes for any flipped bit", async () => {
      const plain = Buffer.from("an array, another array, and yet another array: 0000000000");
      const packed = await through(compress, plain);
      for (let at = 0; at < packed.length; at++) {
        await expectError(() => through(expand, packed.subarray(0, at)), "TRUNCATED");
        for (let bit = 0; bit < 8; bit++) {
          const result = await through(expand, packed.with(at, packed[at] ^ (1 << bit))).catch((error) => error);
          if (result.name !== "RawArrayError") expect(result).to.deep.equal(plain);
        }
      }
    });
  });
}

describe("our xz and bzip2", () => {
  it("write one bzip2 stream, which is all that Python's tarfile reads from a pipe", async function () {
    needProgram(this, "python3");
    const plain = Buffer.alloc(1_600_000, "aaaabbbb");
    const script =
      "import bz2, sys; sys.stdout.buffer.write(bz2.BZ2Decompressor().decompress(sys.stdin.buffer.read()))";
    for (const part of [plain, plain.subarray(0, 0)]) {
      expect(run("python3", ["-c", script], await through(bzip2, part)).equals(part)).to.equal(true);
    }
  });

  it("name the xz features that they lack", async function () {
    needProgram(this, "xz");
    for (const args of [["-Csha256"], ["--x86", "--lzma2"]]) {
      await expectError(() => through(unxz, run("xz", args, "x")), "UNSUPPORTED", /unpack it/);
    }
  });
});
