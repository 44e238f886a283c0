import { expect } from "chai";
import { describeForeignFormat } from "../../dist/formats/foreign.js";

const head = (text, offset = 0) => Buffer.concat([Buffer.alloc(offset), Buffer.from(text, "latin1")]);

describe("describeForeignFormat", () => {
  it("names a format by its content, whatever the file is called, with a way in", () => {
    const heads = {
      JPEG: head("\xff\xd8\xff\xe0"),
      MATLAB: head("MATLAB 5.0"),
      NRRD: head("NRRD0004"),
      HDF5: head("\x89HDF\r\n\x1a\n"),
    };
    for (const [format, bytes] of Object.entries(heads)) {
      expect(describeForeignFormat(bytes, "scan.bmp")).to.match(new RegExp(`^is an? ${format} .*numpy\\.save`));
    }
  });

  it("goes by the name where the content does not tell", () => {
    expect(describeForeignFormat(head("\x1f\x8b"), "BRAIN.H5")).to.match(/HDF5/);
  });

  it("has nothing to say of other files", () => {
    expect(describeForeignFormat(head("hello"), "notes.txt")).to.equal(undefined);
  });
});
