// The habits of other systems, imitated here. `npm run check:runtimes` meets those of Windows under Wine.
import { expect } from "chai";
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { basename, dirname, join } from "node:path";
import { expandWildcards } from "../../dist/cli/wildcards.js";
import { convert, create, createTemporary, pack, reshape, save } from "../../dist/index.js";
import { expectError, useScratch } from "../support/helpers.js";
import { need } from "../support/needs.js";
import { startScript, stored, withOpen } from "../support/store.js";

const failure = (code) => Object.assign(new Error(code), { code });

describe("other file systems", () => {
  const scratch = useScratch();
  const undo = [];

  /** Replaces the synchronous and the promise form of each call. */
  function imitate(names, call) {
    for (const name of names) {
      for (const [owner, key] of [
        [fs, `${name}Sync`],
        [fs.promises, name],
      ]) {
        const real = owner[key];
        if (!real) continue;
        undo.push(() => (owner[key] = real));
        // Node keeps hold of some of these, so they must also stop imitating by themselves.
        const imitation = (...args) => (undo.length > 0 ? call(real, ...args) : real(...args));
        owner[key] = owner === fs ? imitation : async (...args) => imitation(...args);
      }
    }
    syncBuiltinESMExports();
  }

  function restore() {
    for (const step of undo.splice(0).reverse()) step();
    syncBuiltinESMExports();
  }

  async function changeEverything() {
    await save(scratch("a.ra"), [1, 2, 3, 4], { dtype: "int16" });
    await withOpen(scratch("a.ra"), { mode: "r+" }, async (array) => {
      await array.metadata.set("unit", "mV");
      await array.set(0, 9);
    });
    await pack(scratch("a.ra"), scratch("a.ra"), { overwrite: true });
    await reshape(scratch("a.ra"), [2, 2], scratch("a.ra"), { overwrite: true });
    expect(await stored(scratch("a.ra"))).to.deep.equal([
      [9, 2],
      [3, 4],
    ]);
    for (const name of ["b.darr", "b.bin", "b.ra"]) {
      await save(scratch(name), [0]);
      const array = await create(scratch(name), { overwrite: true });
      if (name !== "b.ra") await array.extend([1, 2].values());
      await array.delete();
    }
    await (await createTemporary({ folder: scratch() })).close();
    expect(fs.readdirSync(scratch())).to.deep.equal(["a.ra"]);
  }

  const imitating = (setUp, work) =>
    async function () {
      setUp.call(this);
      await work().finally(restore);
    };

  const CHANGES = ["rename", "unlink", "rm"];

  function refuseOpenFiles() {
    need(this, "/proc", fs.existsSync("/proc/self/fd"));
    const targetOf = (descriptor) =>
      fs.existsSync(`/proc/self/fd/${descriptor}`) && fs.readlinkSync(`/proc/self/fd/${descriptor}`);
    imitate(CHANGES, (real, ...args) => {
      const held = fs.readdirSync("/proc/self/fd").map(targetOf);
      if (args.some((path) => held.some((file) => `${file}/`.startsWith(`${path}/`)))) throw failure("EPERM");
      return real(...args);
    });
  }

  function refuseEverySecondChange() {
    let calls = 0;
    imitate(["rename", "unlink"], (real, ...args) => {
      if (calls++ % 2 === 0) throw failure("EBUSY");
      return real(...args);
    });
  }

  const refuseModes = () =>
    imitate(["chmod", "fchmod"], () => {
      throw failure("EPERM");
    });

  const renumberDevices = () =>
    imitate(["fstat"], (real, ...args) => Object.assign(real(...args), { dev: args[1]?.bigint ? 7n : 7 }));

  it("replaces and removes nothing that it holds open", imitating(refuseOpenFiles, changeEverything));
  it("waits for a file that someone else holds for a moment", imitating(refuseEverySecondChange, changeEverything));
  it("needs no chmod", imitating(refuseModes, changeEverything));
  it("does not mind that stat and fstat name different devices", imitating(renumberDevices, changeEverything));

  /** Any spelling finds the file, and each has its own inode number. */
  const ignoreCase = () =>
    imitate(["stat", "lstat", "exists", "realpath"], (real, path, ...rest) => {
      const name = basename(String(path));
      if (name.toLowerCase() !== "a.ra") return real(path, ...rest);
      const respell = (found) => {
        if (typeof found === "string") return path;
        return found?.ino ? Object.assign(found, { ino: BigInt(`0x${Buffer.from(name).toString("hex")}`) }) : found;
      };
      const found = real(join(dirname(path), "a.ra"), ...rest);
      return found instanceof Promise ? found.then(respell) : respell(found);
    });

  it("knows a file under another letter case, where the mount does", async () => {
    const lossy = { dtype: "uint8", overwrite: true };
    await save(scratch("a.ra"), [1.5]);
    await save(scratch("A.RA"), [0]);
    await convert(scratch("a.ra"), scratch("A.RA"), lossy);
    expect([await stored(scratch("a.ra")), await stored(scratch("A.RA"))]).to.deep.equal([[1.5], [1]]);
    ignoreCase();
    await expectError(
      () => convert(scratch("a.ra"), scratch("A.RA"), lossy),
      "INVALID_ARGUMENT",
      /input itself/,
    ).finally(restore);
  });

  it("replaces and deletes a folder with a file manager's files in it, but no other hidden file", async () => {
    const litter = () =>
      [".DS_Store", "Thumbs.db", "desktop.ini", "._README.txt", "values/.DS_Store"].forEach((name) =>
        fs.writeFileSync(scratch("a.darr", name), "x"),
      );
    await save(scratch("a.darr"), [[1]], { ragged: true });
    litter();
    const array = await create(scratch("a.darr"), { ragged: true, overwrite: true });
    litter();
    fs.writeFileSync(scratch("a.darr/.notes"), "mine");
    await expectError(() => array.delete(), "FOREIGN_FILES", /\(\.notes\)/);
    await array.append([5]);
    await array.files.delete(".notes");
    await array.delete();
    expect(fs.readdirSync(scratch())).to.deep.equal([]);
  });

  it("without /proc, respects a live lock, names its file, and takes it over once the id is another's", async function () {
    need(this, "/bin/ps", fs.existsSync("/bin/ps"));
    const code = `Object.defineProperty(process, "platform", { value: "darwin" });
      const fs = await import("node:fs");
      const first = await create("a.darr");
      await first.append(1);
      const [claim] = fs.readdirSync("a.darr/.lock");
      const second = await open("a.darr", { mode: "r+" });
      console.log(await second.append(2).catch((error) => error.code));
      await first.close();
      fs.mkdirSync("a.darr/.lock");
      fs.writeFileSync("a.darr/.lock/" + claim.replace(/_\\d+_\\d+/, "_" + process.ppid + "_"), "");
      console.log(await second.append(2).catch((error) => error.message));
      fs.renameSync("a.darr/.lock/" + fs.readdirSync("a.darr/.lock")[0], "a.darr/.lock/" + claim.replace(/_\\d+_\\d+/, "_" + process.ppid + "_1000"));
      await second.append(2);`;
    const { stdout, stderr } = await startScript(scratch(), code).ended;
    expect(stdout, stderr).to.match(/^IN_USE\n.*if it has died, remove .*\.lock\/claim_\d+/);
    expect(await stored(scratch("a.darr"))).to.deep.equal([1, 2]);
  });

  it("expands wildcards as a Unix shell would, in any letter case", () => {
    fs.mkdirSync(scratch("day (1)"));
    for (const name of ["b.tif", "A.TIF", "._a.tif", "a.tiff", "axtif", "day (1)/c+.tif"])
      fs.writeFileSync(scratch(name), "");
    expect(expandWildcards(scratch("*.tif"))).to.deep.equal([scratch("A.TIF"), scratch("b.tif")]);
    expect(expandWildcards(scratch("day (?)/c+.*"))).to.deep.equal([scratch("day (1)/c+.tif")]);
    expect(expandWildcards(scratch("*/c+.tif"))).to.deep.equal([scratch("day (1)/c+.tif")]);
    for (const word of [scratch("*.png"), "https://example.org/a.ra?b=*"])
      expect(expandWildcards(word)).to.deep.equal([word]);
  });
});
