import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { pack } from "../../dist/index.js";
import { seededRandom, sha256, useScratch } from "../support/helpers.js";
import { needProgram, needPython } from "../support/needs.js";
import { runPython } from "../support/pictures.js";
import { ask, flipByte, npyOf, packTree, PICTURE, runClient, useServe } from "../support/served.js";

describe("the served originals", () => {
  const pathOf = useScratch();
  const serve = useServe();
  const FILES = { "jan/a.npy": npyOf([3, 50, 60]), "notes.txt": Buffer.from("a line of text\n".repeat(40)) };
  const failureOf = (url, options) =>
    ask(url, options).then(
      ({ status }) => status,
      ({ code }) => code,
    );

  it("have their bytes, size, time and checksum", async () => {
    const { url } = await serve(await packTree(pathOf, { ...FILES, empty: Buffer.alloc(0) }));
    for (const [path, bytes] of Object.entries({ ...FILES, empty: Buffer.alloc(0) })) {
      expect((await ask(`${url}files/${path}`)).body).to.deep.equal(bytes);
      const { headers, body } = await ask(`${url}files/${path}`, { method: "HEAD" });
      expect(body).to.be.empty;
      expect(headers).to.include({ "content-length": `${bytes.length}`, etag: `"${sha256(bytes)}"` });
      expect(Date.parse(headers["last-modified"])).to.be.closeTo(statSync(pathOf("tree", path)).mtimeMs, 1001);
    }
  });

  it("answer ranges and conditions as HTTP says", async () => {
    const { url } = await serve(await packTree(pathOf, FILES));
    for (const [path, bytes] of Object.entries(FILES)) {
      const { length } = bytes;
      const etag = `"${sha256(bytes)}"`;
      const cases = [
        [{ range: "bytes=100-299" }, 206, 100, 300],
        [{ range: "bytes=100-" }, 206, 100, length],
        [{ range: "bytes=-7" }, 206, length - 7, length],
        [{ range: "bytes=-99999999" }, 206, 0, length],
        [{ range: "bytes=5-99999999999999999999999" }, 206, 5, length],
        [{ range: "bytes=9-5" }, 200, 0, length],
        [{ range: "lines=1-2" }, 200, 0, length],
        [{ range: "bytes=1-2", "if-range": etag }, 206, 1, 3],
        [{ range: "bytes=1-2", "if-range": '"other"' }, 200, 0, length],
        [{ "if-none-match": `"other", W/${etag}` }, 304, 0, 0],
        [{ "if-match": '"other"' }, 412],
        [{ range: `bytes=${length}-` }, 416],
        [{ range: "bytes=-0" }, 416],
        [{ range: "bytes=0-,0-" }, 416],
        [{ range: `bytes=${Array(40).fill("1-1")}` }, 416],
      ];
      for (const [headers, status, start, end] of cases) {
        const answer = await ask(`${url}files/${path}`, { headers });
        expect(answer.status, JSON.stringify(headers)).to.equal(status);
        if (status < 400) expect(answer.body).to.deep.equal(bytes.subarray(start, end));
        if (status === 206) expect(answer.headers["content-range"]).to.equal(`bytes ${start}-${end - 1}/${length}`);
      }
      const { headers, body } = await ask(`${url}files/${path}`, { headers: { range: "bytes=200-209, -3" } });
      const parts = body.toString("latin1").split(`\r\n--${headers["content-type"].split("boundary=")[1]}`);
      expect(parts.slice(1, -1).map((part) => part.slice(part.indexOf("\r\n\r\n") + 4))).to.deep.equal([
        bytes.toString("latin1", 200, 210),
        bytes.toString("latin1", length - 3),
      ]);
    }
  });

  it("come from a folder within an archive, and from small files that were stored together", async () => {
    const logs = Array.from({ length: 60 }, (_, number) => [`jan/logs/${number}.txt`, `entry ${number}\n`.repeat(50)]);
    await packTree(pathOf, { ...FILES, ...Object.fromEntries(logs) }, { all: true });
    const { url } = await serve(pathOf("archive", "jan"));
    for (const [path, text] of logs.reverse())
      expect(String((await ask(`${url}files/${path.slice(4)}`)).body)).to.equal(text);
    expect((await ask(`${url}zarr/jan/a.npy.ra/.zgroup`)).status).to.equal(200);
    expect((await ask(`${url}files/notes.txt`)).status).to.equal(404);
  });

  it("are right for many clients at once", async () => {
    const bytes = npyOf([5, 700, 900]);
    const { url } = await serve(await packTree(pathOf, { "large.npy": bytes }));
    const random = seededRandom(3);
    const clients = Array.from({ length: 120 }, async (_, number) => {
      const start = number < 3 ? 0 : Math.floor(random() * bytes.length);
      const end = number < 3 ? bytes.length : start + Math.ceil(2 ** (20 * random()));
      const { body } = await ask(`${url}files/large.npy`, { headers: { range: `bytes=${start}-${end - 1}` } });
      expect(body.equals(bytes.subarray(start, end)), `from ${start}`).to.equal(true);
    });
    await Promise.all(clients);
  });

  it("give an error for a damaged chunk, and still give the others", async () => {
    const bytes = npyOf([5, 700, 900]);
    const archive = await packTree(pathOf, { "large.npy": bytes });
    flipByte(pathOf("archive", "large.npy.ra"), 0.97);
    const { url, warnings } = await serve(archive);
    const address = `${url}files/large.npy`;
    expect(await failureOf(address, { headers: { range: "bytes=-100" } })).to.equal(500);
    expect(await failureOf(address)).to.equal("ECONNRESET");
    expect((await ask(address, { headers: { range: "bytes=0-999" } })).body).to.deep.equal(bytes.subarray(0, 1000));
    expect(warnings).to.have.length(2);
    expect(warnings[0]).to.match(/large\.npy\.ra.*chunk.*damaged/);
  });

  it("give an error for any part of a damaged copy, until it is mended", async () => {
    const files = { "small.txt": FILES["notes.txt"], "large.txt": Buffer.alloc(5e6, "text") };
    const { url } = await serve(await packTree(pathOf, files));
    for (const [name, bytes] of Object.entries(files)) {
      flipByte(pathOf("archive", name), 0.9);
      expect(await failureOf(`${url}files/${name}`)).to.equal(500);
      expect(await failureOf(`${url}files/${name}`, { headers: { range: "bytes=0-9" } })).to.equal(500);
      flipByte(pathOf("archive", name), 0.9);
      expect((await ask(`${url}files/${name}`)).body.equals(bytes)).to.equal(true);
      flipByte(pathOf("archive", name), 0.9);
      expect(await failureOf(`${url}files/${name}`)).to.be.oneOf([500, "ECONNRESET"]);
    }
  });

  it("are copied over WebDAV by rclone, and diff finds no difference", async function () {
    needProgram(this, "rclone", "version");
    mkdirSync(pathOf("tree", "series"), { recursive: true });
    mkdirSync(pathOf("tree", "empty folder"));
    const script = `${PICTURE}
import tifffile
from PIL import Image
for n in range(9): tifffile.imwrite(f"series/{n}.tif", picture("u2", 40, 50))
Image.fromarray(picture("u1", 90, 80) // 32).save("lzw.tif", compression="tiff_lzw")`;
    runPython(needPython(this, "numpy", "tifffile", "PIL"), pathOf("tree"), script);
    symlinkSync("series/3.tif", pathOf("tree", "link"));
    symlinkSync("../series", pathOf("tree", "empty folder", "again"));
    utimesSync(pathOf("tree", "lzw.tif"), 1e9, 1e9);
    const odd = Object.fromEntries(
      ["a & <b>.npy", "100% #1?.txt", "µm 😀/x+y;'z'.npy"].map((name) => [name, npyOf([30, 40])]),
    );
    const { url } = await serve(await packTree(pathOf, { ...FILES, ...odd }));
    const flags = ["--config", "", "--webdav-url", `${url}files/`, "--create-empty-src-dirs"];
    await runClient("rclone", ["copy", ":webdav:", "copy", ...flags], pathOf());
    await runClient("diff", ["-r", "tree", "copy"], pathOf());
    expect(readdirSync(pathOf("copy", "series"))).to.have.length(9);
    expect(statSync(pathOf("copy", "lzw.tif")).mtimeMs).to.equal(1e12);
  });

  it("leave out links that lead outside or in a circle, and reach a name that is not UTF-8", async () => {
    mkdirSync(pathOf("tree", "a"), { recursive: true });
    writeFileSync(pathOf("secret"), "outside");
    writeFileSync(Buffer.concat([Buffer.from(pathOf("tree", "a", "caf")), Buffer.of(0xe9)]), "latin");
    const links = { up: "..", out: "../../secret", absolute: pathOf("secret"), self: "self", broken: "nothing" };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, pathOf("tree", "a", name));
    const { url } = await serve(await packTree(pathOf));
    const { body } = await ask(`${url}files/a`, { method: "PROPFIND", headers: { depth: "1" } });
    expect(String(body).match(/(?<=\/files\/)[^<]*/g)).to.deep.equal(["a/", "a/caf%E9"]);
    expect(String((await ask(`${url}files/a/caf%E9`)).body)).to.equal("latin");
    for (const name of Object.keys(links)) expect((await ask(`${url}files/a/${name}`)).status).to.equal(404);
  });

  it("give what a wrapper holds under its own name, where the wrapper is not made again", async function () {
    needProgram(this, "xz");
    writeFileSync(pathOf("a.npy.xz"), execFileSync("xz", { input: FILES["jan/a.npy"] }));
    expect(await pack(pathOf("a.npy.xz"), pathOf("a.ra"), { onWarning() {} })).to.include({ restores: "same content" });
    const { url } = await serve(pathOf("a.ra"));
    const { body } = await ask(`${url}files/`, { method: "PROPFIND", headers: { depth: "1" } });
    expect(String(body).match(/(?<=\/files\/)[^<]+/g)).to.deep.equal(["a.npy"]);
    expect((await ask(`${url}files/a.npy`)).body).to.deep.equal(FILES["jan/a.npy"]);
    expect(execFileSync("xz", ["-d"], { input: (await ask(`${url}files/a.npy.xz`)).body })).to.deep.equal(
      FILES["jan/a.npy"],
    );
  });

  it("open in tifffile and Astropy, which read parts of them", async function () {
    const python = needPython(this, "tifffile", "astropy", "fsspec", "aiohttp");
    mkdirSync(pathOf("tree"));
    const make = `${PICTURE}
import tifffile
from astropy.io import fits
tifffile.imwrite("stack.tif", picture("u2", 6, 90, 100), photometric="minisblack")
fits.HDUList([fits.PrimaryHDU(picture("u2", 90, 100)), fits.ImageHDU(picture("f4", 70, 80))]).writeto("sky.fits")`;
    runPython(python, pathOf("tree"), make);
    const { url } = await serve(await packTree(pathOf));
    expect(readFileSync(pathOf("archive", "sky.fits.ra"))).not.to.be.empty;
    const read = `
import sys, fsspec, tifffile
from astropy.io import fits
url = sys.argv[1]
with fsspec.open(url + "stack.tif", block_size=4096) as file:
    print((tifffile.imread(file, key=4) == tifffile.imread("stack.tif")[4]).all())
with fits.open(url + "sky.fits", use_fsspec=True, fsspec_kwargs={"block_size": 4096}) as units:
    print((units[1].section[20:30, 5:50] == fits.getdata("sky.fits", 1)[20:30, 5:50]).all())
    print((units[0].data == fits.getdata("sky.fits")).all())
print(sorted(path[len(url):] for path in fsspec.filesystem("http").ls(url, detail=False)))`;
    const printed = await runClient(python, ["-c", read, `${url}files/`], pathOf("tree"));
    expect(printed).to.equal("True\nTrue\nTrue\n['sky.fits', 'stack.tif']\n");
  });
});
