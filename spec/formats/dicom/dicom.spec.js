import { expect } from "chai";
import { readFileSync, writeFileSync } from "node:fs";
import { FORMATS } from "../../../dist/formats/all.js";
import { dicom } from "../../../dist/formats/dicom/format.js";
import { encodeRa, preview, read, slice } from "../../../dist/index.js";
import { localFolder } from "../../../dist/io/fs/file-source.js";
import { WRITING_DICOM } from "../../support/dicom.js";
import { expectError } from "../../support/helpers.js";
import { expectAsWritten, itReadsOriginals, readAll, restoringOf, useFilesFrom } from "../../support/instruments.js";
import { needProgram } from "../../support/needs.js";
import { roundTrip } from "../../support/originals.js";

const FILES = `${WRITING_DICOM}
def case(name, values, *args, **tags):
    file = write(name, values, *args, **tags)
    assert np.array_equal(pydicom.dcmread(name).pixel_array, values), name
    expect(name, values)
    return file
for number, syntax in enumerate([uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian, uid.DeflatedExplicitVRLittleEndian]):
    for code in "u1", "i1", "u2", "i2", "u4", "f4", "f8": case(f"{code}-{number}.dcm", noise(code, 3, 5, 7), syntax)
    colours = noise("u2", 2, 5, 7, 3)
    planes = colours.transpose(0, 3, 1, 2).astype(">u2" if number == 2 else "<u2").tobytes()
    case(f"planar-{number}.dcm", colours, syntax, planes, 3, PlanarConfiguration=1)
    file = case(f"bare-{number}.dcm", noise("i2", 5, 7) >> 4, syntax, BitsStored=12, HighBit=11)
    if number < 3:
        file.preamble, file.file_meta = None, FileMetaDataset()
        file.save_as(f"bare-{number}.dcm")
bits = noise("u1", 3, 5, 7) & 1
case("bits.dcm", bits, data=np.packbits(bits, bitorder="little").tobytes(), BitsAllocated=1, BitsStored=1)
pairs = noise("u1", 4, 3, 4)
case("pairs.dcm", pairs[..., [0, 2, 3, 1, 2, 3]].reshape(4, 6, 3), data=pairs.tobytes(), samples=3, PhotometricInterpretation="YBR_FULL_422")
file = case("rle.dcm", noise("u2", 2, 9, 31, 3) >> 14, samples=3)
file.compress(uid.RLELossless)
file.save_as("rle.dcm")
file = case("wide.dcm", noise("u1", 4, 6))
file.add_new(0x00091001, "UV", 2**63)
file.add_new(0x00091002, "OB", bytes(2**20 + 2))
file.ReferencedImageSequence = [Dataset() for _ in range(900)]
file["ReferencedImageSequence"].is_undefined_length = True
for item in file.ReferencedImageSequence: item.ReferencedFrameNumber, item.is_undefined_length_sequence_item = 4, True
file.save_as("wide.dcm")
write("signed.dcm", noise("i2", 2, 40, 50) >> 4, BitsStored=12, HighBit=11)
write("white.dcm", np.array([[0, 9], [9, 9]], "u1"), PhotometricInterpretation="MONOCHROME1")
write("ybr.dcm", np.array([[[76, 85, 255], [0, 128, 128]], [[255, 128, 128]] * 2], "u1"), samples=3, PhotometricInterpretation="YBR_FULL")
tables = {f"{colour}PaletteColorLookupTable{part}": value for colour, level in [("Red", 255), ("Green", 128), ("Blue", 0)]
    for part, value in [("Descriptor", [2, 0, 16]), ("Data", bytes([0, 0, 0, level]))]}
write("palette.dcm", np.array([[0, 1], [1, 1]], "u1"), uid.ImplicitVRLittleEndian, PhotometricInterpretation="PALETTE COLOR", **tables)
write("short.dcm", noise("u1", 4, 6), Rows=5)
write("uncounted.dcm", noise("u1", 3, 4, 6), NumberOfFrames=1, Rows=5)
for number, (sets, name) in enumerate(json.loads(NAMES)): write(f"name-{number}.dcm", bits, SpecificCharacterSet=sets, PatientName=name)

def series(folder, volume, depths, number=2, directions=(0, 1, 0, 0, 0, -1), prefix=""):
    os.makedirs(folder, exist_ok=True)
    for at, depth in enumerate(depths):
        write(f"{folder}/{prefix}{at * 3 % 7}", volume[at], SeriesInstanceUID=f"1.{number}", SeriesNumber=number, InstanceNumber=9 - at,
            ImageOrientationPatient=list(directions), ImagePositionPatient=[-depth, 5, 5], PixelSpacing=[0.5, 0.5], RescaleSlope=at + 1)
volume, other = noise("i2", 5, 4, 6), noise("u1", 2, 3, 3)
for folder in "one", "several", "damaged": series(folder, volume, [-4, -2, 0, 2, 4])
open("one/notes.txt", "w").write("a note")
shutil.copy(pydicom.data.get_testdata_file("DICOMDIR"), "one")
open("one/3.gz", "wb").write(gzip.compress(open("one/3", "rb").read()))
os.remove("one/3")
series("several", other, [0, 1], 10, prefix="b")
series("several", volume, [0], directions=(1, 0, 0, 0, 1, 0), prefix="a")
series("gap", volume, [0, 2, 4, 8, 10])
series("repeated", volume, [0, 0, 2, 2])
for name, values in ["one", volume], ["several", volume], ["several#10", other], ["several#2,2", volume[:1]], ["repeated", volume[[1, 0, 3, 2]]]:
    expect(name, values)
`;
const NAMES = [
  ["ISO_IR 100", "Buc^Jérôme"],
  ["ISO_IR 144", "Иванов^Иван"],
  ["ISO_IR 192", "Wang^XiaoDong=王^小東"],
  ["GB18030", "Wang^XiaoDong=王^小东"],
  [["", "ISO 2022 IR 87"], "Yamada^Tarou=山田^太郎=やまだ^たろう"],
  [["", "ISO 2022 IR 149"], "Hong^Gildong=洪^吉洞=홍^길동"],
];

