// Noise does not shrink, so an archive that holds it twice shows that a run was wrong or missing.
import { expect } from "chai";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { pack, read, unpack } from "../../../dist/index.js";
import { sha256, useScratch } from "../../support/helpers.js";
import { needProgram, needPython, needShared, SHARED } from "../../support/needs.js";
import { runPython } from "../../support/pictures.js";

const filesAt = (path) => (statSync(path).isFile() ? [path] : readdirSync(path).map((name) => join(path, name)));
const hashesAt = (path) => filesAt(path).map((file) => sha256(readFileSync(file)));

describe("the runs of TIFF, PNG and frames", () => {
  const at = useScratch();

  async function restore(folder, name, options) {
    const { restores, outputBytes } = await pack(join(folder, name), at(`${name}.ra`), { codec: "fast", ...options });
    expect(restores, name).to.equal("identical");
    await unpack(at(`${name}.ra`), at("back"));
    expect(hashesAt(at("back", name)), name).to.deep.equal(hashesAt(join(folder, name)));
    return outputBytes;
  }

  async function expectEachOnce(context, script, options) {
    needProgram(context, "tiffcp", "-h");
    const prelude = `from tifffile import *\nfrom PIL import Image\nos.mkdir("in")\nos.chdir("in")\nplain = "../plain"\n`;
    runPython(needPython(context, "numpy", "tifffile", "PIL"), at(), prelude + script);
    for (const name of readdirSync(at("in"))) {
      const { outputBytes: valuesAlone } = await pack(at("in", name), at("values.ra"), {
        codec: "fast",
        valuesOnly: true,
        overwrite: true,
      });
      expect(await restore(at("in"), name, options), name).to.be.below(1.1 * valuesAlone + 1500);
    }
  }

  it("cover strips and tiles, with predictors, byte orders and fill orders", function () {
    return expectEachOnce(
      this,
      `
for number, (code, scheme, *flags) in enumerate([
    ("u2", "none", "-B", "-r", 7), ("u1", "none", "-f", "lsb2msb"), ("i4", "none", "-t", "-w", 48, "-l", 32), ("c8", "none", "-L"),
    ("u2", "lzw:2", "-B", "-r", 16), ("f4", "lzw:3", "-t", "-w", 32, "-l", 32), ("u1", "lzw", "-f", "lsb2msb", "-8"), ("u2", "packbits", "-r", 9)]):
    imwrite(plain, noise(code, 2, 64, 96), metadata=None) # tiffcp would pad tiles with leftovers
    run("tiffcp", "-c", scheme, *flags, plain, f"{number}-{code}.tif")`,
    );
  });

  it("cover planes, packed bits, stacks under one directory and pages out of order", function () {
    needProgram(this, "convert");
    return expectEachOnce(
      this,
      `
colour = noise("u1", 2, 3, 70, 75)
imwrite("samples-first.tif", colour, photometric="rgb", planarconfig="separate", tile=(32, 32))
imwrite("planar.tif", colour, photometric="rgb", planarconfig="separate", rowsperstrip=9, metadata=None)
run("tiffcp", "-c", "lzw:2", "planar.tif", "planar-lzw.tif")
imwrite("one-directory.tif", noise("u2", 2, 3, 40, 45), imagej=True, truncate=True, byteorder=">")
imwrite("ones.tif", noise("u2", 2, 1, 70, 1, 75))
imwrite("bits.tif", noise("?", 300, 301), rowsperstrip=50)
noise("u2", 90, 91).tofile(plain)
for bits in [12, 24]:
    run("convert", "-size", "91x90", "-depth", 16, "gray:" + plain, "-depth", bits, "-compress", "none", "-define", "tiff:endian=lsb", f"{bits}.tif")
imwrite("shuffled.tif", noise("u2", 2, 70, 75), metadata=None, description='<OME><Pixels DimensionOrder="XYZCT" SizeX="75" SizeY="70" SizeZ="2" SizeC="1" SizeT="1"><TiffData IFD="1"/><TiffData IFD="0" FirstZ="1"/></Pixels></OME>')`,
    );
  });

  it("cover folders, deflate and PNG", function () {
    return expectEachOnce(
      this,
      `
for folder in ["frames", "parts", "pictures"]: os.mkdir(folder)
for number, pages in enumerate([3, 3, 1]):
    imwrite(f"frames/{number}.tif", noise("u2", 70, 75), tile=(32, 32))
    imwrite(f"parts/{number}.tif", noise("u2", pages, 70, 75), metadata=None, photometric="minisblack")
    Image.fromarray(noise("u1", 70, 75)).save(f"pictures/{number}.png")
open("frames/notes.txt", "w").write("words")
imwrite("deflate.tif", noise("u2", 70, 75), compression="zlib", predictor=True, rowsperstrip=16)
for name, values in [("rgb", noise("u1", 170, 175, 3)), ("deep", noise("u2", 70, 75)), ("bits", noise("?", 300, 301))]:
    Image.fromarray(values).save(name + ".png")`,
    );
  });

  it("cover every member, in a file and in a folder", async function () {
    runPython(
      needPython(this, "numpy", "tifffile"),
      at(),
      `
import tifffile
os.mkdir("frames")
for name, subifds in [("sub.tif", 1), ("frames/1.tif", None), ("frames/2.tif", None)]:
    with tifffile.TiffWriter(name) as file:
        file.write(noise("u2", 90, 90), subifds=subifds, metadata=None)
        file.write(noise("u2", 60, 60), subfiletype=1, metadata=None)
        file.write(noise("u1", 80, 80, 3), metadata=None)`,
    );
    for (const [name, copies] of [
      ["sub.tif", 1],
      ["frames", 2],
    ]) {
      expect(await restore(at(), name), name).to.be.below(copies * (90 * 90 * 2 + 60 * 60 * 2 + 80 * 80 * 3) + 3000);
      for (const member of ["level1", name === "frames" ? "page2" : "page1"])
        expect((await read(at(`${name}.ra`), { member })).data).to.deep.equal((await read(at(name), { member })).data);
    }
  });

  it("give instruments' files back", async function () {
    needShared(this);
    const folder = `${SHARED}originals/tiff`;
    expect(await restore(folder, "micro-manager.ome.tif", { codec: "balanced" })).to.be.below(1.85e6);
    for (const name of ["electron-microscope.tif", "mixed-pages.tif", "packbits.tif", "lzw.tif"])
      expect(await restore(folder, name), name).to.be.below(statSync(join(folder, name)).size);
  });
});
