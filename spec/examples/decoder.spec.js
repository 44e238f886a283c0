import { encode, ExtData } from "@msgpack/msgpack";
import { expect } from "chai";
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { viewAs } from "../../dist/array/bytes.js";
import { NAMED_DTYPES } from "../../dist/array/dtype.js";
import { decodeRa, encodeRa, read } from "../../dist/index.js";
import { expectedFixtures, fixturePath, seededRandom, sha256, useScratch } from "../support/helpers.js";
import { needPython, needShared } from "../support/needs.js";
import { patternedBytes, PATTERNS } from "../support/patterns.js";
import {
  bufferOf,
  CODECS,
  handMadeRa,
  handMadeTrailer,
  methodsOf,
  packedParts,
  sampleArray,
  withMendedChecksums,
  written,
} from "../support/ra.js";
import { sweep } from "../support/sweep.js";

const FOLDER = fileURLToPath(new URL("../../examples/decoder/", import.meta.url));

const DESCRIBE_EACH = `
import hashlib, json, sys
from decode_ra import FormatError, decode

def describe(file):
    try:
        array = decode(file)
    except FormatError as error:
        return {"refusal": str(error)}
    return vars(array) | {
        "values": hashlib.sha256(array.values).hexdigest(),
        "metadata": ascii(array.metadata),
        "trailing": list(array.trailing),
        "numpy": hashlib.sha256(array.to_numpy().tobytes()).hexdigest(),
    }

print(json.dumps([describe(bytes.fromhex(line)) for line in sys.stdin]))`;

function patterned(dtype, shape, pattern, seed = 1) {
  return { dtype, shape, data: viewAs(dtype, patternedBytes({ dtype, shape }, pattern, seed)) };
}

/** Many small planes that are flat in the same places, so that method 6 learns to skip its model there. */
function stamps() {
  const random = seededRandom(1);
  const data = Uint16Array.from({ length: 4800 }, (_, at) => {
    const y = Math.floor(at / 10) % 10;
    const x = at % 10;
    return y > 5 && x > 3 ? 100 + 9 * x + 5 * y + 6 * random() : 0;
  });
  return { dtype: "uint16", shape: [48, 10, 10], data };
}

const summaryOf = ({ dtype, shape, data }) => ({ dtype, shape, values: sha256(data) });
const withBody = (body) => Buffer.concat([handMadeRa({ dims: [1] }, [7]), handMadeTrailer(encode(body), 1)]);

