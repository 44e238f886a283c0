import { expect } from "chai";
import { readFileSync, rmSync } from "node:fs";
import { convert, info, pack, read, save, slice, unpack, verify } from "../../../dist/index.js";
import { expectError } from "../../support/helpers.js";
import { expectAsWritten, itReadsOriginals, readAll, restoringOf, useFilesFrom } from "../../support/instruments.js";
import { randomArray } from "../../support/pictures.js";

const CODES = ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "c8", "c16"];
const FILES = `
import nibabel as nib
affine = nib.affines.from_matvec(nib.eulerangles.euler2mat(0.3, -0.2, 1.1) * [2, 3, -4], [10, -20, 30])
def write(name, values, kind=nib.Nifti1Image, order="<"):
    image = kind(values.T, affine, kind.header_class(endianness=order))
    image.set_data_dtype(values.dtype)
    image.to_filename(name)
    expect(name, values.view("u1").reshape(*values.shape, -1) if values.dtype.names else values)
    if ".img" in name.lower(): expect(name.replace("img", "hdr").replace("IMG", "HDR"), values)
for code in ${JSON.stringify(CODES)}:
    write(code + ".nii", noise(code, 3, 4, 5))
    write(code + "-2.nii.gz", noise(code, 2, 3, 4, 5), nib.Nifti2Image, ">")
write("big.nii", noise("c8", 4, 5), order=">")
for name in "RGB", "RGBA": write(name + ".nii", noise("u1", 3, 4, 5, len(name)).view([(part, "u1") for part in name])[..., 0])
like_gzip = noise("u1", 3, 4, 5)
like_gzip[0, 0, :3] = 0x1f, 0x8b, 8
write("pair.img", like_gzip, nib.Nifti1Pair)
write("LOUD.IMG", noise("i2", 3, 4, 5), nib.Nifti2Pair, ">")
write("zipped.img.gz", noise("i2", 3, 4, 5), nib.Nifti1Pair)
write("analyze.img", noise("i2", 3, 4, 5), nib.AnalyzeImage, ">")
for name, forms in ["both", (1, 4)], ["qform", (1, 0)]:
    image = nib.Nifti1Image(np.arange(360, dtype="i2").reshape(3, 4, 5, 6).T, None)
    image.set_qform(affine, forms[0])
    image.set_sform(affine, forms[1])
    image.header.set_xyzt_units("mm", "msec")
    image.header.set_slope_inter(0.5, 7)
    image.header["pixdim"][4], image.header["descrip"], image.header["slice_code"] = 2000, "a scan", 1
    image.header.extensions.extend([nib.nifti1.Nifti1Extension(6, b"a remark"), nib.nifti1.Nifti1Extension(40, bytes([255, 0, 1]))])
    image.to_filename(name + ".nii")
warp = nib.Nifti1Image(noise("f4", 6, 5, 4, 1, 3), affine)
warp.header.set_intent("vector", name="warp")
warp.to_filename("warp.nii")
for name, shape in ["surface", (33000, 1, 1, 2)], ["finest", (163842, 1, 1)]:
    nib.Nifti1Image(noise("u1", *shape), affine).to_filename(name + ".nii")
    expect(name + ".nii", np.asarray(nib.load(name + ".nii").dataobj).T)
for offset in 0, 1, 348, 351, 352.5:
    write(f"offset-{offset}.nii", noise("i2", 3, 4, 5))
    with open(f"offset-{offset}.nii", "r+b") as file: file.seek(108), file.write(np.float32(offset).tobytes())
`;

