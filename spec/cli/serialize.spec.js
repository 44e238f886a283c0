import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { setEntry } from "../../dist/array/metadata.js";
import { toJson, toYaml } from "../../dist/cli/serialize.js";
import { needPython } from "../support/needs.js";
import { sweepSize } from "../support/sweep.js";

const TRICKY = [
  "",
  " ",
  "~",
  "No",
  "null",
  "1e3",
  "0x1f",
  "1_000",
  "12:30",
  "2001-01-01",
  "a: b",
  "a #b",
  "- a",
  "*a",
  "<<",
  "=",
  ".inf",
  "a ",
  "\u0085",
  "\u009b",
  "\u2028",
  "\u{1f600}",
  "__proto__",
  "k".repeat(1100),
];
const text = fc.oneof(fc.constantFrom(...TRICKY), fc.string(), fc.string({ unit: "binary", maxLength: 4 }));
const { map } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer(),
    fc.constantFrom(null, true),
    fc.array(tie("value"), { maxLength: 3 }),
    tie("map"),
  ),
  map: fc.dictionary(text, tie("value"), { maxKeys: 3 }),
}));

describe("reports as text", () => {
  const samples = fc.sample(map, { seed: 3, numRuns: sweepSize(400, 100) });
  const python = (context, script, input) =>
    execFileSync(needPython(context, "yaml"), ["-c", `import json, sys, yaml\n${script}`], { input, encoding: "utf8" });

  it("is YAML that Python reads as the same values", function () {
    const script = "print(json.dumps([yaml.safe_load(text) for text in json.load(sys.stdin.buffer)]))";
    expect(JSON.parse(python(this, script, JSON.stringify(samples.map((sample) => toYaml(sample)))))).to.deep.equal(
      samples,
    );
  });

  it("is JSON with the same values", () => {
    for (const sample of samples) expect(JSON.parse(toJson(sample))).to.deep.equal(sample);
  });

  it("holds no control character but the end of a line", () => {
    for (const sample of samples) expect(toYaml(sample).replaceAll("\n", "") + toJson(sample)).to.not.match(/\p{Cc}/u);
  });

  it("keeps big integers, whole floats and what is not finite", function () {
    const report = { big: 2n ** 64n - 1n, odd: [NaN, -Infinity, -0, 1e21, 1e-7], whole: 1000 };
    setEntry(report, "float", 1000, true);
    expect(python(this, "print(yaml.safe_load(sys.stdin))", toYaml(report))).to.equal(
      "{'big': 18446744073709551615, 'odd': [nan, -inf, -0.0, 1e+21, 1e-07], 'whole': 1000, 'float': 1000.0}\n",
    );
    expect(toJson(report)).to.equal(
      '{"big":18446744073709551615,"odd":["NaN","-Infinity",-0.0,1.0e+21,1.0e-7],"whole":1000,"float":1000.0}',
    );
  });
});
