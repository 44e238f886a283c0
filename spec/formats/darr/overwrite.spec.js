import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { chmodSync, lstatSync, mkdirSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { deleteDarr, lockFolderOf } from "../../../dist/formats/darr/local/own-files.js";
import { writeDarr } from "../../../dist/formats/darr/writer.js";
import { acquireLock } from "../../../dist/io/fs/lock.js";
import { openFolder, raggedStream, readFolder, streamOf, treeOf } from "../../support/darr.js";
import { expectError, useScratch } from "../../support/helpers.js";

const KILLED_WRITER = `
import fs from "node:fs/promises";
import { writeDarr } from "${new URL("../../../dist/formats/darr/writer.js", import.meta.url)}";
import { memoryReader } from "${new URL("../../../dist/stream/readers/memory.js", import.meta.url)}";
let [path, stepsLeft] = process.argv.slice(1);
for (const name of ["mkdir", "rename", "rm", "rmdir"]) {
  const real = fs[name];
  fs[name] = (...args) => (stepsLeft-- == 0 ? process.kill(process.pid, "SIGKILL") : real(...args));
}
await writeDarr(memoryReader({ dtype: "uint8", shape: [1] }, Uint8Array.of(2)), path, { overwrite: true });`;

describe("replacing and deleting darr folders", () => {
  const scratch = useScratch();
  const one = (value, more) => streamOf("uint8", [1], Uint8Array.of(value), more);
  const replace = (stream, path = scratch("a")) => writeDarr(stream, path, { overwrite: true });
  const valueAt = async (path = scratch("a")) => (await readFolder(path)).bytes[0];

  it("replaces one kind with the other and keeps nothing but the permissions", async () => {
    await replace(raggedStream({ metadata: { old: true } }));
    chmodSync(scratch("a"), 0o750);
    await replace(one(2));
    expect(readdirSync(scratch(), { recursive: true })).to.have.members([
      "a",
      "a/README.txt",
      "a/arraydescription.json",
      "a/arrayvalues.bin",
    ]);
    expect(statSync(scratch("a")).mode & 0o777).to.equal(0o750);
  });

  it("writes a folder onto itself, also through a link or under a long name", async () => {
    const path = scratch("é".repeat(120));
    await replace(raggedStream({ metadata: { kept: 1 } }), path);
    symlinkSync(path, scratch("link"));
    const before = treeOf(path);
    const reader = await openFolder(path);
    await replace(reader, `${scratch("link")}/`).finally(() => reader.close());
    expect(treeOf(path)).to.deep.equal(before);
    expect(lstatSync(scratch("link")).isSymbolicLink()).to.equal(true);
    await deleteDarr(scratch("link"));
    expect(readdirSync(scratch())).to.deep.equal([]);
  });

  it("removes nothing when the user has files there", async () => {
    await replace(raggedStream());
    writeFileSync(scratch("a", "values", "notes.txt"), "mine");
    mkdirSync(scratch("project"));
    writeFileSync(scratch("project", "README.txt"), "mine");
    writeFileSync(scratch("file"), "mine");
    const before = treeOf(scratch());
    for (const act of [(path) => replace(one(2), path), deleteDarr]) {
      await expectError(() => act(scratch("a")), "FOREIGN_FILES", /values\/notes\.txt/);
      await expectError(() => act(scratch("project")), "FOREIGN_FILES", /README\.txt/);
      await expectError(() => act(scratch("file")), "EXISTS", /is a file/);
    }
    expect(treeOf(scratch())).to.deep.equal(before);
  });

  it("notices a file that is added while the new array is written", async () => {
    await replace(one(1));
    const check = async () => writeFileSync(scratch("a", "late.txt"), "mine");
    await expectError(() => writeDarr(one(2), scratch("a"), { overwrite: true, check }), "FOREIGN_FILES");
    expect(await valueAt()).to.equal(1);
  });

  it("leaves an array alone that a writer has locked", async () => {
    await replace(one(1));
    const lock = acquireLock(lockFolderOf(scratch("a")), "a");
    await expectError(() => replace(one(2)), "IN_USE");
    await expectError(() => deleteDarr(scratch("a")), "IN_USE");
    lock.release();
    expect(await valueAt()).to.equal(1);
  });

  it("keeps the old array when any write, sync or rename fails", async () => {
    await replace(one(1));
    const before = treeOf(scratch());
    const probe = await fs.open(scratch());
    await probe.close();
    const handles = Object.getPrototypeOf(probe);
    for (const [owner, name] of [
      [handles, "write"],
      [handles, "sync"],
      [fs, "rename"],
      [fs, "mkdir"],
    ]) {
      const real = owner[name];
      let failures = 0;
      for (let isDone = false; !isDone;) {
        let calls = 0;
        owner[name] = async function (...args) {
          if (calls++ === failures) throw Object.assign(new Error("full"), { code: "ENOSPC" });
          return real.apply(this, args);
        };
        const error = await replace(raggedStream()).catch((thrown) => thrown);
        owner[name] = real;
        isDone = error === undefined;
        if (isDone) continue;
        expect(error.message).to.include("disk is full");
        expect(treeOf(scratch()), `${name} ${failures++}`).to.deep.equal(before);
      }
      expect(failures).to.be.above(2);
      await replace(one(1));
    }
  });

  it("has the old or the new array after a kill at any step, and never revives a removed one", async () => {
    const seen = [];
    for (let step = 0, signal = "SIGKILL"; signal; step++) {
      await replace(one(1));
      ({ signal } = spawnSync(process.execPath, ["--input-type=module", "-e", KILLED_WRITER, scratch("a"), step]));
      seen.push(await valueAt());
      if (seen.at(-1) === 1) continue;
      rmSync(scratch("a"), { recursive: true });
      await expectError(valueAt, "NOT_FOUND");
      await replace(one(1));
    }
    expect(seen.join("")).to.match(/^1{3,}2{3,}$/);
  });
});