describe("NIfTI", () => {
  itReadsOriginals("nifti");

  describe("with NiBabel", () => {
    const path = useFilesFrom("nibabel", FILES);

    it("reads every type, version and byte order, and pairs by either name", async () => {
      expect(await expectAsWritten(path)).to.equal(42);
    });

    it("gives the header as metadata, and leaves the scale there", async () => {
      const { values, metadata, warnings } = await readAll(path("both.nii"));
      expect([values.readInt16LE(718), warnings]).to.deep.equal([359, []]);
      expect(metadata.nifti).to.deep.include({
        scl_slope: 0.5,
        scl_inter: 7,
        spaceUnit: "mm",
        timeUnit: "ms",
        descrip: "a scan",
      });
      expect(metadata.nifti.extensions).to.deep.equal([
        { code: 6, text: "a remark" },
        { code: 40, base64: "/wABAAAAAAA=" },
      ]);
      const fromQform = (await read(path("qform.nii"))).metadata.nifti.affine.flat();
      metadata.nifti.affine.flat().forEach((part, at) => expect(fromQform[at]).to.be.closeTo(part, 1e-5));
    });

    it("writes what NiBabel reads, with an affine that is true or absent", async () => {
      const names = [...CODES, "RGB", "both", "qform"];
      for (const name of names) await convert(path(`${name}.nii`), path(`out-${name}.nii.gz`));
      const changes = {
        volume: { slice: [2] },
        part: { slice: [slice(1, null), slice(1, 3), slice(null, null, -1), slice(1, null, 2)] },
        plane: { slice: [1, 2] },
        listed: { slice: ["...", [0, 1, 2, 3, 5, 4]] },
        turned: { transpose: true },
      };
      for (const [name, change] of Object.entries(changes))
        await convert(path("qform.nii"), path(`${name}.nii`), change);
      await save(path("long.nii"), { dtype: "uint8", shape: [40_000], data: new Uint8Array(40_000).fill(3) });
      path.run(`
import nibabel as nib
for name in ${JSON.stringify(names)}:
    ours, theirs = nib.load(f"out-{name}.nii.gz"), nib.load(name + ".nii")
    assert np.asarray(ours.dataobj).tobytes() == np.asarray(theirs.dataobj).tobytes(), name
    assert ours.shape == theirs.shape and ours.get_data_dtype() == theirs.get_data_dtype(), name
    assert np.array_equal(ours.affine, theirs.affine) and ours.header.extensions == theirs.header.extensions, name
    for field in "pixdim", "xyzt_units", "descrip", "slice_code", "qform_code", "sform_code":
        assert np.array_equal(ours.header[field], theirs.header[field]), (name, field)
whole = nib.load("qform.nii").slicer
for name, theirs in ["volume", whole[..., 2]], ["part", whole[1::2, 4::-1, 1:3, 1:]], ["plane", whole[:, :, 2:3, 1]]:
    ours = nib.load(name + ".nii")
    assert np.allclose(ours.affine, theirs.affine, atol=1e-5) and np.array_equal(ours.get_fdata().ravel(), theirs.get_fdata().ravel()), name
header = nib.load("part.nii").header
assert (header.get_zooms(), header["toffset"], header["slice_code"], header["qform_code"]) == ((4, 3, 4, 2000), 2000, 0, 0)
for name in "listed", "turned":
    image = nib.load(name + ".nii")
    assert image.header["qform_code"] == image.header["sform_code"] == 0 and image.dataobj.slope == 0.5, name
assert nib.load("long.nii").get_fdata().sum() == 120000`);
    });

    it("keeps time apart from space, and each voxel in its place, whichever plane is taken", async () => {
      const planes = {
        z: ":, 2",
        y: "1:, :, 3",
        x: "..., 4",
        line: ":, 1, :, 2",
        voxel: ":, 1, 2, 3",
        across: "1, :, :, 4",
      };
      for (const [name, part] of Object.entries(planes))
        await convert(path("qform.nii"), path(`${name}.nii`), { slice: part });
      await convert(path("qform.nii"), path("chosen.nii"), { slice: [[2, 0]] });
      await convert(path("qform.nii"), path("z.ra"), { slice: planes.z });
      expect((await read(path("z.ra"))).shape).to.deep.equal([3, 5, 6]);
      await convert(path("z.ra"), path("again.nii"), { slice: "1:, 2:" });
      path.run(`
import nibabel as nib
whole = nib.load("qform.nii")
for name, shape, times in [["z", (6, 5, 1, 3), [0, 1, 2]], ["y", (6, 4, 1, 2), [1, 2]], ["x", (5, 4, 1, 3), [0, 1, 2]], ["across", (5, 4), [1]],
        ["line", (5, 1, 1, 3), [0, 1, 2]], ["voxel", (1, 1, 1, 3), [0, 1, 2]], ["again", (6, 3, 1, 2), [1, 2]], ["chosen", (6, 5, 4, 2), [2, 0]]]:
    part = nib.load(name + ".nii")
    assert part.shape == shape, (name, part.shape)
    assert np.allclose(part.header["pixdim"][1:5], [*nib.affines.voxel_sizes(part.affine), 2000 * (name != "chosen")]), name
    values = part.get_fdata().reshape(*shape, *[1] * (4 - len(shape)))
    for voxel in np.ndindex(values.shape[:3]):
        source = nib.affines.apply_affine(np.linalg.inv(whole.affine) @ part.affine, voxel)
        assert np.allclose(source, source.round(), atol=1e-4), name
        assert np.array_equal(values[voxel], whole.get_fdata()[tuple(source.round().astype(int))][times]), name`);
    });

    it("writes a new affine over a qform, and keeps the intent of a warp field that has all its components", async () => {
      const array = await read(path("qform.nii"));
      array.metadata.nifti.affine = [
        [0, 5, 0, 1],
        [6, 0, 0, 2],
        [0, 0, 7, 3],
        [0, 0, 0, 1],
      ];
      await save(path("placed.nii"), array);
      const warps = { crop: "..., 1:3, 2:, :4", slab: ":, :, 2", squeezed: ":, 0", component: "1", pair: ":2" };
      for (const [name, part] of Object.entries(warps))
        await convert(path("warp.nii"), path(`warp-${name}.nii`), { slice: part });
      path.run(`
import nibabel as nib
placed = nib.load("placed.nii")
assert placed.affine.tolist() == ${JSON.stringify(array.metadata.nifti.affine)}
assert placed.header.get_zooms() == (6, 5, 7, 2000) and placed.header["qform_code"] == 0
for name, shape in ["crop", (4, 3, 2, 1, 3)], ["slab", (6, 5, 1, 1, 3)], ["squeezed", (6, 5, 4, 1, 3)]:
    part = nib.load(f"warp-{name}.nii")
    assert (part.shape, part.header.get_intent()) == (shape, ("vector", (), "warp")), name
for name in "component", "pair": assert nib.load(f"warp-{name}.nii").header["intent_code"] == 0`);
    });

    it("comes back from an archive, a pair with both its files", async () => {
      expect(
        await restoringOf(path, [
          "both.nii",
          "surface.nii",
          "offset-348.nii",
          "big.nii",
          "RGB.nii",
          "pair.hdr",
          "pair.img",
        ]),
      ).to.equal("identical");
      expect(await restoringOf(path, ["i2-2.nii.gz", "zipped.hdr.gz", "zipped.img.gz"])).to.equal("identical");
      await pack(path("LOUD.HDR"), path("loud.ra"));
      await unpack(path("loud.ra"), path("loud"));
      for (const name of ["LOUD.HDR", "LOUD.IMG"])
        expect(readFileSync(path("loud", name))).to.deep.equal(readFileSync(path(name)));
    });

    it("verifies a pair by either name", async () => {
      for (const name of ["pair.hdr", "pair.img", "LOUD.IMG", "zipped.img.gz"])
        expect((await verify(path(name))).ok, name).to.equal(true);
    });

    it("describes a large gzipped file from its start, with no false warning", async () => {
      const { dtype, shape, values } = randomArray("uint8", [300, 300]);
      await save(path("large.nii.gz"), { dtype, shape, data: values });
      expect((await info(path("large.nii.gz"), { onWarning: expect.fail })).shape).to.deep.equal(shape);
    });

    it("names what is wrong", async () => {
      const bytes = readFileSync(path("i2.nii"));
      await expectError(() => read(bytes.subarray(0, -1)), "TRUNCATED");
      await expectError(() => read(bytes.fill(1, 70, 71)), "UNSUPPORTED", /datatype 1/);
      rmSync(path("pair.img"));
      await expectError(() => read(path("pair.hdr")), "NOT_FOUND", /only a header.*\.img/);
      const halves = { dtype: "float16", shape: [1], data: new Uint16Array(1) };
      await expectError(() => save(path("half.nii"), halves), "UNSUPPORTED", /--dtype float32/);
    });
  });
});
