import { expect } from "chai";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { pack, read } from "../../../dist/index.js";
import { WRITING_DICOM } from "../../support/dicom.js";
import { seededRandom } from "../../support/helpers.js";
import { expectAsWritten, readAll, restoringOf, useFilesFrom } from "../../support/instruments.js";
import { losslessJpeg } from "../../support/lossless-jpeg.js";
import { needProgram } from "../../support/needs.js";

const ENCAPSULATING = `${WRITING_DICOM}
import struct
from pydicom.encaps import generate_pixel_data_frame
def encapsulate(name, file, fragments, offsets=(), syntax=None):
    item = lambda content: b"\\xfe\\xff\\x00\\xe0" + struct.pack("<I", len(content) + len(content) % 2) + content + bytes(len(content) % 2)
    file.PixelData = item(struct.pack(f"<{len(offsets)}I", *offsets)) + b"".join(map(item, fragments))
    file["PixelData"].is_undefined_length, file["PixelData"].VR = True, "OB"
    if syntax: file.file_meta.TransferSyntaxUID = syntax
    file.save_as(name)
`;

const UNUSED_BITS = `${ENCAPSULATING}
def stored(values, count, shift, filling):
    unsigned = values.dtype.str.replace("i", "u")
    used = np.array((2**count - 1) << shift, unsigned)
    moved = values.view(unsigned) << np.array(shift, unsigned)
    return {"sign": moved, "zeros": moved & used, "noise": moved & used | noise(unsigned, *values.shape) & ~used}[filling].view(values.dtype)
syntaxes = [uid.ImplicitVRLittleEndian, uid.ExplicitVRBigEndian, uid.DeflatedExplicitVRLittleEndian]
for code, count, shift in ["i2", 12, 0], ["u2", 12, 0], ["i2", 12, 4], ["u2", 10, 3], ["i1", 6, 1], ["u4", 31, 0], ["i4", 24, 2], ["i8", 40, 3]:
    for filling, syntax in zip(["zeros", "noise", "sign"], syntaxes):
        values = noise(code, 2, 6, 8) >> np.array(8 * int(code[1]) - count, code)
        name = f"{code}-{count}-{shift}-{filling}.dcm"
        write(name, stored(values, count, shift, filling), syntax, BitsStored=count, HighBit=count + shift - 1)
        expect(name, values)
    syntaxes.append(syntaxes.pop(0))
values = noise("i2", 6, 8) >> 4
for name, high in ["low", 3], ["high", 16], ["none", None]:
    write(name + ".dcm", values & 4095, BitsStored=12, HighBit=high)
    expect(name + ".dcm", values)
for shift in 0, 4: write(f"plain-{shift}", stored(values, 12, shift, "noise"), BitsStored=12, HighBit=11 + shift)
expect("plain-0", values), expect("plain-4", values)
os.mkdir("series")
for at, filling in enumerate(["zeros", "sign", "noise"]): write(f"series/{at}", stored(values, 12, 0, filling), BitsStored=12, HighBit=11, InstanceNumber=at)
expect("series", [values] * 3)
air = random.normal(0, 30, (256, 256)).astype("i2")
write("all-bits", air)
for filling, shift in ["sign", 0], ["zeros", 0], ["zeros", 2]: write(f"air-{filling}-{shift}", stored(air, 12, shift, filling), BitsStored=12, HighBit=11 + shift)
`;

