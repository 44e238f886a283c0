import { expect } from "chai";
import { appendFileSync, mkdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { relative } from "node:path";
import { gzipSync } from "node:zlib";
import { verify } from "../../dist/index.js";
import { rawarray } from "../support/command-line.js";
import { useScratch } from "../support/helpers.js";
import { put, ramp } from "./support.js";

describe("verifying a folder", () => {
  const at = useScratch();
  const ARRAYS = ["a.ra", "sub/b.darr", "sub/b.darr/own.ra", "sub/c.darr.tar.gz", "sub/deep/d.png", "sub/deep/e.npy"];
  const namesOf = (files) => files.map(({ name }) => relative(at(), name));
  const flip = (path) => writeFileSync(path, readFileSync(path).fill(0x55, 90, 94));

  beforeEach(async () => {
    mkdirSync(at("sub/deep"), { recursive: true });
    for (const name of ARRAYS) await put(at(name), ramp(20, 30), name.endsWith(".ra") ? { codec: "fast" } : {});
    writeFileSync(at("notes.txt"), "text");
    writeFileSync(at("sub/._a.ra"), "a Mac's litter");
    writeFileSync(at("sub/log.gz"), gzipSync("text"));
    symlinkSync(at(), at("sub/loop"));
  });

  it("checks every array at any depth, and names what it could not", async () => {
    const { ok, files, unchecked } = await verify(at());
    expect([ok, namesOf(files)]).to.deep.equal([true, ARRAYS]);
    expect(namesOf(unchecked)).to.have.members(["notes.txt", "sub/._a.ra", "sub/log.gz", "sub/loop"]);
  });

  const HARMS = {
    "sub/b.darr": (path) => appendFileSync(`${path}/arrayvalues.bin`, "torn"),
    "sub/b.darr/own.ra": flip,
    "sub/c.darr.tar.gz": (path) => truncateSync(path, 300),
    "sub/deep/d.png": (path) => writeFileSync(path, readFileSync(path).fill(0, 0, 64)),
    "sub/deep/e.npy": (path) => truncateSync(path, 200),
  };
  for (const [name, harm] of Object.entries(HARMS)) {
    it(`fails for a damaged ${name}`, async () => {
      harm(at(name));
      const { ok, files, problems } = await verify(at());
      expect([ok, namesOf(files.filter((file) => !file.ok))]).to.deep.equal([false, [name]]);
      expect(problems[0]).to.contain(at(name));
    });
  }

  it("checks a file whose name is not UTF-8, and fails for an archive that is gone or an empty folder", async () => {
    writeFileSync(Buffer.from(`${at("sub/deep")}/\xe4.ra`, "latin1"), readFileSync(at("a.ra")).subarray(0, 99));
    expect((await verify(at("sub/deep"))).files.map(({ ok }) => ok)).to.deep.equal([true, true, false]);
    mkdirSync(at("other"));
    expect(await verify(at("other"))).to.include({ ok: false });
    symlinkSync(at("a.ra"), at("other/here.ra"));
    expect(await verify(at("other"))).to.include({ ok: true, checksummed: true });
    symlinkSync(at("gone.ra"), at("other/gone.ra"));
    expect(await verify(at("other"))).to.include({ ok: false });
  });

  it("counts on the command line, and lists a folder of RA files file by file in JSON", async () => {
    flip(at("sub/b.darr/own.ra"));
    const [text, json] = await Promise.all([
      rawarray("verify", at()),
      rawarray("verify", at(), at("sub/deep"), "--json"),
    ]);
    expect([text.code, json.code]).to.deep.equal([1, 1]);
    expect(text.stdout).to.contain("checked 6 files: 1 failed; 4 other files could not be checked");
    expect(namesOf(JSON.parse(json.stdout))).to.deep.equal([...ARRAYS, "sub/deep"]);
  });
});
