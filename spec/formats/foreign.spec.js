import { expect } from "chai";
import { describeForeignFormat } from "../../dist/formats/foreign.js";

const head = (text, offset = 0) => Buffer.concat([Buffer.alloc(offset), Buffer.from(text, "latin1")]);

describe("describeForeignFormat", () => {
  it("names a format by its content, whatever the file is called, with a way in", () => {
    const heads = {
      JPEG: head("\xff\xd8\xff\xe0"),
      DICOM: head("DICM", 128),
      FITS: head("SIMPLE  =    T"),
      NIfTI: head("n+1\0", 344),
      HDF5: head("\x89HDF\r\n\x1a\n"),
    };
    for (const [format, bytes] of Object.entries(heads)) {
      expect(describeForeignFormat(bytes, "scan.bmp")).to.match(new RegExp(`^is an? ${format} .*numpy\\.save`));
    }
  });

  it("goes by the name where gzip hides the content", () => {
    expect(describeForeignFormat(head("\x1f\x8b"), "BRAIN.NII.GZ")).to.match(/NIfTI/);
  });

  it("has nothing to say of other files", () => {
    expect(describeForeignFormat(head("hello"), "notes.txt")).to.equal(undefined);
  });
});
