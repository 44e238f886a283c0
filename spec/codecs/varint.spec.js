import { expect } from "chai";
import fc from "fast-check";
import Long from "long";
import { decodeRa, decodeVarint, decodeVarints, encodeRa, encodeVarint, encodeVarints } from "../../dist/index.js";
import { expectError } from "../support/helpers.js";
import { bufferOf, leb128, noise, zigzag } from "../support/ra.js";

const CONTAINERS = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
};

const bitsOf = (dtype) => Number(/\d+/.exec(dtype));
const isSigned = (dtype) => dtype.startsWith("int");
const plainEncode = (values, dtype) =>
  Buffer.from([...values].flatMap((value) => leb128(isSigned(dtype) ? zigzag(BigInt(value)) : BigInt(value))));

/** Undefined for anything that is not a series of shortest varints within the dtype's range. */
function plainDecode(bytes, dtype) {
  const values = [];
  let value = 0n;
  let shift = 0n;
  for (const byte of bytes) {
    value |= BigInt(byte & 127) << shift;
    if ((byte === 0 && shift > 0n) || value >> BigInt(bitsOf(dtype)) > 0n) return undefined;
    shift += 7n;
    if (byte > 127) continue;
    values.push(isSigned(dtype) ? (value >> 1n) ^ -(value & 1n) : value);
    value = 0n;
    shift = 0n;
  }
  return shift === 0n ? values : undefined;
}

/** Values of every length, since a uniform draw is nearly always of the longest. */
function integersOf(dtype) {
  const wrap = isSigned(dtype) ? BigInt.asIntN : BigInt.asUintN;
  const nearPower = fc.tuple(fc.bigInt(0n, BigInt(bitsOf(dtype))), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n));
  const anyLength = fc.tuple(fc.bigInt(-(2n ** 128n), 2n ** 128n), fc.bigInt(0n, 128n));
  const value = fc.oneof(
    nearPower.map(([power, offset, sign]) => sign * 2n ** power + offset),
    anyLength.map(([bits, shift]) => bits >> shift),
  );
  // The vector code takes stretches of values up to 16 and up to 28 bits.
  const stretch = fc
    .tuple(fc.array(value, { maxLength: 50, size: "max" }), fc.constantFrom(7, 16, 17, 28, 29, 64))
    .map(([values, bits]) => values.map((each) => wrap(Math.min(bits, bitsOf(dtype)), each)));
  return fc.array(stretch, { maxLength: 3 }).map((stretches) => stretches.flat());
}

