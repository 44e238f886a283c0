import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { NAMED_DTYPES } from "../dist/array/dtype.js";
import { decodeRa, open, read, toNested, verify } from "../dist/index.js";
import { collect, sha256 } from "./support/helpers.js";
import { needPython } from "./support/needs.js";
import { bufferOf, methodsOf, opened, packedParts } from "./support/ra.js";
import { sweep } from "./support/sweep.js";

const FOLDER = fileURLToPath(new URL("golden/", import.meta.url));
const DECODER = fileURLToPath(new URL("../examples/decoder/", import.meta.url));
const GOLDEN = JSON.parse(readFileSync(`${FOLDER}expected.json`, "utf8"));
const NAMES = Object.keys(GOLDEN);

const DECODE_IN_PYTHON = `
import hashlib, json, pathlib, sys
from decode_ra import decode
arrays = [decode(pathlib.Path(path).read_bytes()) for path in sys.argv[1:]]
print(json.dumps([dict(dtype=a.dtype, shape=a.shape, values=hashlib.sha256(a.values).hexdigest()) for a in arrays]))`;

const SECTIONS_IN_PYTHON = `
import hashlib, json, pathlib, sys
from decode_ra import decode
array = decode(pathlib.Path(sys.argv[1]).read_bytes())
print(json.dumps([array.members["second"].metadata, *(hashlib.sha256(each).hexdigest() for each in array.originals.values())]))`;

const PIECES_IN_PYTHON = `
import hashlib, json, pathlib, sys
from decode_ra import decode
array = decode(pathlib.Path(sys.argv[1]).read_bytes())
print(json.dumps([array.metadata, hashlib.sha256(array.originals["rest"]).hexdigest()]))`;

const contentOf = (name) => readFileSync(FOLDER + name);
const summaryOf = ({ dtype, shape, data }) => ({ dtype, shape, values: sha256(bufferOf(data)) });

function expectedOf(name) {
  const { dtype, shape, values } = GOLDEN[name];
  return { dtype, shape, values };
}

