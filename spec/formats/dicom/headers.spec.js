import { expect } from "chai";
import { dicom } from "../../../dist/formats/dicom/format.js";
import { convert, read } from "../../../dist/index.js";
import { WRITING_DICOM } from "../../support/dicom.js";
import { seededRandom } from "../../support/helpers.js";
import { expectAsWritten, restoringOf, useFilesFrom } from "../../support/instruments.js";

const FILES = `${WRITING_DICOM}
import struct
def item(**tags):
    result = Dataset()
    result.update(tags)
    return result
def edit(name, old, new):
    content = open("sound", "rb").read()
    assert content.count(old) == 1, name
    open(name, "wb").write(content.replace(old, new))
    expect(name, values)
def implicit(name, tag, vr, length):
    start = struct.pack("<HH", tag >> 16, tag & 0xffff)
    stated = struct.pack("<HI", 0, length) if vr in [b"OW", b"SQ"] else struct.pack("<H", length)
    edit(name, start + vr + stated, start + struct.pack("<I", length))
values = noise("u2", 200, 200)
file = write("sound", values, ProtocolName="head", ReferencedImageSequence=[item(ReferencedFrameNumber=12, PatientID="ab")])
file["ReferencedImageSequence"].is_undefined_length = True
file.save_as("sound")
implicit("implicit-text", 0x00181030, b"LO", 4)
implicit("implicit-first", 0x00080016, b"UI", 26)
implicit("implicit-rows", 0x00280010, b"US", 2)
implicit("implicit-pixels", 0x7fe00010, b"OW", 80000)
implicit("implicit-within", 0x00081160, b"IS", 2)
implicit("implicit-sequence", 0x00081140, b"SQ", 2**32 - 1)
edit("odd-vr", b"\\x08\\0\\x60\\0CS", b"\\x08\\0\\x60\\0\\0\\0")

for number, syntax in enumerate([uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian]):
    for name, tags in ["comment", dict(ImageComments="long " * 600)], ["early", dict(ImageType=["LONG"] * 600)], ["sequence", dict(LanguageCodeSequence=[item(CodeValue="en")])]:
        # An implicit file needs a UID before its long element, or nothing shows what it is.
        if name == "early": tags["SpecificCharacterSet"] = "ISO_IR 100"
        if name != "comment" and number == 0: continue
        file = write("bare", values[:4, :6], syntax, **tags)
        del file.StudyDate, file.Modality
        if name == "sequence": file["LanguageCodeSequence"].is_undefined_length = True
        file.preamble, file.file_meta = None, FileMetaDataset()
        file.save_as(f"bare-{name}-{number}")
        expect(f"bare-{name}-{number}", values[:4, :6])

frames = [item(PixelValueTransformationSequence=[item(RescaleSlope=at + 1)], PlanePositionSequence=[item(ImagePositionPatient=[0, 0, at])]) for at in range(3)]
shared = item(PixelMeasuresSequence=[item(PixelSpacing=[0.5, 0.7], SpacingBetweenSlices=1)], PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])])
os.mkdir("series")
for number, name in enumerate(["enhanced", "series/0", "series/1"]):
    frames[2].PixelValueTransformationSequence[0].RescaleSlope = 3 + number
    write(name, noise("u2", 3, 4, 6), InstanceNumber=number, SharedFunctionalGroupsSequence=[shared], PerFrameFunctionalGroupsSequence=frames)
`;

describe("DICOM's headers", () => {
  it("are not seen in numbers that only start like one", () => {
    const random = seededRandom(3);
    const counts = [8, 0, 9, 0, 10, 0, 11, 0, 12, 0];
    expect(dicom.matches({ bytes: new Uint8Array(Int32Array.from(counts).buffer) })).to.equal(false);
    for (let round = 0; round < 2000; round++) {
      const bytes = new Uint8Array(Uint16Array.from({ length: 512 }, (_, at) => (at ? random() * 4096 : 8)).buffer);
      expect(dicom.matches({ bytes })).to.equal(false);
    }
  });

  describe("with pydicom", () => {
    const path = useFilesFrom("pydicom", FILES);
    const tagsOf = async (name, options) => (await read(path(name), { onWarning() {}, ...options })).metadata.dicom;

    it("are read with an implicit element among explicit ones, and with no preamble before a long one", async () => {
      expect(await expectAsWritten(path)).to.equal(14);
      for (const name of ["text", "first", "rows", "pixels", "within", "sequence"])
        expect(await tagsOf(`implicit-${name}`), name).to.deep.equal(await tagsOf("sound"));
      expect(await restoringOf(path, ["implicit-within", "bare-comment-0"])).to.equal("identical");
    });

    it("keep of an enhanced file's groups what stays true", async () => {
      const scaled = (...slopes) =>
        slopes.map((RescaleSlope) => ({ PixelValueTransformationSequence: [{ RescaleSlope }] }));
      const whole = await tagsOf("enhanced");
      expect(await tagsOf("enhanced", { slice: "1:, 1:3, 2:" })).to.deep.include({
        SharedFunctionalGroupsSequence: whole.SharedFunctionalGroupsSequence,
        PerFrameFunctionalGroupsSequence: scaled(2, 3),
      });
      expect(await tagsOf("enhanced", { slice: "::2, ::2" })).to.deep.include({
        SharedFunctionalGroupsSequence: [{ PixelMeasuresSequence: [{}] }],
        PerFrameFunctionalGroupsSequence: scaled(1, 3),
      });
      const one = await tagsOf("enhanced", { slice: "2" });
      expect(one.PerFrameFunctionalGroupsSequence).to.deep.equal(whole.PerFrameFunctionalGroupsSequence.slice(2));
      const { perSlice } = await tagsOf("series", { slice: ":, 1:, 1:" });
      expect(perSlice.PerFrameFunctionalGroupsSequence).to.deep.equal([scaled(2, 4), scaled(2, 5)]);
      await convert(path("enhanced"), path("turned.ra"), { transpose: true });
      expect((await tagsOf("turned.ra")).PerFrameFunctionalGroupsSequence).to.deep.equal(scaled(1, 2, 3));
    });
  });
});
