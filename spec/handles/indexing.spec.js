import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { encodeRa, open, save, slice } from "../../dist/index.js";
import { expectError, useScratch } from "../support/helpers.js";
import { needPython } from "../support/needs.js";
import { stored, withOpen, writeFolder } from "../support/store.js";
import { sweepSize } from "../support/sweep.js";

const ORACLE = `
import json, sys, numpy as np
def index(i):
    if i is None: return slice(None)
    if i == "...": return Ellipsis
    if isinstance(i, dict): return slice(i["start"], i["stop"], i["step"])
    return np.array(i, dtype=None if i else int) if isinstance(i, list) else i
def run(shape, selection, spread):
    a = np.arange(np.prod(shape, dtype=int), dtype="<i2").reshape(shape)
    key = tuple(map(index, selection))
    try: part = np.array(a[key])
    except IndexError: return None
    lengths = [n if keep else 1 for n, keep in zip(part.shape, spread["keep"])][spread["drop"]:]
    values = -1 - np.arange(np.prod(lengths, dtype=int)).reshape(lengths)
    before = {order: a.astype(dtype).tobytes(order).hex() for order, dtype in [("C", "<i2"), ("F", ">i2")]}
    a[key] = values
    return dict(shape=part.shape, part=part.ravel().tolist(), lengths=lengths, before=before, after=a.ravel().tolist())
json.dump([run(*case) for case in json.load(sys.stdin)], sys.stdout)
`;

const count = (shape) => shape.reduce((a, b) => a * b, 1);
const counting = (shape, dtype = "int16", Container = Int16Array) => ({
  dtype,
  shape,
  data: Container.from({ length: count(shape) }, (_, at) => at),
});

function indexFor(length, listLength) {
  const position = fc.integer({ min: -length, max: Math.max(0, length - 1) });
  const bound = fc.option(fc.integer({ min: -length - 2, max: length + 2 }));
  const list = (items, size) => fc.array(items, { minLength: size, maxLength: size });
  return fc.oneof(
    position,
    fc.constant(null),
    {
      weight: 3,
      arbitrary: fc.tuple(bound, bound, fc.constantFrom(null, 1, 2, 3, -1, -2)).map((parts) => slice(...parts)),
    },
    { weight: 2, arbitrary: fc.oneof(list(position, listLength), list(position, 1)) },
    list(fc.boolean(), length),
  );
}

const shapes = fc
  .array(fc.constantFrom(0, 1, 2, 3, 3, 4, 4, 5, 5, 6, 19), { minLength: 1, maxLength: 4 })
  .filter((shape) => count(shape) < 3000);
const spreads = fc.record({
  keep: fc.array(fc.constantFrom(true, true, false), { minLength: 4 }),
  drop: fc.constantFrom(0, 0, 1, 4),
});
const cases = fc.tuple(shapes, fc.integer({ min: 1, max: 4 })).chain(([shape, listLength]) => {
  const selection = fc
    .tuple(fc.tuple(...shape.map((length) => indexFor(length, listLength))), fc.nat(6), fc.nat(2))
    .map(([indices, at, left]) =>
      at <= shape.length ? indices.toSpliced(at, left, "...") : indices.slice(0, shape.length - left),
    );
  return fc.tuple(fc.constant(shape), selection, spreads);
});

/** NumPy lets a list be out of range, with a warning, when nothing is selected anyway. */
const isStrictlyRefusable = (expected) => expected === null || expected.part.length === 0;

