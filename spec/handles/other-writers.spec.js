import { expect } from "chai";
import fs from "node:fs";
import { convert, create, open, pack, read, repair, save, toNested, verify } from "../../dist/index.js";
import { interceptChanges } from "../support/faults.js";
import { expectError, useScratch } from "../support/helpers.js";
import { descriptionOf, expectSoundFolder, startScript, stored, withOpen, writeFolder } from "../support/store.js";

const int32 = (...values) => new Uint8Array(Int32Array.from(values).buffer);
const FLAT = { flat: { dtype: "int32" } };

function describeAs(path, entries) {
  fs.writeFileSync(`${path}/arraydescription.json`, JSON.stringify({ ...descriptionOf(path), ...entries }));
}

/** As Python's Darr does it, with no lock. */
function appendLikeDarr(path, bytes, rows) {
  fs.appendFileSync(`${path}/arrayvalues.bin`, bytes);
  const { shape } = descriptionOf(path);
  describeAs(path, { shape: shape.with(0, shape[0] + rows) });
}

async function warningsOf(work) {
  const warnings = [];
  await work({ onWarning: (message) => warnings.push(message) });
  return warnings.join("\n");
}

describe("growth by a writer that takes no lock", () => {
  const scratch = useScratch();

  async function expectNoticed(path, options, rows, appendTheirs) {
    const array = await create(path, { dtype: "int32", ...options });
    await array.append(rows[0]);
    await array.flush();
    appendTheirs();
    await array.flush();
    await expectError(() => array.truncate(0), "CHANGED", /appended to by another writer; refresh/);
    // A flat file makes room first, so there the append itself is refused.
    const refusal = await array.append(rows.at(-1)).catch((error) => error);
    await expectError(() => (refusal ? Promise.reject(refusal) : array.flush()), "CHANGED", /another writer; refresh/);
    await array.refresh();
    if (refusal) await array.append(rows.at(-1));
    await array.close();
    expect(await stored(path, path.endsWith(".bin") ? FLAT : {})).to.deep.equal(rows);
  }

  it("is noticed in a darr folder, and no row of either writer is lost", () =>
    expectNoticed(scratch("a.darr"), {}, [1, 2, 3, 4, 5], () => appendLikeDarr(scratch("a.darr"), int32(2, 3, 4), 3)));

  it("is noticed in a flat file", () =>
    expectNoticed(scratch("a.bin"), {}, [1, 2, 3, 4], () => fs.appendFileSync(scratch("a.bin"), int32(2, 3))));

  it("is noticed in a ragged array, whose waiting subarrays move", () =>
    expectNoticed(scratch("a.darr"), { ragged: true, indexDType: "int32" }, [[1], [2, 3], [4, 5]], () => {
      appendLikeDarr(scratch("a.darr/values"), int32(2, 3), 2);
      appendLikeDarr(scratch("a.darr/indices"), int32(1, 3), 1);
      describeAs(scratch("a.darr"), { len: 2, size: 3 });
    }));

  it("keeps their rows when the handle is closed without a refresh, and counts what is not saved", async () => {
    const array = await create(scratch("a.darr"), { dtype: "int32" });
    await array.append(1);
    appendLikeDarr(scratch("a.darr"), int32(7, 8), 2);
    await expectError(() => array.close(), "CHANGED", /the last 1 appended could not be saved/);
    expect(await stored(scratch("a.darr"))).to.deep.equal([7, 8]);
  });
});

