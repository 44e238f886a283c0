import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { linkSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { convert, diff, info, read, reshape } from "../../dist/index.js";
import { expectError, useScratch } from "../support/helpers.js";
import { needProgram, needPython } from "../support/needs.js";
import { floats, put, ramp } from "./support.js";

const RAGGED = {
  ...ramp(5, 2),
  indices: [
    [0, 2],
    [2, 2],
    [2, 5],
  ],
};

describe("convert", () => {
  const at = useScratch();
  const valuesOf = async (path, options) => [...(await read(path, options)).data];

  describe("formats", () => {
    for (const ending of ["RA", "ra.gz", "darr", "darr.tar.xz", "darr.tar.GZ", "darr.tar.bz2", "npy", "Png", "tiff"]) {
      it(`writes .${ending}, and reads it back by its content`, async () => {
        const result = await convert(await put(at("in.npy"), ramp(4, 5)), at(`out.${ending}`), { verify: true });
        expect(result).to.include({ verified: true, arrayBytes: 40 });
        symlinkSync(at(`out.${ending}`), at("misnamed.jpg"));
        expect(await read(at("misnamed.jpg"))).to.deep.include(ramp(4, 5));
      });
    }

    it("verifies booleans in a picture, which reads them back as 0 and 1", async () => {
      const input = await put(at("a.npy"), { dtype: "bool", shape: [1, 3], data: Uint8Array.of(1, 0, 1) });
      for (const name of ["b.png", "b.tif"])
        expect(await convert(input, at(name), { verify: true })).to.include({ verified: true });
    });

    it("takes bytes, Blobs and file URLs", async () => {
      const bytes = readFileSync(await put(at("a b.ra"), ramp(3)));
      for (const input of [bytes, new Blob([bytes]), pathToFileURL(at("a b.ra"))]) {
        expect(await read(input)).to.deep.equal(ramp(3));
      }
    });

    it("says what an unreadable input is", async () => {
      const npy = readFileSync(await put(at("a.npy"), ramp(3)));
      const cases = [
        ["a.ra", "just some text", /a\.ra: is not an RA file/],
        ["a.dat", "just some text", /--in-dtype/],
        ["b.ra", "", /is empty/],
        ["c.ra", Buffer.of(0xff, 0xd8, 0xff, 0xe0), /is a JPEG image/],
        ["a.npy.gz", gzipSync(npy.subarray(1)), /is not a NumPy file/],
      ];
      for (const [name, contents, message] of cases) {
        writeFileSync(at(name), contents);
        await expectError(() => read(at(name)), "UNKNOWN_FORMAT", message);
      }
      writeFileSync(at("cut.ra"), "rawa");
      await expectError(() => read(at("cut.ra")), "TRUNCATED");
      await expectError(() => read("s3://bucket/a.ra"), "INVALID_ARGUMENT", /https address/);
    });

    it("refuses an output that it cannot name, or a codec that it cannot use", async () => {
      const input = await put(at("a.npy"), ramp(3));
      await expectError(() => convert(input, at("b.jpg")), "INVALID_ARGUMENT", /which format/);
      await expectError(() => convert(input, at("b.npy"), { codec: "max" }), "INVALID_ARGUMENT", /for RA files/);
      await convert(input, at("b.jpg"), { format: "npy" });
      expect(readFileSync(at("b.jpg"))).to.deep.equal(readFileSync(input));
    });
  });

  it("slices, transposes and casts as NumPy does, from a forward-only input", async function () {
    const python = needPython(this, "numpy");
    const input = await put(at("a.ra.gz"), ramp(5, 6, 7), { codec: "varint" });
    await convert(input, at("b.npy"), { slice: "-1:0:-2,[4,1],::3", transpose: true, dtype: "float32" });
    const script =
      "import numpy, sys; numpy.save(sys.argv[1], numpy.arange(210).reshape(5,6,7)[-1:0:-2,[4,1],::3].T.astype('f4', 'C'))";
    execFileSync(python, ["-c", script, at("numpy.npy")]);
    expect(readFileSync(at("b.npy"))).to.deep.equal(readFileSync(at("numpy.npy")));
  });

  it("casts with loss only when asked", async () => {
    const input = await put(at("a.ra"), ramp(3, 100));
    await expectError(() => convert(input, at("b.ra"), { dtype: "uint8" }), "LOSSY", /256 at index \[2, 56\]/);
    expect(readdirSync(at())).to.deep.equal(["a.ra"]);
    await convert(input, at("b.ra"), { dtype: "uint8", lossy: true });
    expect((await valuesOf(at("b.ra")))[257]).to.equal(1);
  });

  describe("quantized values", () => {
    const quantized = (...values) => put(at("q.ra"), floats(...values), { decimals: 2, codec: "fast" });

    it("stay quantized in RA and become floats elsewhere", async () => {
      const input = await quantized(1.234, -0.5);
      await convert(input, at("b.ra"), { codec: "varint" });
      expect(await valuesOf(at("b.ra"), { integers: true })).to.deep.equal([123n, -50n]);
      expect(await info(at("b.ra"))).to.deep.include({
        dtype: "float64",
        quantization: { step: 0.01, decimals: 2, dtype: "float64" },
      });
      for (const [name, options] of [["b.npy"], ["b.darr"], ["bare.ra", { metadata: false }]]) {
        await convert(input, at(name), options);
        expect(await read(at(name), { integers: true })).to.deep.equal(floats(1.23, -0.5));
      }
    });

    it("can be written as plain integers, with a word about the step", async () => {
      const warnings = [];
      await convert(await quantized(1.234), at("b.npy"), {
        integers: true,
        dtype: "int16",
        onWarning: (text) => warnings.push(text),
      });
      expect((await read(at("b.npy"))).data).to.deep.equal(Int16Array.of(123));
      expect(warnings.join()).to.match(/multiply the integers by 0\.01/);
    });

    it("keep NaN in packed files and as floats, and are refused where it would pass for a number", async () => {
      const input = await quantized(1, NaN, -Infinity);
      await convert(input, at("b.npy"), { decimals: 0 });
      expect(await valuesOf(at("b.npy"))).to.deep.equal([1, NaN, -Infinity]);
      await expectError(() => convert(input, at("b.ra"), { codec: "varint" }), "LOSSY", /index \[1\]/);
      await expectError(() => convert(input, at("c.npy"), { integers: true }), "LOSSY", /index \[1\]/);
      await expectError(() => convert(at("b.npy"), at("b.ra"), { decimals: 1 }), "LOSSY", /NaN at index \[1\]/);
    });
  });

  it("leaves nothing after an RA file's data when told to write no metadata", async () => {
    const input = await put(at("a.ra"), { ...ramp(3), metadata: { a: 1 }, trailingBytes: Uint8Array.of(1, 2) });
    await convert(input, at("b.ra"), { metadata: false });
    expect(statSync(at("b.ra")).size).to.equal(56 + 6);
    await convert(input, at("c.ra"), { metadata: { b: 2 } });
    expect((await info(at("c.ra"))).metadata).to.deep.equal({ a: 1, b: 2 });
  });

  it("keeps the step in a packed file without metadata, and writes bare integers in a classic one", async () => {
    const input = await put(at("a.npy"), floats(1.234));
    await convert(input, at("packed.ra"), { decimals: 2, codec: "fast", metadata: false });
    expect(await valuesOf(at("packed.ra"))).to.deep.equal([1.23]);
    await convert(input, at("classic.ra"), { decimals: 2, codec: "varint", metadata: false });
    expect([await valuesOf(at("classic.ra")), statSync(at("classic.ra")).size]).to.deep.equal([[123n], 56 + 2]);
  });

  it("warns of an option that the input has no use for", async () => {
    const input = await put(at("a.npy"), ramp(2));
    const warnings = [];
    const onWarning = (text) => warnings.push(text);
    for (const options of [{ pages: "0" }, { member: "a" }, { flat: { dtype: "uint8" } }])
      await read(input, { ...options, onWarning });
    expect(warnings.join("|")).to.match(/^[^|]*have pages[^|]*\|[^|]*no members\|[^|]*have a header[^|]*$/);
  });

  it("keeps a ragged array or refuses it, and never flattens it", async () => {
    const input = await put(at("a.darr"), RAGGED);
    await convert(input, at("b.ra"), { codec: "fast", dtype: "float32", decimals: 1, verify: true });
    expect(await diff(input, at("b.ra"))).to.include({ equal: true });
    await convert(input, at("bare.ra"), { metadata: false });
    expect(await info(at("bare.ra"))).to.include({ subarrays: 3 });
    const attempts = [
      ...["npy", "png", "tif", "bin"].map((ending) => () => convert(input, at(`c.${ending}`))),
      ...[{ slice: "0" }, { transpose: true }].map((options) => () => convert(input, at("c.ra"), options)),
      () => reshape(input, [10], at("c.ra")),
      () => read(input),
    ];
    for (const attempt of attempts) await expectError(attempt, "UNSUPPORTED", /ragged/);
  });

  it("archives the user's files with a darr folder, and names them when they stay behind", async function () {
    needProgram(this, "tar");
    const input = await put(at("a.darr"), ramp(3));
    const warnings = [];
    writeFileSync(at("a.darr", "notes.txt"), "mine");
    await convert(input, at("a.darr.tar.gz"));
    expect(execFileSync("tar", ["-xOf", at("a.darr.tar.gz"), "a.darr/notes.txt"], { encoding: "utf8" })).to.equal(
      "mine",
    );
    await convert(input, at("a.ra"), { onWarning: (text) => warnings.push(text) });
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.contain("notes.txt");
  });

  describe("onto its own input", () => {
    it("rewrites an RA file only without loss, by any path or link", async () => {
      const input = await put(at("a.ra"), ramp(4, 5));
      symlinkSync(input, at("soft.ra"));
      linkSync(input, at("hard.ra"));
      mkdirSync(at("sub"));
      for (const output of [at("hard.ra"), at("soft.ra"), `${at("sub")}/../a.ra`]) {
        await expectError(() => convert(input, output), "EXISTS", /is the input itself/);
        for (const loss of [{ slice: 0 }, { dtype: "uint8" }, { metadata: false }, { format: "png" }]) {
          await expectError(
            () => convert(input, output, { ...loss, overwrite: true }),
            "INVALID_ARGUMENT",
            /input itself/,
          );
        }
        expect(await convert(input, output, { codec: "max", overwrite: true })).to.include({ verified: true });
        expect(await read(input)).to.deep.equal(ramp(4, 5));
      }
    });

    it("replaces no part of the input, nor the folder that holds it", async () => {
      const folder = await put(at("a.darr"), ramp(4));
      const values = at("a.darr", "arrayvalues.bin");
      await expectError(
        () => convert(folder, values, { slice: ":1", overwrite: true }),
        "INVALID_ARGUMENT",
        /is part of/,
      );
      await expectError(
        () => convert(values, folder, { flat: { dtype: "uint8" }, overwrite: true }),
        "INVALID_ARGUMENT",
        /holds/,
      );
      mkdirSync(at("frames"));
      symlinkSync(await put(at("frame.npy"), ramp(2, 2)), at("frames", "1.npy"));
      await expectError(
        () => convert(at("frames"), at("frame.npy"), { overwrite: true }),
        "INVALID_ARGUMENT",
        /is part of/,
      );
      expect(await read(folder)).to.deep.equal(ramp(4));
    });
  });

  it("reports progress, and leaves nothing when stopped", async () => {
    const input = await put(at("a.npy"), ramp(3, 2 ** 20));
    const seen = [];
    await convert(input, at("b.ra"), { verify: true, onProgress: (progress) => seen.push(progress) });
    const ends = seen.filter(({ done }) => done === 6 * 2 ** 20).map(({ stage, file }) => [stage, file]);
    expect(ends).to.deep.equal([
      ["writing", at("b.ra")],
      ["verifying", at("b.ra")],
    ]);
    for (const name of ["c.ra", "c.darr", "c.darr.tar.gz"]) {
      const stop = new AbortController();
      const onProgress = ({ done }) => done > 0 && stop.abort();
      await expectError(() => convert(input, at(name), { signal: stop.signal, onProgress }), "ABORTED");
    }
    expect(readdirSync(at())).to.deep.equal(["a.npy", "b.ra"]);
  });
});

describe("reshape", () => {
  const at = useScratch();

  it("keeps the values, the metadata and the codec, also in place", async () => {
    const path = await put(at("a.ra"), { ...ramp(4, 6), metadata: { a: 1 } }, { codec: "varint" });
    await reshape(path, [2, -1, 3], path, { overwrite: true });
    expect(await read(path)).to.deep.equal({ ...ramp(2, 4, 3), metadata: { a: 1 } });
    expect((await info(path)).details.codec).to.equal("varint");
  });

  it("refuses a shape that the values do not fill", async () => {
    const path = await put(at("a.npy"), ramp(4, 6));
    for (const shape of [[5, 5], [-1, 5], [-1, -1], [-1, 0], [2.5], [-2, -12]]) {
      await expectError(() => reshape(path, shape, at("b.npy")), "INVALID_ARGUMENT", /a\.npy/);
    }
  });
});
