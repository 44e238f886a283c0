import { expect } from "chai";
import { execFileSync } from "node:child_process";
import {
  closeSync,
  ftruncateSync,
  openSync,
  writeSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { archiveDarr, writeDarrArchive } from "../../../dist/formats/darr/archive-writer.js";
import { writeDarr } from "../../../dist/formats/darr/writer.js";
import { memorySource } from "../../../dist/io/source.js";
import { tar } from "../../../dist/compression/archives/tar.js";
import { drain, makeRagged, raggedStream, readFolder, streamOf, treeOf } from "../../support/darr.js";
import { expectError, useScratch, openSource } from "../../support/helpers.js";
import { needProgram } from "../../support/needs.js";

describe("darr archives", () => {
  const scratch = useScratch();
  const realTar = (...args) => execFileSync("tar", args, { cwd: scratch(), stdio: "pipe" });
  const open = (bytes, options) => openSource(memorySource(bytes, "archive"), options);
  const readArchive = async (bytes, options) => drain(await open(bytes, options));
  const NAME = `${"größe ".repeat(20)}.darr`;

  before(function () {
    for (const program of ["tar", "xz", "bzip2"]) needProgram(this, program, "--help");
  });
  beforeEach(() => writeDarr(raggedStream({ metadata: { rate: 2.5 } }), scratch(NAME)));

  for (const [compression, flag] of [
    ["xz", "-J"],
    ["gz", "-z"],
    ["bz2", "-j"],
  ]) {
    it(`writes ${compression} that tar unpacks to the same folder, the user's files included`, async () => {
      mkdirSync(scratch(NAME, "notes"));
      writeFileSync(scratch(NAME, "notes", "day 1.txt"), "mine");
      const before = treeOf(scratch(NAME));
      const archive = await archiveDarr(scratch(NAME), undefined, compression === "xz" ? {} : { compression });
      expect(archive).to.equal(scratch(`${NAME}.tar.${compression}`));
      rmSync(scratch(NAME), { recursive: true });
      realTar(flag, "-xf", archive);
      expect(treeOf(scratch(NAME))).to.deep.equal(before);
    });

    it(`reads tar's ${compression} and reports a cut or a changed byte`, async () => {
      const bytes = realTar(flag, "-c", NAME);
      expect(await readArchive(bytes)).to.deep.equal(await readFolder(scratch(NAME)));
      await expectError(() => open(bytes.subarray(0, -3)), "TRUNCATED", /^archive: /);
      await expectError(() => open(bytes.with(-6, ~bytes.at(-6))), "CORRUPT", /^archive: /);
    });

    it(`writes an array straight to ${compression}`, async () => {
      await writeDarrArchive(raggedStream({ metadata: { rate: 2.5 } }), scratch(`b.darr.tar.${compression}`));
      realTar(flag, "-xf", `b.darr.tar.${compression}`);
      expect(treeOf(scratch("b.darr"))).to.deep.equal(treeOf(scratch(NAME)));
    });
  }

  it("reads members in any order, at any depth and in any dialect of tar", async () => {
    const expected = await readFolder(scratch(NAME));
    const files = readdirSync(scratch(NAME), { recursive: true })
      .sort()
      .reverse()
      .map((path) => `${NAME}/${path}`);
    const ways = [
      ["--no-recursion", ...files],
      ["--format=posix", "."],
      ["--format=ustar", "-C", NAME, "."],
    ];
    for (const args of ways) expect(await readArchive(realTar("-c", ...args))).to.deep.equal(expected);
  });

  it("reads values and indices that are too large to keep, side by side and backwards", async () => {
    const count = 600_000;
    const values = Buffer.alloc(count * 16, "a few values ");
    const bounds = new BigInt64Array(count * 2).fill(5n);
    const parts = [
      [{ numtype: "uint8", shape: [values.length] }, values],
      [{ numtype: "int64", shape: [count, 2] }, bounds],
    ];
    makeRagged(scratch("big"), { len: count, size: values.length }, ...parts);
    const reader = await open(realTar("-I", "xz -0", "-c", "big"));
    for (const start of [5_000_000, 7]) {
      const [part, pair] = await Promise.all([
        reader.readBox({ start: [start], shape: [9] }),
        reader.indices.readBox({ start: [3, 0], shape: [1, 2] }),
      ]);
      expect([Buffer.from(part), pair[8]]).to.deep.equal([values.subarray(start, start + 9), 5]);
    }
    expect((await drain(reader)).bytes.equals(values)).to.equal(true);
  });

  it("reads sparse members, in each form that tar writes", async () => {
    const size = 60 * 2 ** 14;
    await writeDarr(streamOf("uint8", [size], new Uint8Array(size)), scratch("holes"));
    const file = openSync(scratch("holes", "arrayvalues.bin"), "w");
    for (let at = 5; at < size - 40_000; at += 2 ** 14) writeSync(file, `at ${at}`, at);
    ftruncateSync(file, size);
    closeSync(file);
    const expected = await readFolder(scratch("holes"));
    for (const form of ["--format=gnu", ...["0.0", "0.1", "1.0"].map((version) => `--sparse-version=${version}`)]) {
      const bytes = realTar("-cS", "--hole-detection=raw", "--format=posix", form, "holes");
      expect(bytes.length).to.be.below(size / 2);
      expect(await readArchive(bytes), form).to.deep.equal(expected);
    }
  });

  it("does not read far ahead of a slow reader", async () => {
    let produced = 0;
    function* pieces() {
      for (; produced < 200; produced++) yield new Uint8Array(2 ** 20);
    }
    await tar([{ header: { name: "big", size: 200 * 2 ** 20 }, pieces }]).next();
    await new Promise((resume) => setTimeout(resume, 50));
    expect(produced).to.be.below(30);
  });

  it("refuses members outside the folder, links, two arrays, none, and too much data", async () => {
    for (const prefix of ["../", "/", "x/../../"]) {
      await expectError(
        () => open(realTar("-cP", `--transform=s,^,${prefix},`, NAME)),
        "CORRUPT",
        /outside its folder/,
      );
    }
    await expectError(
      () => open(realTar("-cz", NAME), { limits: { maxDecompressedBytes: 9000 } }),
      "LIMIT_EXCEEDED",
      /maxDecompressedBytes/,
    );
    await expectError(() => open(realTar("-c", `${NAME}/README.txt`)), "UNKNOWN_FORMAT", /no darr array/);
    await expectError(() => open(realTar("-c", NAME).subarray(0, 3000)), "CORRUPT", /tar is not valid/);
    await expectError(() => open(execFileSync("xz", { input: "not a tar" })), "UNKNOWN_FORMAT", /xz -d/);
    await writeDarr(streamOf("int8", [1], Int8Array.of(1)), scratch("other"));
    await expectError(() => open(realTar("-c", NAME, "other")), "UNSUPPORTED", /more than one array/);
    symlinkSync("README.txt", scratch("other", "metadata.json"));
    await expectError(() => open(realTar("-c", "other")), "UNSUPPORTED", /metadata\.json: is not a regular file/);
  });

  it("leaves out the lock, the user's links and the archive itself", async () => {
    const archive = scratch(NAME, "self.tgz");
    const warnings = [];
    mkdirSync(scratch(NAME, ".lock"));
    symlinkSync(scratch(), scratch(NAME, "link"));
    writeFileSync(archive, "old");
    await archiveDarr(scratch(NAME), archive, { overwrite: true, onWarning: (message) => warnings.push(message) });
    expect(realTar("-tzf", archive).toString())
      .to.include("metadata.json")
      .and.not.match(/lock|link|self/);
    expect(warnings.join()).to.match(/link: .* not archived/);
  });

  it("keeps an old archive when writing fails or is not allowed", async () => {
    const archive = scratch("old.tar.xz");
    writeFileSync(archive, "old");
    await expectError(() => archiveDarr(scratch(NAME), archive), "EXISTS");
    await expectError(
      () => archiveDarr(scratch(NAME), archive, { compression: "gz" }),
      "INVALID_ARGUMENT",
      /name says xz/,
    );
    await expectError(() => archiveDarr(scratch(NAME), undefined, { compression: "zip" }), "INVALID_ARGUMENT");
    await expectError(
      () => writeDarrArchive(raggedStream({}, [0, 9]), archive, { overwrite: true }),
      "CORRUPT",
      /out of range/,
    );
    expect([readFileSync(archive, "utf8"), readdirSync(scratch()).length]).to.deep.equal(["old", 2]);
  });
});