describe("DICOM", () => {
  itReadsOriginals("dicom");

  it("does not claim an array whose values spell its mark", async () => {
    const data = new Uint8Array(Buffer.from("DICM\x02\0\0\0".repeat(40)));
    expect((await read(encodeRa({ dtype: "uint8", shape: [320], data }, { codec: "raw" }))).data).to.deep.equal(data);
  });

  describe("with pydicom", () => {
    const path = useFilesFrom("pydicom", `NAMES = ${JSON.stringify(JSON.stringify(NAMES))}\n${FILES}`);
    const tagsOf = async (name, options) => (await read(path(name), options)).metadata.dicom;

    it("reads every syntax and kind of pixel, and folders in spatial order", async () => {
      expect(await expectAsWritten(path)).to.equal(45);
    });

    it("reads signed frames that DCMTK compressed and cut into fragments", async function () {
      needProgram(this, "dcmcjpls");
      path.run(`
run("dcmcjpls", "+fs", 1, "-ot", "signed.dcm", "ls.dcm")
run("dcmcjpeg", "+fs", 1, "signed.dcm", "lossless.dcm")
run("dcmcrle", "signed.dcm", "runs.dcm")`);
      const { data } = await read(path("signed.dcm"));
      for (const name of ["ls", "lossless", "runs"])
        expect((await read(path(`${name}.dcm`))).data, name).to.deep.equal(data);
    });

    it("gives the header by keyword, in its character set", async () => {
      for (const [number, [, name]] of NAMES.entries())
        expect((await tagsOf(`name-${number}.dcm`)).PatientName).to.equal(name);
      expect(await tagsOf("i2-0.dcm")).to.deep.include({
        Modality: "CT",
        Rows: 5,
        NumberOfFrames: 3,
        StudyDate: "20200101",
      });
      const wide = await tagsOf("wide.dcm");
      expect(wide).to.deep.include({ "(0009,1001)": 2n ** 63n, omitted: ["(0009,1002)"] });
      expect(wide.ReferencedImageSequence).to.deep.equal(new Array(900).fill({ ReferencedFrameNumber: 4 }));
    });

    it("holds a series' shared tags once, and the others as lists that follow a slice", async () => {
      const whole = await tagsOf("one");
      expect(whole).to.deep.include({ Modality: "CT", PixelSpacing: [0.5, 0.5], files: ["0", "3.gz", "6", "2", "5"] });
      expect(whole.perSlice).to.have.keys(
        "MediaStorageSOPInstanceUID",
        "SOPInstanceUID",
        "InstanceNumber",
        "ImagePositionPatient",
        "RescaleSlope",
      );
      expect((await tagsOf("one", { slice: [slice(null, null, -2)] })).perSlice.RescaleSlope).to.deep.equal([5, 3, 1]);
      expect(await tagsOf("one", { slice: [1] })).to.deep.include({
        RescaleSlope: 2,
        ImagePositionPatient: [2, 5, 5],
        Rows: 4,
      });
      const cropped = await tagsOf("one", { slice: [1, slice(1, 3)] });
      expect(cropped).to.include.keys("PixelSpacing").and.not.to.have.any.keys("ImagePositionPatient", "Rows");
      expect(await tagsOf("one", { slice: [1, slice(0, 4, 2)] })).not.to.have.any.keys(
        "PixelSpacing",
        "ImageOrientationPatient",
      );
      const { warnings, metadata } = await readAll(path("gap"), { limits: { maxMetadataBytes: 2000 } });
      expect(warnings.join()).to.match(/SOPInstanceUID.* not in the metadata/);
      expect(metadata.dicom.perSlice.RescaleSlope).to.deep.equal([1, 2, 3, 4, 5]);
    });

    it("says when the order is in doubt, and what else a folder holds", async () => {
      const warningsOf = async (name) => (await readAll(path(name))).warnings.map((text) => text.replace(/^.*?: /, ""));
      expect(await warningsOf("one")).to.deep.equal(["left out what is not a DICOM image: DICOMDIR, notes.txt"]);
      expect((await warningsOf("gap")).join()).to.match(/"6" and "2" are 4 mm apart, where most slices are 2 mm/);
      expect((await warningsOf("repeated")).join()).to.match(/same position/);
      expect((await warningsOf("several")).join()).to.match(/"2,2", "10"/);
    });

    it("groups a tree's files by series", async () => {
      const groups = await dicom.groupSeries(
        localFolder(path()),
        ["gap/0", "short.dcm", "several/b0", "gap/3", "one/DICOMDIR"],
        { formats: FORMATS },
      );
      expect(groups).to.deep.equal([["gap/0", "gap/3"], ["several/b0"]]);
    });

    it("is shown in the colours that it means", async () => {
      const shown = async (name) => [...(await read(await preview(path(name)))).data];
      expect(await shown("white.dcm")).to.deep.equal([255, 0, 0, 0]);
      expect((await shown("palette.dcm")).slice(0, 6)).to.deep.equal([0, 0, 0, 255, 128, 0]);
      expect((await shown("ybr.dcm")).slice(0, 3)).to.deep.equal([254, 0, 0]);
    });

    it("comes back from an archive", async () => {
      const names = ["u2-0", "f4-2", "i2-3", "planar-2", "bits", "pairs", "wide", "rle"].map((name) => `${name}.dcm`);
      expect(await restoringOf(path, [...names, "one", "several"])).to.equal("identical");
    });

    it("sends planar pixels through the codec, and not into the remainder", async () => {
      const { remainder } = await roundTrip(path("planar-2.dcm"), path());
      expect(remainder).to.be.below(readFileSync(path("planar-2.dcm")).length - 300);
    });

    it("names what is wrong", async () => {
      await expectError(() => read(path("short.dcm")), "CORRUPT", /24 bytes, where its header calls for 30/);
      await expectError(() => read(path("uncounted.dcm")), "CORRUPT", /more frames/);
      await expectError(() => read(path("one/DICOMDIR")), "UNSUPPORTED", /without an image.*folder/);
      await expectError(() => read(path("several"), { member: "3" }), "INVALID_ARGUMENT", /"2", "2,2", "10"/);
      writeFileSync(path("damaged/3"), readFileSync(path("damaged/3")).subarray(0, -1));
      await expectError(() => read(path("damaged")), "TRUNCATED", /damaged.3: is cut short/);
    });
  });
});
