import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { LZ4_WINDOW_BYTES, Lz4Decoder, Lz4Encoder } from "../../dist/codecs/lz4.js";
import { needPython } from "../support/needs.js";
import { noise } from "../support/ra.js";
import { sweepSize } from "../support/sweep.js";

function compress(bytes) {
  const pieces = [];
  const encoder = new Lz4Encoder(bytes.length, (piece) => pieces.push(Buffer.from(piece)));
  for (let at = 0; at < bytes.length; at += LZ4_WINDOW_BYTES) encoder.push(bytes.subarray(at, at + LZ4_WINDOW_BYTES));
  return Buffer.concat(pieces);
}

/** Also checks the rules for a block's end. */
function plainExpand(block) {
  const output = [];
  let at = 0;
  let lastMatch = -Infinity;
  const lengthFrom = (bits) => {
    for (let more = bits === 15; more; more = block[at++] === 255) bits += block[at];
    return bits;
  };
  for (;;) {
    const token = block[at++];
    const literals = lengthFrom(token >> 4);
    output.push(...block.subarray(at, (at += literals)));
    if (at >= block.length) {
      expect(output.length - lastMatch).to.be.at.least(12);
      expect(literals).to.be.at.least(Math.min(5, output.length));
      return Buffer.from(output);
    }
    const offset = block.readUInt16LE((at += 2) - 2);
    lastMatch = output.length;
    for (let left = lengthFrom(token & 15) + 4; left > 0; left--) output.push(output[output.length - offset]);
  }
}

function expandInSteps(block, length, inputStep, outputStep) {
  const decoder = new Lz4Decoder();
  const output = Buffer.alloc(length);
  for (let from = 0, to = 0; from < block.length;) {
    const { read, written } = decoder.decode(
      block.subarray(from, from + inputStep),
      output.subarray(to, to + outputStep),
    );
    expect(read + written).to.be.above(0);
    from = from + read;
    to = to + written;
    new Lz4Decoder().decode(Uint8Array.of(0x1f, 9, 1, 0, 200), new Uint8Array(50));
  }
  expect(decoder.isComplete).to.equal(true);
  return output;
}

const repeated = (pattern, length) => Buffer.alloc(length, pattern);
const mixtures = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 300 }), fc.nat(600), fc.nat(3)), { maxLength: 6 })
  .map((parts) => Buffer.concat(parts.map(([period, length, seed]) => repeated(noise(period, seed), length))));

describe("LZ4", () => {
  it("writes blocks that a plain decoder reads, and reads them in steps of any size", () => {
    const step = fc.integer({ min: 1, max: 400 });
    const property = fc.property(mixtures, step, step, (bytes, inputStep, outputStep) => {
      const block = compress(bytes);
      expect(plainExpand(block).equals(bytes)).to.equal(true);
      expect(expandInSteps(block, bytes.length, inputStep, outputStep).equals(bytes)).to.equal(true);
    });
    fc.assert(property, { seed: 1, numRuns: sweepSize(150, 40) });
  });

  it("never writes a block of just the raw length", () => {
    for (let literals = 4; literals < 40; literals++) {
      for (let match = 4; match < 9; match++) {
        const bytes = Buffer.concat([repeated(noise(literals), literals + match), noise(10, 2)]);
        expect(compress(bytes).length).not.to.equal(bytes.length);
        expect(plainExpand(compress(bytes)).equals(bytes)).to.equal(true);
      }
    }
  });

  it("goes on compressing after megabytes of noise, holding little of it", () => {
    const bytes = Buffer.concat([noise(6 * LZ4_WINDOW_BYTES), Buffer.alloc(LZ4_WINDOW_BYTES)]);
    let emitted = 0;
    const encoder = new Lz4Encoder(bytes.length, (piece) => (emitted += piece.length));
    for (let at = 0; at < bytes.length; at += LZ4_WINDOW_BYTES) {
      expect(at - emitted).to.be.below(4 * LZ4_WINDOW_BYTES);
      encoder.push(bytes.subarray(at, at + LZ4_WINDOW_BYTES));
    }
    expect(emitted).to.be.below(6.1 * LZ4_WINDOW_BYTES);
  });

  it("stops holding literals when no match ever comes", () => {
    // A counter whose four bytes each have a range of their own, so that no four bytes repeat.
    const window = Buffer.alloc(LZ4_WINDOW_BYTES);
    for (let at = 0, count = 0; at < window.length; at += 4, count++) {
      window.set([count & 63, 64 + ((count >> 6) & 63), 128 + ((count >> 12) & 63), 192], at);
    }
    const windows = 36;
    const pieces = [];
    const encoder = new Lz4Encoder(windows * window.length, (piece) => pieces.push(Buffer.from(piece)));
    for (let pushed = 0; pushed < windows - 1; pushed++) encoder.push(window);
    expect(pieces).not.to.be.empty;
    encoder.push(window);
    const expanded = expandInSteps(Buffer.concat(pieces), windows * window.length, 2 ** 22, 2 ** 22);
    expect(expanded.equals(repeated(window, expanded.length))).to.equal(true);
  });

  it("agrees with the LZ4 library both ways", function () {
    const python = needPython(this, "lz4.block");
    const run = (call, input) =>
      execFileSync(
        python,
        ["-c", `import sys, lz4.block as b; d = sys.stdin.buffer.read(); sys.stdout.buffer.write(${call})`],
        {
          input,
          maxBuffer: 2 ** 24,
        },
      );
    const large = Buffer.concat([
      noise(1_200_000),
      repeated(noise(65_535), 700_000),
      noise(300_000, 2, 3),
      repeated(7, 2e6),
    ]);
    for (const bytes of [large, repeated(1, 13), large.subarray(0, LZ4_WINDOW_BYTES + 3)]) {
      expect(run(`b.decompress(d, uncompressed_size=${bytes.length})`, compress(bytes)).equals(bytes)).to.equal(true);
      const theirs = run("b.compress(d, store_size=False, mode='high_compression')", bytes);
      expect(expandInSteps(theirs, bytes.length, 100_001, 300_007).equals(bytes)).to.equal(true);
    }
  });
});
