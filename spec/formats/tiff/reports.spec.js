// The files of shared/reports and shared/originals/tiff, each against what its expected.json says.
import { expect } from "chai";
import { readFileSync, statSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { convert, info, pack, read } from "../../../dist/index.js";
import { expectError, sha256, useScratch } from "../../support/helpers.js";
import { needPython, needShared, SHARED } from "../../support/needs.js";
import { runPython } from "../../support/pictures.js";

const report = (name) => `${SHARED}reports/${name}`;
const expectedIn = (folder) => JSON.parse(readFileSync(`${SHARED}${folder}/expected.json`, "utf8"));
const factsOf = ({ dtype, shape, data }) => ({
  dtype,
  shape,
  sha256: sha256(new Uint8Array(data.buffer, data.byteOffset, data.byteLength)),
});

async function warningsOf(call) {
  const warnings = [];
  await call({ onWarning: (message) => warnings.push(message) });
  return warnings.join("\n");
}

describe("files that people reported", () => {
  const at = useScratch();
  before(function () {
    needShared(this);
  });

  async function exported(name, output = "out.tif", options) {
    await pack(report(name), at("a.ra"), { overwrite: true, ...options });
    const warnings = await warningsOf((listen) =>
      convert(at("a.ra"), `${at()}/${output}`, { ...listen, verify: true }),
    );
    return { warnings, tags: (await info(at(output))).metadata.tiff };
  }

  it("have the values that other programs read", async () => {
    for (const folder of ["reports", "originals"]) {
      const cases = Object.entries(expectedIn(folder)).filter(
        ([name, { dtype }]) => dtype && (folder === "reports" || name.startsWith("tiff/")),
      );
      expect(cases.length).to.be.above(6);
      for (const [name, { dtype, shape, sha256 }] of cases) {
        const array = await read(`${SHARED}${folder}/${name}`, name.startsWith("cut-") ? { pages: "0:9" } : {});
        expect(factsOf(array), name).to.deep.equal({ dtype, shape, sha256 });
      }
    }
  });

  it("say how to read a recording that crashed", async () => {
    for (const name of ["cut-dangling-directory.tif", "cut-in-last-pixels.tif"])
      await expectError(() => read(report(name)), "TRUNCATED", /9 pages are whole.*--pages 0:9/);
  });

  it("warn of what is in doubt, and of nothing else", async () => {
    for (const [name, pattern] of Object.entries({
      "frames-two-channels-gap": /two counters.*t1_ch2 is missing/,
      "gdal-24-bit.tif": /byte order of 24-bit samples/,
      "scan-header-block.tif": /not kept: 16 bytes .* at byte 16/,
      "frames-signed": /^$/,
      "frames-last-part-short": /^$/,
      "numeric-private-tags.tif": /^$/,
      "ome-planes-out-of-order.ome.tif": /^$/,
      "bytecount-zero.tif": /^$/,
    })) {
      expect(await warningsOf((listen) => read(report(name), listen)), name).to.match(pattern);
    }
  });

  it("keep the geo-reference of a file in Zstandard", async () => {
    const { tags } = await exported("dem-zstd.tif");
    expect([tags.gdalNoData, ...tags.modelTiepoint.slice(3, 5)]).to.deep.equal(["-9999", 500000, 4100000]);
    expect(tags.geoKeyDirectory).to.include(32633);
  });

  it("keep the bytes of Latin-1 text, and private numbers", async () => {
    await exported("latin1-unit.tif");
    expect(readFileSync(at("out.tif"), "latin1").match(/.?\xb5m/g))
      .to.have.length(2)
      .and.not.include("\xc2\xb5m");
    const { tags } = await exported("numeric-private-tags.tif", "numbers.tif");
    expect([tags.tag65009, tags.tag65010]).to.deep.equal([{ float64: [0.1687] }, { float64: [0.1687] }]);
  });

  it("export as OME files that tifffile reads as it reads their sources", async function () {
    const python = needPython(this, "numpy", "tifffile");
    const sources = {
      "two.tif": "ome-two-images.ome.tif",
      "order.tif": "ome-planes-out-of-order.ome.tif",
      "one.tif": "ome-fileset",
      "set/": "ome-fileset",
      "manager.tif": "../originals/tiff/micro-manager.ome.tif",
    };
    for (const [output, name] of Object.entries(sources)) {
      await exported(name, output);
      expect(factsOf(await read(at(output))), output).to.deep.equal(factsOf(await read(report(name))));
    }
    expect((await info(at("order.tif"))).metadata.tiff.axes).to.equal("TCYX");
    const pairs = Object.entries(sources).map(([output, name]) => [
      output.replace("/", "/cells_C1.ome.tif"),
      report(name.replace("fileset", "fileset/cells_C0.ome.tif")),
    ]);
    const seen = runPython(
      python,
      at(),
      `
import tifffile, hashlib, logging, re
logging.disable() # It looks for the Micro-Manager stack under its first name.
def facts(name):
    file = tifffile.TiffFile(name)
    series = [[each.axes, each.shape, hashlib.sha256(each.asarray().tobytes()).hexdigest()] for each in file._series_ome()]
    return [series, re.findall('(?:PhysicalSizeX| Name)="[^"]*"', file.ome_metadata)]
print(json.dumps([[facts(name) for name in pair] for pair in ${JSON.stringify(pairs)}]))`,
    );
    JSON.parse(seen).forEach(([ours, source], index) => expect(ours, pairs[index][0]).to.deep.equal(source));
  });

  it("give no page the time of another", async function () {
    const python = needPython(this, "numpy", "tifffile");
    await exported("per-page-text.tif", "whole.tif");
    expect(statSync(at("a.ra")).size).to.be.below(gzipSync(readFileSync(report("per-page-text.tif"))).length);
    await exported("per-page-text.tif", "cut.tif", { limits: { maxMetadataBytes: 100_000 } });
    const script = `
import tifffile
print(json.dumps([[page.tags.valueof(306) for page in tifffile.TiffFile(name).pages] for name in ["${report("per-page-text.tif")}", "whole.tif", "cut.tif"]]))`;
    const [source, whole, cut] = JSON.parse(runPython(python, at(), script));
    const kept = cut.indexOf(null);
    expect([whole, kept > 1]).to.deep.equal([source, true]);
    expect(cut).to.deep.equal(source.map((time, page) => (page < kept ? time : null)));
  });

  it("export shared tags once, and say that the instrument's header is gone", async () => {
    const { warnings, tags } = await exported("scan-header-block.tif");
    expect(statSync(at("out.tif")).size).to.be.below(1.05 * statSync(report("scan-header-block.tif")).size);
    expect(tags.software).to.have.length(14237);
    expect(warnings).to.match(/only the original file has: .* at byte 16/);
  });

  it("export a recording in parts as the same parts", async () => {
    await exported("frames-last-part-short", "parts/");
    for (const name of ["run_00001.tif", "run_00003.tif"])
      expect(await read(at("parts", name))).to.deep.equal(await read(report(`frames-last-part-short/${name}`)));
  });

  it("list mixed pages as members, with the JPEG as Pillow decodes it", async function () {
    const path = `${SHARED}originals/tiff/mixed-pages.tif`;
    const script = `
import tifffile, hashlib, PIL.Image
print(*(hashlib.sha256(each.tobytes()).hexdigest() for each in [PIL.Image.open("${path}"), tifffile.imread("${path}", key=1)]))`;
    const hashes = runPython(needPython(this, "numpy", "tifffile", "PIL"), at(), script)
      .trim()
      .split(" ");
    await expectError(() => read(path), "MISMATCH", /page0, page1 with --member/);
    for (const [page, hash] of hashes.entries())
      expect(factsOf(await read(path, { member: `page${page}` })).sha256).to.equal(hash);
  });
});
