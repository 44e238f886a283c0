// When an archive keeps its original, when it must not, and what it says.
import { expect } from "chai";
import fs, { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { convert, diff, info, open, pack, read, repair, reshape, save, unpack, verify } from "../../dist/index.js";
import { withInput } from "../../dist/ops/input/open-input.js";
import { secondsForMax } from "../../dist/archive/pack/estimate.js";
import { wrap } from "../../dist/compression/wrappers.js";
import { joinPieces } from "../../dist/stream/bytes/pieces.js";
import { memoryReader } from "../../dist/stream/readers/memory.js";
import { rawarray } from "../support/command-line.js";
import { expectError, seededRandom, sha256, useScratch } from "../support/helpers.js";
import { roundTrip } from "../support/originals.js";
import { buildTiff, grayPage } from "../support/pictures.js";

const SECRET = "a private tag";
const random = seededRandom(1);
const noise = (length) => Buffer.alloc(length).map(() => random() * 256);
const tile = { 322: 16, 323: 16, 65000: SECRET };
const SCAN = buildTiff([0, 1].map(() => grayPage(20, 30, 0, { ...tile, strips: [0, 1, 2, 3].map(() => noise(256)) })));
const MIXED = buildTiff([grayPage(20, 30, 0, { strips: [noise(600)] }), grayPage(4, 5, 9)]);

describe("keeping the original", () => {
  const pathOf = useScratch();
  let warnings;
  const listening = { onWarning: (message) => warnings.push(message) };
  const sectionsOf = (name) => withInput(pathOf(name), { onWarning() {} }, async ({ sections = [] }) => sections);

  async function expectScan(archive) {
    await unpack(archive, pathOf("back"), { overwrite: true });
    expect(sha256(readFileSync(pathOf("back", "scan.tif"))), String(archive)).to.equal(sha256(SCAN));
  }

  beforeEach(async () => {
    warnings = [];
    writeFileSync(pathOf("scan.tif"), SCAN);
    utimesSync(pathOf("scan.tif"), 0, new Date("2020-02-03T04:05:06.789Z"));
    await pack(pathOf("scan.tif"), pathOf("scan.ra"), listening);
  });

  it("stays under another name where a rewrite in place drops it", async () => {
    const path = pathOf("scan.ra");
    const kept = pathOf("scan.with-original.ra");
    const overwrite = true;
    const rewrites = [{ codec: "lz4" }, { valuesOnly: true }, { transpose: true }, { member: "page0" }].map(
      (options) => () => pack(path, path, { overwrite, ...options, ...listening }),
    );
    rewrites.push(() => convert(path, path, { overwrite, ...listening }));
    rewrites.push(() => reshape(path, -1, path, { overwrite, codec: "raw", ...listening }));
    for (const rewrite of rewrites) {
      warnings = [];
      await rewrite();
      expect(warnings.join()).to.contain("is kept as");
      await expectScan(kept);
      fs.renameSync(kept, path);
    }
    writeFileSync(kept, "in the way");
    await expectError(rewrites[0], "LOSSY", /would lose its original/);
    await expectScan(path);
  });

  it("has diff say whether the very file comes back, where the values are equal", async () => {
    const restored = async (a, b) => (await diff(pathOf(a), pathOf(b), listening)).original.restores;
    expect([await restored("scan.tif", "scan.ra"), await restored("scan.ra", "scan.tif")]).to.deep.equal([
      "identical",
      "identical",
    ]);
    expect(warnings).to.deep.equal([]);
    await pack(pathOf("scan.tif"), pathOf("values.ra"), { valuesOnly: true });
    expect(await restored("scan.tif", "values.ra")).to.equal("values");
    mkdirSync(pathOf("frames"));
    for (const name of ["1.tif", "2.tif"]) writeFileSync(pathOf("frames", name), SCAN);
    await pack(pathOf("frames"), pathOf("frames.ra"));
    expect(await restored("frames", "frames.ra")).to.equal("identical");
    writeFileSync(pathOf("frames", "notes.txt"), "new");
    expect(await restored("frames", "frames.ra")).to.equal("values");
    fs.appendFileSync(pathOf("scan.tif"), "more");
    expect(await restored("scan.tif", "scan.ra")).to.equal("values");
  });

  it("has verify and diff tell the same content from the very file", async () => {
    writeFileSync(pathOf("scan.tif.xz"), await joinPieces(wrap("xz", [SCAN])));
    await pack(pathOf("scan.tif.xz"), pathOf("xz.ra"));
    expect((await verify(pathOf("xz.ra"))).notes.join()).to.contain("not its wrapper");
    expect((await diff(pathOf("scan.tif.xz"), pathOf("xz.ra"))).original.restores).to.equal("same content");
    expect((await diff(pathOf("scan.tif.xz"), pathOf("xz.ra"), { exact: true })).equal).to.equal(false);
    expect(await roundTrip(pathOf("scan.tif.xz"), pathOf(), { exact: true })).to.include({ restores: "identical" });
  });

  it("says why an archive cannot be gzipped", async () => {
    await expectError(() => pack(pathOf("scan.tif"), pathOf("scan.ra.gz")), "INVALID_ARGUMENT", /gzip goes with/);
  });

  it("warns of an archive within the folder that it holds", async () => {
    mkdirSync(pathOf("frames"));
    writeFileSync(pathOf("frames", "1.tif"), SCAN);
    await pack(pathOf("frames"), pathOf("frames", "all.ra"), listening);
    expect(warnings.join()).to.contain("move it out");
  });

  it("is silent about tags that the array lacks, and shows the file in info", async () => {
    expect(warnings).to.deep.equal([]);
    expect(await info(pathOf("scan.ra"))).to.deep.include({
      restores: "identical",
      originals: [{ path: "scan.tif", size: SCAN.length, sha256: sha256(SCAN), modified: "2020-02-03T04:05:06.789Z" }],
    });
    expect((await diff(pathOf("scan.tif"), pathOf("scan.ra"))).equal).to.equal(true);
    expect((await verify(pathOf("scan.ra"))).notes.join()).to.match(/SHA-256/);
  });

  it("goes on through every way of writing the same values again", async () => {
    const handle = await open(pathOf("scan.ra"));
    const ways = [
      (out) => pack(pathOf("scan.ra"), out, { codec: "max", exact: true }),
      (out) => convert(pathOf("scan.ra"), out, { codec: "fast", metadata: { seen: true } }),
      (out) => reshape(pathOf("scan.ra"), [-1, 7 + 1, 5], out),
      (out) => handle.copy(out, { codec: "fast" }),
      (out) => save(out, handle, { codec: "balanced" }),
      (out) => repair(pathOf("scan.ra"), { output: out }),
    ];
    for (const [number, write] of ways.entries()) {
      await write(pathOf(`${number}.ra`));
      await expectScan(pathOf(`${number}.ra`));
    }
    await handle.close();
    expect((await pack(pathOf("scan.ra"), pathOf("scan.ra"), { codec: "fast", overwrite: true })).restores).to.equal(
      "identical",
    );
    await expectScan(pathOf("scan.ra"));
  });

  it("survives a repair that loses only the metadata, and no other", async () => {
    const sound = readFileSync(pathOf("scan.ra"));
    const outcomes = new Set();
    for (let at = 100; at < sound.length; at += 53) {
      writeFileSync(pathOf("damaged.ra"), Buffer.from(sound).fill(~sound[at] & 255, at, at + 1));
      fs.rmSync(pathOf("out.ra"), { force: true });
      const result = await repair(pathOf("damaged.ra"), { output: pathOf("out.ra"), ...listening }).catch((error) => {
        expect(error, `byte ${at}`).to.include({ name: "RawArrayError", code: "CORRUPT" });
        expect(error.message).to.match(/no intact chunk/);
      });
      if (!result) continue;
      const { restores, metadata } = await info(pathOf("out.ra"));
      if (restores === "identical") await expectScan(pathOf("out.ra"));
      else expect(result.actions.join(), `byte ${at}`).to.match(/original/);
      outcomes.add(`${restores}, ${metadata?.tiff ? "with" : "without"} tags`);
    }
    expect([...outcomes]).to.include.members(["identical, without tags", "values, with tags"]);
  });

  it("ends with any option that removes something, from the file and from its archive", async () => {
    const removals = [{ slice: 0 }, { dtype: "int16" }, { dtype: "float32", decimals: 1 }, { transpose: true }];
    removals.push({ metadata: false }, { valuesOnly: true }, { codec: "raw" }, { codec: "varint" }, { codec: "lz4" });
    for (const options of removals) {
      for (const input of ["scan.tif", "scan.ra"]) {
        warnings = [];
        const result = await pack(pathOf(input), pathOf("out.ra"), { ...options, ...listening, overwrite: true });
        expect(result, JSON.stringify(options)).to.include({ restores: "values" }).and.have.property("reason");
        expect(await sectionsOf("out.ra")).to.deep.equal([]);
        if (input === "scan.tif") expect(warnings.join()).to.match(/not the original file's bytes/);
        else if (!options.valuesOnly) expect(warnings.join()).to.match(/does not hold the original/);
        await expectError(() => unpack(pathOf("out.ra")), "UNSUPPORTED", /no original.*rawarray convert/);
      }
      await expectError(
        () => pack(pathOf("scan.tif"), pathOf("x.ra"), { ...options, exact: true }),
        "INVALID_ARGUMENT",
      );
    }
    const handle = await open(pathOf("scan.ra"), listening);
    await handle.copy(pathOf("copy.ra"), { codec: "fast", metadata: false });
    await save(pathOf("saved.ra"), handle, { codec: "fast", dtype: "int32" });
    await handle.close();
    expect([await sectionsOf("copy.ra"), await sectionsOf("saved.ra")]).to.deep.equal([[], []]);
  });

  it("packs every member, and lets one be chosen", async () => {
    writeFileSync(pathOf("mixed.tif"), MIXED);
    const { output, restores } = await roundTrip(pathOf("mixed.tif"), pathOf());
    const { members } = await info(output);
    expect([restores, ...members.map(({ shape }) => shape)]).to.deep.equal(["identical", [20, 30], [4, 5]]);
    const member = members[1].name;
    expect((await read(output, { member })).data).to.deep.equal(new Uint8Array(20).fill(9));
    expect((await read(output, listening)).shape).to.deep.equal([20, 30]);
    expect(warnings.join()).to.include(member).and.include("--member");
    await expectError(() => read(output, { member: "none" }), "INVALID_ARGUMENT", /has no array "none"/);

    expect(await diff(pathOf("mixed.tif"), output)).to.deep.include({ equal: true, members: ["page0", member] });
    writeFileSync(pathOf("other.tif"), Buffer.from(MIXED).fill(1, MIXED.length - 1));
    expect(await diff(pathOf("other.tif"), output)).to.include({ equal: false, member });

    expect(await pack(output, pathOf("again.ra"))).to.deep.include({ arrayBytes: 620, otherMembers: [member] });
    expect((await info(pathOf("again.ra"))).members).to.deep.equal(members);
    for (const chosen of members) {
      const result = await pack(output, pathOf("one.ra"), { member: chosen.name, overwrite: true, ...listening });
      expect([result.restores, result.shape, await sectionsOf("one.ra")]).to.deep.equal(["values", chosen.shape, []]);
    }
  });

  it("takes a whole folder, with its other files, links and odd names", async () => {
    mkdirSync(pathOf("run", "logs", "empty"), { recursive: true });
    for (const name of ["f10.tif", "f2.tif", "logs/f3.tif"]) writeFileSync(pathOf("run", name), SCAN);
    for (const name of [".hidden", "notes.txt", "Notes.txt", "é\n.txt", "back\\slash"])
      writeFileSync(pathOf("run", name), name);
    writeFileSync(pathOf("run", "nothing"), "", { mode: 0o600 });
    if (process.platform === "linux") writeFileSync(Buffer.from(pathOf("run", "logs", "caf\xe9"), "latin1"), "x");
    symlinkSync("../nowhere", pathOf("run", "logs", "link"));
    const result = await roundTrip(pathOf("run"), pathOf());
    expect(result).to.deep.include({ restores: "identical", shape: [2, 2, 20, 30], warnings: [], leftOut: [] });

    symlinkSync("../scan.tif", pathOf("run", "f11.tif"));
    await pack(pathOf("run"), pathOf("run", "inside.ra"));
    await unpack(pathOf("run", "inside.ra"), pathOf("back"));
    expect(fs.lstatSync(pathOf("back", "run", "f11.tif")).size).to.equal(SCAN.length);
    expect(readdirSync(pathOf("back", "run"))).to.have.members(
      readdirSync(pathOf("run")).filter((name) => name !== "inside.ra"),
    );
  });

  it("names the sidecars that it leaves out", async () => {
    for (const name of ["scan.tfw", "scan.tif.aux.xml", "scan.JSON", "scan2.json"]) writeFileSync(pathOf(name), "");
    const { leftOut } = await pack(pathOf("scan.tif"), pathOf("out.ra"), listening);
    expect(leftOut.map((name) => name.toLowerCase())).to.have.members(["scan.tfw", "scan.tif.aux.xml", "scan.json"]);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include("scan.tif.aux.xml");
  });

  it("takes bytes, a File and a URL", async () => {
    const server = createServer((_, response) =>
      response.end(readFileSync(pathOf(_.url.endsWith(".ra") ? "scan.ra" : "scan.tif"))),
    );
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    try {
      const url = `http://127.0.0.1:${server.address().port}`;
      const inputs = { "scan.ra": SCAN, "a.ra": new File([SCAN], "scan.tif"), "b.ra": `${url}/scan.tif?key=1` };
      mkdirSync(pathOf("out"));
      for (const [name, input] of Object.entries(inputs)) {
        await pack(input, pathOf("out", name));
        await expectScan(pathOf("out", name));
      }
      for (const archive of [`${url}/scan.ra`, readFileSync(pathOf("scan.ra"))]) await expectScan(archive);
    } finally {
      server.close();
      server.closeAllConnections();
    }
  });

  it("fails if the input changes meanwhile, even where its size and time stay", async () => {
    mkdirSync(pathOf("run"));
    writeFileSync(pathOf("run", "f1.tif"), SCAN);
    function changePixel() {
      const { mtime } = fs.statSync(pathOf("scan.tif"));
      writeFileSync(pathOf("scan.tif"), Buffer.concat([SCAN.subarray(0, -300), noise(300)]), { flag: "r+" });
      utimesSync(pathOf("scan.tif"), 0, mtime);
    }
    const changes = [
      ["scan.tif", "writing", changePixel],
      ["scan.tif", "verifying", changePixel],
      ["run", "writing", () => writeFileSync(pathOf("run", "f2.tif"), SCAN)],
    ];
    for (const [input, when, change] of changes) {
      const onProgress = ({ stage }) => stage === when && change();
      await expectError(
        () => pack(pathOf(input), pathOf("out.ra"), { onProgress }),
        "CHANGED",
        /changed while it was read/,
      );
      expect(existsSync(pathOf("out.ra"))).to.equal(false);
    }
  });

  it("is what the commands say and do", async () => {
    const packed = await rawarray("pack", pathOf("scan.tif"), "-o", pathOf("cli.ra"), "--exact");
    expect([packed.code, packed.stderr]).to.deep.equal([0, ""]);
    expect(packed.stdout).to.include("restores: identical");
    const twice = await rawarray("unpack", pathOf("cli.ra"), pathOf("scan.ra"), "-o", pathOf("back"), "--force");
    expect(twice.stdout).to.match(/scan\.tif: .*identical/);
    expect([twice.code, twice.stderr]).to.satisfy(([code, text]) => code === 1 && text.includes("cli.ra gave"));
    expect(sha256(readFileSync(pathOf("back", "scan.tif")))).to.equal(sha256(SCAN));
    const values = await rawarray("pack", pathOf("scan.tif"), "-o", pathOf("values.ra"), "--values-only");
    expect(values.stdout).to.include("restores: values");
  });
});

describe("the estimate for the codec max", () => {
  it("is made only for a large job, and grows with it", async () => {
    const reader = memoryReader({ dtype: "uint8", shape: [64, 64] }, noise(4096));
    expect(await secondsForMax(reader, 4096, {})).to.equal(undefined);
    const large = await secondsForMax(reader, 2 ** 24, {});
    const huge = await secondsForMax(reader, 2 ** 50, {});
    expect(large).to.be.above(0).and.below(huge);
  });
});
