import { expect } from "chai";
import { readFileSync } from "node:fs";
import { convert, encodeRa, preview, read, save, slice } from "../../../dist/index.js";
import { expectError } from "../../support/helpers.js";
import { expectAsWritten, itReadsOriginals, readAll, restoringOf, useFilesFrom } from "../../support/instruments.js";
import { needProgram } from "../../support/needs.js";
import { roundTrip } from "../../support/originals.js";

const CODES = ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"];
const FILES = `
from astropy.io import fits
def as_astropy_reads(name):
    values = np.array(fits.getdata(name))
    if values.dtype.kind == "f": values[np.isnan(values)] = np.nan
    expect(name, values)
def compress(name, values, **settings):
    fits.CompImageHDU(values, **settings).writeto(name)
    as_astropy_reads(name)
for code in ${JSON.stringify(CODES)}:
    values = noise(code, 3, 4, 5)
    fits.writeto(code + ".fits", values)
    expect(code + ".fits", values)
sky = random.normal(100, 9, (2, 110, 101))
sky[0, :3] = 0
holed = sky.copy()
holed[1, 50, 5:9], holed[1, 60, 3] = np.nan, 0
for method in "RICE_1", "GZIP_1", "GZIP_2":
    for code in "u1", "i2", "u2", "i4":
        compress(f"{method}-{code}.fz", sky[:, :21].astype(code), compression_type=method, tile_size=[40, 8, 2])
        compress(f"{method}-{code}-noise.fz", noise(code, 3, 70), compression_type=method)
    for dither in -1, 1, 2:
        compress(f"{method}-dither{dither}.fz", sky[0, :9].astype("f4"), compression_type=method, quantize_method=dither, dither_seed=9998)
compress("one-tile.fz", sky, tile_size=[101, 110, 2], quantize_method=1, dither_seed=10000)
compress("exact.fz", sky[0, :9], compression_type="GZIP_2", quantize_level=0)
fits.writeto("holed.fits", holed.astype("f4"))
fits.CompImageHDU(sky[0].astype("i2"), compression_type="HCOMPRESS_1").writeto("hcompress.fz")

table = fits.BinTableHDU.from_columns([fits.Column("a", "PJ()", array=[[1], [2] * 900])], name="EVENTS")
chips = [fits.ImageHDU(noise("u2", 4, 5), name="SCI", ver=1), fits.ImageHDU(noise("f4", 2, 3), name="SCI", ver=2)]
units = fits.HDUList([fits.PrimaryHDU(header=fits.Header({"TELESCOP": "HST"})), table, *chips, fits.ImageHDU(noise("u1", 7))])
units.writeto("units.fits")
for member, unit in ["", 2], ["#SCI,2", 3], ["#3", 3], ["#4", 4]: expect("units.fits" + member, fits.getdata("units.fits", unit))
table.writeto("table.fits")

image = fits.PrimaryHDU(np.arange(120, dtype="i2").reshape(4, 5, 6))
image.header.update(OBJECT=("M13's core", "the target"), EXPTIME=30.0, TINY=1e-30, BIG=2**62 + 1, FLAG=False, NONE=None, Z=1.5 - 2j,
    LONG="it's long, " * 20 + "end", DATAMAX=119, BLANK=7, CTYPE1="RA---TAN", CTYPE2="DEC--TAN", CTYPE3="FREQ", CRPIX1=2.5, CRPIX2=3.0,
    CRVAL1=250.0, CRVAL2=36.0, CRVAL3=1e9, CDELT1=-0.01, CDELT2=0.01, CDELT3=1e6, BSCALE=0.5, BZERO=10.0)
image.header["HIERARCH ESO DET CHIP NAME"] = "left"
for line in "first", "second = 2", "first": image.header.add_history(line)
image.header.add_comment("a remark")
image.writeto("cards.fits")

plate = dict(PLTRAH=3, PLTRAM=10, PLTRAS=5.5, PLTDECSN="+", PLTDECD=20, PLTDECM=15, PLTDECS=7.5, PLTSCALE=67.0, XPIXELSZ=25.0, YPIXELSZ=25.0,
    CNPIX1=7000, CNPIX2=3000, PLATEID="A1", **{f"PPO{n}": 175000.0 * (n % 3 == 0) for n in range(1, 7)},
    **{f"AMD{axis}{n}": {1: 67.0, 2: 0.1, 4: 1e-4}.get(n, 0.0) for axis in "XY" for n in range(1, 21)})
fits.writeto("plate.fits", noise("i2", 12, 16), fits.Header(plate))
placed = dict(CTYPE1="RA---TAN", CTYPE2="DEC--TAN", CRPIX1=2.0, CRPIX2=3.0, CRVAL1=9.0, CRVAL2=8.0, CDELT1=0.1, CDELT2=0.1)
cube = {key + version: value for version in ["", "A"] for key, value in dict(placed, CTYPE3="FREQ", CRPIX3=1.0, CRVAL3=1e9, CDELT3=1e6).items()}
fits.writeto("cube.fits", noise("i2", 3, 4, 5), fits.Header(dict(cube, NOTE="long " * 30)))
from astropy import wcs
warped = wcs.WCS(fits.Header(placed))
warped.cpdis1 = warped.cpdis2 = wcs.DistortionLookupTable(np.ones((2, 2), "f4"), (1, 1), (1, 1), (1, 1))
tables = warped.to_fits()
tables[0].data = noise("i2", 4, 5)
tables.writeto("tables.fits")
for name, data in ["heir", noise("u2", 2, 2)], ["heir-of-empty", None]:
    first = fits.PrimaryHDU(data, fits.Header(dict(placed, TELESCOP="HST", FILTER="first")))
    fits.HDUList([first, fits.ImageHDU(noise("i2", 4, 5), fits.Header(dict(INHERIT=True, FILTER="own")), "SCI")]).writeto(name + ".fits")
`;

