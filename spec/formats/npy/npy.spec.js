import { expect } from "chai";
import fc from "fast-check";
import { readFileSync } from "node:fs";
import { formatString, parseLiteral } from "../../../dist/formats/npy/literal.js";
import { openNpy } from "../../../dist/formats/npy/reader.js";
import { writeNpy } from "../../../dist/formats/npy/writer.js";
import { expectError, useScratch } from "../../support/helpers.js";
import { needPython } from "../../support/needs.js";
import {
  buildNpy,
  expectAsPythonSays,
  itReadsFixtures,
  randomArray,
  readWith,
  runPython,
  writeWith,
} from "../../support/pictures.js";

const withDescr = (descr, shape = "(1,)", values = Buffer.alloc(8)) =>
  buildNpy(`{'descr': ${descr}, 'fortran_order': False, 'shape': ${shape}}`, values);

describe("NPY", () => {
  const scratch = useScratch();
  itReadsFixtures(/\.npy$/, openNpy);

  async function expectExportsAsNumPy(names) {
    for (const name of names) {
      const { bytes, warnings } = await writeWith(writeNpy, await readWith(openNpy, scratch(name)));
      expect(bytes.toString("latin1"), name).to.equal(readFileSync(scratch(`plain-${name}`), "latin1"));
      expect(warnings).to.be.empty;
    }
  }

  it("reads every dtype in both byte orders and both layouts, and writes what numpy.save does", async function () {
    runPython(
      needPython(this, "numpy"),
      scratch(),
      `
for code in "b1 i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 c8 c16".split():
    for number, shape in enumerate([(), (7,), (0, 3), (3, 4, 5), (1,) * 14 + (2,)]):
        for order, layout in ["<C", ">F"]:
            name, values = f"{code}-{number}-{layout}.npy", np.asarray(noise("<" + code, *shape))
            np.save(name, values.astype(order + code, order=layout))
            np.save("plain-" + name, values)
            expect(name, values)`,
    );
    await expectExportsAsNumPy(await expectAsPythonSays(openNpy, scratch()));
  });

  it("reads records with padding, subarrays, nesting, text and mixed byte order, and gives them back", async function () {
    runPython(
      needPython(this, "numpy"),
      scratch(),
      `
def types(big): return {
    "mixed": [("a", big + "i2"), ("b", "<f4", (2, 3)), ("c", big + "c8"), ("it's é", "?")],
    "padded": np.dtype([("a", "u1"), ("b", big + "i8"), ("c", "u1")], align=True),
    "nested": [("at", [("x", big + "f4"), ("y", "<u2")]), ("path", [("t", big + "u2")], (2,))],
    "text": [(("A title", "name"), "S5"), ("温度", big + "U2")],
    "wide": [(f"field{number}", big + "u2") for number in range(4000)],
    "void": "V3",
}
for name, dtype in types(">").items():
    stored, plain = np.zeros((2, 3), dtype), np.zeros((2, 3), types("<")[name])
    stored[...] = plain[...] = np.arange(1, 7).reshape(2, 3) if stored.dtype.names else b"abc"
    np.save(name, stored)
    np.save("plain-" + name, plain)`,
    );
    await expectExportsAsNumPy(["mixed", "padded", "nested", "text", "wide", "void"].map((name) => `${name}.npy`));
    expect((await readWith(openNpy, scratch("nested.npy"))).fields).to.deep.equal([
      { name: "at.x", dtype: "float32", offset: 0 },
      { name: "at.y", dtype: "uint16", offset: 4 },
      { name: "path[0].t", dtype: "uint16", offset: 6 },
      { name: "path[1].t", dtype: "uint16", offset: 8 },
    ]);
  });

  it("reads a header from Python 2", async () => {
    const { shape, fields } = await readWith(openNpy, withDescr("[(u'a', '<i4')]", "(2L,)"));
    expect({ shape, fields }).to.deep.equal({ shape: [2], fields: [{ name: "a", dtype: "int32", offset: 0 }] });
  });

  it("keeps any field name as text", () => {
    fc.assert(
      fc.property(fc.string({ unit: "binary" }), (name) => parseLiteral(formatString(name)) === name),
      { seed: 1 },
    );
  });

  it("refuses what is not numbers, by name", async () => {
    const cases = {
      "'|O'": /pickled/,
      "[('a', '|O')]": /pickled/,
      "'<M8[ns]'": /datetime64/,
      "'<m8[s]'": /timedelta64/,
      "'<U2'": /text/,
      "'<f12'": /'<f12'/,
    };
    for (const [descr, message] of Object.entries(cases))
      await expectError(() => readWith(openNpy, withDescr(descr)), "UNSUPPORTED", message);
  });

  it("reports damage before it allocates", async () => {
    await expectError(() => readWith(openNpy, withDescr("'<f8'", "(1000000000000,)")), "TRUNCATED", /^picture: /);
    await expectError(
      () => readWith(openNpy, withDescr("'<f8'", "(99999999999, 99999999999)")),
      "CORRUPT",
      /overflows/,
    );
    await expectError(() => readWith(openNpy, withDescr("__import__('os')")), "CORRUPT", /character 10/);
    await expectError(() => readWith(openNpy, withDescr("[".repeat(9000))), "CORRUPT");
  });

  it("says when more follows the array", async () => {
    const { warnings } = await readWith(openNpy, Buffer.concat([withDescr("'<f8'"), withDescr("'<f8'")]));
    expect(warnings.join()).to.match(/bytes after the array/);
  });

  it("refuses types that NumPy lacks, and says once what it leaves out", async () => {
    await expectError(() => writeWith(writeNpy, randomArray("bfloat16", [2])), "UNSUPPORTED", /bfloat16.*\.ra/);
    const metadata = { exposure: 1, npy: { descr: "[('stale', '<u2')]" } };
    const { bytes, warnings } = await writeWith(writeNpy, { ...randomArray("uint16", [2]), metadata });
    expect((await readWith(openNpy, bytes)).dtype).to.equal("uint16");
    expect(warnings).to.deep.equal(["out: written without the metadata exposure, npy, which .ra would keep"]);
  });
});
