import { expect } from "chai";
import fc from "fast-check";
import { readFileSync, writeFileSync } from "node:fs";
import { deflateSync } from "node:zlib";
import { metadataOfPart } from "../../../dist/formats/all.js";
import { openPng } from "../../../dist/formats/png/reader.js";
import { writePng } from "../../../dist/formats/png/writer.js";
import { expectError, useScratch } from "../../support/helpers.js";
import { needProgram, needPython } from "../../support/needs.js";
import {
  buildPng,
  expectAsPythonSays,
  expectWindows,
  itReadsFixtures,
  randomArray,
  readWith,
  runPython,
  writeWith,
} from "../../support/pictures.js";
import { sweepSize } from "../../support/sweep.js";

const SIZE = { width: 3, height: 1 };
const DESCRIBED = buildPng(
  { ...SIZE, bits: 2, color: 3 },
  [0, 0b00011000],
  [
    ["gAMA", "\0\0\xb1\x8f"],
    ["PLTE", [1, 2, 3, 4, 5, 6, 7, 8, 9]],
    ["tRNS", [0, 128]],
    ["pHYs", [0, 0, 1, 0, 0, 0, 2, 0, 1]],
    ["tEXt", "Author\0Andr\xe9"],
    ["zTXt", Buffer.concat([Buffer.from("__proto__\0\0"), deflateSync("squeezed")])],
  ],
  [["iTXt", Buffer.concat([Buffer.from("Title\0\x01\0ja\0題\0"), deflateSync("細胞")])]],
);

