import { expect } from "chai";
import fc from "fast-check";
import { writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { metadataOfPart } from "../../../dist/formats/all.js";
import { openTiff } from "../../../dist/formats/tiff/reader.js";
import { writeTiff } from "../../../dist/formats/tiff/writer.js";
import { openFileSource } from "../../../dist/io/fs/file-source.js";
import { convert } from "../../../dist/ops/convert.js";
import { expectError, useScratch } from "../../support/helpers.js";
import { needPython } from "../../support/needs.js";
import { buildTiff, grayPage, randomArray, readWith, runPython, writeWith } from "../../support/pictures.js";
import { sweepSize } from "../../support/sweep.js";

const DTYPES = "uint8 int8 uint16 int16 uint32 int32 uint64 int64 float16 float32 float64 complex64 complex128".split(
  " ",
);
const STACK = buildTiff(
  [0, 1, 1, 0].map((value) =>
    grayPage(5, 5, value, {
      262: 3,
      270: "ImageJ=1.54f\nimages=4\nslices=2\nframes=2\n",
      282: 300,
      315: "An artist",
      320: Array.from({ length: 768 }, (_, index) => index),
      33550: [30, 30, 0],
    }),
  ),
);

async function roundTrip(array) {
  const { bytes, warnings } = await writeWith(writeTiff, array);
  const back = await readWith(openTiff, bytes);
  expect([back.dtype, back.shape, back.values]).to.deep.equal([array.dtype, array.shape, array.values]);
  return { ...back, bytes, warnings };
}

describe("writing TIFF", () => {
  const scratch = useScratch();
  const python = (context, script) =>
    runPython(
      needPython(context, "numpy", "tifffile", "PIL"),
      scratch(),
      `from tifffile import *\nfrom PIL import Image\n${script}`,
    );

  it("gives any dtype and shape back, to us and to tifffile", async function () {
    const shapes = fc.array(fc.integer({ min: 1, max: 6 }), { maxLength: 5 });
    const cases = fc.sample(fc.tuple(fc.constantFrom(...DTYPES), shapes), { seed: 1, numRuns: sweepSize(250, 60) });
    const expected = [];
    for (const [number, [dtype, shape]] of cases.entries()) {
      const array = {
        ...randomArray(dtype, shape),
        metadata: number % 3 ? {} : { tiff: { description: "my own words" } },
      };
      writeFileSync(scratch(`${number}.tif`), (await roundTrip(array)).bytes);
      expected.push([dtype, shape, array.values.toString("hex")]);
    }
    const seen = python(
      this,
      `print(json.dumps([[a.dtype.name, a.shape, a.tobytes().hex()] for a in (imread(f"{n}.tif") for n in range(${cases.length}))]))`,
    );
    JSON.parse(seen).forEach((array, number) => expect(array).to.deep.equal(expected[number]));
  });

  it("gives Pillow its pictures back as they came", async function () {
    const modes = ["1", "L", "P", "LA", "RGB", "RGBA", "CMYK", "I", "F"];
    python(
      this,
      `
for mode in ${JSON.stringify(modes)}:
    first, second = (Image.fromarray(noise("u1", 9, 13, 3)).convert(mode) for _ in range(2))
    first.save(mode, "TIFF", dpi=(300, 150), description="words", save_all=True, append_images=[second])`,
    );
    for (const mode of modes)
      writeFileSync(scratch(`${mode}-back`), (await roundTrip(await readWith(openTiff, scratch(mode)))).bytes);
    const [before, after] = JSON.parse(
      python(
        this,
        `
def facts(name):
    image = Image.open(name)
    description = image.tag_v2[270]
    image.seek(1)
    return [image.mode, image.tobytes().hex(), image.getpalette(), str(image.info["dpi"]), description]
print(json.dumps([[facts(mode + end) for mode in ${JSON.stringify(modes)}] for end in ["", "-back"]]))`,
      ),
    );
    expect(after).to.deep.equal(before);
  });

  it("writes back what ImageJ, OME, GeoTIFF and instruments say", async function () {
    const names = ["imagej", "ome", "geo", "planes", "white"];
    python(
      this,
      `
imwrite("imagej", noise("u2", 2, 3, 5, 6), imagej=True, byteorder=">", resolution=(2.5, 2.5),
    metadata={"axes": "ZCYX", "unit": "um", "Info": "µ = 1", "Labels": list("abcdef"), "Ranges": (0.0, 9.5), "LUTs": [noise("u1", 3, 256)] * 3})
imwrite("ome", noise("u2", 2, 3, 5, 6), ome=True, photometric="minisblack", metadata={"axes": "TCYX", "PhysicalSizeX": 0.1})
imwrite("geo", noise("f4", 5, 6), byteorder=">", metadata=None, extratags=[(33550, 12, 3, (30.5, 30.5, 0)), (33922, 12, 6, (0, 0, 0, 4e5, 5e6, 0)),
    (34735, 3, 12, (1, 1, 0, 2, 1024, 0, 1, 1, 1026, 34737, 4, 0)), (34737, 2, 0, "UTM|"), (42113, 2, 0, "nan"), (65000, 2, 0, "kV=5")])
imwrite("planes", noise("u1", 2, 3, 5, 6), photometric="rgb", planarconfig="separate", description="words", metadata={"gain": 2})
imwrite("white", noise("?", 5, 11), photometric="miniswhite")`,
    );
    for (const name of names) {
      const original = await readWith(openTiff, scratch(name));
      const back = await roundTrip(original);
      expect([back.metadata, back.warnings, original.warnings], name).to.deep.equal([original.metadata, [], []]);
      writeFileSync(scratch(`${name}-back`), back.bytes);
    }
    const [before, after] = JSON.parse(
      python(
        this,
        `
def facts(name):
    file = TiffFile(name)
    page = file.pages[0]
    return repr([file.asarray().tolist(), file.imagej_metadata, file.ome_metadata, file.geotiff_metadata, page.photometric, page.resolution, page.tags.valueof(65000)])
print(json.dumps([[facts(name + end) for name in ${JSON.stringify(names)}] for end in ["", "-back"]]))`,
      ),
    );
    expect(after).to.deep.equal(before);
    expect(before.join()).to.include("µ = 1").and.include("UTM").and.include("kV=5");
  });

  it("keeps each page's own tags, and says which tags it cannot keep", async () => {
    const original = await readWith(
      openTiff,
      buildTiff([grayPage(1, 1, 0, { 270: "t=0", 34665: 8 }), grayPage(1, 1, 0, { 270: "t=1" })]),
    );
    expect(original.warnings).to.deep.equal(["picture: not kept: the TIFF tags 34665 (EXIF)"]);
    expect((await roundTrip(original)).metadata.tiff).to.deep.include({
      description: "t=0",
      pages: { 1: { description: "t=1" } },
    });
  });

  it("packs low depths again, and refuses a value that no longer fits", async () => {
    const original = await readWith(
      openTiff,
      buildTiff([grayPage(2, 3, 0, { 258: 4, strips: [Buffer.of(0x12, 0x30, 0xde, 0xf0)] })]),
    );
    expect((await roundTrip(original)).metadata.tiff.bits).to.equal(4);
    await expectError(
      () => writeWith(writeTiff, { ...original, values: Buffer.alloc(6, 16) }),
      "LOSSY",
      /^out: .*16.*4 bits/,
    );
  });

  it("leaves out what a slice, a cast or a move has made untrue", async () => {
    const original = await readWith(openTiff, STACK);
    const keptAfter = async (change) => {
      const { metadata, warnings } = await roundTrip({ ...original, ...change });
      const kept = ["description", "palette", "xResolution", "modelPixelScale", "artist"].filter(
        (key) => key in metadata.tiff,
      );
      expect(warnings).to.have.length(kept.length < 5 ? 1 : 0);
      return kept.join();
    };
    expect(await keptAfter({})).to.equal("description,palette,xResolution,modelPixelScale,artist");
    expect(await keptAfter(randomArray("uint8", [4, 5]))).to.equal("palette,artist");
    expect(await keptAfter(randomArray("float32", [2, 2, 5, 5]))).to.equal("xResolution,modelPixelScale,artist");
    expect(await keptAfter({ metadata: metadataOfPart(original) })).to.equal("palette,artist");
  });

  it("drops the geo-reference after a flip or a transposition that keeps the shape", async () => {
    writeFileSync(scratch("map.tif"), buildTiff([grayPage(3, 3, 0, { 33550: [30, 30, 0] })]));
    for (const [options, isKept] of [
      [{ slice: ":" }, true],
      [{ slice: "::-1" }, false],
      [{ transpose: true }, false],
    ]) {
      await convert(scratch("map.tif"), scratch("out.tif"), { ...options, overwrite: true });
      expect("modelPixelScale" in (await readWith(openTiff, scratch("out.tif"))).metadata.tiff).to.equal(isKept);
    }
  });

  it("writes the same array whatever the metadata holds", async () => {
    const original = await readWith(openTiff, STACK);
    const keys = [
      ...Object.keys(original.metadata.tiff),
      "pages",
      "imageJ",
      "extraSamples",
      "samplesFirst",
      "xmp",
      "tag256",
      "tag33629",
    ];
    const odd = fc.constantFrom(
      0,
      2,
      5,
      true,
      "rgb",
      "constructor",
      '{"shape": [4, 5, 5]}',
      "ImageJ=\nimages=9",
      NaN,
      2n ** 70n,
      { 1: { photometric: "rgb" } },
    );
    const property = fc.asyncProperty(fc.constantFrom(...keys), fc.oneof(odd, fc.jsonValue()), async (key, value) => {
      await roundTrip({ ...original, metadata: { tiff: { ...original.metadata.tiff, [key]: value } } });
    });
    await fc.assert(property, { seed: 1, numRuns: sweepSize(400, 40) });
  });

  it("turns to BigTIFF past 4 GiB", async function () {
    const zeros = new Uint8Array(2 ** 24);
    const last = new Uint8Array(2 ** 24).fill(7);
    const stream = {
      name: "in",
      header: { dtype: "uint8", shape: [257, 4096, 4096] },
      blocks: () => [...Array(256).fill(zeros), last],
    };
    const file = await open(scratch("big.tif"), "w");
    let position = 0;
    const append = async (bytes) => {
      if (bytes !== zeros) await file.write(bytes, 0, bytes.length, position);
      position += bytes.length;
    };
    await writeTiff(stream, { name: "big.tif", append }).finally(() => file.close());
    const reader = await openTiff(await openFileSource(scratch("big.tif")));
    const column = await reader.readBox({ start: [255, 4095, 4095], shape: [2, 1, 1] }).finally(() => reader.close());
    expect([reader.details.bigTiff, ...column]).to.deep.equal([true, 0, 7]);
    expect(python(this, `print(imread("big.tif", key=256).min())`)).to.equal("7\n");
  });

  it("refuses arrays that it cannot hold, naming a format that can", async () => {
    await expectError(() => writeWith(writeTiff, randomArray("uint8", [0, 2])), "UNSUPPORTED", /empty.*\.npy/);
    await expectError(() => writeWith(writeTiff, randomArray("void24", [2])), "UNSUPPORTED", /records.*\.npy/);
    await expectError(
      () => writeWith(writeTiff, randomArray("bfloat16", [2])),
      "UNSUPPORTED",
      /bfloat16 values; write \.ra/,
    );
  });
});
