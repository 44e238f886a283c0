import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { NUMTYPES } from "../../../dist/formats/darr/widen.js";
import { writeDarr } from "../../../dist/formats/darr/writer.js";
import { convert } from "../../../dist/index.js";
import { bufferOf, openFolder, raggedStream, readFolder, streamOf } from "../../support/darr.js";
import { expectedFixtures, expectError, fixturePath, sha256, useScratch } from "../../support/helpers.js";
import { needPython, needShared } from "../../support/needs.js";
import { sweep } from "../../support/sweep.js";

const CHECKER = fileURLToPath(new URL("../../support/check_darr.py", import.meta.url));
const ALL_BITS = Uint16Array.from({ length: 2 ** 16 }, (_, bits) => bits);

describe("writing darr", () => {
  const scratch = useScratch();
  const seenByPython = (context, ...paths) =>
    JSON.parse(execFileSync(needPython(context, "numpy"), ["-W", "error", CHECKER, ...paths]));

  it("meets Darr's conditions for every type, and for empty, 0-d and ragged arrays", async function () {
    const expected = [];
    for (const dtype of NUMTYPES) {
      const bytes = Uint8Array.from({ length: (6 * dtype.match(/\d+/)[0]) / 8 }, (_, at) => at);
      await writeDarr(streamOf(dtype, [2, 3], bytes), scratch(dtype));
      expected.push({ dtype, shape: [2, 3], sha256: sha256(bytes) });
    }
    await writeDarr(streamOf("int8", [0, 2], new Int8Array()), scratch("empty"));
    await writeDarr(streamOf("bool", [], Uint8Array.of(1)), scratch("scalar"));
    await writeDarr(raggedStream({ metadata: { é: NaN, id: 2n ** 64n } }), scratch("ragged"));
    expect(
      seenByPython(this, ...[...NUMTYPES, "empty", "scalar", "ragged"].map((name) => scratch(name))),
    ).to.deep.equal([
      ...expected,
      { dtype: "int8", shape: [0, 2], sha256: sha256("") },
      { dtype: "uint8", shape: [1], sha256: sha256("\x01") },
      {
        dtype: "int16",
        shape: [3, 2],
        sha256: sha256(Int16Array.of(1, 2, 3, 4, 5, 6)),
        indices: [
          [0, 2],
          [2, 2],
          [2, 3],
        ],
        metadata: "{'\\xe9': nan, 'id': 18446744073709551616}",
      },
    ]);
  });

  it("returns every fixture from RA with the same values, indices and metadata", async function () {
    needShared(this);
    const fixtures = sweep(expectedFixtures("darr/"), 12);
    for (const [at, [name]] of fixtures.entries()) {
      await convert(fixturePath(name), scratch(`${at}.ra`), { codec: at % 2 ? "raw" : "balanced" });
      await convert(scratch(`${at}.ra`), scratch(`${at}.darr`));
    }
    seenByPython(this, ...fixtures.map((_, at) => scratch(`${at}.darr`))).forEach(({ metadata, ...seen }, at) => {
      const [name, expected] = fixtures[at];
      expect(seen, name).to.deep.equal(expected);
      if (name.includes("python_metadata")) {
        const entries = "'missing': nan, 'limit': -inf, 'id': 9223372036854775813, 'rate': 1000.0, 'count': 1000";
        expect(metadata).to.equal(`{${entries}, '__proto__': {'a': [1, None]}}`);
      }
    });
  });

  it("restores every bit pattern of a widened type, a 0-d shape and a step", async () => {
    const arrays = [
      ["bfloat16", [2 ** 16], ALL_BITS],
      ["complex32", [2 ** 7, 2 ** 8], ALL_BITS],
      ["bool", [3], Uint8Array.of(1, 0, 1)],
      ["bfloat16", [], Uint16Array.of(0x7f81)],
      ["int8", [1], Int8Array.of(-3), { quantization: { step: 0.01, decimals: 2, dtype: "float32" } }],
    ];
    for (const [dtype, shape, data, more] of arrays) {
      await writeDarr(streamOf(dtype, shape, data, more), scratch("a"), { overwrite: true });
      expect(await readFolder(scratch("a"))).to.deep.equal({ dtype, shape, ...more, bytes: bufferOf(data) });
      const reader = await openFolder(scratch("a"));
      expect(Buffer.from(await reader.readBox({ start: shape.map(() => 0), shape }))).to.deep.equal(bufferOf(data));
      await reader.close();
    }
  });

  it("widens complex32 to the values that NumPy sees in it", async function () {
    await writeDarr(streamOf("complex32", [2 ** 15], ALL_BITS), scratch("a"));
    const script = `import sys, numpy as np
print(np.array_equal(np.fromfile(sys.argv[1], "<f4"), np.arange(65536, dtype="<u2").view("<f2"), equal_nan=True))`;
    const args = ["-W", "ignore", "-c", script, scratch("a", "arrayvalues.bin")];
    expect(execFileSync(needPython(this, "numpy"), args).toString()).to.equal("True\n");
  });

  it("never narrows a value that another program has stored since", async () => {
    const edits = [
      ["bool", new Uint8Array(2), Uint8Array.of(0, 2)],
      ["bfloat16", new Uint16Array(2), Float32Array.of(1, 0.1)],
      ...[1e5, 2 ** -25, 1 + 2 ** -11, 3 * 2 ** -25].map((value) => [
        "complex32",
        new Uint16Array(4),
        Float32Array.of(1, 2, 3, value),
      ]),
    ];
    for (const [dtype, data, edited] of edits) {
      await writeDarr(streamOf(dtype, [2], data), scratch("a"), { overwrite: true });
      writeFileSync(scratch("a", "arrayvalues.bin"), edited);
      await expectError(
        () => readFolder(scratch("a")),
        "LOSSY",
        /value now at \[1\] does not fit.*remove the "rawarray" entry/,
      );
    }
  });

  it("refuses what it cannot hold and leaves nothing behind", async () => {
    const write = (stream, options) => () => writeDarr(stream, scratch("a"), options);
    const bytes = streamOf("uint8", [2], new Uint8Array(2));
    await expectError(write(streamOf("void24", [1], new Uint8Array(3))), "UNSUPPORTED", /record/);
    await expectError(write(streamOf("int128", [1], new Uint8Array(16))), "UNSUPPORTED", /no int128/);
    await expectError(write(raggedStream({}, [0, 4])), "CORRUPT", /out of range/);
    await expectError(write({ ...bytes, header: { dtype: "uint8", shape: [3] } }), "MISMATCH", /got 2 bytes/);
    await expectError(write(bytes, { signal: AbortSignal.abort() }), "ABORTED");
    await expectError(write(bytes, { check: () => readFolder(scratch("missing")) }), "NOT_FOUND");
    expect(readdirSync(scratch())).to.deep.equal([]);
    mkdirSync(scratch("a"));
    await expectError(write(bytes), "EXISTS", /--force/);
  });

  it("says that another program's trailing bytes are not kept", async () => {
    const warnings = [];
    const stream = streamOf("uint8", [1], new Uint8Array(1), { trailingBytes: new Uint8Array(5) });
    await writeDarr(stream, scratch("a"), { onWarning: (message) => warnings.push(message) });
    expect(warnings.join()).to.match(/5 bytes after the data/);
  });

  it("writes a README whose facts and code are true", async () => {
    await writeDarr(raggedStream(), scratch("r"));
    expect(readFileSync(scratch("r", "values", "README.txt"), "utf8")).to.match(
      /Shape +\[3, 2\]\n.*row-major.*\n.*little-endian/,
    );
    const readme = readFileSync(scratch("r", "README.txt"), "utf8");
    expect(readme).to.match(/Subarrays +3\n/);
    const [, code] = /Node\.js.*\n-+\n([^]*?)\n\n/.exec(readme);
    const printed = execFileSync(process.execPath, ["-e", `${code}\nconsole.log(getsubarray(2).join())`], {
      cwd: scratch("r"),
    });
    expect(printed.toString()).to.equal("5,6\n");
  });
});