describe("PNG", () => {
  const scratch = useScratch();
  itReadsFixtures(/^png\//, openPng);

  it("reads every depth and colour type, interlaced or not, and writes them for libpng", async function () {
    needProgram(this, "convert");
    const python = needPython(this, "numpy");
    runPython(
      python,
      scratch(),
      `
for raw, code, depths, channels in [("gray", 0, [1, 2, 4, 8, 16], ()), ("graya", 4, [8, 16], (2,)), ("rgb", 2, [8, 16], (3,)), ("rgba", 6, [8, 16], (4,))]:
    for bits in depths:
        for interlace, height, width in [("None", 37, 21), ("PNG", 37, 21), ("PNG", 2, 3)]:
            values = noise("u2", height, width, *channels) >> (16 - bits)
            name = f"{raw}-{bits}-{interlace}-{width}.png"
            wide = values * (65535 // (2 ** bits - 1))
            (wide[..., [0, 0, 0, 1]] if code == 4 else wide).astype("<u2").tofile("values")
            run("convert", "-size", f"{width}x{height}", "-depth", 16, "-endian", "LSB", raw.replace("graya", "rgba") + ":values", "-interlace", interlace,
                "-define", f"png:bit-depth={bits}", "-define", f"png:color-type={code}", name)
            expect(name, values.astype("u2" if bits == 16 else "u1"))`,
    );
    const names = await expectAsPythonSays(openPng, scratch());
    for (const name of names) {
      const original = await readWith(openPng, scratch(name));
      const { bytes, warnings } = await writeWith(writePng, original);
      expect([(await readWith(openPng, bytes)).metadata, warnings], name).to.deep.equal([original.metadata, []]);
      writeFileSync(scratch(`back-${name}`), bytes);
    }
    const signatures = (prefix) =>
      runPython(
        python,
        scratch(),
        `subprocess.run(["identify", "-format", "%#,"] + ${JSON.stringify(names.map((name) => prefix + name))}, check=True)`,
      );
    expect(signatures("back-")).to.equal(signatures(""));
  });

  it("keeps palette, transparency, resolution and text, and gives them to Pillow", async function () {
    const original = await readWith(openPng, DESCRIBED);
    expect([...original.values]).to.deep.equal([0, 1, 2]);
    expect(original.metadata.png).to.deep.include({
      bits: 2,
      palette: [
        [1, 2, 3],
        [4, 5, 6],
        [7, 8, 9],
      ],
      transparency: [0, 128],
      resolution: { x: 256, y: 512, unit: "meter" },
      text: [
        { keyword: "Author", text: "André", encoding: "latin1" },
        { keyword: "__proto__", text: "squeezed" },
        { keyword: "Title", text: "細胞", language: "ja", translatedKeyword: "題" },
      ],
    });
    const { bytes } = await writeWith(writePng, original);
    expect((await readWith(openPng, bytes)).metadata).to.deep.equal(original.metadata);
    writeFileSync(scratch("back.png"), bytes);
    const seen = runPython(
      needPython(this, "numpy", "PIL"),
      scratch(),
      `
from PIL import Image
image = Image.open("back.png")
print(json.dumps([np.array(image.convert("RGBA")).ravel().tolist(), image.text["Author"], image.text["Title"], image.info["gamma"]]))`,
    );
    expect(JSON.parse(seen)).to.deep.equal([[1, 2, 3, 0, 4, 5, 6, 128, 7, 8, 9, 255], "André", "細胞", 0.45455]);
    expect(readFileSync(scratch("back.png"), "latin1")).to.include("tEXtAuthor\0Andr\xe9");
  });

  it("leaves out what a cast or a move has made untrue", async () => {
    const original = await readWith(openPng, DESCRIBED);
    const cast = await writeWith(writePng, { ...original, ...randomArray("uint16", [1, 3]) });
    expect((await readWith(openPng, cast.bytes)).metadata.png).to.have.keys(
      "shape",
      "dtype",
      "bits",
      "color",
      "resolution",
      "text",
    );
    expect(cast.warnings.join()).to.match(/png\.palette, png\.transparency/);
    const moved = await writeWith(writePng, { ...original, metadata: metadataOfPart(original) });
    expect((await readWith(openPng, moved.bytes)).metadata.png)
      .to.include.keys("palette")
      .and.not.include.keys("resolution");
    await expectError(
      () => writeWith(writePng, { ...original, values: Buffer.of(0, 1, 3) }),
      "LOSSY",
      /value 3.*palette/,
    );
  });

  it("writes the same values whatever the metadata holds", async () => {
    const original = await readWith(openPng, DESCRIBED);
    const property = fc.asyncProperty(
      fc.constantFrom(...Object.keys(original.metadata.png)),
      fc.jsonValue(),
      async (key, value) => {
        const { bytes } = await writeWith(writePng, {
          ...original,
          metadata: { png: { ...original.metadata.png, [key]: value } },
        });
        expect([...(await readWith(openPng, bytes)).values]).to.deep.equal([0, 1, 2]);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: sweepSize(200, 30) });
  });

  it("streams a picture larger than it keeps in memory", async () => {
    const values = Buffer.alloc(1100 * 4001 * 2, randomArray("uint8", [9973]).values);
    const { bytes } = await writeWith(writePng, { dtype: "uint16", shape: [1100, 4001], values });
    const back = await readWith(openPng, bytes);
    expect(back.values.equals(values)).to.equal(true);
    await expectWindows(back.reader, values);
  });

  it("reports every flipped bit and every cut", async () => {
    for (let at = 0; at < DESCRIBED.length; at++) {
      const flipped = DESCRIBED.map((byte, index) => (index === at ? byte ^ (1 << (at % 8)) : byte));
      for (const bytes of [flipped, DESCRIBED.subarray(0, at)]) {
        const error = await readWith(openPng, bytes).catch((thrown) => thrown);
        expect(error, `byte ${at}`).to.include({ name: "RawArrayError", file: "picture" });
      }
    }
  });

  it("refuses wrong amounts of data, animations and text that expands too far", async () => {
    await expectError(() => readWith(openPng, buildPng(SIZE, [0, 1, 2])), "CORRUPT", /fewer/);
    await expectError(() => readWith(openPng, buildPng(SIZE, [0, 1, 2, 3, 4])), "CORRUPT", /more/);
    await expectError(() => readWith(openPng, buildPng({ width: 1e6, height: 1e6 }, [0])), "CORRUPT", /cannot hold/);
    await expectError(
      () => readWith(openPng, buildPng(SIZE, [0, 1, 2, 3], [], [["fdAT", "...."]])),
      "UNSUPPORTED",
      /animated/,
    );
    const bomb = buildPng(
      SIZE,
      [0, 1, 2, 3],
      [["zTXt", Buffer.concat([Buffer.from("a\0\0"), deflateSync(Buffer.alloc(1e5))])]],
    );
    await expectError(() => readWith(openPng, bomb, { limits: { maxMetadataBytes: 1e4 } }), "LIMIT_EXCEEDED");
  });

  it("refuses arrays that it cannot hold, naming a format that can", async () => {
    await expectError(() => writeWith(writePng, randomArray("int16", [2, 2])), "UNSUPPORTED", /int16.*\.tif/);
    await expectError(() => writeWith(writePng, randomArray("uint8", [2, 2, 5])), "UNSUPPORTED", /\[2, 2, 5\].*\.tif/);
    await expectError(() => writeWith(writePng, randomArray("uint8", [0, 2])), "UNSUPPORTED", /write \.ra/);
  });
});
