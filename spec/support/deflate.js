// Deflate data from many writers, and the way through the model and back.
import { execFileSync } from "node:child_process";
import { constants, crc32, deflateRawSync, gzipSync } from "node:zlib";
import { makeDeflate } from "../../dist/originals/deflate/make.js";
import { segmentsOf } from "../../dist/originals/deflate/segments.js";
import { Tuner } from "../../dist/originals/deflate/tuner.js";
import { inPiecesOf, joinPieces } from "../../dist/stream/bytes/pieces.js";

export async function takeApart(stored, isGzip = false) {
  const contents = [];
  const hints = [];
  let length = 0;
  for await (const segment of segmentsOf(inPiecesOf(70_000, [stored]), isGzip, new Tuner())) {
    contents.push(Buffer.from(segment.content));
    hints.push(segment.hints);
    length = segment.storedEnd;
  }
  return { content: Buffer.concat(contents), hints: Buffer.concat(hints), length };
}

export async function putTogether({ content, hints }) {
  return Buffer.from(await joinPieces(makeDeflate(inPiecesOf(50_000, [content]), new Uint8Array(hints))));
}

const through =
  (program, ...args) =>
  (input) =>
    execFileSync(program, args, { input, maxBuffer: Infinity });

const ZLIB = `
import sys, zlib
level, bits, memory, strategy, flush = map(int, sys.argv[1:])
writer = zlib.compressobj(level, zlib.DEFLATED, 16 + bits, memory, strategy)
while piece := sys.stdin.buffer.read(8192):
    sys.stdout.buffer.write(writer.compress(piece) + (writer.flush(flush) if flush else b""))
sys.stdout.buffer.write(writer.flush())`;

function zlib({ level = 6, bits = 15, memory = 8, strategy = 0, flush = 0 }) {
  return through("python3", "-S", "-c", ZLIB, ...[level, bits, memory, strategy, flush].map(String));
}

/** Each gives a gzip file. */
export const WRITERS = {
  ...Object.fromEntries([0, 1, 2, 3, 4, 5, 6, 7, 8, 9].map((level) => [`zlib -${level}`, zlib({ level })])),
  "zlib, filtered": zlib({ memory: 9, strategy: constants.Z_FILTERED }),
  "zlib, Huffman only": zlib({ strategy: constants.Z_HUFFMAN_ONLY }),
  "zlib, runs": zlib({ strategy: constants.Z_RLE }),
  "zlib, fixed codes": zlib({ strategy: constants.Z_FIXED }),
  "zlib, small window": zlib({ bits: 12, memory: 6 }),
  "zlib, partial flushes": zlib({ flush: constants.Z_PARTIAL_FLUSH }),
  "zlib, flushed as by MATLAB": zlib({ flush: constants.Z_SYNC_FLUSH }),
  "zlib, full flushes": zlib({ flush: constants.Z_FULL_FLUSH }),
  ...Object.fromEntries(
    ["gzip", "pigz", "libdeflate-gzip"].flatMap((program) =>
      ["-1", "-6", "-9"].map((level) => [`${program} ${level}`, through(program, level, "-c")]),
    ),
  ),
  ...Object.fromEntries([1, 6, 9].map((level) => [`Node -${level}`, (bytes) => gzipSync(bytes, { level })])),
  "libdeflate-gzip -12": through("libdeflate-gzip", "-12", "-c"),
  "7-Zip": through("7z", "a", "-tgzip", "-si", "-so", "unused.gz"),
  fflate: async (bytes) => Buffer.from((await import("fflate")).gzipSync(bytes, { mtime: 0 })),
};

/** `extra` goes into the header's field of that name. */
export function gzipMember(content, deflated = deflateRawSync(content), extra = Buffer.alloc(0)) {
  const header = Buffer.of(0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 255, extra.length, 0);
  const trailer = Buffer.from(Uint32Array.of(crc32(content), content.length).buffer);
  return Buffer.concat([header, extra, deflated, trailer]);
}

/** A gzip member for each block, which states its own length, and an empty one at the end. */
export function bgzf(content, blockBytes = 0xff00) {
  const members = [];
  for (let at = 0; at < content.length + blockBytes; at += blockBytes) {
    const block = content.subarray(at, at + blockBytes);
    const deflated = deflateRawSync(block);
    const last = deflated.length + 25;
    members.push(gzipMember(block, deflated, Buffer.of(66, 67, 2, 0, last & 255, last >> 8)));
  }
  return Buffer.concat(members);
}

const HEADER_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
const FIXED_LENGTHS = Array.from({ length: 288 }, (_, at) => (at < 144 || at > 279 ? 8 : at < 256 ? 9 : 7));

/** The symbol for a value, its extra bits and their number, where `perWidth` symbols share each number of extra bits. */
function symbolFor(value, perWidth) {
  for (let symbol = 0, base = 0; ; symbol++) {
    const width = Math.max(0, Math.floor(symbol / perWidth) - 1);
    if (value < base + 2 ** width) return [symbol, value - base, width];
    base += 2 ** width;
  }
}