describe("what a killed writer leaves", () => {
  const scratch = useScratch();

  it("a flat file's length holds in a copy of its folder, and is doubted aloud once the file has changed", async () => {
    fs.mkdirSync(scratch("run"));
    const code = `const a = await create("a.bin", { dtype: "int32" }); await a.extend([7].values()); process.kill(process.pid, 9);`;
    await startScript(scratch("run"), code).ended;
    for (const name of ["copy", "other"]) fs.cpSync(scratch("run"), scratch(name), { recursive: true });
    expect(toNested(await read(scratch("copy/a.bin"), FLAT))).to.deep.equal([7]);
    const array = await open(scratch("copy/a.bin"), { ...FLAT, mode: "r+" });
    await array.append(8);
    await array.close();
    expect(fs.readFileSync(scratch("copy/a.bin"))).to.deep.equal(Buffer.from(int32(7, 8)));

    await save(scratch("other/a.bin"), new Int32Array(10_000).fill(3), { overwrite: true });
    fs.appendFileSync(scratch("run/a.bin"), int32(9));
    for (const [name, length] of [
      ["other", 10_000],
      ["run", 10_001],
    ]) {
      const reading = async (options) =>
        expect((await read(scratch(name, "a.bin"), { ...FLAT, ...options })).shape).to.deep.equal([length]);
      expect(await warningsOf(reading)).to.match(/only its first 4 bytes.*\.a\.bin\.lock/);
    }
  });

  it("an unfinished output is mentioned once and left alone, and a live writer's is not mentioned", async () => {
    const { child, ended } = startScript(scratch(), "");
    await ended;
    const [dead, live] = [child.pid, process.ppid].map((pid) => `.big.ra.${pid}-abc123.partial`);
    for (const name of [dead, live]) fs.writeFileSync(scratch(name), "x");
    expect(await warningsOf((options) => save(scratch("a.ra"), [1], options)))
      .to.include(dead)
      .and.not.include(live);
    expect(await warningsOf((options) => save(scratch("b.ra"), [1], options))).to.equal("");
    expect(fs.existsSync(scratch(dead))).to.equal(true);
  });

  it("whatever writes a raw RA file with a trailer says that RA's Python reader fails on it", async () => {
    const metadata = { unit: "mm" };
    expect(await warningsOf((options) => save(scratch("bare.ra"), [1], options))).to.equal("");
    const writers = [
      (options) => save(scratch("a.ra"), [1], { ...options, metadata }),
      (options) => convert(scratch("a.ra"), scratch("b.ra"), options),
      (options) => withOpen(scratch("a.ra"), options, (array) => array.copy(scratch("c.ra"))),
      (options) => withOpen(scratch("bare.ra"), { ...options, mode: "r+" }, (array) => array.metadata.set("a", 1)),
    ];
    for (const write of writers) expect((await warningsOf(write)).match(/Python reader/g)).to.have.length(1);
  });

  it("pack takes the rows so far of an array that is being added to, and claims no original", async () => {
    const kinds = { "a.darr": {}, "a.ra": { codec: "fast" } };
    for (const [name, kind] of Object.entries(kinds)) {
      const array = await create(scratch(name), { dtype: "int16", shape: [0, 2], ...kind });
      await array.append([1, 2]).then(() => array.flush());
      // As a writer's next rows would.
      const onProgress = () => fs.utimesSync(kind.codec ? scratch(name) : scratch(name, "README.txt"), 1, 1);
      const result = await pack(scratch(name), scratch(`${name}.ra`), { onProgress }).finally(() => array.close());
      expect(result).to.include({ restores: "values", reason: "a program is still adding to it" });
      expect(await stored(result.output)).to.deep.equal([[1, 2]]);
    }
  });

  const empty = (...parts) => parts.forEach((part) => fs.writeFileSync(scratch(part, "arraydescription.json"), ""));

  it("an empty description is rebuilt from our README, with the type that was saved", async () => {
    const cases = [
      [
        [
          [1, 2],
          [3, 4],
        ],
        { dtype: "int16" },
      ],
      [[true, false], {}],
      [[1, 2], { dtype: "uint8" }],
      [[{ re: 1, im: 2 }], { dtype: "complex64" }],
      [2.5, { dtype: "float16" }],
    ];
    for (const [values, options] of cases) {
      await save(scratch("a.darr"), values, { ...options, overwrite: true });
      const before = descriptionOf(scratch("a.darr"));
      empty("a.darr");
      await expectError(() => read(scratch("a.darr")), "CORRUPT", /is empty.*rawarray repair/);
      expect(await verify(scratch("a.darr"))).to.include({ ok: false, repairable: true });
      expect((await repair(scratch("a.darr"))).actions[0]).to.match(/Rebuilt the empty .* from README/);
      expect(descriptionOf(scratch("a.darr"))).to.deep.equal(before);
    }
  });

  it("an empty description is rebuilt from Darr's README, and the rows of its last append are kept", async () => {
    writeFolder(scratch("a.darr"), {}, Uint8Array.of(0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6));
    empty("a.darr");
    await expectError(() => repair(scratch("a.darr")), "CORRUPT", /no README.txt gives the type/);
    expect(await verify(scratch("a.darr"))).to.include({ ok: false, repairable: false });
    const facts = ["  Array dimensions: (2, 2)", "  Array order layout:  C", "a = np.fromfile('x', dtype='>u2')"];
    fs.writeFileSync(scratch("a.darr/README.txt"), facts.join("\r\n"));
    expect((await repair(scratch("a.darr"))).lossy).to.equal(false);
    expect(await stored(scratch("a.darr"))).to.deep.equal([
      [1, 2],
      [3, 4],
      [5, 6],
    ]);
    expectSoundFolder(scratch("a.darr"));
  });

  it("each empty description of a ragged array is rebuilt from the other two", async () => {
    const subarrays = [
      [],
      [[1, 2]],
      [
        [3, 4],
        [5, 6],
      ],
    ];
    for (const indexDType of ["int64", "int32", "int8"]) {
      for (const part of ["a.darr", "a.darr/values", "a.darr/indices"]) {
        await save(scratch("a.darr"), subarrays, {
          ragged: true,
          atom: [2],
          dtype: "int16",
          indexDType,
          overwrite: true,
        });
        const before = descriptionOf(scratch(part));
        empty(part);
        fs.rmSync(scratch(part, "README.txt"));
        expect(await verify(scratch("a.darr")), part).to.include({ ok: false, repairable: true });
        await repair(scratch("a.darr"));
        expect([descriptionOf(scratch(part)), await stored(scratch("a.darr"))]).to.deep.equal([before, subarrays]);
      }
    }
  });
});

