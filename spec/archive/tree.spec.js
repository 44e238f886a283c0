import { expect } from "chai";
import { execFileSync } from "node:child_process";
import fs, { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { diff, info, encodeRa, pack, read, repair, unpack, verify } from "../../dist/index.js";
import { rawarray, startRawarray } from "../support/command-line.js";
import { HEALABLE } from "../support/damage.js";
import { expectError, seededRandom, sha256, useScratch } from "../support/helpers.js";
import { needShared, SHARED } from "../support/needs.js";
import { noise } from "../support/ra.js";
import { sweepSize } from "../support/sweep.js";
import { put, ramp } from "../ops/support.js";

const MANIFEST = "rawarray-manifest.txt";
const GOLDEN = fileURLToPath(new URL("../golden/tree", import.meta.url));
const quietly = { onWarning: () => {} };

/** All that is in a folder, found without the library. Names are bytes, shown as Latin-1. */
function snapshot(root, found = {}, path = "") {
  const place = Buffer.concat([Buffer.from(root), Buffer.from(path, "latin1")]);
  const stats = fs.lstatSync(place, { bigint: true });
  const content = stats.isFile()
    ? sha256(readFileSync(place))
    : stats.isSymbolicLink() && fs.readlinkSync(place, "latin1");
  found[path] = `${stats.mode.toString(8)} ${stats.mtimeNs / 1000n} ${content}`;
  if (stats.isDirectory()) for (const name of readdirSync(place, "latin1")) snapshot(root, found, `${path}/${name}`);
  return found;
}

describe("a tree", () => {
  const at = useScratch();
  const packTree = (options) => pack(at("raw"), at("archive"), { recursive: true, ...quietly, ...options });
  const change = (name, how) => writeFileSync(at(name), how(readFileSync(at(name))));
  const flip = (name) => change(name, (bytes) => bytes.with(bytes.length >> 1, bytes[bytes.length >> 1] ^ 1));
  const failing = async () => (await verify(at("archive"))).files.filter(({ ok }) => !ok).map(({ name }) => name);

  /** Changes the manifest's lines, and gives it a right checksum. */
  function forge(how) {
    const body = how(readFileSync(at("archive", MANIFEST), "utf8").replace(/end\t.*\n$/, ""));
    writeFileSync(at("archive", MANIFEST), `${body}end\t${sha256(body)}\n`);
  }

  async function expectRoundTrip() {
    expect(await diff(at("raw"), at("archive"))).to.include({ equal: true });
    expect(await verify(at("archive"))).to.deep.include({ ok: true, unchecked: [] });
    rmSync(at("back"), { recursive: true, force: true });
    await unpack(at("archive"), at("back"));
    expect(snapshot(at("back"))).to.deep.equal(snapshot(at("raw")));
  }

  beforeEach(async () => {
    mkdirSync(at("raw/sub/empty"), { recursive: true });
    await put(at("raw/a.npy"), ramp(200, 300));
    await put(at("raw/sub/b.tif"), ramp(150, 200));
    writeFileSync(at("raw/notes.txt"), "what we saw");
    writeFileSync(at("raw/sub/vendor.bin"), noise(150_000));
    symlinkSync("../a.npy", at("raw/sub/link"));
  });

  it("comes back whole, with what is packed and why the rest is not", async () => {
    writeFileSync(at("raw/own.ra"), encodeRa(ramp(100, 100), { codec: "fast" }));
    writeFileSync(at("raw/bare.ra"), encodeRa(ramp(100, 100)));
    await pack(at("raw/a.npy"), at("raw/archive.ra"));
    await put(at("raw/tiny.npy"), ramp(2));
    await put(at("raw/folder.darr"), ramp(20));
    const npy = readFileSync(at("raw/a.npy"));
    writeFileSync(at("raw/cut.npy"), npy.subarray(0, 3000));
    writeFileSync(at("raw/two.npy.gz"), Buffer.concat([gzipSync(npy.subarray(0, 999)), gzipSync(npy.subarray(999))]));
    writeFileSync(at("raw/nothing"), "");
    symlinkSync("/nowhere", at("raw/dangling"));
    symlinkSync("..", at("raw/sub/up"));
    fs.utimesSync(at("raw/notes.txt"), 1e9, "-86400.25");
    fs.chmodSync(at("raw/a.npy"), 0o440);
    fs.chmodSync(at("raw/sub"), 0o750);
    const reports = [];
    const warnings = [];
    const result = await packTree({
      onProgress: (progress) => reports.push(progress),
      onWarning: (text) => warnings.push(text),
    });
    expect(warnings.join()).to.match(/cut.npy: is damaged/);
    expect(result).to.include({ packed: 4, archives: 4, links: 3, folders: 4, resumed: 0, restores: "identical" });
    const reasons = Object.fromEntries(result.copied.map(({ path, reason }) => [path, reason]));
    const expected = {
      "own.ra": /already/,
      "archive.ra": /already/,
      "tiny.npy": /not shrink/,
      "cut.npy": /is damaged/,
    };
    for (const [name, reason] of Object.entries({ ...expected, "notes.txt": /no format/ })) {
      expect(reasons[name], name).to.match(reason);
    }
    expect(new Set(reports.map(({ total }) => total))).to.deep.equal(new Set([result.inputBytes]));
    expect(reports.at(-1).done).to.equal(result.inputBytes);
    expect(readFileSync(at("archive", MANIFEST), "utf8")).to.contain(`packed\t${sha256(npy)}\t${npy.length}\t`);
    expect((await read(at("archive/a.npy.ra"))).data).to.deep.equal(ramp(200, 300).data);
    await expectRoundTrip();
  });

  it("keeps apart names that clash, and holds any name", async () => {
    const image = readFileSync(at("raw/a.npy"));
    const names = [
      "a.npy.ra",
      "a.ra",
      "A.NPY",
      "NOTES.txt",
      MANIFEST,
      "Rawarray-Unfinished.txt",
      "rawarray-copies.parity",
    ];
    for (const name of [
      ...names,
      "new\nline\t\\x41.npy",
      "é",
      "e\u0301",
      "aux.txt",
      "COM¹",
      "CONIN$",
      "a:b?",
      "#",
      "end",
      "é".repeat(127),
    ]) {
      writeFileSync(at("raw", name), /npy$|^éé/i.test(name) ? image : name);
    }
    const latin = Buffer.from(at("raw/M\xe4use"), "latin1");
    mkdirSync(latin);
    writeFileSync(Buffer.concat([latin, Buffer.from("/\xff\xc3\xa9.npy", "latin1")]), image);
    symlinkSync(latin, at("raw/to-mice"));
    mkdirSync(at("raw/SUB"));
    writeFileSync(at("raw/SUB/b.tif.ra"), "mine");
    expect(await packTree({ parity: 5 })).to.include({ packed: 6 });
    const stored = readdirSync(at("archive"), { recursive: true });
    expect(new Set(stored.map((name) => name.normalize().toLowerCase())).size).to.equal(stored.length);
    expect(stored.filter((name) => /[\n\t:?\\\ufffd]|^(aux|COM|CON)/.test(name))).to.deep.equal([]);
    await expectRoundTrip();
  });

  it("packs a DICOM series as one volume, and leaves out of it what is damaged", async function () {
    needShared(this);
    const series = `${SHARED}originals/dicom/ct-phantom`;
    const [cut, ...slices] = readdirSync(series).filter((name) => name !== "DIRFILE");
    for (const name of slices.slice(0, 3)) writeFileSync(at("raw/sub", name), readFileSync(`${series}/${name}`));
    writeFileSync(at("raw/sub", cut), readFileSync(`${series}/${cut}`).subarray(0, 99_000));
    const { packed, archives, copied } = await packTree({ codec: "fast" });
    expect([packed, archives, copied.length]).to.deep.equal([6, 4, 2]);
    expect((await read(at("archive/sub", `${slices[0]}.series.ra`))).shape).to.deep.equal([3, 512, 512]);
    await expectRoundTrip();
  });

  it("stores a .hdr and .img pair once", async () => {
    const bytes = readFileSync(await put(at("whole.nii"), ramp(200, 300)));
    const header = Buffer.from(bytes.subarray(0, 348)).fill(0, 108, 112);
    header.write("ni1", 344);
    writeFileSync(at("raw/pair.hdr"), header);
    writeFileSync(at("raw/pair.img"), bytes.subarray(-120_000));
    expect(await packTree()).to.include({ packed: 4, archives: 3 });
    expect(readdirSync(at("archive")).filter((name) => name.startsWith("pair"))).to.deep.equal(["pair.hdr.ra"]);
    await expectRoundTrip();
  });

  it("can hold another tree's archive", async () => {
    await packTree({ parity: 5 });
    rmSync(at("raw"), { recursive: true });
    fs.renameSync(at("archive"), at("raw"));
    await packTree();
    await expectRoundTrip();
  });

  it("names a special file, and diff does not call it kept", async () => {
    execFileSync("mkfifo", [at("raw/pipe")]);
    expect((await packTree()).skipped).to.deep.equal([{ path: "pipe", reason: "is a named pipe" }]);
    expect((await diff(at("raw"), at("archive"))).tree.missing.map(({ path }) => path)).to.deep.equal(["pipe"]);
  });

  it("fails for a file that changes as it is copied, and packs the rest", async () => {
    const onProgress = ({ file }) => file === "sub/vendor.bin" && fs.appendFileSync(at("raw/sub/vendor.bin"), "more");
    await expectError(() => packTree({ onProgress }), "IO", /sub\/vendor.bin could not be read/);
    expect((await diff(at("raw"), at("archive"))).tree).to.include({ same: 3 });
    expect(await packTree()).to.include({ resumed: 3 });
    await expectRoundTrip();
  });

  it("refuses an archive inside it, a full folder, and options that lose something", async () => {
    symlinkSync(at("raw/sub"), at("door"));
    for (const output of ["raw", "raw/new/archive", "door/archive", ""]) {
      await expectError(
        () => pack(at("raw"), at(output), { recursive: true, overwrite: true }),
        "INVALID_ARGUMENT",
        /within/,
      );
    }
    for (const options of [
      { valuesOnly: true },
      { decimals: 1 },
      { codec: "raw" },
      { metadata: false },
      { parity: 200 },
    ]) {
      await expectError(() => packTree(options), "INVALID_ARGUMENT");
    }
    expect(readdirSync(at())).to.have.members(["raw", "door"]);
    mkdirSync(at("archive"));
    writeFileSync(at("archive/notes.txt"), "mine");
    await expectError(() => packTree(), "EXISTS", /not empty/);
  });

  it("goes on where it was stopped, and notices what changed meanwhile", async () => {
    const stop = new AbortController();
    const onProgress = ({ file }) => file === "sub/vendor.bin" && stop.abort();
    await expectError(() => packTree({ signal: stop.signal, onProgress }), "ABORTED");
    expect((await verify(at("archive"))).problems.join()).to.contain("is unfinished");
    await expectError(() => unpack(at("archive"), at("back")), "TRUNCATED", /unfinished/);
    expect(readFileSync(at("back/a.npy"))).to.deep.equal(readFileSync(at("raw/a.npy")));
    const { atime, mtime } = fs.statSync(at("raw/a.npy"));
    flip("raw/a.npy");
    fs.utimesSync(at("raw/a.npy"), atime, mtime);
    fs.appendFileSync(at("archive/rawarray-unfinished.txt"), "packed\tab");
    writeFileSync(at("archive/sub/.b.tif.ra.99-abc.partial"), "");
    const kept = fs.statSync(at("archive/sub/b.tif.ra")).ino;
    const warnings = [];
    await packTree({ onWarning: (warning) => warnings.push(warning) });
    expect([fs.statSync(at("archive/sub/b.tif.ra")).ino, warnings.length]).to.deep.equal([kept, 1]);
    expect(warnings[0]).to.contain("a.npy: has changed");
    await expectRoundTrip();
  });

  it("goes on after a kill", async () => {
    const copies = sweepSize(80, 30);
    for (let number = 0; number < copies; number++) fs.copyFileSync(at("raw/sub/b.tif"), at(`raw/sub/${number}.tif`));
    const { child, finished } = startRawarray(["pack", "-r", at("raw"), "-o", at("archive")]);
    while (child.exitCode === null && !existsSync(at("archive/sub/3.tif.ra")))
      await new Promise((go) => setTimeout(go, 2));
    child.kill("SIGKILL");
    await finished;
    expect(await packTree()).to.include({ packed: copies + 2 });
    await expectRoundTrip();
  });

  it("adds to a finished archive, and never drops a file that is gone from the tree", async () => {
    await packTree({ parity: 5 });
    writeFileSync(at("raw/a.npy.ra"), "new");
    flip("archive/notes.txt");
    expect(await packTree()).to.include({ resumed: 3 });
    await expectRoundTrip();
    const before = snapshot(at("archive"));
    flip("raw/notes.txt");
    await expectError(() => packTree(), "EXISTS", /notes.txt, which has changed/);
    expect(snapshot(at("archive"))).to.deep.equal(before);
    await packTree({ overwrite: true });
    expect(readdirSync(at("archive"))).to.include.members(["notes.txt", "rawarray-copies.parity"]);
    await expectRoundTrip();
    fs.renameSync(at("raw/sub"), at("moved"));
    writeFileSync(at("raw/february.txt"), "more");
    expect(await packTree({ overwrite: true })).to.include({ earlier: 2, resumed: 3 });
    fs.renameSync(at("moved"), at("raw/sub"));
    expect(await diff(at("raw"), at("archive"))).to.include({ equal: true });
  });

  it("has info sum up the archive", async () => {
    const { inputBytes } = await packTree();
    const found = await info(at("archive"));
    expect(found).to.include({ format: "tree", holds: "files", restores: "identical", arrayBytes: inputBytes });
    expect(found.details).to.include({ tree: "raw", files: 4, packed: 2, copied: 2, links: 1, folders: 3 });
  });

  it("has diff list all that the archive cannot give back", async () => {
    await packTree();
    flip("raw/a.npy");
    flip("archive/sub/b.tif.ra");
    flip("archive/sub/vendor.bin");
    rmSync(at("raw/sub/link"));
    symlinkSync("elsewhere", at("raw/sub/link"));
    fs.renameSync(at("raw/sub/empty"), at("raw/sub/other"));
    writeFileSync(at("raw/new.txt"), "");
    for (const [a, b] of [
      ["raw", "archive"],
      ["archive", "raw"],
    ]) {
      const { equal, tree } = await diff(at(a), at(b));
      expect([equal, tree.same, tree.onlyInArchive]).to.deep.equal([false, 1, ["sub/empty"]]);
      const paths = ["a.npy", "new.txt", "sub/b.tif", "sub/link", "sub/other", "sub/vendor.bin"];
      expect(tree.missing.map(({ path }) => path)).to.deep.equal(paths);
    }
  });

  it("has verify notice a missing, exchanged or changed file, and unpack give back the rest", async () => {
    await packTree();
    fs.renameSync(at("archive/a.npy.ra"), at("archive/sub/b.tif.ra"));
    flip("archive/notes.txt");
    writeFileSync(at("archive/stray"), "");
    expect(await failing()).to.deep.equal(["a.npy.ra", "notes.txt", "sub/b.tif.ra"].map((name) => at("archive", name)));
    expect((await verify(at())).unchecked).to.deep.include({
      name: at("archive/stray"),
      reason: "is not in the manifest",
    });
    await expectError(() => unpack(at("archive"), at("back")), "CORRUPT", /3 of its entries/);
    expect(Object.keys(snapshot(at("back")))).to.have.members([
      "",
      "/sub",
      "/sub/empty",
      "/sub/link",
      "/sub/vendor.bin",
    ]);
    expect(await repair(at("archive"))).to.include({ lossy: true });
  });

  it("gives back what a damaged manifest still lists, and refuses a later one", async () => {
    await packTree();
    const text = readFileSync(at("archive", MANIFEST), "utf8");
    writeFileSync(at("archive", MANIFEST), text.replace(/folder(.*\tsub\t)/, "fo?der$1"));
    expect(await failing()).to.deep.equal([at("archive", MANIFEST)]);
    await expectError(() => unpack(at("archive"), at("back")), "CORRUPT", /manifest is damaged/);
    expect(Object.keys(snapshot(at("back")))).to.have.members(Object.keys(snapshot(at("raw"))));
    forge(() => text.replace("tree 2", "tree 3").replace(/end\t.*\n$/, ""));
    await expectError(() => unpack(at("archive"), at("other")), "UNSUPPORTED", /version 3/);
  });

  it("replaces nothing without overwrite, and writes through no link", async () => {
    await packTree();
    await expectError(() => unpack(at("archive")), "EXISTS", /--force/);
    await expectError(() => unpack(at("archive"), at("archive/back")), "INVALID_ARGUMENT");
    mkdirSync(at("back"));
    mkdirSync(at("outside"));
    symlinkSync(at("outside"), at("back/sub"));
    symlinkSync(at("outside/notes"), at("back/notes.txt"));
    await expectError(() => unpack(at("archive"), at("back"), { overwrite: true }), "EXISTS", /not a folder/);
    rmSync(at("back/sub"));
    for (let round = 0; round < 2; round++) await unpack(at("archive"), at("back"), { overwrite: true });
    const within = (name) => Object.entries(snapshot(at(name))).filter(([, line]) => !line.endsWith("false"));
    expect([within("back"), readdirSync(at("outside"))]).to.deep.equal([within("raw"), []]);
  });

  it("lets no name in a manifest lead outside", async () => {
    await packTree();
    mkdirSync(at("outside"));
    const text = readFileSync(at("archive", MANIFEST), "utf8");
    const [line] = text.match(/^copied.*\tnotes.txt\t.*\n/m);
    const door = `link\t-\t-\t2020-01-01T00:00:00.000000Z\t777\tdoor\t${at("outside")}\t\n`;
    const named = (path) => line.replace("notes.txt", path);
    const added = ["../outside/a", at("outside/a"), "sub/../../outside/a", "..\\x2foutside\\x2fa", "a.npy"].map(named);
    for (const lines of [
      ...added,
      door + named("door/a"),
      named("door/a") + door,
      named("x").replace("notes.txt", "../raw/notes.txt"),
    ]) {
      writeFileSync(at("archive", MANIFEST), text);
      forge((body) => body + lines);
      rmSync(at("back"), { recursive: true, force: true });
      await expectError(() => unpack(at("archive"), at("back")), "CORRUPT");
      expect([readdirSync(at("outside")), existsSync(at("back/x"))], lines).to.deep.equal([[], false]);
    }
  });

  it("heals in place: packed files, copies, a lost copy, the manifest and the parity", async () => {
    await packTree();
    await expectError(() => pack(at("archive"), at("archive"), { parity: 5 }), "EXISTS", /--force/);
    await pack(at("archive"), at("archive"), { parity: 5, overwrite: true });
    const hashes = () => Object.entries(snapshot(at("archive"))).map(([name, line]) => `${name} ${line.split(" ")[2]}`);
    const sound = hashes();
    const harms = [
      ...["1% of the sectors zeroed", "the last 1% cut off"].map((name) => () => {
        for (const file of ["a.npy.ra", "sub/vendor.bin", MANIFEST])
          change(`archive/${file}`, (bytes) => HEALABLE[name](bytes, seededRandom(1)));
      }),
      () => ["notes.txt", MANIFEST].forEach((name) => rmSync(at("archive", name))),
      () => ["rawarray-copies.parity", "rawarray-manifest.parity"].forEach((name) => rmSync(at("archive", name))),
      () =>
        ["rawarray-copies.parity", "sub/vendor.bin", "rawarray-manifest.parity"].forEach((name) =>
          flip(`archive/${name}`),
        ),
      () => fs.appendFileSync(at("archive/notes.txt"), "more"),
    ];
    for (const harm of harms) {
      harm();
      expect(await verify(at("archive"))).to.include({ ok: false, repairable: true });
      expect(await repair(at("archive"))).to.include({ lossy: false });
      expect(hashes()).to.deep.equal(sound);
    }
    expect((await repair(at("archive"))).actions).to.deep.equal([]);
    change("archive/sub/vendor.bin", (bytes) => bytes.fill(0, 0, 50_000));
    const damaged = hashes();
    expect(await repair(at("archive"))).to.include({ lossy: true });
    await expectError(() => pack(at("archive"), at("archive"), { parity: 5, overwrite: true }), "CORRUPT", /vendor/);
    expect(hashes()).to.deep.equal(damaged);
  });

  it("of the first release to have trees still comes back", async () => {
    await unpack(GOLDEN, at("back"));
    expect(snapshot(at("back"))).to.deep.equal(JSON.parse(readFileSync(`${GOLDEN}.json`, "utf8")));
    expect(await verify(GOLDEN)).to.include({ ok: true });
  });

  it("of the second version, with a stopped run, still comes back", async () => {
    await unpack(`${GOLDEN}2`, at("back"), quietly);
    expect(snapshot(at("back"))).to.deep.equal(JSON.parse(readFileSync(`${GOLDEN}2.json`, "utf8")));
  });

  it("of the first version goes on growing", async () => {
    fs.cpSync(GOLDEN, at("archive"), { recursive: true });
    await unpack(GOLDEN, at("first"));
    await packTree();
    await unpack(at("archive"), at("back"));
    const files = (name) => Object.entries(snapshot(at(name))).filter(([, line]) => !line.endsWith("false"));
    expect(files("back")).to.have.deep.members([...files("first"), ...files("raw")]);
    expect(await verify(at("archive"))).to.include({ ok: true });
  });

  it("goes through the command line", async () => {
    const packed = await rawarray("pack", "-r", at("raw"), "-o", at("archive"));
    expect(packed.stdout).to.match(/4 files.* saved[^]*packed 2 files[^]*notes.txt, sub\/vendor.bin .*no format/);
    const calls = [
      ["pack", at("archive"), "--parity", "5", "-f"],
      ["unpack", at("archive"), "-o", at("back")],
    ];
    for (const call of calls) expect((await rawarray(...call)).code).to.equal(0);
    execFileSync("diff", ["-r", at("raw"), at("back")]);
    rmSync(at("archive/a.npy.ra"));
    const [differing, checked] = await Promise.all([
      rawarray("diff", at("raw"), at("archive")),
      rawarray("verify", at("archive")),
    ]);
    expect([differing.code, checked.code]).to.deep.equal([1, 1]);
    expect(differing.stdout).to.contain("a.npy: cannot be restored");
    expect(checked.stdout).to.contain("is missing; it held a.npy");
  });
});
