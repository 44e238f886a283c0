import { expect } from "chai";
import { readFileSync, writeFileSync } from "node:fs";
import { relative } from "node:path";
import { convert, readCode, readCodeLanguages } from "../../dist/index.js";
import { makeDarr } from "../support/darr.js";
import { expectError, fixturePath, useScratch } from "../support/helpers.js";
import { needProgram, needPython, needShared } from "../support/needs.js";
import { makeCases } from "../support/readcode-cases.js";
import { runReadCode } from "../support/readcode-runners.js";
import { sweep } from "../support/sweep.js";

describe("read code", () => {
  const scratch = useScratch();
  const small = (name = "a.darr", numtype = "int16") =>
    makeDarr(scratch(name), { numtype, shape: [2] }, Buffer.alloc(4));

  const PROGRAMS = {
    numpy: (context) => needPython(context, "numpy"),
    numpymemmap: (context) => needPython(context, "numpy"),
    python: (context) => needPython(context),
    node: () => process.execPath,
    matlab: (context) => needProgram(context, "octave-cli") ?? "octave-cli",
    R: (context) => needProgram(context, "Rscript") ?? "Rscript",
  };
  for (const [language, find] of sweep(Object.entries(PROGRAMS), 3)) {
    it(`reads every type, byte order, layout and awkward path in ${language}`, async function () {
      const ran = await runReadCode(language, find(this), makeCases(scratch("arrays")), scratch());
      expect(new Set(ran.map(({ dtype }) => dtype)).size).to.equal(language === "R" ? 10 : 13);
    });
  }

  it("offers every language that Darr offers", async function () {
    needShared(this);
    const prefixes = {
      "1-D": (type) => `array_${type}_1D`,
      "N-D": (type) => `array_${type}_2D`,
      ragged: (type) => `raggedarray_${type}`,
    };
    for (const [type, kinds] of Object.entries(JSON.parse(readFileSync(fixturePath("darr-languages.json"))))) {
      for (const [kind, languages] of Object.entries(kinds)) {
        const path = fixturePath(`darr/public/${prefixes[kind](type)}.darr`);
        expect(await readCodeLanguages(path), path).to.include.members([...languages, "node"]);
      }
    }
  });

  it("spells the path as given, in full or from a base", async () => {
    const path = small();
    const given = relative(".", path);
    expect(await readCode(given, "numpy")).to.include(`${given}/arrayvalues.bin"`);
    expect(await readCode(given, "numpy", { absolute: true })).to.include(`"${path}/arrayvalues.bin"`);
    expect(await readCode(path, "numpy", { base: scratch() })).to.include('"./a.darr/arrayvalues.bin"');
    expect(await readCode(path, "numpy", { base: path })).to.include('"./arrayvalues.bin"');
    await expectError(() => readCode(path, "numpy", { base: path, absolute: true }), "INVALID_ARGUMENT");
  });

  it("keeps a path as text in the languages that are not run here", async () => {
    const path = small("!a\"$b\\\n'é");
    const code = (language) => readCode(path, language, { base: scratch() });
    expect(await code("julia")).to.include(String.raw`open("./!a\"\$b\\\u000a'é/arrayvalues.bin")`);
    expect(await code("mathematica")).to.include(String.raw`"./!a\"$b\\\:000a'\:00e9/arrayvalues.bin"`);
    expect(await code("maple")).to.include(String.raw`cat("./!a\"$b\\", convert([10], bytes), "'é/arrayvalues.bin")`);
    expect(await code("darr")).to.include(String.raw`darr.Array("./!a\"$b\\\n'é")`);
  });

  it("says in the code that a quantized file's values count steps", async () => {
    await convert(small("f.darr", "float16"), scratch("q.ra"), { decimals: 2 });
    expect(await readCode(scratch("q.ra"), "matlab")).to.match(/^% .*multiply by 0\.01\.\n/);
  });

  it("takes other names and letter cases, and lists the choices otherwise", async () => {
    const path = small("h.darr", "float16");
    expect(await readCode(path, "Octave")).to.equal(await readCode(path, "matlab"));
    await expectError(() => readCode(path, "cobol"), "INVALID_ARGUMENT", /unknown language "cobol"; use one of numpy/);
    await expectError(() => readCode(path, "r"), "UNSUPPORTED", /R cannot read this float16 array/);
  });

  it("refuses a file whose values are not bare, and says how to get one", async () => {
    for (const [name, codec] of [["p.ra", "balanced"], ["v.ra", "varint"], ["z.ra.gz"], ["a.darr.tar.gz"]]) {
      await convert(small(), scratch(name), { codec });
      await expectError(() => readCode(scratch(name), "numpy"), "UNSUPPORTED", /rawarray convert/);
    }
    writeFileSync(small("short.darr") + "/arrayvalues.bin", "x");
    await expectError(() => readCode(scratch("short.darr"), "numpy"), "TRUNCATED");
  });
});