describe("the Python decoder", () => {
  const scratch = useScratch();
  let python;

  before(function () {
    python = needPython(this, "numpy", "msgpack");
  });

  function decoded(files) {
    const input = files.map((file) => `${bufferOf(file).toString("hex")}\n`).join("");
    return JSON.parse(execFileSync(python, ["-B", "-c", DESCRIBE_EACH], { cwd: FOLDER, input }));
  }

  /** Each case is a file, and what the decoder must say of it. */
  function expectDecoded(cases) {
    const results = decoded(cases.map(([file]) => file));
    for (const [at, [, expected]] of cases.entries()) {
      expect(results[at], `case ${at}: ${JSON.stringify(results[at])}`).to.deep.include(expected);
    }
  }

  const SHAPES = [[300], [9, 14], [], [8, 9, 3], [0, 4], [2, 3, 1, 5, 4], [2, 8, 8]];
  const METHODS = { fast: [0, 1, 2, 3, 4], balanced: [0, 1, 2, 3, 5], max: [0, 1, 2, 3, 6] };
  const IMAGES = {
    fast: [patterned("int64", [40, 40], "counter"), patterned("uint8", [90, 90, 3], "background")],
    balanced: [
      patterned("uint16", [40, 40, 3], "smooth"),
      patterned("uint8", [3, 24, 32, 4], "smooth"),
      patterned("uint8", [96, 96], "lattice"),
      ...["background", "mosaic"].map((pattern) => patterned("uint16", [64, 64], pattern)),
    ],
    max: [patterned("uint8", [2, 12, 12, 3], "background"), patterned("uint8", [48, 48], "lattice"), stamps()],
  };

  for (const codec of CODECS) {
    it(`reads every dtype and pattern written with ${codec}`, async () => {
      const patterns = Object.keys(PATTERNS);
      const arrays = [
        ...[...NAMED_DTYPES, "void40"].map((dtype, at) =>
          patterned(dtype, SHAPES[at % SHAPES.length], patterns[at % patterns.length], at),
        ),
        ...patterns.map((pattern, at) => patterned(["int16", "float32", "float64"][at % 3], [12, 15], pattern, at)),
        ...(IMAGES[codec] ?? []),
      ];
      const files = await Promise.all(arrays.map((array) => written(array, { codec })));
      if (METHODS[codec]) expect(files.flatMap(methodsOf)).to.include.members(METHODS[codec]);
      const cases = arrays.map((array, at) => [files[at], summaryOf(array)]);
      expectDecoded(codec === "max" ? sweep(cases, 3) : sweep(cases, 15));
    });
  }

  it("reads tiles, bits, and gzip in several members", async () => {
    const array = patterned("int16", [5, 11, 13], "smooth");
    const mask = sampleArray("bool", [7, 11]);
    const tiled = await written(array, { codec: "fast", tileShape: [2, 8, 9] });
    expect(methodsOf(tiled)).to.have.length(12);
    expectDecoded([
      [tiled, summaryOf(array)],
      [Buffer.concat([gzipSync(tiled.subarray(0, 99)), gzipSync(tiled.subarray(99))]), summaryOf(array)],
      [await written(mask, { bits: true }), summaryOf(mask)],
    ]);
  });

  it("tells varints from LZ4 by what follows, when both readings are valid", () => {
    const data = [0x10, 1, 1, 0, 0x10, 2];
    const file = handMadeRa({ flags: 2, dims: [6] }, data);
    expectDecoded([
      [file, { values: sha256(Buffer.from(data)) }],
      [Buffer.concat([file, handMadeTrailer([], 6)]), { values: sha256(Buffer.from(data)) }],
      [Buffer.concat([file, Buffer.from("note")]), { values: sha256(Buffer.of(1, 1, 1, 1, 1, 2)) }],
    ]);
  });

  it("reads all that a trailer holds", async () => {
    const metadata = { big: -(2n ** 70n), zero: -0, half: "\ud800", inner: JSON.parse('{"__proto__": [1, null]}') };
    const inPython = `{'big': ${-(2n ** 70n)}, 'zero': -0.0, 'half': '\\ud800', 'inner': {'__proto__': [1, None]}}`;
    const fields = [{ name: "xy", dtype: "int16", offset: 1, shape: [2] }];
    const indices = { dtype: "int16", shape: [2, 2], data: Int16Array.of(0, 1, 1, 3) };
    const array = { ...sampleArray("void40", [3]), metadata, fields, indices, trailingBytes: Uint8Array.of(0xc1) };
    const files = await Promise.all(CODECS.map((codec) => written(array, { codec })));
    const bounds = [0, 2].map((at) => [...indices.data.subarray(at, at + 2)]);
    const expected = { ...summaryOf(array), metadata: inPython, fields, indices: bounds, trailing: [0xc1, 9] };
    expectDecoded(files.map((file) => [Buffer.concat([file, Buffer.of(9)]), expected]));
  });

  it("dequantizes as the library does", () => {
    const numbers = [0.3, -1.004, 77.77, 1234.5678, Infinity, -Infinity, NaN];
    const files = [Float32Array, Float64Array].flatMap((Type) => {
      const array = { dtype: `float${8 * Type.BYTES_PER_ELEMENT}`, shape: [7], data: Type.from(numbers) };
      return [{ decimals: 2 }, { decimals: -1 }, { step: 0.3 }].map((how) =>
        encodeRa(array, { codec: "fast", ...how }),
      );
    });
    expectDecoded(files.map((file) => [file, { dtype: "int64", numpy: sha256(decodeRa(file).data) }]));
  });

  it("reads the RA fixtures", function () {
    needShared(this);
    const fixtures = expectedFixtures("ra/");
    expect(fixtures).to.not.be.empty;
    expectDecoded(
      fixtures.map(([name, { dtype, shape, sha256: values }]) => [
        readFileSync(fixturePath(name)),
        { dtype, shape, values },
      ]),
    );
  });

  it("refuses a packed file with any byte changed, or cut anywhere", async () => {
    const file = await written({ ...sampleArray("uint8", [9]), metadata: { a: 1 } }, { codec: "fast", tileShape: [4] });
    const damaged = [...file.keys()].flatMap((at) => [file.with(at, file[at] ^ 0x10), file.subarray(0, at)]);
    expect(decoded(damaged).filter(({ refusal }) => !refusal)).to.deep.equal([]);
  });

  it("names what it does not know", async () => {
    const file = await written(sampleArray("uint8", [9]), { codec: "fast" });
    const { dataOffset, chunks } = packedParts(file);
    const cases = [
      [handMadeRa({ flags: 8, dims: [1] }, [7]), "unknown flags 8"],
      [handMadeRa({ eltype: 6, dims: [1] }, [7]), "unknown type: eltype 6, elbyte 1"],
      [withMendedChecksums(file.with(dataOffset, 3)), "unknown container version 3"],
      [withMendedChecksums(file.with(dataOffset + 1, 3)), "unknown codec 3"],
      [withMendedChecksums(file.with(chunks[0].start + 3, 10)), "unknown method 10"],
      [withBody({ "x-note": 1, scale: 2 }), "unknown key 'scale' in the trailer"],
      [withBody({ metadata: { a: new ExtData(9, Buffer.of(1)) } }), "unknown extension type 9 in the trailer"],
    ];
    expectDecoded(cases.map(([bytes, refusal]) => [bytes, { refusal }]));
  });

  describe("as a command", () => {
    const run = (...args) => spawnSync(python, ["-B", `${FOLDER}decode_ra.py`, ...args], { encoding: "utf8" });

    it("describes a file and saves it as NPY", async () => {
      const array = sampleArray("int16", [4, 5]);
      writeFileSync(scratch("in.ra"), encodeRa(array, { codec: "balanced", metadata: { unit: "m" } }));
      const stdout = "dtype: int16\nshape: (4, 5)\nmetadata: {'unit': 'm'}\n";
      expect(run(scratch("in.ra"), scratch("out.npy"))).to.include({ status: 0, stdout });
      expect(await read(scratch("out.npy"))).to.deep.include(array);
    });

    it("does not offer a guessed layout as the array", async () => {
      const sections = [{ kind: "original", name: "guessed", bytes: () => [] }];
      writeFileSync(scratch("in.ra"), await written(sampleArray("uint8", [4, 5]), { codec: "fast", sections }));
      const { status, stdout, stderr } = run(scratch("in.ra"), scratch("guess.npy"));
      expect([status, stdout, existsSync(scratch("guess.npy"))]).to.deep.equal([1, "", false]);
      expect(stderr).to.match(/unknown format, not an array; restore_ra.py/);
    });

    it("fails in one line", () => {
      writeFileSync(scratch("in.ra"), "some other file");
      expect(run(scratch("in.ra"))).to.include({ status: 1, stderr: `${scratch("in.ra")}: not an RA file\n` });
    });
  });
});
