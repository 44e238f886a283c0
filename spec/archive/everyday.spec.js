// What users of tar, restic and zstd expect.
import { expect } from "chai";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { createServer } from "node:http";
import { diff, info, list, open, pack, read, unpack, verify } from "../../dist/index.js";
import { BIN, rawarray, startRawarray } from "../support/command-line.js";
import { expectError, sha256, useScratch } from "../support/helpers.js";
import { snapshot } from "../support/originals.js";
import { noise } from "../support/ra.js";
import { sweep } from "../support/sweep.js";
import { filesIn, flipBit, MANIFEST, picture, quietly, withFault, write } from "./support.js";

const text = (seed) =>
  Array.from({ length: 400 }, (_, line) => `<frame number="${line * seed}" exposure="12 ms"/>\n`).join("");
/** A picture in a format that nobody knows. */
const vendors = (seed) => Buffer.concat([Buffer.from("ACME scope"), picture(seed, 200).subarray(8)]);

describe("an archive", () => {
  const at = useScratch();
  const packTree = (options) => pack(at("raw"), at("archive"), { recursive: true, ...quietly, ...options });
  const storedAs = async () =>
    Object.fromEntries(
      (await list(at("archive"))).entries.flatMap(({ path, stored }) => (stored ? [[path, stored]] : [])),
    );

  beforeEach(() => {
    for (const seed of [1, 2, 3]) write(at(`raw/jan/${seed}.ra`), picture(seed));
    for (const seed of [1, 2]) write(at(`raw/feb/logs/${seed}.xml`), text(seed));
    write(at("raw/feb/scan.acme"), vendors(1));
    write(at("raw/video.bin"), noise(20_000));
  });

  it("is listed with sizes, savings and what comes back", async () => {
    const { inputBytes } = await packTree();
    fs.rmSync(at("archive/jan/2.ra.ra"));
    const { entries, ...total } = await list(at("archive"));
    expect(total).to.include({ files: 7, bytes: inputBytes, restores: "part" });
    expect(entries.find(({ path }) => path === "jan/1.ra")).to.include({
      size: picture(1).length,
      sha256: sha256(picture(1)),
      restores: "identical",
      storedBytes: fs.statSync(at("archive/jan/1.ra.ra")).size,
    });
    const { stdout } = await rawarray("list", at("archive/jan"));
    expect(stdout).to.match(/kB +\d+% +identical .* 1\.ra\n.*missing .*nothing .* 2\.ra\n/);
  });

  it("gives a bundled file the same share, whichever folder is listed", async () => {
    write(at("raw/jan/3.xml"), text(3));
    await packTree({ all: true });
    const shareIn = async (folder) =>
      (await list(at("archive", folder))).entries.find(({ path }) => path.endsWith("3.xml")).storedBytes;
    expect(await shareIn("jan")).to.equal(await shareIn("."));
  });

  it("starts its manifest with what it is and how to restore it", async () => {
    await packTree();
    expect(fs.readFileSync(at("archive", MANIFEST), "utf8")).to.match(
      /^# This folder is an archive[^]*rawarray unpack/,
    );
  });

  it("packs a file of unknown format, and never offers its guess as the array", async () => {
    const result = await pack(at("raw/feb/scan.acme"), at("scan.ra"));
    expect(result).to.deep.include({ inputFormat: "bytes", shape: [vendors(1).length], restores: "identical" });
    expect(result.ratio).to.be.above(3);
    await pack(at("scan.ra"), at("again.ra"), { codec: "fast", parity: 5 });
    for (const archive of [at("scan.ra"), at("again.ra")]) {
      for (const job of [read, open]) await expectError(() => job(archive), "UNSUPPORTED", /rawarray unpack/);
      await expectError(() => pack(archive, at("values.ra"), { valuesOnly: true }), "UNSUPPORTED");
      expect(await info(archive)).to.deep.include({
        holds: "files",
        shape: [vendors(1).length],
        restores: "identical",
      });
      expect(await verify(archive)).to.include({ ok: true, restores: "identical" });
      expect(await diff(at("raw/feb/scan.acme"), archive)).to.include({ equal: true });
    }
    flipBit(at("raw/feb/scan.acme"));
    expect(await diff(at("raw/feb/scan.acme"), at("scan.ra"))).to.include({ equal: false });
  });

  it("packs an empty file, a damaged one and one from a pipe", async () => {
    const warnings = [];
    const inputs = { empty: Buffer.of(), "cut.ra": picture(1, 200).subarray(0, 50_000) };
    for (const [name, bytes] of Object.entries(inputs)) {
      await pack(write(at(name), bytes), at(`${name}.packed.ra`), { onWarning: (warning) => warnings.push(warning) });
      await unpack(at(`${name}.packed.ra`), at("back"));
    }
    expect(warnings.join("\n")).to.match(/^[^\n]*cut.ra: is damaged: .*so it is kept as a file with no array$/);
    execFileSync(process.execPath, [BIN, "pack", "-", "-o", at("piped.ra")], { input: vendors(1) });
    await unpack(at("piped.ra"), at("back"));
    expect(filesIn(at("back"))).to.deep.equal({
      "cut.ra": sha256(inputs["cut.ra"]),
      empty: sha256(""),
      "piped.bin": sha256(vendors(1)),
    });
  });

  it("copies what has no pixels unless all is asked for, and says what that would save", async () => {
    const { allWouldSave, outputBytes } = await packTree();
    expect(await storedAs()).to.include({ "feb/scan.acme": "feb/scan.acme.ra", "feb/logs/1.xml": "feb/logs/1.xml" });
    fs.rmSync(at("archive"), { recursive: true });
    const saved = outputBytes - (await packTree({ all: true })).outputBytes;
    expect(allWouldSave / saved).to.be.within(0.8, 1.2);
    expect(await storedAs()).to.include({ "feb/logs/1.xml": "rawarray-bundle.ra", "video.bin": "rawarray-bundle.ra" });
    await unpack(at("archive"), at("back"));
    expect(snapshot(at("back"))).to.deep.equal(snapshot(at("raw")));
  });

  it("takes globs as .gitignore does", async () => {
    const { excluded } = await packTree({ exclude: ["logs/", "/*.bin", "jan/*", "!jan/3.ra"], copy: ["*.acme"] });
    expect(excluded).to.have.members(["video.bin", "feb/logs", "jan/1.ra", "jan/2.ra"]);
    expect(await storedAs()).to.deep.equal({ "feb/scan.acme": "feb/scan.acme", "jan/3.ra": "jan/3.ra.ra" });
    expect(await diff(at("raw"), at("archive"))).to.include({ equal: false });
    expect(await diff(at("raw"), at("archive"), { exclude: excluded })).to.include({ equal: true });
    await expectError(() => pack(at("raw/video.bin"), at("x.ra"), { dryRun: true }), "INVALID_ARGUMENT", /needs -r/);
  });

  it("estimates in a dry run, and writes nothing", async () => {
    const before = snapshot(at());
    const plan = await packTree({ dryRun: true, remove: true, exclude: ["3.ra"] });
    expect(snapshot(at())).to.deep.equal(before);
    const actions = Object.fromEntries(plan.files.map(({ path, action }) => [path, action]));
    expect(actions).to.include({ "jan/1.ra": "pack", "jan/3.ra": "exclude", "feb/scan.acme": "search" });
    expect(plan.outputBytes / (await packTree({ exclude: ["3.ra"] })).outputBytes).to.be.within(0.9, 1.1);
    const { stdout } = await rawarray("pack", "-r", at("raw"), "-o", at("archive"), "--dry-run");
    expect(stdout).to.match(/^pack +jan\/3.ra$[^]*^6 already in the archive[^]*Nothing was written/m);
  });

  it("gives only what is asked for, down to one file of a series or a bundle", async () => {
    await packTree({ all: true });
    await pack(at("raw/jan"), at("jan.ra"));
    const all = filesIn(at("raw"));
    await unpack(at("archive"), at("back"), { only: ["2.*"] });
    await unpack(at("jan.ra"), at("back"), { only: ["3.ra"] });
    expect(filesIn(at("back"))).to.deep.equal(
      Object.fromEntries(["feb/logs/2.xml", "jan/2.ra", "jan/3.ra"].map((path) => [path, all[path]])),
    );
    await expectError(() => unpack(at("archive"), at("back"), { only: ["march/"] }), "NOT_FOUND", /rawarray list/);
    const piped = (...args) =>
      sha256(execFileSync(process.execPath, [BIN, "unpack", ...args, "-o", "-"], { stdio: "pipe" }));
    expect([piped(at("jan.ra"), "--only", "2.ra"), piped(at("archive/jan/1.ra.ra"))]).to.deep.equal([
      all["jan/2.ra"],
      all["jan/1.ra"],
    ]);
    expect(await rawarray("unpack", at("archive"), "-o", "-")).to.include({ code: 2, stdout: "" });
  });

  it("has every command take a folder within it", async () => {
    await packTree({ all: true, parity: 5 });
    write(at("raw/feb/new.xml"), text(3));
    expect(await pack(at("raw/feb"), at("archive/feb"), { recursive: true })).to.include({ resumed: 3 });
    expect([fs.existsSync(at("archive/feb", MANIFEST)), (await diff(at("raw"), at("archive"))).equal]).to.deep.equal([
      false,
      true,
    ]);
    expect(await unpack(at("archive/feb"))).to.deep.include({ outputs: [at("feb")], files: 4 });
    expect(snapshot(at("feb"))).to.deep.equal(snapshot(at("raw/feb")));
    flipBit(at("archive/jan/1.ra.ra"));
    expect([(await verify(at("archive/feb"))).ok, (await verify(at("archive/jan"))).ok]).to.deep.equal([true, false]);
    expect((await rawarray("repair", at("archive/jan"))).code).to.equal(0);
    expect((await info(at("archive/jan"))).details).to.include({ tree: "raw/jan", files: 3 });
  });

  it("is read behind a URL", async () => {
    await packTree({ parity: 5 });
    const server = createServer(({ url }, response) =>
      fs.readFile(at(decodeURIComponent(url.split("?")[0])), (error, bytes) =>
        response.writeHead(error ? 404 : 200).end(bytes),
      ),
    );
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    try {
      const url = `http://127.0.0.1:${server.address().port}/archive`;
      await unpack(`${url}?key=secret`, at("back"), quietly);
      expect(snapshot(at("back"))).to.deep.equal(snapshot(at("raw")));
      expect(await verify(`${url}/`, quietly)).to.include({ ok: true, restores: "identical" });
      expect(await diff(at("raw/jan"), `${url}/jan`, quietly)).to.include({ equal: true });
      expect(await list(`${url}/feb/?key=secret`, quietly)).to.include({ files: 3, archive: `${url}/feb/` });
      expect((await info(url, quietly)).details).to.include({ files: 7 });
    } finally {
      server.close();
      server.closeAllConnections();
    }
  });

  it("is unpacked to the end after a kill at any step, with no litter", async () => {
    fs.chmodSync(at("raw/feb"), 0o550);
    await packTree();
    await pack(at("raw/jan"), at("jan.ra"));
    for (const [archive, inner, original] of [
      ["archive", "", "raw"],
      ["jan.ra", "jan", "raw/jan"],
    ]) {
      const attempt = (fault) => withFault(at(), fault, () => unpack(at(archive), at("back")));
      const { count } = await attempt({});
      for (const step of sweep(Array(count).keys(), 8)) {
        execFileSync("sh", ["-c", 'chmod -R u+w "$0" && rm -r "$0"', at("back")]);
        if ((await attempt({ at: step, dies: true })).error) await unpack(at(archive), at("back"));
        const [found, wanted] = [at("back", inner), at(original)].map((path) => snapshot(path).holds);
        expect(
          [found, Object.keys(filesIn(at("back"))).filter((name) => name.includes(".rawarray"))],
          `step ${step}`,
        ).to.deep.equal([wanted, []]);
      }
      execFileSync("sh", ["-c", 'chmod -R u+w "$0" && rm -r "$0"', at("back")]);
    }
    fs.chmodSync(at("raw/feb"), 0o750);
  });

  it("is the same from many threads as from one", async () => {
    for (let seed = 4; seed < 160; seed++) write(at(`raw/plate/${seed % 3}/${seed}.ra`), picture(seed));
    await packTree({ threads: 3 });
    await pack(at("raw"), at("alone"), { recursive: true, threads: 1 });
    expect(filesIn(at("archive"))).to.deep.equal(filesIn(at("alone")));
    flipBit(at("archive/plate/1/40.ra.ra"), 400);
    const options = { threads: 2 };
    expect((await verify(at("archive"), options)).files.filter(({ ok }) => !ok)).to.have.length(1);
    expect((await diff(at("raw"), at("archive"), options)).tree).to.include({ same: 162 });
    await expectError(() => unpack(at("archive"), at("back"), options), "CORRUPT", /1 of its entries: plate\/1\/40.ra/);
    expect({ ...filesIn(at("back")), "plate/1/40.ra": sha256(picture(40)) }).to.deep.equal(filesIn(at("raw")));
  });

  it("suggests -r for a folder that is no stack, and says how to resume after Ctrl-C", async () => {
    expect((await rawarray("pack", at("raw"), "-o", at("x.ra"))).stderr).to.contain("use -r");
    for (let seed = 4; seed < 40; seed++) write(at(`raw/plate/${seed}.ra`), picture(seed, 300));
    const { child, finished } = startRawarray(["pack", "-r", at("raw"), "-o", at("archive"), "--codec", "max"]);
    while (child.exitCode === null && !fs.existsSync(at("archive/plate"))) await new Promise((go) => setTimeout(go, 2));
    child.kill("SIGINT");
    expect((await finished).stderr).to.contain("to resume, run the same command again");
    expect(Object.keys(filesIn(at("archive"))).filter((name) => /partial|lock/.test(name))).to.deep.equal([]);
  });
});
