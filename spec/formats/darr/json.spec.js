import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { isWholeFloat } from "../../../dist/array/metadata.js";
import { encodeJson, parseJson } from "../../../dist/formats/darr/json.js";
import { expectError } from "../../support/helpers.js";
import { needPython } from "../../support/needs.js";
import { sweepSize } from "../../support/sweep.js";

const parse = (text, options) => parseJson(Buffer.from(text), options, "m.json");
const rewrite = (text) => Buffer.from(encodeJson(parse(text))).toString();

describe("Python's JSON", () => {
  it("agrees with JSON.parse and reads back what it writes", () => {
    const agrees = (value) => {
      const plain = JSON.parse(
        JSON.stringify(value, (_, item) => (Math.abs(item) > 2 ** 53 && typeof item === "number" ? 0.5 : item)),
      );
      expect(parse(JSON.stringify(plain))).to.deep.equal(plain);
      expect(parseJson(encodeJson(value))).to.deep.equal(value);
    };
    fc.assert(fc.property(fc.jsonValue({ stringUnit: "binary" }), agrees), { seed: 1, numRuns: sweepSize(300, 100) });
  });

  it("gives Python back the same values and types", function () {
    const text = String.raw`{"a": [NaN, Infinity, -Infinity, 1000.0, 1000, 1e3, -0.0, -0, 1e22, 1e16, 5e-324, 1e999],
      "big": [9007199254740993, -18446744073709551617, 9007199254740992.0], "__proto__": {"x": 2.0},
      "text": "é😀\ud800\u007f\n\"", "empty": [{}, []], "twice": 1.0, "twice": 1}`;
    const script = "import json, sys; print(ascii(json.loads(sys.stdin.buffer.read())))";
    const seenBy = (input) => execFileSync(needPython(this), ["-c", script], { input }).toString();
    expect(seenBy(rewrite(text))).to.equal(seenBy(text));
    expect(rewrite(text)).to.match(/^[\n -~]+$/);
  });

  it("takes __proto__ for a key, and tells 1000.0 from 1000", () => {
    const value = parse('{"__proto__": {"polluted": 1}, "rate": 1000.0, "count": 1000}');
    expect(Object.keys(value)).to.deep.equal(["__proto__", "rate", "count"]);
    expect(value.polluted).to.equal(undefined);
    expect([isWholeFloat(value, "rate"), isWholeFloat(value, "count")]).to.deep.equal([true, false]);
  });

  it("reads UTF-8, UTF-16 and UTF-32, with and without a mark", () => {
    const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);
    for (const text of ['{\r\n"é": "😀"}\r\n', '\ufeff{"é": "😀"}']) {
      const utf16 = () => Buffer.from(text, "utf16le");
      for (const bytes of [Buffer.from(text), utf16(), utf16().swap16(), utf32(text), utf32(text).swap32()]) {
        expect(parseJson(bytes)).to.deep.equal({ é: "😀" });
      }
    }
  });

  it("names the line of what is wrong", async () => {
    await expectError(
      () => parse('{\n"a": 1,\n}'),
      "CORRUPT",
      /m\.json: .*a name in double quotes at line 3, column 1/,
    );
    await expectError(() => parseJson(Buffer.from('{\n"a": "\xb5m"}', "latin1")), "CORRUPT", /line 2.*UTF-8/);
    for (const text of ["", "{} x", "[1 2]", '"open', "01", "nan", "1.", '["\\x"]', '{"a" 1}', "9".repeat(4301)]) {
      await expectError(() => parse(text), "CORRUPT", /not valid JSON/);
    }
  });

  it("keeps to its limits", async () => {
    await expectError(() => parse("[".repeat(1e6)), "LIMIT_EXCEEDED", /maxMetadataDepth/);
    await expectError(() => parse("[1, 2]", { limits: { maxMetadataBytes: 5 } }), "LIMIT_EXCEEDED", /maxMetadataBytes/);
    await expectError(() => encodeJson([1, 2], { limits: { maxMetadataBytes: 5 } }), "LIMIT_EXCEEDED");
    expect(parse("[[]]", { limits: { maxMetadataDepth: 2 } })).to.deep.equal([[]]);
  });
});
