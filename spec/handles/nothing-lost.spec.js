import { expect } from "chai";
import { appendFileSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { convert, create, diff, info, pack, quantize, read, reshape, save, toNested } from "../../dist/index.js";
import { floats } from "../ops/support.js";
import { expectError, useScratch } from "../support/helpers.js";
import { stored, withOpen } from "../support/store.js";

describe("what a copy must keep", () => {
  const at = useScratch();
  const rounded = (decimals = 2) => quantize(floats(3.14, 2.5), { decimals });

  it("takes a quantized array as its floats, wherever it is given", async () => {
    await save(at("items.ra"), [rounded(), rounded(1)].values());
    expect(await stored(at("items.ra"))).to.deep.equal([3.14, 2.5, 3.1, 2.5]);
    await save(at("list.darr"), [rounded()]);
    await withOpen(at("list.darr"), { mode: "r+" }, async (array) => {
      await array.append(rounded());
      await array.set(0, rounded(1));
    });
    expect(await stored(at("list.darr"))).to.deep.equal([
      [3.1, 2.5],
      [3.14, 2.5],
    ]);
  });

  it("keeps each frame's name and tags with it through a slice", async () => {
    const metadata = { frames: ["a", "b", "c"], frameMetadata: [{ gain: 1 }, { gain: 2 }] };
    await save(at("stack.ra"), new Uint8Array(6), { shape: [3, 2], metadata });
    await convert(at("stack.ra"), at("flipped.ra"), { slice: "::-1" });
    const flipped = { frames: ["c", "b", "a"], frameMetadata: [{}, { gain: 2 }, { gain: 1 }] };
    expect((await info(at("flipped.ra"))).metadata).to.deep.equal(flipped);
    for (const [slice, names] of Object.entries({ "[2,0],:": "ca", ":,[1]": "abc", "1:,0": "bc" })) {
      expect((await read(at("stack.ra"), { slice })).metadata.frames.join(""), slice).to.equal(names);
    }
  });

  it("warns through the process when nobody listens", async () => {
    await save(at("torn.darr"), Uint8Array.of(1, 2), { metadata: { unit: "m" } });
    appendFileSync(at("torn.darr", "arrayvalues.bin"), "x");
    await save(at("ragged.darr"), [[1], []], { ragged: true });
    writeFileSync(at("ragged.darr", "values", "metadata.json"), '{"note": 1}');
    for (const [work, says] of [
      [() => read(at("torn.darr")), /repair/],
      [() => pack(at("torn.darr"), at("torn.ra")), /repair/],
      [() => save(at("a.npy"), [1], { metadata: { unit: "m" } }), /metadata/],
      [() => convert(at("ragged.darr"), at("ragged.ra")), /values\/metadata\.json/],
    ]) {
      const heard = [];
      const { emitWarning } = process;
      process.emitWarning = (message) => heard.push(message);
      await work().finally(() => (process.emitWarning = emitWarning));
      expect(heard).to.have.length(1);
      expect(heard[0]).to.match(says);
    }
  });

  it("adds counts to a quantized array only if they are of its step", async () => {
    await save(at("a.ra"), rounded());
    await withOpen(at("a.ra"), { mode: "r+", integers: true }, async (array) => {
      await expectError(() => array.set(null, rounded(1)), "MISMATCH", /steps of 0.01/);
      await array.set(null, await array.get("::-1"));
    });
    expect(await stored(at("a.ra"))).to.deep.equal([2.5, 3.14]);
  });

  it("saves an iterable's counts as integers, as it does a list's", async () => {
    await save(at("a.npy"), [[1.5]].values(), { decimals: 1, integers: true });
    expect(await stored(at("a.npy"))).to.deep.equal([15n]);
  });

  it("keeps a ragged array's fields when its indices get another type", async () => {
    const subarrays = [[{ id: 1 }], [], Array(200).fill({ id: 2 })];
    await save(at("a.ra"), subarrays, { ragged: true, dtype: { id: "uint8" } });
    await withOpen(at("a.ra"), {}, async (array) => {
      await expectError(() => save(at("b.ra"), array, { indexDType: "int8" }), "OUT_OF_RANGE", /wider indexDType/);
      await save(at("b.ra"), array, { indexDType: "uint8" });
    });
    await withOpen(at("b.ra"), {}, async (copy) => {
      expect([copy.indexDType, copy.length, toNested(await copy.get(0))]).to.deep.equal(["uint8", 3, [{ id: 1 }]]);
    });
  });

  it("leaves out the spare room of a flat file, however it is read", async () => {
    const flat = { dtype: "uint8" };
    const array = await create(at("a.bin"), { ...flat, capacity: 8 });
    try {
      await array.extend([1, 2].values());
      await convert(at("a.bin"), at("a.npy"), { flat });
      expect(readFileSync(at("a.bin"))).to.have.length(8);
      expect(toNested(await read(at("a.bin"), { flat }))).to.deep.equal([1, 2]);
      expect(await stored(at("a.npy"))).to.deep.equal([1, 2]);
    } finally {
      await array.close();
    }
  });

  it("does not rewrite a file in place when part of it was not read", async () => {
    const path = at("a.ra");
    await save(path, [1, 2]);
    appendFileSync(path, "notes".repeat(1000));
    const before = readFileSync(path);
    const options = { limits: { maxMetadataBytes: 1000 }, overwrite: true, onWarning() {} };
    const refusal = ["LOSSY", /not rewritten in place.*5000 bytes.*raise maxMetadataBytes/];
    await expectError(() => pack(path, path, options), ...refusal);
    await expectError(() => reshape(path, [2, 1], path, options), ...refusal);
    await withOpen(path, { ...options, mode: "r+" }, (array) =>
      expectError(() => array.metadata.set("a", 1), ...refusal),
    );
    expect(readFileSync(path)).to.deep.equal(before);
    await pack(path, path, { overwrite: true });
    expect((await read(path)).trailingBytes).to.have.length(5000);
  });

  it("archives with options alone, and names the files that stay behind", async () => {
    await save(at("a.darr"), [1]);
    writeFileSync(at("a.darr", "notes.txt"), "mine");
    symlinkSync("notes.txt", at("a.darr", "link"));
    const warnings = [];
    const onWarning = (message) => warnings.push(message);
    const archive = await withOpen(at("a.darr"), { onWarning }, async (array) => {
      await expectError(() => array.archive(null, { compression: "gz" }), "INVALID_ARGUMENT");
      return array.archive({ compression: "gz" });
    });
    expect(archive).to.equal(realpathSync(at("a.darr.tar.gz")));
    expect((await info(archive)).details.archive).to.equal("gz");
    await convert(archive, at("b.darr"), { onWarning });
    expect(warnings).to.have.length(2);
    expect(warnings[0]).to.match(/link: is a link .* not archived/);
    expect(warnings[1]).to.match(/its other files \(a.darr\/notes.txt\) are not in/);
  });

  it("stops going through chunks when the array is truncated", async () => {
    await save(at("a.darr"), [1, 2, 3, 4]);
    await withOpen(at("a.darr"), { mode: "r+" }, async (array) => {
      const chunks = array.chunks(2);
      await chunks.next();
      await array.truncate(3);
      await expectError(() => chunks.next(), "CHANGED", /truncated/);
    });
  });

  it("gives read code for the array that is open, after a change of working directory", async () => {
    mkdirSync(at("other"));
    await save(at("a.darr"), [1], { dtype: "int16" });
    await save(at("other", "a.darr"), [1], { dtype: "float32" });
    const home = process.cwd();
    try {
      process.chdir(at());
      await withOpen("a.darr", {}, async (array) => {
        process.chdir("other");
        expect(await array.readCode("numpy")).to.contain(realpathSync(at("a.darr")));
      });
    } finally {
      process.chdir(home);
    }
  });

  it("does not call records equal whose bytes mean other values", async () => {
    await save(at("float.ra"), [{ a: 1 }], { dtype: { a: "float32" } });
    await save(at("bits.ra"), [{ a: 0x3f800000 }], { dtype: { a: "uint32" } });
    await save(at("renamed.ra"), [{ b: 1 }], { dtype: { b: "float32" } });
    expect(await diff(at("float.ra"), at("bits.ra"))).to.include({ equal: false, mismatch: "dtype" });
    expect(await diff(at("float.ra"), at("renamed.ra"))).to.include({ equal: true });
  });
});
