import { expect } from "chai";
import { gzipSync, zipSync } from "fflate";
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { convert, info, pack, read, save } from "../../dist/index.js";
import { rawarray } from "../support/command-line.js";
import { expectError, useScratch } from "../support/helpers.js";
import { buildTiff, grayPage } from "../support/pictures.js";

const SOFTWARE = 305;
const PAGE_NAME = 285;
const PIXEL_SCALE = 33550;

describe("frames and planes on their way out", () => {
  const at = useScratch();
  const page = (number) =>
    grayPage(2, 3, number, { [SOFTWARE]: "scope", [PAGE_NAME]: `t${number}`, [PIXEL_SCALE]: [5, 5, 0] });
  const tagsOf = async (...path) => (await info(at(...path))).metadata.tiff;

  function writeFolder(...numbers) {
    mkdirSync(at("in"));
    for (const number of numbers) writeFileSync(at("in", `µ ${number}.TIF`), buildTiff([page(number)]));
  }

  it("gives a packed folder back with each frame's name, values and tags", async () => {
    writeFolder(1, 2, 10);
    await pack(at("in"), at("movie.ra"));
    const warnings = [];
    await convert(at("movie.ra"), `${at("out")}/`, { verify: true, onWarning: (text) => warnings.push(text) });
    expect(warnings).to.deep.equal([]);
    expect(readdirSync(at("out"))).to.have.members(readdirSync(at("in")));
    for (const name of readdirSync(at("in")))
      expect(await read(at("out", name))).to.deep.equal(await read(at("in", name)));
    await convert(at("movie.ra"), at("last.tif"), { slice: -1 });
    expect(await tagsOf("last.tif")).to.deep.equal(await tagsOf("in", "µ 10.TIF"));
  });

  it("numbers frames that have no names, or names that would leave the folder", async () => {
    const data = Uint8Array.from({ length: 11 * 30 }, (_, index) => index);
    await save(`${at("plain")}/`, data, { shape: [11, 5, 6] });
    expect(readdirSync(at("plain"))).to.include.members(["frame00.tif", "frame10.tif"]);
    expect((await read(at("plain"))).data).to.deep.equal(data);
    for (const [number, frames] of [
      ["a.tif", "../b.tif"],
      ["a.tif", "A.TIF"],
      ["a.tif", ".."],
    ].entries()) {
      await save(`${at(`odd${number}`)}/`, data.subarray(0, 60), { shape: [2, 5, 6], metadata: { frames } });
      expect(readdirSync(at(`odd${number}`))).to.have.members(["frame0.tif", "frame1.tif"]);
    }
    expect(existsSync(at("b.tif"))).to.equal(false);
  });

  it("leaves an existing folder alone, and nothing behind when a frame cannot be written", async () => {
    writeFolder(1);
    const stack = (frames) => ({
      dtype: "float32",
      shape: [2, 1, 1],
      data: Float32Array.of(1, 2),
      metadata: { frames },
    });
    await expectError(() => save(`${at("in")}/`, stack(null), { overwrite: true }), "EXISTS", /new folder/);
    await expectError(() => save(`${at("out")}/`, stack(["a.tif", "b.png"])), "UNSUPPORTED", /out.b\.png: PNG cannot/);
    await expectError(() => save(`${at("out")}/`, [[1, 2]]), "UNSUPPORTED", /holds a stack/);
    expect(readdirSync(at())).to.deep.equal(["in"]);
  });

  it("refuses frames that were rounded from different types", async () => {
    mkdirSync(at("in"));
    await save(at("in", "1.ra"), Float32Array.of(1.5, 2e6), { decimals: 3 });
    await save(at("in", "2.ra"), Float64Array.of(1.5, 123456789.123), { decimals: 3 });
    await expectError(() => read(at("in")), "MISMATCH", /for float64 .* for float32/);
  });

  it("gives each frame its trailing bytes back", async () => {
    mkdirSync(at("in"));
    for (const name of ["1.ra", "2.ra"]) {
      await save(at("in", name), Uint8Array.of(1, 2));
      appendFileSync(at("in", name), `notes on ${name}`);
    }
    await pack(at("in"), at("movie.ra"));
    await convert(at("movie.ra"), `${at("out")}/`);
    expect(readFileSync(at("out", "2.ra"))).to.deep.equal(readFileSync(at("in", "2.ra")));
  });

  it("writes no frame in a format that it did not have, unless its name says so", async () => {
    await save(at("a.npy"), [[1, 2]]);
    const npy = readFileSync(at("a.npy"));
    for (const [name, bytes, back] of [
      ["1.npz", zipSync({ "a.npy": npy }), "1.npy"],
      ["1.dat", npy, "1.dat"],
    ]) {
      mkdirSync(at(`in ${name}`));
      writeFileSync(at(`in ${name}`, name), bytes);
      await convert(at(`in ${name}`), `${at(`out ${name}`)}/`);
      expect(readFileSync(at(`out ${name}`, back))).to.deep.equal(npy);
    }
  });

  it("reads compressed frames, unless they lie beside plain ones", async () => {
    mkdirSync(at("in"));
    for (const number of [2, 10]) writeFileSync(at("in", `${number}.tif.gz`), gzipSync(buildTiff([page(number)])));
    await convert(at("in"), `${at("out")}/`);
    expect([...new Set((await read(at("out"))).data), ...readdirSync(at("out"))]).to.deep.equal([
      2,
      10,
      "10.tif",
      "2.tif",
    ]);
    writeFileSync(at("in", "2.tif"), buildTiff([page(2)]));
    expect((await read(at("in"))).metadata.frames).to.deep.equal(["2.tif"]);
  });

  it("checks an export whose names sort in another order, and says that they do", async () => {
    writeFolder(1, 2);
    const warnings = [];
    await convert(at("in"), `${at("out")}/`, { slice: "::-1", verify: true, onWarning: (text) => warnings.push(text) });
    expect(warnings.join()).to.match(/another order/);
    expect(await read(at("out"))).to.deep.equal(await read(at("in")));
  });

  it("does not advise cutting every file of a recording down to the last one's whole pages", async () => {
    mkdirSync(at("in"));
    writeFileSync(at("in", "1.tif"), buildTiff([0, 1].map(page)));
    writeFileSync(at("in", "2.tif"), buildTiff([2, 3].map(page)).subarray(0, -1));
    await expectError(() => read(at("in")), "TRUNCATED", /2\.tif: .*--pages 0:1.* this file alone/);
  });

  it("joins the files of one recording, down to a last file of one page", async () => {
    mkdirSync(at("in"));
    [[0, 1, 2], [3, 4, 5], [6]].forEach((numbers, part) =>
      writeFileSync(at("in", `${part}.tif`), buildTiff(numbers.map(page))),
    );
    await convert(at("in"), at("part.tif"), { slice: "2:" });
    const { shape, data, metadata } = await read(at("part.tif"));
    expect([shape, [...new Set(data)]]).to.deep.equal([
      [5, 2, 3],
      [2, 3, 4, 5, 6],
    ]);
    expect(metadata.tiff).to.have.property("modelPixelScale");
  });

  it("does not take archives beside their frames for more frames", async () => {
    writeFolder(1, 2);
    await pack(at("in", "µ 1.TIF"), at("in", "µ 1.ra"));
    await expectError(() => read(at("in")), "MISMATCH", /is tiff, but "µ 1\.ra" is ra/);
    expect((await rawarray("verify", at("in"))).stdout).to.match(/µ 1\.ra: ok/);
  });

  it("keeps the pixel size of whole planes, but no tag in which the pages differ", async () => {
    writeFileSync(at("stack.tif"), buildTiff([0, 1, 2].map(page)));
    for (const [slice, isKept] of Object.entries({
      1: true,
      "::-2": true,
      "1,:,1:": false,
      ":,0": false,
      "1,::-1": false,
    })) {
      await convert(at("stack.tif"), at("part.ra"), { slice, overwrite: true });
      await convert(at("part.ra"), at("part.tif"), { overwrite: true });
      const tags = await tagsOf("part.tif");
      expect(
        ["software", "modelPixelScale", "pageName"].map((key) => key in tags),
        slice,
      ).to.deep.equal([true, isKept, false]);
    }
  });
});