describe("get and set", () => {
  const scratch = useScratch();

  const STORES = [
    (path, shape, { C }) => writeFolder(path, { numtype: "int16", shape }, Buffer.from(C, "hex")),
    (path, shape, { F }) =>
      writeFolder(path, { numtype: "int16", shape, arrayorder: "F", byteorder: "big" }, Buffer.from(F, "hex")),
    (path, shape) => writeFileSync(path, encodeRa(counting(shape))),
    (path, shape) => save(path, counting(shape), { format: "npy" }),
  ];

  it("agree with NumPy in darr folders of either order, RA files and NPY files", async function () {
    const python = needPython(this, "numpy");
    const all = fc.sample(cases, { seed: 3, numRuns: sweepSize(600, 60) });
    const answers = JSON.parse(
      execFileSync(python, ["-W", "ignore", "-c", ORACLE], { input: JSON.stringify(all), maxBuffer: 2 ** 26 }),
    );
    expect(answers.filter((answer) => answer?.part.length > 1).length).to.be.above(all.length / 3);
    for (const [at, [shape, selection]] of all.entries()) {
      const expected = answers[at];
      const label = JSON.stringify([at, shape, selection]);
      const path = scratch(`${at}`);
      const packed = await open(encodeRa(counting(shape), { codec: "fast" }));
      const found = await packed.get(selection).catch((error) => error);
      if (found instanceof Error)
        expect(isStrictlyRefusable(expected) && found.code, label).to.be.oneOf(["OUT_OF_RANGE", "INVALID_ARGUMENT"]);
      if (found instanceof Error) continue;
      expect([found.shape, [...found.data]], label).to.deep.equal([expected?.shape, expected?.part]);
      await STORES[at % STORES.length](path, shape, expected.before);
      await withOpen(path, { mode: "r+" }, async (array) => {
        expect(await array.get(selection), label).to.deep.equal(found);
        const values = counting(expected.lengths);
        await array.set(selection, { ...values, data: values.data.map((value) => -1 - value) });
      });
      expect([...(await withOpen(path, {}, (array) => array.get())).data], label).to.deep.equal(expected.after);
    }
  });

  it("spread values over a selection larger than one piece", async () => {
    const shape = [700, 900];
    await save(scratch("a.ra"), counting(shape, "int32", Int32Array));
    await withOpen(scratch("a.ra"), { mode: "r+" }, async (array) => {
      await array.set(null, counting([900], "int32", Int32Array));
      expect((await array.get()).data.every((value, at) => value === at % 900)).to.equal(true);
      await array.set(null, counting([700, 1], "int32", Int32Array));
      expect((await array.get()).data.every((value, at) => value === Math.floor(at / 900))).to.equal(true);
    });
  });

  it("refuse values that do not fit, and change nothing", async () => {
    await save(
      scratch("a.darr"),
      [
        [1, 2],
        [3, 4],
      ],
      { dtype: "uint8" },
    );
    await withOpen(scratch("a.darr"), { mode: "r+" }, async (array) => {
      for (const value of [256, -1, 1.5, NaN, 2n ** 64n, { re: 1, im: 1 }]) {
        await expectError(() => array.set(0, [9, value]), "LOSSY", /a\.darr: .* at \[1\] does not fit in uint8/);
      }
      await expectError(() => array.append(Int16Array.of(9, 300)), "LOSSY", /300/);
      await expectError(() => array.set(0, ["9", 9]), "INVALID_ARGUMENT", /"9" at \[0\] is not a number/);
      await expectError(() => array.set(0, [9, 9, 9]), "MISMATCH", /\[3\] cannot be spread over .* \[2\]/);
      await expectError(() => array.set([[0, 2]], 9), "OUT_OF_RANGE", /index 2 .* axis 0/);
    });
    expect(await stored(scratch("a.darr"))).to.deep.equal([
      [1, 2],
      [3, 4],
    ]);
  });

  it("refuse a write to a compressed or quantized file, and say how to get a writable copy", async () => {
    const variants = [
      ["a.ra", { codec: "balanced" }],
      ["b.ra", { codec: "varint", dtype: "int8" }],
      ["c.ra.gz"],
      ["d.ra", { decimals: 1 }],
      ["e.darr.tar.gz"],
    ];
    for (const [name, options] of variants) {
      await save(scratch(name), [1, 2], options);
      await withOpen(scratch(name), { mode: "r+" }, async (array) => {
        await expectError(() => array.set(0, 5), "READ_ONLY", /for a writable copy.*rawarray convert/);
        await array.copy(scratch(`${name}.darr`));
      });
      await withOpen(scratch(`${name}.darr`), { mode: "r+" }, (array) => array.set(0, 5));
      expect(await stored(scratch(`${name}.darr`))).to.deep.equal([5, 2]);
    }
  });

  it("reach the types that darr holds widened, and a 0-d array", async () => {
    const cases = [
      ["bool", [false, true]],
      ["bfloat16", [1.5, -2]],
      [
        "complex32",
        [
          { re: 1, im: 2 },
          { re: 0.5, im: -1 },
        ],
      ],
    ];
    for (const [dtype, [first, second]] of cases) {
      await save(scratch(`${dtype}.darr`), [first, first], { dtype });
      await withOpen(scratch(`${dtype}.darr`), { mode: "r+", dtype }, (array) =>
        Promise.all([array.set(1, second), array.append(second)]),
      );
      expect(await stored(scratch(`${dtype}.darr`), { dtype })).to.deep.equal([first, second, second]);
    }
    await save(scratch("scalar.darr"), 4);
    await withOpen(scratch("scalar.darr"), { mode: "r+" }, async (array) => {
      await array.set([], 5);
      await expectError(() => array.append(1), "UNSUPPORTED", /no axes/);
      expect(await array.get()).to.deep.equal({ dtype: "float64", shape: [], data: Float64Array.of(5) });
    });
  });
});
