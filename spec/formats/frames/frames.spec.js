import { expect } from "chai";
import { mkdirSync, writeFileSync } from "node:fs";
import { sortNaturally } from "../../../dist/formats/frames/order.js";
import { openFrames } from "../../../dist/formats/frames/reader.js";
import { FORMATS } from "../../../dist/formats/all.js";
import { localFolder } from "../../../dist/io/fs/file-source.js";
import { collect, expectedFixtures, expectError, fixturePath, sha256, useScratch } from "../../support/helpers.js";
import { needShared } from "../../support/needs.js";
import { buildTiff, expectWindows, grayPage } from "../../support/pictures.js";

describe("a folder of frames", () => {
  const scratch = useScratch();
  const frame = (value, tags) => buildTiff([grayPage(1, 2, value, tags)]);

  async function openWith(files, options) {
    for (const [name, bytes] of Object.entries(files)) writeFileSync(scratch(name), bytes);
    const warnings = [];
    const reader = await openFrames(localFolder(scratch()), {
      formats: FORMATS,
      onWarning: (text) => warnings.push(text),
      ...options,
    });
    return { reader, warnings, metadata: reader.header.metadata };
  }

  it("reads the shared fixture", async function () {
    needShared(this);
    const reader = await openFrames(localFolder(fixturePath("tiff/frames")), { formats: FORMATS });
    const values = await collect(reader);
    const { dtype, shape } = reader.header;
    expect({ dtype, shape, sha256: sha256(values) }).to.deep.equal(expectedFixtures("tiff/frames")[0][1]);
    await expectWindows(reader, values);
  });

  it("sorts names as a person would", () => {
    const names = [
      "a.tif",
      "a 1.tif",
      "a02.tif",
      "a2.tif",
      "A3.tif",
      "a10.tif",
      "a10_z9.tif",
      "a10_z10.tif",
      "a99999999999999999998.tif",
      "a99999999999999999999.tif",
      "b1.tif",
    ];
    expect(sortNaturally(names.toReversed())).to.deep.equal(names);
  });

  it("skips litter in silence and other files with a word", async () => {
    mkdirSync(scratch("results"));
    const litter = { "Thumbs.db": "x", ".DS_Store": "x", "._f2.tif": "x" };
    const { reader, warnings, metadata } = await openWith({
      "f10.TIF": frame(10),
      f2: frame(2),
      "notes.txt": "x",
      ...litter,
    });
    expect([metadata.frames, [...(await collect(reader))]]).to.deep.equal([
      ["f2", "f10.TIF"],
      [2, 2, 10, 10],
    ]);
    expect(warnings.join()).to.match(/frame: notes\.txt, results$/);
  });

  it("keeps shared tags once and the others by frame", async () => {
    const files = Object.fromEntries(
      ["t=0", "t=0", "t=2"].map((text, index) => [`${index}.tif`, frame(0, { 270: text, 271: "Maker", 34665: 8 })]),
    );
    const { metadata, warnings } = await openWith(files);
    expect(metadata.tiff).to.include({ make: "Maker" }).and.not.have.property("description");
    expect(metadata.frameMetadata).to.deep.equal(
      ["t=0", "t=0", "t=2"].map((description) => ({ tiff: { description } })),
    );
    expect(warnings).to.have.length(1);
    expect((await openWith({}, { limits: { maxMetadataBytes: 100 } })).warnings.join()).to.match(
      /from "1\.tif" on is not kept/,
    );
  });

  it("names a frame that differs, is damaged or changes", async () => {
    const { reader } = await openWith({ "1.tif": frame(1), "2.tif": frame(2) });
    await expectError(
      () => openWith({ "2.tif": frame(2, { 339: 2 }) }),
      "MISMATCH",
      /"2\.tif" is int8 \[1, 2\], but "1\.tif" is uint8/,
    );
    await expectError(() => collect(reader), "CHANGED", /2\.tif/);
    await expectError(() => openWith({ "2.tif": "" }), "UNKNOWN_FORMAT", /2\.tif/);
  });

  it("says what a folder without frames holds", async () => {
    await expectError(() => openWith({}), "UNKNOWN_FORMAT", /no TIFF/);
    await expectError(() => openWith({ IM1: "NRRD0004" }), "UNSUPPORTED", /"IM1" is a NRRD file/);
  });
});