describe("FITS", () => {
  itReadsOriginals("fits");

  it("is shown with its first row lowest", async () => {
    const array = { dtype: "uint8", shape: [2, 2], data: Uint8Array.of(0, 0, 255, 255), metadata: { fits: {} } };
    expect([...(await read(await preview(encodeRa(array)))).data]).to.deep.equal([255, 255, 0, 0]);
  });

  describe("with Astropy", () => {
    const path = useFilesFrom("astropy", FILES);

    it("reads every type, tiling and member as Astropy does", async () => {
      expect(await expectAsWritten(path)).to.equal(49);
    });

    it("reads fpack's rounded floats, with their holes, as Astropy does", async function () {
      needProgram(this, "fpack", "-V");
      path.run(`
from astropy.io import fits
for name, flags in ["rice", []], ["zeros", ["-qz", 4]], ["gzip", ["-g2", "-t", "30,30"]]:
    run("fpack", *flags, "-O", name + ".fz", "holed.fits")
    # Astropy 5.2 takes fpack's holes for numbers.
    holed = fits.getdata("holed.fits")
    fits.writeto(name + ".back", np.where(np.isnan(holed), holed, fits.getdata(name + ".fz")))
run("fpack", "-d", "-O", "plain.fz", "f4.fits")`);
      expect((await read(path("plain.fz"))).data).to.deep.equal((await read(path("f4.fits"))).data);
      for (const name of ["rice", "zeros", "gzip"]) {
        const ours = await read(path(`${name}.fz`));
        const theirs = await read(path(`${name}.back`));
        expect(ours.data.filter(Number.isNaN), name).to.have.length(4);
        expect(
          ours.data.every((value, at) => Object.is(value, theirs.data[at])),
          name,
        ).to.equal(true);
      }
    });

    it("gives the cards as metadata, and leaves the scale there", async () => {
      const { data, metadata } = await read(path("cards.fits"));
      expect(data[119]).to.equal(119);
      expect(metadata.fits).to.deep.include({
        OBJECT: "M13's core",
        EXPTIME: 30,
        TINY: 1e-30,
        BIG: 2n ** 62n + 1n,
        FLAG: false,
        NONE: null,
        Z: { re: 1.5, im: -2 },
        LONG: `${"it's long, ".repeat(20)}end`,
        "ESO DET CHIP NAME": "left",
        BSCALE: 0.5,
        BZERO: 10,
        HISTORY: ["first", "second = 2", "first"],
        COMMENT: ["a remark"],
        comments: { OBJECT: "the target" },
      });
      expect((await read(path("u2.fits"))).metadata.fits).to.deep.equal({ dtype: "uint16", shape: [3, 4, 5] });
    });

    it("names the other units, and what it cannot read", async () => {
      const { reader, metadata, warnings } = await readAll(path("units.fits"));
      expect(reader.members.map(({ name }) => name)).to.deep.equal(["EVENTS", "SCI,1", "SCI,2", "4"]);
      expect(metadata.fits.primary).to.deep.equal({ TELESCOP: "HST" });
      expect(warnings.join()).to.match(/not "SCI,2", "4".*"EVENTS" is a table/);
      await expectError(() => read(path("units.fits"), { member: "events" }), "UNSUPPORTED", /is a table/);
      await expectError(() => read(path("units.fits"), { member: "ERR" }), "INVALID_ARGUMENT", /"SCI,1"/);
      await expectError(() => read(path("table.fits")), "UNSUPPORTED", /no image.*is a table/);
      await expectError(() => read(path("hcompress.fz")), "UNSUPPORTED", /HCOMPRESS_1.*funpack/);
      await expectError(() => read(readFileSync(path("units.fits")).subarray(0, -2880)), "TRUNCATED");
    });

    it("comes back from an archive", async () => {
      expect(await restoringOf(path, ["i1.fits", "u8.fits", "f4.fits", "units.fits"])).to.equal("identical");
      expect(await restoringOf(path, ["RICE_1-i2.fz", "GZIP_2-dither1.fz"])).to.equal("identical");
    });

    it("comes back from an archive where its gzip tiles follow from the values", async function () {
      needProgram(this, "fpack", "-V");
      path.run(`
run("fpack", "-g2", "-q", 0, "-O", "floats.fz", "holed.fits")
run("fpack", "-g1", "-O", "units.fz", "u2.fits")
run("fpack", "-d", "-O", "bare.fz", "u2.fits")`);
      const tiled = ["1", "2"].flatMap((kind) => ["u1", "i2", "u2", "i4"].map((code) => `GZIP_${kind}-${code}.fz`));
      for (const name of [...tiled, "exact.fz", "floats.fz", "units.fz", "bare.fz"]) {
        const { restores, remainder } = await roundTrip(path(name), path());
        expect(restores, name).to.equal("identical");
        // Beside the headers and the padding there is only a little for each tile.
        expect(remainder, name).to.be.below(3 * 2880 + (name === "floats.fz" ? 220 * 100 : 2500));
      }
    });

    it("exports headers that fitsverify passes, and in which Astropy finds the same sky", async function () {
      needProgram(this, "fitsverify", "-h");
      const exports = {
        "plate-crop": ["plate", { slice: "2:9, 5:" }],
        "plate-stepped": ["plate", { slice: "::2" }],
        "plate-turned": ["plate", { transpose: true }],
        "cube-plane": ["cube", { slice: "2, 1:" }],
        "cube-row": ["cube", { slice: "2, 1" }],
        "heir-crop": ["heir", { member: "SCI", slice: "1:, 2:" }],
        "empty-crop": ["heir-of-empty", { slice: "1:, 2:" }],
      };
      for (const [name, [from, change]] of Object.entries(exports))
        await convert(path(`${from}.fits`), path(`${name}.fits`), { ...change, onWarning: expect.fail });
      const warnings = [];
      const orphan = { dtype: "uint8", shape: [1], data: Uint8Array.of(5), metadata: { fits: { INHERIT: true } } };
      await save(path("orphan.fits"), orphan, { onWarning: (text) => warnings.push(text) });
      expect(warnings.join()).to.match(/without the metadata fits.INHERIT/);
      await convert(path("tables.fits"), path("untabled.fits"), { onWarning: (text) => warnings.push(text) });
      expect(warnings.join()).to.match(/without the metadata.*fits.CPDIS1/);
      path.run(`
from astropy.io import fits
from astropy.wcs import WCS
for name in ${JSON.stringify([...Object.keys(exports), "orphan", "untabled"])}:
    verdict = subprocess.run(["fitsverify", name + ".fits"], capture_output=True, text=True)
    assert "0 warning(s) and 0 error(s)" in verdict.stdout, verdict.stdout + verdict.stderr
world = lambda name, *pixel, key=" ": WCS(fits.getheader(name + ".fits"), key=key).all_pix2world([pixel], 0)
same = lambda a, b: np.allclose(a, b, rtol=1e-12, atol=0)
assert same(world("plate-crop", 1, 1), world("plate", 6, 3)) and not same(world("plate", 1, 1), world("plate", 6, 3))
for name in "plate-stepped", "plate-turned": assert not WCS(fits.getheader(name + ".fits")).has_celestial
for key in " A":
    assert same(world("cube-plane", 1, 1, 0, key=key), world("cube", 1, 2, 2, key=key))
    assert fits.getheader("cube-plane.fits")["WCSAXES" + key.strip()] == 3
assert same(world("cube-row", 4, 0, 0), world("cube", 4, 1, 2))
assert fits.getheader("cube-plane.fits")["NOTE"] == ("long " * 30).strip()
assert same(world("untabled", 2, 1), world("heir", 2, 1))
heir = fits.getheader("heir-crop.fits")
assert (heir["TELESCOP"], heir["FILTER"], "INHERIT" in heir, "BZERO" in heir) == ("HST", "own", False, False)
for name in "heir-crop", "empty-crop": assert same(world(name, 0, 0), world("heir", 2, 1))
assert fits.getheader("empty-crop.fits", 1)["INHERIT"]`);
    });

    it("writes what Astropy reads, with coordinates that are true or absent", async () => {
      for (const name of [...CODES, "cards", "units"]) await convert(path(`${name}.fits`), path(`out-${name}.fits`));
      const changes = {
        crop: { slice: [2, slice(1, 4), slice(2, null)] },
        stepped: { slice: ["...", slice(0, null, 2)] },
        turned: { transpose: true },
        cast: { dtype: "uint16" },
      };
      for (const [name, change] of Object.entries(changes))
        await convert(path("cards.fits"), path(`${name}.fits`), change);
      const hostile = { NAXIS1: 9, END: 1, A: "x\nEND", B: NaN, 7: "seven" };
      await save(path("own.fits"), { dtype: "uint8", shape: [1], data: Uint8Array.of(5), metadata: { fits: hostile } });
      path.run(`
from astropy.io import fits
from astropy.wcs import WCS
for name in ${JSON.stringify([...CODES, "cards", "units"])}:
    fits.open(f"out-{name}.fits").verify("exception")
    ours, theirs = fits.getdata(f"out-{name}.fits"), fits.getdata(name + ".fits", 2 * (name == "units"))
    assert ours.dtype == theirs.dtype and np.array_equal(ours, theirs, equal_nan=True), name
cards = lambda name: sorted(repr(tuple(card)) for card in fits.getheader(name).cards[6:] if card.keyword not in ["EXTEND", "LONGSTRN"])
assert cards("out-cards.fits") == cards("cards.fits")
assert fits.getheader("out-units.fits")["TELESCOP"] == "HST"
world = lambda name, *pixel: WCS(fits.getheader(name)).wcs_pix2world([pixel], 0)
assert np.allclose(world("crop.fits", 1, 1, 0), world("cards.fits", 3, 2, 2), rtol=1e-12)
assert "DATAMAX" not in fits.getheader("crop.fits")
for name in "stepped", "turned":
    header = fits.getheader(name + ".fits")
    assert not header["CRPIX*"] and not header["CTYPE*"] and header["BSCALE"] == 0.5 and "OBJECT" in header
assert np.array_equal(fits.getdata("cast.fits").ravel(), np.arange(120) * 0.5 + 10)
assert list(fits.getheader("own.fits")) == ["SIMPLE", "BITPIX", "NAXIS", "NAXIS1", "7"] and list(fits.getdata("own.fits")) == [5]`);
    });
  });
});
