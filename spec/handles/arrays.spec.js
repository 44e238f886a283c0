import { expect } from "chai";
import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { inspect } from "node:util";
import { create, createTemporary, encodeRa, open, read, save, toNested } from "../../dist/index.js";
import { openDescriptors } from "../support/faults.js";
import { expectError, sha256, useScratch } from "../support/helpers.js";
import { descriptionOf, expectSoundFolder, stored, valuesOf, withOpen, writeFolder } from "../support/store.js";

const ROWS = [
  [1, 2],
  [3, 4],
  [5, 6],
];

async function* slowly(items) {
  for (const item of items) yield await new Promise((resolve) => setImmediate(resolve, item));
}

function* thenFail(items) {
  yield* items;
  throw new Error("the sensor is unplugged");
}

describe("arrays on disk", () => {
  const scratch = useScratch();
  const path = () => scratch("a.darr");
  const editing = (work) => save(path(), ROWS, { dtype: "int16" }).then(() => withOpen(path(), { mode: "r+" }, work));
  let descriptors;
  beforeEach(() => void (descriptors = openDescriptors()));
  afterEach(() => expect(openDescriptors()).to.be.at.most(descriptors));

  describe("save", () => {
    it("takes every kind of source, for every format", async () => {
      const data = Int16Array.from(ROWS.flat());
      const bytes = await open(encodeRa({ dtype: "int16", shape: [3, 2], data }));
      const sources = () => [
        [{ dtype: "int16", shape: [3, 2], data }],
        [data, { shape: [-1, 2] }],
        [ROWS, { dtype: "int16" }],
        [bytes],
        [bytes.chunks(2)],
        [[ROWS.slice(0, 1), [], ROWS.slice(1)].values(), { dtype: "int16" }],
        [slowly(ROWS), { dtype: "int16", shape: [-1, 2] }],
        [slowly([data.subarray(0, 1), data.subarray(1)]), { shape: [3, 2] }],
      ];
      for (const name of ["a.darr", "a.ra", "a.npy", "a.tif"]) {
        for (const [source, options] of sources()) {
          await save(scratch(name), source, { ...options, overwrite: true });
          expect(await read(scratch(name))).to.deep.include({ dtype: "int16", shape: [3, 2], data });
        }
      }
    });

    it("goes through an iterable only once, whatever the codec or format", async () => {
      const codecs = ["varint", "lz4", "fast", "balanced", "max"].map((codec) => [`${codec}.ra`, codec]);
      for (const [name, codec] of [...codecs, ["a.ra.gz"], ["a.png"], ["a.tif"], ["a.darr.tar.gz"]]) {
        const options = { dtype: "uint8", shape: [3, 2], codec, verify: true };
        await expectError(() => save(scratch(name), slowly([...ROWS, [7, 8]]), options), "MISMATCH");
        await save(scratch(name), slowly(ROWS), options);
        expect(await stored(scratch(name))).to.deep.equal(ROWS);
      }
    });

    it("spools more than fits in a block, from a buffer that the caller reuses", async () => {
      function* planes(plane = new Uint16Array(2 ** 19)) {
        for (let number = 0; number < 10; number++) yield plane.fill(number);
      }
      for (const shape of [undefined, [10 * 2 ** 19]]) {
        await save(scratch("a.ra"), planes(), { shape, overwrite: true });
        const { data } = await read(scratch("a.ra"));
        expect([data.length, data.every((value, at) => value === at >> 19)]).to.deep.equal([10 * 2 ** 19, true]);
      }
      expect(readdirSync(scratch())).to.deep.equal(["a.ra"]);
    });

    it("leaves nothing when the iterable throws, is stopped or does not match the shape", async () => {
      for (const shape of [undefined, [9, 2]]) {
        const error = await save(path(), thenFail([ROWS]), { shape }).catch((thrown) => thrown);
        expect(error.message).to.include("unplugged");
        await expectError(() => save(path(), slowly([ROWS]), { shape, signal: AbortSignal.abort() }), "ABORTED");
      }
      await expectError(() => save(path(), slowly([ROWS]), { shape: [4, 2] }), "MISMATCH", /6 values, too few/);
      await expectError(() => save(path(), slowly([ROWS, ROWS]), { shape: [3, 2] }), "MISMATCH", /more values/);
      await expectError(() => save(path(), slowly([ROWS]), { shape: [2, 3] }), "MISMATCH", /no part of/);
      await expectError(() => save(path(), slowly([ROWS, [[1, 2, 3]]])), "MISMATCH", /not whole rows/);
      await expectError(() => save(path(), slowly([Uint8Array.of(1), [0.5]])), "LOSSY");
      expect(readdirSync(scratch())).to.deep.equal([]);
    });

    it("casts on request, refusing to change an integer part", async () => {
      await save(path(), [1.5, 300], { metadata: { unit: "V" } });
      await withOpen(path(), {}, async (array) => {
        await expectError(() => array.copy(scratch("b.darr"), { dtype: "uint8" }), "LOSSY", /300/);
        await array.copy(scratch("b.darr"), { dtype: "uint8", lossy: true });
        await expectError(() => array.copy(path(), { overwrite: true }), "INVALID_ARGUMENT", /itself/);
      });
      expect(await read(scratch("b.darr"))).to.deep.include({ data: Uint8Array.of(1, 44), metadata: { unit: "V" } });
    });
  });

  describe("create", () => {
    it("fills with zeros, a value, a row or a function", async () => {
      const fills = [
        [
          undefined,
          [
            [0, 0],
            [0, 0],
          ],
        ],
        [
          7,
          [
            [7, 7],
            [7, 7],
          ],
        ],
        [
          [1, 2],
          [
            [1, 2],
            [1, 2],
          ],
        ],
        [
          (i, j) => 10 * i + j,
          [
            [0, 1],
            [10, 11],
          ],
        ],
      ];
      for (const [fill, expected] of fills) {
        await (await create(path(), { dtype: "uint8", shape: [2, 2], fill, overwrite: true })).close();
        expect(await stored(path())).to.deep.equal(expected);
      }
      await expectError(() => create(path()), "EXISTS");
      await expectError(() => create(scratch("b.darr"), { dtype: "uint8", shape: [2], fill: 256 }), "LOSSY", /b\.darr/);
      await expectError(() => create(scratch("b.png")), "INVALID_ARGUMENT", /save\(\)/);
    });

    it("makes a temporary array that removes itself", async () => {
      const array = await createTemporary({ folder: scratch(), shape: [1], fill: 3 });
      await array.append(4);
      expect([existsSync(array.path), await valuesOf(array)]).to.deep.equal([true, [3, 4]]);
      await array[Symbol.asyncDispose]();
      expect(readdirSync(scratch())).to.deep.equal([]);
    });
  });

  it("describe themselves", () =>
    editing(async (array) => {
      const { dtype, shape, ndim, length, size, itemSize, byteLength } = array;
      expect([dtype, shape, ndim, length, size, itemSize, byteLength]).to.deep.equal(["int16", [3, 2], 2, 3, 6, 2, 12]);
      expect(inspect(array)).to.equal(`StoredArray int16 [3, 2] (darr, r+) ${path()}`);
      expect(await array.readCodeLanguages()).to.include("numpy");
      await array.append([7, 8]);
      expect(await array.readCode("numpy")).to.match(/4, 2/);
      await expectError(() => open(path(), { dtype: "uint8" }), "MISMATCH", /holds int16/);
      await expectError(() => open(path(), { ragged: true }), "MISMATCH");
    }));

  it("change mode, and refuse work once closed", () =>
    editing(async (array) => {
      await array.append([7, 8]);
      await array.setMode("r");
      expectSoundFolder(path());
      const changes = [
        () => array.set(0, 1),
        () => array.append([1, 1]),
        () => array.truncate(0),
        () => array.metadata.set("a", 1),
        () => array.delete(),
        () => array.files.writeText("a", ""),
      ];
      for (const change of changes) await expectError(change, "READ_ONLY", /setMode/);
      await array.setMode("r+");
      await array.truncate(-3);
      await array.close();
      await expectError(() => array.get(), "CLOSED");
      expect(await stored(path())).to.deep.equal([[1, 2]]);
    }));

  it("run unawaited calls in order, on the values they had when called", () =>
    editing(async (array) => {
      const row = Int16Array.of(7, 8);
      const selection = [-1];
      const calls = [
        array.truncate(1),
        array.append(row),
        array.get(selection),
        array.extend(slowly([[9, 9]])),
        array.append(row.fill(5)),
        array.set([1, 0], 0),
        array.get(),
      ];
      row.fill(-1);
      selection[0] = 0;
      calls.push(array.close());
      const results = await Promise.all(calls);
      expect(toNested(results[2])).to.deep.equal([7, 8]);
      expect(toNested(results[6])).to.deep.equal([
        [1, 2],
        [0, 8],
        [9, 9],
        [5, 5],
      ]);
      expect(await stored(path())).to.deep.equal(toNested(results[6]));
    }));

  it("extend from themselves, and keep the rows before an iterable throws", () =>
    editing(async (array) => {
      await array.extend(array.chunks(2));
      const error = await array.extend(thenFail([[7, 8]])).catch((thrown) => thrown);
      expect(error.message).to.equal("the sensor is unplugged");
      expect(await stored(path())).to.deep.equal([...ROWS, ...ROWS, [7, 8]]);
    }));

  it("append more than the buffer holds", async () => {
    const array = await create(path(), { dtype: "uint8", shape: [0, 2 ** 20] });
    for (let row = 0; row < 10; row++) await array.append(new Uint8Array(2 ** 20).fill(row));
    expect(descriptionOf(path()).shape[0]).to.be.within(8, 10);
    expect(toNested(await array.get([null, -1]))).to.deep.equal([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
    await array.close();
    expectSoundFolder(path());
  });

  it("refuse a length they do not have", () =>
    editing(async (array) => {
      for (const length of [4, -4]) await expectError(() => array.truncate(length), "OUT_OF_RANGE", /its length is 3/);
      await expectError(() => array.truncate(), "INVALID_ARGUMENT");
    }));

  it("append big-endian rows to a big-endian folder, and none to a column-major one or an RA file", async () => {
    writeFolder(path(), { numtype: "uint16", shape: [1], byteorder: "big", extra: 1 }, Uint8Array.of(0, 1));
    await withOpen(path(), { mode: "r+" }, (array) => array.append(258));
    expect([...readFileSync(scratch("a.darr", "arrayvalues.bin"))]).to.deep.equal([0, 1, 1, 2]);
    expect(descriptionOf(path())).to.deep.include({ shape: [2], byteorder: "big", extra: 1 });
    writeFolder(scratch("f.darr"), { numtype: "uint8", shape: [2, 2], arrayorder: "F" }, new Uint8Array(4));
    await save(scratch("a.ra"), ROWS);
    for (const name of ["f.darr", "a.ra"]) {
      await expectError(
        () => withOpen(scratch(name), { mode: "r+" }, (array) => array.append([1, 2])),
        "UNSUPPORTED",
        /copy\(\) it/,
      );
    }
  });

  it("go through chunks", async () => {
    const array = await open(encodeRa({ dtype: "uint8", shape: [10], data: new Uint8Array(10) }));
    const bounds = (...args) => [...array.chunkIndices(...args)].join(" ");
    expect(bounds(4)).to.equal("0,4 4,8 8,10");
    expect(bounds(4, { remainder: false })).to.equal("0,4 4,8");
    expect(bounds(4, { step: 3 })).to.equal("0,4 3,7 6,10");
    expect(bounds(2, { step: 3, start: 1, end: -2 })).to.equal("1,3 4,6 7,8");
    expect(bounds(20)).to.equal("0,10");
    await expectError(() => array.chunkIndices(0), "INVALID_ARGUMENT");
  });

  describe("metadata", () => {
    for (const name of ["a.darr", "a.ra"]) {
      it(`is written through to ${name}`, async () => {
        await save(scratch(name), ROWS, { metadata: { old: 1 } });
        await withOpen(scratch(name), { mode: "r+" }, async (array) => {
          const { metadata } = array;
          await Promise.all([
            metadata.set("__proto__", [NaN]),
            metadata.update({ big: 2n ** 60n }),
            array.set([0, 0], 9),
          ]);
          expect([await metadata.delete("old"), await metadata.delete("old")]).to.deep.equal([true, false]);
          metadata.get("__proto__").push(1);
          await expectError(() => metadata.set("none", undefined), "INVALID_ARGUMENT");
          const onDisk = await read(scratch(name));
          expect(Object.entries(onDisk.metadata)).to.deep.equal([
            ["__proto__", [NaN]],
            ["big", 2n ** 60n],
          ]);
          expect([[...metadata], onDisk.data[0]]).to.deep.equal([Object.entries(onDisk.metadata), 9]);
        });
      });
    }

    it("keeps 1000.0, and what another writer has set meanwhile", () =>
      editing(async ({ metadata }) => {
        writeFileSync(scratch("a.darr", "metadata.json"), '{"rate": 1000.0}');
        await metadata.set("count", 1000);
        expect(readFileSync(scratch("a.darr", "metadata.json"), "utf8")).to.match(/"rate": 1000\.0,\s+"count": 1000\s/);
      }));
  });

  it("hold the user's files, protect their own, and are deleted only without others", () =>
    editing(async (array) => {
      const { files } = array;
      await files.writeText("notes.txt", "café");
      await files.writeJson("a.json", { a: 1 });
      await files.updateJson("a.json", { b: Infinity });
      expect([await files.list(), await files.readText("notes.txt"), await files.readJson("a.json")]).to.deep.equal([
        ["a.json", "notes.txt"],
        "café",
        { a: 1, b: Infinity },
      ]);
      await expectError(() => files.writeText("notes.txt", ""), "EXISTS");
      await expectError(() => files.writeText("../b", ""), "INVALID_ARGUMENT");
      for (const name of ["readme.TXT", "arrayvalues.bin", ".lock"])
        await expectError(() => files.delete(name), "READ_ONLY", /protected/);
      symlinkSync("arrayvalues.bin", scratch("a.darr", "link"));
      await files.writeText("link", "x", { overwrite: true });
      await array.append([7, 8]);
      expect(await files.sha256()).to.include({
        "notes.txt": sha256("café"),
        "arrayvalues.bin": sha256(Int16Array.of(1, 2, 3, 4, 5, 6, 7, 8)),
      });
      await expectError(() => array.delete(), "FOREIGN_FILES", /notes\.txt/);
      expect(await stored(await array.archive(scratch("a.tar.gz")))).to.deep.equal([...ROWS, [7, 8]]);
      for (const name of await files.list()) await files.delete(name);
      await array.delete();
      expect(readdirSync(scratch())).to.deep.equal(["a.tar.gz"]);
    }));

  describe("ragged", () => {
    const SUBARRAYS = [ROWS, [], [[7, 8]], []];

    it("come back from a folder and from a packed file", async () => {
      await save(path(), slowly(SUBARRAYS), { ragged: true, dtype: "int16", indexDType: "uint8", metadata: { a: 1 } });
      expect([...readFileSync(scratch("a.darr", "indices", "arrayvalues.bin"))]).to.deep.equal([
        0, 3, 3, 3, 3, 4, 4, 4,
      ]);
      await withOpen(path(), {}, (array) => save(scratch("a.ra"), array, { codec: "balanced" }));
      for (const name of ["a.darr", "a.ra"]) {
        await withOpen(scratch(name), { ragged: true }, async (array) => {
          expect([array.shape, array.atom, array.size, array.indexDType, array.metadata.get("a")]).to.deep.equal([
            [4, null, 2],
            [2],
            8,
            "uint8",
            1,
          ]);
          expect(await valuesOf(array)).to.deep.equal(SUBARRAYS);
          expect([(await array.get(-1)).shape, toNested(await array.get("0, ::-1, 1"))]).to.deep.equal([
            [0, 2],
            [6, 4, 2],
          ]);
          const backwards = [];
          for await (const { shape } of array.subarrays({ start: -2, step: -2 })) backwards.push(shape[0]);
          expect(backwards).to.deep.equal([1, 3]);
          await expectError(() => array.get(4), "OUT_OF_RANGE");
          await expectError(() => array.get([2, 1]), "OUT_OF_RANGE");
        });
      }
    });

    it("grow, change and shrink, and refuse to overflow their indices", async () => {
      const array = await create(path(), { ragged: true, dtype: "int16", atom: [2], indexDType: "int8" });
      await array.extend(SUBARRAYS);
      await expectError(() => array.append(new Int16Array(2 * 124)), "OUT_OF_RANGE", /row 128 .* int8/);
      await array.set([2, 0, 1], 0);
      expect(await valuesOf(array)).to.deep.equal([ROWS, [], [[7, 0]], []]);
      await array.truncate(-2);
      await array.append([[9, 9]]);
      await array.close();
      expectSoundFolder(path());
      expect([await stored(path()), descriptionOf(path()).size]).to.deep.equal([[ROWS, [], [[9, 9]]], 8]);
    });

    it("keep the values of subarrays that another program stored out of order", async () => {
      writeFolder(scratch("a.darr", "values"), { numtype: "uint8", shape: [4] }, Uint8Array.of(1, 2, 3, 4));
      writeFolder(scratch("a.darr", "indices"), { numtype: "uint8", shape: [3, 2] }, Uint8Array.of(1, 3, 0, 1, 3, 4));
      writeFileSync(scratch("a.darr", "arraydescription.json"), '{"darrobject": "RaggedArray", "len": 3, "size": 4}');
      await withOpen(path(), { mode: "r+" }, (array) => array.truncate(2));
      expect(await stored(path())).to.deep.equal([[2, 3], [1]]);
    });

    it("go through more subarrays than are read at once", async () => {
      const subarrays = Array.from({ length: 20_000 }, (_, at) => new Array(at % 3).fill(at));
      const array = await create(path(), { ragged: true, dtype: "int32" });
      await array.extend(subarrays.values());
      await array.close();
      expect(JSON.stringify(await stored(path()))).to.equal(JSON.stringify(subarrays));
    });
  });

  describe("flat files", () => {
    const flatPath = () => scratch("a.bin");
    const flat = { dtype: "int16", shape: [-1, 2] };

    it("make room ahead, hide it from readers, and are cut back by a flush", async () => {
      const array = await create(flatPath(), { dtype: "int16", shape: [0, 2], capacity: 2, growby: 5 });
      expect([array.capacity, statSync(flatPath()).size]).to.deep.equal([2, 8]);
      await array.extend(ROWS);
      expect([array.length, array.capacity, statSync(flatPath()).size]).to.deep.equal([3, 7, 28]);
      expect(await stored(flatPath(), { flat })).to.deep.equal([]);
      await array.flush();
      expect(readFileSync(flatPath())).to.deep.equal(Buffer.from(Int16Array.from(ROWS.flat()).buffer));
      await array.append([7, 8]);
      await array.delete();
      expect(readdirSync(scratch())).to.deep.equal([]);
    });

    it("take zeros after the given shape for room, and anything else for data", async () => {
      const appendAfterOneRow = () =>
        withOpen(flatPath(), { mode: "r+", flat: { ...flat, shape: [1, 2] } }, (array) => array.append([3, 4]));
      writeFileSync(flatPath(), Int16Array.of(1, 2, 0, 0, 0, 0));
      await appendAfterOneRow();
      await expectError(appendAfterOneRow, "MISMATCH", /4 bytes after the shape/);
      expect(await stored(flatPath(), { flat })).to.deep.equal(ROWS.slice(0, 2));
      await expectError(
        () => open(flatPath(), { flat: { ...flat, shape: [-1, 3] } }),
        "MISMATCH",
        /whole number of rows/,
      );
      await expectError(() => open(flatPath(), { flat: { ...flat, shape: [3, 2] } }), "TRUNCATED", /needs 12/);
    });

    it("read and write records by field, in either byte order", async () => {
      writeFileSync(flatPath(), Uint8Array.of(99, 0, 1, 2, 3));
      const records = { dtype: { id: "uint16", at: { dtype: "uint8", shape: [2] } }, offset: 1, endian: "big" };
      await withOpen(flatPath(), { mode: "r+", flat: records }, async (array) => {
        await array.append({ id: 258, at: [4, 5] });
        await array.setField("at", null, [6, 7]);
        await array.setField("id", 0, 9);
        expect(await array.getField("id")).to.deep.equal({ dtype: "uint16", shape: [2], data: Uint16Array.of(9, 258) });
        expect(toNested(await array.get(1))).to.deep.equal({ id: 258, at: [6, 7] });
        await expectError(() => array.getField("x"), "INVALID_ARGUMENT", /the fields are id, at/);
      });
      expect([...readFileSync(flatPath())]).to.deep.equal([99, 0, 9, 6, 7, 1, 2, 6, 7]);
    });
  });
});
