// unpack writes nothing that is wrong, and nowhere that it should not.
import { expect } from "chai";
import { lstatSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { pack, save, unpack, verify } from "../../dist/index.js";
import { writeOutput } from "../../dist/ops/output/write-output.js";
import { checkUsable } from "../../dist/originals/names.js";
import { expectError, sha256, useScratch } from "../support/helpers.js";

const file = (path) => ({ path, size: 2, sha256: sha256("hi") });
const folder = (path) => ({ path, kind: "folder" });

describe("unpack", () => {
  const pathOf = useScratch();

  /** An archive with sound checksums in which every file's parts give "hi". */
  async function archiveOf(entries) {
    const parts = Buffer.from("\x01\x02hi\0".repeat(entries.filter(({ kind }) => !kind).length));
    const sections = Object.entries({ parts, files: Buffer.from(JSON.stringify({ shape: [1], entries })) }).map(
      ([name, bytes]) => ({
        kind: "original",
        name,
        bytes: async function* () {
          yield bytes;
        },
      }),
    );
    const stream = {
      name: "a",
      header: { dtype: "uint8", shape: [1] },
      blocks: async function* () {
        yield Uint8Array.of(1);
      },
    };
    rmSync(pathOf("a.ra"), { force: true });
    await writeOutput(stream, pathOf("a.ra"), { codec: "fast" }, { sections });
    return pathOf("a.ra");
  }

  it("refuses names that lead out of the folder, through a link or onto each other", async () => {
    const link = { path: "link", kind: "link", target: ".." };
    const lists = [
      [file("../x")],
      [file(pathOf("x"))],
      [file("..")],
      [file("")],
      [file("a\0")],
      [file("a"), file("a")],
    ];
    lists.push(
      [folder("a"), file("a/../../x")],
      [folder("a"), file("a//x")],
      [link, file("link/x")],
      [link, folder("link")],
    );
    for (const entries of lists) {
      await expectError(async () => unpack(await archiveOf(entries), pathOf("back")), "CORRUPT", /would land outside/);
      expect(readdirSync(pathOf())).to.deep.equal(["a.ra"]);
    }
    await unpack(await archiveOf([folder("a"), file("a/..x")]), pathOf("back"));
    expect(readFileSync(pathOf("back", "a", "..x"), "utf8")).to.equal("hi");
  });

  it("refuses on Windows what Windows takes for something else", async () => {
    for (const path of ["a/NUL", "con.txt", "COM1 .tif", "a:b", "a\\..\\b", "a.", "a /b"])
      await expectError(() => checkUsable(path, "a.ra", "win32"), "UNSUPPORTED", /Windows/);
    for (const path of ["console/com10.tif", ".a b"]) checkUsable(path, "a.ra", "win32");
  });

  it("gives nothing if one file has another SHA-256, and verify says so", async () => {
    const archive = await archiveOf([folder("a"), file("a/1"), { ...file("a/2"), sha256: sha256("ho") }]);
    await expectError(() => unpack(archive, pathOf()), "CORRUPT", /"a\/2" does not come back with its SHA-256/);
    expect(readdirSync(pathOf())).to.deep.equal(["a.ra"]);
    const { ok, problems } = await verify(archive);
    expect([ok, problems.length]).to.deep.equal([false, 1]);
    expect(problems[0]).to.include("SHA-256");
  });

  it("replaces nothing without overwrite, and then keeps a folder's other files and follows no link", async () => {
    const archive = await archiveOf([folder("a"), folder("a/b"), file("a/1"), file("a/2"), file("a/b/3")]);
    for (const path of ["a", "elsewhere"]) mkdirSync(pathOf(path));
    for (const path of ["a/1", "a/mine", "elsewhere/2"]) writeFileSync(pathOf(path), "old");
    symlinkSync("../elsewhere/2", pathOf("a", "2"));
    symlinkSync("../elsewhere", pathOf("a", "b"));
    const texts = () => ["a/1", "a/2", "a/mine", "elsewhere/2"].map((path) => readFileSync(pathOf(path), "utf8"));
    await expectError(() => unpack(archive), "EXISTS", /--force/);
    expect(texts()).to.deep.equal(["old", "old", "old", "old"]);
    expect(await unpack(archive, undefined, { overwrite: true })).to.deep.include({
      outputs: [pathOf("a")],
      files: 3,
      bytes: 6,
    });
    expect(texts()).to.deep.equal(["hi", "hi", "old", "old"]);
    expect([readdirSync(pathOf("elsewhere")), lstatSync(pathOf("a", "b")).isDirectory()]).to.deep.equal([["2"], true]);
  });

  it("never replaces the archive itself, nor a folder by a file", async () => {
    await save(pathOf("x.ra"), Uint8Array.of(1, 2, 3));
    const raw = readFileSync(pathOf("x.ra"));
    await pack(pathOf("x.ra"), pathOf("x.ra"), { overwrite: true });
    await expectError(() => unpack(pathOf("x.ra"), pathOf(), { overwrite: true }), "EXISTS", /the archive itself/);
    mkdirSync(pathOf("taken", "x.ra"), { recursive: true });
    await expectError(() => unpack(pathOf("x.ra"), pathOf("taken"), { overwrite: true }), "EXISTS", /is a folder/);
    await unpack(pathOf("x.ra"), pathOf("new", "folder"));
    expect(readFileSync(pathOf("new", "folder", "x.ra"))).to.deep.equal(raw);
  });

  it("leaves nothing when it is stopped", async () => {
    const archive = await archiveOf([folder("a"), file("a/1"), file("a/2")]);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: ({ done }) => done > 0 && controller.abort() };
    await expectError(() => unpack(archive, pathOf(), options), "ABORTED");
    expect(readdirSync(pathOf())).to.deep.equal(["a.ra"]);
  });
});
