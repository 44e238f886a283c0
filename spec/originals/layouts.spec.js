// Files that other programs wrote come back identical, and their pixels are not stored twice.
import { expect } from "chai";
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { convert, info, pack, read, save } from "../../dist/index.js";
import { seededRandom, useScratch } from "../support/helpers.js";
import { needProgram, needPython } from "../support/needs.js";
import { erraticPackBits, plainLzw, roundTrip } from "../support/originals.js";
import { buildNpy, buildTiff, grayPage, runPython } from "../support/pictures.js";
import { sweep } from "../support/sweep.js";

/** Noise with runs and pairs in it, so that every choice of a compressor comes up. */
const PICTURES = `
import tifffile
from PIL import Image
def picture(dtype, *shape):
    values = noise(dtype, *shape).reshape(-1)
    return np.repeat(values, random.choice([1, 1, 1, 1, 2, 2, 3, 9], values.size))[: values.size].reshape(shape)
`;

describe("an original", () => {
  const pathOf = useScratch();
  const made = () => readdirSync(pathOf()).filter((name) => name.includes("."));

  async function expectIdenticalAndSmall(names, options, most = 0.1) {
    expect(names).not.to.be.empty;
    for (const name of names) {
      const { restores, remainder, warnings } = await roundTrip(pathOf(name), pathOf(), options);
      expect({ restores, warnings }, name).to.deep.equal({ restores: "identical", warnings: [] });
      expect(remainder, name).to.be.below(most * statSync(pathOf(name)).size + 700);
    }
  }

  it("comes back from every layout of TIFF that tifffile, Pillow and libtiff write", async function () {
    needProgram(this, "tiffcp", "-h");
    runPython(
      needPython(this, "numpy", "tifffile", "PIL"),
      pathOf(),
      `${PICTURES}
tifffile.imwrite("gray.tif", picture("u2", 3, 150, 170), photometric="minisblack", rowsperstrip=7)
tifffile.imwrite("big-endian.tif", picture(">i4", 2, 100, 110), byteorder=">", bigtiff=True)
tifffile.imwrite("rgb.tif", picture("u1", 150, 170, 3))
tifffile.imwrite("planar.tif", picture("u2", 3, 100, 110), photometric="rgb", planarconfig="separate")
tifffile.imwrite("tiles.tif", picture("u2", 2, 150, 170), tile=(64, 48))
tifffile.imwrite("float.tif", picture("f4", 150, 170))
tifffile.imwrite("complex.tif", picture(">c8", 70, 90), byteorder=">")
tifffile.imwrite("imagej.tif", picture("u2", 2, 3, 2, 50, 60), imagej=True, byteorder=">")
Image.fromarray(picture("?", 700, 333)).save("bits.tif")
for compression in ["tiff_lzw", "packbits"]:
    Image.fromarray(picture("u1", 300, 330)).save(f"pillow-{compression}.tif", compression=compression)
for number, (name, flags) in enumerate([
    ("gray", "-c lzw"), ("gray", "-c lzw:2 -B"), ("gray", "-c packbits"), ("gray", "-c lzw -f lsb2msb -r 1000"),
    ("gray", "-c none -f lsb2msb"), ("rgb", "-c lzw:2 -p separate"), ("rgb", "-c lzw:2"), ("rgb", "-c none -p separate"),
    ("float", "-c lzw:3"), ("bits", "-c packbits"), ("bits", "-c lzw"),
]): run("tiffcp", *flags.split(), f"{name}.tif", f"{name}-{number}.tif")`,
    );
    await expectIdenticalAndSmall(made());
  });

  it("keeps what libtiff leaves in the padding of tiles", async function () {
    needProgram(this, "tiffcp", "-h");
    runPython(
      needPython(this, "numpy", "tifffile", "PIL"),
      pathOf(),
      `${PICTURES}
tifffile.imwrite("source", picture("u2", 150, 170))
for compression in ["none", "lzw:2", "packbits"]:
    run("tiffcp", "-c", compression, "-t", "-w", 32, "-l", 32, "source", compression[:3] + ".tif")`,
    );
    await expectIdenticalAndSmall(made(), {}, 0.7);
  });

  it("comes back from NPY and NPZ in every order, with all arrays packed", async function () {
    runPython(
      needPython(this, "numpy"),
      pathOf(),
      `
np.save("plain.npy", noise("u2", 90, 100))
np.save("fortran.npy", np.asfortranarray(noise(">f8", 20, 30, 7)))
np.save("records.npy", noise([("a", ">u2"), ("b", "<f4"), ("c", ">i8", 2)], 40, 30))
np.save("scalar.npy", np.float32(3))
np.save("empty.npy", np.zeros((0, 3)))
with open("two.npy", "wb") as file: np.save(file, noise("u1", 9000)), np.save(file, np.arange(3))
np.savez("several.npz", note=np.array([{}]), a=noise("u2", 90, 100), b=np.asfortranarray(noise(">i4", 50, 60)))`,
    );
    await expectIdenticalAndSmall(made());
    await pack(pathOf("several.npz"), pathOf("several.ra"));
    expect((await info(pathOf("several.ra"))).members.map(({ name }) => name)).to.deep.equal(["a", "b"]);
    const [before, after] = await Promise.all(
      ["npz", "ra"].map((kind) => read(pathOf(`several.${kind}`), { member: "b" })),
    );
    expect(after).to.deep.equal(before);
  });

  it("comes back from a Fortran-order array that is too large to reverse in memory", async () => {
    const values = Buffer.alloc(3 * 2500 * 2300, "a text of 19 bytes.");
    const header = "{'descr': '|u1', 'fortran_order': True, 'shape': (3, 2500, 2300)}";
    writeFileSync(pathOf("large.npy"), Buffer.concat([buildNpy(header), values]));
    await expectIdenticalAndSmall(made());
  });

  it("comes back from deflate in PNG, TIFF, NPZ and gzip files", async function () {
    runPython(
      needPython(this, "numpy", "tifffile", "PIL"),
      pathOf(),
      `${PICTURES}
import gzip, io
Image.fromarray(picture("u1", 260, 270, 3)).save("rgb.png")
Image.fromarray(picture("u2", 100, 110)).save("gray.png", compress_level=9)
Image.fromarray(picture("?", 200, 1333)).save("bits.png", compress_level=1)
Image.fromarray(picture("u1", 100, 210)).save("runs.png", compress_type=3)
tifffile.imwrite("strips.tif", picture("u2", 2, 100, 110), compression="zlib", predictor=True, rowsperstrip=40)
np.savez_compressed("several.npz", a=picture("u2", 90, 100), b=np.asfortranarray(picture(">i4", 50, 60)))
with gzip.open("wrapped.npy.gz", "wb") as file: file.write((lambda b: (np.save(b, picture("u2", 90, 100)), b.getvalue())[1])(io.BytesIO()))`,
    );
    await expectIdenticalAndSmall(made());
  });

  it("comes back from LZW and PackBits, whatever choices their writer made", async () => {
    const random = seededRandom(2);
    const writers = {
      "a full table": [5, (bytes) => plainLzw(bytes, (codes) => codes === 3836)],
      "an early clear": [5, (bytes) => plainLzw(bytes, () => random() < 0.002)],
      "a late clear": [5, (bytes) => plainLzw(bytes, (codes) => codes === 3900)],
      "no end code": [5, (bytes) => plainLzw(bytes, (codes) => codes === 3838, { end: false })],
      "bytes after the end": [
        5,
        (bytes) => Buffer.concat([plainLzw(bytes, (codes) => codes === 500), Buffer.of(7, 7)]),
      ],
      "a strip that is filled up": [
        5,
        (bytes) => plainLzw(Buffer.concat([bytes, bytes.subarray(0, 99)]), (codes) => codes === 3836),
      ],
      "erratic packets": [32773, (bytes) => erraticPackBits(bytes, random)],
    };
    // The tall ones are longer than the compressors' windows.
    const sizes = [1, 30, 700].flatMap((height) => Object.keys(writers).map((name) => [name, height]));
    for (const [name, height] of [...sizes.slice(0, 14), ...sweep(sizes.slice(14, -1), 1), sizes.at(-1)]) {
      const [compression, write] = writers[name];
      let value = 0;
      const pixels = Buffer.alloc(height * 500).map(() => (value = random() < 0.4 ? value : random() * 256));
      const page = grayPage(height, 500, 0, { 259: compression, strips: [write(pixels)] });
      writeFileSync(pathOf(`${name} ${height}.tif`), buildTiff([page]));
    }
    await expectIdenticalAndSmall(made());
  });

  it("comes back from RA, darr and flat files", async () => {
    const random = seededRandom(3);
    const array = { dtype: "int16", shape: [70, 90], data: Int16Array.from({ length: 6300 }, () => random() * 999) };
    await save(pathOf("raw.ra"), { ...array, metadata: { unit: "mm" } });
    await save(
      pathOf("bits.ra"),
      { dtype: "bool", shape: [99, 777], data: new Uint8Array(99 * 777).map(() => random() * 2) },
      { bits: true },
    );
    await save(pathOf("rounded.ra"), Float64Array.from(array.data), { decimals: 1 });
    await expectIdenticalAndSmall(made());

    await save(pathOf("folder.darr"), array);
    writeFileSync(pathOf("folder.darr", "notes.txt"), "mine");
    await save(pathOf("ragged.darr"), [array.data, array.data], { ragged: true });
    await convert(pathOf("folder.darr"), pathOf("folder.darr.tar.xz"));
    writeFileSync(
      pathOf("flat.bin"),
      Buffer.concat([Buffer.from("head"), Buffer.from(array.data.buffer), Buffer.from("end")]),
    );
    const flat = { dtype: { a: "uint8", b: "int16" }, shape: [4200], offset: 4, endian: "big" };
    const cases = [
      ["folder.darr"],
      ["ragged.darr"],
      ["folder.darr.tar.xz", {}, "same content"],
      ["flat.bin", { flat }],
    ];
    for (const [name, options, promise = "identical"] of cases) {
      const { restores, remainder, warnings } = await roundTrip(pathOf(name), pathOf(), options);
      expect({ restores, warnings }, name).to.deep.equal({ restores: promise, warnings: [] });
      expect(remainder, name).to.be.below(12_600);
    }
  });
});
