import { expect } from "chai";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { OPTION_NAMES } from "../dist/array/option-names.js";
import { convert, create, decodeRa, encodeRa, info, open, pack, read, repair, save, verify } from "../dist/index.js";
import { rawarray } from "./support/command-line.js";
import { expectError, useScratch } from "./support/helpers.js";
import { packedParts, sampleArray, written } from "./support/ra.js";
import { stored } from "./support/store.js";

describe("a user's slips", () => {
  const at = useScratch();
  const array = sampleArray("uint8", [2, 30]);

  it("refuses indices and values that were meant as one list", async () => {
    const grid = await create(at("a.darr"), { dtype: "uint8", shape: [2] });
    await expectError(() => grid.set(0, 1, 7), "INVALID_ARGUMENT", /set\(\[row, column\]/);
    await expectError(() => grid.append(1, 2), "INVALID_ARGUMENT", /append\(\[/);
    await expectError(() => grid.get(0, 1), "INVALID_ARGUMENT", /get\(\[row, column\]/);
    await grid.close();
    expect(await stored(at("a.darr"))).to.deep.equal([0, 0]);
  });

  it("refuses options that are no object", async () => {
    const bytes = encodeRa(array);
    const path = at("a.ra");
    const calls = [
      [save, path, array],
      [pack, bytes, path],
      [convert, bytes, path],
      [create, path],
      [open, bytes],
      [read, bytes],
      [encodeRa, array],
      [decodeRa, bytes],
    ];
    for (const [call, ...args] of calls) {
      for (const options of ["max", null])
        await expectError(() => call(...args, options), "INVALID_ARGUMENT", /must be an object/);
    }
    expect(existsSync(path)).to.equal(false);
  });

  it("never advises overwriting the file that was meant as the input", async () => {
    await save(at("scan.ra"), array);
    await save(at("scan.npy"), array);
    await expectError(() => convert(at("new.tif"), at("scan.ra")), "NOT_FOUND", /new\.tif/);
    for (const command of [
      ["pack", at("scan.npy"), at("scan.ra"), "-f"],
      ["preview", at("scan.ra"), at("a.png")],
    ]) {
      const { code, stderr } = await rawarray(...command);
      expect(code).to.equal(2);
      expect(stderr).to.match(/write -o before it/);
    }
  });

  it("does not pass zeros off as a repaired or sound array", async () => {
    const file = await written(array, { codec: "fast", tileShape: [1, 30] });
    const [first, second] = packedParts(file).chunks;
    file[first.end - 1] ^= 1;
    await repair(file, { output: at("half.ra") });
    expect((await verify(at("half.ra"))).notes.join()).to.match(/zeros in place of lost values/);
    file[second.end - 1] ^= 1;
    expect(await verify(file)).to.include({ ok: false, repairable: false });
    await expectError(() => repair(file, { output: at("none.ra") }), "CORRUPT", /no intact chunk/);
    expect(existsSync(at("none.ra"))).to.equal(false);
  });

  it("does not call a folder with broken metadata sound", async () => {
    await save(at("a.darr"), array);
    writeFileSync(at("a.darr", "metadata.json"), "{");
    await expectError(() => repair(at("a.darr")), "CORRUPT", /metadata\.json/);
    expect(readFileSync(at("a.darr", "metadata.json"), "utf8")).to.equal("{");
  });
});

describe("a misspelt option", () => {
  const scratch = useScratch();
  const array = { dtype: "uint16", shape: [2], data: Uint16Array.of(1, 2) };

  async function warningsOf(call, options) {
    const warnings = [];
    await call({ ...options, onWarning: (message) => warnings.push(message) });
    return warnings.filter((message) => message.includes("has no option"));
  }

  it("is named once, with the option that was meant", async () => {
    const bin = scratch("a.bin");
    const ra = scratch("a.ra");
    await save(bin, array);
    const closing = async (opening) => (await opening).close();
    for (const [call, options, slip, meant] of [
      [(given) => save(ra, array, given), { codex: "max" }, "codex", "codec"],
      [(given) => encodeRa(array, given), { compression: "max" }, "compression", "codec"],
      [(given) => read(bin, given), { flat: { dtype: "uint16", byteorder: "big" } }, "flat.byteorder", "flat.endian"],
      [(given) => closing(open(ra, given)), { accessmode: "r+" }, "accessmode", "mode"],
      [
        (given) => closing(create(scratch("r.darr"), given)),
        { ragged: true, indextype: "int8" },
        "indextype",
        "indexDType",
      ],
      [(given) => pack(ra, scratch("b.ra"), given), { values_only: true }, "values_only", "valuesOnly"],
      [(given) => verify(ra, given), { limits: { maxArrayByte: 1 } }, "limits.maxArrayByte", "limits.maxArrayBytes"],
    ]) {
      const warnings = await warningsOf(call, options);
      expect(warnings, slip).to.have.length(1);
      expect(warnings[0]).to.include(`"${slip}"`).and.include(`did you mean "${meant}"`);
    }
  });

  it("is told from a program's own keys, and from an index that map() passes", async () => {
    const own = { label: "x", user: 1, id: 2, codex: undefined };
    expect(await warningsOf((given) => save(scratch("a.ra"), array, given), own)).to.deep.equal([]);
    expect((await Promise.all([scratch("a.ra")].map(info)))[0].shape).to.deep.equal([2]);
  });

  it("is looked for among exactly the options that each call declares", () => {
    const { types } = JSON.parse(readFileSync(new URL("exports.json", import.meta.url), "utf8"));
    const declaredAs = {
      compareCodecs: "Compare",
      createTemporary: "Temporary",
      info: "Input",
      encodeVarint: "Varint",
      chunks: "Chunk",
      subarrays: "Iteration",
    };
    for (const [call, names] of Object.entries(OPTION_NAMES)) {
      if (["decodeVarint", "archive", "copy"].includes(call)) continue;
      const type = `${declaredAs[call] ?? call[0].toUpperCase() + call.slice(1)}Options`;
      expect(names.split(" ").sort().join(" "), call).to.equal(types[type]);
    }
  });
});
