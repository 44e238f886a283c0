import { expect } from "chai";
import fc from "fast-check";
import { mkdirSync, writeFileSync } from "node:fs";
import { deflateSync } from "node:zlib";
import { openTiff } from "../../../dist/formats/tiff/reader.js";
import { writeTiff } from "../../../dist/formats/tiff/writer.js";
import { convert, verify } from "../../../dist/index.js";
import { useScratch } from "../../support/helpers.js";
import { buildTiff, grayPage, readWith, writeWith } from "../../support/pictures.js";
import { sweepSize } from "../../support/sweep.js";

const KEYS = { 270: "description", 306: "dateTime", 65000: "tag65000" };

async function tagsOfPage(file, page) {
  const { tiff } = (await readWith(openTiff, file, { pages: `${page}` })).metadata;
  return Object.values(KEYS).map((key) => tiff[key]);
}

describe("a TIFF's pages", () => {
  const at = useScratch();

  it("each get their own tags back and no others, or none where the limit cut them off", async () => {
    const tags = fc.dictionary(fc.constantFrom(...Object.keys(KEYS)), fc.constantFrom("first value", "second value"));
    const property = fc.asyncProperty(
      fc.array(tags, { minLength: 2, maxLength: 5 }),
      fc.boolean(),
      async (pages, isCut) => {
        const file = buildTiff(pages.map((own) => grayPage(1, 5, 0, own)));
        const { bytes } = await writeWith(
          writeTiff,
          await readWith(openTiff, file, isCut ? { limits: { maxMetadataBytes: 100 } } : {}),
        );
        for (const [page, own] of pages.entries()) {
          const found = await tagsOfPage(bytes, page);
          expect(found).to.deep.equal(
            Object.keys(KEYS).map((tag, index) => (isCut && !found[index] ? undefined : own[tag])),
          );
        }
      },
    );
    await fc.assert(property, { seed: 1, numRuns: sweepSize(60, 15) });
  });

  it("do not get the first page's time when several files become one", async () => {
    mkdirSync(at("in"));
    for (const name of ["1.tif", "2.tif"])
      writeFileSync(at("in", name), buildTiff(["start", name].map((time) => grayPage(5, 5, 0, { 306: time }))));
    await convert(at("in"), at("out.tif"));
    expect(await tagsOfPage(at("out.tif"), 3)).to.deep.equal([undefined, undefined, undefined]);
  });

  it("that are whole can be read as the error says, wherever a recording is cut", async () => {
    const pages = [1, 2, 3].map((value) => grayPage(2, 2, value, { 306: `at ${value} o'clock` }));
    const stack = {
      dtype: "uint8",
      shape: [3, 2, 5],
      values: Buffer.from([1, 2, 3].flatMap((value) => Array(10).fill(value))),
    };
    const metadata = { tiff: { shape: stack.shape, dtype: "uint8", samples: 1, description: "ImageJ=1\nimages=3\n" } };
    const withThumbnails = pages.flatMap((page) => [page, grayPage(1, 1, 9, { 254: 1 })]);
    for (const file of [
      buildTiff(pages),
      buildTiff(withThumbnails),
      (await writeWith(writeTiff, { ...stack, metadata })).bytes,
    ]) {
      const counts = [];
      for (let length = 8; length < file.length - 8; length += 3) {
        const cut = file.subarray(0, length);
        const error = await readWith(openTiff, cut).then(
          () => undefined,
          (thrown) => thrown,
        );
        const [, count, choice] = /(\d) pages? \w+ whole.* --pages (\S+)/.exec(error?.message) ?? [];
        if (error) expect(error.code).to.equal("TRUNCATED");
        if (error && !choice) continue;
        const { values } = await readWith(openTiff, cut, { pages: choice });
        expect([...new Set(values)], `cut at ${length}`).to.deep.equal([1, 2, 3].slice(0, count ?? 3));
        counts.push(Number(count ?? 3));
      }
      expect(counts).to.include.members([1, 2]).and.deep.equal(counts.toSorted());
    }
  });

  it("are all verified, whatever their shapes", async () => {
    const strip = deflateSync(Buffer.of(1, 2, 3, 4));
    const file = () =>
      buildTiff([grayPage(1, 5, 0), grayPage(2, 2, 0, { 259: 8, 278: 1, strips: [deflateSync("ab"), strip] })]);
    expect((await verify(file())).problems.join()).to.match(/page 1, strip 1/);
    expect((await verify(buildTiff([grayPage(1, 5, 0), grayPage(2, 2, 0)]))).ok).to.equal(true);
  });

  it("keep OME-XML only while the array is all of them", async () => {
    const image = (page) =>
      `<Pixels DimensionOrder="XYZCT" SizeX="5" SizeY="1" SizeZ="1" SizeC="1" SizeT="1"><TiffData IFD="${page}"/></Pixels>`;
    const file = buildTiff([grayPage(1, 5, 0, { 270: `<OME>${image(1)}${image(0)}</OME>` }), grayPage(1, 5, 1)]);
    for (const [pages, isKept] of [
      [undefined, true],
      ["0", false],
      ["0,0", false],
    ]) {
      const { bytes } = await writeWith(writeTiff, await readWith(openTiff, file, { pages }));
      expect(bytes.includes("<OME>"), pages).to.equal(isKept);
    }
  });

  it("export as before from an archive that holds them in the file's order", async () => {
    const description =
      '<OME><Pixels DimensionOrder="XYZCT" SizeX="5" SizeY="1" SizeZ="2" SizeC="1" SizeT="1"><TiffData IFD="1"/><TiffData IFD="0" FirstZ="1"/></Pixels></OME>';
    const array = { dtype: "uint8", shape: [2, 1, 5], values: Buffer.from("aaaaabbbbb") };
    const tiff = { shape: array.shape, dtype: "uint8", samples: 1, description, software: "scope", tag65000: "first" };
    const { bytes } = await writeWith(writeTiff, { ...array, metadata: { tiff } });
    const second = await readWith(openTiff, bytes, { pages: "1" });
    expect([bytes.includes("<OME>"), `${second.values}`]).to.deep.equal([false, "bbbbb"]);
    expect(second.metadata.tiff).to.include({ software: "scope" }).and.not.have.property("tag65000");
  });
});
