import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { decodeChunk } from "../../dist/codecs/chunk.js";
import { decodeLzma2, encodeBzip2, encodeLzma2 } from "../../dist/codecs/lzma2.js";
import { decodeOriginalPiece, encodeOriginalPiece } from "../../dist/codecs/original-piece.js";
import { decodePiece, encodePiece } from "../../dist/codecs/piece.js";
import { expectError } from "../support/helpers.js";
import { needProgram, needPython } from "../support/needs.js";
import { bufferOf, noise } from "../support/ra.js";
import { sweep, sweepSize } from "../support/sweep.js";

const STORED = 0;
const LZMA2 = 10;
const BZIP2 = 12;
const TEXT = readFileSync(new URL("../../docs/methods.md", import.meta.url));
const RAW_XZ = ["--format=raw", "--lzma2=preset=6"];

const run = (program, args, input) => execFileSync(program, args, { input, maxBuffer: 2 ** 26 });
const decoded = (payload, length) => Buffer.from(decodePiece({ method: LZMA2, payload }, length));

/** Also checks that the bytes come back. */
function packed(bytes, codec = "balanced") {
  const { method, payload } = encodePiece(bytes, codec);
  const piece = { method, payload: Buffer.from(payload) };
  expect(bufferOf(decodePiece(piece, bytes.length)).equals(bytes)).to.equal(true);
  return piece;
}

function table(rows) {
  const random = noise(2 * rows);
  const line = (_, row) => `<Frame id="${row}" exposure="0.${random[row]}" gain="${random[rows + row] % 4}"/>\n`;
  return Buffer.from(Array.from({ length: rows }, line).join(""));
}

const words = (count) => bufferOf(Uint16Array.from(noise(count, 2, 16), (low, at) => 1000 + (at % 700) + low));

/** It has stored parts between coded ones, a change of properties, and a run that is longer than a part. */
const mixture = () =>
  Buffer.concat([noise(70_000), TEXT, noise(150_000, 2), table(500), words(300_000), Buffer.alloc(2_200_000, 7), TEXT]);

describe("a piece", () => {
  it("of any runs and copies comes back", () => {
    const runs = fc.array(fc.tuple(fc.uint8Array({ maxLength: 12, max: 5 }), fc.nat(60)), { size: "medium" });
    const returns = (list) => {
      const bytes = Buffer.concat(list.flatMap(([bytes, times]) => Array(times).fill(bytes)));
      packed(bytes);
      return bufferOf(decodeLzma2(encodeLzma2(bytes), bytes.length)).equals(bytes);
    };
    fc.assert(fc.property(runs, returns), { seed: 1, numRuns: sweepSize(400, 60) });
  });

  it("has the same bytes whatever was packed before", () => {
    const first = packed(table(300));
    packed(words(50_000));
    expect(packed(table(300))).to.deep.equal(first);
  });

  it("is read by xz and by Python", function () {
    needProgram(this, "xz");
    const bytes = mixture();
    const { method, payload } = packed(bytes);
    expect(method).to.equal(LZMA2);
    expect(run("xz", ["-d", ...RAW_XZ], payload).equals(bytes)).to.equal(true);
    const script = `import lzma, sys
filters = [{"id": lzma.FILTER_LZMA2, "dict_size": ${bytes.length}}]
sys.stdout.buffer.write(lzma.decompress(sys.stdin.buffer.read(), lzma.FORMAT_RAW, filters=filters))`;
    expect(run(needPython(this), ["-c", script], payload).equals(bytes)).to.equal(true);
  });

  it("is read as xz and Python write it", function () {
    needProgram(this, "xz");
    const bytes = mixture();
    for (const settings of sweep(["preset=0", "lc=0,lp=4,pb=4", "lc=4,pb=0,mf=hc4"], 1)) {
      const payload = run("xz", ["--format=raw", `--lzma2=${settings}`], bytes);
      expect(decoded(payload, bytes.length).equals(bytes), settings).to.equal(true);
    }
    const script = `import lzma, sys
sys.stdout.buffer.write(lzma.compress(sys.stdin.buffer.read(), lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2}]))`;
    expect(decoded(run(needPython(this), ["-c", script], TEXT), TEXT.length)).to.deep.equal(TEXT);
  });

  it("of XML or of numbers is no larger than under xz", function () {
    needProgram(this, "xz");
    for (const bytes of [table(4000), words(100_000)]) {
      expect(packed(bytes).payload.length).to.be.at.most(run("xz", RAW_XZ, bytes).length);
    }
  });

  it("of noise is stored, also between text, unless the noise occurs twice", () => {
    const random = Buffer.from(noise(2 ** 20));
    for (const codec of ["fast", "balanced"]) expect(packed(random, codec).method).to.equal(STORED);
    const textBytes = packed(TEXT).payload.length;
    expect(packed(Buffer.concat([TEXT, random, TEXT])).payload.length).to.be.below(textBytes + 1.001 * random.length);
    const photograph = random.subarray(0, 200_001);
    expect(packed(Buffer.concat([photograph, photograph])).payload.length).to.be.below(1.02 * photograph.length);
  });

  it("of compressed streams with short headers between them loses the headers, and no more", () => {
    const header = (at) =>
      Buffer.from(`endstream\nendobj\n${at} 0 obj\n<< /Filter /FlateDecode /Length 5000 >>\n`.repeat(2));
    const bytes = Buffer.concat(Array.from({ length: 100 }, (_, at) => [header(at), noise(5000, at + 1)]).flat());
    for (const codec of ["fast", "balanced"]) expect(packed(bytes, codec).payload.length).to.be.below(100 * 5050);
  });

  it("of evenly spread bytes is not taken for noise, where each is near the last", () => {
    let level = 0;
    const walk = Buffer.from(noise(100_000, 1, 9).map((step) => (level += step)));
    expect(packed(walk).payload.length).to.be.below(0.5 * walk.length);
  });

  it("of one long run takes a few bytes", () => {
    expect(packed(Buffer.concat([Buffer.from("head"), Buffer.alloc(2 ** 23 - 4)])).payload.length).to.be.below(100);
  });

  it("is left to the methods for arrays if it is short, or the codec is fast", () => {
    expect(packed(table(10)).method).to.be.within(1, 9);
    expect(packed(table(1000), "fast").method).to.be.within(1, 9);
  });

  it("is refused if its stream does not hold just its bytes", async () => {
    const bytes = table(40);
    const { payload } = packed(bytes);
    const wrong = [
      [payload, bytes.length - 1],
      [payload, bytes.length + 1],
      [Buffer.concat([payload, Buffer.of(0)]), bytes.length],
      // A second dictionary, no dictionary, and properties that do not exist.
      [Buffer.concat([payload.subarray(0, -1), payload]), 2 * bytes.length],
      [payload.with(0, 0xc0), bytes.length],
      [payload.with(5, 5), bytes.length],
      ...Array.from(payload, (_, length) => [payload.subarray(0, length), bytes.length]),
    ];
    for (const [stream, length] of wrong) await expectError(() => decoded(stream, length), "CORRUPT");
    expect(decoded(payload, bytes.length)).to.deep.equal(bytes);
  });

  it("has a method that no chunk may have", () => {
    const bytes = table(40);
    expect(() => decodeChunk(packed(bytes), { dtype: "uint8", shape: [bytes.length] })).to.throw(/method 10/);
  });
});