describe("varint arrays", () => {
  for (const [dtype, container] of Object.entries(CONTAINERS)) {
    const arrayOf = (values) => container.from(values, bitsOf(dtype) === 64 ? BigInt : Number);

    it(`encodes and decodes ${dtype} as a plain loop does`, () => {
      const property = fc.property(integersOf(dtype), (integers) => {
        const values = arrayOf(integers);
        const expected = plainEncode(integers, dtype);
        expect(bufferOf(encodeVarints(values))).to.deep.equal(expected);
        expect(decodeVarints(expected, dtype)).to.deep.equal(values);
      });
      fc.assert(property, { seed: 1, numRuns: 300 });
    });

    it(`accepts just the damaged ${dtype} input that a plain loop accepts`, () => {
      const byte = fc.oneof(fc.constantFrom(0, 1, 2, 3, 4, 16, 128, 255), fc.nat(255));
      const property = fc.property(integersOf(dtype), fc.nat(), byte, (integers, place, replacement) => {
        const bytes = plainEncode([...integers, 0n], dtype);
        bytes[place % bytes.length] = replacement;
        const expected = plainDecode(bytes, dtype);
        if (expected) expect(decodeVarints(bytes, dtype)).to.deep.equal(arrayOf(expected));
        else expect(() => decodeVarints(bytes, dtype)).to.throw(/overlong|overflows|cut off/);
      });
      fc.assert(property, { seed: 2, numRuns: 200 });
    });

    it(`carries ${dtype} values across the kernel's windows`, () => {
      const values = new container(noise(80_000).buffer);
      const encoded = encodeVarints(values);
      expect(plainEncode(values, dtype).equals(encoded)).to.equal(true);
      expect(bufferOf(decodeVarints(encoded, dtype, { count: values.length })).equals(bufferOf(values))).to.equal(true);
    });
  }

  it("handles every 16-bit value", () => {
    for (const dtype of ["int16", "uint16"]) {
      const values = CONTAINERS[dtype].from({ length: 65536 }, (_, index) => index);
      expect(plainEncode(values, dtype).equals(encodeVarints(values))).to.equal(true);
      expect(bufferOf(decodeVarints(plainEncode(values, dtype), dtype)).equals(bufferOf(values))).to.equal(true);
    }
  });

  for (const dtype of ["int24", "uint24", "int128", "uint128"]) {
    it(`stores ${dtype} in a varint file`, () => {
      const bytesOfValue = (value) =>
        Array.from({ length: bitsOf(dtype) / 8 }, (_, at) => Number((value >> BigInt(8 * at)) & 255n));
      const property = fc.property(integersOf(dtype), (integers) => {
        const array = { dtype, shape: [integers.length], data: Uint8Array.from(integers.flatMap(bytesOfValue)) };
        const file = encodeRa(array, { codec: "varint" });
        expect(bufferOf(file.subarray(56))).to.deep.equal(plainEncode(integers, dtype));
        expect(decodeRa(file)).to.deep.equal(array);
      });
      fc.assert(property, { seed: 3, numRuns: 60 });
    });
  }

  it("names each kind of bad input", async () => {
    await expectError(() => decodeVarints(Uint8Array.of(0x81, 0), "uint32"), "CORRUPT", /overlong/);
    await expectError(() => decodeVarints(Uint8Array.of(0x80, 2), "uint8"), "CORRUPT", /overflows uint8/);
    await expectError(() => decodeVarints(Uint8Array.of(1, 0x80), "uint16"), "TRUNCATED", /cut off/);
    await expectError(() => decodeVarints(Uint8Array.of(1), "uint16", { count: 2 ** 40 }), "TRUNCATED");
    await expectError(() => decodeVarints(Uint8Array.of(1, 2), "uint16", { count: 1 }), "CORRUPT", /more bytes/);
    await expectError(() => decodeVarints(Uint8Array.of(1), "float32"), "INVALID_ARGUMENT");
    await expectError(() => encodeVarints(Float32Array.of(1)), "INVALID_ARGUMENT");
    await expectError(() => encodeVarints([1, 2]), "INVALID_ARGUMENT");
  });

  it("gives results that later calls leave alone", () => {
    const first = encodeVarints(Uint16Array.of(300, 1));
    encodeVarints(Uint16Array.of(7, 7));
    expect([...new Uint8Array(first.buffer)]).to.deep.equal([0xac, 2, 1]);
  });
});

describe("single varints", () => {
  it("is exact over the whole 64-bit range", () => {
    for (const signed of [false, true]) {
      const dtype = signed ? "int64" : "uint64";
      const property = fc.property(integersOf(dtype), (integers) => {
        for (const value of integers) {
          const expected = plainEncode([value], dtype);
          expect(bufferOf(encodeVarint(value, { signed }))).to.deep.equal(expected);
          expect(bufferOf(encodeVarint(Long.fromBigInt(value, !signed), { signed }))).to.deep.equal(expected);
          const decoded = decodeVarint(Uint8Array.of(0xff, ...expected, 0xff), { signed, offset: 1 });
          expect(decoded).to.deep.equal({ value, length: expected.length });
        }
      });
      fc.assert(property, { seed: 4, numRuns: 20 });
    }
    expect([...encodeVarint(300)]).to.deep.equal([0xac, 2]);
  });

  it("refuses what it cannot hold or read", async () => {
    await expectError(() => encodeVarint(2n ** 64n), "OUT_OF_RANGE");
    await expectError(() => encodeVarint(2n ** 63n, { signed: true }), "OUT_OF_RANGE");
    await expectError(() => encodeVarint(-1), "OUT_OF_RANGE", /signed/);
    for (const inexact of [1.5, 2 ** 53, NaN, "1", null])
      await expectError(() => encodeVarint(inexact), "INVALID_ARGUMENT");
    await expectError(() => decodeVarint(Uint8Array.of(...Array(9).fill(255), 2)), "CORRUPT", /overflows/);
    await expectError(() => decodeVarint(new Uint8Array(20).fill(128)), "CORRUPT");
    await expectError(() => decodeVarint(Uint8Array.of(128, 0)), "CORRUPT", /overlong/);
    for (const cut of [[], [128]]) await expectError(() => decodeVarint(Uint8Array.from(cut)), "TRUNCATED");
  });
});
