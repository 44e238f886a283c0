import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { unpack } from "../../dist/index.js";
import { PACKAGE } from "../support/command-line.js";
import { sha256, useScratch } from "../support/helpers.js";
import { needPython } from "../support/needs.js";
import { contentOf, snapshot } from "../support/originals.js";

const FOLDER = fileURLToPath(new URL("../golden/", import.meta.url));
const DECODER = fileURLToPath(new URL("../../examples/decoder/", import.meta.url));
const GOLDEN = Object.entries(JSON.parse(readFileSync(`${FOLDER}expected.json`, "utf8"))).filter(
  ([, { originals }]) => originals,
);

const RESTORE_IN_PYTHON = `
import sys
from restore_ra import main
sys.exit(max(main(pair) for pair in zip(sys.argv[1::2], sys.argv[2::2])))`;

const read = (path) => (String(path).endsWith(".xz") ? contentOf(path) : readFileSync(path));

function checksumsIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => lstatSync(join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name.replaceAll(sep, "/"), sha256(read(join(folder, name)))]));
}

describe("the golden files' originals", () => {
  const pathOf = useScratch();

  it("come back", async () => {
    expect(GOLDEN).to.have.length.of.at.least(9);
    for (const [name, { originals }] of GOLDEN) {
      await unpack(FOLDER + name, pathOf(name));
      expect(checksumsIn(pathOf(name)), name).to.deep.equal(originals);
    }
    expect(snapshot(pathOf("original-png.ra", "png")).microseconds).to.equal(
      Date.UTC(2024, 4, 6, 7, 8, 9) * 1000 + 123456,
    );
  });

  it("come back from the Python decoder, with the same times, links and folders", async function () {
    const python = needPython(this, "numpy", "msgpack");
    const pairs = GOLDEN.flatMap(([name]) => [FOLDER + name, pathOf(`${name}-python`)]);
    execFileSync(python, ["-B", "-c", RESTORE_IN_PYTHON, ...pairs], { cwd: DECODER });
    for (const [name] of GOLDEN) {
      await unpack(FOLDER + name, pathOf(name));
      expect(snapshot(pathOf(`${name}-python`), read).holds, name).to.deep.equal(snapshot(pathOf(name), read).holds);
    }
  });

  it("rest on one version of pako", () => {
    expect(PACKAGE.dependencies.pako).to.match(/^\d+\.\d+\.\d+$/);
  });
});