describe("a piece of an original file", () => {
  const numbers = (count) => Buffer.from(Array.from(noise(count), (byte, at) => byte + (at % 8 ? "," : "\n")).join(""));
  const expanded = (payload, length) => bufferOf(decodeOriginalPiece({ method: BZIP2, payload }, length));

  it("is bzip2 where that is shorter, and is then read by Python", function () {
    const bytes = numbers(20_000);
    const { method, payload } = encodeOriginalPiece(bytes, "balanced");
    expect(method).to.equal(BZIP2);
    expect(payload.length).to.be.below(packed(bytes).payload.length);
    const script = "import bz2, sys; sys.stdout.buffer.write(bz2.decompress(sys.stdin.buffer.read()))";
    expect(run(needPython(this), ["-c", script], payload).equals(bytes)).to.equal(true);
    expect(encodeOriginalPiece(Buffer.concat([TEXT, numbers(9)]), "balanced").method).to.equal(LZMA2);
    expect(encodeOriginalPiece(bytes, "fast").method).to.be.within(1, 9);
  });

  it("of several blocks passes through the program bzip2 both ways, at nearly its size", function () {
    needProgram(this, "bzip2", "--help");
    const bytes = numbers(270_000);
    const ours = Buffer.from(encodeBzip2(bytes));
    const theirs = run("bzip2", ["-9"], bytes);
    expect(run("bzip2", ["-d"], ours).equals(bytes)).to.equal(true);
    expect(expanded(theirs, bytes.length).equals(bytes)).to.equal(true);
    expect(ours.length).to.be.below(1.02 * theirs.length);
  });

  it("is refused if its stream does not hold just its bytes", async () => {
    const bytes = numbers(400);
    const stream = Buffer.from(encodeBzip2(bytes));
    for (const length of [bytes.length - 1, bytes.length + 1])
      await expectError(() => expanded(stream, length), "CORRUPT");
    await expectError(() => expanded(Buffer.concat([stream, Buffer.of(0)]), bytes.length), "CORRUPT");
    await expectError(() => expanded(stream.subarray(0, -1), bytes.length), "TRUNCATED");
    expect(expanded(stream, bytes.length)).to.deep.equal(bytes);
  });
});