describe("DICOM's pixels", () => {
  describe("with unused bits", () => {
    const path = useFilesFrom("pydicom", UNUSED_BITS);

    it("are read by BitsStored and HighBit, whatever the other bits hold", async () => {
      expect(await expectAsWritten(path)).to.equal(30);
    });

    it("are read so in every compression, and as DCMTK shows them", async function () {
      needProgram(this, "dcmcjpls");
      path.run(`${WRITING_DICOM}
for shift in 0, 4:
    # DCMTK is told that all bits count, so that it keeps them.
    run("cp", f"plain-{shift}", "whole"), run("dcmodify", "-m", "BitsStored=16", "-m", "HighBit=15", "whole")
    for program in "dcmcrle", "dcmcjpeg", "dcmcjpls":
        run(program, "whole", f"{program}-{shift}"), run("dcmodify", "-m", "BitsStored=12", "-m", f"HighBit={11 + shift}", f"{program}-{shift}")
    run("dcm2pnm", "+opn", 12, f"plain-{shift}", f"shown-{shift}")`);
      for (const shift of [0, 4]) {
        const shown = readFileSync(path(`shown-${shift}`), "latin1")
          .trim()
          .split(/\s+/)
          .slice(4);
        for (const name of ["plain", "dcmcrle", "dcmcjpeg", "dcmcjpls"]) {
          const { data } = await read(path(`${name}-${shift}`), { onWarning() {} });
          expect([...data], `${name}-${shift}`).to.deep.equal(shown.map((level) => level - 2048));
        }
      }
    });

    it("are said to hold data only where they do", async () => {
      const lossesOf = async (name) => (await readAll(path(name))).warnings.filter((text) => /BitsStored/.test(text));
      for (const kind of ["i2-12-0", "u2-10-3", "i4-24-2", "u4-31-0", "i8-40-3"]) {
        const counts = [];
        for (const filling of ["zeros", "sign", "noise"])
          counts.push((await lossesOf(`${kind}-${filling}.dcm`)).length);
        expect(counts, kind).to.deep.equal([0, 0, 1]);
      }
    });

    it("come back with the original", async () => {
      const kinds = ["i2-12-0", "u2-12-0", "i2-12-4", "u2-10-3", "i1-6-1", "u4-31-0", "i4-24-2", "i8-40-3"];
      const names = kinds.flatMap((kind) => ["zeros", "sign", "noise"].map((filling) => `${kind}-${filling}.dcm`));
      expect(await restoringOf(path, [...names, "series"])).to.equal("identical");
    });

    it("cost next to nothing where they are zeros or the sign", async () => {
      const sizeOf = (name) => pack(path(name), path(`${name}.ra`)).then(() => statSync(path(`${name}.ra`)).size);
      const least = await sizeOf("all-bits");
      for (const name of ["air-sign-0", "air-zeros-0", "air-zeros-2"])
        expect(await sizeOf(name), name).to.be.below(least + 100);
    });
  });

  describe("in frames that the header does not count", () => {
    const path = useFilesFrom("pydicom", "");

    it("are all read, with a warning, however they are stored", async function () {
      needProgram(this, "dcmcjpls");
      path.run(`${ENCAPSULATING}
values = noise("u2", 3, 6, 8)
write("plain", values)
for count in None, 0, 1, 2:
    file = write(f"plain-{count}", values, NumberOfFrames=count)
    expect(f"plain-{count}", values)
odd, pairs = noise("u1", 3, 5, 7), noise("u1", 3, 4, 3, 4)
write("odd-1", odd, NumberOfFrames=1), expect("odd-1", odd)
colours = pairs[..., [0, 2, 3, 1, 2, 3]].reshape(3, 4, 6, 3)
write("pairs-1", colours, data=pairs.tobytes(), samples=3, PhotometricInterpretation="YBR_FULL_422", NumberOfFrames=1), expect("pairs-1", colours)
write("padded", values[0], data=values[0].tobytes() + bytes(10)), expect("padded", values[0])
for program in "dcmcrle", "dcmcjpeg", "dcmcjpls":
    run(program, "plain", "packed")
    file = pydicom.dcmread("packed")
    frames = list(generate_pixel_data_frame(file.PixelData, 3))
    halves = [half for frame in frames for half in [frame[:70], frame[70:]]]
    for name, count, fragments, offsets in [["whole", 1, frames, []], ["halves", 2, halves, []], ["short-table", 1, frames, [0]], ["no-count", None, halves, []],
            ["empty-last", 3, [*frames, b""], []], ["empty-first", 3, [b"", *frames], [8, 16 + len(frames[0]), 24 + len(frames[0] + frames[1])]]]:
        file.NumberOfFrames = count
        encapsulate(f"{program}-{name}", file, fragments, offsets)
        expect(f"{program}-{name}", values)`);
      expect(await expectAsWritten(path)).to.equal(25);
      const warningsOf = async (name) => (await readAll(path(name))).warnings.join();
      expect(await warningsOf("dcmcjpeg-halves")).to.match(/holds 3 frames, though its NumberOfFrames is 2/);
      expect(await warningsOf("plain-None")).to.match(/holds 3 frames, though it has no NumberOfFrames/);
      expect(await warningsOf("dcmcrle-empty-last")).to.equal("");
      expect(await restoringOf(path, ["plain-1", "odd-1"])).to.equal("identical");
    });
  });

  describe("in lossless JPEG", () => {
    const path = useFilesFrom("pydicom", "");
    const expectAsDcmtk = async (name) => {
      const { data } = await read(path(name));
      expect(Buffer.from(data.buffer).equals(readFileSync(path(`${name}.values`))), name).to.equal(true);
      return data;
    };
    const DECODING = `${ENCAPSULATING}
def decode(name):
    run("dcmdjpeg", "+cn", "+px", name, "decoded")
    open(name + ".values", "wb").write(pydicom.dcmread("decoded").PixelData)
`;

    it("are what DCMTK decodes, for every precision, predictor, point transform and restart interval", async function () {
      needProgram(this, "dcmdjpeg");
      const random = seededRandom(7);
      const files = [];
      for (let bits = 2; bits <= 16; bits++) {
        for (const samples of [1, 3]) {
          const file = { name: `${bits}-${samples}`, bits, samples, frames: [], numbers: [] };
          for (let frame = 0; frame < 7 * 16; frame++) {
            const pointTransform = Math.floor(frame / 7) % bits;
            // The extremes give the differences that wrap around.
            const draw = () => Math.floor((random() < 0.3 ? Math.round(random()) / 2 : random()) * 2 ** bits);
            const numbers = Array.from({ length: 40 * samples }, () => (draw() >> pointTransform) << pointTransform);
            const settings = { predictor: 1 + (frame % 7), restartRows: frame % 11, hasScanEach: frame % 3 === 0 };
            const stream = losslessJpeg(numbers, { height: 10, width: 4, samples, bits, pointTransform, ...settings });
            file.frames.push(Buffer.from(stream).toString("hex"));
            file.numbers.push(...numbers);
          }
          files.push(file);
        }
      }
      writeFileSync(path("streams.json"), JSON.stringify(files));
      path.run(`${DECODING}
for each in json.load(open("streams.json")):
    name, bits, samples, frames = each["name"], each["bits"], each["samples"], each["frames"]
    blank = np.zeros((len(frames), 10, 4, 3)[:3 + (samples > 1)], "u2" if bits > 8 else "u1")
    encapsulate(name, write(name, blank, samples=samples, BitsStored=bits, HighBit=bits - 1), map(bytes.fromhex, frames), syntax="1.2.840.10008.1.2.4.57")
    decode(name)`);
      for (const { name, numbers } of files)
        expect((await expectAsDcmtk(name)).join() === numbers.join(), name).to.equal(true);
    });

    it("are what DCMTK decodes of its own streams, whose codes it fits to each picture", async function () {
      needProgram(this, "dcmcjpeg");
      path.run(`${DECODING}
write("signed", noise("i2", 40, 50) >> random.integers(0, 16, (40, 50)).astype("i2"))
write("colour", noise("u1", 20, 30, 3), samples=3)
for predictor in range(1, 8):
    for name in "signed", "colour":
        run("dcmcjpeg", "+el", "+sv", predictor, "+pt", predictor % 3, name, f"{name}-{predictor}")
        decode(f"{name}-{predictor}")`);
      for (let predictor = 1; predictor <= 7; predictor++)
        for (const name of ["signed", "colour"]) await expectAsDcmtk(`${name}-${predictor}`);
    });
  });
});
