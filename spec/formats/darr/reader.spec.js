import { expect } from "chai";
import { spawn } from "node:child_process";
import { appendFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { viewAs } from "../../../dist/array/bytes.js";
import { openDarr } from "../../../dist/formats/darr/reader.js";
import { localFolder } from "../../../dist/io/fs/file-source.js";
import { memorySource } from "../../../dist/io/source.js";
import { openInput } from "../../../dist/ops/input/open-input.js";
import { drain, makeDarr, makeRagged, openFolder, readFolder } from "../../support/darr.js";
import { expectedFixtures, expectError, fixturePath, sha256, useScratch } from "../../support/helpers.js";
import { needShared } from "../../support/needs.js";
import { sweepSize } from "../../support/sweep.js";

describe("reading darr", () => {
  const scratch = useScratch();
  const array = (description, data = [1, 2, 3, 4]) =>
    makeDarr(scratch("a"), { numtype: "uint8", shape: [2, 2], ...description }, Buffer.from(data));
  const ragged = (bounds, summary, rows = 4) =>
    makeRagged(
      scratch("r"),
      { len: bounds.length / 2, size: rows, ...summary },
      [{ numtype: "uint8", shape: [rows] }, Uint8Array.from({ length: rows }, (_, at) => at)],
      [{ numtype: "int8", shape: [bounds.length / 2, 2] }, Int8Array.from(bounds)],
    );
  async function readWithWarnings(path) {
    const warnings = [];
    return { ...(await readFolder(path, { onWarning: (message) => warnings.push(message) })), warnings };
  }

  it("reads every fixture as expected, with no warning", async function () {
    needShared(this);
    for (const [name, expected] of expectedFixtures("darr/")) {
      const { dtype, shape, bytes, indices } = await drain(
        await openInput(fixturePath(name), { onWarning: expect.fail }),
      );
      expect({ dtype, shape, sha256: sha256(bytes) }, name).to.deep.equal({
        dtype: expected.dtype,
        shape: expected.shape,
        sha256: expected.sha256,
      });
      expect(indices && Array.from(viewAs(indices.dtype, indices.bytes), Number)).to.deep.equal(
        expected.indices?.flat(),
      );
    }
  });

  it("names the entry of a description that is wrong", async () => {
    const flaws = [
      [{ numtype: "bool" }, /"numtype" is "bool"; it must be one of int8/],
      [{ byteorder: undefined }, /"byteorder" is missing/],
      [{ arrayorder: 1 }, /"arrayorder" is 1/],
      [{ darrobject: "VarDimArray" }, /"darrobject" is "VarDimArray"/],
      [{ shape: [{ toString: 1 }] }, /"shape" is .*a list of lengths/],
      [{ shape: ["2", "2"] }, /"shape" is \[ "2", "2" \]/],
      [{ shape: [-1] }, /whole numbers/],
      [{ shape: [2 ** 40, 2 ** 40] }, /overflows/],
      [{ rawarray: { quantization: { step: 0 } } }, /"step" is 0/],
    ];
    for (const [description, message] of flaws)
      await expectError(() => readFolder(array(description)), "CORRUPT", message);
  });

  it("refuses missing and short files", async () => {
    await expectError(() => readFolder(scratch()), "UNKNOWN_FORMAT", /no arraydescription\.json/);
    await expectError(() => readFolder(array({ shape: [2 ** 44] })), "TRUNCATED", /has 4 bytes.*needs 17592186044416/);
    writeFileSync(`${array()}/metadata.json`, "[]");
    await expectError(() => readFolder(scratch("a")), "CORRUPT", /metadata\.json: must hold a JSON object/);
    rmSync(scratch("a", "arrayvalues.bin"));
    await expectError(() => readFolder(scratch("a")), "CORRUPT", /arrayvalues\.bin is missing/);
  });

  it("reads the described part of a torn array, with a warning", async () => {
    const { bytes, warnings } = await readWithWarnings(array({}, [1, 2, 3, 4, 5]));
    expect([...bytes]).to.deep.equal([1, 2, 3, 4]);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(/1 bytes after.*repair/);
  });

  it("reads whole subarrays at each stage of an interrupted ragged append", async () => {
    const stages = [
      [() => appendFileSync(`${ragged([0, 4])}/values/arrayvalues.bin`, "xy"), 4, 1],
      [() => ragged([0, 4], { size: 4 }, 6), 4, 1],
      [() => appendFileSync(`${ragged([0, 4], { size: 4 }, 6)}/indices/arrayvalues.bin`, "\x04"), 4, 1],
      [() => ragged([0, 4, 4, 6], { len: 1, size: 4 }, 6), 6, 2],
    ];
    for (const [make, rows, count] of stages) {
      make();
      const { shape, bytes, indices, warnings } = await readWithWarnings(scratch("r"));
      expect([shape, bytes.length, indices.shape]).to.deep.equal([[rows], rows, [count, 2]]);
      expect(warnings.join()).to.include("repair");
    }
  });

  it("reads a ragged array that has no description of its own", async () => {
    rmSync(`${ragged([0, 1, 1, 4])}/arraydescription.json`);
    expect([...(await readFolder(scratch("r"))).indices.bytes]).to.deep.equal([0, 1, 1, 4]);
  });

  it("refuses indices that are out of range when they are read", async () => {
    for (const bad of [
      [1, 5],
      [-1, 2],
      [3, 2],
    ]) {
      const reader = await openFolder(ragged([0, 1, ...bad]));
      expect([...(await reader.indices.readBox({ start: [0, 0], shape: [1, 2] }))]).to.deep.equal([0, 1]);
      await expectError(
        () => reader.indices.readBox({ start: [1, 0], shape: [1, 2] }),
        "CORRUPT",
        /subarray 1 .*out of range/,
      );
      await expectError(() => drain(reader), "CORRUPT", /subarray 1 .*out of range/);
    }
    makeDarr(scratch("r", "indices"), { numtype: "float32", shape: [0, 2] }, "");
    await expectError(() => readFolder(scratch("r")), "CORRUPT", /n x 2 integers/);
  });

  it("sees whole subarrays while another process appends and truncates", async () => {
    const script = `import { open } from "${new URL("../../../dist/index.js", import.meta.url)}";
      const array = await open(process.argv[1], { mode: "r+" });
      for (let round = 1; round <= ${sweepSize(30, 10)}; round++) {
        await array.append([0, 1, 2, 3]);
        await array.flush();
        if (round % 5 === 0) await array.truncate(-2);
      }
      await array.close();`;
    const writer = spawn(process.execPath, ["--input-type=module", "-e", script, ragged([0, 4])], { stdio: "inherit" });
    const counts = new Set();
    while (writer.exitCode === null) {
      // A truncation that overtakes an open reader is reported, never misread.
      const seen = await readFolder(scratch("r")).catch(
        (error) => void expect(error.code, error.message).to.equal("CHANGED"),
      );
      if (!seen) continue;
      const count = seen.indices.shape[0];
      expect([...seen.bytes.subarray(0, 4 * count)]).to.deep.equal(
        Array.from({ length: 4 * count }, (_, at) => at % 4),
      );
      expect(seen.indices.bytes.at(-1)).to.equal(4 * count);
      counts.add(count);
    }
    expect([writer.exitCode, counts.size > 1]).to.deep.equal([0, true]);
  });

  it("starts again when a truncation has come and gone while it is opened", async () => {
    for (const moment of ["values/arraydescription.json", "values/arrayvalues.bin"]) {
      const folder = localFolder(ragged([0, 2, 2, 4]));
      const moments = new Set([moment]);
      async function open(path) {
        if (!moments.delete(path)) return folder.open(path);
        ragged([0, 2], {}, 2);
        const shortened = memorySource(readFileSync(scratch("r", path)));
        ragged([0, 2, 2, 4]);
        return shortened;
      }
      const { shape, indices } = await drain(await openDarr({ ...folder, open }, { onWarning: expect.fail }));
      expect([shape, [...indices.bytes]]).to.deep.equal([[4], [0, 2, 2, 4]]);
    }
  });

  it("starts again when the array is truncated or replaced while it is opened", async () => {
    for (const [description, data] of [
      [{ shape: [1, 2] }, [7, 8]],
      [{ numtype: "int8" }, [5, 6, 7, 8]],
    ]) {
      const folder = localFolder(array());
      const changes = [() => array(description, data)];
      const open = (path) => (path === "arrayvalues.bin" && changes.pop()?.(), folder.open(path));
      const { dtype, bytes } = await drain(await openDarr({ ...folder, open }));
      expect([dtype, [...bytes]]).to.deep.equal([description.numtype ?? "uint8", data]);
    }
  });
});