describe("the golden files", () => {
  it("are all there, unchanged", () => {
    expect(readdirSync(FOLDER).filter((name) => name.includes(".ra"))).to.have.members(NAMES);
    for (const name of NAMES) expect(sha256(contentOf(name)), name).to.equal(GOLDEN[name].file);
  });

  it("cover every method and dtype", () => {
    const packed = NAMES.filter((name) => /-(fast|balanced|max)\.ra$/.test(name));
    const methods = packed.map(contentOf).flatMap(methodsOf);
    expect([...new Set(methods)]).to.have.members([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11]);
    expect(packed.map((name) => GOLDEN[name].dtype)).to.include.members([...NAMED_DTYPES, "void40"]);
  });

  it("give their values back, in memory and streamed", async () => {
    for (const name of NAMES) {
      expect((await verify(FOLDER + name)).problems, name).to.deep.equal([]);
      if (name.startsWith("ragged")) continue;
      expect(summaryOf(decodeRa(contentOf(name), { integers: true })), name).to.deep.equal(expectedOf(name));
      expect(summaryOf(await read(FOLDER + name, { integers: true })), name).to.deep.equal(expectedOf(name));
    }
  });

  it("give their values to the Python decoder", function () {
    this.timeout(300_000);
    const python = needPython(this, "numpy", "msgpack");
    const names = sweep(NAMES, 4);
    const output = execFileSync(python, ["-B", "-c", DECODE_IN_PYTHON, ...names.map((name) => FOLDER + name)], {
      cwd: DECODER,
    });
    const decoded = JSON.parse(output);
    for (const [at, name] of names.entries()) expect(decoded[at], name).to.deep.equal(expectedOf(name));
  });

  it("keep their members and the bytes of their sections, for the Python decoder too", async function () {
    const line = (_, at) => `Frame ${at},${(at * at) % 97},the same long words in every line of this table\n`;
    const hashes = [Array.from({ length: 120 }, line).join(""), Buffer.alloc(2 ** 23 + 5, "abc")].map(sha256);
    const [member, ...originals] = (await opened(contentOf("version2-sections.ra"))).sections;
    expect(await collect(await member.open())).to.deep.equal(bufferOf(Uint16Array.of(1, 9, 17, 25, 33, 36)));
    const found = await Promise.all(originals.map(({ bytes }) => collect({ blocks: bytes })));
    expect(found.map(sha256)).to.deep.equal(hashes);
    for (const name of ["version1-tiled.ra", "version2-tiled.ra", "version2-piped.ra", "version2-grown.ra"]) {
      expect(decodeRa(contentOf(name)).metadata, name).to.deep.equal({ unit: "µm" });
    }
    const python = needPython(this, "numpy", "msgpack");
    const output = execFileSync(python, ["-B", "-c", SECTIONS_IN_PYTHON, `${FOLDER}version2-sections.ra`], {
      cwd: DECODER,
    });
    expect(JSON.parse(output)).to.deep.equal([{ unit: "µm" }, ...hashes]);
  });

  for (const [name, method] of [
    ["version2-lzma2.ra", 10],
    ["version2-bzip2.ra", 12],
  ])
    it(`keep a section of method ${method} and their metadata, for the Python decoder too`, async function () {
      const file = contentOf(name);
      const xml = Array.from({ length: 100 }, (_, at) => `<Frame id="${at}" gain="${(at * at) % 97}"/>\n`).join("");
      const pieces = packedParts(file).records.filter(({ kind }) => kind === "S");
      expect(pieces.map(({ start }) => file[start + 3])).to.deep.equal([method, 10, 0]);
      expect(decodeRa(file).metadata).to.deep.equal({ xml });
      const [{ bytes }] = (await opened(file)).sections;
      expect(sha256(await collect({ blocks: bytes }))).to.equal(GOLDEN[name].section);
      const python = needPython(this, "numpy", "msgpack");
      const output = execFileSync(python, ["-B", "-c", PIECES_IN_PYTHON, FOLDER + name], { cwd: DECODER });
      expect(JSON.parse(output)).to.deep.equal([{ xml }, GOLDEN[name].section]);
    });

  it("keep their metadata and another program's bytes", () => {
    for (const name of ["metadata-varint.ra", "metadata-balanced.ra"]) {
      const { metadata, trailingBytes } = decodeRa(contentOf(name));
      expect(metadata).to.deep.equal({
        unit: "µm",
        gain: 0.25,
        tags: [1, null, true, { ["__proto__"]: "a key" }],
        marked: "\ufeffx",
        nan: NaN,
        low: -Infinity,
        zero: -0,
        long: 2n ** 63n + 1n,
        longer: -(2n ** 70n),
      });
      expect(Buffer.from(trailingBytes).toString()).to.equal("theirs");
    }
  });

  it("keep their steps, fields and subarrays", async () => {
    const dataOf = (name) => decodeRa(contentOf(name)).data;
    expect(dataOf("decimals-varint.ra")).to.deep.equal(Float64Array.of(0.123, -7.5));
    expect(dataOf("decimals-balanced.ra")).to.deep.equal(Float64Array.of(0.123, -7.5, NaN, Infinity, -Infinity));
    expect(dataOf("step-fast.ra")).to.deep.equal(Float32Array.of(0.25, -1, 8));
    expect(decodeRa(contentOf("fields-balanced.ra")).fields).to.deep.equal([
      { name: "id", dtype: "uint8", offset: 0 },
      { name: "at", dtype: "int16", offset: 1, shape: [2] },
    ]);
    const ragged = await open(contentOf("ragged-balanced.ra"), { ragged: true });
    const subarrays = [];
    for await (const subarray of ragged) subarrays.push(toNested(subarray));
    expect(subarrays).to.deep.equal([[1, 2, 3], [], [4, 5]]);
  });
});
