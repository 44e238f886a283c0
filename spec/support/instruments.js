// For the specs of DICOM, FITS, MRC and NIfTI: files that their fields' own libraries write, read by detection.
import { expect } from "chai";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withInput } from "../../dist/ops/input/open-input.js";
import { collect, sha256 } from "./helpers.js";
import { needPython, needShared, SHARED } from "./needs.js";
import { roundTrip } from "./originals.js";
import { expectWindows, runPython } from "./pictures.js";

/** Reads all of a file, a folder or bytes, and checks some windows of it against the whole. */
export function readAll(input, options) {
  const warnings = [];
  return withInput(input, { onWarning: (message) => warnings.push(message), ...options }, async (reader) => {
    const values = await collect(reader);
    if (values.length > 0) await expectWindows(reader, values, reader.name);
    return { ...reader.header, reader, values, warnings };
  });
}

/** Call in a `describe`. Runs `script` once in a new folder, and returns a function that makes paths in it. */
export function useFilesFrom(module, script) {
  let folder, python;
  before(function () {
    python = needPython(this, module);
    folder = mkdtempSync(join(tmpdir(), "rawarray-"));
    runPython(python, folder, script);
  });
  after(() => folder && rmSync(folder, { recursive: true }));
  return Object.assign((...names) => join(folder, ...names), { run: (more) => runPython(python, folder, more) });
}

/** Checks each input for which the script called `expect`, whose name may end in "#MEMBER". Returns their number. */
export async function expectAsWritten(path) {
  const names = readdirSync(path()).flatMap((name) => /^(.*)\.expected$/.exec(name)?.[1] ?? []);
  for (const name of names) {
    const { hex, ...header } = JSON.parse(readFileSync(path(`${name}.expected`), "utf8"));
    const [file, member] = name.split("#");
    const { dtype, shape, values } = await readAll(path(file), { member });
    const expected = { ...header, sha256: sha256(Buffer.from(hex, "hex")) };
    expect({ dtype, shape, sha256: sha256(values) }, name).to.deep.equal(expected);
  }
  return names.length;
}

export function itReadsOriginals(format) {
  it("reads the files that instruments wrote", async function () {
    needShared(this);
    const all = Object.entries(JSON.parse(readFileSync(join(SHARED, "originals/expected.json"), "utf8")));
    const own = all.filter(([name]) => name.startsWith(`${format}/`));
    expect(own).not.to.be.empty;
    for (const [name, expected] of own) {
      const { dtype, shape, values } = await readAll(join(SHARED, "originals", name));
      expect(expected, name).to.deep.include({ dtype, shape, sha256: sha256(values) });
    }
  });
}

/** How each of these inputs comes back from an archive. What comes back is compared. */
export async function restoringOf(path, names, options) {
  const ways = new Set();
  for (const name of names) ways.add((await roundTrip(path(name), path(), options)).restores);
  return [...ways].join();
}
