// Any range of an original, and any one of an archive's files, is what the file itself has there.
import { expect } from "chai";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { pack } from "../../dist/index.js";
import { readBytes } from "../../dist/io/source.js";
import { withInput } from "../../dist/ops/input/open-input.js";
import { filesIn, readListing } from "../../dist/originals/listing.js";
import { Originals } from "../../dist/originals/ranges.js";
import { drain } from "../../dist/stream/bytes/pieces.js";
import { expectError, seededRandom, sha256, useScratch } from "../support/helpers.js";
import { needProgram, needPython } from "../support/needs.js";
import { contentOf } from "../support/originals.js";
import { runPython } from "../support/pictures.js";

describe("a range of an original", () => {
  const pathOf = useScratch();

  /** `work` also gets the boxes that have been read so far. */
  function withOriginals(archive, work) {
    return withInput(archive, { onWarning() {} }, async (reader) => {
      const boxes = [];
      const watched = { ...reader, readBox: (box) => (boxes.push(box), reader.readBox(box)) };
      const listing = await readListing(reader, {});
      const originals = new Originals(watched, listing, {});
      return work(originals, filesIn(listing.entries), boxes).finally(() => originals.close());
    });
  }

  async function packed(name) {
    await pack(pathOf(name), pathOf(`${name}.ra`), { codec: "fast", exact: true, onWarning() {} });
    return pathOf(`${name}.ra`);
  }

  async function expectRanges(name) {
    const random = seededRandom(7);
    await withOriginals(await packed(name), async (originals, files) => {
      for (const entry of files.toReversed()) {
        const expected = (entry.content ? contentOf : readFileSync)(pathOf(entry.path));
        const source = originals.open(entry);
        const ranges = Array.from({ length: 30 }, () => {
          const start = Math.floor(random() * expected.length);
          return [start, Math.min(expected.length, start + Math.floor(2 ** (random() * 17)))];
        });
        ranges.push([expected.length - 1, expected.length], [0, expected.length], [5, 5]);
        const found = await Promise.all(ranges.map(([start, end]) => readBytes(source, start, end - start)));
        for (const [number, range] of ranges.entries())
          expect(expected.subarray(...range).equals(found[number]), `${entry.path} at ${range}`).to.equal(true);
        const pieces = [];
        for await (const piece of originals.bytes(entry)) pieces.push(Buffer.from(piece));
        expect(Buffer.concat(pieces).equals(expected), entry.path).to.equal(true);
      }
    });
  }

  it("is right in every layout", async function () {
    needProgram(this, "tiffcp", "-h");
    runPython(
      needPython(this, "numpy", "tifffile", "PIL"),
      pathOf(),
      `
import tifffile, gzip
from PIL import Image
tifffile.imwrite("gray.tif", noise("u2", 3, 150, 170), photometric="minisblack", rowsperstrip=7)
tifffile.imwrite("big-endian.tif", noise(">i4", 40, 20, 30), byteorder=">", photometric="minisblack", contiguous=False)
tifffile.imwrite("planar.tif", noise("u2", 3, 100, 110), photometric="rgb", planarconfig="separate")
tifffile.imwrite("float.tif", noise("f4", 150, 170))
Image.fromarray(noise("?", 700, 333)).save("bits.tif")
Image.fromarray(noise("u1", 200, 230, 3)).save("picture.png")
for number, (name, flags) in enumerate([
    ("gray", "-c lzw:2 -B"), ("gray", "-c packbits"), ("gray", "-c zip -r 20"), ("gray", "-c none -t -w 32 -l 48"),
    ("gray", "-c none -f lsb2msb"), ("float", "-c lzw:3"),
]): run("tiffcp", *flags.split(), f"{name}.tif", f"{name}-{number}.tif")
np.save("fortran.npy", np.asfortranarray(noise(">f8", 20, 30, 7)))
np.save("one.npy", np.array(7, ">u4"))
np.savez("several.npz", **{f"a{n}": noise("u2", 30, 40 + n) for n in range(7)})
np.savez_compressed("deflated.npz", a=noise("u1", 1500, 1500), b=noise("u2", 30, 40))
with gzip.open("wrapped.npy.gz", "wb") as file: np.save(file, noise("u2", 90, 100))`,
    );
    for (const name of readdirSync(pathOf()).filter((each) => each.includes("."))) await expectRanges(name);
  });

  it("is right in the archives of earlier releases, whose compressed parts do not say how long they are", async () => {
    const golden = fileURLToPath(new URL("../golden/", import.meta.url));
    const names = readdirSync(golden, { recursive: true }).filter((name) => /original.*\.ra$/.test(name));
    expect(names).not.to.be.empty;
    for (const name of names) {
      await withOriginals(golden + name, async (originals, files) => {
        for (const entry of files) {
          const source = originals.open(entry);
          const pieces = [];
          for (let end = source.size; end > 0; end -= 397)
            pieces.unshift(await readBytes(source, Math.max(0, end - 397), Math.min(end, 397)));
          expect(sha256(Buffer.concat(pieces)), name).to.equal((entry.content ?? entry).sha256);
        }
      });
    }
  });

  function writeFrames(context) {
    mkdirSync(pathOf("frames"));
    const script = `
import tifffile
for n in range(6): tifffile.imwrite(f"frames/{n}.tif", noise("u2", 60, 70), description="x" * n)`;
    runPython(needPython(context, "numpy", "tifffile"), pathOf(), script);
  }

  it("is right in each file of a series", async function () {
    writeFrames(this);
    await expectRanges("frames");
  });

  it("reads no values but its own, and nor does one file of a series", async function () {
    writeFrames(this);
    await withOriginals(await packed("frames"), async (originals, files, boxes) => {
      await drain(originals.bytes(files[4]));
      expect(boxes.splice(0)).to.deep.equal([{ start: [4, 0, 0], shape: [1, 60, 70] }]);
      await readBytes(originals.open(files[2]), files[2].size - 20, 20);
      expect(boxes).to.deep.equal([{ start: [2, 59, 60], shape: [1, 1, 10] }]);
    });
  });

  it("fails each time that it touches a damaged chunk, also within a compressed part", async function () {
    runPython(
      needPython(this, "numpy"),
      pathOf(),
      `a = noise("u2", 300, 300); np.save("a.npy", a); np.savez_compressed("a.npz", a)`,
    );
    for (const name of ["a.npy", "a.npz"]) {
      const bytes = readFileSync(await packed(name));
      bytes[50000] ^= 1;
      writeFileSync(pathOf("damaged.ra"), bytes);
      await withOriginals(pathOf("damaged.ra"), async (originals, [entry]) => {
        for (let again = 0; again < 2; again++)
          await expectError(() => readBytes(originals.open(entry), 9000, 10), "CORRUPT", /chunk/);
      });
    }
  });
});
