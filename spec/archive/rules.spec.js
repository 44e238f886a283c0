// The archiver's four rules, case by case.
import { expect } from "chai";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { convert, diff, info, list, pack, repair, save, unpack, verify } from "../../dist/index.js";
import { addParity } from "../../dist/ops/parity/add.js";
import { rawarray, startRawarray } from "../support/command-line.js";
import { expectError, sha256, useScratch } from "../support/helpers.js";
import { sweep } from "../support/sweep.js";
import { filesIn, flipBit, MANIFEST, picture, quietly, withFault, write } from "./support.js";

const modeOf = (path) => fs.statSync(path).mode & 0o7777;

describe("the archiver", () => {
  const at = useScratch();
  let warnings;
  const listening = { onWarning: (text) => warnings.push(text) };
  const packTree = (options) => pack(at("raw"), at("archive"), { recursive: true, ...listening, ...options });
  const rewrite = (path, how) => fs.writeFileSync(path, how(fs.readFileSync(path, "utf8")));
  const sealed = (body) => `${body}end\t${sha256(body)}\n`;
  const forge = (how) => rewrite(at("archive", MANIFEST), (text) => sealed(how(text.replace(/end\t.*\n$/, ""))));

  /** Whatever comes back, also where not all does. */
  async function restored(archive = at("archive")) {
    fs.rmSync(at("back"), { recursive: true, force: true });
    await unpack(archive, at("back"), quietly).catch((error) =>
      expect(error.code).to.be.oneOf(["CORRUPT", "TRUNCATED"]),
    );
    return filesIn(at("back"));
  }

  /** As if the files with this in their path were not ours to read. */
  async function withClosed(name, work) {
    const { accessSync, openSync } = fs;
    const guarded =
      (call) =>
      (path, ...rest) => {
        if (String(path).includes(name)) throw Object.assign(new Error("denied"), { code: "EACCES" });
        return call(path, ...rest);
      };
    Object.assign(fs, { accessSync: guarded(accessSync), openSync: guarded(openSync) });
    return work().finally(() => Object.assign(fs, { accessSync, openSync }));
  }

  /** Stores all, and fails where the manifest is to get its name. */
  async function stopBeforeManifest() {
    const { rename } = fs.promises;
    const failing = (from, to) => (to.endsWith(MANIFEST) ? Promise.reject(new Error("stopped")) : rename(from, to));
    fs.promises.rename = failing;
    await expectError(() => packTree().finally(() => (fs.promises.rename = rename)), "IO");
  }

  beforeEach(() => {
    warnings = [];
    for (const [seed, path] of ["jan/1.ra", "jan/2.ra", "feb/1.ra"].entries()) write(at("raw", path), picture(seed));
    write(at("raw/notes.txt"), "what we saw");
  });

  describe("says a thing only of what it has restored and compared", () => {
    it("compares a folder of a tree with that folder of its archive", async () => {
      await packTree();
      expect((await diff(at("raw/jan"), at("archive/jan"))).tree).to.deep.equal({
        same: 2,
        missing: [],
        onlyInArchive: [],
      });
      write(at("raw/jan/more/3.ra"), picture(3));
      const { equal, tree } = await diff(at("raw/jan"), at("archive/jan"));
      expect([equal, ...tree.missing.map(({ path }) => path)]).to.deep.equal([false, "more", "more/3.ra"]);
    });

    it("calls no file safe that an unfinished run has added", async () => {
      await packTree();
      write(at("raw/feb/2.ra"), picture(5));
      await stopBeforeManifest();
      expect(await diff(at("raw/feb"), at("archive/feb"), quietly)).to.include({ equal: false });
      expect(await diff(at("raw/jan"), at("archive/jan"), quietly)).to.include({ equal: true });
    });

    it("says that a darr folder has gained a file, though its values are equal", async () => {
      await save(at("raw/x.darr"), [1, 2, 3]);
      await packTree({ copy: ["x.darr/"] });
      const compare = () => diff(at("raw/x.darr"), at("archive/x.darr"), quietly);
      expect((await compare()).original).to.include({ restores: "identical" });
      write(at("raw/x.darr/lab.txt"), "later");
      expect((await compare()).original).to.include({ restores: "values" });
    });

    it("warns of a tree with no files, and compares no two archives", async () => {
      await packTree();
      fs.mkdirSync(at("unmounted"));
      await diff(at("unmounted"), at("archive"), listening);
      expect(warnings.join()).to.match(/has no files/);
      fs.cpSync(at("archive"), at("backup"), { recursive: true });
      await expectError(() => diff(at("archive"), at("backup")), "INVALID_ARGUMENT", /rawarray verify/);
    });

    it("applies new flags to what an earlier run stored, and takes no excluded file for gone", async () => {
      write(at("raw/log.txt"), "the same line\n".repeat(999));
      await packTree();
      await packTree({ all: true, copy: ["feb/"], exclude: ["jan/"] });
      const kinds = Object.fromEntries((await list(at("archive"))).entries.map(({ path, stored }) => [path, stored]));
      expect(kinds).to.include({ "log.txt": "rawarray-bundle.ra", "feb/1.ra": "feb/1.ra" });
      expect(await verify(at("archive"))).to.deep.include({ ok: true, unchecked: [] });
      write(at("raw/jan/1.ra"), picture(9));
      await expectError(() => packTree(), "EXISTS", /has changed since/);
    });

    it("passes no archive that has lost its manifest", async () => {
      await packTree();
      fs.rmSync(at("archive", MANIFEST));
      for (const folder of ["", "jan"]) {
        expect(await verify(at("archive", folder))).to.include({ ok: false, restores: "part" });
        expect(await diff(at("raw", folder), at("archive", folder))).to.include({ equal: false });
      }
      fs.rmSync(at("raw"), { recursive: true });
      expect(await verify(at())).to.include({ ok: false });
    });

    it("takes neither a folder above an archive for one, nor an older archive within it", async () => {
      await pack(at("raw/feb"), at("raw/old"), { recursive: true });
      await packTree();
      expect(await diff(at("raw/old"), at("archive/old"))).to.include({ equal: true });
      for (const folder of ["archive", "raw/old"]) fs.rmSync(at(folder, MANIFEST));
      await expectError(() => list(at()), "UNSUPPORTED", /is not an archive/);
    });

    it("passes a folder of files that were packed one by one", async () => {
      fs.mkdirSync(at("singles"));
      await pack(at("raw/jan/1.ra"), at("singles/1.ra.ra"));
      expect(await verify(at("singles"))).to.include({ ok: true });
    });

    it("does not call a folder identical that has a file it cannot read", async () => {
      write(at("raw/jan/closed.txt"), "secret");
      await withClosed("closed.txt", async () => {
        const result = await pack(at("raw/jan"), at("jan.ra"), listening);
        expect(result).to.deep.include({ restores: "part", leftOut: ["closed.txt"] });
        await expectError(() => pack(at("raw/jan"), at("other.ra"), { remove: true }), "LOSSY", /closed.txt/);
        await expectError(() => packTree(), "IO", /jan\/closed.txt could not be read: permission denied/);
      });
      for (const archive of [at("jan.ra"), at("archive")]) {
        const results = [
          await info(archive),
          await list(archive),
          await verify(archive),
          await unpack(archive, at("back"), quietly),
        ];
        expect(results.map(({ restores }) => restores)).to.deep.equal(["part", "part", "part", "part"]);
      }
      expect(await packTree()).to.include({ restores: "identical" });
    });

    it("names the files of a folder that its values leave out", async () => {
      write(at("raw/jan/logs/run.txt"), "");
      write(at("raw/jan/notes.txt"), "");
      const { leftOut } = await pack(at("raw/jan"), at("jan.ra"), { valuesOnly: true, ...quietly });
      expect(leftOut).to.have.members(["logs/run.txt", "notes.txt"]);
    });

    it("notices a file that appears meanwhile", async () => {
      const onProgress = ({ done }) => done > 0 && write(at("raw/jan/late.txt"), "late", { flag: "a" });
      await expectError(() => packTree({ onProgress }), "IO", /jan\/late.txt appeared while/);
      expect(await packTree()).to.include({ resumed: 4, restores: "identical" });
    });

    it("does not call healed what still fails", async () => {
      await packTree({ parity: 20 });
      flipBit(at("archive/jan/1.ra.ra"), 400);
      await addParity(at("archive/jan/1.ra.ra"), 20);
      fs.copyFileSync(at("archive/feb/1.ra.ra"), at("archive/jan/2.ra.ra"));
      flipBit(at("archive/jan/2.ra.ra"), 400);
      const { lossy, actions } = await repair(at("archive"));
      expect([
        lossy,
        actions.filter((action) => action.startsWith("Could not heal")).length,
        actions.length,
      ]).to.deep.equal([true, 2, 2]);
      await expectError(
        () => repair(at("archive/jan/1.ra.ra"), { output: at("out.ra") }),
        "CORRUPT",
        /no intact chunk/,
      );
    });

    it("has diff --exact fail unless the very file comes back", async () => {
      await pack(at("raw/jan/1.ra"), at("whole.ra"));
      await pack(at("raw/jan/1.ra"), at("values.ra"), { valuesOnly: true });
      const codeOf = async (...args) => (await rawarray("diff", at("raw/jan/1.ra"), ...args)).code;
      const calls = [[at("whole.ra"), "--exact"], [at("values.ra")], [at("values.ra"), "--exact"]];
      expect(await Promise.all(calls.map((args) => codeOf(...args)))).to.deep.equal([0, 0, 1]);
      expect([(await verify(at("whole.ra"))).restores, (await verify(at("values.ra"))).restores]).to.deep.equal([
        "identical",
        "values",
      ]);
    });
  });

  describe("never removes or overwrites a last copy", () => {
    beforeEach(async () => {
      await pack(write(at("a.bin"), picture(7)), at("a.ra"), { remove: true });
      expect(fs.existsSync(at("a.bin"))).to.equal(false);
    });

    it("refuses to replace the archive of another file, even by force", async () => {
      const other = write(at("a.dat"), picture(8));
      await expectError(
        () => pack(other, at("a.ra"), { overwrite: true }),
        "EXISTS",
        /holds a.bin, and may be its only copy/,
      );
      expect((await rawarray("pack", other, "-o", at("a.ra"))).stderr)
        .to.match(/holds a.bin/)
        .and.not.match(/--force/);
      await pack(other, at("other.ra"));
      await expectError(() => convert(at("other.ra"), at("a.ra"), { codec: "fast", overwrite: true }), "EXISTS");
      await expectError(() => repair(at("other.ra"), { output: at("a.ra"), overwrite: true }), "EXISTS");
      expect(await restored(at("a.ra"))).to.deep.equal({ "a.bin": sha256(picture(7)) });
    });

    it("replaces an earlier version, or an archive whose original is still there", async () => {
      for (const [name, seed] of [
        ["b.bin", 1],
        ["b.bin", 2],
        ["b.dat", 3],
      ])
        await pack(write(at(name), picture(seed)), at("b.ra"), { overwrite: true, ...listening });
      expect([warnings, await restored(at("b.ra"))]).to.deep.equal([[], { "b.dat": sha256(picture(3)) }]);
    });

    it("keeps the archive of another file aside, where a script uses one name for all its outputs", async () => {
      for (const path of ["jan/1.ra", "feb/1.ra", "notes.txt"])
        await pack(at("raw", path), at("out.ra"), { overwrite: true, ...listening });
      await pack(at("raw/jan/2.ra"), at("out.ra"), { overwrite: true, ...listening });
      const kept = fs.readdirSync(at()).filter((name) => name.startsWith("out~"));
      expect([kept.length, warnings.length]).to.deep.equal([2, 2]);
      const held = await Promise.all(kept.map(async (name) => (await list(at(name))).entries[0].path));
      expect(held).to.have.members(["1.ra", "notes.txt"]);
    });

    it("keeps the archive of a file aside, where bytes with no name are packed over it", async () => {
      await pack(write(at("b.bin"), "the first"), at("b.ra"));
      fs.rmSync(at("b.bin"));
      for (const text of ["the second", "the third"])
        await pack(Buffer.from(text), at("b.ra"), { overwrite: true, ...listening });
      const kept = fs.readdirSync(at()).filter((name) => name.startsWith("b~"));
      expect(kept).to.have.length(1);
      expect(await restored(at(kept[0]))).to.deep.equal({ "b.bin": sha256("the first") });
    });

    it("unpacks nothing over the archive of a removed file, but for that very archive", async () => {
      write(at("raw/a.ra"), picture(9));
      await packTree();
      fs.mkdirSync(at("here"));
      fs.copyFileSync(at("a.ra"), at("here/a.ra"));
      await expectError(() => unpack(at("archive"), at("here"), { overwrite: true }), "EXISTS", /holds a.bin/);
      fs.copyFileSync(at("a.ra"), at("raw/a.ra"));
      await packTree({ overwrite: true });
      await unpack(at("archive"), at("here"), { overwrite: true });
      expect(filesIn(at("here"))).to.deep.equal(filesIn(at("raw")));
    });

    it("empties no folder through a link", async () => {
      fs.symlinkSync(at("raw/jan"), at("link"));
      await expectError(() => pack(at("link"), at("l.ra"), { remove: true }), "INVALID_ARGUMENT", /link to a folder/);
      expect(fs.readdirSync(at("raw/jan"))).to.have.length(2);
    });

    it("lets no old journal hide or drop newer files, in a backup that never deletes", async () => {
      await packTree();
      write(at("raw/feb/2.ra"), picture(5));
      await stopBeforeManifest();
      fs.cpSync(at("archive"), at("backup"), { recursive: true });
      write(at("raw/feb/3.ra"), picture(6));
      await packTree();
      fs.cpSync(at("archive"), at("backup"), { recursive: true });
      expect(await restored(at("backup"))).to.deep.equal(filesIn(at("raw")));
      await repair(at("backup"));
      expect(await verify(at("backup"))).to.include({ ok: true });
      expect(await restored(at("backup"))).to.deep.equal(filesIn(at("raw")));
    });

    it("keeps a damaged archive that is written over, since it may yet be healed", async () => {
      await pack(at("a.ra"), at("a.ra"), { parity: 20, overwrite: true });
      for (const place of [2, 20]) flipBit(at("a.ra"), place);
      await convert(at("raw/jan/1.ra"), at("a.ra"), { format: "npy", overwrite: true, ...quietly });
      expect(await restored((await repair(at("a.damaged.ra"))).output)).to.deep.equal({ "a.bin": sha256(picture(7)) });
    });

    it("neither writes over nor removes a plain copy in a tree's archive", async () => {
      await packTree({ copy: ["jan/"] });
      const before = filesIn(at("archive"));
      await expectError(() => save(at("archive/jan/1.ra"), [1], { overwrite: true }), "EXISTS", /part of the archive/);
      await expectError(
        () => pack(at("archive/notes.txt"), at("n.ra"), { remove: true }),
        "EXISTS",
        /part of the archive/,
      );
      await expectError(
        () => pack(at("archive/jan"), at("again"), { recursive: true, remove: true }),
        "INVALID_ARGUMENT",
      );
      expect(filesIn(at("archive"))).to.deep.equal(before);
    });

    it("does not remove an original whose copy has become a link to it", async () => {
      await packTree();
      fs.rmSync(at("archive/notes.txt"));
      fs.symlinkSync(at("raw/notes.txt"), at("archive/notes.txt"));
      await expectError(() => packTree({ remove: true }), "IO", /notes.txt is not removed/);
      expect(Object.keys(filesIn(at("raw")))).to.deep.equal(["notes.txt"]);
    });

    it("does not take a file for a later version of one that came from elsewhere", async () => {
      await packTree();
      write(at("guest/x.txt"), "theirs");
      await pack(at("guest"), at("archive/jan"), { recursive: true });
      write(at("raw/jan/x.txt"), "ours");
      await packTree({ overwrite: true });
      expect(Object.values(await restored())).to.include.members([sha256("theirs"), sha256("ours")]);
    });

    it("removes an original that was packed before, and keeps the archive's parity", async () => {
      await pack(write(at("b.bin"), picture(1)), at("b.ra"), { parity: 20 });
      expect(await pack(at("b.bin"), at("b.ra"), { remove: true })).to.include({ removed: 1 });
      expect((await verify(at("b.ra"))).parity.percent).to.equal(20);
    });

    it("keeps an archive that values are saved over", async () => {
      await save(at("a.ra"), [1, 2], { overwrite: true, ...listening });
      expect(warnings.join()).to.contain("is kept as");
      expect(await restored(at("a.with-original.ra"))).to.deep.equal({ "a.bin": sha256(picture(7)) });
    });

    it("keeps both files when a removed one's name is used again", async () => {
      await pack(write(at("a.bin"), picture(8)), at("a.ra"), { remove: true, ...listening });
      const earlier = fs.readdirSync(at()).find((name) => /^a~[\d-]+\.ra$/.test(name));
      expect([await restored(at(earlier)), await restored(at("a.ra"))]).to.deep.equal(
        [7, 8].map((seed) => ({ "a.bin": sha256(picture(seed)) })),
      );

      fs.utimesSync(at("raw/jan/1.ra"), 0, new Date("2024-03-01T12:00Z"));
      const first = filesIn(at("raw"));
      expect(await packTree({ remove: true })).to.include({ removed: 4 });
      expect(filesIn(at("raw"))).to.deep.equal({});
      write(at("raw/jan/1.ra"), picture(9));
      await packTree({ overwrite: true });
      expect(await restored()).to.deep.equal({
        ...first,
        "jan/1~2024-03-01.ra": first["jan/1.ra"],
        "jan/1.ra": sha256(picture(9)),
      });
    });

    it("removes only what is stored and has not changed since, even if its time has not", async () => {
      write(at("raw/scratch.tmp"), "mine");
      fs.linkSync(at("raw/notes.txt"), at("raw/twin.txt"));
      const { renameSync } = fs;
      fs.renameSync = (from, to) => {
        if (to === at("archive/feb/1.ra.ra")) {
          execFileSync("cp", ["-p", at("raw/feb/1.ra"), at("stamp")]);
          fs.writeFileSync(at("raw/feb/1.ra"), picture(9));
          execFileSync("touch", ["-r", at("stamp"), at("raw/feb/1.ra")]);
        }
        return renameSync(from, to);
      };
      const packing = packTree({ remove: true, exclude: ["*.tmp"] }).finally(() => (fs.renameSync = renameSync));
      await expectError(() => packing, "IO", /feb\/1.ra has changed since/);
      expect(Object.keys(filesIn(at("raw")))).to.deep.equal(["feb/1.ra", "scratch.tmp"]);
    });

    it("refuses to remove with any option that would leave less than the file", async () => {
      for (const options of [{ valuesOnly: true }, { verify: false }, { decimals: 1 }, { codec: "raw" }]) {
        await expectError(() => pack(at("raw/jan/1.ra"), at("x.ra"), { remove: true, ...options }), "INVALID_ARGUMENT");
        await expectError(() => packTree({ remove: true, ...options }), "INVALID_ARGUMENT");
      }
      await expectError(
        () => pack(at("raw/jan/1.ra"), at("raw/jan/1.ra"), { remove: true, overwrite: true }),
        "INVALID_ARGUMENT",
      );
      expect(Object.keys(filesIn(at("raw")))).to.have.length(4);
    });

    it("has the old version or the new, wherever a replacement fails or is killed", async () => {
      const [old, next] = [0, 9].map((seed) => sha256(picture(seed)));
      await packTree({ parity: 5 });
      fs.renameSync(at("archive"), at("pristine"));
      fs.rmSync(at("raw/feb"), { recursive: true });
      write(at("raw/jan/1.ra"), picture(9));
      async function attempt(fault) {
        fs.rmSync(at("archive"), { recursive: true, force: true });
        fs.cpSync(at("pristine"), at("archive"), { recursive: true });
        return withFault(at(), fault, () => packTree({ overwrite: true }));
      }
      const { count } = await attempt({});
      const faults = [true, false].flatMap((dies) => Array.from({ length: count }, (_, at) => ({ at, dies })));
      for (const fault of sweep(faults, 16)) {
        await attempt(fault);
        const back = await restored();
        expect([back["jan/1.ra"], back["feb/1.ra"]], JSON.stringify(fault)).to.satisfy(
          ([one, gone]) => [old, next].includes(one) && gone,
        );
        await packTree({ overwrite: true });
        expect([(await verify(at("archive"))).ok, (await restored())["jan/1.ra"]], JSON.stringify(fault)).to.deep.equal(
          [true, next],
        );
      }
    });

    it("lets one run at a time into an archive, and does not take another tree for a later version", async () => {
      write(at("other/raw/jan/1.ra"), picture(9));
      const packOther = (options) => pack(at("other/raw"), at("archive"), { recursive: true, ...quietly, ...options });
      const outcomes = await Promise.allSettled([packTree(), packOther()]);
      expect(outcomes.map(({ reason }) => reason?.code)).to.have.members([undefined, "IN_USE"]);
      await Promise.allSettled([packTree({ overwrite: true })]);
      await expectError(() => packOther(), "EXISTS", /holds another jan\/1.ra/);
      await packOther({ overwrite: true });
      expect(Object.values(await restored())).to.include.members([
        ...Object.values(filesIn(at("raw"))),
        sha256(picture(9)),
      ]);
    });
  });

  describe("keeps reachable what it once held", () => {
    it("opens a stopped extension", async () => {
      await packTree();
      const first = filesIn(at("raw"));
      for (const seed of [5, 6]) write(at(`raw/mar/${seed}.ra`), picture(seed));
      const stop = new AbortController();
      await expectError(
        () => packTree({ signal: stop.signal, onProgress: ({ file }) => file === "mar/6.ra" && stop.abort() }),
        "ABORTED",
      );
      expect(await unpack(at("archive"), at("back"), listening)).to.include({ files: 5, restores: "part" });
      expect(filesIn(at("back"))).to.include(first);
      expect(await verify(at("archive"))).to.include({ ok: false });
    });

    it("reads a manifest that an editor has saved, and names that a disk has respelled", async () => {
      write(at("raw/café/é.ra"), picture(5));
      await packTree({ parity: 5 });
      fs.renameSync(at("archive/café/é.ra.ra"), at("archive/café", "é.ra.ra".normalize("NFD")));
      fs.renameSync(at("archive/café"), at("archive", "café".normalize("NFD")));
      const text = fs.readFileSync(at("archive", MANIFEST), "utf8");
      const saved = [
        text.replaceAll("\n", "\r\n"),
        `\ufeff${text}`,
        Buffer.from(`\ufeff${text}`, "utf16le"),
        text.trimEnd(),
        `${text}\n\n`,
      ];
      for (const bytes of saved) {
        fs.writeFileSync(at("archive", MANIFEST), bytes);
        expect(await verify(at("archive"))).to.deep.include({ ok: true, unchecked: [] });
        expect(await restored()).to.deep.equal(filesIn(at("raw")));
      }
    });

    it("takes no original for a writer's litter, also once the manifest is lost", async () => {
      write(at("raw/feb/.scan.123-ab.partial"), "an original, whatever it is called");
      await packTree();
      fs.rmSync(at("archive", MANIFEST));
      await repair(at("archive"));
      expect(Object.values(await restored())).to.have.members(Object.values(filesIn(at("raw"))));
    });

    it("makes a manifest for a folder of plain copies only when it is told to", async () => {
      await packTree({ copy: ["*"] });
      fs.rmSync(at("archive", MANIFEST));
      await expectError(() => repair(at("archive")), "UNKNOWN_FORMAT", /lost its manifest.*--force/);
      await repair(at("archive"), { overwrite: true });
      expect(await restored()).to.deep.equal(filesIn(at("raw")));
    });

    it("rebuilds a lost manifest, and says what it could not know", async () => {
      await packTree({ all: true, copy: ["feb/"] });
      fs.rmSync(at("archive", MANIFEST));
      expect(await restored()).to.deep.equal(filesIn(at("raw")));
      await expectError(() => packTree(), "EXISTS", /rawarray repair/);
      const { lossy, actions } = await repair(at("archive"));
      expect([lossy, actions.join()]).to.satisfy(([, text]) => lossy && /Rebuilt.*links/.test(text));
      expect([(await verify(at("archive"))).ok, (await diff(at("raw"), at("archive"))).equal]).to.deep.equal([
        true,
        true,
      ]);
    });

    it("drops nothing over any one flipped bit in the manifest", async () => {
      await packTree({ remove: true });
      const first = await restored();
      const text = fs.readFileSync(at("archive", MANIFEST));
      const places = Array.from({ length: 120 }, (_, number) => text.length - 1 - 9 * number);
      for (const place of sweep(places, 12)) {
        fs.writeFileSync(at("archive", MANIFEST), text);
        flipBit(at("archive", MANIFEST), place);
        await packTree({ overwrite: true });
        expect(await restored(), `byte ${place}`).to.deep.equal(first);
      }
    });

    it("refuses a manifest past its limit at once", async () => {
      await packTree();
      fs.truncateSync(at("archive", MANIFEST), 2 ** 33);
      for (const job of [list, verify, repair, info])
        await expectError(() => job(at("archive")), "LIMIT_EXCEEDED", /maxManifestBytes/);
    });
  });

  describe("minds permissions", () => {
    it("makes no archive easier to read than its original", async () => {
      fs.chmodSync(at("raw/jan/1.ra"), 0o600);
      fs.chmodSync(at("raw/notes.txt"), 0o640);
      fs.chmodSync(at("raw/feb"), 0o700);
      await packTree({ parity: 5 });
      await pack(at("raw/jan/1.ra"), at("one.ra"));
      await pack(at("raw/jan/1.ra"), at("values.ra"), { valuesOnly: true });
      await pack(at("raw/feb"), at("feb.ra"));
      await pack(at("raw/jan/1.ra"), write(at("old.ra"), "", { mode: 0o644 }), { overwrite: true });
      await repair(at("one.ra"), { output: at("repaired.ra") });
      const closed = ["jan/1.ra.ra", "feb/1.ra.ra", MANIFEST, "rawarray-copies.parity"].map((name) =>
        at("archive", name),
      );
      for (const path of [...closed, ...["one", "values", "feb", "old", "repaired"].map((name) => at(`${name}.ra`))])
        expect(modeOf(path), path).to.equal(0o600);
      expect([modeOf(at("archive/notes.txt")), modeOf(at("archive/feb"))]).to.deep.equal([0o640, 0o700]);
      fs.chmodSync(at("raw/jan/2.ra"), 0o600);
      await packTree();
      expect(modeOf(at("archive/jan/2.ra.ra"))).to.equal(0o600);
    });

    it("leaves a folder that it did not make as it is", async () => {
      fs.chmodSync(at("raw"), 0o700);
      await packTree();
      fs.mkdirSync(at("back"));
      fs.chmodSync(at("back"), 0o3775);
      await unpack(at("archive"), at("back"));
      expect([modeOf(at("back")), modeOf(at("back/jan"))]).to.deep.equal([0o3775, modeOf(at("raw/jan")) | 0o2000]);
    });

    it("takes no permissions from a tree that was packed on Windows", async () => {
      await packTree();
      forge((body) => body.replace(/Z\t\d+\t/g, "Z\t666\t"));
      await unpack(at("archive"), at("back"));
      expect(["jan", "jan/1.ra"].map((path) => modeOf(at("back", path)))).to.deep.equal(
        ["jan", "jan/1.ra"].map((path) => modeOf(at("raw", path))),
      );
    });
  });

  describe("goes on past an odd entry", () => {
    it("such as a file named -", async () => {
      write(at("raw/-"), picture(5));
      const { code } = await startRawarray(["pack", "-r", ".", "-o", "../archive"], { cwd: at("raw") }).finished;
      fs.mkdirSync(at("back"));
      await startRawarray(["unpack", "../archive", "-o", "."], { cwd: at("back") }).finished;
      expect([code, filesIn(at("back"))]).to.deep.equal([0, filesIn(at("raw"))]);
    });

    it("such as a path near the system's limit", async function () {
      if (process.platform !== "linux") this.skip();
      const room = 4094 - at("raw/").length;
      const path = `${"d".repeat(199)}/`.repeat(Math.floor((room - 10) / 200)).padEnd(room, "f");
      write(at("raw", path), picture(5));
      await packTree();
      await unpack(at("archive"), at("new"));
      expect(filesIn(at("new"))).to.deep.equal(filesIn(at("raw")));
      await expectError(() => unpack(at("archive"), at("much-longer")), "CORRUPT", /but for 1 of/);
      expect(Object.keys(filesIn(at("much-longer")))).to.have.length(4);
    });

    it("such as a link where the disk allows none", async () => {
      fs.symlinkSync("1.ra", at("raw/jan/link"));
      await packTree();
      await pack(at("raw/jan"), at("jan.ra"), quietly);
      fs.symlinkSync("nowhere", at("raw/feb/link"));
      await pack(at("raw/feb"), at("feb.ra"), quietly);
      const { symlinkSync } = fs;
      fs.symlinkSync = () => {
        throw Object.assign(new Error("no links"), { code: "EPERM" });
      };
      try {
        await expectError(() => unpack(at("archive"), at("back")), "CORRUPT", /1 of its entries: jan\/link/);
        await expectError(() => unpack(at("feb.ra"), at("single")), "CORRUPT", /1 of its entries: feb\/link/);
      } finally {
        fs.symlinkSync = symlinkSync;
      }
      expect([filesIn(at("back")), Object.keys(filesIn(at("single")))]).to.deep.equal([
        filesIn(at("raw")),
        ["feb/1.ra"],
      ]);
    });
  });
});