function codesOf(lengths) {
  const codes = [];
  for (let length = 1, code = 0; length <= 15; length++, code *= 2) {
    for (const [symbol, own] of lengths.entries())
      if (own === length) codes[symbol] = (code++).toString(2).padStart(length, "0");
  }
  return codes;
}

/** Valid deflate data in which `random` makes every choice. */
class ErraticWriter {
  digits = [];
  content = [];
  #count = 0;

  constructor(random) {
    this.below = (end) => Math.floor(random() * end);
  }

  putCode(code) {
    this.digits.push(code);
    this.#count += code.length;
  }

  put(value, width) {
    for (let place = 0; place < width; place++) this.putCode(String((value >> place) & 1));
  }

  fillByte() {
    this.put(this.below(2) * this.below(128), -this.#count & 7);
  }

  /** A complete code for these symbols and a few more. */
  lengthsFor(used, symbols, limit) {
    const chosen = new Set(used);
    while (chosen.size < 2 || this.below(3) === 0) chosen.add(this.below(symbols));
    const depths = [0];
    while (depths.length < chosen.size) {
      const place = this.below(2) ? depths.length - 1 : this.below(depths.length);
      if (depths[place] < limit) depths.push(++depths[place]);
    }
    const lengths = Array(Math.min(symbols, Math.max(...chosen) + 1 + this.below(3))).fill(0);
    for (const symbol of chosen) lengths[symbol] = depths.pop();
    return lengths;
  }

  header(literals, distances) {
    const all = [...literals, ...distances];
    const steps = [];
    for (let at = 0, count; at < all.length; at += count) {
      let run = 1;
      while (all[at + run] === all[at]) run++;
      const isRepeat = all[at - 1] === all[at] && (all[at] > 0 || this.below(4) === 0);
      count = 1 + this.below(Math.min(run, isRepeat ? 6 : all[at] === 0 ? 138 : 1));
      if (count < 3) count = 1;
      if (count === 1) steps.push([all[at], 0, 0]);
      else steps.push(isRepeat ? [16, count - 3, 2] : count < 11 ? [17, count - 3, 3] : [18, count - 11, 7]);
    }
    const lengths = this.lengthsFor(
      steps.map(([symbol]) => symbol),
      19,
      7,
    );
    const least = Math.max(4, HEADER_ORDER.findLastIndex((symbol) => lengths[symbol]) + 1);
    const count = least + this.below(20 - least);
    this.put(literals.length - 257, 5);
    this.put(distances.length - 1, 5);
    this.put(count - 4, 4);
    for (const symbol of HEADER_ORDER.slice(0, count)) this.put(lengths[symbol] ?? 0, 3);
    const codes = codesOf(lengths);
    for (const step of steps) this.putSymbol(codes, step);
  }

  putSymbol(codes, [symbol, extra, width]) {
    this.putCode(codes[symbol]);
    this.put(extra, width);
  }

  /** A literal's symbol, or those of a match's length and distance. */
  token(longShare) {
    const { content } = this;
    const isLong = this.below(100) < longShare;
    if (content.length === 0 || (!isLong && this.below(2))) {
      content.push(this.below(this.below(2) ? 4 : 256));
      return [[content.at(-1), 0, 0]];
    }
    const length = isLong ? 258 - this.below(2) * this.below(256) : 3 + this.below(6);
    const distance = Math.min(content.length, [1 + this.below(9), 1 + this.below(2 ** 15), 2 ** 15][this.below(3)]);
    for (let left = length; left > 0; left--) content.push(content.at(-distance));
    const [symbol, ...extra] = length === 258 && this.below(2) ? [28, 0, 0] : symbolFor(length - 3, 4);
    return [[257 + symbol, ...extra], symbolFor(distance - 1, 2)];
  }

  block(type, isLast, count, longShare) {
    this.put(2 * type + Number(isLast), 3);
    if (type === 0) {
      this.fillByte();
      this.put(count | (~count << 16), 32);
      for (let left = count; left > 0; left--) this.put(this.content[this.content.push(this.below(256)) - 1], 8);
      return;
    }
    const tokens = [...Array.from({ length: count }, () => this.token(longShare)), [[256, 0, 0]]];
    const used = (place) => tokens.flatMap((token) => token[place]?.[0] ?? []);
    const lengths =
      type === 1
        ? [FIXED_LENGTHS, Array(30).fill(5)]
        : [this.lengthsFor(used(0), 286, 15), this.lengthsFor(used(1), 30, 15)];
    if (type === 2) this.header(...lengths);
    const codes = lengths.map(codesOf);
    for (const token of tokens) token.forEach((symbol, place) => this.putSymbol(codes[place], symbol));
  }
}

/** `longShare` is the percentage of tokens that are long matches. */
export function erraticDeflate(random, { blocks = 6, tokens = 300, longShare = 5, type } = {}) {
  const writer = new ErraticWriter(random);
  for (let left = blocks; left > 0; left--) {
    const count = type ? tokens : writer.below(4) && writer.below(tokens);
    writer.block(type ?? writer.below(3), left === 1, count, longShare);
  }
  writer.fillByte();
  const bytes = writer.digits.join("").match(/.{8}/g);
  return Buffer.from(bytes.map((byte) => parseInt([...byte].reverse().join(""), 2)));
}
