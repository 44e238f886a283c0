import { expect } from "chai";
import { appendFileSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { save } from "../../dist/index.js";
import { repairDarr } from "../../dist/formats/darr/local/repair.js";
import { expectError, useScratch } from "../support/helpers.js";
import { expectSoundFolder, stored, withOpen } from "../support/store.js";

describe("a torn darr folder", () => {
  const scratch = useScratch();
  const path = () => scratch("a.darr");
  const dataFile = (...part) => scratch("a.darr", ...part, "arrayvalues.bin");
  const saveRagged = () => save(path(), [[1, 2], [3]], { ragged: true, dtype: "uint8", indexDType: "uint8" });

  it("reads as described with a warning, takes no append, and is repaired without losing a byte", async () => {
    await save(path(), [[1, 2]], { dtype: "uint8" });
    appendFileSync(dataFile(), Uint8Array.of(3, 4, 5));
    const warnings = [];
    expect(await stored(path(), { onWarning: (message) => warnings.push(message) })).to.deep.equal([[1, 2]]);
    expect(warnings.join()).to.match(/3 bytes .*repair/);
    await withOpen(path(), { mode: "r+" }, async (array) => {
      await expectError(() => array.append([9, 9]), "CORRUPT", /3 bytes more .*rawarray repair/);
      await expectError(() => array.truncate(0), "CORRUPT");
      const report = await repairDarr(path());
      expect(report).to.include({ changed: true, lengthBefore: 1, length: 2 });
      expect([...readFileSync(report.setAside[0])]).to.deep.equal([5]);
      await array.append([9, 9]);
    });
    expectSoundFolder(path());
    expect(await stored(path())).to.deep.equal([
      [1, 2],
      [3, 4],
      [9, 9],
    ]);
  });

  it("is left untouched when it is sound, or in use", async () => {
    await saveRagged();
    const { ino } = statSync(scratch("a.darr", "README.txt"));
    expect(await repairDarr(path())).to.deep.include({ changed: false, actions: [] });
    expect(statSync(scratch("a.darr", "README.txt")).ino).to.equal(ino);
    await withOpen(path(), { mode: "r+" }, (array) =>
      array.append([4]).then(() => expectError(() => repairDarr(path()), "IN_USE")),
    );
  });

  it("keeps the subarrays that have both their indices and their values", async () => {
    await saveRagged();
    appendFileSync(dataFile("values"), Uint8Array.of(4, 5, 6));
    appendFileSync(dataFile("indices"), Uint8Array.of(3, 5, 5, 9, 9));
    const { setAside } = await repairDarr(path());
    expect(setAside.map((file) => [...readFileSync(file)])).to.deep.equal([[6], [5, 9, 9]]);
    expectSoundFolder(path());
    expect(await stored(path())).to.deep.equal([[1, 2], [3], [4, 5]]);
  });

  it("says what is lost when its data is cut short", async () => {
    await saveRagged();
    truncateSync(dataFile("values"), 2);
    expect((await repairDarr(path())).actions[0]).to.match(/last 1 subarray cannot be saved/);
    expect(await stored(path())).to.deep.equal([[1, 2]]);
  });

  it("is not cut down over a damaged index", async () => {
    await saveRagged();
    writeFileSync(dataFile("indices"), Uint8Array.of(0, 200, 2, 3));
    await expectError(() => repairDarr(path()), "CORRUPT", /subarray 0 .* out of range/);
    await expectError(() => withOpen(path(), { mode: "r+" }, (array) => array.set(0, 1)), "CORRUPT", /out of range/);
    expect([...readFileSync(dataFile("values"))]).to.deep.equal([1, 2, 3]);
  });
});
