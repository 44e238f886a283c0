import { expect } from "chai";
import { mkdirSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import * as zarr from "zarrita";
import { open, pack, read, save } from "../../dist/index.js";
import { useScratch } from "../support/helpers.js";
import { needPython, needShared, SHARED } from "../support/needs.js";
import { runPython } from "../support/pictures.js";
import { ask, flipByte, npyOf, packTree, PICTURE, runClient, useServe } from "../support/served.js";

describe("the served arrays", () => {
  const pathOf = useScratch();
  const serve = useServe();
  const jsonAt = async (url) => JSON.parse((await ask(url)).body);

  /** The axes as "name step unit", and the attributes of the array that viewers are sent to. */
  async function describedAt(group) {
    const { metadata } = await jsonAt(`${group}/.zmetadata`);
    const [{ axes, datasets, version }] = metadata[".zattrs"].multiscales;
    const [{ path, coordinateTransformations }] = datasets;
    const steps = coordinateTransformations[0].scale.map((step) => Number(step.toPrecision(5)));
    const { _ARRAY_DIMENSIONS: names, ...scaling } = metadata[`${path}/.zattrs`];
    expect([version, names]).to.deep.equal(["0.4", axes.map(({ name }) => name)]);
    return {
      axes: axes.map(({ name, unit = "" }, axis) => `${name} ${steps[axis]} ${unit}`.trim()).join(", "),
      ...scaling,
    };
  }

  it("equal their files in zarr-python and xarray, in every type and number of axes", async function () {
    const python = needPython(this, "zarr", "xarray", "tifffile", "fsspec", "aiohttp");
    mkdirSync(pathOf("tree"));
    const make = `${PICTURE}
import tifffile
for number, dtype in enumerate(["?", "i1", ">u2", "i4", "u8", "f2", "f4", "f8", "c8", [("a", "<u2"), ("b", "<f4", 2)]]):
    np.save(f"type{number}.npy", picture(dtype, 40, 50))
for number, shape in enumerate([(3001,), (5, 701, 903), (2, 3, 2, 2, 20, 30), (50, 60, 3)]):
    np.save(f"shape{number}.npy", noise("u2", *shape) % 3)
tifffile.imwrite("hyper.tif", picture("u2", 2, 3, 4, 20, 30), imagej=True)
np.savez("several.npz", first=picture("u2", 40, 50), **{"a/b": picture("f4", 30, 20)})`;
    runPython(python, pathOf("tree"), make);
    const { url } = await serve(await packTree(pathOf));
    const check = `
import glob, sys, numpy as np, tifffile, xarray, zarr
url = sys.argv[1]
for name in sorted(glob.glob("*.npy")):
    wanted = np.load(name)
    for found in zarr.open(f"{url}{name}.ra/", mode="r")["0"][...], xarray.open_zarr(f"{url}{name}.ra", chunks=None)["0"].values:
        assert found.dtype == wanted.dtype.newbyteorder("<") and found.tobytes() == wanted.astype(found.dtype).tobytes(), name
        assert found.shape == wanted.shape, name
    print(name)
group = zarr.open_consolidated(url + "hyper.tif.ra", mode="r")
image = group[group.attrs["multiscales"][0]["datasets"][0]["path"]]
assert (group["0"][:] == tifffile.imread("hyper.tif")).all() and (image[:] == group["0"][:].swapaxes(1, 2)).all()
assert xarray.open_zarr(url + "hyper.tif.ra", chunks=None)["0"].dims == tuple("tzcyx")
assert (zarr.open(url + "several.npz.ra/members/a%2Fb/0", mode="r")[:] == np.load("several.npz")["a/b"]).all()`;
    const printed = await runClient(python, ["-W", "ignore", "-c", check, `${url}zarr/`], pathOf("tree"));
    expect(printed.trim().split("\n")).to.have.length(14);
  });

  it("equal their files in zarrita, in chunks that are the tiles", async () => {
    const data = Float32Array.from({ length: 3 * 601 * 1103 }, (_, at) => Math.sin(at));
    const arrays = {
      tiled: [{ dtype: "float32", shape: [3, 601, 1103], data }, { codec: "fast" }],
      plain: [{ dtype: "float32", shape: [3, 601, 1103], data }, { codec: "raw" }],
      rounded: [
        { dtype: "float32", shape: [30, 40], data: data.subarray(0, 1200) },
        { codec: "fast", decimals: 2 },
      ],
      empty: [{ dtype: "float32", shape: [0, 4], data: data.subarray(0, 0) }, { codec: "fast" }],
    };
    for (const [name, [array, options]] of Object.entries(arrays)) {
      await save(pathOf(`${name}.ra`), array, options);
      const { url } = await serve(pathOf(`${name}.ra`));
      const found = await zarr.open.v2(new zarr.FetchStore(`${url}zarr/${name}.ra/0`), { kind: "array" });
      const handle = await open(pathOf(`${name}.ra`));
      expect(handle.tileShape).to.deep.equal(name === "plain" ? undefined : found.chunks);
      await handle.close();
      expect(found.shape).to.deep.equal(array.shape);
      if (name === "empty") continue;
      const values = await zarr.get(found);
      const wanted = await read(pathOf(`${name}.ra`));
      expect(Buffer.from(values.data.buffer).equals(Buffer.from(wanted.data.slice().buffer)), name).to.equal(true);
    }
  });

  it("have no chunk outside the array, and give an error for a damaged one", async () => {
    const archive = await packTree(pathOf, { "a.npy": npyOf([2, 1024, 1024]) });
    flipByte(pathOf("archive", "a.npy.ra"), 0.9);
    const { url } = await serve(archive);
    const array = `${url}zarr/a.npy.ra/0`;
    expect(await jsonAt(`${array}/.zarray`)).to.deep.include({
      chunks: [2, 512, 1024],
      fill_value: null,
      compressor: null,
    });
    const statuses = {
      "0/0/0": 200,
      "0/1/0": 500,
      "0/2/0": 404,
      "0/0": 404,
      "0/0/0/0": 404,
      "0/-1/0": 404,
      "0/00/0": 404,
    };
    for (const [key, status] of Object.entries(statuses))
      expect((await ask(`${array}/${key}`)).status, key).to.equal(status);
  });

  it("make zarr-python fail on a damaged chunk, where it would give zeros", async function () {
    const python = needPython(this, "zarr", "fsspec", "aiohttp");
    const archive = await packTree(pathOf, { "a.npy": npyOf([300, 400]) });
    flipByte(pathOf("archive", "a.npy.ra"), 0.5);
    const { url, warnings } = await serve(archive);
    const script = `
import sys, zarr
array = zarr.open(sys.argv[1], mode="r")["0"]
for part in np.s_[:], np.s_[3, 4]:
    try: print(array[part])
    except ValueError: print("failed")`;
    expect(await runClient(python, ["-c", `import numpy as np${script}`, `${url}zarr/a.npy.ra`])).to.equal(
      "failed\nfailed\n",
    );
    expect(warnings[0]).to.match(/chunk.*damaged/);
  });

  it("have the axes, voxel size and scale that other programs wrote", async function () {
    mkdirSync(pathOf("tree"));
    const make = `${PICTURE}
import tifffile, nibabel, mrcfile
from astropy.io import fits
tifffile.imwrite("imagej.tif", picture("u2", 2, 3, 4, 20, 30), imagej=True, resolution=(4, 2),
    metadata={"axes": "TZCYX", "spacing": 3, "unit": "um", "finterval": 0.5})
tifffile.imwrite("ome.ome.tif", picture("u2", 5, 20, 30),
    metadata={"axes": "ZYX", "PhysicalSizeX": 65, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.1, "PhysicalSizeZ": 2})
tifffile.imwrite("rgb.tif", picture("u1", 40, 50, 3), resolution=(72, 72))
with tifffile.TiffWriter("pyramid.tif") as file:
    file.write(picture("u2", 64, 96), subifds=1, resolution=(1000, 1000), resolutionunit=3)
    file.write(picture("u2", 32, 48), subfiletype=1)
image = nibabel.Nifti1Image(picture("i2", 20, 30, 4, 2), np.diag([1, 2, 3, 1]))
image.header.set_xyzt_units("mm", "msec"); image.header.set_zooms((1, 2, 3, 800)); image.header.set_slope_inter(2, -5)
image.to_filename("bold.nii")
with mrcfile.new("map.mrc", picture("f4", 5, 20, 30)) as file: file.voxel_size = (1.5, 2, 4)
unit = fits.PrimaryHDU(picture("i2", 60, 70))
unit.header.update(BSCALE=0.5, BZERO=10, CD1_1=-0.003, CD2_1=0.004, CD1_2=0.004, CD2_2=0.003)
unit.writeto("sky.fits")`;
    runPython(needPython(this, "tifffile", "nibabel", "mrcfile", "astropy"), pathOf("tree"), make);
    const { url } = await serve(await packTree(pathOf));
    const expected = {
      "imagej.tif": { axes: "t 0.5 second, c 1, z 3 micrometer, y 0.5 micrometer, x 0.25 micrometer" },
      "ome.ome.tif": { axes: "z 2 micrometer, y 0.1 micrometer, x 65 nanometer" },
      "rgb.tif": { axes: "c 1, y 1, x 1" },
      "pyramid.tif": { axes: "y 0.001 centimeter, x 0.001 centimeter" },
      "bold.nii": {
        axes: "t 800 millisecond, z 3 millimeter, y 2 millimeter, x 1 millimeter",
        scale_factor: 2,
        add_offset: -5,
      },
      "map.mrc": { axes: "z 4 angstrom, y 2 angstrom, x 1.5 angstrom" },
      "sky.fits": { axes: "y 0.005, x 0.005", scale_factor: 0.5, add_offset: 10 },
    };
    for (const [name, wanted] of Object.entries(expected))
      expect(await describedAt(`${url}zarr/${name}.ra`), name).to.deep.equal(wanted);
    const [{ datasets }] = (await jsonAt(`${url}zarr/pyramid.tif.ra/.zattrs`)).multiscales;
    expect(datasets[1]).to.deep.equal({
      path: "1",
      coordinateTransformations: [{ type: "scale", scale: [0.002, 0.002] }],
    });
  });

  it("have those of a CT series and of a map", async function () {
    needShared(this);
    const expected = {
      "originals/dicom/ct-phantom": {
        axes: "z 5 millimeter, y 0.45117 millimeter, x 0.45117 millimeter",
        scale_factor: 1,
        add_offset: -1024,
      },
      "originals/dicom/float-map.dcm": { axes: "y 0.66147 millimeter, x 0.66147 millimeter" },
      "originals/tiff/zstd-pyramid.tif": { axes: "c 1, y 300.04 meter, x 300.04 meter" },
    };
    for (const [path, wanted] of Object.entries(expected)) {
      const name = `${basename(path)}.ra`;
      await pack(SHARED + path, pathOf(name), { codec: "fast", onWarning() {} });
      expect(await describedAt(`${(await serve(pathOf(name))).url}zarr/${name}`), path).to.deep.equal(wanted);
    }
  });

  it("are not served where they are only guesses, though the original is", async () => {
    const bytes = npyOf([600, 700]).fill(7, 0, 90);
    writeFileSync(pathOf("scan.vendor"), bytes);
    await pack(pathOf("scan.vendor"), pathOf("a.ra"), { onWarning() {} });
    const { url } = await serve(pathOf("a.ra"));
    const { body } = await ask(`${url}files/scan.vendor`, { headers: { range: "bytes=50-500049" } });
    expect(body.equals(bytes.subarray(50, 500050))).to.equal(true);
    expect((await ask(`${url}zarr/a.ra/0/.zarray`)).status).to.equal(404);
    expect((await ask(`${url}preview/a.ra`)).body).to.be.empty;
    expect(String((await ask(`${url}browse/scan.vendor`)).body))
      .to.contain("files/scan.vendor")
      .and.not.contain("zarr/");
  });

  it("give no one scale or gap for slices that differ in them", async () => {
    const perSlice = {
      RescaleSlope: [1, 2, 3],
      ImagePositionPatient: [
        [0, 0, 0],
        [0, 0, 1],
        [0, 0, 5],
      ],
    };
    const metadata = { dicom: { files: ["a", "b", "c"], SpacingBetweenSlices: 1, PixelSpacing: "nonsense", perSlice } };
    await save(pathOf("a.ra"), { dtype: "uint8", shape: [3, 8, 8], data: new Uint8Array(192), metadata });
    const { url } = await serve(pathOf("a.ra"));
    expect(await describedAt(`${url}zarr/a.ra`)).to.deep.equal({
      axes: "z 1, y 1, x 1",
      slice_scale: [1, 2, 3],
      slice_offset: 0,
    });
  });
});
