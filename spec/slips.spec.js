import { expect } from "chai";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { convert, create, decodeRa, encodeRa, open, pack, read, repair, save, verify } from "../dist/index.js";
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
    const [bytes, path] = [encodeRa(array), at("a.ra")];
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
