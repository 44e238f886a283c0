import { encode, ExtData } from "@msgpack/msgpack";
import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { isWholeFloat, setEntry } from "../../../dist/array/metadata.js";
import { decodeRa, encodeRa, quantize } from "../../../dist/index.js";
import { expectError } from "../../support/helpers.js";
import { needPython } from "../../support/needs.js";
import {
  CODECS,
  handMadeRa,
  handMadeTrailer,
  opened,
  PACKED_CODECS,
  sampleArray,
  streamed,
  written,
} from "../../support/ra.js";
import { sweepSize } from "../../support/sweep.js";

const ARRAY = sampleArray("int16", [4, 5]);
const FLOATS = { dtype: "float32", shape: [3], data: Float32Array.of(0.25, -1.004, 7) };
const withBody = (body) => Buffer.concat([handMadeRa({ dims: [1] }, [7]), handMadeTrailer(body, 1)]);

describe("the RA trailer", () => {
  it("keeps any metadata", () => {
    const text = fc.oneof(
      fc.string({ unit: "binary" }),
      fc.constantFrom("__proto__", "\ud800", "\ufeff".padEnd(300), "\udc00".padEnd(300)),
    );
    const big = fc
      .tuple(fc.constantFrom(1n, -1n), fc.bigInt(54n, 70n), fc.bigInt(-1n, 1n))
      .map(([sign, power, offset]) => sign * 2n ** power + offset);
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, true),
        fc.double(),
        fc.maxSafeInteger(),
        big,
        text,
        fc.array(tie("value")),
        tie("map"),
      ),
      map: fc.array(fc.tuple(text, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
    }));
    const property = fc.property(value, (item) => {
      expect(decodeRa(encodeRa(ARRAY, { metadata: { item } })).metadata).to.deep.equal({ item });
    });
    fc.assert(property, { seed: 1, numRuns: sweepSize(300, 80) });
  });

  it("keeps 1000.0 apart from 1000, and __proto__ as a key", () => {
    const metadata = JSON.parse('{"whole": 1000, "list": [1], "__proto__": {"polluted": true}}');
    setEntry(metadata, "float", 1000, true);
    setEntry(metadata.list, 1, 2, true);
    const back = decodeRa(encodeRa(ARRAY, { metadata })).metadata;
    expect(Object.entries(back)).to.deep.equal(Object.entries(metadata));
    expect([isWholeFloat(back, "whole"), isWholeFloat(back, "float")]).to.deep.equal([false, true]);
    expect([isWholeFloat(back.list, 0), isWholeFloat(back.list, 1)]).to.deep.equal([false, true]);
    expect(back.polluted).to.equal(undefined);
  });

  it("is MessagePack that Python reads, found from the file's end", function () {
    const script = `
import msgpack, struct, sys, zlib
file = sys.stdin.buffer.read()
start = 56 + struct.unpack("<Q", file[-16:-8])[0]
assert struct.unpack("<I", file[-4:])[0] == zlib.crc32(file[start:-4])
print(msgpack.unpackb(file[start + 20:-16]))`;
    const input = encodeRa(FLOATS, { codec: "varint", decimals: 2, metadata: { n: 2 ** 40, x: NaN, big: 2n ** 64n } });
    expect(String(execFileSync(needPython(this, "msgpack"), ["-c", script], { input })).trim()).to.equal(
      "{'metadata': {'n': 1099511627776, 'x': nan, 'big': ExtType(code=1, data=b'18446744073709551616')}, " +
        "'quantization': {'step': 0.01, 'decimals': 2, 'dtype': 'float32'}}",
    );
  });

  for (const codec of CODECS) {
    it(`is found behind appended bytes with ${codec}, and those are kept`, async () => {
      const file = encodeRa(FLOATS, { codec, decimals: 2 });
      for (const extra of [
        Buffer.from("note"),
        Buffer.alloc(70_000, "x"),
        encodeRa(ARRAY, { codec, metadata: { other: 1 } }),
      ]) {
        const longer = Buffer.concat([file, extra]);
        const expected = { ...FLOATS, data: Float32Array.of(0.25, -1, 7), trailingBytes: Uint8Array.from(extra) };
        expect(decodeRa(longer)).to.deep.equal(expected);
        expect((await opened(longer)).header.quantization).to.deep.equal({ step: 0.01, decimals: 2, dtype: "float32" });
        expect(decodeRa(await written(decodeRa(longer, { integers: true }), { codec }))).to.deep.equal(expected);
      }
    });

    it(`keeps foreign bytes that look like a trailer, and record fields, with ${codec}`, async () => {
      const fields = [
        { name: "id", dtype: "uint8", offset: 0 },
        { name: "xy", dtype: "int16", offset: 1, shape: [2] },
      ];
      for (const array of [
        { ...ARRAY, trailingBytes: Uint8Array.of(0xc1, 0x52) },
        { ...sampleArray("void40", [3]), fields },
      ]) {
        expect(decodeRa(encodeRa(array, { codec }))).to.deep.equal(array);
      }
    });
  }

  for (const codec of ["raw", "varint", "lz4"]) {
    it(`notices every cut and flipped bit within it with ${codec}`, async () => {
      const file = encodeRa(FLOATS, { codec, step: 0.5 });
      const start = Buffer.from(file).indexOf("\xc1RAMETA", 0, "latin1");
      for (let at = start; at < file.length; at++) {
        const damaged = [0, 1, 2, 3, 4, 5, 6, 7].map((bit) => file.with(at, file[at] ^ (1 << bit)));
        for (const bytes of at > start ? [...damaged, file.subarray(0, at)] : damaged) {
          expect(() => decodeRa(bytes)).to.throw(/trailer|varint/);
          expect(await streamed(bytes).catch((error) => error.code)).to.be.oneOf(["CORRUPT", "TRUNCATED"]);
        }
      }
    });
  }

  it("holds NaN and the infinities among quantized values only in packed files", async () => {
    const array = { dtype: "float64", shape: [2, 2], data: Float64Array.of(1.5, -Infinity, NaN, Infinity) };
    for (const codec of PACKED_CODECS) expect(decodeRa(encodeRa(array, { codec, decimals: 1 }))).to.deep.equal(array);
    const integers = quantize(array, { decimals: 1, keepNonFinite: true });
    await expectError(() => encodeRa(array, { codec: "varint", decimals: 1 }), "LOSSY", /\[0, 1\]/);
    await expectError(() => encodeRa(integers), "LOSSY", /-Infinity at index \[0, 1\]/);
    await expectError(() => written(integers, { codec: "lz4" }, 1), "LOSSY", /\[0, 1\]/);
  });

  it("refuses unknown entries by name, unless they are marked optional", async () => {
    await expectError(() => decodeRa(withBody(encode({ scale: 2 }))), "UNSUPPORTED", /"scale"/);
    const quantization = { step: 1, dtype: "float32", zero: 5 };
    await expectError(() => decodeRa(withBody(encode({ quantization }))), "UNSUPPORTED", /"zero"/);
    const metadata = { a: new ExtData(9, Uint8Array.of(1)) };
    await expectError(() => decodeRa(withBody(encode({ metadata }))), "UNSUPPORTED", /extension type 9/);
    const warnings = [];
    await opened(withBody(encode({ "x-note": 1 })), { onWarning: (message) => warnings.push(message) });
    expect(warnings.join()).to.match(/^test.ra: .*"x-note"/);
  });

  it("refuses a body that makes no sense", async () => {
    const bodies = [
      [1],
      { metadata: [1] },
      { ragged: 1 },
      { quantization: { step: 0, dtype: "float32" } },
      { quantization: { step: 0.5, decimals: 1, dtype: "float32" } },
      { fields: [{ name: "a", dtype: "uint8", offset: 0 }] },
    ];
    for (const body of bodies) await expectError(() => decodeRa(withBody(encode(body))), "CORRUPT");
    await expectError(() => decodeRa(withBody([0xdd, 0x01, 0xff, 0xff, 0xff])), "CORRUPT", /MessagePack/);
    await expectError(() => encodeRa({ ...FLOATS, quantization: { step: 1, dtype: "float32" } }), "INVALID_ARGUMENT");
  });

  it("applies the limits on metadata, the same for writing and reading", async () => {
    await expectError(() => decodeRa(withBody(Buffer.alloc(100_000, 0x91))), "LIMIT_EXCEEDED", /maxMetadataDepth/);
    const nested = (depth) => (depth === 0 ? 1 : { inner: nested(depth - 1) });
    expect(decodeRa(encodeRa(ARRAY, { metadata: nested(100) })).metadata).to.deep.equal(nested(100));
    const deeper = encodeRa(ARRAY, { metadata: nested(101), limits: { maxMetadataDepth: 101 } });
    await expectError(() => decodeRa(deeper), "LIMIT_EXCEEDED", /maxMetadataDepth/);
    const limits = { maxMetadataBytes: 50 };
    await expectError(() => opened(deeper, { limits }), "LIMIT_EXCEEDED", /maxMetadataBytes/);
    await expectError(() => encodeRa(ARRAY, { metadata: nested(20), limits }), "LIMIT_EXCEEDED", /maxMetadataBytes/);
  });
});
