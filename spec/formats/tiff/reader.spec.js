import { expect } from "chai";
import { appendFileSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { deflateSync } from "node:zlib";
import { openTiff } from "../../../dist/formats/tiff/reader.js";
import { openFileSource } from "../../../dist/io/fs/file-source.js";
import { expectError, useScratch } from "../../support/helpers.js";
import { needProgram, needPython } from "../../support/needs.js";
import {
  buildTiff,
  expectAsPythonSays,
  expectWindows,
  grayPage,
  itReadsFixtures,
  packRows,
  randomArray,
  readWith,
  runPython,
  sourceOf,
} from "../../support/pictures.js";
import { sweep } from "../../support/sweep.js";

const read = (pages, options) => readWith(openTiff, buildTiff(pages), options);

describe("reading TIFF", () => {
  const scratch = useScratch();
  itReadsFixtures(/\.tiff?$/i, openTiff);

  function makeFiles(context, script) {
    needProgram(context, "tiffcp", "-h");
    runPython(needPython(context, "numpy", "tifffile", "PIL"), scratch(), `from tifffile import *\n${script}`);
  }

  it("reads libtiff's compressions, predictors, tiles, byte orders and fill orders", async function () {
    makeFiles(
      this,
      `
import itertools
for code in ${JSON.stringify(sweep("u1 i1 u2 i2 u4 i4 u8 i8 f2 f4 f8".split(" "), 4))}:
    values = noise(code, 2, 35, 37)
    values[:, 10:20] = 7
    imwrite("plain", values, metadata=None)
    schemes = ["none", "lzw", "zip", "packbits", "lzw:2", "zip:2"] + ["lzw:3", "zip:3"] * (code[0] == "f")
    for scheme, order in itertools.product(schemes, "LB"):
        if order == "B" and "3" in scheme: continue # libtiff 4.5 writes these wrongly
        extra = [["-r", 8], ["-t", "-w", 16, "-l", 32], ["-8", "-r", 1], ["-f", "lsb2msb", "-r", 99]][random.integers(4)]
        name = f"{code}-{scheme}-{order}{extra[0]}.tif"
        run("tiffcp", "-c", scheme, "-" + order, *extra, "plain", name)
        expect(name, values)`,
    );
    await expectAsPythonSays(openTiff, scratch());
  });

  it("reads planar and interleaved colour, in strips and tiles", async function () {
    makeFiles(
      this,
      `
for code, samples in [("u1", 3), ("u2", 4), ("f4", 3), ("i2", 7)]:
    values = noise(code, 2, 35, 37, samples)
    for planar, stored in [("contig", values), ("separate", np.moveaxis(values, -1, 1))]:
        for tile in [None, (16, 16)]:
            name = f"{code}-{planar}-{bool(tile)}"
            imwrite(name, stored, photometric="rgb", planarconfig=planar, tile=tile, rowsperstrip=9, byteorder=">", metadata=None)
            if tile: # tiffcp garbles planar tiles of more than 8 bits
                imwrite(name + "-predicted", stored, photometric="rgb", planarconfig=planar, tile=tile, compression="zlib", predictor=code != "f4", metadata=None)
            else:
                run("tiffcp", "-L", "-c", "zip:3" if code == "f4" else "lzw:2", name, name + "-predicted")
            expect(name, values)
            expect(name + "-predicted", values)`,
    );
    await expectAsPythonSays(openTiff, scratch());
  });

  it("reads ImageMagick's odd depths and Pillow's files", async function () {
    needProgram(this, "convert");
    makeFiles(
      this,
      `
from PIL import Image
for bits in [1, 2, 4, 6, 10, 12, 14]:
    for order, scheme in [("lsb", "none"), ("msb", "lzw")]:
        noise("u2", 9, 13).tofile("values")
        name = f"{bits}-{order}.tif"
        run("convert", "-size", "13x9", "-depth", 16, "-endian", "MSB", "gray:values", "-depth", bits, "-compress", scheme,
            "-define", "tiff:endian=" + order, *["-define", "tiff:predictor=1"] * (scheme == "lzw"), "-define", "quantum:polarity=min-is-black", name)
        run("convert", name, "-depth", 16, "-endian", "LSB", "gray:seen")
        levels = np.round(np.fromfile("seen", "<u2").reshape(9, 13) * ((2 ** bits - 1) / 65535))
        expect(name, levels.astype("u1" if bits <= 8 else "u2"))
values = noise("u1", 300, 300) // 64
for mode in ["L", "P", "1", "LA", "CMYK", "I", "F"]:
    image = Image.fromarray(values * 80).convert(mode)
    image.save(mode + ".tif", compression="tiff_lzw")
    expect(mode + ".tif", np.array(image).astype("u1") if mode == "1" else image)`,
    );
    await expectAsPythonSays(openTiff, scratch());
  });

  it("reads 24-bit samples in libtiff's little-endian order", async function () {
    writeFileSync(scratch("big"), buildTiff([grayPage(1, 2, 0, { 258: 24, strips: [Buffer.of(1, 2, 3, 4, 5, 6)] })]));
    makeFiles(this, `run("tiffcp", "-L", "big", "little")`);
    expect([...(await readWith(openTiff, scratch("little"))).values]).to.deep.equal([3, 2, 1, 0, 6, 5, 4, 0]);
  });

  it("reads every depth from 1 to 64 bits, signed and not", async () => {
    for (let bits = 1; bits <= 64; bits++) {
      for (const [format, wrap] of [
        [1, BigInt.asUintN],
        [2, BigInt.asIntN],
      ]) {
        const numbers = [...new BigUint64Array(new Uint8Array(randomArray("uint64", [10], bits).values).buffer)].map(
          (value) => wrap(bits, value),
        );
        const strips = [packRows([numbers.slice(0, 5), numbers.slice(5)], bits)];
        const { values } = await read([{ 256: 5, 257: 2, 258: bits, 339: format, strips }]);
        const size = [1, 2, 4, 8].find((bytes) => bits <= 8 * bytes);
        const expected = numbers.map((value) => packRows([[value]], 8 * size).reverse());
        expect(values, `${bits} bits, format ${format}`).to.deep.equal(Buffer.concat(expected));
      }
    }
  });

  it("reads the floating-point predictor in a big-endian file", async () => {
    const strips = [deflateSync(Buffer.of(0x3f, 0x01, 0x40, 0x80, 0, 0, 0, 0))];
    const { values } = await read([{ 256: 2, 257: 1, 258: 32, 259: 8, 317: 3, 339: 3, strips }]);
    expect([values.readFloatLE(0), values.readFloatLE(4)]).to.deep.equal([1, 2]);
  });

  it("takes its axes from ImageJ, OME and tifffile descriptions", async function () {
    makeFiles(
      this,
      `
def case(name, values, **options):
    imwrite(name, values, **options)
    expect(name, imread(name))
case("imagej", noise("u2", 2, 3, 4, 5, 6), imagej=True, byteorder=">", metadata={"axes": "TZCYX"})
case("imagej-rgb", noise("u1", 2, 5, 6, 3), imagej=True)
case("imagej-one-directory", noise("f4", 2, 3, 5, 6), imagej=True, truncate=True)
case("ome", noise("u2", 2, 3, 1, 5, 6), ome=True, metadata={"axes": "CTZYX"})
case("ome-rgb", noise("u1", 2, 5, 6, 3), ome=True)
case("described", noise("u2", 2, 5, 5, 6), description="my own words")
case("one-directory", noise("u2", 2, 5, 5, 6), truncate=True)
case("not-a-number", noise("u2", 2, 5, 5, 6), metadata={"gain": float("nan")})
case("complex", noise("c8", 5, 6), byteorder=">")
case("planes-first", noise("u1", 2, 3, 20, 21), photometric="rgb", planarconfig="separate", tile=(16, 16))
for shape in [(9,), (1, 5, 6), (5, 6, 1), (2, 1, 5, 1, 6), (5, 1), (2, 2, 2, 2, 2, 2, 7)]: case(str(shape), noise("i2", *shape))`,
    );
    await expectAsPythonSays(openTiff, scratch());
    const axesOf = async (name) => (await readWith(openTiff, scratch(name))).metadata.tiff.axes;
    expect([await axesOf("imagej"), await axesOf("ome")]).to.deep.equal(["TZCYX", "CTYX"]);
  });

  it("takes thumbnails and pyramids for members, and says so", async function () {
    makeFiles(
      this,
      `
values = noise("u2", 32, 32)
for name, subifds in [("chain", None), ("sub", 2)]:
    with TiffWriter(name) as file:
        file.write(values, subifds=subifds)
        for step in [2, 4]: file.write(values[::step, ::step], subfiletype=1)
    expect(name, values)`,
    );
    await expectAsPythonSays(openTiff, scratch());
    for (const name of ["sub", "chain"]) {
      const { reader, warnings, values } = await readWith(openTiff, scratch(name));
      expect(warnings.join()).to.match(/"page0" is read, and not "level1", "level2"/);
      expect(reader.members.map(({ shape }) => shape[0])).to.deep.equal([32, 16, 8]);
      const level = await readWith(openTiff, scratch(name), { member: "level2" });
      expect([level.shape, level.values.readUInt16LE(2), level.warnings]).to.deep.equal([
        [8, 8],
        values.readUInt16LE(8),
        [],
      ]);
    }
    const { reader } = await readWith(openTiff, scratch("chain"));
    expect(reader.details.skipped).to.have.length(2);
    expect((await readWith(openTiff, scratch("chain"), { pages: "2" })).shape).to.deep.equal([8, 8]);
  });

  it("names a page that differs, and reads the chosen ones", async () => {
    const pages = [grayPage(1, 1, 10), grayPage(1, 2, 11), grayPage(1, 1, 12), grayPage(1, 1, 13)];
    await expectError(() => read(pages), "MISMATCH", /page 1 is .*\[1, 2\], but page 0 .*--pages/);
    await expectError(() => read(pages, { pages: "4" }), "OUT_OF_RANGE", /0 to 3/);
    for (const [choice, values] of Object.entries({
      1: [11, 11],
      "::2": [10, 12],
      "[3,0]": [13, 10],
      "0,2:": [10, 12, 13],
      "-1": [13],
    })) {
      expect([...(await read(pages, { pages: choice })).values], choice).to.deep.equal(values);
    }
  });

  it("reads an ImageJ stack past 4 GiB from its one directory", async () => {
    const first = buildTiff([grayPage(1024, 1024, 1, { 270: "ImageJ=1.54f\nimages=4200\nchannels=2\nframes=2100\n" })]);
    writeFileSync(scratch("big.tif"), first);
    truncateSync(scratch("big.tif"), first.length + 4199 * 2 ** 20 - 2);
    const cut = await openFileSource(scratch("big.tif"));
    await expectError(() => openTiff(cut), "TRUNCATED");
    expect((await openTiff(cut, { pages: ":4000" })).header.shape).to.deep.equal([4000, 1024, 1024]);
    await cut.close();
    appendFileSync(scratch("big.tif"), Buffer.of(8, 9));
    const reader = await openTiff(await openFileSource(scratch("big.tif")));
    expect(reader.header.shape).to.deep.equal([2100, 2, 1024, 1024]);
    expect([...(await reader.readBox({ start: [2099, 1, 1023, 1021], shape: [1, 1, 1, 3] }))]).to.deep.equal([0, 8, 9]);
    await reader.close();
  });

  it("reads a MetaMorph stack, and warns of a page that kept its stack's description", async () => {
    const stack = Buffer.concat([buildTiff([grayPage(1, 2, 1, { 33629: [0, 0] })]), Buffer.of(2, 3)]);
    expect([...(await readWith(openTiff, stack)).values]).to.deep.equal([1, 1, 2, 3]);
    const { shape, warnings } = await read([grayPage(2, 2, 1, { 270: "ImageJ=1.54f\nimages=5\n" })]);
    expect([shape, warnings.length]).to.deep.equal([[2, 2], 1]);
  });

  it("fills the tiles that GDAL left out with its no-data value", async () => {
    const page = {
      256: 3,
      257: 1,
      258: 16,
      339: 2,
      322: 2,
      323: 1,
      42113: "-9999",
      strips: [null, Buffer.of(0, 5, 0, 0)],
    };
    expect([...new Int16Array(new Uint8Array((await read([page])).values).buffer)]).to.deep.equal([-9999, -9999, 5]);
  });

  it("streams one huge strip, reading it once", async function () {
    makeFiles(
      this,
      `
values = np.resize(noise("u1", 9973) // 64, (3000, 3001))
values.tofile("values")
imwrite("none", values, rowsperstrip=3000)
for scheme in ["lzw:2", "zip", "packbits"]: run("tiffcp", "-c", scheme, "-r", 3000, "none", scheme)`,
    );
    const values = readFileSync(scratch("values"));
    for (const name of sweep(["none", "lzw:2", "zip", "packbits"], 1)) {
      const source = sourceOf(scratch(name));
      let bytesRead = 0;
      const readInto = (target, position) => ((bytesRead += target.length), source.readInto(target, position));
      const reader = await openTiff({ ...source, readInto });
      expect(bytesRead, name).to.be.below(50000);
      let at = 0;
      for await (const block of reader.blocks()) {
        expect(block.length).to.be.at.most(2 ** 22);
        expect(values.subarray(at, (at += block.length)).equals(block), name).to.equal(true);
      }
      expect([at, bytesRead < source.size + 50000], name).to.deep.equal([values.length, true]);
      await expectWindows(reader, values, name);
    }
  });

  it("decodes only the strips that a window touches, and names a damaged one", async () => {
    const strips = [deflateSync(Buffer.of(1, 2)), deflateSync(Buffer.of(3, 4))];
    strips[1][strips[1].length - 1] ^= 1;
    const reader = await openTiff(sourceOf(buildTiff([grayPage(2, 2, 0, { 259: 8, 278: 1, strips })])));
    expect([...(await reader.readBox({ start: [0, 1], shape: [1, 1] }))]).to.deep.equal([2]);
    await expectError(
      () => reader.readBox({ start: [1, 0], shape: [1, 1] }),
      "CORRUPT",
      /^picture: page 0, strip 1: .*checksum/,
    );
  });

  it("refuses what it does not decode, by name", async () => {
    const cases = [
      [{ 259: 6 }, /old-style JPEG compression.*keep the file/],
      [{ 259: 50001 }, /WebP/],
      [{ 262: 6 }, /subsampled YCbCr/],
      [{ 258: [5, 6, 5], 277: 3 }, /different types/],
      [{ 258: 24, 339: 3 }, /24-bit floats/],
      [{ 258: 32, 339: 5 }, /complex integers/],
      [{ 259: 8, 317: 34892 }, /predictor 34892/],
      [{ 32997: 4 }, /ImageDepth/],
    ];
    for (const [tags, message] of cases)
      await expectError(() => read([grayPage(2, 2, 0, tags)]), "UNSUPPORTED", message);
  });

  it("reports short strips, loops, huge claims and every cut", async () => {
    await expectError(() => read([grayPage(2, 2, 0, { 279: 3 })]), "CORRUPT", /strip 0 has 3 bytes/);
    await expectError(() => read([grayPage(2, 2, 0, { 278: 1 })]), "CORRUPT", /lists 1 strips and needs 2/);
    for (const [code, strip] of [
      [5, packRows([[256, 1, 257]], 9)],
      [8, deflateSync("abc")],
      [32773, Buffer.of(0xfe, 1)],
    ]) {
      await expectError(() => read([grayPage(2, 2, 0, { 259: code, strips: [strip] })]), "CORRUPT", /fewer values/);
    }
    await expectError(
      () => read([grayPage(1, 1, 0, { 256: 2 ** 30, 257: 2 ** 20, 259: 5 })]),
      "CORRUPT",
      /cannot give/,
    );
    await expectError(
      () => read([grayPage(1, 1, 0, { 256: 2 ** 30, 257: 2 ** 20, strips: [null] })]),
      "LIMIT_EXCEEDED",
    );
    const pages = [grayPage(2, 2, 1), grayPage(2, 2, 2)];
    await expectError(() => readWith(openTiff, buildTiff(pages, { loop: true })), "CORRUPT", /loop/);
    const whole = buildTiff(pages);
    for (let length = 0; length < whole.length; length++)
      await expectError(() => openTiff(sourceOf(whole.subarray(0, length))), "TRUNCATED");
  });
});
