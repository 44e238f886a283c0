import { expect } from "chai";
import { readFileSync } from "node:fs";
import { encodeRa, read, slice } from "../../../dist/index.js";
import { expectError } from "../../support/helpers.js";
import { expectAsWritten, itReadsOriginals, readAll, restoringOf, useFilesFrom } from "../../support/instruments.js";

const FILES = `
import mrcfile, struct
def write(name, values, extended=None):
    with mrcfile.new(name, values) as file:
        file.voxel_size = 1.5
        if extended is not None: file.set_extended_header(extended)
    expect(name, mrcfile.read(name))
def edit(name, origin, values, *patches, data=None):
    content = bytearray(open(origin, "rb").read())
    for at, part in patches: content[at:at + len(part)] = part
    open(name, "wb").write(content if data is None else content[:1024] + data)
    expect(name, values)
word = lambda *numbers: struct.pack("<%di" % len(numbers), *numbers)
for order, ending in ["<", "le"], [">", "be"]:
    for code in "i1", "i2", "u2", "f2", "f4", "c8": write(f"{code}-{ending}.mrc", noise(order + code, 3, 4, 5))
write("image.mrc", noise("i2", 4, 5))
write("volumes.mrc", noise("i2", 2, 3, 4, 5))
write("extended.mrc", noise("f4", 3, 4, 5), np.arange(101, dtype="u1"))
write("symmetry.map", noise("f4", 3, 4, 5), np.array(["X,Y,Z".ljust(80), "-X,Y,-Z".ljust(80)], "S80"))
signed = mrcfile.read("i1-le.mrc")
edit("imod-unsigned.mrc", "i1-le.mrc", signed.view("u1"), (152, word(1146047817, 0)))
edit("imod-signed.mrc", "i1-le.mrc", signed, (152, word(1146047817, 1)))
for ending in "le", "be": edit(f"old-{ending}.mrc", f"i2-{ending}.mrc", mrcfile.read(f"i2-{ending}.mrc"), (208, bytes(8)))
edit("wrong-stamp.mrc", "i2-be.mrc", mrcfile.read("i2-be.mrc"), (212, b"DD"))
pairs, colours, halves = noise("i2", 3, 4, 5, 2), noise("u1", 3, 4, 5, 3), noise("u1", 3, 4, 6) & 15
edit("pairs.mrc", "i2-le.mrc", pairs, (12, word(3)), data=pairs.tobytes())
edit("colours.mrc", "i2-le.mrc", colours, (12, word(16)), data=colours.tobytes())
edit("halves.mrc", "i2-le.mrc", halves[..., :5], (12, word(101)), data=(halves[..., ::2] | halves[..., 1::2] << 4).tobytes())
for name, extremes, code in ["high", (0, 255), "u1"], ["mostly-high", (-3, 200), "u1"], ["mostly-low", (-100, 130), "i1"], ["low", (0, 127), "i1"]:
    edit(f"range-{name}.mrc", "i1-le.mrc", signed.view(code), (76, struct.pack("<2f", *extremes)), (108, word(0)))
edit("flag-over-range.mrc", "range-high.mrc", signed, (152, word(1146047817, 1)))
counts = np.stack([signed & 15, signed >> 4 & 15], -1).reshape(3, 4, 10).view("u1")
edit("serialem.mrc", "i1-le.mrc", counts, (152, word(1146047817, 16)))
edit("flag-without-stamp.mrc", "i1-le.mrc", signed, (152, word(0, 16)))
edit("label-on-small.mrc", "i1-le.mrc", signed, (224, b"4 bits packed"))
`;

describe("MRC", () => {
  itReadsOriginals("mrc");

  it("does not claim another format's file whose values spell its mark", async () => {
    const data = new Uint8Array(Buffer.from("MAP ".repeat(300)));
    expect((await read(encodeRa({ dtype: "uint8", shape: [1200], data }, { codec: "raw" }))).data).to.deep.equal(data);
  });

  describe("as mrcfile writes it", () => {
    const path = useFilesFrom("mrcfile", FILES);

    it("reads every mode and byte order, with or without the mark", async () => {
      expect(await expectAsWritten(path)).to.equal(32);
    });

    it("gives the header as metadata, and says what it leaves out", async () => {
      const { metadata, warnings } = await readAll(path("symmetry.map"));
      expect(metadata.mrc).to.deep.include({ mode: 2, voxelSize: [1.5, 1.5, 1.5], symmetry: ["X,Y,Z", "-X,Y,-Z"] });
      expect(metadata.mrc.labels[0]).to.match(/^Created by mrcfile/);
      expect(warnings).to.be.empty;
      expect((await readAll(path("extended.mrc"))).warnings.join()).to.match(/extended header of 101 bytes/);
    });

    it("doubles the width of SerialEM's 4-bit frames, by their flag or by their label and size", async () => {
      const { mrc } = (await read(path("serialem.mrc"))).metadata;
      expect(mrc).to.deep.include({ sampling: [10, 4, 3], voxelSize: [1.5, 1.5, 1.5] });
      const frame = Buffer.alloc(1024 + 3838 * 7420, 0x21);
      readFileSync(path("label-on-small.mrc")).copy(frame, 0, 0, 1024);
      frame.set(new Uint8Array(Int32Array.of(3838, 7420, 1).buffer));
      expect([...(await read(frame, { slice: "0, -1, 7673:" })).data]).to.deep.equal([2, 1, 2]);
      await expectError(() => read(readFileSync(path("serialem.mrc")).fill(17, 156, 157)), "UNSUPPORTED", /signed/);
    });

    it("keeps of a slice's metadata only what is true", async () => {
      const keysOf = async (part) => Object.keys((await read(path("f4-le.mrc"), { slice: part })).metadata.mrc);
      expect(await keysOf([slice(1, 3)])).to.have.members([
        "mode",
        "cellAngles",
        "voxelSize",
        "axisOrder",
        "version",
        "labels",
      ]);
      expect(await keysOf([slice(0, 3, 2)])).to.have.members(["mode", "version", "labels"]);
    });

    it("comes back from an archive", async () => {
      expect(
        await restoringOf(path, ["c8-be.mrc", "extended.mrc", "halves.mrc", "serialem.mrc", "pairs.mrc"]),
      ).to.equal("identical");
    });

    it("names what is wrong", async () => {
      const bytes = readFileSync(path("f4-le.mrc"));
      await expectError(() => read(bytes.subarray(0, -1)), "TRUNCATED");
      await expectError(() => read(bytes.fill(7, 12, 13)), "UNSUPPORTED", /mode 7/);
    });
  });
});
