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
`;

describe("NIfTI", () => {
  itReadsOriginals("nifti");

  describe("with NiBabel", () => {
    const path = useFilesFrom("nibabel", FILES);

    it("reads every type, version and byte order, and pairs by either name", async () => {
      expect(await expectAsWritten(path)).to.equal(35);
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
        across: { slice: ["...", 2] },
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
for name in "across", "listed", "turned":
    image = nib.load(name + ".nii")
    assert image.header["qform_code"] == image.header["sform_code"] == 0 and image.dataobj.slope == 0.5, name
assert nib.load("long.nii").get_fdata().sum() == 120000`);
    });

    it("comes back from an archive, a pair with both its files", async () => {
      expect(await restoringOf(path, ["both.nii", "big.nii", "RGB.nii", "pair.hdr", "pair.img"])).to.equal("identical");
      expect(await restoringOf(path, ["i2-2.nii.gz", "zipped.hdr.gz", "zipped.img.gz"])).to.equal("same content");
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