describe("a folder in the middle of an append", () => {
  const scratch = useScratch();

  for (const [ragged, rows] of [
    [false, [1, 2, 3]],
    [true, [[1], [2, 3], [4]]],
  ]) {
    it(`is intact at every step, and so is an archive of it${ragged ? " (ragged)" : ""}`, async () => {
      await save(scratch("a.darr"), rows.slice(0, 2), { dtype: "int32", ragged });
      const array = await open(scratch("a.darr"), { mode: "r+" });
      await array.append(rows[2]);
      // Each copy has the lock of this process, which is alive.
      const moments = [];
      let isCopying = false;
      const stop = interceptChanges((kind) => {
        if (isCopying || !["sync", "rename"].includes(kind)) return;
        isCopying = true;
        moments.push(scratch(`${moments.length}.darr`));
        fs.cpSync(scratch("a.darr"), moments.at(-1), { recursive: true });
        isCopying = false;
      });
      await array.close().finally(stop);
      const lengths = new Set();
      for (const path of moments) {
        expect(await warningsOf((options) => convert(path, `${path}.tar.gz`, options))).to.equal("");
        for (const input of [path, `${path}.tar.gz`]) {
          expect((await verify(input)).problems, input).to.deep.equal([]);
          const found = await stored(input);
          expect(found).to.deep.equal(rows.slice(0, found.length));
          lengths.add(found.length);
        }
      }
      expect([...lengths]).to.deep.equal([2, 3]);
      fs.rmSync(`${moments[0]}/.lock`, { recursive: true });
      expect((await verify(moments[0])).ok).to.equal(false);
    });
  }
});

describe("what Darr's users expect", () => {
  const scratch = useScratch();

  it("takes a bare number as a shape", async () => {
    await (await create(scratch("a.darr"), { shape: 3, fill: 2 })).close();
    await save(
      scratch("a.bin"),
      [
        [1, 2],
        [3, 4],
      ],
      { shape: 4, dtype: "int32" },
    );
    expect(await stored(scratch("a.darr"))).to.deep.equal([2, 2, 2]);
    expect(await stored(scratch("a.bin"), { flat: { dtype: "int32", shape: 3 } })).to.deep.equal([1, 2, 3]);
  });

  it("pops metadata, and keeps a file of bytes", async () => {
    const array = await create(scratch("a.darr"), { metadata: { rate: 5, unit: null } });
    const { metadata, files } = array;
    expect([await metadata.pop("rate"), await metadata.pop("rate", 0), await metadata.pop("rate")]).to.eql([
      5,
      0,
      undefined,
    ]);
    expect([await metadata.delete("unit"), metadata.size]).to.deep.equal([true, 0]);
    await files.writeBytes("photo.jpg", Uint8Array.of(0xff, 0, 0xfe));
    expect(await files.readBytes("photo.jpg")).to.deep.equal(Uint8Array.of(0xff, 0, 0xfe));
    await expectError(() => files.writeBytes("arrayvalues.bin", int32(1), { overwrite: true }), "READ_ONLY");
    await array.close();
  });

  it("warns of a newer darrversion only", async () => {
    const versions = { "0.6.3": false, "0.5.10": false, "0.3.3+12.gab": false, "0.6.4": true, "0.10.0": true, 1: true };
    for (const [darrversion, isNewer] of Object.entries(versions)) {
      writeFolder(scratch("a.darr"), { numtype: "int32", shape: [1], darrversion }, int32(1));
      const warnings = await warningsOf((options) => read(scratch("a.darr"), options));
      expect(warnings.includes(`Darr ${darrversion}, which is newer`), darrversion).to.equal(isNewer);
    }
  });
});
